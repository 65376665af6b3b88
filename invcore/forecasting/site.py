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
    """Daily arrays end today. Arrays by group have a column per category, then one for the whole site."""

    is_open: Bools
    keeps_calendar: Bools
    """Whether sales stop on declared closed days; some sites only stop ordering."""
    elasticity: Floats
    pattern: Floats
    """Factors by weekday and group."""
    usual_rate: Floats
    """By group, the geometric mean of its items' daily demand."""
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
    selling = demand > 0
    launched = calendar.launched(selling)
    is_open = calendar.open_days(selling, seen & launched, weekday)
    sold = demand.sum(axis=0)
    per_unit = sold / np.maximum(np.square(demand).sum(axis=0), calendar.TINY)
    orders = _by_group(demand * per_unit.astype(np.float32), history.category)

    shut = calendar.declared_shut(history, past)
    traded = np.maximum.accumulate(orders[:, -1] > 0)
    keeps_calendar = (
        orders[shut, -1].sum() * traded.sum() <= 0.25 * orders[:, -1].sum() * (shut & traded).sum()
    )
    is_open &= ~(shut & keeps_calendar)

    weight = (sold * per_unit / np.maximum(seen.sum(axis=0, dtype=np.int16), 1)).astype(np.float32)
    stocked = _stocked_share(seen, weight, history.category)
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
        is_open=is_open,
        keeps_calendar=np.array(keeps_calendar),
        elasticity=np.array(slope),
        pattern=pattern,
        usual_rate=_usual_rate(sold, launched.sum(axis=0, dtype=np.int16), history.category),
        orders=orders,
        exposure=stocked * pattern[weekday],
    )


def _stocked_share(seen: Bools, weight: Floats, category: Ints) -> Floats:
    """By day and group, the weighted share of items whose demand could be seen."""
    total = _by_group(weight[None].astype(np.float64), category)
    day, item = np.divmod(np.flatnonzero(~seen), len(weight) or 1)
    groups = total.shape[1]
    cell = day * groups + np.where(category < 0, groups - 1, category)[item]
    hidden = np.bincount(cell, weight[item], minlength=len(seen) * groups).reshape(-1, groups)
    hidden[:, -1] = hidden.sum(axis=1)
    share: Floats = (total - hidden) / np.maximum(total, calendar.TINY)
    return np.where(share > 1e-6, share, 0)


def _usual_rate(sold: Floats, age: Ints, category: Ints) -> Floats:
    rate = np.where(sold > 0, sold / np.maximum(age, 1), 1)
    logs, count = _by_group(np.stack([np.log(rate), sold > 0]), category)
    usual: Floats = np.exp((logs + logs[-1] / max(count[-1], 1)) / (count + 1))
    return usual


def _by_group(values: Floats, category: Ints) -> Floats:
    groups = int(category.max(initial=-1)) + 2
    column = np.where(category < 0, groups - 1, category)
    order = np.argsort(column, kind="stable")
    present, first = np.unique(column[order], return_index=True)
    sums = np.zeros((len(values), groups))
    sums[:, present] = np.add.reduceat(values.take(order, axis=1), first, axis=1)
    sums[:, -1] = sums.sum(axis=1)
    return sums
