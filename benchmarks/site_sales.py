"""A site's sales as one matrix, with the prices and terms that the benchmarks need."""

import tomllib
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from invcore.arrays import Floats, Ints


@dataclass(frozen=True)
class SiteSales:
    """A row per priced item and a column per day, from `first_day`."""

    first_day: date
    skus: list[str]
    sales: Floats
    """Net units sold."""
    unit_cost: Floats
    price: Floats
    pack_size: Floats
    category: Ints


def load_site_sales(folder: Path) -> SiteSales:
    inbox = folder / "inbox"
    table = tomllib.loads((folder / "restock.toml").read_text()).get("tables", {}).get("demand", {})
    names = table.get("columns", {name: name for name in ("date", "sku", "quantity")})
    files = [*inbox.glob("demand*.parquet"), *inbox.glob(table.get("files", "demand/*.csv"))]
    demand = pl.concat(
        (
            pl.read_parquet(file) if file.suffix == ".parquet" else pl.read_csv(file, infer_schema=False)
        ).select(
            date=pl.col(names["date"]).cast(pl.String).str.head(10).str.to_date(),
            sku=pl.col(names["sku"]),
            quantity=pl.col(names["quantity"]).cast(pl.Float64),
        )
        for file in files
    )
    prices, products = (
        pl.read_csv(inbox / f"{name}.csv", infer_schema=False) for name in ("prices", "products")
    )
    items = prices.join(products, on="sku", how="left").sort("sku").with_row_index("row")
    first_day = demand["date"].sort()[0]
    demand = demand.join(items.select("sku", "row"), on="sku")
    day = (demand["date"] - first_day).dt.total_days().to_numpy()
    sales = np.zeros((items.height, day.max() + 1), np.float32)
    np.add.at(sales, (demand["row"].to_numpy(), day), demand["quantity"].to_numpy())
    category = np.full(items.height, -1)
    if "category" in items:
        category = items["category"].rank("dense").cast(pl.Int64).fill_null(-1).to_numpy()
    unit_cost, price, pack_size = (
        items[name].cast(pl.Float64) for name in ("unit_cost", "price", "pack_size")
    )
    return SiteSales(
        first_day,
        items["sku"].to_list(),
        sales,
        unit_cost.to_numpy(),
        price.to_numpy(),
        pack_size.fill_null(1).to_numpy(),
        category,
    )
