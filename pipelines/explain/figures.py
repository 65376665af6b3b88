"""The figures behind each quantity, rounded so that a reader who adds them up gets that quantity."""

from datetime import timedelta

import numpy as np
import polars as pl

from invcore.arrays import Floats
from pipelines.explain.stored import StoredPlan
from pipelines.explain.wording import SUM_TERMS

# More decimals for a need that just passes a whole pack; fewer where the planner took the excess for dust.
_DECIMALS_TRIED = (2, 3, 4, 5, 6, 7, 8, 1, 0)
_STOCK_FIGURES = ("expiring", "usable_stock", "on_the_way", "lead_demand", "lead_shortage", "leftover")


def item_figures(plan: StoredPlan, sku: str | None = None) -> pl.DataFrame:
    """A row per location of one item, or per line that was wanted or bought. `row` numbers them."""
    figures = plan.frame("figures", sku=sku).with_columns(pl.col(pl.Float64).fill_nan(None))
    return with_legible_sum(figures).with_columns(pl.col(_STOCK_FIGURES).round(2)).with_row_index("row")


def with_legible_sum(figures: pl.DataFrame) -> pl.DataFrame:
    """Round the need's terms to the fewest decimals at which their sum fills the same number of packs."""
    names = [term.column for term in SUM_TERMS]
    signs = np.array([term.sign for term in SUM_TERMS])
    exact, pack = figures.select(names).to_numpy(), figures["pack_size"].to_numpy()

    def packs(need: Floats) -> Floats:
        filled: Floats = np.ceil(need / pack - 1e-10)
        return filled

    wanted = packs(figures["need"].to_numpy())
    terms = exact.round(_DECIMALS_TRIED[0])
    for decimals in reversed(_DECIMALS_TRIED):
        rounded = exact.round(decimals)
        terms = np.where((packs(rounded @ signs) == wanted)[:, None], rounded, terms)
    columns = dict(zip(names, terms.T, strict=True)) | {"need": (terms @ signs).round(max(_DECIMALS_TRIED))}
    shown = figures.with_columns(
        pl.Series(name, values, nan_to_null=True) for name, values in columns.items()
    )
    # An item that is not bought has no sum.
    return shown.with_columns(pl.when(pl.col("quantity") > 0).then(pl.col("cover_demand", "covered", "need")))


def weekly_sales(plan: StoredPlan, figures: pl.DataFrame, weeks: int) -> Floats:
    """[rows, weeks] of net sales, oldest first, with the last week ending on the plan's day."""
    wanted = figures.select("sku", "location").with_row_index("row")
    cells = plan.frame("weekly_sales", wanted=wanted, first=plan.day - timedelta(7 * weeks - 1))
    sales = np.zeros((figures.height, weeks))
    sales[cells["row"].to_numpy(), weeks - 1 - cells["weeks_ago"].to_numpy()] = cells["quantity"].to_numpy()
    return sales.round(3)
