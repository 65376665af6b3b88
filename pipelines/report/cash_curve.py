"""What more cash would earn, and what the credit earned, read off the plan's cash curve."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from invcore.arrays import Floats
from pipelines.explain import StoredPlan


@dataclass(frozen=True)
class CashTradeoff:
    """The cash curve, and where the day's order lies on it. Money is in major units.

    The curve gives the least loss of profit per day for each amount spent, before interest. It runs from the
    smallest order to the ideal one, and is interpolated linearly between its points.
    """

    curve_spend: Floats
    curve_loss: Floats
    spend: float
    loss: float
    """May lie above the curve, which ignores minimum order values and the priority of protected items."""
    capital: float | None
    """The cash at hand, or None if it is unlimited."""
    risk_free_rate: float = 0.0
    """A year."""

    @classmethod
    def of(cls, plan: StoredPlan) -> Self | None:
        """None if no line has a choice of quantity, so that the curve is at most a point."""
        points, totals = plan.frame("report/cash_curve"), plan.totals
        if points.height < 2:
            return None
        spend, loss = points["spend"].to_numpy(), points["loss"].to_numpy()
        return cls(
            spend,
            loss,
            totals["spend"],
            totals["profit_loss"],
            totals["capital"],
            totals["risk_free_rate"] or 0.0,
        )

    @property
    def shortfall(self) -> float:
        """How much more the ideal order would cost than this one."""
        return max(float(self.curve_spend[-1]) - self.spend, 0.0)

    @property
    def suggested_extra(self) -> float:
        """The sum that the page first asks about: up to a third of the shortfall, and 1, 2 or 5 × 10ⁿ."""
        third = max(self.shortfall / 3, 1.0)
        power = 10.0 ** np.floor(np.log10(third))
        return float(max(step * power for step in (1, 2, 5) if step * power <= third))

    def gain(self, extra: float) -> float:
        """The profit per day that spending `extra` more would add."""
        return self._loss_at(self.spend) - self._loss_at(self.spend + extra)

    def yearly_rate(self, extra: float) -> float:
        """The rate of a loan of `extra` that would cost what it gains."""
        return (1 + self.risk_free_rate) * (1 + min(self.gain(extra) / extra, 1.0)) ** 365 - 1

    @property
    def spend_without_credit(self) -> float:
        """What the cash alone could have paid for.

        This is not the spend less the credit, because free credit is taken even while cash is left.
        """
        return self.spend if self.capital is None else min(self.spend, self.capital)

    @property
    def credit_gain(self) -> float:
        """The profit per day from spending more than the cash. Only a lower bound if `credit_was_needed`."""
        return self._loss_at(self.spend_without_credit) - self._loss_at(self.spend)

    @property
    def credit_was_needed(self) -> bool:
        """Whether the cash alone would not have paid even for the smallest order on the curve."""
        return bool(self.spend_without_credit < min(self.curve_spend[0], self.spend))

    def for_chart(self) -> dict[str, Any]:
        """The argument of `showCashCurve` in charts.js."""
        points = zip(self.curve_spend, self.curve_loss, strict=True)
        return {
            "points": [{"x": spend, "y": round(loss, 6)} for spend, loss in points],
            "spend": self.spend,
            "loss": self.loss,
            "capital": self.capital,
            "riskFreeRate": self.risk_free_rate,
            "spendWithoutCredit": self.spend_without_credit,
        }

    def _loss_at(self, spend: float) -> float:
        return float(np.interp(spend, self.curve_spend, self.curve_loss))
