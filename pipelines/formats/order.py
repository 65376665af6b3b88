"""The order that every format writes, and the column expressions that several formats share."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import polars as pl

SORT_ORDER = ("supplier", "location", "sku")
Codes = Mapping[str, Iterable[str]]
"""The codes that stand in each of those three columns."""


@dataclass(frozen=True)
class OutgoingOrder:
    """One revision of one day's order, to all suppliers."""

    date: datetime.date
    revision: int
    buyer: str
    currency: str
    minor_digits: int
    lines: pl.DataFrame
    """A row for each order line, with these columns. A line that this revision drops has quantity 0.

    - order_id, supplier, location, sku, name: text, which is '' if there is none
    - order_date, due_date: dates
    - quantity (in stock units), packs, unit_cost, order_cost: Float64
    - pack_size: Float64, which is null on a dropped line
    - amount: Int64, in minor units

    Documents also show these, if they are there: unit, supplier_sku, the supplier's email, address,
    supplier_id and payment_days, and quantity_before, which is that of the previous revision.
    """
    is_draft: bool = False

    @property
    def stem(self) -> str:
        """The start of the name of each of its files."""
        return f"order-{self.date.isoformat()}-r{self.revision}"


def supplier_or(unnamed: str) -> pl.Expr:
    """The supplier's name, or `unnamed` if the line has no supplier."""
    return pl.col("supplier").replace("", unnamed)


def unit_of_measure(piece: str, weight: str) -> pl.Expr:
    """The name of the stock unit: `weight` if the pack size or the quantity is fractional, else `piece`."""
    by_weight = (pl.col("pack_size") % 1 != 0) | (pl.col("quantity").round(9) % 1 != 0)
    return pl.when(by_weight).then(pl.lit(weight)).otherwise(pl.lit(piece))


def on_first_line(value: pl.Expr) -> pl.Expr:
    """The value on the first line of each purchase order, and nothing on its other lines."""
    return pl.when(pl.col("order_id").is_first_distinct()).then(value)


def decimal(column: str) -> pl.Expr:
    """A float as plain decimal text, such as 24 or 0.00001: no exponent, trailing zeros or rounding noise."""
    value = pl.col(column).cast(pl.Float64)
    value = pl.when(value.is_finite()).then(value)
    # A float has only about 15 significant digits, so a large one is given fewer decimals.
    fine, coarse = (value.cast(pl.Decimal(38, scale), strict=False).cast(pl.String) for scale in (10, 4))
    digits = pl.when(value.abs() < 1e5).then(fine).otherwise(coarse)
    return digits.str.strip_chars_end("0").str.strip_suffix(".").alias(column)


def money(column: str, minor_digits: int) -> pl.Expr:
    """An amount in minor units as text in major units, with all of the currency's decimals."""
    minor = pl.col(column)
    if minor_digits == 0:
        return minor.cast(pl.String)
    scale = 10**minor_digits
    return pl.concat_str(
        pl.when(minor < 0).then(pl.lit("-")).otherwise(pl.lit("")),
        minor.abs() // scale,
        pl.lit("."),
        (minor.abs() % scale).cast(pl.String).str.zfill(minor_digits),
    ).alias(column)


def csv_bytes(table: pl.DataFrame) -> bytes:
    """UTF-8 without a byte order mark. Empty text is written as an empty cell, without quotes."""
    return table.with_columns(pl.col(pl.String).replace("", None)).write_csv().encode()
