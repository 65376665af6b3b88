"""The daily run's forecast, fed with the sales of the simulated warehouse."""

from datetime import timedelta

import numpy as np

from invcore.arrays import Bools, Floats
from invcore.forecasting import RETRAIN_DAYS, SAMPLE_ITEMS, Forecast, History, Model, fit, predict
from invcore.replay.scenario import Scenario


class Forecaster:
    """Holds no demand but what it is shown, so it cannot see ahead."""

    def __init__(self, scenario: Scenario) -> None:
        items, days = scenario.demand.shape
        self._rules, self._category, self._prices = scenario.rules, scenario.category, scenario.prices
        self._past_days = scenario.past_sales.shape[1]
        self._sales = np.pad(scenario.past_sales.astype(np.float32), ((0, 0), (0, days)))
        self._sold_out = np.zeros((items, days), np.bool_)
        self._sample = np.linspace(0, items - 1, min(items, SAMPLE_ITEMS)).astype(np.int64)
        self._today = -1
        self._trained: Model | None = None

    def observe(self, sales: Floats, sold_out: Bools) -> None:
        """Learn from the next day."""
        self._today += 1
        self._sales[:, self._past_days + self._today] = sales
        self._sold_out[:, self._today] = sold_out

    def forecast(self, days: int, unit_cost: Floats) -> Forecast:
        """The days after the last one observed."""
        history = History(
            today=self._rules.today + timedelta(self._today),
            sales=self._sales[:, : self._past_days + self._today + 1],
            sold_out=self._sold_out[:, : self._today + 1],
            category=self._category,
            unit_cost=unit_cost,
            closed_weekdays=self._rules.closed_weekdays,
            holidays=self._rules.holidays,
            prices=None if self._prices is None else self._prices.known_on(self._today),
        )
        sample = history if len(self._sample) == len(unit_cost) else history.take(self._sample)
        if self._today % RETRAIN_DAYS == 0:
            self._trained = fit(sample)
        return predict(fit(sample, self._trained), history, days)
