"""plans/<date>/order.csv, which people open in spreadsheets."""

import polars as pl

from pipelines.formats.cells import csv_bytes, decimal
from pipelines.formats.csv import purchase_columns
from pipelines.formats.order import SORT_ORDER

_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
# A code such as -12 or +A7 can call no function, and so keeps its spelling.
_SIGNED_CODE = r"^[+\-][\w.\-]*$"


def plan_csv(frame: pl.DataFrame, minor_digits: int) -> bytes:
    """The plan's lines, with `amount` given in minor units. Text that would run as a formula is defused."""
    table = frame.sort(SORT_ORDER).select(
        "order_id",
        "order_date",
        _inert("supplier"),
        _inert("location"),
        pl.when(pl.col("sku").str.contains(_SIGNED_CODE)).then("sku").otherwise(_inert("sku")),
        _inert("name"),
        *purchase_columns(minor_digits),
        *map(decimal, ("cover_days", "ideal_quantity", "ideal_cover_days", "profit_loss")),
        "reason",
    )
    return csv_bytes(table)


def _inert(column: str) -> pl.Expr:
    text = pl.col(column)
    return pl.when(text.str.contains(_FORMULA)).then("'" + text).otherwise(text).alias(column)
