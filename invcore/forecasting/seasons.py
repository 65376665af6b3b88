"""What comes back every year: single days of the site, a group's season, and an item's own.

A *group* is a category or the whole site. Arrays have a row per day, and a column per group or item.
"""

from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting.calendar import LEAST_DIVISOR, since_first_sale, yearly_keys
from invcore.forecasting.loops import yearly_correlation
from invcore.forecasting.parameters import (
    CALENDAR_YEAR,
    FOUR_WEEKS,
    PROFILE,
    RECURRING,
    SEASON,
    WEEK,
    YEAR,
)
from invcore.forecasting.sums import CumulativeSums, SpanTotals, moving_sums


def recurring_days(orders: Floats, exposure: Floats, today: date, days_ahead: int) -> Floats:
    """The site's factor for each past and coming day, from how that day stood out in other years.

    A day is compared with the median of the days around it. It may recur by its date, by its weekday within
    the month, or with Easter, and must have stood out alike in at least two years.
    """
    factors = np.ones(len(orders) + days_ahead)
    day = np.flatnonzero(exposure > RECURRING.least_exposure)
    if len(orders) <= YEAR or len(day) <= 2 * RECURRING.compared_days:
        return factors
    around = np.pad(orders[day] / exposure[day], RECURRING.compared_days, mode="reflect")
    usual = np.median(sliding_window_view(around, 2 * RECURRING.compared_days + 1), axis=1) * exposure[day]
    day, usual = day[usual >= RECURRING.least_orders], usual[usual >= RECURRING.least_orders]
    if not len(day):
        return factors
    # On the scale of square roots, a closed day is no further out than a day with four times the demand.
    deviation = np.sqrt(orders[day] / usual) - 1
    noise = np.square(RECURRING.deviation_per_median * np.median(np.abs(deviation))) + LEAST_DIVISOR
    found = np.zeros(len(factors))
    for key in yearly_keys(today, 1 - len(orders), days_ahead):
        residual, size = deviation - found[day], key.max() + 1
        count = np.bincount(key[day], minlength=size)
        mean = np.bincount(key[day], residual, size) / np.maximum(count, 1)
        scatter = np.bincount(key[day], np.square(residual - mean[key[day]]), size)
        variance = np.maximum(scatter / np.maximum(count - 1, 1), noise) / np.maximum(count, 1)
        weight = np.maximum(1 - np.square(RECURRING.threshold * variance / (mean**2 + LEAST_DIVISOR)), 0)
        found += (mean * weight * (count > 1))[key] * (key > 0)
    return np.square(np.maximum(1 + found, 0))


def seasonal_indices(orders: Floats, exposure: Floats, known: Ints, edges: Ints) -> Floats:
    """Each group's rate in coming spans over its present rate, as [spans, origins, groups].

    It is the mean, over earlier years, of the same spans against the four weeks before them. A category's is
    shrunk towards the site's, which is the last group.

    Args:
        orders: Customer orders.
        exposure: Their exposure.
        known: For each origin, the days that had passed.
        edges: Those of the spans, in days after the origin.
    """
    sums, group = (CumulativeSums(orders), CumulativeSums(exposure)), np.arange(orders.shape[1])
    offsets = np.append(-FOUR_WEEKS, edges)[:, None, None]
    log_ratio, precision, years = (np.zeros((len(edges) - 1, len(known), len(group))) for _ in range(3))

    def totals(at: Ints) -> SpanTotals:
        return SpanTotals(*(each.between(at, group) for each in sums))

    for back in range(1, len(orders) // YEAR + 1):
        # Whole weeks keep the weekdays, and rounding them keeps the date.
        start = known[:, None] - WEEK * round(back * CALENDAR_YEAR / WEEK)
        spans, later = totals(start + offsets), totals(start + YEAR + offsets[:2])[0]
        reference, ahead = spans[0], spans[1:]
        before = reference_rate(ahead, reference.rate(0, LEAST_DIVISOR), later.rate(0, LEAST_DIVISOR), edges)
        expected = before * ahead.exposure * (reference.exposure >= SEASON.min_reference_days)
        count = np.minimum(expected, reference.sold) + ahead.sold / 2 + 1
        weight = SEASON.older_year_weight ** (back - 1) * (expected > 0)
        own_precision = weight / (SEASON.count_noise / count + SEASON.year_noise)
        log_ratio += own_precision * np.log(np.clip((ahead.sold + 1) / (expected + 1), *SEASON.index_range))
        precision, years = precision + own_precision, years + weight
    log_ratio /= precision + LEAST_DIVISOR
    most = 1 - (1 - SEASON.group_max_weight) / np.maximum(years, 1)

    def shrunk(log_prior: Floats | float) -> Floats:
        # A small swing may belong to one year alone, while a large one on many orders will come again.
        signal = (np.square(log_ratio - log_prior) + SEASON.signal_floor) * precision
        weight: Floats = most * signal / (signal + SEASON.noise_weight)
        return weight * log_ratio + (1 - weight) * log_prior

    log_site = shrunk(0)[..., -1:]
    log_index = np.concatenate([shrunk(log_site)[..., :-1], log_site], axis=-1)
    index: Floats = np.exp(log_index, dtype=np.float32)
    return index


def reference_rate(spans: SpanTotals, before: Floats, after: Floats, edges: Ints) -> Floats:
    """The rate against which each span of an earlier year counts as a season.

    It is the rate `before` that year. Far into the year, a rate between that and the rate `after` the year
    is more likely a trend, so only the part beyond both counts.
    """
    between = np.clip(spans.rate(before, LEAST_DIVISOR), np.minimum(before, after), np.maximum(before, after))
    return np.where((edges[1:] > SEASON.near_days).reshape(-1, *[1] * before.ndim), between, before)


def may_be_seasonal(sales: Floats) -> Bools:
    """A quick test on `History.sales` of whether an item's weeks rise and fall alike in successive years."""
    years = round(sales.shape[1] / CALENDAR_YEAR + PROFILE.least_year_share)
    if years < 2:
        return np.zeros(len(sales), np.bool_)
    starts = _year_ends(sales.shape[1], years)[:, None] + np.arange(-YEAR, 0, WEEK)
    correlation = np.zeros(len(sales))
    yearly_correlation(
        np.ascontiguousarray(sales, np.float32), starts, WEEK, np.zeros(starts.shape), correlation
    )
    return correlation > PROFILE.screening_correlation


def _year_ends(days: int, years: int) -> Ints:
    """The day after each year, the earliest first. The last year ends with the `days`."""
    ends: Ints = days - np.round(np.arange(years)[::-1] * CALENDAR_YEAR).astype(np.int64)
    return ends


def seasonal_profiles(demand: Floats, exposure: Floats) -> tuple[Floats, Floats, Floats]:
    """Each item's own factor by day of the year, the weight that it has earned, and its relative variance.

    The factors have a row per day of the 365 from tomorrow, and a mean of 1. A profile earns weight by
    cross-validation: each year is predicted from the others. Without weight, its factors are all 1.
    """
    days, items = demand.shape
    length = int(CALENDAR_YEAR)
    day = _year_ends(days, int(np.ceil(days / CALENDAR_YEAR))) + np.arange(-length, 0)[:, None]
    # These have the axes (day of the year, year, item).
    sold, seen = (values[np.maximum(day, 0)] * (day >= 0)[..., None] for values in (demand, exposure))
    off_season = _off_season(sold.sum(axis=1) > 0)[:, None]

    def smoothed(values: Floats, reach: int) -> Floats:
        return moving_sums(values.reshape(length, -1), reach).reshape(values.shape)

    def total(values: Floats) -> Floats:
        return CumulativeSums(values.reshape(length, -1)).running[-1:].reshape(values.shape[1:])

    # Goods that are out of season are often out of stock too, which is no sign that they would sell.
    launched = since_first_sale(demand > 0)[np.maximum(day, 0)] & (day >= 0)[..., None]
    seen = np.where(off_season & launched & (launched.sum(axis=1, keepdims=True) > 1), 1, seen)

    # A steady rise or fall looks alike in every year, and must not be taken for a season.
    both = (seen[:, 1:] > 0) & (seen[:, :-1] > 0)
    later, earlier = (total(part * both).sum(axis=0) + 1 for part in (sold[:, 1:], sold[:, :-1]))
    growth = np.clip(later / earlier, 1 / PROFILE.most_growth, PROFILE.most_growth)
    seen = seen * growth ** ((day - days) / CALENDAR_YEAR).astype(np.float32)[..., None]

    # Each year has a level of its own. A year that is only partly seen needs the profile to tell its level.
    profile, in_season = np.ones((length, 1, items), np.float32), seen * ~off_season
    for _ in range(2):
        level = total(sold) / (total(in_season * profile) + LEAST_DIVISOR)
        plain = in_season * level
        profile = _ratio(*(smoothed(each.sum(axis=1, keepdims=True), 2 * WEEK) for each in (sold, plain)))

    weekly_sold, weekly_seen = smoothed(sold, WEEK // 2), smoothed(seen, WEEK // 2)
    best_profile, best_error = profile[:, 0], np.full(items, np.inf, np.float32)
    for reach in PROFILE.reaches:
        near_sold, near_plain = smoothed(sold, reach), smoothed(plain, reach)
        all_sold, all_plain = (each.sum(axis=1, keepdims=True) for each in (near_sold, near_plain))
        others_seen = (weekly_seen * (level > 0)).sum(axis=1, keepdims=True) - weekly_seen * (level > 0)
        judged = (others_seen > 1) * (level > 0) * np.float32(1)
        predicted = smoothed(plain * _ratio(all_sold - near_sold, all_plain - near_plain), WEEK // 2)
        flat = weekly_seen * total(weekly_sold * judged) / (total(weekly_seen * judged) + LEAST_DIVISOR)
        error, flat_error = (
            total(judged * np.square(np.sqrt(weekly_sold) - np.sqrt(np.maximum(each, 0)))).sum(axis=0)
            for each in (predicted, flat)
        )
        error = error / (flat_error + LEAST_DIVISOR)
        # Where no year had stock on a day, the profile there is that of the item's whole season.
        own = np.where(all_plain > 0, _ratio(all_sold, all_plain), 1) * ~off_season
        if reach == WEEK // 2:
            own = _sharpened(own, sold.sum(axis=1, keepdims=True), plain.sum(axis=1, keepdims=True))
        best_profile = np.where(error < best_error, own[:, 0], best_profile)
        best_error = np.minimum(error, best_error)

    sale_days = np.sort(total((sold > 0) * judged), axis=0)[-2]
    weight = np.interp(best_error, PROFILE.error_range, (1, 0)) * (sale_days >= PROFILE.least_sale_days)
    # An item that is selling where its earlier years were out of season has left its pattern.
    latest = slice(-PROFILE.unseasonable_days, None)
    unseasonable = (sold[latest, -1] > 0) & _off_season(sold[:, :-1].sum(axis=1) > 0)[latest]
    weight *= unseasonable.sum(axis=0) < PROFILE.unseasonable_sales
    shape = best_profile * length / (total(best_profile) + LEAST_DIVISOR)
    variance = weight * PROFILE.variance * np.minimum(best_error / PROFILE.error_range[0], 1)
    return (
        (1 + weight * (shape - 1)).astype(np.float32),
        weight.astype(np.float32),
        variance.astype(np.float32),
    )


def _ratio(sold: Floats, plain: Floats) -> Floats:
    return np.maximum(sold, 0) / np.maximum(plain, PROFILE.least_units)


def _sharpened(weekly_mean: Floats, sold: Floats, plain: Floats) -> Floats:
    """For items that sell nearly every day, the week's median in place of its mean, since it keeps edges."""
    regular = np.flatnonzero((sold > 0).sum(axis=0)[0] > PROFILE.regular_share * (plain > 0).sum(axis=0)[0])
    daily = np.where(plain > 0, _ratio(sold, plain), weekly_mean)[..., regular]
    around = np.pad(daily, ((WEEK // 2, WEEK // 2), (0, 0), (0, 0)), mode="wrap")
    sharp = weekly_mean.copy()
    sharp[..., regular] = np.sort(sliding_window_view(around, WEEK, axis=0))[..., WEEK // 2]
    return sharp


def _off_season(selling: Bools) -> Bools:
    """The days of the year that lie in a long run of days without a sale."""
    reach = PROFILE.off_season_days // 2
    return moving_sums(moving_sums(selling, reach) == 0, reach) > 0
