"""The gradients that train the network, checked against central finite differences in float64.

Training never computes its loss, only the gradient. So the loss is written out here, from its definition.
"""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy.special import expit, ndtr, ndtri

from invcore.forecasting import Events, History, distribution
from invcore.forecasting.corrections import (
    DISPERSION_OUTPUTS,
    LEVEL_VARIANCE_OUTPUTS,
    LIFT_OUTPUT,
    OBSOLESCENCE_OUTPUTS,
    OUTPUT_COUNT,
    RATE_OUTPUTS,
    SKEW_OUTPUTS,
)
from invcore.forecasting.distribution import WINDOWS
from invcore.forecasting.features import HORIZONS
from invcore.forecasting.network import backpropagate, forward
from invcore.forecasting.panel import build_panel
from invcore.forecasting.parameters import CORRECTION, TRAINING
from invcore.forecasting.pooling import pool_items
from invcore.forecasting.training import Targets, loss_gradient, sample_origins, training_set
from tests.support.scenarios import lumpy_sales

EXAMPLES = 64
STEP = 1e-6


@pytest.fixture(scope="module")
def examples():
    """Real inputs and targets, of items of which some stop selling and some get an outlying order."""
    sales = lumpy_sales(16, 300).astype(np.float32)
    sales[:4, 120:] = 0
    sales[4:10, ::40] += 60
    history = History(date(2026, 3, 1), sales, np.zeros((16, 0), bool), np.arange(16) % 2, np.ones(16))
    item, start = np.repeat(np.arange(8, 16), 5), np.tile(np.arange(-280, 0, 60), 8)
    events = Events(item, 0 * item, start, start + 9, np.full(40, np.nan), np.full(40, -np.inf))
    history = replace(history, events=events)
    panel = build_panel(pool_items(history), history, 300, days_ahead=None)
    inputs, targets = training_set(panel, sample_origins(panel))
    rows = np.linspace(0, len(inputs) - 1, EXAMPLES).astype(int)
    targets = Targets(*(values.astype(float) for values in vars(targets.take(rows)).values()))
    assert (targets.obsolete * targets.obsolete_is_known).any() and targets.in_events.any()
    return (inputs[rows] - inputs.mean(axis=0)).astype(float), targets


@pytest.fixture
def exact_normal_tail(monkeypatch):
    """The approximation's small error would otherwise blur the comparison for items that rarely sell."""
    monkeypatch.setattr(distribution, "_normal_tail", lambda score: ndtr(-score))


def tweedie_loss(mean, fixed_mean, targets):
    """The integral over log μ of (site error × μ − y) / √(μ / days + offset), with y capped."""
    expected = fixed_mean * targets.site_error
    deviation = np.sqrt(expected * targets.dispersion + TRAINING.outlier_level_variance * expected**2)
    cap = expected + TRAINING.outlier_deviations * deviation + TRAINING.outlier_orders * targets.dispersion
    sold = np.minimum(targets.sold, cap)
    days = np.diff(HORIZONS)[:, None]
    root, least = np.sqrt(mean / days + TRAINING.tweedie_offset), np.sqrt(TRAINING.tweedie_offset)
    logarithm = np.log(np.where(mean > 0, mean / days, 1) / (root + least) ** 2)
    nearness = np.minimum(TRAINING.full_weight_days / HORIZONS[1:, None], 1)
    weight = nearness**TRAINING.horizon_exponent / np.sqrt(7 * days)
    return (weight * (2 * targets.site_error * days * root - sold * logarithm / least)).sum(axis=0)


def pinball_loss(outputs, fixed_mean, targets):
    in_window = HORIZONS[1:] <= WINDOWS[:, None]
    total, sold = in_window @ fixed_mean, in_window @ targets.sold
    scatter = targets.dispersion * np.exp(outputs[DISPERSION_OUTPUTS]) / (total + 1e-6)
    variance = np.minimum(scatter + targets.level_variance * np.exp(outputs[LEVEL_VARIANCE_OUTPUTS]), 300)
    least, most = CORRECTION.skew_range
    skew = least + (most - least) * expit(outputs[SKEW_OUTPUTS] - CORRECTION.skew_offset)

    offset = variance**-0.5 - np.log1p(variance)
    zero = np.log(np.maximum(1 - skew * offset, 1e-300)) / skew
    mean = (offset - 1 / skew) * ndtr(-zero) + np.exp(skew**2 / 2) * ndtr(skew - zero) / skew
    # Training holds the levels in float32, which rounds 1 − 0.996 in its fifth digit.
    levels = np.float32(TRAINING.quantile_levels).astype(float)[:, None, None]
    quantiles = total * np.maximum(offset + np.expm1(skew * ndtri(levels)) / skew, 0) / mean

    loss = np.maximum(levels * (sold - quantiles), (1 - levels) * (quantiles - sold))
    weight = WINDOWS[:, None] ** -TRAINING.window_exponent / np.sqrt(levels * (1 - levels))
    return TRAINING.quantile_weight * (weight * loss).sum(axis=(0, 1))


def log_loss(outputs, targets):
    log_odds = targets.obsolescence_log_odds + outputs[OBSOLESCENCE_OUTPUTS]
    loss = np.logaddexp(0, log_odds) - targets.obsolete * log_odds
    return TRAINING.obsolescence_weight * (targets.obsolete_is_known * loss).sum(axis=0)


def training_loss(outputs, fixed_outputs, targets):
    """Each example's loss. The cap on outliers and the quantiles take their rates from `fixed_outputs`."""
    mean, fixed_mean = (
        (targets.expected + targets.in_events * np.expm1(each[LIFT_OUTPUT])) * np.exp(each[RATE_OUTPUTS])
        for each in (outputs, fixed_outputs)
    )
    loss = tweedie_loss(mean, fixed_mean, targets) + pinball_loss(outputs, fixed_mean, targets)
    penalty = TRAINING.output_penalty * np.square(outputs).sum(axis=0) / 2
    return targets.weight * (loss + log_loss(outputs, targets)) + penalty


def finite_differences(loss, values, indices):
    """The slope of `loss()` along each of those entries of `values`, which are moved in place."""
    slopes = []
    for index in indices:
        middle = values[index].copy()
        values[index] = middle + STEP
        above = loss()
        values[index] = middle - STEP
        slopes.append((above - loss()) / (2 * STEP))
        values[index] = middle
    return np.array(slopes)


def random_layers(*widths):
    random = np.random.default_rng(0)
    shapes = zip(np.add(widths[:-1], 1), widths[1:], strict=True)
    return tuple(random.standard_normal(shape) * 0.6 / np.sqrt(shape[0]) for shape in shapes)


def test_the_normal_tail_is_within_the_error_bound_of_its_source():
    scores = np.linspace(-9, 9, 1001)
    np.testing.assert_allclose(distribution._normal_tail(scores), ndtr(-scores), rtol=0, atol=7.5e-8)


def test_backpropagation_gives_the_gradient_of_a_squared_error():
    layers = random_layers(5, 7, 6, 3)
    random = np.random.default_rng(1)
    inputs, wanted = random.standard_normal((2, 8, 5)), random.standard_normal((2, 8, 3))
    activations = forward(layers, inputs)
    gradients = backpropagate(layers, activations, 2 * (activations[-1] - wanted))

    def loss():
        return np.square(forward(layers, inputs)[-1] - wanted).sum()

    for layer, gradient in zip(layers, gradients, strict=True):
        slopes = finite_differences(loss, layer, np.ndindex(layer.shape))
        np.testing.assert_allclose(gradient.ravel(), slopes, rtol=1e-6, atol=1e-7)


def test_the_gradient_by_each_output_is_that_of_the_training_loss(examples, exact_normal_tail):
    _, targets = examples
    fixed = np.random.default_rng(2).normal(0, 0.5, (OUTPUT_COUNT, EXAMPLES))
    outputs = fixed.copy()
    slopes = finite_differences(lambda: training_loss(outputs, fixed, targets), outputs, range(OUTPUT_COUNT))
    np.testing.assert_allclose(loss_gradient(fixed, targets), slopes, rtol=1e-5, atol=1e-7)


def test_the_gradient_by_each_weight_is_that_of_the_training_loss(examples, exact_normal_tail):
    inputs, targets = examples
    layers = random_layers(inputs.shape[1], 4, 4, OUTPUT_COUNT)
    blocks = inputs.reshape(2, EXAMPLES // 2, -1)

    def outputs():
        return forward(layers, blocks)[-1].reshape(EXAMPLES, -1).T

    fixed = outputs()
    by_output = loss_gradient(fixed, targets).T.reshape(2, EXAMPLES // 2, -1)
    gradients = backpropagate(layers, forward(layers, blocks), by_output)
    for layer, gradient in zip(layers, gradients, strict=True):
        slopes = finite_differences(
            lambda: training_loss(outputs(), fixed, targets).sum(), layer, np.ndindex(layer.shape)
        )
        np.testing.assert_allclose(gradient.ravel(), slopes, rtol=1e-5, atol=1e-6)
