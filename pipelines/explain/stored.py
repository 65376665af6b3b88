"""One stored plan: a day's latest, or the one behind a published revision."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from pipelines.errors import InputError
from pipelines.store.queries import Store

LATEST = 0


@dataclass(frozen=True)
class StoredPlan:
    store: Store
    day: date
    revision: int

    @classmethod
    def find(cls, store: Store, day: date | None, *, latest: bool = False) -> "StoredPlan":
        """The day's last published revision if it has one, unless `latest`. No day means the newest."""
        planned = store.rows("report/planned_days")
        if not planned:
            raise InputError("No day has been planned yet. `restock run` plans one.")
        for planned_day, revision, has_latest in planned:
            if day in (None, planned_day):
                return cls(store, planned_day, LATEST if latest and has_latest else revision)
        nearest = min((row[0] for row in planned), key=lambda other: abs(other - day))
        raise InputError(f"{day} has no stored plan. The nearest day that has one is {nearest}.")

    def frame(self, query: str, **params: object) -> pl.DataFrame:
        return self.store.frame(f"report/{query}", day=self.day, revision=self.revision, **params)

    @cached_property
    def totals(self) -> dict[str, Any]:
        totals = self.frame("totals")
        if totals.is_empty():
            raise InputError(f"{self.day} has no stored plan.")
        return totals.row(0, named=True)
