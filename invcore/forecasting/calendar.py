"""Which days the site is open, and how a week's demand divides among them.

Arrays here have a row per day (the last is today) or per weekday (Monday first), and a column per item.
"""

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting.history import History

PATTERN_DAYS = 182
LONGEST_CLOSURE = 28
"""A longer silence of the whole site is a loss of demand."""
SHORT_CLOSURE = 5
SURE_SALES = 8
"""Where this many sales were due and none came, chance is not the reason."""
TINY = 1e-12


def weekdays(history: History, days: Ints) -> Ints:
    """The weekday of each day, today being day 0."""
    return (history.today.weekday() + days) % 7


def declared_shut(history: History, days: Ints) -> Bools:
    """Which days the site's own calendar closes."""
    holidays = [(holiday - history.today).days for holiday in history.holidays]
    return np.isin(weekdays(history, days), history.closed_weekdays) | np.isin(days, holidays)


def launched(selling: Bools) -> Bools:
    """Each item's days from its first sale on."""
    since: Bools = np.arange(len(selling), dtype=np.int16)[:, None] >= selling.argmax(axis=0).astype(np.int16)
    return since & selling.any(axis=0)


def open_days(selling: Bools, offered: Bools, weekday: Ints) -> Bools:
    """False before the site's first sale, and on days when it stood still although it usually sells."""
    sellers = selling.sum(axis=1, dtype=np.int32)
    begun = np.maximum.accumulate(sellers > 0)
    on_sale = offered.sum(axis=1, dtype=np.int32)
    due = np.zeros(len(selling))
    for day in np.unique(weekday[begun]):
        alike = begun & (weekday == day)
        due[alike] = on_sale[alike] * np.median(sellers[alike] / np.maximum(on_sale[alike], 1))
    still = (due >= SURE_SALES) & (sellers < 0.1 * due)
    spell = np.cumsum(~still & (due >= SURE_SALES))
    length = np.bincount(spell, sellers <= 0.1 * due)[spell]
    is_open: Bools = begun & ~(still & (length <= LONGEST_CLOSURE))
    return is_open


def makes_up(orders: Floats, exposure: Floats, closed: Bools) -> bool:
    """Whether the days around closures sell much of what the closed days would have."""

    def within(days: int) -> Bools:
        return np.convolve(closed, np.ones(2 * days + 1))[days:-days] > 0

    near, far = within(SHORT_CLOSURE), within(2 * SHORT_CLOSURE + 7) & ~within(SHORT_CLOSURE)
    usual = orders[far].sum() / max(exposure[far].sum(), TINY)
    return bool(
        far.any() and orders[near].sum() > usual * (exposure[near].sum() - 0.6 * exposure[closed].sum())
    )


def weekday_pattern(demand: Floats, exposure: Floats, weekday: Ints, prior: Floats) -> Floats:
    """Each column's factors by weekday, with mean 1: `prior`, unless its own differ beyond chance."""
    demand, exposure, weekday = demand[-PATTERN_DAYS:], exposure[-PATTERN_DAYS:], weekday[-PATTERN_DAYS:]

    def by_weekday(values: Floats) -> Floats:
        return np.stack([values[weekday == day].sum(axis=0) for day in range(7)], dtype=np.float64)

    sold, days = by_weekday(demand), by_weekday(exposure)
    own = sold / np.maximum(days, TINY)
    total = np.maximum(sold.sum(axis=0), TINY)
    rate = total / np.maximum((days * prior).sum(axis=0), TINY)
    residual = np.square(demand - own.astype(np.float32)[weekday] * exposure).sum(axis=0)
    count = (exposure > 0).sum(axis=0, dtype=np.int16)
    freedom = count - (days > 0).sum(axis=0)
    size = np.square(demand).sum(axis=0) / total
    # Variance per unit sold. Until weekdays repeat, each day's sales count as one order.
    lump = np.where(freedom >= 5, residual / total * count / np.maximum(freedom, 1), size)
    due = rate * prior * days
    contrast = (np.square(sold - due) / np.maximum((sold + 3 * due) / 4, TINY)).sum(axis=0)
    trust = np.maximum(1 - 9 * lump / np.maximum(contrast, TINY), 0) * (days > 0)
    pattern = prior + trust * (own / rate - prior)
    pattern[(sold == 0) & (due > SURE_SALES * np.maximum(size, 1e-6))] = 0
    return np.where(sold.any(axis=0), pattern / np.maximum(pattern.mean(axis=0), TINY), prior)


def site_pattern(orders: Floats, exposure: Floats, weekday: Ints) -> Floats:
    """The whole site's factors by weekday, from its count of orders on each day."""
    flat = np.ones((7, 1))
    pattern = weekday_pattern(orders[:, None], exposure[:, None], weekday, flat)[:, 0]
    recent = slice(-PATTERN_DAYS, None)
    sold = np.bincount(weekday[recent], orders[recent], minlength=7)
    days = np.bincount(weekday[recent], exposure[recent], minlength=7)
    pattern[(sold == 0) & (days * sold.sum() > SURE_SALES * days.sum())] = 0
    scaled: Floats = pattern / pattern.mean()
    return scaled
