"""The order that every format writes."""

import datetime
from dataclasses import dataclass

import polars as pl

SORT_ORDER = ("supplier", "location", "sku")


@dataclass(frozen=True)
class OutgoingOrder:
    """One revision of one day's order, to all suppliers."""

    date: datetime.date
    revision: int
    buyer: str
    currency: str
    minor_digits: int
    lines: pl.DataFrame
    """order_id, supplier, location, sku, name (text, '' when absent); order_date, due_date; quantity (in
    units), packs, unit_cost, order_cost (Float64); amount (Int64, minor units). A line that this revision
    drops has quantity 0."""

    @property
    def stem(self) -> str:
        """How the name of each of its files begins."""
        return f"order-{self.date.isoformat()}-r{self.revision}"


def supplier_or(unnamed: str) -> pl.Expr:
    return pl.col("supplier").replace("", unnamed)


def pack_size() -> pl.Expr:
    """Units in a pack; null on a dropped line."""
    return pl.when(pl.col("packs") > 0).then((pl.col("quantity") / pl.col("packs")).round(9))


def unit_of_measure(piece: str, weight: str) -> pl.Expr:
    """The name of the stock unit, never of the pack. Goods sold by weight are told by a fractional pack."""
    by_weight = (pack_size() % 1 != 0) | (pl.col("quantity").round(9) % 1 != 0)
    return pl.when(by_weight).then(pl.lit(weight)).otherwise(pl.lit(piece))


def on_first_line(value: pl.Expr) -> pl.Expr:
    """The value on the first line of each purchase order, and nothing on its other lines."""
    return pl.when(pl.col("order_id").is_first_distinct()).then(value)
