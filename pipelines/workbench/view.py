"""One consistent reading of the plan that is shown, and the figures of its items that several pages use."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property, wraps
from typing import TypeVar

import polars as pl

from pipelines.explain import StoredPlan
from pipelines.explain.stored_plan import LATEST
from pipelines.planning.account import DayInputs
from pipelines.planning.day import Day
from pipelines.planning.successors import all_codes
from pipelines.workbench.cache import Cache

T = TypeVar("T")
RECENT_DAYS = 28
SOON_DAYS = 14
"""How far past its lead time an item's demand counts as at stake."""
KEY = ["sku", "location"]
_FIRST_SALE_DAYS = 456
"""The results count an item from its first sale, and their oldest month begins up to 13 months ago."""


@dataclass(frozen=True)
class View:
    day: Day
    cache: Cache

    @cached_property
    def plan(self) -> StoredPlan:
        return StoredPlan(self.day.store, self.day.date, LATEST)

    @property
    def currency(self) -> str:
        return str(self.plan.totals["currency"])

    @cached_property
    def version(self) -> str:
        """Names all that a person has seen: the day, the newest edit, and a digest of plan and ledger.

        Every form carries it, so that nothing is changed or approved on the strength of an outdated page.
        """
        ((newest_edit, *state),) = self.day.rows("workbench/version")
        return f"{self.day.date}_{newest_edit}_{hashlib.sha256(repr(state).encode()).hexdigest()[:16]}"

    @cached_property
    def inputs_version(self) -> tuple[object, ...]:
        """What can change in a copy's inputs and ledger, other than the day's own order."""
        return self.day.rows("workbench/inputs_version")[0]


def per_plan(make: Callable[[View], T]) -> Callable[[View], T]:
    """Keeps the result until the plan changes."""
    return wraps(make)(
        lambda view: view.cache.get((make, view.version, view.inputs_version), lambda: make(view))
    )


def per_inputs(make: Callable[[View], T]) -> Callable[[View], T]:
    """Keeps the result through edits of the order."""
    return wraps(make)(lambda view: view.cache.get((make, view.inputs_version), lambda: make(view)))


@per_inputs
def item_codes(view: View) -> pl.DataFrame:
    """Each code whose records count as an item's."""
    items = view.day.frame(
        "SELECT item, sku, location, replaced_by, predecessors FROM items WHERE date = $day"
    )
    return all_codes(items, "item").drop("is_own")


@per_inputs
def _sales(view: View) -> pl.DataFrame:
    day, since = view.day, view.day.date - timedelta(364)
    first = day.date - timedelta(_FIRST_SALE_DAYS)
    by_code = view.cache.get(
        "sales",
        lambda: day.frame("workbench/sales", first=first, since=since, recent=RECENT_DAYS),
        lasting=True,
    )
    return (
        by_code.join(item_codes(view), on=KEY)
        .group_by("item")
        .agg(pl.col("sold_year", "sold_lately").sum(), pl.col("first_sale").min(), pl.col("last_sale").max())
    )


def day_inputs(view: View, known: DayInputs | None = None) -> DayInputs:
    """The plan's items and forecast as arrays. Whoever has them at hand may give them as `known`."""
    kept = view.cache.get(
        (day_inputs, view.version), lambda: known or DayInputs.read(view.day).with_takings()
    )
    return replace(kept, day=view.day)


@per_plan
def item_facts(view: View) -> pl.DataFrame:
    """A row for each item, with its stock, sales, forecast, line and ABC class."""
    facts = view.day.frame(
        "workbench/item_facts", recent=RECENT_DAYS, soon=SOON_DAYS, minor_units=view.day.minor_units
    )
    turnover, rate = (pl.col("sold_year") * pl.col("unit_cost")).clip(0), pl.col("daily_demand")
    share_before = (turnover.cum_sum() - turnover) / turnover.sum()

    def days_of(units: pl.Expr) -> pl.Expr:
        return pl.when(rate > 1e-4).then((units.clip(0) / rate).floor())

    return (
        facts.join(_sales(view), on="item", how="left")
        .with_columns(pl.col("sold_year", "sold_lately").fill_null(0))
        .sort(-turnover, "item")
        .with_columns(
            abc=pl.when(turnover == 0).then(pl.lit("C")).when(share_before < 0.8).then(pl.lit("A"))
            .when(share_before < 0.95).then(pl.lit("B")).otherwise(pl.lit("C")),
            stock_value=pl.col("on_hand") * pl.col("unit_cost"),
            cover=days_of(pl.col("position")),
            cover_after=days_of(pl.col("position") + pl.col("quantity")),
        )
    )  # fmt: skip
