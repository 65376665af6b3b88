"""The generated wholesaler's products, prices, offers and overrides, as its ERP would export them."""

from datetime import date, timedelta

import polars as pl


def products(items: pl.DataFrame) -> pl.DataFrame:
    return items.select(
        "sku",
        "name",
        "category",
        "supplier",
        "pack_size",
        min_quantity=pl.when(_every(12, 6)).then(_packs(0.5)),
        max_stock=pl.when(_every(20, 8)).then(_packs(0.8) + (15 * pl.col("rate")).ceil().cast(pl.Int64)),
        shelf_life_days=pl.when("chilled").then(120),
        min_fill_rate=pl.when("vital").then(0.98),
        status=pl.when(_every(75, 13)).then(pl.lit("discontinued")),
    ).sort("sku")


def prices(items: pl.DataFrame, first_day: date, last_day: date) -> pl.DataFrame:
    """Standing prices, and two kinds of change announced a week ago: a dearer purchase and a promotion."""
    announced = max(first_day, last_day - timedelta(7))

    def rows(which: pl.Expr, day: date, known_on: date, cost: float = 1, price: float = 1) -> pl.DataFrame:
        return items.filter(which).select(
            date=day,
            sku="sku",
            unit_cost=(pl.col("unit_cost") * cost).round(2),
            price=(pl.col("price") * price).round(2),
            known_on=known_on,
        )

    return pl.concat(
        [
            rows(~_every(1000, 111), first_day, first_day),  # a new item that nobody has priced yet
            rows(_every(120, 16), last_day + timedelta(5), announced, cost=1.06, price=1.06),
            rows(_every(120, 19), last_day + timedelta(8), announced, price=0.96),
        ]
    ).sort("date", "sku")


def offers(items: pl.DataFrame) -> pl.DataFrame:
    """A price break at the usual supplier for some items, and a dearer but quicker source for others."""
    price_break = items.filter(_every(15, 14)).select(
        "sku",
        "supplier",
        (pl.col("unit_cost") * 0.985).round(2),
        min_quantity=_packs(1.5),
        pack_size="pack_size",
        lead_days="lead_days",
    )
    express = items.filter(_every(15, 5) & (pl.col("lead_days") > 1)).select(
        "sku",
        supplier=pl.lit("Corvale Labs"),
        unit_cost=(pl.col("unit_cost") * 1.04).round(2),
        min_quantity=None,
        pack_size=1,
        lead_days=1,
    )
    return pl.concat([price_break, express], how="vertical_relaxed").sort("sku")


def overrides(items: pl.DataFrame, day: date) -> pl.DataFrame:
    """The buyer fixes one item at a pack, and blocks another."""
    return items.filter(pl.col("position").is_in([4, 21])).select(
        date=day, sku="sku", quantity=pl.when(pl.col("position") == 4).then("pack_size").otherwise(0)
    )


def _every(step: int, first: int) -> pl.Expr:
    return pl.col("position") % step == first


def _packs(lots: float) -> pl.Expr:
    """That many of the item's usual lots, in units, rounded up to whole packs."""
    return (lots * pl.col("lot") / pl.col("pack_size")).ceil().cast(pl.Int64) * pl.col("pack_size")
