"""Moves the generated wholesaler on, a day at a time, on the orders that Restock publishes.

It plays the warehouse system, the suppliers, the customers and the bank. What it knows of stock, open orders
and money it reads back from its own last exports.
"""

import json
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pipelines.demo import catalogue
from pipelines.demo.simulation import DemandProcess
from pipelines.demo.site import STATE_FILE, write_table
from pipelines.errors import InputError
from pipelines.files import json_bytes, write_atomically
from pipelines.orders.revisions import revisions_in
from pipelines.site import Site

_DELAY_CHANCE = 0.12
"""Of any delivery's coming a day or two late."""
_OPEN = {
    **dict.fromkeys(("sku", "order_id", "supplier"), pl.String()),
    "quantity": pl.Int64(),
    "due_date": pl.Date(),
    "order_date": pl.Date(),
}


def is_demo(root: Path) -> bool:
    return (root / STATE_FILE).is_file()


class Wholesaler:
    def __init__(self, site: Site) -> None:
        if not is_demo(site.root):
            raise InputError(
                f"{site.root} is no demo that can move on. `restock demo` on a new folder makes one."
            )
        self._site, self._state = site, json.loads((site.root / STATE_FILE).read_bytes())
        self.today, self._last_day = (date.fromisoformat(self._state[name]) for name in ("today", "last_day"))
        self._first_day = self._last_day - timedelta(self._state["days"] - 1)
        rng = np.random.default_rng(self._state["seed"])
        self._items = catalogue.make_items(self._state["items"], self._state["days"], rng)
        self._process = DemandProcess(self._items, rng)
        for index in range((self.today - self._first_day).days + 1):
            self._process.demand(index, self._first_day + timedelta(index))

    def advance(self) -> date:
        """Takes the orders in the outbox, lives the next day, and writes its exports. Returns that day."""
        day, inbox = self.today + timedelta(1), self._site.inbox
        orders = self._open_orders()
        has_come = self._has_come(orders, day)
        received, demand = orders.filter(has_come), self._demand(day)
        stock, sold = _sell(self._exported("stock"), received, demand, day)
        exports = {
            "demand": sold,
            "stock": stock,
            "open_orders": orders.filter(~has_come),
            "goods_receipts": received.drop("due_date"),
            "cash": pl.DataFrame({"bank_balance": [self._balance(sold, day)]}),
        }
        for name, rows in exports.items():
            write_table(rows.with_columns(date=day).select("date", *rows.columns), inbox / name / str(day))
        self.today = day
        write_atomically(self._site.root / STATE_FILE, json_bytes(self._state | {"today": day}))
        for path in self._site.outbox.glob("order-*"):
            path.unlink()
        return day

    def _exported(self, table: str) -> pl.DataFrame:
        (path,) = (self._site.inbox / table).glob(f"{self.today}.*")
        rows = (
            pl.read_parquet(path)
            if path.suffix == ".parquet"
            else pl.read_csv(path, try_parse_dates=True, infer_schema_length=None)
        )
        return rows.drop("date")

    def _published(self) -> tuple[pl.DataFrame, dict[str, Any]]:
        """The lines of today's order, and the summary of the newest order of any day."""
        folder, lines = self._site.published, pl.DataFrame(schema=_OPEN)
        if not (revisions := revisions_in(folder)):
            return lines, {"date": "", "owed": []}
        if revisions[-1].date == self.today:
            lines = pl.read_csv(folder / f"order-{revisions[-1]}.csv", schema_overrides=_OPEN).select(*_OPEN)
        return lines.filter(pl.col("quantity") > 0), json.loads(
            (folder / f"summary-{revisions[-1]}.json").read_bytes()
        )

    def _open_orders(self) -> pl.DataFrame:
        listed = pl.concat(
            [pl.DataFrame(schema=_OPEN), self._exported("open_orders")], how="diagonal_relaxed"
        )
        orders = pl.concat([listed.cast(pl.Schema(_OPEN)), self._published()[0]])
        for path in self._site.published.glob("cancelled-*.json"):
            for line in json.loads(path.read_bytes()).get("lines", []):
                is_that_day = pl.lit(path.name).str.contains(
                    pl.col("order_date").cast(pl.String), literal=True
                )
                orders = orders.remove(is_that_day & (pl.col("sku") == line["sku"]))
        return orders

    def _has_come(self, orders: pl.DataFrame, day: date) -> pl.Series:
        """The lines that were late on the last generated day never come."""
        suppliers = catalogue.make_suppliers(self._items.height)
        lead = dict(suppliers["supplier", "lead_days"].rows())

        def arrival(supplier: str | None, ordered_on: date | None, due_date: date) -> date:
            if not (supplier and ordered_on):
                return due_date if due_date > self._last_day else date.max
            luck = np.random.default_rng(
                [self._state["seed"], ordered_on.toordinal(), list(lead).index(supplier)]
            )
            return ordered_on + timedelta(
                lead[supplier] + 1 + int(luck.integers(1, 3)) * (luck.random() < _DELAY_CHANCE)
            )

        keys = orders["supplier", "order_date", "due_date"].rows()
        arrivals = {key: arrival(*key) for key in set(keys)}
        return pl.Series([arrivals[key] <= day for key in keys], dtype=pl.Boolean)

    def _demand(self, day: date) -> pl.DataFrame:
        demand = self._process.demand((day - self._first_day).days, day)
        if (self._site.inbox / "events.csv").exists():
            demand = catalogue.with_lifts(demand, self._items, self._last_day, day)
        return self._items.select("sku", demand=demand)

    def _balance(self, sold: pl.DataFrame, day: date) -> float:
        summary = self._published()[1]
        payments = pl.read_csv(self._site.inbox / "payments.csv", try_parse_dates=True).filter(date=day)
        takings = sold.join(self._items, on="sku").select((pl.col("quantity") * pl.col("price")).sum()).item()
        bought = summary["spend"] - summary["credit"] if summary["date"] == str(self.today) else 0
        repaid = sum(
            debt["amount"] + debt["interest"] for debt in summary["owed"] if debt["due_on"] == str(day)
        )
        before = self._exported("cash")["bank_balance"].item()
        return round(float(before + takings - payments["amount"].sum() - bought - repaid), 2)


def _sell(
    stock: pl.DataFrame, received: pl.DataFrame, demand: pl.DataFrame, day: date
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The evening's stock, and the sales. Goods come in the morning, and the first to expire sell first."""
    came, on_hand = received.group_by("sku").agg(came=pl.col("quantity").sum()), pl.col("on_hand")
    stock = stock.cast({"expires_on": pl.Date, "reserved": pl.Int64}).sort(
        "sku", "expires_on", nulls_last=True
    )
    usable = on_hand * (pl.col("expires_on") >= day).fill_null(True)
    lots = (
        stock.join(came, on="sku", how="left", maintain_order="left")
        .join(demand, on="sku", maintain_order="left")
        .with_columns(on_hand + pl.col("came").fill_null(0) * pl.col("sku").is_last_distinct())
        .with_columns(sold=(pl.col("demand") - (usable.cum_sum().over("sku") - usable)).clip(0, usable))
        .with_columns(on_hand - pl.col("sold"))
        .with_columns(reserved=pl.when(pl.col("reserved").is_not_null()).then(on_hand // 10))
    )
    sold = lots.group_by("sku", maintain_order=True).agg(quantity=pl.col("sold").sum())
    return lots.select(stock.columns), sold.filter(pl.col("quantity") > 0)
