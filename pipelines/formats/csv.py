"""The product's own format, which is always published."""

import polars as pl

from pipelines.formats.cells import csv_bytes, decimal, money
from pipelines.formats.order import OutgoingOrder
from pipelines.settings.publish import PublishSettings


def files(order: OutgoingOrder, settings: PublishSettings) -> dict[str, bytes]:
    table = order.lines.select(
        "order_id", "order_date", "supplier", "location", "sku", *purchase_columns(order.minor_digits)
    )
    return {f"{order.stem}.csv": csv_bytes(table)}


def purchase_columns(minor_digits: int) -> list[pl.Expr]:
    """How much is bought, for what, and when it comes."""
    figures = [decimal(column) for column in ("quantity", "packs", "unit_cost", "order_cost")]
    return [*figures, money("amount", minor_digits), pl.col("due_date")]
