"""Running totals of items' demand, from which any window before any day is read in one step."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting import calendar
from invcore.forecasting.cleaning import clean
from invcore.forecasting.history import History
from invcore.forecasting.prices import log_prices
from invcore.forecasting.site import Site


class Totals:
    """Sums of a daily quantity, with a column per item. Row t covers the days before t."""

    def __init__(self, daily: Floats | Bools) -> None:
        self.running = np.empty((len(daily) + 1, daily.shape[1]), dtype=np.float32)
        self.running[0], self.running[1:] = 0, daily
        if daily.shape[1] < 256:
            self.running.cumsum(axis=0, out=self.running)
            return
        # The same sums, but faster on wide arrays, where `cumsum` walks down one column at a time.
        for before, row in pairwise(self.running):
            row += before

    def between(self, edges: ArrayLike, column: Ints) -> Floats:
        """The sums between neighbouring rows of `edges`, which may rise or fall."""
        rows = np.minimum(np.maximum(edges, 0), len(self.running) - 1)
        at = self.running.take(rows * self.running.shape[1] + column)
        sums: Floats = np.abs(at[1:] - at[:-1])
        return sums


@dataclass(frozen=True)
class Ledger:
    """Items' cleaned past. A day's exposure is the share of an average day's demand that it could see."""

    today: date
    demand: Totals
    squares: Totals
    exposure: Totals
    sale_days: Totals
    group_orders: Totals
    group_exposure: Totals
    selling: Bools
    group: Ints
    usual_rate: Floats
    unit_cost: Floats
    pattern: Floats
    opening: int
    """The site's first day."""
    ahead: Floats
    """Exposure of the days from tomorrow."""
    steady: Floats
    """The rate of an item that has never strayed from it; NaN for the others."""

    @property
    def days(self) -> int:
        """The number of days held."""
        return len(self.selling)


def open_ledger(site: Site, history: History, days_ahead: int) -> Ledger:
    """Clean and total the days of `history` that `site` covers."""
    demand, seen = clean(history, len(site.is_open))
    held, items = demand.shape
    days = np.arange(1 - held, days_ahead + 1)
    weekday = calendar.weekdays(history, days)
    selling = demand > 0
    exposure = ((seen & site.is_open[-held:, None]) | selling).astype(np.float32)
    is_open = ~(calendar.declared_shut(history, days[held:]) & site.keeps_calendar)
    ahead = np.repeat(is_open[:, None], items, axis=1).astype(np.float32)
    if history.prices is not None and site.elasticity:
        lift = np.exp(np.float32(site.elasticity) * log_prices(history.prices, items, 1 - held, days_ahead))
        exposure *= lift[:held]
        ahead *= lift[held:]

    group = site.group(history.category)
    launched = calendar.launched(selling)
    prior = np.ascontiguousarray(site.pattern[:, group])
    pattern = calendar.weekday_pattern(demand, exposure * launched, weekday[:held], prior).astype(np.float32)
    exposure *= pattern[weekday[:held]]
    ahead *= pattern[weekday[held:]]
    return Ledger(
        today=history.today,
        demand=Totals(demand),
        squares=Totals(np.square(demand)),
        exposure=Totals(exposure),
        sale_days=Totals(selling),
        group_orders=Totals(site.orders[-held:]),
        group_exposure=Totals(site.exposure[-held:]),
        selling=selling,
        group=group,
        usual_rate=site.usual_rate[group].astype(np.float32),
        unit_cost=np.nan_to_num(history.unit_cost, posinf=0).clip(1e-6).astype(np.float32),
        pattern=pattern,
        opening=int(site.is_open[-held:].argmax()),
        ahead=ahead,
        steady=_steady_rate(demand, exposure, launched),
    )


def _steady_rate(demand: Floats, exposure: Floats, launched: Bools) -> Floats:
    selling = demand > 0
    never_missed = ~(launched & ~selling & (exposure > 1e-3)).any(axis=0)
    items = np.flatnonzero(never_missed & (selling.sum(axis=0, dtype=np.int16) >= 7))
    sold = np.ascontiguousarray(demand[:, items].T, dtype=np.float64)
    days = np.ascontiguousarray((exposure[:, items] * launched[:, items]).T, dtype=np.float64)
    rate = sold.sum(axis=1) / np.maximum(days.sum(axis=1), calendar.TINY)
    steady = np.full(demand.shape[1], np.nan)
    steady[items] = np.where(np.abs(sold - rate[:, None] * days).max(axis=1) <= 1e-3 * rate, rate, np.nan)
    return steady
