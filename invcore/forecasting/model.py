"""Learning across items, and forecasting each with what was learned."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invcore.forecasting import corrections
from invcore.forecasting.baseline import baseline
from invcore.forecasting.corrections import Estimate
from invcore.forecasting.distribution import SPREAD_COLUMNS, Forecast
from invcore.forecasting.evidence import HORIZONS, RECENT_DAYS, YEAR, Cases, gather
from invcore.forecasting.features import features
from invcore.forecasting.history import History
from invcore.forecasting.ledger import open_ledger
from invcore.forecasting.network import Network
from invcore.forecasting.site import Site, survey
from invcore.forecasting.training import train

HISTORY_DAYS = RECENT_DAYS + YEAR
"""The most days that training reads."""
SAMPLE_ITEMS = 3000
"""More items than this teach `fit` little."""
RETRAIN_DAYS = 28
"""How long training stays good."""
BATCH_ITEMS = 1536
"""Items forecast at once: few enough to stay in the processor's cache."""


@dataclass(frozen=True)
class Model:
    """What was learned from all items together."""

    site: Site
    network: Network | None
    """None where there was too little to learn from."""

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """The model as named numeric arrays."""
        arrays = dict(vars(self.site))
        if self.network is not None:
            arrays["inputs"] = self.network.inputs
            arrays |= {f"layer{depth}": layer for depth, layer in enumerate(self.network.layers)}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Model":
        """The inverse of `to_arrays`."""
        site = Site(*(arrays[field.name] for field in fields(Site)))
        layers = tuple(arrays[name] for name in sorted(arrays) if name.startswith("layer"))
        return cls(site, Network(arrays["inputs"], layers) if layers else None)


def fit(history: History, trained: Model | None = None) -> Model:
    """Learn from a sample of items. Given an earlier model, skip the slow part."""
    site = survey(history, RECENT_DAYS)
    if trained is not None:
        return Model(site, trained.network)
    return Model(site, train(open_ledger(survey(history, HISTORY_DAYS), history, 0)))


def predict(model: Model, history: History, days: int) -> Forecast:
    """Forecast `days` days from tomorrow. Each row depends on the model and that item alone."""
    items = len(history.sales)
    mean = np.zeros((items, days), dtype=np.float32)
    spread = np.zeros((items, SPREAD_COLUMNS), dtype=np.float32)
    recent = replace(
        history, sales=history.sales[:, -RECENT_DAYS:], sold_out=history.sold_out[:, -RECENT_DAYS:]
    )
    for start in range(0, items, BATCH_ITEMS):
        rows = np.arange(start, min(start + BATCH_ITEMS, items))
        # NumPy adds up a lone column in another order than it does several.
        rows = np.resize(rows, max(len(rows), 2))
        batch = _predict_batch(model, recent.take(rows), days)
        mean[rows], spread[rows] = batch.mean, batch.spread
    return Forecast(mean, spread)


def _predict_batch(model: Model, history: History, days: int) -> Forecast:
    ledger = open_ledger(model.site, history, days)
    evidence = gather(ledger, Cases.tonight(ledger))
    base = baseline(evidence)
    start = Estimate.of(base)
    outputs = np.zeros((corrections.OUTPUTS, len(history.sales)), dtype=np.float32)
    if model.network is not None:
        outputs = np.ascontiguousarray(model.network(features(evidence, base)).T)

    steady = ~np.isnan(ledger.steady)
    rate = np.where(steady, ledger.steady, start.rate * corrections.factor(outputs[corrections.RATE]))
    span = np.searchsorted(HORIZONS[1:-1], np.arange(days), side="right")
    noise = corrections.factor(outputs[corrections.NOISE])
    death = np.maximum.accumulate(corrections.chance(start.death_odds + outputs[corrections.DEATH]), axis=0)
    spread = np.vstack(
        [start.lump * noise, start.drift * noise, corrections.skew(outputs[corrections.SKEW]), death]
    )
    return Forecast((rate[span] * ledger.ahead).T, (spread * ~steady).T)
