"""Training the network on the site's own past: the training set, and the losses.

An example is one item at one earlier forecast origin. Its inputs are what was known then, and its targets are
the demand that followed. All items train one network, which makes it a global model in the sense of
Montero-Manso and Hyndman (2021), "Principles and algorithms for forecasting groups of time series".
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields
from functools import partial
from itertools import pairwise

import numpy as np

from invcore.arrays import Floats, Ints
from invcore.forecasting.baseline import TINY, baseline_forecast
from invcore.forecasting.corrections import (
    DISPERSION_OUTPUTS,
    LEVEL_VARIANCE_OUTPUTS,
    LIFT_OUTPUT,
    OBSOLESCENCE_OUTPUTS,
    OUTPUT_COUNT,
    RATE_OUTPUTS,
    SKEW_OUTPUTS,
    WINDOW_LAST_SPAN,
    Uncorrected,
    level_variances,
    logistic,
    network_inputs,
    skew_derivative,
    to_factor,
    to_skew,
)
from invcore.forecasting.distribution import (
    OBSOLESCENCE_HORIZONS,
    OBSOLETE_AFTER_DAYS,
    WINDOWS,
    CensoredLognormal,
    normal_scores,
)
from invcore.forecasting.features import HORIZONS, GroupFeatures, Origins, lag_features, weekly_span
from invcore.forecasting.network import Network, fit_network
from invcore.forecasting.panel import DemandPanel
from invcore.forecasting.parameters import BATCH_THREADS, QUARTER, RECENT_DAYS, SITE, TRAINING, WEEK, YEAR
from invcore.forecasting.sums import CumulativeSums

_CHUNK_EXAMPLES = 8192
"""Examples are built this many at a time, which bounds the memory."""
_SCALE_SPANS = slice(2, 6)
"""The spans of `HORIZONS`, 3 to 28 days ahead, whose mean rate is an example's unit of demand."""

_SPAN_DAYS = np.diff(HORIZONS).astype(np.float32)[:, None]
_NEARNESS = np.minimum(TRAINING.full_weight_days / HORIZONS[1:, None], 1).astype(np.float32)
_SPAN_WEIGHT = _NEARNESS**TRAINING.horizon_exponent / np.sqrt(WEEK * _SPAN_DAYS)

# The pinball loss has the axes (level, window, example).
_LEVELS = np.array(TRAINING.quantile_levels, dtype=np.float32)[:, None, None]
_SCORES = normal_scores(_LEVELS.ravel()).astype(np.float32)[:, None, None]
_WINDOW_WEIGHT = TRAINING.quantile_weight * WINDOWS[:, None].astype(np.float32) ** -TRAINING.window_exponent
_QUANTILE_WEIGHT = _WINDOW_WEIGHT / np.sqrt(_LEVELS * (1 - _LEVELS))
_WINDOW_SUMS = (np.arange(len(HORIZONS) - 1) <= WINDOW_LAST_SPAN[:, None]).astype(np.float32)
"""Times values by span, it gives their sums by window."""


@dataclass(frozen=True)
class Targets:
    """What the loss needs of each example, with a column per example.

    Quantities are in days of the item's usual demand, so that items of all sizes are comparable.
    """

    expected: Floats
    """The baseline's demand in each span of `HORIZONS`, or 0 where the span is not yet over."""
    in_events: Floats
    """The part of that which falls on the days of events."""
    sold: Floats
    """The real demand in the same spans."""
    site_error: Floats
    """The whole site's demand in each span over what was expected of it."""
    dispersion: Floats
    level_variance: Floats
    """For each of `WINDOWS`."""
    obsolescence_log_odds: Floats
    """The baseline's, for each of `OBSOLESCENCE_HORIZONS`."""
    obsolete: Floats
    """1 where the item did become obsolete."""
    obsolete_is_known: Floats
    """1 where enough days followed to tell."""
    weight: Floats

    def take(self, examples: Ints | slice) -> "Targets":
        return Targets(*(values[..., examples] for values in vars(self).values()))

    def batches(self) -> Callable[[Ints], "Targets"]:
        """A quicker `take`, which holds each example's values side by side in memory."""
        parts = [np.atleast_2d(values) for values in vars(self).values()]
        packed, starts = np.ascontiguousarray(np.vstack(parts).T), np.cumsum([0, *map(len, parts)])

        def take(examples: Ints) -> Targets:
            rows = np.ascontiguousarray(packed[examples].T)
            return Targets(*(rows[start:stop] for start, stop in pairwise(starts)))

        return take


def train(panel: DemandPanel) -> Network | None:
    """The trained network, or None where the history is too short to improve on the baseline."""
    origins = sample_origins(panel)
    examples = len(origins.item)
    # Totals that are spread over their days would teach it that tomorrow is like today.
    if examples < TRAINING.fewest_examples or panel.totals:
        return None
    inputs, targets = training_set(panel, origins)
    # An input such as last year's demand appears once the records are old enough. While only the latest
    # examples have it, the network would blame it for whatever happened then. Set to 0, it is also 0 in use.
    older = origins.days_known <= panel.days - TRAINING.new_input_days
    if older.any():
        inputs[:, ~inputs[older].any(axis=0)] = 0
    batch = targets.batches()
    network = fit_network(
        inputs, OUTPUT_COUNT, lambda outputs, rows: loss_gradient(outputs.T, batch(rows), TRAINING.thinning).T
    )
    # A network trained on few examples has learned much noise, so its outputs are shrunk towards 0.
    shrinkage = np.full(OUTPUT_COUNT, TRAINING.other_shrinkage_examples)
    shrinkage[RATE_OUTPUTS] = shrinkage[LIFT_OUTPUT] = TRAINING.rate_shrinkage_examples
    network.layers[-1][:] *= examples / (examples + shrinkage)
    return network


def sample_origins(panel: DemandPanel) -> Origins:
    """A seeded sample of items and days, in which later days and items with larger sales are likelier."""
    day = np.arange(panel.days, dtype=np.int16)[:, None]
    last_sale = np.maximum.accumulate(np.where(panel.selling, day, -RECENT_DAYS), axis=0)
    first_open_day = int(panel.pooled.is_open[-panel.days :].argmax())
    span = max(YEAR, TRAINING.most_item_days // max(len(panel.group), 1))
    days = np.arange(max(first_open_day + TRAINING.first_origin, panel.days - span), panel.days - 1)
    sold = panel.demand.running
    value = (sold[days + 1] - sold[np.maximum(days + 1 - QUARTER, 0)]) * panel.unit_cost
    relative_value = value * value.size / (value.sum() + TINY)
    eligible = (days[:, None] - last_sale[days] < YEAR) & np.isnan(panel.steady_rate)
    weight = eligible * (relative_value + TRAINING.value_floor) ** TRAINING.value_exponent
    weight *= TRAINING.older_year_weight ** np.maximum((panel.days - days[:, None]) / YEAR - 1, 0)
    chance = np.minimum(weight * TRAINING.most_examples / (weight.sum() + TINY), TRAINING.max_sampling_chance)
    row, item = np.nonzero(np.random.default_rng(0).random(chance.shape) < chance)
    known = days[row] + 1
    return Origins(item, known, known, last_sale[known - 1, item].astype(np.int64))


def training_set(panel: DemandPanel, origins: Origins) -> tuple[Floats, Targets]:
    """The network's inputs and the targets, whose weights have a mean of 1."""
    starts = range(0, len(origins.item), _CHUNK_EXAMPLES)
    groups = GroupFeatures.of(panel.pooled, panel.days - int(origins.days_known.min()) + 1, HORIZONS)
    site_error = _site_error(panel, groups)
    with ThreadPoolExecutor(BATCH_THREADS) as threads:
        chunks = (origins[start : start + _CHUNK_EXAMPLES] for start in starts)
        inputs, targets = zip(
            *threads.map(partial(_examples, panel, groups, site_error), chunks), strict=True
        )
    joined = {
        field.name: np.concatenate([getattr(part, field.name) for part in targets], axis=-1, dtype=np.float32)
        for field in fields(Targets)
    }
    joined["weight"] /= joined["weight"].mean()
    return np.concatenate(inputs), Targets(**joined)


def _examples(
    panel: DemandPanel, groups: GroupFeatures, site_error: Floats, origins: Origins
) -> tuple[Floats, Targets]:
    assert panel.actual is not None
    lags = lag_features(panel, groups, origins, HORIZONS)
    baseline = baseline_forecast(lags)
    uncorrected = Uncorrected.of(baseline)
    rate = np.maximum(uncorrected.rate[_SCALE_SPANS].mean(axis=0), baseline.level / 2)
    scale = rate + baseline.order_size / TRAINING.order_size_days + TINY
    dispersion = baseline.dispersion / scale
    weight = (scale * lags.unit_cost) ** TRAINING.weight_value_exponent

    spans = origins.days_known + HORIZONS[:, None]
    counted = ~baseline.stopped & (spans[1:] <= panel.days)
    horizons = np.stack([OBSOLESCENCE_HORIZONS, OBSOLESCENCE_HORIZONS + OBSOLETE_AFTER_DAYS])
    follow_up = origins.days_known + horizons[:, :, None]
    was_on_offer = panel.exposure.between(follow_up, origins.item)[0] > OBSOLETE_AFTER_DAYS / 2
    exposure = panel.exposure.between(spans, origins.item)
    plain, lifted = (lags.events.plain, lags.events.lifted) if lags.events else (exposure, 0 * exposure)
    return network_inputs(lags, baseline), Targets(
        expected=uncorrected.rate * (plain + lifted) * counted / scale,
        in_events=uncorrected.rate * lifted * counted / scale,
        sold=panel.actual.between(spans, origins.item) * counted / scale,
        site_error=site_error[:, origins.days_known - panel.days - 1],
        dispersion=dispersion,
        level_variance=level_variances(lags, baseline),
        obsolescence_log_odds=uncorrected.obsolescence_log_odds,
        obsolete=(panel.demand.between(follow_up, origins.item)[0] == 0).astype(np.float32),
        obsolete_is_known=(was_on_offer & (follow_up[1] <= panel.days)).astype(np.float32),
        weight=weight / (1 + dispersion / WEEK) ** TRAINING.weight_noise_exponent,
    )


def _site_error(panel: DemandPanel, groups: GroupFeatures) -> Floats:
    """For each span and origin, the site's customer orders over those that its level and season predicted.

    A year holds only a few swings of the whole site. The network would explain them by whichever inputs
    happened to coincide, so the loss of the rates takes them as given.
    """
    sold, days = groups.past.sold[..., -1], groups.past.exposure[..., -1]
    weight = np.array([1, 1, SITE.quarter_weight], np.float32)[:, None]
    level = groups.site_shift * (weight * sold).sum(axis=0) / ((weight * days).sum(axis=0) + TINY)
    pooled = panel.pooled
    spans = len(pooled.is_open) + np.arange(1 - len(level), 1) + HORIZONS[:, None]
    orders, exposure = (
        CumulativeSums(each[:, -1:]).between(spans, np.zeros(1, np.int64))
        for each in (pooled.orders, pooled.exposure)
    )
    expected = level * groups.seasonal_index[weekly_span(HORIZONS), :, -1] * exposure
    ratio: Floats = (orders + SITE.prior_orders) / (expected + SITE.prior_orders)
    return ratio


def loss_gradient(outputs: Floats, targets: Targets, thinning: int = 1) -> Floats:
    """The gradient of each example's loss by its outputs. Both have a row per output.

    The loss is the sum of a Tweedie loss for the rates, a pinball loss for the variance and the skew, a log
    loss for obsolescence, and a ridge penalty. The pinball loss takes the rates as fixed, so that they stay
    estimates of the mean. It is the dearest to work out, so one example in `thinning` stands for all.
    """
    outputs = np.ascontiguousarray(outputs)
    gradient = np.zeros_like(outputs)
    factor, lift = to_factor(outputs[RATE_OUTPUTS]), to_factor(outputs[LIFT_OUTPUT])
    in_events = targets.in_events * factor * lift
    mean = (targets.expected - targets.in_events) * factor + in_events
    gradient[RATE_OUTPUTS] = by_log_mean = _tweedie_gradient(mean, targets)
    gradient[LIFT_OUTPUT] = (by_log_mean * in_events / (mean + TINY)).sum(axis=0)
    some = slice(outputs.shape[1] // thinning)
    spread = _pinball_gradients(mean[:, some], outputs[:, some], targets.take(some))
    for rows, values in zip((DISPERSION_OUTPUTS, LEVEL_VARIANCE_OUTPUTS, SKEW_OUTPUTS), spread, strict=True):
        gradient[rows, some] = thinning * values
    chance = logistic(targets.obsolescence_log_odds + outputs[OBSOLESCENCE_OUTPUTS])
    gradient[OBSOLESCENCE_OUTPUTS] = (
        TRAINING.obsolescence_weight * targets.obsolete_is_known * (chance - targets.obsolete)
    )
    return gradient * targets.weight + TRAINING.output_penalty * outputs


def _tweedie_gradient(mean: Floats, targets: Targets) -> Floats:
    """(μ − y)/√μ, the gradient by log μ of the Tweedie deviance with power 1.5, up to a constant factor.

    See Jørgensen (1987), "Exponential dispersion models". This differs in three ways: the μ that is compared
    with y includes the site's error, a very large y is capped, and an offset is added under the root.
    """
    expected = mean * targets.site_error
    deviation = np.sqrt(expected * (targets.dispersion + TRAINING.outlier_level_variance * expected))
    lowest_error = -TRAINING.outlier_deviations * deviation - TRAINING.outlier_orders * targets.dispersion
    error = np.maximum(expected - targets.sold, lowest_error)
    gradient: Floats = error * _SPAN_WEIGHT / np.sqrt(mean / _SPAN_DAYS + TRAINING.tweedie_offset)
    return gradient


def _pinball_gradients(mean: Floats, outputs: Floats, targets: Targets) -> tuple[Floats, Floats, Floats]:
    """The gradients of the pinball loss by the outputs for the dispersion, the level variance and the skew.

    See Koenker and Bassett (1978), "Regression quantiles". The quantiles must cover the swings of the whole
    site too, so the site's error is not taken out here.
    """
    total, sold = _WINDOW_SUMS @ mean, _WINDOW_SUMS @ targets.sold
    scatter = targets.dispersion / (total + 1e-6) * to_factor(outputs[DISPERSION_OUTPUTS])
    drift = targets.level_variance * to_factor(outputs[LEVEL_VARIANCE_OUTPUTS])
    variance = scatter + drift
    skew = to_skew(outputs[SKEW_OUTPUTS])
    distribution = CensoredLognormal(variance, skew, _SCORES)
    by_quantile = ((total * distribution.quantiles > sold) - _LEVELS) * _QUANTILE_WEIGHT * total
    by_log_variance, by_skew = distribution.gradients(by_quantile)
    by_variance = by_log_variance / variance
    return by_variance * scatter, by_variance * drift, by_skew * skew_derivative(skew)
