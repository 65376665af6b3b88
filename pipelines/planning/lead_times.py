"""Puts the lead times that goods receipts show in the place of the stated ones."""

from datetime import timedelta

import numpy as np
import polars as pl

from invcore.lead_times import LEAST_ORDERS, Receipts, learn_lead_times
from invcore.planning.order_calendar import LONGEST_LEAD_DAYS
from pipelines.planning import notices
from pipelines.planning.day import Day

_SOURCE = ["sku", "supplier", "stated_days"]
SCHEMA = pl.Schema(
    {"sku": pl.String, "supplier": pl.String, "stated_days": pl.Int32, "lead_days": pl.Int32}
    | {"deviation": pl.Float64, "orders": pl.Int32}
)
_HISTORY = timedelta(1095)
_NOTED_DAYS, _NOTED_SHARE = 2, 0.2
"""The buyer is told of a stated time that is off by both."""
_SUPPLIERS_NAMED = 5


def find_lead_times(day: Day, items: pl.DataFrame, successors: pl.DataFrame) -> pl.DataFrame:
    """The day's `lead_times` rows."""
    receipts = find_receipts(day, successors)
    if receipts.is_empty() or not day.settings.planning.learn_lead_times:
        return SCHEMA.to_frame()
    offers = day.frame("snapshot/offers", day_items=items).join(items.select("item", "sku"), on="item")
    stated = pl.concat(
        [
            items.select("sku", "supplier", "lead_days", "lead_days_deviation"),
            offers.sort("item", "supplier", "lead_days").select("sku", "supplier", "lead_days"),
        ],
        how="diagonal_relaxed",
    )
    sources = (
        stated.rename({"lead_days": "stated_days"})
        .filter(pl.col("stated_days") <= LONGEST_LEAD_DAYS)
        .unique(_SOURCE, keep="first", maintain_order=True)
        .with_row_index("source")
    )
    usual = items.unique("sku", keep="first").select("sku", usual="supplier")
    receipts = (
        receipts.join(usual, on="sku", maintain_order="left")
        .with_columns(pl.col("supplier").fill_null(pl.col("usual")))
        .join(
            sources.unique(["sku", "supplier"], keep="first"), on=["sku", "supplier"], maintain_order="left"
        )
    )
    if receipts.is_empty():
        return SCHEMA.to_frame()
    # Items without a supplier have nothing in common, so each stands for itself.
    party = pl.struct("supplier", pl.when(pl.col("supplier") == "").then("sku"))
    learned = learn_lead_times(
        _observations(day, receipts),
        sources.select(party.rank("dense").cast(pl.Int64) - 1).to_series().to_numpy(),
        sources["stated_days"].to_numpy().astype(np.float64),
        sources["lead_days_deviation"].fill_null(0).to_numpy(),
    )
    figures = sources.select(_SOURCE).with_columns(
        lead_days=np.minimum(learned.mean.round(), LONGEST_LEAD_DAYS),
        deviation=learned.deviation.round(1),
        orders=learned.orders,
    )
    return figures.filter(pl.col("orders") >= LEAST_ORDERS).cast(SCHEMA)


def with_lead_times(rows: pl.DataFrame, learned: pl.DataFrame) -> pl.DataFrame:
    """Items or offers, with the learned figures in the place of their stated ones."""
    if learned.is_empty():
        return rows
    joined = rows.with_columns(stated_days=pl.col("lead_days").cast(pl.Int32)).join(
        learned, on=_SOURCE, how="left", suffix="_learned", maintain_order="left"
    )
    replaced = {"lead_days": "lead_days_learned", "lead_days_deviation": "deviation"}
    return joined.with_columns(
        pl.coalesce(new, name).alias(name) for name, new in replaced.items() if name in rows.columns
    ).select(rows.columns)


def lead_time_notices(learned: pl.DataFrame) -> pl.DataFrame:
    stated, real = pl.col("stated_days"), pl.col("lead_days")
    wrong = learned.filter((real - stated).abs() >= pl.max_horizontal(_NOTED_DAYS, _NOTED_SHARE * stated))
    suppliers = (
        wrong.filter(pl.col("supplier") != "")
        .group_by("supplier")
        .agg(stated.median(), real.median(), pl.col("orders").first(), items=pl.len())
        .sort("items", "supplier", descending=[True, False])
        .head(_SUPPLIERS_NAMED)
    )
    sentences = [
        f"Going by its last {orders:,} orders, {supplier} takes about {days:.0f} days where {said:.0f} are "
        f"stated (items concerned: {count:,})."
        for supplier, said, days, orders, count in suppliers.iter_rows()
    ]
    detail = pl.format("{} days, not {}; {}", real, stated, "supplier").str.strip_suffix("; ")
    return notices.combined(
        notices.about_day("input", sentences),
        notices.about_items("lead_time", wrong.with_columns(location=pl.lit("")), detail=detail),
    )


def find_receipts(day: Day, successors: pl.DataFrame) -> pl.DataFrame:
    return day.frame("snapshot/receipt_lead_times", since=day.date - _HISTORY, successors=successors)


def observed_days(day: Day, receipts: pl.DataFrame) -> pl.Expr:
    """The lead time of each of those receipts, which need their `stated_days`.

    Goods are on time on the day of delivery and on the due date, which is the next open day.

    Otherwise a supplier who keeps to our due dates would seem a day slower with every order.
    """
    calendar, open_before = day.settings.site, {}
    for received_on in receipts["date"].unique():
        earlier = (received_on - timedelta(days) for days in range(1, 400))
        open_before[received_on] = next(filter(calendar.is_open, earlier))
    most = (pl.col("date") - pl.col("ordered_on")).dt.total_days()
    least = (pl.col("date").replace_strict(open_before) - pl.col("ordered_on")).dt.total_days()
    return pl.col("stated_days").cast(pl.Float64).clip(least, most)


def _observations(day: Day, receipts: pl.DataFrame) -> Receipts:
    columns = receipts.select(
        source=pl.col("source").cast(pl.Int64),
        order=pl.col("ordered_on").cast(pl.Int64),
        lead_days=observed_days(day, receipts),
        age_days=(pl.lit(day.date) - pl.col("date")).dt.total_days().cast(pl.Float64),
        quantity="quantity",
    )
    return Receipts(**{column.name: column.to_numpy() for column in columns})
