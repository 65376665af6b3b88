"""The textbook forecast that the baselines use: a smoothed level times pooled weekday factors."""

from dataclasses import dataclass
from datetime import date
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting import Forecast

STARTING_DAYS = 28
LEVEL_GAIN = 0.04
VARIANCE_GAIN = 0.02
LEAST_LEVEL = 0.001


@dataclass(frozen=True)
class NormalForecast(Forecast):
    """Days are independent and normal."""

    variance: Floats
    """Of one day's demand."""

    def take(self, rows: Ints | Bools | slice) -> "NormalForecast":
        return NormalForecast(self.mean[rows], self.spread[rows], self.variance[rows])

    def quantiles(self, days: ArrayLike, levels: ArrayLike) -> Floats:
        z = [NormalDist().inv_cdf(level) for level in np.asarray(levels, dtype=float)]
        quantiles: Floats = self.total(days)[:, None] + np.sqrt(self.variance * np.asarray(days))[:, None] * z
        return quantiles


class PlainForecaster:
    """Exponential smoothing of each item's level and squared error."""

    def __init__(self, past_sales: Floats, first_day: date) -> None:
        sales = np.maximum(past_sales, 0).astype(np.float64)
        weekday = (first_day.weekday() + np.arange(-sales.shape[1], 0)) % 7
        self._factor = np.ones(7)
        if len(weekday) >= 7:
            mean = np.bincount(weekday, sales.sum(axis=0)) / np.bincount(weekday)
            self._factor = mean / mean.mean()
        self._weekday = int(weekday[0])
        self._level = sales[:, :STARTING_DAYS].mean(axis=1)
        self._variance = sales[:, :STARTING_DAYS].var(axis=1)
        for day in sales.T:
            self.observe(day, np.zeros(len(day), np.bool_))

    def observe(self, sales: Floats, sold_out: Bools) -> None:
        """Learn from the next day."""
        error = sales - self._level * self._factor[self._weekday]
        telling = ~sold_out | (error > 0)
        self._level = np.maximum(self._level + LEVEL_GAIN * error * telling, LEAST_LEVEL)
        self._variance += VARIANCE_GAIN * (error**2 - self._variance) * telling
        self._weekday = (self._weekday + 1) % 7

    def forecast(self, days: int, unit_cost: Floats) -> Forecast:
        """The days after the last one observed."""
        known = Forecast.certain(np.outer(self._level, self._factor[(self._weekday + np.arange(days)) % 7]))
        return NormalForecast(known.mean, known.spread, self._variance.copy())
