"""The generated wholesaler's shelves, refilled so far by a plain reorder-point rule."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from invcore.arrays import Bools, Floats, Ints
from pipelines.settings.values import WEEKDAYS

_SAFETY_FACTOR = 2.3
_DAYS_AWAY = 2
"""The buyer ordered nothing on the days before the last, which makes its order a large one."""
_LONGEST_WAIT = 9
_DAYS_LATE = 2


class Warehouse:
    """Stock and open orders through the last days of the history. The last of all is day 0."""

    def __init__(self, items: pl.DataFrame, level: Floats, last_day: date, rng: np.random.Generator) -> None:
        self._items = items
        self._last_day = last_day
        self._pack: Ints = items["pack_size"].to_numpy()
        self._due_in: Ints = items["lead_days"].to_numpy() + 1
        self._running_low: Bools = items["running_low"].to_numpy()
        self._takes_orders: Bools = items.select(
            pl.col("order_days").str.contains(f"{name[:3]}|^$").alias(name) for name in WEEKDAYS
        ).to_numpy()
        self._exposed_days = self._due_in - 1 + 7 / self._takes_orders.sum(axis=1)
        position = items["position"].to_numpy()
        self._late = np.flatnonzero(position % 250 == 9)

        reorder_point, lot = self._rule(level)
        self._fresh = np.ceil(reorder_point + lot * rng.random(items.height)).astype(np.int64)
        self._short_dated = np.where(position % 100 == 13, np.ceil(0.6 * items["lot"].to_numpy()), 0).astype(
            np.int64
        )
        self._expires = rng.integers(-6, 25, items.height)
        self._arrivals = np.zeros((_LONGEST_WAIT, items.height), np.int64)
        """Row k holds what comes in k + 1 days."""

    def buy_in_bulk(self, demand_to_come: Ints, level: Floats) -> None:
        """Give the items that are to run low just enough to end with about their lead time's demand."""
        left_at_the_end = np.ceil(level * (self._due_in - 0.5)).astype(np.int64)
        self._fresh = np.where(self._running_low, demand_to_come + left_at_the_end, self._fresh)

    def sell(self, day: int, demand: Ints) -> Ints:
        """Take in the morning's deliveries and serve the day's demand, oldest lot first."""
        self._fresh += self._arrivals[0]
        self._arrivals = np.roll(self._arrivals, -1, axis=0)
        self._arrivals[-1] = 0
        old = np.minimum(demand, self._short_dated * (self._expires >= day))
        fresh = np.minimum(demand - old, self._fresh)
        self._short_dated -= old
        self._fresh -= fresh
        sold: Ints = old + fresh
        return sold

    def reorder(self, day: int, level: Floats) -> Floats:
        """Place the evening's order. Returns the value of what each item needed."""
        reorder_point, lot = self._rule(level)
        position = self._fresh + self._arrivals.sum(axis=0)
        due = (position < reorder_point) & self._takes_orders[:, self._date(day).weekday()]
        packs = np.ceil((reorder_point + lot - position) / self._pack).astype(np.int64)
        quantity = due * packs * self._pack
        if day < -_DAYS_AWAY:
            self._arrivals[self._due_in - 1, np.arange(quantity.size)] += quantity * ~self._running_low
        value: Floats = quantity * self._items["unit_cost"].to_numpy()
        return value

    def stock(self, day: int) -> pl.DataFrame:
        """The evening's snapshot: a row per item, and another per short-dated lot."""
        shelves = self._items.select("sku", "position", "chilled", date=self._date(day))
        fresh = shelves.with_columns(
            on_hand=self._fresh,
            lot=pl.when("chilled").then(pl.format("L{}B", "position")),
            expires_on=pl.when("chilled").then(self._date(400)),
        )
        short_dated = shelves.with_columns(
            on_hand=self._short_dated,
            lot=pl.format("L{}A", "position"),
            expires_on=np.datetime64(self._last_day) + self._expires,
        ).filter(pl.col("on_hand") > 0)
        reserved = pl.when(pl.col("position") % 40 == 22).then(pl.col("on_hand") // 10)
        return pl.concat([fresh, short_dated]).select(
            "date", "sku", "on_hand", reserved.alias("reserved"), "lot", "expires_on"
        )

    def open_orders(self, day: int) -> pl.DataFrame:
        wait, item = np.nonzero(self._arrivals)
        quantity, due = self._arrivals[wait, item], day + 1 + wait
        if day > -_DAYS_LATE - 4:
            item = np.append(item, self._late)
            quantity = np.append(quantity, 2 * self._pack[self._late])
            due = np.append(due, np.full(self._late.size, -_DAYS_LATE))
        last_day = np.datetime64(self._last_day)
        return pl.DataFrame(
            {
                "date": np.full(item.size, last_day + day),
                "sku": self._items["sku"].gather(item),
                "quantity": quantity,
                "due_date": last_day + due,
            }
        )

    def _rule(self, level: Floats) -> tuple[Floats, Floats]:
        """The reorder point, and the lot bought on top of it."""
        exposed = level * self._exposed_days
        variance = exposed * 2 * self._items["basket"].to_numpy() + (0.15 * exposed) ** 2
        alive = level > 0.015
        lot = np.minimum(self._items["lot"].to_numpy(), 75 * level)
        return alive * (exposed + _SAFETY_FACTOR * np.sqrt(variance)), lot

    def _date(self, day: int) -> date:
        return self._last_day + timedelta(day)
