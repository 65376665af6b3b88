"""The law of demand over a window, as a multiple of its mean.

Demand is proportional to max(0, b + (exp(gZ) − 1)/g) with Z standard normal. The offset b follows from the
number of independent orders that the window is worth: many give a narrow bell, and few leave most of the
chance at zero. The skew g sets the weight of the upper tail.
"""

from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from invcore.arrays import Floats


def normal_scores(levels: ArrayLike) -> Floats:
    """The standard normal quantile at each level."""
    chances = np.clip(np.atleast_1d(levels).astype(np.float64), 1e-9, 1 - 1e-9)
    return np.array([NormalDist().inv_cdf(chance) for chance in chances])


class Law:
    """Quantiles over the mean at the given normal scores, and their slopes. Arguments broadcast.

    `noise` is one over the number of orders.
    """

    def __init__(self, noise: Floats, skew: Floats, scores: Floats) -> None:
        self._noise, self._skew, self._scores = np.clip(noise, 1e-12, 300), skew, scores
        offset = self._noise**-0.5 - np.log1p(self._noise)
        self._threshold = np.log(np.maximum(1 - skew * offset, 1e-6)) / skew
        self._selling = _above(self._threshold)
        self._growth = np.exp(skew**2 / 2) * _above(self._threshold - skew)
        self._mean = np.maximum(offset * self._selling + (self._growth - self._selling) / skew, 1e-4)
        self._shock = (np.exp(skew * scores) - 1) / skew
        self.multiples: Floats = np.maximum(offset + self._shock, 0) / self._mean

    def slopes(self, weight: Floats) -> tuple[Floats, Floats]:
        """Of the weighted sum of `multiples` over the first axis: by log noise, and by skew."""
        noise, skew = self._noise, self._skew
        weight = weight * (self.multiples > 0)
        weighted = (weight * self.multiples).sum(axis=0)
        by_offset = weight.sum(axis=0) - weighted * self._selling
        shock_slope = (weight * (self._shock * (self._scores - 1 / skew) + self._scores / skew)).sum(axis=0)
        edge = np.exp(skew * self._threshold) * _density(self._threshold)
        mean_slope = self._growth + (edge - (self._growth - self._selling) / skew) / skew
        offset_slope = -0.5 * noise**-0.5 - noise / (1 + noise)
        return by_offset * offset_slope / self._mean, (shock_slope - weighted * mean_slope) / self._mean


def _density(score: Floats) -> Floats:
    return 0.39894228 * np.exp(-np.minimum(score**2, 60) / 2)


def _above(score: Floats) -> Floats:
    """The normal upper tail (Abramowitz and Stegun, 26.2.17)."""
    t = 1 / (1 + 0.2316419 * np.abs(score))
    series = t * (0.31938153 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))))
    tail = _density(score) * series
    return np.where(score > 0, tail, 1 - tail)
