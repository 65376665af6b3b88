"""Items' past from the store, as the matrices that the forecast reads."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import numpy as np
import polars as pl

from invcore.arrays import Bools, Floats
from invcore.forecasting import History, SalePrices
from pipelines.planning.day import Day

SOLD_OUT_DAYS = 182


def numbered(items: pl.DataFrame) -> pl.DataFrame:
    return items.select("sku", "location").with_row_index("row")


@dataclass(frozen=True)
class Past:
    """Sales and sold-out days up to `last`. Read once, it serves every earlier day that it spans."""

    keys: pl.DataFrame
    last: date
    sales: Floats
    sold_out: Bools

    @classmethod
    def read(cls, day: Day, items: pl.DataFrame, last: date, days: int, *, spare_days: int = 0) -> Self:
        """Enough for histories of `days` days that end on `last`, or up to `spare_days` before it."""
        keys = numbered(items)

        def cells(query: str, width: int) -> pl.DataFrame:
            return day.frame(query, wanted=keys, first=last - timedelta(width - 1), last=last)

        width = days + spare_days
        sales = np.zeros((len(keys), width), np.float32)
        sold = cells("history/sales", width)
        np.add.at(sales.ravel(), _flat(sold, width), sold["quantity"].to_numpy())

        width = SOLD_OUT_DAYS + spare_days
        sold_out = np.zeros((len(keys), width), np.bool_)
        sold_out[:, cells("history/snapshot_days", width)["day"].to_numpy()] = True
        sold_out.ravel()[_flat(cells("history/in_stock", width), width)] = False
        return cls(keys, last, sales, sold_out)

    def history(self, day: Day, items: pl.DataFrame, today: date, days: int) -> History:
        """What was known of `items` by `today`. They need the columns `category_code` and `unit_cost`."""
        wanted = numbered(items)
        rows = items.join(self.keys, on=["sku", "location"], maintain_order="left")["row"].to_numpy()
        hidden = (self.last - today).days

        def columns(matrix: Floats | Bools, count: int) -> slice:
            return slice(matrix.shape[1] - hidden - count, matrix.shape[1] - hidden)

        prices = day.frame("history/sale_prices", wanted=wanted, day=today, first=today - timedelta(days))
        return History(
            today=today,
            sales=self.sales[rows, columns(self.sales, days)],
            sold_out=self.sold_out[rows, columns(self.sold_out, SOLD_OUT_DAYS)],
            category=items["category_code"].to_numpy().astype(np.int64),
            unit_cost=items["unit_cost"].to_numpy(),
            closed_weekdays=day.settings.site.closed_days,
            holidays=day.settings.site.holidays,
            prices=SalePrices(
                prices["row"].to_numpy().astype(np.int64),
                prices["day"].to_numpy().astype(np.int64),
                prices["price"].to_numpy(),
            ),
        )


def with_category_codes(items: pl.DataFrame) -> pl.DataFrame:
    return items.with_columns(
        category_code=(pl.col("category").rank("dense").cast(pl.Int64) - 1).fill_null(-1)
    )


def _flat(cells: pl.DataFrame, width: int) -> np.ndarray:
    return cells.select(pl.col("row").cast(pl.Int64) * width + pl.col("day")).to_series().to_numpy()
