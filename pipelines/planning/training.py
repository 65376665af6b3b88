"""The site's items from which the forecast learns, and the cache of trained models on disk.

`invcore.forecasting.forecaster` decides when the network is trained, and on which of these items.
"""

import hashlib
import io
import zipfile
from contextlib import suppress
from dataclasses import dataclass, is_dataclass
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from invcore import forecasting
from invcore.forecasting import HISTORY_DAYS, RECENT_DAYS, History, Model
from invcore.forecasting.forecaster import SamplingFrame
from invcore.forecasting.parameters import FRAME_ITEMS
from pipelines.files import write_atomically
from pipelines.planning.day import Day
from pipelines.planning.history import (
    SalesRecords,
    numbered_keys,
    read_events,
    recorded_days,
    sale_prices,
    unreported_days,
)

_FILES_KEPT = 8
"""The most files in the cache. Each model is stored under at least two names."""


def frame_items(day: Day, items: pl.DataFrame) -> pl.DataFrame:
    """The items of the sampling frame, in its order.

    They are ordered by a hash of their keys, so that adding or dropping one item changes the frame by one.
    """
    query = "SELECT * FROM day_items ORDER BY md5(sku || '|' || location) LIMIT $count"
    return day.frame(query, day_items=items, count=FRAME_ITEMS)


def training_costs(day: Day, items: pl.DataFrame, trained_on: date) -> pl.Series:
    """Each item's unit cost on a training day, by which its errors are weighted."""
    return day.frame("history/training_costs", wanted=numbered_keys(items), trained_on=trained_on).to_series()


@dataclass(frozen=True)
class StoredFrame(SamplingFrame):
    """A sampling frame whose history is read from the site's database."""

    day: Day
    items: pl.DataFrame
    """From `frame_items`, with the `history.ITEM_COLUMNS`."""
    records: SalesRecords
    """The sales of at least these items."""
    stores_models: bool = True

    def recent_history(self, today: date) -> History:
        return self.records.history(self.day, self.items, today, recorded_days(self.day, today, RECENT_DAYS))

    def training_history(self, trained_on: date) -> History:
        items, days = self._items_on(trained_on), recorded_days(self.day, trained_on, HISTORY_DAYS)
        return SalesRecords.read(self.day, items, trained_on, days).history(self.day, items, trained_on, days)

    def trained_model(self, trained_on: date) -> Model:
        """Trains only if the cache lacks the model. Deleting the cache costs time and changes no result.

        A model is looked up by a digest of the input files behind its history, which spares reading years
        of sales. An ERP may export its whole history anew every day, so if that fails, the model is looked up
        by a digest of the history itself.
        """
        folder = self.day.site.models
        by_sources = self._digest_of_sources(trained_on)
        if model := _load(folder / by_sources):
            return model
        sample = self.training_sample(trained_on)
        by_content = _digest(sample)
        model = _load(folder / by_content) or forecasting.fit(sample)
        if self.stores_models:
            _save(model, folder, (by_content, by_sources))
        return model

    def _items_on(self, trained_on: date) -> pl.DataFrame:
        return self.items.with_columns(training_costs(self.day, self.items, trained_on))

    def _digest_of_sources(self, trained_on: date) -> str:
        days = recorded_days(self.day, trained_on, HISTORY_DAYS)
        return _digest(
            trained_on,
            self.day.settings.model_dump_json(include={"site", "planning", "tables"}),
            # The codes depend on items outside the sample, and the training numbers the categories anew.
            self._items_on(trained_on).drop("category_code").write_ndjson(),
            self.day.rows("history/training_inputs", trained_on=trained_on),
            sale_prices(self.day, self.items, trained_on, days).write_csv(),
            read_events(self.day, self.items, trained_on, days),
            unreported_days(self.day, trained_on),
        )


def _load(path: Path) -> Model | None:
    """The cached model, or None if its file is missing or damaged."""
    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(path) as arrays:
        return Model.from_arrays(dict(arrays))
    return None


def _save(model: Model, folder: Path, names: tuple[str, ...]) -> None:
    """Writes the model under each name, and deletes the cache's oldest files."""
    packed = io.BytesIO()
    np.savez(packed, allow_pickle=False, **model.to_arrays())
    for name in names:
        write_atomically(folder / name, packed.getvalue())
    for old in sorted(folder.iterdir(), key=lambda each: each.stat().st_mtime)[:-_FILES_KEPT]:
        old.unlink()


def _digest(*values: object) -> str:
    digest = hashlib.sha256(_code_digest())
    for value in values:
        if isinstance(value, np.ndarray):
            digest.update(repr(value.shape).encode() + value.tobytes())
        else:
            digest.update((_digest(*vars(value).values()) if is_dataclass(value) else repr(value)).encode())
    return digest.hexdigest()[:32]


@cache
def _code_digest() -> bytes:
    """A digest of the forecast's source code, so that a new release does not load an old one's weights."""
    sources = sorted(Path(forecasting.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()
