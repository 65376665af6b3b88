"""What a replay is given. Its first day is day 0, and earlier days are negative."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from invcore.arrays import Floats, Ints
from invcore.forecasting import Events, SalePrices
from invcore.inputs import DatedValues, Items, Rules, Suppliers

ACTIVE_DAYS = 56
"""A replay takes the items that sold within this many days before its first."""


@dataclass(frozen=True)
class Terms:
    """The prices and terms that were known on `day`. The items' stock is ignored."""

    day: int
    items: Items
    """The days of their planned price changes count from `day`."""
    suppliers: Suppliers
    """With each supplier's whole credit limit."""

    def items_on(self, day: int) -> Items:
        """The items as seen from a later day. No planned price may have come into force in between."""

        def from_that_day(changes: DatedValues) -> DatedValues:
            return replace(changes, day=changes.day - (day - self.day))

        return replace(
            self.items,
            price_changes=from_that_day(self.items.price_changes),
            holding_changes=from_that_day(self.items.holding_changes),
            cost_changes=from_that_day(self.items.cost_changes),
        )


@dataclass(frozen=True)
class PriceList:
    """Sale prices for the forecast, sorted by item, `day` and `known_day`. Constant ones may be left out."""

    item: Ints
    day: Ints
    """The day from which the price holds."""
    known_day: Ints
    """The day on which it was announced. A later row for the same `day` corrects an earlier one."""
    price: Floats

    def known_on(self, today: int, days: int) -> SalePrices:
        """The prices of the last `days` days and the planned ones, as known on and counted from `today`."""
        known = np.flatnonzero(self.known_day <= today)
        item, day = self.item[known], np.maximum(self.day[known] - today, -days)
        latest = (np.diff(item, append=-1) != 0) | (np.diff(day, append=0) != 0)
        return SalePrices(item[latest], day[latest], self.price[known][latest])


@dataclass(frozen=True)
class Payments:
    """Money that goes out, or if negative comes in, other than for sales and purchases."""

    day: Ints
    amount: Floats
    known_day: Ints

    @classmethod
    def none(cls) -> "Payments":
        return cls(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0, dtype=np.int64))


@dataclass(frozen=True)
class Scenario:
    """The items to replay, with a row for each. `rules.today` is the first day."""

    rules: Rules
    past_sales: Floats
    """Net sales before the first day, from the first day on which the site sold anything."""
    demand: Floats
    """A column per day of the replay; never negative."""
    category: Ints
    terms: tuple[Terms, ...]
    """By day, the first on day 0. Each holds until the next, and all have the same items and suppliers."""
    prices: PriceList | None = None
    frame: Ints | None = None
    """The rows of the forecast's sampling frame, in its order. By default they are the first rows."""
    training_costs: Mapping[date, Floats] = field(default_factory=dict)
    """The items' unit costs on each training day. By default they are those of the day being planned."""
    launch_day: Ints | None = None
    """The day on which each item first sells, or -1 if it was on sale before. No order comes earlier."""
    events: Events | None = None
    """All that become known by the last day."""
    lead_days: Ints | None = None
    """The true lead time of each item (row) ordered on each day (column). By default it is as stated."""
    payments: Payments | None = None
    """They count only where the money is a bank account."""
