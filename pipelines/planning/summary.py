"""plans/<date>/summary.json."""

import json
from datetime import date
from typing import Any

import polars as pl

from pipelines.files import json_bytes, write_atomically
from pipelines.planning import notices
from pipelines.planning.day import Day
from pipelines.site import Site


def summarize(day: Day) -> dict[str, Any]:
    """Of the day's latest plan, before it is published."""
    found = day.read("notices")
    reasons = day.read("allocation")["reason"]
    return {
        "date": str(day.date),
        "policy": day.read("plan_rules")["policy"].item(),
        **day.read("plan_totals").row(0, named=True),
        "cut_lines": int((reasons == "cut").sum()),
        "left_out": sorted(found.filter(kind="left_out")["sku"].unique()),
        "borrowing": day.read("borrowing", "due_on", "kind", "source").cast({"due_on": pl.String}).to_dicts(),
        "published": False,
        "revision": None,
        "held": sorted(found.filter(kind=notices.HELD)["detail"]),
        "warnings": notices.warnings(found),
    }


def write_summary(site: Site, summary: dict[str, Any]) -> None:
    write_atomically(site.plans / summary["date"] / "summary.json", json_bytes(summary))


def read_summary(site: Site, day: date) -> dict[str, Any]:
    summary: dict[str, Any] = json.loads((site.plans / str(day) / "summary.json").read_bytes())
    return summary
