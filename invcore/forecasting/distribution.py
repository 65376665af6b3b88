"""A forecast: each item's daily mean, and the law of its total over the coming days."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting.law import Law, normal_scores

WINDOWS = np.array([1, 3, 7, 14, 28, 63])
"""Lengths of window whose law is stored. Others lie between their neighbours."""
DEATH_DAYS = np.array([0, 28, 91])
"""Days by which the chance of death is stored."""
DEAD_DAYS = 63
"""An item is dead when it sells nothing for this long."""
LUMP, DRIFT, SKEW = (slice(part * len(WINDOWS), (part + 1) * len(WINDOWS)) for part in range(3))
DEATH = slice(SKEW.stop, SKEW.stop + len(DEATH_DAYS))
SPREAD_COLUMNS = DEATH.stop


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
        place = np.interp(np.log(np.maximum(days, 1)), np.log(WINDOWS), np.arange(len(WINDOWS)))
        lump, drift, skew = (_between(self.spread[:, part], place)[:, None] for part in (LUMP, DRIFT, SKEW))
        noise = lump / np.maximum(total, 1e-12) + drift
        ratio = Law(noise, np.maximum(skew, 0.01), normal_scores(levels)).multiples
        return np.where(noise > 0, total * ratio, total)

    def death_chance(self, days: ArrayLike) -> Floats:
        """The chance that after the first `days` days an item sells nothing for `DEAD_DAYS`."""
        stored = self.spread[:, DEATH].astype(np.float64)
        chance = _between(stored, np.interp(np.asarray(days), DEATH_DAYS, np.arange(len(DEATH_DAYS))))
        # Past the last stored day, items go on dying at the same pace.
        survival = (1 - stored[:, -1]) / np.maximum(1 - stored[:, -2], 1e-9)
        periods = np.maximum(np.asarray(days) - DEATH_DAYS[-1], 0) / (DEATH_DAYS[-1] - DEATH_DAYS[-2])
        later: Floats = 1 - (1 - chance) * survival**periods
        return later


def _between(columns: Floats, place: Floats) -> Floats:
    """Each row's value at a fractional column."""
    left = np.minimum(np.floor(place).astype(np.int64), columns.shape[1] - 2)
    rows = np.arange(len(columns))
    value: Floats = columns[rows, left] * (left + 1 - place) + columns[rows, left + 1] * (place - left)
    return value
