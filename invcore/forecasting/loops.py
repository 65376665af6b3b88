"""Passes over years of days that NumPy makes slowly. No item's sums depend on the other items."""

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.compiling import compiled

_TILE = 16
"""As many float32 values as a cache line holds."""


@compiled
def last_days(sales: Floats, by_day: Floats) -> None:
    """Fills `by_day` with the last columns of `sales`, transposed."""
    days, items = by_day.shape
    first = sales.shape[1] - days
    for start in range(0, items, _TILE):
        for day in range(days):
            for item in range(start, min(start + _TILE, items)):
                by_day[day, item] = sales[item, first + day]


@compiled
def accumulate(daily: Floats | Bools, running: Floats) -> None:
    """Fills each row of `running` but the first with the row before it plus a row of `daily`."""
    for day in range(len(daily)):
        before, added, after = running[day], daily[day], running[day + 1]
        for column in range(len(after)):
            after[column] = before[column] + added[column]


@compiled
def carry_forward(flags: Bools) -> None:
    """Keeps each column true from its first true row on."""
    for day in range(1, len(flags)):
        before, row = flags[day - 1], flags[day]
        for column in range(len(row)):
            row[column] |= before[column]


@compiled
def add_by_group(values: Floats, weight: Floats, group: Ints, sums: Floats) -> None:
    """Adds each column of `values`, times its weight, to its group's column of `sums`."""
    for day in range(len(values)):
        row, totals = values[day], sums[day]
        for item in range(len(row)):
            totals[group[item]] += row[item] * weight[item]


@compiled
def yearly_correlation(sales: Floats, starts: Ints, week: int, weekly: Floats, correlation: Floats) -> None:
    """Fills in how alike two successive years of each row are at most, by the roots of fortnights' sales.

    `starts` has the first day of each year's weeks, which is negative before the records begin. `weekly` has
    the same shape, and is room to work in.
    """
    years, weeks = starts.shape
    for item in range(len(sales)):
        row = sales[item]
        for year in range(years):
            before = 0.0
            for at in range(weeks):
                total, start = 0.0, starts[year, at]
                if start >= 0:
                    for day in range(start, start + week):
                        total += row[day]
                weekly[year, at], before = np.sqrt(max(total + before, 0.0)), total
        correlation[item] = 0.0
        for year in range(1, years):
            count = later = earlier = product = later_squares = earlier_squares = 0.0
            for at in range(1, weeks):
                if starts[year - 1, at - 1] >= 0:
                    one, other = weekly[year, at], weekly[year - 1, at]
                    count, later, earlier = count + 1, later + one, earlier + other
                    product += one * other
                    later_squares, earlier_squares = later_squares + one**2, earlier_squares + other**2
            if count == weeks - 1 or (count > 0 and year == years - 1):
                spread = max(later_squares - later**2 / count, 1e-6) * max(
                    earlier_squares - earlier**2 / count, 1e-6
                )
                correlation[item] = max(
                    correlation[item], (product - later * earlier / count) / np.sqrt(spread)
                )
