"""What a forecast may know."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from invcore.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class SalePrices:
    """Past and planned sale prices, sorted by item and then day. Each holds until the item's next."""

    item: Ints
    """Row of the history."""
    day: Ints
    """Today is 0 and the past is negative."""
    price: Floats

    def take(self, rows: Ints) -> "SalePrices":
        """The prices of those rows, numbered anew."""
        first = np.searchsorted(self.item, rows)
        count = np.searchsorted(self.item, rows, side="right") - first
        kept = np.arange(count.sum()) + np.repeat(first - np.cumsum(count) + count, count)
        return SalePrices(np.repeat(np.arange(len(rows)), count), self.day[kept], self.price[kept])


@dataclass(frozen=True)
class History:
    """Items' past, a row per item and a column per day. The last column is `today`."""

    today: date
    sales: Floats
    """Net units sold (float32); negative on a day when returns exceed sales."""
    sold_out: Bools
    """Days known to have ended with no stock. Holds only the latest columns of `sales`, maybe none."""
    category: Ints
    """Items with one code are alike; -1 where unknown."""
    unit_cost: Floats
    """Today's purchase price, which says how much an item's error matters."""
    closed_weekdays: tuple[int, ...] = ()
    """Weekdays (Monday is 0) on which the site is shut."""
    holidays: tuple[date, ...] = ()
    """Past and coming days on which the site is shut."""
    prices: SalePrices | None = None
    """Items whose price never changes may be left out."""

    def take(self, rows: Ints) -> "History":
        """The history of those rows."""
        return replace(
            self,
            sales=self.sales[rows],
            sold_out=self.sold_out[rows],
            category=self.category[rows],
            unit_cost=self.unit_cost[rows],
            prices=None if self.prices is None else self.prices.take(rows),
        )
