"""What the items have in common today: the calendar, the price response and each category's course."""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting import calendar
from invcore.forecasting.cleaning import clean
from invcore.forecasting.history import History
from invcore.forecasting.prices import elasticity, log_prices


@dataclass(frozen=True)
class Site:
    """Daily arrays end today. Arrays by group have a column per category and a last one for the whole site."""

    is_open: Bools
    keeps_calendar: Bools
    """Whether sales stop on declared closed days; some sites only stop ordering."""
    elasticity: Floats
    pattern: Floats
    """Factors by weekday and group."""
    orders: Floats
    """Sales by day and group, in units of each item's usual sale."""
    exposure: Floats
    """By day and group, the share of an average day's orders that calendar and stock allowed."""

    def group(self, category: Ints) -> Ints:
        """Each item's column. An unknown category takes the site's."""
        whole = self.pattern.shape[1] - 1
        return np.where((category >= 0) & (category < whole), category, whole)


def survey(history: History, days: int) -> Site:
    """Pool the last `days` days of a sample of items."""
    demand, seen = clean(history, days)
    past = np.arange(1 - len(demand), 1)
    weekday = calendar.weekdays(history, past)
    is_open = calendar.open_days(demand, seen, weekday)
    sold = demand.sum(axis=0, dtype=np.float64)
    per_unit = sold / np.maximum(np.square(demand).sum(axis=0, dtype=np.float64), calendar.TINY)
    orders = _by_group(demand * per_unit.astype(np.float32), history.category)

    shut = calendar.declared_shut(history, past)
    traded = np.maximum.accumulate(orders[:, -1] > 0)
    keeps_calendar = (
        orders[shut, -1].sum() * traded.sum() <= 0.25 * orders[:, -1].sum() * (shut & traded).sum()
    )
    is_open &= ~(shut & keeps_calendar)

    weight = (sold * per_unit / np.maximum(seen.sum(axis=0), 1)).astype(np.float32)
    stocked = _by_group(seen * weight, history.category)
    stocked /= np.maximum(_by_group(weight[None], history.category), calendar.TINY)
    whole = calendar.site_pattern(orders[:, -1] * is_open, stocked[:, -1] * is_open, weekday)
    if keeps_calendar and len(set(history.closed_weekdays)) < 7:
        whole[list(history.closed_weekdays)] = 0
        whole /= max(whole.mean(), calendar.TINY)
    prior = np.repeat(whole[:, None], orders.shape[1], axis=1)
    pattern = calendar.weekday_pattern(orders * is_open[:, None], stocked * is_open[:, None], weekday, prior)
    pattern[:, -1] = whole
    # Where customers only come on another day, a holiday takes nothing from the week's demand.
    holiday = traded & ~is_open & ~shut
    if calendar.makes_up(orders[:, -1], stocked[:, -1] * whole[weekday], holiday):
        is_open |= holiday
    stocked *= is_open[:, None]

    slope = 0.0
    if history.prices is not None:
        log_price = log_prices(history.prices, demand.shape[1], 1 - len(demand), 0)
        slope = elasticity(demand, seen * (is_open * whole[weekday])[:, None], log_price)
    return Site(
        is_open, np.array(keeps_calendar), np.array(slope), pattern, orders, stocked * pattern[weekday]
    )


def _by_group(values: Floats, category: Ints) -> Floats:
    groups = int(category.max(initial=-1)) + 2
    column = np.where(category < 0, groups - 1, category)
    sums = np.stack([np.bincount(column, day, minlength=groups) for day in values]).astype(np.float64)
    sums[:, -1] = sums.sum(axis=1)
    return sums
