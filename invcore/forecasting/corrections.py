"""How the network corrects the baseline: what its inputs are, and what its outputs mean.

The inputs are relative to each item's level, so that one network serves items of every size. Each output is
an adjustment to the baseline, which stands as it is where the outputs are 0.
"""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Floats
from invcore.forecasting.baseline import TINY, BaselineForecast
from invcore.forecasting.distribution import OBSOLESCENCE_HORIZONS, OBSOLETE_AFTER_DAYS, WINDOWS
from invcore.forecasting.features import HORIZONS, LAGS, LAST_YEAR, STOCK_LAGS, LagFeatures
from invcore.forecasting.parameters import CORRECTION, FOUR_WEEKS, OBSOLESCENCE, QUARTER, SEASON, WEEK, YEAR
from invcore.forecasting.sums import SpanTotals

RATE_OUTPUTS = slice(0, len(HORIZONS) - 1)
"""The log of a factor on the rate, for each span of `HORIZONS`."""
DISPERSION_OUTPUTS = slice(RATE_OUTPUTS.stop, RATE_OUTPUTS.stop + len(WINDOWS))
"""The log of a factor on the dispersion, for each of `WINDOWS`."""
SKEW_OUTPUTS = slice(DISPERSION_OUTPUTS.stop, DISPERSION_OUTPUTS.stop + len(WINDOWS))
"""The argument of `to_skew`, for each of `WINDOWS`."""
OBSOLESCENCE_OUTPUTS = slice(SKEW_OUTPUTS.stop, SKEW_OUTPUTS.stop + len(OBSOLESCENCE_HORIZONS))
"""A term added to the log odds of obsolescence, for each of `OBSOLESCENCE_HORIZONS`."""
LIFT_OUTPUT = OBSOLESCENCE_OUTPUTS.stop
"""The log of a factor on the rate of the days of events."""
LEVEL_VARIANCE_OUTPUTS = slice(LIFT_OUTPUT + 1, LIFT_OUTPUT + 1 + len(WINDOWS))
"""The log of a factor on the level variance, for each of `WINDOWS`."""
OUTPUT_COUNT = LEVEL_VARIANCE_OUTPUTS.stop
INPUT_COUNT = 123
WINDOW_LAST_SPAN = np.searchsorted(HORIZONS, WINDOWS) - 1
"""For each of `WINDOWS`, the span of `HORIZONS` with which it ends."""

_INPUT_WINDOWS = (WEEK, 2 * WEEK, FOUR_WEEKS, 2 * FOUR_WEEKS, QUARTER, 2 * QUARTER, YEAR)
_EVENT_WINDOWS = (1, 3, WEEK, FOUR_WEEKS, QUARTER, YEAR)
_EVENT_INPUTS = 2 * len(WINDOWS) - 1 + 3 * len(_EVENT_WINDOWS)
_INPUT_SPANS = [2, 3, 5, 7]
"""The spans of `HORIZONS` whose baseline is an input: those that end 7, 14, 28 and 63 days ahead."""
_TYPICAL_SPAN = 6
"""The span, 28 to 42 days ahead, whose rate stands for the whole time over which obsolescence is judged."""


def network_inputs(lags: LagFeatures, baseline: BaselineForecast) -> Floats:
    """A row per origin. A stored network depends on the order of the columns."""
    order_size = baseline.order_size
    scale = baseline.level + order_size / YEAR + TINY

    def relative_rate(spans: SpanTotals) -> Floats:
        return spans.rate(baseline.level, CORRECTION.prior_days) / scale

    windows = [lags.latest(days) for days in _INPUT_WINDOWS]
    week, _, month, _, quarter, _, year = windows
    sold = np.stack([month.sold, quarter.sold, year.sold])
    exposure = np.stack([week.exposure, month.exposure, quarter.exposure, year.exposure])
    sale_days = lags.sale_days.cumsum(axis=0)
    squares = lags.squared_demand.cumsum(axis=0)
    weekly = relative_rate(lags.weeks())
    reference = lags.reference()
    has_last_year = reference.exposure >= SEASON.min_reference_days
    age_is_known = lags.age < lags.site_age - CORRECTION.unknown_age_days
    idle = lags.exposure_since_sale
    rows = [
        # The recent rates, the quartiles of the weeks, and the baseline itself.
        _log_ratio(relative_rate(lags.past)),
        *(_log_ratio(relative_rate(window)) for window in windows),
        _log_ratio(np.sort(weekly, axis=0)[::3]),
        _log_ratio(baseline.rate[_INPUT_SPANS] / scale),
        # The mean size of a sale, and the rhythm of the weeks.
        _log_ratio((sold + scale) / (sale_days[1:] + 1) / scale),
        *_autoregression(np.sqrt(weekly)),
        # The same time last year.
        has_last_year * _log_ratio(relative_rate(lags.last_year[: len(LAST_YEAR) - 1])),
        has_last_year * _log_ratio(relative_rate(reference)),
        has_last_year,
        has_last_year * (lags.age > YEAR),
        # How often the item sells, how the size of its orders has moved, and what kind of item it is.
        np.log((sale_days + CORRECTION.sale_days_offset) / (exposure + 1)),
        np.log((squares + order_size**2 + TINY) / ((sold + order_size) * order_size + TINY)),
        np.log(
            [
                scale,
                order_size + TINY,
                baseline.dispersion / scale + CORRECTION.dispersion_offset,
                baseline.level_variance + CORRECTION.level_variance_offset,
                lags.unit_cost,
            ]
        ),
        # Where it stands in its life.
        np.log1p([idle, idle * sale_days[2] / (quarter.exposure + 1)]),
        baseline.active_chance,
        np.log(lags.launch_rate / scale) * (lags.age < CORRECTION.young_item_days),
        np.where(age_is_known, np.log(np.maximum(lags.age, 1) / YEAR), 0),
        # Its category, and the calendar.
        _trend(lags.category_past) - _trend(lags.site_past),
        np.log(baseline.seasonal_index[_INPUT_SPANS]),
        _shares_in_month(lags.day_of_month) * (lags.site_age > QUARTER),
        # What its stock hid, and what was taken out of its demand.
        lags.sold_out.cumsum(axis=0) / STOCK_LAGS[1:, None],
        np.log1p(lags.ran_out.cumsum(axis=0)),
        np.log1p(lags.outliers.cumsum(axis=0) / (sold + order_size + TINY)),
        _event_inputs(lags, baseline, scale),
    ]
    return np.ascontiguousarray(np.vstack(rows, dtype=np.float32).T)


def _event_inputs(lags: LagFeatures, baseline: BaselineForecast, scale: Floats) -> Floats:
    """The share of events in past and coming windows, how past ones sold, and what coming ones are like."""
    if (events := lags.events) is None:
        return np.zeros((_EVENT_INPUTS, len(scale)), np.float32)
    exposure, lifted, plain, log_length = (
        each.cumsum(axis=0)[WINDOW_LAST_SPAN] + TINY
        for each in (events.exposure, events.lifted, events.plain, events.log_length)
    )
    is_coming, lift = exposure > 2 * TINY, lifted / exposure
    rows = [
        *(is_coming * lifted / (lifted + plain)),
        *(is_coming * log_length / lifted)[1:-1],
        np.log(lift[-2]),
    ]
    for days in _EVENT_WINDOWS:
        spans, whole = slice(LAGS.searchsorted(days)), lags.latest(days)
        during, with_lift = events.past[spans].merged(), events.past_lifted[spans].merged()
        others = SpanTotals(
            np.maximum(whole.sold - during.sold, 0), np.maximum(whole.exposure - during.exposure, 0)
        )
        prior, had_any = CORRECTION.event_prior_days, during.exposure > 0
        rows += [
            np.minimum(during.exposure / (whole.exposure + TINY), 1),
            had_any * _log_ratio(others.rate(baseline.level, prior) / scale),
            had_any * _log_ratio(with_lift.rate(baseline.level * lift[-2], prior) / (scale * lift[-2])),
        ]
    return np.stack(rows)


def level_variances(lags: LagFeatures, baseline: BaselineForecast) -> Floats:
    """The baseline's for each of `WINDOWS`, with that of the lifts of the events in it."""
    variance = np.repeat(baseline.level_variance[None], len(WINDOWS), axis=0)
    if events := lags.events:
        deviation, total = (
            each.cumsum(axis=0)[WINDOW_LAST_SPAN] for each in (events.deviation, events.lifted + events.plain)
        )
        variance += np.square(deviation / (total + TINY))
    return variance


def _log_ratio(ratio: Floats) -> Floats:
    logarithm: Floats = np.log(ratio + CORRECTION.ratio_offset)
    return logarithm


def _autoregression(weeks: Floats) -> list[Floats]:
    """Inputs that describe the rhythm of `weeks`, the square roots of the weekly rates, latest first.

    They are two levels that spikes move little, the autocorrelations at lags 1 and 2, and the deviations that
    the autocorrelations up to lag 6 suggest for the next two weeks.
    """
    mean = weeks.mean(axis=0)
    centred = weeks - mean
    squares = np.square(centred).sum(axis=0) + CORRECTION.autocorrelation_prior
    correlation = np.stack([(centred[lag:] * centred[:-lag]).sum(axis=0) / squares for lag in range(1, 7)])
    levels = _log_ratio(np.square([mean, weeks[:4].mean(axis=0)]))
    next_week = (correlation * centred[:6]).sum(axis=0)
    week_after = (correlation[1:] * centred[:5]).sum(axis=0)
    return [levels, correlation[:2], next_week, week_after]


def _trend(past: SpanTotals) -> Floats:
    """The log of a group's rate in the last week, and in the three weeks before it, over its quarter's."""
    expected = past.merged().rate(0, TINY) * past.exposure[:2]
    prior = CORRECTION.trend_prior_orders
    trend: Floats = np.log((past.sold[:2] + prior) / (expected + prior))
    return trend


def _shares_in_month(day: Floats) -> Floats:
    """How much of next week, of the week after and of the last two weeks lies in this calendar month.

    Promotions and pay days often go by months.
    """
    month = CORRECTION.days_in_month
    shares = [(month - day) / WEEK, (month - WEEK - day) / WEEK, day / (2 * WEEK)]
    centred: Floats = np.clip(shares, 0, 1) - CORRECTION.month_share_centre
    return centred


@dataclass(frozen=True)
class Uncorrected:
    """The baseline in the form to which the outputs are applied. Arrays have a column per origin."""

    rate: Floats
    """A row per span to forecast."""
    obsolescence_log_odds: Floats
    """A row per day of `OBSOLESCENCE_HORIZONS`."""

    @classmethod
    def of(cls, baseline: BaselineForecast) -> "Uncorrected":
        lowest = CORRECTION.lowest_rate_share * baseline.level + TINY
        rate = np.maximum(baseline.rate, lowest) * ~baseline.stopped

        # To sell again, an item must be active now, stay active until the horizon, and then get an order.
        days = OBSOLESCENCE_HORIZONS[:, None] + OBSOLESCENCE.hazard_lead_days
        survival = np.exp(-OBSOLESCENCE.daily_hazard * days).astype(np.float32)
        orders = OBSOLETE_AFTER_DAYS * rate[_TYPICAL_SPAN] / (baseline.dispersion + TINY)
        shape, margin = OBSOLESCENCE.order_count_shape, OBSOLESCENCE.least_probability
        order_chance = 1 - (1 + orders / shape) ** -shape
        sells = np.clip(survival * baseline.active_chance * order_chance, margin, 1 - margin)
        return cls(rate, np.log((1 - sells) / sells))


def to_factor(outputs: Floats) -> Floats:
    least, most = CORRECTION.log_factor_range
    return np.exp(np.minimum(np.maximum(outputs, least), most))


def logistic(log_odds: Floats) -> Floats:
    """Written with tanh, which cannot overflow."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def to_skew(outputs: Floats) -> Floats:
    least, most = CORRECTION.skew_range
    return least + (most - least) * logistic(outputs - CORRECTION.skew_offset)


def skew_derivative(skew: Floats) -> Floats:
    """The derivative of `to_skew` at the outputs for which it gives `skew`."""
    least, most = CORRECTION.skew_range
    return (skew - least) * (most - skew) / (most - least)
