"""The network's inputs: evidence measured against each item's level, so that all items teach one model."""

import numpy as np

from invcore.arrays import Floats
from invcore.forecasting.baseline import TINY, Baseline
from invcore.forecasting.evidence import YEAR, Evidence, Spans

SOME_SPANS = [2, 3, 5, 7]
"""The first, second and fourth week ahead, and the end of the second month."""


def features(evidence: Evidence, base: Baseline) -> Floats:
    """A row per case."""
    scale = base.level + base.size / YEAR + TINY

    def relative(spans: Spans) -> Floats:
        return spans.rate(base.level, 0.5) / scale

    windows = [evidence.past.within(lag) for lag in (7, 14, 28, 56, 91, 182, YEAR)]
    week, _, month, _, quarter, _, year = windows
    sale_days = evidence.sale_days.cumsum(axis=0)
    sold = np.stack([month.sold, quarter.sold, year.sold])
    before = evidence.last_year[:2].merged()
    has_year = before.days >= 10
    weekly = relative(evidence.past.weeks())
    rows = [
        _damped(relative(evidence.past)),
        *(_damped(relative(window)) for window in windows),
        _damped(np.sort(weekly, axis=0)[::3]),
        _damped(base.rate[SOME_SPANS] / scale),
        _damped((sold + scale) / (sale_days[1:] + 1) / scale),
        *_rhythm(np.sqrt(weekly)),
        has_year * _damped(relative(evidence.last_year)),
        has_year * _damped(relative(before)),
        has_year,
        has_year * (evidence.age > YEAR),
        np.log((sale_days + 0.3) / (np.stack([week.days, month.days, quarter.days, year.days]) + 1)),
        np.log(
            (evidence.squares.cumsum(axis=0) + base.size**2 + TINY) / ((sold + base.size) * base.size + TINY)
        ),
        np.log([scale, base.size + TINY, base.lump / scale + 0.01, base.drift + 0.001, evidence.unit_cost]),
        np.log1p([evidence.silence, evidence.silence * sale_days[2] / (quarter.days + 1)]),
        base.alive,
        np.log(evidence.usual_rate / scale) * (evidence.age < 56),
        # An item as old as the records may be of any age.
        np.where(evidence.age < evidence.site_age - 14, np.log(np.maximum(evidence.age, 1) / YEAR), 0),
        _trend(evidence.group_past) - _trend(evidence.site_past),
        np.log(base.season[SOME_SPANS]),
        _turn_of_month(evidence.day_of_month) * (evidence.site_age > 91),
    ]
    return np.ascontiguousarray(np.vstack(rows, dtype=np.float32).T)


def _damped(ratio: Floats) -> Floats:
    damped: Floats = np.log(ratio + 0.2)
    return damped


def _rhythm(weeks: Floats) -> list[Floats]:
    """A level that ignores spikes, and what the weeks' autocorrelation expects of the next two."""
    mean = weeks.mean(axis=0)
    swing = weeks - mean
    energy = np.square(swing).sum(axis=0) + 0.05
    echo = np.stack([(swing[lag:] * swing[:-lag]).sum(axis=0) / energy for lag in range(1, 7)])
    levels = _damped(np.square([mean, weeks[:4].mean(axis=0)]))
    return [levels, echo[:2], (echo * swing[:6]).sum(axis=0), (echo[1:] * swing[:5]).sum(axis=0)]


def _trend(past: Spans) -> Floats:
    trend: Floats = np.log((past.sold[:2] + 20) / (past.merged().rate(0, TINY) * past.days[:2] + 20))
    return trend


def _turn_of_month(day: Floats) -> Floats:
    """How much of the next two weeks, and of the last two, lies in this month: deals and pay go by months."""
    shares: Floats = np.clip([(29.5 - day) / 7, (22.5 - day) / 7, day / 14], 0, 1) - 0.7
    return shares
