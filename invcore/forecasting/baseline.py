"""A forecast that needs no training: the recent level, last year's season and the chance of obsolescence.

Each estimate is shrunk towards a broader one, and the more so the noisier it is. The variance of a total with
mean m is modelled as dispersion × m + level variance × m². The first term is the scatter of customer orders
around a known rate, and the second is the error in the rate itself.
"""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Bools, Floats
from invcore.forecasting.features import LagFeatures, weekly_span
from invcore.forecasting.parameters import (
    FOUR_WEEKS,
    LEVEL,
    OBSOLESCENCE,
    QUARTER,
    SEASON,
    VARIANCE,
    WEEK,
    YEAR,
)
from invcore.forecasting.seasons import reference_rate

TINY = 1e-9
"""Keeps a division or a logarithm finite where nothing was sold."""
_LEAST_PRIOR_DAYS = 1e-3
"""Makes a span without any exposure take its prior rate."""


@dataclass(frozen=True)
class BaselineForecast:
    """Arrays have a column per origin, and those by span have a row per span to forecast."""

    rate: Floats
    """Demand on an average day, by span."""
    season_share: Floats
    """The part of that which is due to the season, by span. It is negative in a low season."""
    level: Floats
    """The present rate, given that the item is not obsolete."""
    order_size: Floats
    """The units of a day with sales, averaged with the units as weights."""
    dispersion: Floats
    """The variance-to-mean ratio of demand."""
    level_variance: Floats
    """The squared relative error of the level."""
    active_chance: Floats
    """The chance that the item is not obsolete."""
    seasonal_index: Floats
    """The category's, by span."""
    stopped: Bools
    """The spans in which no demand at all is expected."""


def baseline_forecast(lags: LagFeatures) -> BaselineForecast:
    order_size, dispersion, level_variance = _variance_components(lags)
    level = _level(lags, dispersion)
    active_chance, stopped = _obsolescence(lags)

    index, span = lags.seasonal_index, weekly_span(lags.edges)
    active_share = np.maximum(active_chance, OBSOLESCENCE.lowest_active_share) * ~stopped
    present_rate = level * active_share * lags.site_shift
    own_change, season_starts = _item_season(lags, present_rate, dispersion, index)
    rate = np.maximum(present_rate * index + own_change, SEASON.lowest_share * present_rate)

    days_observed = np.minimum(lags.latest(YEAR).exposure + 1, QUARTER)
    sampling_variance = dispersion / (level * days_observed + dispersion + TINY)
    return BaselineForecast(
        rate=rate[span],
        season_share=(1 - (present_rate + TINY) / (rate + TINY))[span],
        level=level,
        order_size=order_size,
        dispersion=dispersion,
        level_variance=level_variance + sampling_variance + (1 - active_chance),
        active_chance=active_chance,
        seasonal_index=index[span],
        stopped=(stopped & ~season_starts)[span],
    )


def _level(lags: LagFeatures, dispersion: Floats) -> Floats:
    """Starts from the year's mean, and moves it towards the mean of ever shorter windows.

    Each step is a credibility estimate (Bühlmann, 1967, "Experience rating and credibility"): the level so
    far counts as (variance of a day's demand) / (variance of the window's true rate) days. Unlike Bühlmann's,
    the windows overlap, and the second variance is a constant that is widened after an evident shift.
    """
    level = lags.latest(YEAR).rate(0, TINY)
    for days, relative_variance in LEVEL.windows:
        if lags.totals and days < lags.totals.period_days:
            break
        window = lags.latest(days)
        per_day = dispersion / (window.exposure + TINY)
        noise = per_day * (LEVEL.shift_threshold * level + LEVEL.shift_orders**2 * per_day)
        shift = np.square(window.rate(level, TINY) - level) - noise
        rate_variance = relative_variance * level**2 + LEVEL.shift_weight * np.maximum(shift, 0)
        credibility_days = dispersion * level / (rate_variance + TINY**2)
        intermittency_days = days * dispersion / (dispersion + LEVEL.regularity_weight * level + TINY)
        level = window.rate(level, credibility_days + intermittency_days + _LEAST_PRIOR_DAYS)

    is_new = lags.age < LEVEL.new_item_days
    prior_weight = is_new / (lags.sale_days.sum(axis=0) + LEVEL.new_item_offset) ** 2
    prior_ratio = np.clip(lags.launch_rate / (level + TINY), *LEVEL.new_item_ratio)
    shrunk: Floats = level * prior_ratio**prior_weight
    return shrunk


def _variance_components(lags: LagFeatures) -> tuple[Floats, Floats, Floats]:
    """The order size, the dispersion, and the level variance that comes from the rate's own movement."""
    year, quarter = lags.latest(YEAR), lags.latest(QUARTER)
    sold = quarter.sold + VARIANCE.year_weight * year.sold + TINY
    squares = lags.squared_demand[:2].sum(axis=0) + VARIANCE.year_weight * lags.squared_demand.sum(axis=0)
    order_size = squares / sold
    rate = sold / (quarter.exposure + VARIANCE.year_weight * year.exposure + TINY)
    # A few days say little about the variance, so a young item counts each day's sales as one order.
    between_days = np.maximum(order_size - rate * lags.mean_square_factor, 0) + order_size / (
        year.exposure + 1
    )

    weeks = lags.weeks()
    differences, if_poisson = weeks.successive_differences(TINY)
    prior_weight = VARIANCE.daily_prior_days * rate + order_size + TINY
    dispersion = (differences + prior_weight * between_days) / (if_poisson + prior_weight)
    short_history = 1 / (year.exposure + VARIANCE.level_prior_days)
    if lags.totals:
        return order_size, lags.totals.dispersion, lags.totals.level_variance + short_history

    # Where the weeks vary around their mean by more than the dispersion explains, the rate itself has moved.
    expected = quarter.rate(0, TINY) * weeks.exposure
    explained = dispersion * quarter.sold
    excess = np.square(weeks.sold - expected).sum(axis=0) - explained
    movement = np.maximum(excess, 0) / (np.square(expected).sum(axis=0) + explained + TINY)
    common = np.minimum(dispersion / (WEEK * rate + TINY), VARIANCE.common_level_variance)
    floor = common + short_history
    return order_size, dispersion, VARIANCE.weekly_excess_weight * np.minimum(movement, 1) + floor


def _obsolescence(lags: LagFeatures) -> tuple[Floats, Bools]:
    """The chance that an item is still active, and whether it has stopped selling beyond doubt.

    Both follow from the number of days with sales that were to be expected since its last sale.
    """
    sale_days, idle = lags.sale_days.sum(axis=0), lags.exposure_since_sale
    days_before = lags.latest(YEAR).exposure - idle + OBSOLESCENCE.prior_days
    missed_sales = idle * sale_days / np.maximum(days_before, OBSOLESCENCE.prior_days)
    evidence = np.minimum(OBSOLESCENCE.missed_sale_weight * missed_sales, OBSOLESCENCE.max_log_odds)
    stopped = (
        ((idle >= OBSOLESCENCE.stopped_days) & (missed_sales >= OBSOLESCENCE.stopped_missed_sales))
        | (idle >= OBSOLESCENCE.always_stopped_days)
        | (sale_days == 0)
    )
    return 1 / (1 + OBSOLESCENCE.prior_odds * np.expm1(evidence)), stopped


def _item_season(
    lags: LagFeatures, present_rate: Floats, dispersion: Floats, category_index: Floats
) -> tuple[Floats, Bools]:
    """What the item's own last year adds to the rate beyond its category's, and where its season starts."""
    last_year, reference = lags.last_year[2:], lags.reference()
    has_reference = reference.exposure >= SEASON.min_reference_days
    # An item that was launched after this day last year must not have its launch taken for a season.
    rate_before = np.where(reference.sold > 0, reference.rate(0, TINY), present_rate)
    rate_after = last_year.rate(rate_before, _LEAST_PRIOR_DAYS)
    lately = lags.latest(FOUR_WEEKS).rate(rate_before, _LEAST_PRIOR_DAYS)
    rate_before = reference_rate(last_year, rate_before, lately, lags.edges[lags.edges % WEEK == 0])
    change = rate_after - rate_before * category_index
    change = change * has_reference * ((reference.sold > 0) | (rate_after > rate_before))

    inverse_days = 1 / (last_year.exposure + TINY) + 1 / (reference.exposure + TINY)
    noise = dispersion * np.maximum(rate_after, rate_before) * inverse_days
    weight = SEASON.item_max_weight * np.maximum(1 - SEASON.item_threshold * noise / (change**2 + TINY), 0)
    prior = SEASON.item_growth_prior * np.maximum(change, 0) + TINY
    growth = np.minimum((present_rate + prior) / (rate_before + prior), SEASON.item_max_growth)
    return weight * change * growth, (rate_after > SEASON.restart_ratio * rate_before) & has_reference
