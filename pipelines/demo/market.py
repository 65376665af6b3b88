"""What the generated wholesaler's customers ask for, day by day."""

from datetime import date

import numpy as np
import polars as pl

from invcore.arrays import Floats, Ints

# Pharmacies on duty order at weekends too, so every day is a working day.
_WEEKDAYS = np.array([1.35, 1.2, 1.15, 1.15, 1.25, 0.6, 0.3])
_DRIFT_MEMORY = 0.97
_WEEKLY_DRIFT = 0.04
_LAUNCH_DAYS = 14
_FADING_DAYS = 30


class Market:
    """Demand with a weekday pattern, seasons, a drifting level, launches and slow deaths."""

    def __init__(self, items: pl.DataFrame, rng: np.random.Generator) -> None:
        self._items = items
        self._rng = rng
        self._basket: Floats = items["basket"].to_numpy()
        self._drift = np.zeros(items.height)
        self.level: Floats = items["rate"].to_numpy()
        """Each item's expected demand on an average day of this week."""

    def demand(self, index: int, day: date) -> Ints:
        """Units asked for on the history's day number `index`. Call it for each day in turn."""
        if index % 7 == 0:
            self._start_week(index, day)
        customers: Ints = self._rng.poisson(self.level * _WEEKDAYS[day.weekday()] / self._basket)
        sold = np.flatnonzero(customers)
        beyond_one_each = self._rng.gamma(2 * customers[sold], (self._basket[sold] - 1) / 2)
        customers[sold] += self._rng.poisson(beyond_one_each)
        return customers

    def _start_week(self, index: int, day: date) -> None:
        self._drift = _DRIFT_MEMORY * self._drift + self._rng.normal(0, _WEEKLY_DRIFT, self._drift.size)
        year_angle = 2 * np.pi * (day.timetuple().tm_yday - pl.col("peak_day").fill_null(0)) / 365
        season = (pl.col("swing") * year_angle.cos()).exp()
        launch = ((index - pl.col("born")) / _LAUNCH_DAYS).clip(0, 1)
        fading = (-(index - pl.col("fades")).clip(0) / _FADING_DAYS).exp()
        level = self._items.select(pl.col("rate") * season * launch * fading).to_series().to_numpy()
        self.level = level * np.exp(self._drift)
