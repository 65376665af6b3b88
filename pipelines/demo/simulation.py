"""Simulates the generated wholesaler's history: its customers' demand, and its stock under a simple rule."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from invcore.arrays import Bools, Floats, Ints
from pipelines.demo.catalogue import MAX_COVER_DAYS
from pipelines.settings.values import WEEKDAYS

# Pharmacies on duty order at weekends too, so every day is a working day.
_WEEKDAY_INDICES = np.array([1.35, 1.2, 1.15, 1.15, 1.25, 0.6, 0.3])
# The log of each item's level follows an AR(1) process, with one step a week.
_LEVEL_PERSISTENCE = 0.97
_LEVEL_NOISE = 0.04
_LAUNCH_DAYS = 14
"""A new item's demand rises linearly over this many days."""
_DECLINE_DAYS = 30
"""The time constant of a declining item's exponential decay."""

_SAFETY_FACTOR = 2.3
_FORECAST_ERROR = 0.15
"""The error in the level that the safety stock allows for, as a share of that level."""
_MIN_STOCKED_LEVEL = 0.015
"""An item that sells less than this a day has a reorder point of 0."""
_DAYS_WITHOUT_ORDERS = 2
"""Nothing is ordered on this many days before the last, which makes the last day's order a large one."""
_MAX_DAYS_TO_DELIVERY = 9
_DAYS_LATE = 2
"""By how much the late orders are overdue on the last day."""


class DemandProcess:
    """Compound Poisson demand, with weekly and yearly seasonality, a drifting level, launches and declines.

    The number of customers is Poisson. Each takes one unit, plus a negative binomial number more.
    """

    def __init__(self, items: pl.DataFrame, rng: np.random.Generator) -> None:
        self._items = items
        self._rng = rng
        self._order_size: Floats = items["order_size"].to_numpy()
        self._log_deviation = np.zeros(items.height)
        self.level: Floats = items["rate"].to_numpy()
        """Each item's expected demand on an average day of this week."""

    def demand(self, index: int, day: date) -> Ints:
        """The units demanded on the history's day number `index`. Call it for each day in turn."""
        if index % 7 == 0:
            self._start_week(index, day)
        customers: Ints = self._rng.poisson(self.level * _WEEKDAY_INDICES[day.weekday()] / self._order_size)
        selling = np.flatnonzero(customers)
        extra_rate = self._rng.gamma(2 * customers[selling], (self._order_size[selling] - 1) / 2)
        units = customers.copy()
        units[selling] += self._rng.poisson(extra_rate)
        return units

    def _start_week(self, index: int, day: date) -> None:
        noise = self._rng.normal(0, _LEVEL_NOISE, self._log_deviation.size)
        self._log_deviation = _LEVEL_PERSISTENCE * self._log_deviation + noise
        year_angle = 2 * np.pi * (day.timetuple().tm_yday - pl.col("peak_day").fill_null(0)) / 365
        season = (pl.col("seasonality") * year_angle.cos()).exp()
        launch = ((index - pl.col("launch_day")) / _LAUNCH_DAYS).clip(0, 1)
        decline = (-(index - pl.col("decline_day")).clip(0) / _DECLINE_DAYS).exp()
        level = self._items.select(pl.col("rate") * season * launch * decline).to_series().to_numpy()
        self.level = level * np.exp(self._log_deviation)


class ReorderPointStock:
    """Stock and open orders under a periodic-review (s, S) policy, with lost sales.

    On each of its supplier's order days, an item whose inventory position is below the reorder point s is
    ordered up to S, which is s plus one lot (Arrow, Harris and Marschak, 1951, "Optimal inventory policy").
    Days are counted from the last day of the history, which is day 0, so earlier days are negative.
    """

    def __init__(self, items: pl.DataFrame, level: Floats, last_day: date, rng: np.random.Generator) -> None:
        self._items = items
        self._last_day = last_day
        self._pack_size: Ints = items["pack_size"].to_numpy()
        self._days_to_delivery: Ints = items["lead_days"].to_numpy() + 1
        self._running_low: Bools = items["running_low"].to_numpy()
        self._takes_orders: Bools = items.select(
            pl.col("order_days").str.contains(f"{name[:3]}|^$").alias(name) for name in WEEKDAYS
        ).to_numpy()
        # The protection interval is the lead time plus the mean review period.
        self._protection_days = self._days_to_delivery - 1 + 7 / self._takes_orders.sum(axis=1)
        number = items["number"].to_numpy()
        self._late = np.flatnonzero(number % 250 == 9)

        reorder_point, lot_size = self._policy(level)
        self._fresh = np.ceil(reorder_point + lot_size * rng.random(items.height)).astype(np.int64)
        part_of_a_lot = np.ceil(0.6 * items["lot_size"].to_numpy()).astype(np.int64)
        self._short_dated = np.where(number % 100 == 13, part_of_a_lot, 0)
        self._expires = rng.integers(-6, 25, items.height)
        self._arrivals = np.zeros((_MAX_DAYS_TO_DELIVERY, items.height), np.int64)
        """Row k holds the units that are delivered in k + 1 days."""
        self._placed: list[pl.DataFrame] = []

    def set_up_running_low(self, demand_to_come: Ints, level: Floats) -> None:
        """Set the stock of the items that are to run low, so that they end near their lead time's demand."""
        left_at_the_end = np.ceil(level * (self._days_to_delivery - 0.5)).astype(np.int64)
        self._fresh = np.where(self._running_low, demand_to_come + left_at_the_end, self._fresh)

    def sell(self, day: int, demand: Ints) -> Ints:
        """Receive the morning's deliveries and meet demand, first expired first out. Returns the sales."""
        self._fresh += self._arrivals[0]
        self._arrivals = np.roll(self._arrivals, -1, axis=0)
        self._arrivals[-1] = 0
        short_dated = np.minimum(demand, self._short_dated * (self._expires >= day))
        fresh = np.minimum(demand - short_dated, self._fresh)
        self._short_dated -= short_dated
        self._fresh -= fresh
        sold: Ints = short_dated + fresh
        return sold

    def reorder(self, day: int, level: Floats) -> Floats:
        """Place the evening's order. Returns the cost of what the policy asks for, placed or not."""
        reorder_point, lot_size = self._policy(level)
        position = self._fresh + self._arrivals.sum(axis=0)
        ordering = (position < reorder_point) & self._takes_orders[:, self._date(day).weekday()]
        packs = np.ceil((reorder_point + lot_size - position) / self._pack_size).astype(np.int64)
        quantity = ordering * packs * self._pack_size
        if day < -_DAYS_WITHOUT_ORDERS:
            placed = quantity * ~self._running_low
            self._arrivals[self._days_to_delivery - 1, np.arange(quantity.size)] += placed
        value: Floats = quantity * self._items["unit_cost"].to_numpy()
        return value

    def place(self, day: int, lines: pl.DataFrame) -> None:
        """Place those order lines in place of the policy's. They come on their due dates."""
        item = lines.join(self._items.select("sku", "number"), on="sku", maintain_order="left")[
            "number"
        ].to_numpy()
        days = (lines["due_date"] - self._date(day)).dt.total_days().to_numpy().clip(1, _MAX_DAYS_TO_DELIVERY)
        self._arrivals[days - 1, item] += lines["quantity"].to_numpy().astype(np.int64)
        self._placed.append(lines.select("sku", "supplier", order_date=self._date(day), date="due_date"))

    def receipts(self, day: int) -> pl.DataFrame:
        """The morning's deliveries. Call it before `sell`."""
        usual = self._items.select(
            "sku", "supplier", date=self._date(day), quantity=self._arrivals[0],
            order_date=np.datetime64(self._date(day)) - self._days_to_delivery,
        )  # fmt: skip
        came = usual.filter(pl.col("quantity") > 0)
        return came.update(pl.concat(self._placed), on=["sku", "date"]) if self._placed else came

    def stock(self, day: int) -> pl.DataFrame:
        """The stock at the end of the day: a row for each item, and another for each short-dated lot."""
        items = self._items.select("sku", "number", "chilled", date=self._date(day))
        fresh = items.with_columns(
            on_hand=self._fresh,
            lot=pl.when("chilled").then(pl.format("L{}B", "number")),
            expires_on=pl.when("chilled").then(self._date(400)),
        )
        short_dated = items.with_columns(
            on_hand=self._short_dated,
            lot=pl.format("L{}A", "number"),
            expires_on=np.datetime64(self._last_day) + self._expires,
        ).filter(pl.col("on_hand") > 0)
        reserved = pl.when(pl.col("number") % 40 == 22).then(pl.col("on_hand") // 10)
        return pl.concat([fresh, short_dated]).select(
            "date", "sku", "on_hand", reserved.alias("reserved"), "lot", "expires_on"
        )

    def open_orders(self, day: int) -> pl.DataFrame:
        """The open orders at the end of the day. The last few days also list orders that never arrive."""
        days_ahead, item = np.nonzero(self._arrivals)
        quantity, due_day = self._arrivals[days_ahead, item], day + 1 + days_ahead
        if day > -_DAYS_LATE - 4:
            item = np.append(item, self._late)
            quantity = np.append(quantity, 2 * self._pack_size[self._late])
            due_day = np.append(due_day, np.full(self._late.size, -_DAYS_LATE))
        last_day = np.datetime64(self._last_day)
        return pl.DataFrame(
            {
                "date": np.full(item.size, last_day + day),
                "sku": self._items["sku"].gather(item),
                "quantity": quantity,
                "due_date": last_day + due_day,
            }
        )

    def _policy(self, level: Floats) -> tuple[Floats, Floats]:
        """The reorder point s, and the lot size S − s."""
        mean = level * self._protection_days
        variance = mean * 2 * self._items["order_size"].to_numpy() + (_FORECAST_ERROR * mean) ** 2
        stocked = level > _MIN_STOCKED_LEVEL
        lot_size = np.minimum(self._items["lot_size"].to_numpy(), MAX_COVER_DAYS * level)
        return stocked * (mean + _SAFETY_FACTOR * np.sqrt(variance)), lot_size

    def _date(self, day: int) -> date:
        return self._last_day + timedelta(day)
