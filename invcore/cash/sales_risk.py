"""How far the whole site's sales may be from their forecast.

Items' demands move together, with the weather, the calendar and the trade. Adding up their variances would
miss that, so the error is measured on the site's own daily totals.
"""

from statistics import NormalDist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from invcore.arrays import Floats
from invcore.cash.account import Account
from invcore.forecasting.distribution import ORDINARY_ITEMS

HISTORY_DAYS = 420
_WEEK = 7
_LEVEL_WEEKS = 4
_LONGEST_WINDOW = 28
"""Beyond this the error is taken to grow in proportion, as that of a wrong level does."""
_LEAST_ORIGINS = 14
_UNKNOWN_DAILY_ERROR = 0.3
"""For a site with too little history: the standard deviation of a day's sales, as a share of their mean."""


def doubtful_receipts(account: Account, expected: Floats) -> Floats:
    """For each day, how much of the receipts up to it cannot be counted on.

    The day's own receipts never can: a payment may leave before they come, and any one day may be lost to a
    closure that the history does not show. `expected` is the forecast of sales by day.
    """
    until_the_day_before = np.append(0.0, sales_deviation(account.past_sales, expected)[:-1])
    return account.collected(expected + NormalDist().inv_cdf(account.confidence) * until_the_day_before)


def sales_deviation(past_sales: Floats, expected: Floats) -> Floats:
    """The standard deviation of the sales from tomorrow up to each day. `expected` is by day, from today.

    It is the root mean square error, over all past origins, of forecasting each weekday by its mean of the
    four weeks before. Days count by what they are expected to sell, so a closed day adds nothing.
    """
    total = expected.cumsum()
    level = total[-1] / max(len(expected) - 1, 1)
    if level <= 0:
        return np.zeros(len(expected))
    days, variance = total / level, _relative_variances(past_sales[-HISTORY_DAYS:])
    longest = len(variance) - 1
    beyond = np.maximum(days / longest, 1)
    deviation: Floats = level * beyond * np.sqrt(np.interp(days, np.arange(longest + 1), variance))
    return deviation


def _relative_variances(sales: Floats) -> Floats:
    """For windows of 0, 1, 2 ... days: the mean squared error of the total, in days of sales."""
    sales, before = np.trim_zeros(sales, "f"), _LEVEL_WEEKS * _WEEK
    longest = min((len(sales) - before - _LEAST_ORIGINS) // 2, _LONGEST_WINDOW)
    if longest >= 1:
        windows = sliding_window_view(sales, before + longest)
        weekdays = windows[:, :before].reshape(-1, _LEVEL_WEEKS, _WEEK).mean(axis=1)
        errors = (windows[:, before:] - weekdays[:, np.arange(longest) % _WEEK]).cumsum(axis=1)
        if scale := (weekdays.mean(axis=1) ** 2).sum():
            return np.append(0.0, (errors**2).sum(axis=0) / scale)
    days = np.arange(_LONGEST_WINDOW + 1)
    unknown: Floats = _UNKNOWN_DAILY_ERROR**2 * days + ORDINARY_ITEMS.by_window[0, 1, 0] * days**2
    return unknown
