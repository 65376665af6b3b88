"""What needs a person, grouped for the page."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from pipelines.explain.stored import StoredPlan
from pipelines.planning.notices import HELD, ITEM_NOTICES

MOST_ROWS = 200
_VALUE_MEANINGS = {
    "left_out": "not bought",
    "supplier_postponed": "not bought",
    "will_run_out": "margin lost",
    "expiring": "at cost",
}


@dataclass(frozen=True)
class Group:
    """The notices of one kind."""

    title: str
    count: int
    value: float | None
    value_meaning: str
    rows: list[dict[str, Any]]
    """The weightiest."""
    filled: set[str]
    """The columns that any row has something in."""


@dataclass(frozen=True)
class Attention:
    held: list[str]
    about_day: list[str]
    groups: list[Group]


def attention(plan: StoredPlan) -> Attention:
    notices = plan.frame("notices", sku=None).with_columns(
        pl.col("location", "name", "detail").replace("", None)
    )
    sentences = notices.filter(pl.col("sku").is_null() & (pl.col("kind") != HELD))
    about_items = notices.filter(pl.col("sku").is_not_null() & (pl.col("kind") != HELD))
    by_kind = about_items.partition_by("kind", as_dict=True)
    titles = ITEM_NOTICES | {kind: kind.replace("_", " ") for (kind,) in by_kind if kind not in ITEM_NOTICES}
    return Attention(
        held=notices.filter(kind=HELD)["detail"].to_list(),
        about_day=sentences["detail"].to_list(),
        groups=[_group(kind, title, by_kind[kind,]) for kind, title in titles.items() if (kind,) in by_kind],
    )


def _group(kind: str, title: str, notices: pl.DataFrame) -> Group:
    filled = {column.name for column in notices if column.null_count() < notices.height}
    value = float(notices["value"].sum()) if "value" in filled else None
    count = notices.n_unique(["sku", "location"])
    return Group(
        title, count, value, _VALUE_MEANINGS.get(kind, ""), notices.head(MOST_ROWS).to_dicts(), filled
    )
