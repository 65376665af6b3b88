"""The site's own past as training cases: what was known on earlier evenings, and what followed."""

from dataclasses import dataclass, fields

import numpy as np

from invcore.arrays import Floats, Ints
from invcore.forecasting.baseline import TINY, baseline, season_factor
from invcore.forecasting.corrections import Estimate
from invcore.forecasting.distribution import DEAD_DAYS, DEATH_DAYS
from invcore.forecasting.evidence import HORIZONS, RECENT_DAYS, SPAN_LAST_YEAR, YEAR, Cases, Evidence, gather
from invcore.forecasting.features import features
from invcore.forecasting.ledger import Ledger

MOST_CASES = 120_000
CHUNK = 4096
FIRST_EVENING = 13
"""Earlier evenings of a new site know too little to teach."""


@dataclass(frozen=True)
class Outcomes:
    """A column per case. Quantities are in days of the item's usual demand."""

    due: Floats
    """What the baseline expected in each span of `HORIZONS`; 0 where the span is not yet over."""
    sold: Floats
    surprise: Floats
    """The whole site's demand in each span over what was expected of it."""
    lump: Floats
    drift: Floats
    death_odds: Floats
    dead: Floats
    watched: Floats
    """1 where `dead` is known."""
    weight: Floats

    def take(self, cases: Ints) -> "Outcomes":
        """The outcomes of those cases."""
        return Outcomes(*(values.take(cases, axis=-1) for values in vars(self).values()))


def draw_cases(ledger: Ledger) -> Cases:
    """A seeded draw of the last year's evenings and items, leaning to items that move more money."""
    day = np.arange(ledger.days, dtype=np.int16)[:, None]
    last_sale = np.maximum.accumulate(np.where(ledger.selling, day, -RECENT_DAYS), axis=0)
    next_sale = np.minimum.accumulate(np.where(ledger.selling, day, ledger.days)[::-1], axis=0)[::-1]
    evenings = np.arange(max(ledger.opening + FIRST_EVENING, ledger.days - YEAR), ledger.days - 1)
    sold = ledger.demand.running
    value = (sold[evenings + 1] - sold[np.maximum(evenings - 90, 0)]) * ledger.unit_cost
    eligible = (evenings[:, None] - last_sale[evenings] < YEAR) & np.isnan(ledger.steady)
    appeal = eligible * (value * value.size / (value.sum() + TINY) + 0.02) ** 0.35
    # Neighbouring evenings teach nearly the same.
    share = np.minimum(appeal * MOST_CASES / (appeal.sum() + TINY), 0.35)
    row, item = np.nonzero(np.random.default_rng(0).random(share.shape) < share)
    known = evenings[row] + 1
    first_sale = next_sale[np.maximum(known - RECENT_DAYS, 0), item]
    return Cases(item, known, first_sale.astype(np.int64), last_sale[known - 1, item].astype(np.int64))


def lessons(ledger: Ledger, cases: Cases) -> tuple[Floats, Outcomes]:
    """The features and the outcome of each case."""
    starts = range(0, len(cases.item), CHUNK)
    inputs, outcomes = zip(*(_chunk(ledger, cases[at : at + CHUNK]) for at in starts), strict=True)
    joined = {
        field.name: np.concatenate(
            [getattr(part, field.name) for part in outcomes], axis=-1, dtype=np.float32
        )
        for field in fields(Outcomes)
    }
    joined["weight"] /= joined["weight"].mean()
    return np.concatenate(inputs), Outcomes(**joined)


def _chunk(ledger: Ledger, cases: Cases) -> tuple[Floats, Outcomes]:
    evidence = gather(ledger, cases)
    base = baseline(evidence)
    start = Estimate.of(base)
    edges = cases.known + HORIZONS[:, None]
    scale = np.maximum(start.rate[2:6].mean(axis=0), 0.5 * base.level) + base.size / 100 + TINY
    watches = cases.known + np.stack([DEATH_DAYS, DEATH_DAYS + DEAD_DAYS])[:, :, None]
    watched = (ledger.exposure.between(watches, cases.item)[0] > DEAD_DAYS / 2) & (watches[1] <= ledger.days)
    counted = ~base.ended & (edges[1:] <= ledger.days)
    return features(evidence, base), Outcomes(
        due=start.rate * ledger.exposure.between(edges, cases.item) * counted / scale,
        sold=ledger.demand.between(edges, cases.item) * counted / scale,
        surprise=_surprise(ledger, evidence, edges),
        lump=start.lump / scale,
        drift=start.drift,
        death_odds=start.death_odds,
        dead=(ledger.demand.between(watches, cases.item)[0] == 0).astype(np.float32),
        watched=watched.astype(np.float32),
        weight=(scale * evidence.unit_cost) ** 0.2 / (1 + start.lump / scale / 7) ** 0.25,
    )


def _surprise(ledger: Ledger, evidence: Evidence, edges: Ints) -> Floats:
    """A year holds few turns of the whole site: too few to explain by items' features."""
    whole = np.array(ledger.group_orders.running.shape[1] - 1)
    past = evidence.site_past
    level = (past[:2].merged().sold + 0.3 * past.sold[2]) / (
        past[:2].merged().days + 0.3 * past.days[2] + TINY
    )
    season = season_factor(evidence.site_last_year, np.float32(1))[SPAN_LAST_YEAR]
    expected = level * season * ledger.group_exposure.between(edges, whole)
    surprise: Floats = (ledger.group_orders.between(edges, whole) + 200) / (expected + 200)
    return surprise
