"""A forecast without training: recent rates and last year's season, trusted as far as noise allows."""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Bools, Floats
from invcore.forecasting.evidence import SPAN_LAST_YEAR, YEAR, Evidence, Spans

TINY = 1e-9


@dataclass(frozen=True)
class Baseline:
    """A column per case."""

    rate: Floats
    """Demand on an average day, a row per span of `HORIZONS`."""
    level: Floats
    """The recent rate, if the item is still alive."""
    size: Floats
    """Units in a day's sale, weighted by units."""
    lump: Floats
    """Variance per unit of demand."""
    drift: Floats
    """Squared relative error of the level."""
    alive: Floats
    season: Floats
    """The category's factor for each span."""
    ended: Bools
    """Spans in which nothing at all is expected."""


def baseline(evidence: Evidence) -> Baseline:
    """Estimate each case from its own past and its category's season."""
    year = evidence.past.within(YEAR)
    size, lump, wander = _noise(evidence)
    level = year.rate(0, TINY)
    for lag, change in ((182, 0.1), (91, 0.1), (56, 0.04), (28, 0.04), (14, 0.015), (7, 0.01)):
        recent = evidence.past.within(lag)
        # A gap far beyond noise is a real shift, and is followed faster.
        gap = np.square(recent.rate(level, TINY) - level) - 16 * lump * level / (recent.days + TINY)
        signal = change * level**2 + 0.1 * np.maximum(gap, 0)
        level = recent.rate(
            level, lump * level / (signal + TINY**2) + lag * lump / (lump + 0.3 * level + TINY) + 1e-3
        )

    sale_days = evidence.sale_days.sum(axis=0)
    borrowed = (evidence.age < 28) / (sale_days + 1.5) ** 2
    level = level * np.clip(evidence.usual_rate / (level + TINY), 0.05, 5) ** borrowed
    missed = evidence.silence * sale_days / np.maximum(year.days - evidence.silence + 7, 7)
    alive = 1 / (1 + 0.005 * np.expm1(np.minimum(0.4 * missed, 20)))
    stopped = ((evidence.silence >= 84) & (missed >= 6)) | (evidence.silence >= 240) | (sale_days == 0)

    season = season_factor(evidence.group_last_year, season_factor(evidence.site_last_year, np.float32(1)))
    now = level * np.maximum(alive, 0.1) * ~stopped
    rise, comes_back = _own_season(evidence, now, lump, season)
    rate = np.maximum(now * season + rise, 0.1 * now)
    drift = wander + lump / (level * np.minimum(year.days + 1, 91) + lump + TINY) + (1 - alive)
    ended = stopped & ~comes_back
    return Baseline(
        rate[SPAN_LAST_YEAR], level, size, lump, drift, alive, season[SPAN_LAST_YEAR], ended[SPAN_LAST_YEAR]
    )


def _noise(evidence: Evidence) -> tuple[Floats, Floats, Floats]:
    past = evidence.past
    year, quarter = past.within(YEAR), past.within(91)
    sold = quarter.sold + 0.1 * year.sold + TINY
    size = (evidence.squares[:2].sum(axis=0) + 0.1 * evidence.squares.sum(axis=0)) / sold
    rate = sold / (quarter.days + 0.1 * year.days + TINY)
    # Few days say little about scatter, so a young item counts each day's sale as one order.
    daily = np.maximum(size - rate * evidence.peakedness, 0) + size / (year.days + 1)

    weeks = past.weeks()
    a, b = weeks[:-1], weeks[1:]
    both = a.days + b.days + TINY
    step = np.square((a.sold * b.days - b.sold * a.days) / both).sum(axis=0)
    due = ((a.sold + b.sold) * a.days * b.days / both**2).sum(axis=0)
    weight = 2 * 7 * rate + size + TINY
    lump = (step + weight * daily) / (due + weight)

    mean = quarter.rate(0, TINY)
    scatter = np.square(weeks.sold - mean * weeks.days).sum(axis=0) - lump * quarter.sold
    wander = np.maximum(scatter, 0) / (np.square(mean * weeks.days).sum(axis=0) + lump * quarter.sold + TINY)
    usual = np.minimum(lump / (7 * rate + TINY), 0.05) + 1 / (year.days + 4)
    return size, lump, 0.5 * np.minimum(wander, 1) + usual


def season_factor(last_year: Spans, prior: Floats | np.float32) -> Floats:
    """Last year's orders in each span over those of the four weeks before, drawn towards `prior`."""
    before = last_year[:2].merged()
    due = before.rate(0, TINY) * last_year.days * (before.days >= 10)
    ratio = np.clip((last_year.sold + 1) / (due + 1), 0.1, 10) / prior
    # A small swing may belong to that year alone; a large one on many orders will come again.
    signal = np.square(np.log(ratio)) + 0.01
    noise = 6 / (np.minimum(due, before.sold) + last_year.sold / 2 + 1) + 0.015
    factor: Floats = prior * ratio ** (0.8 * signal / (signal + 2 * noise) * (due > 0))
    return factor


def _own_season(evidence: Evidence, now: Floats, lump: Floats, season: Floats) -> tuple[Floats, Bools]:
    """The change of rate that the item's own last year promises, and where a new season starts."""
    last_year = evidence.last_year
    before = last_year[:2].merged()
    # An item launched since then shows no season by selling more than nothing.
    then = np.where(before.sold > 0, before.rate(0, TINY), now)
    later = last_year.rate(then, 1e-3)
    gap = (later - then * season) * (before.days >= 10) * ((before.sold > 0) | (later > then))
    noise = lump * np.maximum(later, then) * (1 / (last_year.days + TINY) + 1 / (before.days + TINY))
    trust = 0.7 * np.maximum(1 - 25 * noise / (gap**2 + TINY), 0)
    fresh = 0.3 * np.maximum(gap, 0) + TINY
    comes_back = (later > 10 * then) & (before.days >= 10)
    return trust * gap * np.minimum((now + fresh) / (then + fresh), 2), comes_back
