"""Learning across items, and forecasting each with what was learned."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invcore.arrays import Floats
from invcore.forecasting.distribution import Forecast
from invcore.forecasting.history import History

HISTORY_DAYS = 756
"""The most days that training reads."""
RECENT_DAYS = 392
"""The most days that `predict` reads, and `fit` when it is given a trained model."""
SAMPLE_ITEMS = 3000
"""More items than this teach `fit` little."""
RETRAIN_DAYS = 28
"""How long training stays good."""


@dataclass(frozen=True)
class Model:
    """What was learned from all items together."""

    weekday: Floats

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """The model as named numeric arrays."""
        return {"weekday": self.weekday}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Model":
        """The inverse of `to_arrays`."""
        return cls(arrays["weekday"])


def fit(history: History, trained: Model | None = None) -> Model:
    """Learn from a sample of items. Given an earlier model, skip the slow part."""
    total = np.maximum(history.sales[:, -RECENT_DAYS:], 0).sum(axis=0, dtype=np.float64)
    total = np.trim_zeros(total, "f")
    if len(total) < 7:
        return Model(np.ones(7))
    weekday = (history.today.weekday() + np.arange(1 - len(total), 1)) % 7
    mean = np.bincount(weekday, total) / np.bincount(weekday)
    return Model(mean / mean.mean())


def predict(model: Model, history: History, days: int) -> Forecast:
    """Forecast `days` days from tomorrow. Each row depends on the model and that item alone."""
    sales = np.maximum(history.sales[:, -112:], 0)
    offset = np.arange(1 - sales.shape[1], days + 1)
    past, ahead = np.split(model.weekday[(history.today.weekday() + offset) % 7], [sales.shape[1]])
    weight = np.maximum.accumulate(sales > 0, axis=1) * 0.96 ** -offset[: len(past)]
    level = (weight * sales).sum(axis=1) / np.maximum((weight * past).sum(axis=1), 1e-9)
    error = (weight * (sales - level[:, None] * past) ** 2).sum(axis=1)
    lump = error / np.maximum((weight * sales).sum(axis=1), 1e-9)
    spread = np.stack([lump, np.minimum(lump, 0.1), np.minimum(lump, 0.0005)], axis=1)
    return Forecast((level[:, None] * ahead).astype(np.float32), spread.astype(np.float32))
