"""A forecast: each item's daily mean, and the law of its total over the coming days."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from invcore.arrays import Bools, Floats, Ints

SPREAD_COLUMNS = 3


@dataclass(frozen=True)
class Forecast:
    """A row per item. The two arrays are all there is to store."""

    mean: Floats
    """Expected demand (float32), a column per day from tomorrow."""
    spread: Floats
    """Parameters of the uncertainty (float32, `SPREAD_COLUMNS` wide); all 0 where demand is certain."""

    @classmethod
    def certain(cls, mean: ArrayLike) -> "Forecast":
        """Demand that is known in advance."""
        daily = np.asarray(mean, dtype=np.float32)
        return cls(daily, np.zeros((len(daily), SPREAD_COLUMNS), dtype=np.float32))

    def take(self, rows: Ints | Bools | slice) -> "Forecast":
        """The forecast of those rows."""
        return Forecast(self.mean[rows], self.spread[rows])

    def with_mean(self, mean: ArrayLike) -> "Forecast":
        """Another daily mean, as uncertain as this one. NaN keeps the present value."""
        given = np.asarray(mean, dtype=np.float32)
        return Forecast(np.where(np.isnan(given), self.mean, given), self.spread)

    def total(self, days: ArrayLike) -> Floats:
        """Expected demand over the first `days` days."""
        window = np.broadcast_to(days, len(self.mean))
        inside = np.arange(self.mean.shape[1]) < window[:, None]
        total: Floats = (self.mean * inside).sum(axis=1, dtype=np.float64)
        return total

    def quantiles(self, days: ArrayLike, levels: ArrayLike) -> Floats:
        """Quantiles of the demand over the first `days` days: a row per item, a column per level."""
        total = self.total(days)[:, None]
        z = np.array([NormalDist().inv_cdf(level) for level in np.asarray(levels, dtype=float)])
        variance = np.log1p(self.spread[:, :1] / np.maximum(total, 1e-9) + self.spread[:, 1:2])
        quantiles: Floats = total * np.exp(np.sqrt(variance) * z - variance / 2)
        return quantiles

    def death_chance(self, days: ArrayLike) -> Floats:
        """The chance that an item sells nothing more after the first `days` days."""
        chance: Floats = -np.expm1(-self.spread[:, 2] * np.asarray(days, dtype=float))
        return chance
