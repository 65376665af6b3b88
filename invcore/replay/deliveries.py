"""Deliveries that do not keep to the stated lead times, and what a planner can know of them."""

from dataclasses import replace

import numpy as np

from invcore.arrays import Floats, Ints
from invcore.inputs import DatedValues, Items
from invcore.lead_times import Receipts, learn_lead_times


class Deliveries:
    """`lead_days` has the true lead time of an order of each item (row) on each day (column)."""

    def __init__(self, lead_days: Ints, *, learns: bool) -> None:
        self._lead_days, self._learns = lead_days, learns
        self._item = self._ordered = self._promised = self._arrives = np.zeros(0, dtype=np.int64)
        self._quantity: Floats = np.zeros(0)

    def order(self, today: int, item: Ints, promised_day: Ints, quantity: Floats) -> Ints:
        """Returns the days on which the goods really come."""
        arrives: Ints = today + self._lead_days[item, today] + 1
        self._item, self._quantity = np.append(self._item, item), np.append(self._quantity, quantity)
        self._ordered = np.append(self._ordered, np.full(len(item), today))
        self._promised, self._arrives = (
            np.append(self._promised, promised_day),
            np.append(self._arrives, arrives),
        )
        return arrives

    def as_known(self, items: Items, today: int) -> Items:
        """As in the daily run, goods are expected on their due day, or tomorrow once they are late."""
        rows = np.flatnonzero(self._arrives > today)
        days = np.maximum(self._promised - today, 1)
        rows = rows[np.lexsort((days[rows], self._item[rows]))]
        items = replace(items, arrivals=DatedValues(self._item[rows], days[rows], self._quantity[rows]))
        return self._with_learned(items, today) if self._learns else items

    def _with_learned(self, items: Items, today: int) -> Items:
        offers, came = items.offers, self._arrives <= today
        usual = np.searchsorted(offers.item, np.arange(len(items)))
        # Items without a supplier have nothing in common, so each stands for itself.
        supplier = np.where(offers.supplier[usual] < 0, -1 - np.arange(len(items)), offers.supplier[usual])
        ordered, arrived = self._ordered[came], self._arrives[came]
        lead_days, age = (arrived - ordered - 1).astype(np.float64), (today - arrived).astype(np.float64)
        learned = learn_lead_times(
            Receipts(self._item[came], ordered, lead_days, age, self._quantity[came]),
            np.unique(supplier, return_inverse=True)[1],
            offers.lead_days[usual].astype(np.float64),
            items.lead_days_deviation,
        )
        planned = offers.lead_days.copy()
        planned[usual] = learned.mean.round()
        return replace(
            items, offers=replace(offers, lead_days=planned), lead_days_deviation=learned.deviation
        )
