"""The last step: the chosen options as order lines, checked, judged and written to plans/<date>/."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from pipelines.files import write_atomically
from pipelines.formats import plan_csv
from pipelines.guards import GUARDS, INVARIANTS
from pipelines.order_ids import order_id
from pipelines.planning import notices
from pipelines.planning.day import Day
from pipelines.planning.summary import read_summary, summarize, write_summary
from pipelines.publishing.verdict import differences, judge

_COMPARED_TOTALS = (
    "policy",
    "capital",
    "lines",
    "spend",
    "credit",
    "profit_loss",
    "credit_cost",
    "objective",
)


@dataclass(frozen=True)
class Order:
    lines: pl.DataFrame
    summary: dict[str, Any]
    findings: dict[str, list[str]]
    """What each invariant and guard has against the order."""


def make_order(day: Day) -> Order:
    day.require("allocation")
    lines = _lines(day)
    totals = day.read("plan_totals").row(0, named=True)
    broken = {name: check(day, lines) for name, check in INVARIANTS.items()}
    objections = {name: guard(day, lines) for name, guard in GUARDS.items()}
    against = [sentence for sentences in objections.values() for sentence in sentences]
    verdict = judge(day, lines, totals, against)
    faults = [sentence for sentences in broken.values() for sentence in sentences]
    comparison = _comparison(day, lines) if day.request.compare else {}

    is_ordinary = not (against or faults) and (day.request.publish or day.request.capital is None)
    judged = pl.DataFrame(
        {"publishes_as": [None if faults else verdict.publishes_as], "is_ordinary": [is_ordinary]},
        schema_overrides={"publishes_as": pl.Int32},
    )
    found = notices.combined(
        notices.about_day(notices.HELD, [*faults, *verdict.holds]),
        notices.about_day("guard", verdict.warnings),
    )
    folder = day.site.plans / str(day.date)
    for name in ("summary.json", "report.html"):  # never left beside another plan's lines
        (folder / name).unlink(missing_ok=True)
    day.finish("order", {"order_lines": lines, "plan_verdicts": judged}, found)

    in_file = lines.with_columns(amount="amount_minor", order_date=pl.lit(day.date))
    write_atomically(folder / "order.csv", plan_csv(in_file, day.settings.site.minor_digits))
    summary = summarize(day) | comparison
    write_summary(day.site, summary)
    return Order(lines, summary, broken | objections)


def _lines(day: Day) -> pl.DataFrame:
    lines = day.frame("plan/lines", minor_units=day.minor_units)
    orders = lines.select("supplier", "location").unique()
    ids = pl.Series("order_id", [order_id(day.date, *key) for key in orders.iter_rows()], pl.String)
    return lines.join(orders.with_columns(ids), on=["supplier", "location"], maintain_order="left")


def _comparison(day: Day, lines: pl.DataFrame) -> dict[str, object]:
    """Against the plan that this one is about to replace."""
    try:
        previous = read_summary(day.site, day.date)
    except (OSError, ValueError):
        return {"previous": None, "changes": []}
    changes = differences(day.read("order_lines"), lines)
    return {
        "previous": {name: previous[name] for name in _COMPARED_TOTALS},
        "changes": changes.cast({pl.Date: pl.String}).to_dicts(),
    }
