"""Reads a plan back from the database: its totals, the figures behind each quantity, and past sales."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any, Self

import numpy as np
import polars as pl

from invcore.arrays import Floats
from pipelines.errors import InputError
from pipelines.explain.wording import REQUIREMENT_TERMS
from pipelines.planning.notices import CASH_GAP
from pipelines.planning.outlook import Weeks
from pipelines.planning.successors import all_codes
from pipelines.store.queries import Store

LATEST = 0
"""The revision number of a day's latest plan, published or not. Published revisions count from 1."""

_DECIMALS_BY_PREFERENCE = (2, 3, 4, 5, 6, 7, 8, 1, 0)
_STOCK_FIGURES = (
    "expiring",
    "usable_stock",
    "on_the_way",
    "lead_demand",
    "lead_shortage",
    "leftover",
    "inventory_position",
    "reorder_point",
)


@dataclass(frozen=True)
class StoredPlan:
    """A day's latest plan, or the plan behind one of its published revisions."""

    store: Store
    day: date
    revision: int

    @classmethod
    def find(cls, store: Store, day: date | None, *, latest: bool = False) -> Self:
        """The plan of `day`, or of the newest planned day if `day` is None.

        It is the day's last published revision, unless there is none or `latest` asks for the latest plan.
        """
        planned = store.rows("report/planned_days")
        if not planned:
            raise InputError("No day has been planned yet. `restock run` plans one.")
        for planned_day, revision, has_latest in planned:
            if day in (None, planned_day):
                return cls(store, planned_day, LATEST if latest and has_latest else revision)
        nearest = min((row[0] for row in planned), key=lambda other: abs(other - day))
        raise InputError(f"{day} has no stored plan. The nearest day that has one is {nearest}.")

    def frame(self, query: str, **params: object) -> pl.DataFrame:
        """`Store.frame`, with `$day` and `$revision` bound to this plan."""
        return self.store.frame(query, day=self.day, revision=self.revision, **params)

    @cached_property
    def totals(self) -> dict[str, Any]:
        totals = self.frame("report/totals")
        if totals.is_empty():
            raise InputError(f"{self.day} has no stored plan.")
        return totals.row(0, named=True)

    def outlook(self) -> pl.DataFrame:
        """The coming weeks. There are none if the step was left out."""
        return self.frame("report/outlook")

    def weeks(self, count: int) -> Weeks | None:
        """None if the plan has fewer weeks, as one made by an earlier release does."""
        if (weeks := self.outlook().head(count)).height < count:
            return None
        purchases = self.frame("report/outlook_purchases").filter(pl.col("week") <= weeks["week"][-1])
        gaps = self.frame("report/notices", sku=None).filter(kind=CASH_GAP)["detail"]
        return Weeks(weeks, purchases, next(iter(gaps), None))

    def figures(self, sku: str | None = None) -> pl.DataFrame:
        """The figures behind each quantity, rounded for display and numbered in the column `row`.

        With `sku` there is a row for each location of that item. Without it, there is a row for every item
        and location that was ordered or needed ordering.
        """
        exact = self.frame("report/figures", sku=sku).with_columns(pl.col(pl.Float64).fill_nan(None))
        rounded = pl.col(_STOCK_FIGURES).round(2), pl.col("^stockout_chance.*$").round(4)
        return round_net_requirement(exact).with_columns(rounded).with_row_index("row")

    def on_order(self, figures: pl.DataFrame) -> pl.DataFrame:
        """The open order lines of the items in `figures`, by its `row`."""
        return self.frame("report/on_order", wanted=all_codes(figures, "row"))

    def forecasts(self, figures: pl.DataFrame) -> pl.DataFrame:
        """The forecasts and profit curves of the items in `figures`, by its `row`, if they are still kept."""
        return self.frame("report/forecasts", wanted=figures.select("row", "sku", "location"))

    def weekly_sales(self, figures: pl.DataFrame, weeks: int) -> Floats:
        """Net sales as [rows of `figures`, weeks], oldest first. The last week ends on the plan's day."""
        wanted = all_codes(figures.drop("row").with_row_index("row"), "row")
        sold = self.frame("report/weekly_sales", wanted=wanted, first=self.day - timedelta(7 * weeks - 1))
        sales = np.zeros((figures.height, weeks))
        sales[sold["row"].to_numpy(), weeks - 1 - sold["weeks_ago"].to_numpy()] = sold["quantity"].to_numpy()
        return sales.round(3)


def round_net_requirement(figures: pl.DataFrame) -> pl.DataFrame:
    """Round the terms of the net requirement (`need`) so that a reader who adds them up gets the quantity.

    Two decimals are used if the rounded terms add up to the same number of packs as the exact ones. A
    requirement of 24.0004 in packs of 12 takes three packs, and so needs more decimals. One of 240,000.04
    that the planner treated as 240,000, the excess being within its tolerance, needs fewer.
    """
    names = [term.column for term in REQUIREMENT_TERMS]
    signs = np.array([term.sign for term in REQUIREMENT_TERMS])
    exact, pack_size = figures.select(names).to_numpy(), figures["pack_size"].to_numpy()

    def packs_for(requirement: Floats) -> Floats:
        packs: Floats = np.ceil(requirement / pack_size - 1e-10)
        return packs

    planned_packs = packs_for(figures["need"].to_numpy())
    terms = exact.round(_DECIMALS_BY_PREFERENCE[0])
    for decimals in reversed(_DECIMALS_BY_PREFERENCE):
        rounded = exact.round(decimals)
        terms = np.where((packs_for(rounded @ signs) == planned_packs)[:, None], rounded, terms)
    requirement = (terms @ signs).round(max(_DECIMALS_BY_PREFERENCE))
    columns = dict(zip(names, terms.T, strict=True)) | {"need": requirement}
    shown = figures.with_columns(
        pl.Series(name, values, nan_to_null=True) for name, values in columns.items()
    )
    # An item that is not ordered has no net requirement to show.
    return shown.with_columns(pl.when(pl.col("quantity") > 0).then(pl.col("cover_demand", "covered", "need")))
