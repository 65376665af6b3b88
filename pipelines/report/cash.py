"""What more money would earn, and what the borrowed money did, read off the plan's cash curve."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from invcore.arrays import Floats
from pipelines.explain.stored import StoredPlan


@dataclass(frozen=True)
class CashCurve:
    """The least profit lost a day against the money spent, with today's place on it."""

    spend: Floats
    loss: Floats
    spent: float
    lost: float
    """May lie above the curve, which knows nothing of whole lots or protected items."""
    capital: float | None

    @classmethod
    def of(cls, plan: StoredPlan) -> "CashCurve | None":
        """None where there is nothing to trade off."""
        points, totals = plan.frame("cash_curve"), plan.totals
        if points.height < 2:
            return None
        spend, loss = points["spend"].to_numpy(), points["loss"].to_numpy()
        return cls(spend, loss, totals["spend"], totals["profit_loss"], totals["capital"])

    @property
    def unmet(self) -> float:
        """What the ideal order would cost beyond today's."""
        return max(float(self.spend[-1]) - self.spent, 0.0)

    @property
    def round_extra(self) -> float:
        """A round sum to ask about: 1, 2 or 5 times a power of ten, and about a third of what is unmet."""
        third = max(self.unmet / 3, 1.0)
        power = 10.0 ** np.floor(np.log10(third))
        return float(max(step * power for step in (1, 2, 5) if step * power <= third))

    def gain(self, extra: float) -> float:
        """Profit a day from spending that much more."""
        return self._loss_at(self.spent) - self._loss_at(self.spent + extra)

    @property
    def without_credit(self) -> float:
        """What the cash alone would have paid for. Free credit is taken even while cash is left."""
        return self.spent if self.capital is None else min(self.spent, self.capital)

    @property
    def credit_gain(self) -> float:
        """Profit a day from spending beyond the cash. A floor, if `credit_was_needed`."""
        return self._loss_at(self.without_credit) - self._loss_at(self.spent)

    @property
    def credit_was_needed(self) -> bool:
        """Whether the cash alone would not have bought even the least order."""
        return bool(self.without_credit < min(self.spend[0], self.spent))

    def for_chart(self) -> dict[str, Any]:
        return {
            "points": [{"x": x, "y": round(y, 6)} for x, y in zip(self.spend, self.loss, strict=True)],
            "spent": self.spent,
            "lost": self.lost,
            "capital": self.capital,
            "withoutCredit": self.without_credit,
        }

    def _loss_at(self, spend: float) -> float:
        return float(np.interp(spend, self.spend, self.loss))
