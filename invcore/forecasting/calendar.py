"""Which days the site is open, and how a week's demand divides among them.

Arrays here have a row per day (the last is today) or per weekday (Monday first), and a column per item.
"""

from datetime import date

import numpy as np
from dateutil.easter import easter

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting.history import History
from invcore.forecasting.loops import carry_forward
from invcore.forecasting.parameters import CALENDAR, WEEK

LEAST_DIVISOR = 1e-12
"""Keeps a division finite where nothing was sold or observed."""


def weekdays(history: History, days: Ints) -> Ints:
    """The weekday of each day, today being day 0."""
    return (history.today.weekday() + days) % WEEK


def declared_closed(history: History, days: Ints) -> Bools:
    """Which days are closed according to the site's settings."""
    holidays = [(holiday - history.today).days for holiday in history.holidays]
    return np.isin(weekdays(history, days), history.closed_weekdays) | np.isin(days, holidays)


def yearly_keys(today: date, first: int, last: int) -> list[Ints]:
    """Ways in which a day recurs each year, as a number for each day from `first` to `last`; 0 if none.

    They are its date, its distance from Easter, and its weekday counted from the month's start and end.
    """
    days = np.datetime64(today) + np.arange(first, last + 1)
    months, years = days.astype("datetime64[M]"), days.astype("datetime64[Y]").astype(np.int64) + 1970
    month, day = months.astype(np.int64) % 12, (days - months).astype(np.int64)
    days_left = (months + 1 - days).astype(np.int64) - 1
    weekday = month * WEEK + (today.weekday() + np.arange(first, last + 1)) % WEEK
    easters = np.array([easter(year) for year in range(years[0], years[-1] + 1)], dtype="datetime64[D]")
    after_easter = (days - easters[years - years[0]]).astype(np.int64)
    earliest, latest = CALENDAR.easter_days
    return [
        1 + month * 31 + day,
        np.where((after_easter >= earliest) & (after_easter <= latest), 1 + after_easter - earliest, 0),
        1 + weekday * 5 + day // WEEK,
        np.where(days_left < WEEK, 1 + weekday, 0),
    ]


def since_first_sale(selling: Bools) -> Bools:
    """True on each item's days from its first sale on."""
    since = selling.copy()
    carry_forward(since)
    return since


def infer_open_days(selling: Bools, offered: Bools, weekday: Ints) -> Bools:
    """False before the site's first sale, and on days when almost nothing sold although much usually does."""
    items_sold = selling.sum(axis=1, dtype=np.int32)
    begun = np.maximum.accumulate(items_sold > 0)
    items_offered = offered.sum(axis=1, dtype=np.int32)
    expected = np.zeros(len(selling))
    for day in np.unique(weekday[begun]):
        alike = begun & (weekday == day)
        usual_share = np.median(items_sold[alike] / np.maximum(items_offered[alike], 1))
        expected[alike] = items_offered[alike] * usual_share
    informative = expected >= CALENDAR.significant_sales
    standstill = informative & (items_sold < CALENDAR.closed_share * expected)
    # Each day of ordinary trade starts a new spell, so a weekend does not split a closure in two.
    spell = np.cumsum(~standstill & informative)
    length = np.bincount(spell, items_sold <= CALENDAR.closed_share * expected)[spell]
    is_open: Bools = begun & ~(standstill & (length <= CALENDAR.longest_closure))
    return is_open


def demand_is_displaced(orders: Floats, exposure: Floats, closed: Bools) -> bool:
    """Whether the days around closures sell much of what the closed days would have sold."""

    def within(days: int) -> Bools:
        return np.convolve(closed, np.ones(2 * days + 1))[days:-days] > 0

    near = within(CALENDAR.displacement_days)
    reference = within(2 * CALENDAR.displacement_days + WEEK) & ~near
    usual_rate = orders[reference].sum() / max(exposure[reference].sum(), LEAST_DIVISOR)
    days_left = exposure[near].sum() - CALENDAR.displacement_loss * exposure[closed].sum()
    return bool(reference.any() and orders[near].sum() > usual_rate * days_left)


def weekday_factors(demand: Floats, exposure: Floats, weekday: Ints, prior: Floats) -> Floats:
    """Each column's factors by weekday, with mean 1: its own, shrunk towards `prior`.

    The weight of its own factors is max(0, 1 − threshold / χ²), where χ² measures how far they are from the
    prior. This has the form of the positive-part James–Stein estimator (James and Stein, 1961, "Estimation
    with quadratic loss"), with a higher threshold than theirs.
    """
    recent = slice(-CALENDAR.pattern_days, None)
    demand, exposure, weekday = demand[recent], exposure[recent], weekday[recent]

    def by_weekday(values: Floats) -> Floats:
        return np.stack([values[weekday == day].sum(axis=0) for day in range(WEEK)], dtype=np.float64)

    sold, days = by_weekday(demand), by_weekday(exposure)
    own_rates = sold / np.maximum(days, LEAST_DIVISOR)
    total = np.maximum(sold.sum(axis=0), LEAST_DIVISOR)
    rate = total / np.maximum((days * prior).sum(axis=0), LEAST_DIVISOR)
    residual = np.square(demand - own_rates.astype(np.float32)[weekday] * exposure).sum(axis=0)
    count = (exposure > 0).sum(axis=0, dtype=np.int16)
    freedom = count - (days > 0).sum(axis=0)
    order_size = np.square(demand).sum(axis=0) / total
    # Until weekdays have repeated there are no residuals, and each day's sales count as one customer order.
    dispersion = np.where(
        freedom >= CALENDAR.min_degrees_of_freedom,
        residual / total * count / np.maximum(freedom, 1),
        order_size,
    )
    expected = rate * prior * days
    # Pearson's statistic, with some of the observed count in the divisor in case the prior is nearly 0.
    pearson = (np.square(sold - expected) / np.maximum((sold + 3 * expected) / 4, LEAST_DIVISOR)).sum(axis=0)
    shrinkage = CALENDAR.pattern_threshold * dispersion / np.maximum(pearson, LEAST_DIVISOR)
    weight = np.maximum(1 - shrinkage, 0) * (days > 0)
    factors = prior + weight * (own_rates / rate - prior)
    factors[(sold == 0) & (expected > CALENDAR.significant_sales * np.maximum(order_size, 1e-6))] = 0
    return np.where(sold.any(axis=0), factors / np.maximum(factors.mean(axis=0), LEAST_DIVISOR), prior)


def site_weekday_factors(orders: Floats, exposure: Floats, weekday: Ints) -> Floats:
    """The whole site's factors by weekday, from its number of customer orders on each day."""
    flat = np.ones((WEEK, 1))
    factors = weekday_factors(orders[:, None], exposure[:, None], weekday, flat)[:, 0]
    recent = slice(-CALENDAR.pattern_days, None)
    sold = np.bincount(weekday[recent], orders[recent], minlength=WEEK)
    days = np.bincount(weekday[recent], exposure[recent], minlength=WEEK)
    factors[(sold == 0) & (days * sold.sum() > CALENDAR.significant_sales * days.sum())] = 0
    scaled: Floats = factors / factors.mean()
    return scaled
