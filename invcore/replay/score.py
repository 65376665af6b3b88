"""What a replay cost, day by day and in all."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from invcore.arrays import Floats
from invcore.replay.bank import CashBook

COST_PARTS = ("lost", "ordering", "storage", "capital", "dead")
"""The fields of `Score` that add up to its cost before discounts."""


@dataclass(frozen=True)
class Score:
    """Arrays have an entry per day, in money unless they say otherwise."""

    items: int
    """The number of items that were replayed."""
    lost: Floats
    """The margin on unmet demand."""
    ordering: Floats
    """Order costs and suppliers' delivery costs."""
    storage: Floats
    """The holding cost of the day's mean stock."""
    capital: Floats
    """Risk-free interest on `invested`, and whatever credit costs beyond that rate."""
    dead: Floats
    """Expired goods, and on the last day the write-down of items that no longer sell."""
    margin: Floats
    """The margin on all demand, met or not."""
    discounts: Floats
    """What other offers saved against the usual offer's price. It is negative if they were dearer."""
    invested: Floats
    """Stock and open orders at cost, after ordering."""
    units_demanded: Floats
    units_sold: Floats
    lines: Floats
    """The number of order lines."""
    cash_book: CashBook | None = None
    """Where the money was a bank account."""

    @classmethod
    def zeros(cls, items: int, days: int) -> Self:
        by_day: dict[str, Any] = {each.name: np.zeros(days) for each in fields(cls) if each.type is Floats}
        return cls(items, **by_day)

    @property
    def cost(self) -> Floats:
        """The sum of the five parts, less the discounts."""
        return self.lost + self.ordering + self.storage + self.capital + self.dead - self.discounts

    def summary(self) -> dict[str, float | None]:
        """The totals over all days. A share is None where there was no margin or no demand to divide by."""

        def share(part: Floats, whole: Floats) -> float | None:
            return float(part.sum() / whole.sum()) if whole.sum() > 0 else None

        return {
            "cost_share": share(self.cost, self.margin),
            **{part: share(getattr(self, part), self.margin) for part in COST_PARTS},
            "fill_rate": share(self.units_sold, self.units_demanded),
            "lines": int(self.lines.sum()),
            "cost": round(float(self.cost.sum()), 2),
            "margin": round(float(self.margin.sum()), 2),
            "discounts": round(float(self.discounts.sum()), 2),
            "mean_invested": round(float(self.invested.mean()), 2),
            "peak_invested": round(float(self.invested.max()), 2),
            **(self.cash_book.summary() if self.cash_book else {}),
        }
