"""The forecast's slow training, done once per period and kept on disk."""

import hashlib
import io
import zipfile
from contextlib import suppress
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from invcore import forecasting
from invcore.forecasting import HISTORY_DAYS, RETRAIN_DAYS, SAMPLE_ITEMS, History, Model
from pipelines.files import write_atomically
from pipelines.planning.day import Day
from pipelines.planning.history import Past, numbered, with_category_codes

_MODELS_KEPT = 4


def sample_of(day: Day, items: pl.DataFrame) -> pl.DataFrame:
    """Candidates for pooled learning: twice what is needed, since some have never sold."""
    columns = items.select("sku", "location", "category", "category_code", "unit_cost")
    return day.frame("history/sample", day_items=columns, count=2 * SAMPLE_ITEMS)


def selling_part(history: History) -> np.ndarray:
    return np.flatnonzero(history.sales.any(axis=1))[:SAMPLE_ITEMS]


def training_day(today: date) -> date:
    """Fixed by the calendar, so that a day's model does not depend on which days were run before it."""
    return date.fromordinal(today.toordinal() // RETRAIN_DAYS * RETRAIN_DAYS)


def trained_model(day: Day, sample: pl.DataFrame) -> Model:
    """The file is only a cache: it is named by a digest of all that the training reads."""
    then = training_day(day.date)
    past = Past.read(day, sample, then, HISTORY_DAYS)
    sample = with_category_codes(sample[np.flatnonzero(past.sales.any(axis=1))[:SAMPLE_ITEMS]])
    sample = sample.with_columns(day.frame("history/costs_then", wanted=numbered(sample), then=then))
    history = past.history(day, sample, then, HISTORY_DAYS)

    path = day.site.state / "models" / f"{_digest(history)}.npz"
    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(path) as arrays:
        return Model.from_arrays(dict(arrays))
    model = forecasting.fit(history)
    packed = io.BytesIO()
    np.savez(packed, allow_pickle=False, **model.to_arrays())
    write_atomically(path, packed.getvalue())
    for old in sorted(path.parent.glob("*.npz"), key=lambda each: each.stat().st_mtime)[:-_MODELS_KEPT]:
        old.unlink()
    return model


def _digest(history: History) -> str:
    digest = hashlib.sha256(_code_digest())
    for value in (*vars(history).values(), *(vars(history.prices).values() if history.prices else ())):
        if isinstance(value, np.ndarray):
            digest.update(repr(value.shape).encode() + value.tobytes())
        elif value is not history.prices:
            digest.update(repr(value).encode())
    return digest.hexdigest()[:32]


@cache
def _code_digest() -> bytes:
    """A new release must not use an old one's weights."""
    sources = sorted(Path(forecasting.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()
