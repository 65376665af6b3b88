"""Teaching the network: a Tweedie loss for the rates, pinball loss for the law, and log loss for death."""

import numpy as np

from invcore.arrays import Floats
from invcore.forecasting import corrections, network
from invcore.forecasting.distribution import WINDOWS
from invcore.forecasting.evidence import HORIZONS
from invcore.forecasting.law import Law, normal_scores
from invcore.forecasting.ledger import Ledger
from invcore.forecasting.lessons import Outcomes, draw_cases, lessons

FEWEST_CASES = 500
PASSES = 3
OUTLIER = 3.0
"""Demand beyond about this many standard deviations counts as that much when rates are learned."""
LEVELS = np.array([0.15, 0.5, 0.8, 0.93, 0.98, 0.996], dtype=np.float32)[:, None, None]
SCORES = normal_scores(LEVELS.ravel()).astype(np.float32)[:, None, None]
SPAN_DAYS = np.diff(HORIZONS).astype(np.float32)[:, None]
SPAN_WEIGHT = np.minimum(14 / HORIZONS[1:, None], 1).astype(np.float32) ** 0.6 / np.sqrt(7 * SPAN_DAYS)
WINDOW_WEIGHT = 0.07 * WINDOWS[:, None].astype(np.float32) ** -0.7 / np.sqrt(LEVELS * (1 - LEVELS))
WINDOW_ENDS = np.searchsorted(HORIZONS, WINDOWS) - 1


def train(ledger: Ledger) -> network.Network | None:
    """The trained network, or None where the past is too small to improve on the baseline."""
    cases = draw_cases(ledger)
    if len(cases.item) < FEWEST_CASES:
        return None
    inputs, outcomes = lessons(ledger, cases)
    steps = PASSES * len(inputs) // network.BATCH + 20
    trained = network.train(
        inputs, corrections.OUTPUTS, lambda outputs, rows: _gradient(outputs.T, outcomes.take(rows)).T, steps
    )
    # A small site's network has learned much noise, most of all about rates, so it is heeded only in part.
    doubt = np.full(corrections.OUTPUTS, 1_000)
    doubt[corrections.RATE] = 6_000
    trained.layers[-1][:] *= len(inputs) / (len(inputs) + doubt)
    return trained


def _gradient(outputs: Floats, outcome: Outcomes) -> Floats:
    outputs = np.ascontiguousarray(outputs)
    slope = np.empty_like(outputs)
    mean = outcome.due * corrections.factor(outputs[corrections.RATE])
    expected = mean * outcome.surprise
    scatter = np.sqrt(expected * (outcome.lump + 0.1 * expected))
    error = np.maximum(expected - outcome.sold, -OUTLIER * scatter - 1.5 * outcome.lump)
    slope[corrections.RATE] = error * SPAN_WEIGHT / np.sqrt(mean / SPAN_DAYS + 0.1)

    # The law must cover the site's surprises too, so it is judged around the plain mean.
    total, sold = mean.cumsum(axis=0)[WINDOW_ENDS], outcome.sold.cumsum(axis=0)[WINDOW_ENDS]
    noise = (outcome.lump / (total + 1e-6) + outcome.drift) * corrections.factor(outputs[corrections.NOISE])
    skew = corrections.skew(outputs[corrections.SKEW])
    law = Law(noise, skew, SCORES)
    by_noise, by_skew = law.slopes(((total * law.multiples > sold) - LEVELS) * WINDOW_WEIGHT * total)
    slope[corrections.NOISE] = by_noise
    slope[corrections.SKEW] = by_skew * corrections.skew_slope(skew)

    dying = corrections.chance(outcome.death_odds + outputs[corrections.DEATH])
    slope[corrections.DEATH] = 0.5 * outcome.watched * (dying - outcome.dead)
    return slope * outcome.weight + 0.002 * outputs
