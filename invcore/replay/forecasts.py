"""The forecasts by which a policy orders in a replay.

Each is shown the simulated sales one day at a time, and never the demand that was lost. The textbook rules
get exponential smoothing, and the other policies get the daily run's forecast.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from statistics import NormalDist
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting import (
    HISTORY_DAYS,
    RECENT_DAYS,
    RETRAIN_DAYS,
    SEASON_DAYS,
    Forecast,
    History,
    predict,
)
from invcore.forecasting.forecaster import Forecaster, SamplingFrame
from invcore.forecasting.history import days_stocked
from invcore.forecasting.parameters import FRAME_ITEMS, SOLD_OUT_DAYS
from invcore.replay.scenario import Scenario

_STARTING_DAYS = 28
"""Exponential smoothing starts from the mean and the variance of this many of the first days."""
_LEVEL_SMOOTHING = 0.04
"""The smoothing constant α of the level."""
_VARIANCE_SMOOTHING = 0.02
"""The smoothing constant of the squared error."""
_LEAST_LEVEL = 0.001
"""Keeps the level positive, since the rules divide by it."""


class RollingForecast(Protocol):
    """A forecast whose origin moves forward one day at a time."""

    def observe(self, sales: Floats, sold_out: Bools) -> None:
        """Takes in the next day's sales, and which items ended that day without stock."""

    def forecast(self, days: int, unit_cost: Floats) -> Forecast:
        """Forecasts the `days` days after the last one observed."""


class LearnedForecast(SamplingFrame):
    """The daily run's forecast. It holds no demand but what it is shown, so it cannot see ahead.

    It is also its forecaster's sampling frame, whose history is the simulated one.
    """

    def __init__(self, scenario: Scenario) -> None:
        items, days = scenario.demand.shape
        self._rules, self._category, self._prices = scenario.rules, scenario.category, scenario.prices
        self._training_costs, self._events = scenario.training_costs, scenario.events
        # The first training day may come before the replay's first day. As in the daily run, the days before
        # the records begin have no sales.
        self._recorded_days = scenario.past_sales.shape[1]
        self._past_days = max(self._recorded_days, HISTORY_DAYS + RETRAIN_DAYS)
        past = scenario.past_sales.astype(np.float32)
        self._sales = np.pad(past, ((0, 0), (self._past_days - past.shape[1], days)))
        self._sold_out = np.zeros((items, days), np.bool_)
        self._frame = np.arange(min(items, FRAME_ITEMS)) if scenario.frame is None else scenario.frame
        self._unit_cost: Floats = np.zeros(items)
        self._today = -1
        self._forecaster = Forecaster()

    def observe(self, sales: Floats, sold_out: Bools) -> None:
        self._today += 1
        self._sales[:, self._past_days + self._today] = sales
        self._sold_out[:, self._today] = sold_out

    def forecast(self, days: int, unit_cost: Floats) -> Forecast:
        self._unit_cost = unit_cost
        today = self._rules.today + timedelta(self._today)
        model = self._forecaster.model(self, today)
        return predict(model, self._history(today, RECENT_DAYS, unit_cost), days)

    def recent_history(self, today: date) -> History:
        return self._history(today, RECENT_DAYS, self._unit_cost).take(self._frame)

    def training_history(self, trained_on: date) -> History:
        unit_cost = self._training_costs.get(trained_on, self._unit_cost)
        return self._history(trained_on, HISTORY_DAYS, unit_cost).take(self._frame)

    def _history(self, last: date, least_days: int, unit_cost: Floats) -> History:
        """All items' days up to `last`, as they were known then."""
        day = (last - self._rules.today).days
        end, days = (
            self._past_days + day + 1,
            min(max(self._recorded_days + day + 1, least_days), SEASON_DAYS),
        )
        sold_out = self._sold_out[:, : max(day + 1, 0)][:, -SOLD_OUT_DAYS:]
        return History(
            today=last,
            sales=self._sales[:, end - days : end],
            sold_out=sold_out,
            category=self._category,
            unit_cost=unit_cost,
            closed_weekdays=self._rules.closed_weekdays,
            holidays=self._rules.holidays,
            prices=None if self._prices is None else self._prices.known_on(day, days),
            events=None if self._events is None else self._events.known_on(day),
            days_stocked=days_stocked(~sold_out),
        )


@dataclass(frozen=True)
class NormalForecast(Forecast):
    """A forecast in which the days' demands are independent and normally distributed."""

    variance: Floats
    """The variance of one day's demand."""

    def take(self, rows: Ints | Bools | slice) -> "NormalForecast":
        return NormalForecast(self.mean[rows], self.spread[rows], self.variance[rows])

    def quantiles(self, days: ArrayLike, levels: ArrayLike) -> Floats:
        z = [NormalDist().inv_cdf(level) for level in np.asarray(levels, dtype=float)]
        quantiles: Floats = self.total(days)[:, None] + np.sqrt(self.variance * np.asarray(days))[:, None] * z
        return quantiles


class ExponentialSmoothing:
    """Simple exponential smoothing of each item's level and of its squared error.

    The method is that of Brown (1959), "Statistical forecasting for inventory control". The level is
    multiplied by weekday factors that all items share, which are fixed from the sales before `first_day`.
    """

    def __init__(self, past_sales: Floats, first_day: date) -> None:
        sales = np.maximum(past_sales[:, -HISTORY_DAYS:], 0).astype(np.float64)
        weekday = (first_day.weekday() + np.arange(-sales.shape[1], 0)) % 7
        self._weekday_factors = np.ones(7)
        if len(weekday) >= 7 and sales.any():
            mean = np.bincount(weekday, sales.sum(axis=0)) / np.bincount(weekday)
            self._weekday_factors = mean / mean.mean()
        self._next_weekday = int(weekday[0])
        self._level = sales[:, :_STARTING_DAYS].mean(axis=1)
        self._variance = sales[:, :_STARTING_DAYS].var(axis=1)
        for sold in sales.T:
            self.observe(sold, np.zeros(len(sold), np.bool_))

    def observe(self, sales: Floats, sold_out: Bools) -> None:
        error = sales - self._level * self._weekday_factors[self._next_weekday]
        # The sales of a day that sold out are only a lower bound, so they may raise the level but not cut it.
        counts = ~sold_out | (error > 0)
        self._level = np.maximum(self._level + _LEVEL_SMOOTHING * error * counts, _LEAST_LEVEL)
        self._variance += _VARIANCE_SMOOTHING * (error**2 - self._variance) * counts
        self._next_weekday = (self._next_weekday + 1) % 7

    def forecast(self, days: int, unit_cost: Floats) -> Forecast:
        factors = self._weekday_factors[(self._next_weekday + np.arange(days)) % 7]
        point = Forecast.certain(np.outer(self._level, factors))
        return NormalForecast(point.mean, point.spread, self._variance.copy())
