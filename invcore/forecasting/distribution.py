"""The forecast's output: each item's daily mean, and the distribution of its total over the coming days.

Demand over a window is proportional to max(0, b + (exp(gZ) − 1)/g), with Z standard normal. That is a shifted
lognormal distribution, censored at zero, and it is scaled to have the forecast's mean. The skew g sets the
weight of the upper tail. The offset b follows from the relative variance, which is about one over the number
of customer orders in the window: many orders give a narrow bell, and few leave most of the chance at zero.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from invcore.arrays import Bools, Floats, Ints

WINDOWS = np.array([1, 3, 7, 14, 28, 63])
"""The lengths of window, in days, whose distribution is stored. Other lengths are interpolated."""
OBSOLESCENCE_HORIZONS = np.array([0, 28, 91])
"""The days ahead for which the chance of obsolescence is stored."""
OBSOLETE_AFTER_DAYS = 63
"""An item is obsolete from a day on if it sells nothing for this long afterwards."""

# The columns of `Forecast.spread`.
_DISPERSION, _LEVEL_VARIANCE, _SKEW = (slice(n * len(WINDOWS), (n + 1) * len(WINDOWS)) for n in range(3))
_OBSOLESCENCE = slice(_SKEW.stop, _SKEW.stop + len(OBSOLESCENCE_HORIZONS))
SPREAD_COLUMNS = _OBSOLESCENCE.stop
_SIZE_CLASSES = 12
_LEAST_CLASS_ITEMS = 5


@dataclass(frozen=True)
class Forecast:
    """Future demand, with a row per item. The two arrays are all there is to store."""

    mean: Floats
    """Expected demand (float32), a column per day from tomorrow."""
    spread: Floats
    """The uncertainty (float32, `SPREAD_COLUMNS` wide), which is all 0 where demand is certain.

    It holds the dispersion for each of `WINDOWS`, then the level variance and the skew for each, and then the
    chance of obsolescence for each of `OBSOLESCENCE_HORIZONS`.
    """

    @classmethod
    def certain(cls, mean: ArrayLike) -> "Forecast":
        """Demand that is known in advance."""
        daily = np.asarray(mean, dtype=np.float32)
        return cls(daily, np.zeros((len(daily), SPREAD_COLUMNS), dtype=np.float32))

    @classmethod
    def uncertain(
        cls, mean: ArrayLike, dispersion: ArrayLike, level_variance: ArrayLike = 0.0, skew: ArrayLike = 0.05
    ) -> "Forecast":
        """Demand whose total over any days, with mean m, has a variance of dispersion·m + level_variance·m².

        The last three arguments are numbers, or have an entry per item.
        """
        forecast = cls.certain(mean)
        for part, value in ((_DISPERSION, dispersion), (_LEVEL_VARIANCE, level_variance), (_SKEW, skew)):
            forecast.spread[:, part] = np.reshape(value, (-1, 1))
        return forecast

    @property
    def by_window(self) -> Floats:
        """The dispersion, the level variance and the skew, as [items, 3, `WINDOWS`]."""
        return self.spread[:, : _SKEW.stop].reshape(-1, 3, len(WINDOWS))

    def take(self, rows: Ints | Bools | slice) -> "Forecast":
        """The forecast of those rows."""
        return Forecast(self.mean[rows], self.spread[rows])

    def with_mean(self, mean: ArrayLike) -> "Forecast":
        """A forecast with another daily mean and the same `spread`. NaN keeps the present value."""
        given = np.asarray(mean, dtype=np.float32)
        return Forecast(np.where(np.isnan(given), self.mean, given), self.spread)

    def with_buyers_forecast(self, mean: ArrayLike, ordinary: "Forecast | None" = None) -> "Forecast":
        """`with_mean`, for a buyer who knows what the history does not.

        An item that the buyer expects to sell is not obsolete. If that is at over twice our own forecast, its
        history says nothing about its uncertainty either, so it gets that of an ordinary item of its size.
        `ordinary` is a result of `by_size`.
        """
        given, ordinary = np.asarray(mean, dtype=np.float32), ordinary or ORDINARY_ITEMS
        known = ~np.isnan(given)
        expected, own = np.nansum(given, axis=1), (self.mean * known).sum(axis=1)
        rows, spread = np.flatnonzero(expected > 2 * own), self.spread.copy()
        size = np.log(expected[rows] / known[rows].sum(axis=1))
        for column, values in enumerate(ordinary.spread.T):
            spread[rows, column] = np.interp(size, np.log(ordinary.mean[:, 0]), values)
        spread[expected > 0, _OBSOLESCENCE] = 0
        return Forecast(self.with_mean(given).mean, spread)

    def by_size(self) -> "Forecast":
        """The median item of each class of size, the smallest first, as a forecast of one day.

        Items that are certain or probably obsolete are left out. With too few others, it is `ORDINARY_ITEMS`.
        """
        rate = self.mean.mean(axis=1)
        rows = np.flatnonzero((rate > 0) & (self.spread[:, 0] > 0) & (self.death_chance(0) < 0.5))
        if not (classes := min(len(rows) // _LEAST_CLASS_ITEMS, _SIZE_CLASSES)):
            return ORDINARY_ITEMS
        ordered = np.column_stack([rate, self.spread])[rows[np.argsort(rate[rows], kind="stable")]]
        medians = np.stack([np.median(each, axis=0) for each in np.array_split(ordered, classes)])
        return Forecast(medians[:, :1], medians[:, 1:])

    def total(self, days: ArrayLike) -> Floats:
        """Expected demand over the first `days` days."""
        window = np.broadcast_to(days, len(self.mean))
        inside = np.arange(self.mean.shape[1]) < window[:, None]
        total: Floats = (self.mean * inside).sum(axis=1, dtype=np.float64)
        return total

    def quantiles(self, days: ArrayLike, levels: ArrayLike) -> Floats:
        """Quantiles of the demand over the first `days` days: a row per item, a column per level."""
        total = self.total(days)[:, None]
        column = np.interp(np.log(np.maximum(days, 1)), np.log(WINDOWS), np.arange(len(WINDOWS)))
        dispersion, level_variance, skew = (
            _interpolate(self.spread[:, part], column)[:, None]
            for part in (_DISPERSION, _LEVEL_VARIANCE, _SKEW)
        )
        variance = dispersion / np.maximum(total, 1e-12) + level_variance
        # Certain demand is stored with a skew of 0, by which the distribution would divide.
        distribution = CensoredLognormal(variance, np.maximum(skew, 0.01), normal_scores(levels))
        return np.where(variance > 0, total * distribution.quantiles, total)

    def idle_chance(self) -> Floats:
        """The chance, by the distribution of demand, that the next 63 days sell nothing."""
        dispersion, level_variance, skew = self.by_window[:, :, WINDOWS.searchsorted(OBSOLETE_AFTER_DAYS)].T
        total = self.mean[:, :OBSOLETE_AFTER_DAYS].sum(axis=1, dtype=np.float64)
        variance = dispersion / np.maximum(total, 1e-12) + level_variance
        return 1 - CensoredLognormal(variance, np.maximum(skew, 0.01), np.zeros(1)).positive_chance

    def death_chance(self, days: ArrayLike) -> Floats:
        """The chance of obsolescence: that after the first `days` days an item sells nothing for 63 days."""
        horizons = OBSOLESCENCE_HORIZONS
        stored = self.spread[:, _OBSOLESCENCE].astype(np.float64)
        chance = _interpolate(stored, np.interp(np.asarray(days), horizons, np.arange(len(horizons))))
        # Past the last stored horizon, the hazard stays what it was between the last two.
        survival = (1 - stored[:, -1]) / np.maximum(1 - stored[:, -2], 1e-9)
        periods = np.maximum(np.asarray(days) - horizons[-1], 0) / (horizons[-1] - horizons[-2])
        extended: Floats = 1 - (1 - chance) * survival**periods
        return extended


ORDINARY_ITEMS = Forecast.uncertain([[1.0]], dispersion=1.0, level_variance=0.04, skew=0.3)
"""What stands in for a site's own: customers who take one unit each, at a level known to 20%."""


def _interpolate(values: Floats, column: Floats) -> Floats:
    """Each row's value at a fractional column."""
    left = np.minimum(np.floor(column).astype(np.int64), values.shape[1] - 2)
    rows = np.arange(len(values))
    value: Floats = values[rows, left] * (left + 1 - column) + values[rows, left + 1] * (column - left)
    return value


class CensoredLognormal:
    """The module's distribution, scaled to a mean of 1 and evaluated at given levels. Arguments broadcast.

    Args:
        variance: Roughly the variance over the squared mean, and exactly so as it and the skew go to 0.
        skew: g, above 0.
        scores: The standard normal quantile of each level.
    """

    def __init__(self, variance: Floats, skew: Floats, scores: Floats) -> None:
        # The bounds here only keep the arithmetic finite for certain demand and for almost none.
        self._variance, self._skew, self._scores = np.clip(variance, 1e-12, 300), skew, scores
        offset = self._variance**-0.5 - np.log1p(self._variance)
        # Demand is positive where Z exceeds this score.
        self._zero_score = np.log(np.maximum(1 - skew * offset, 1e-6)) / skew
        self.positive_chance = _normal_tail(self._zero_score)
        # The expectation of exp(gZ) over that range.
        self._partial_mean = np.exp(skew**2 / 2) * _normal_tail(self._zero_score - skew)
        mean = offset * self.positive_chance + (self._partial_mean - self.positive_chance) / skew
        self._mean = np.maximum(mean, 1e-4)
        self._skewed_scores = (np.exp(skew * scores) - 1) / skew
        self.quantiles: Floats = np.maximum(offset + self._skewed_scores, 0) / self._mean

    def gradients(self, weight: Floats) -> tuple[Floats, Floats]:
        """The derivatives of Σ weight × `quantiles`, over the first axis, by log variance and by skew."""
        variance, skew, scores = self._variance, self._skew, self._scores
        weight = weight * (self.quantiles > 0)
        weighted_sum = (weight * self.quantiles).sum(axis=0)
        by_offset = weight.sum(axis=0) - weighted_sum * self.positive_chance
        offset_by_log_variance = -0.5 * variance**-0.5 - variance / (1 + variance)

        scores_by_skew = (weight * (self._skewed_scores * (scores - 1 / skew) + scores / skew)).sum(axis=0)
        boundary = np.exp(skew * self._zero_score) * _normal_density(self._zero_score)
        mean_by_skew = (
            self._partial_mean + (boundary - (self._partial_mean - self.positive_chance) / skew) / skew
        )
        return (
            by_offset * offset_by_log_variance / self._mean,
            (scores_by_skew - weighted_sum * mean_by_skew) / self._mean,
        )


def normal_scores(levels: ArrayLike) -> Floats:
    """The standard normal quantile at each level."""
    chances = np.clip(np.atleast_1d(levels).astype(np.float64), 1e-9, 1 - 1e-9)
    return np.array([NormalDist().inv_cdf(chance) for chance in chances])


def _normal_density(score: Floats) -> Floats:
    return 0.39894228 * np.exp(-np.minimum(score**2, 60) / 2)


def _normal_tail(score: Floats) -> Floats:
    """P(Z > score), by a polynomial approximation.

    It is formula 26.2.17 of Abramowitz and Stegun (1964), "Handbook of Mathematical Functions".
    """
    t = 1 / (1 + 0.2316419 * np.abs(score))
    series = t * (0.31938153 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))))
    tail = _normal_density(score) * series
    return np.where(score > 0, tail, 1 - tail)
