"""The buyer's edits, which are dated inputs like any other.

The folder edits/ is the master copy, with a file for each time that something was saved. So an edit can be
made while a run holds the database, and a database that is restored still learns of it. The table `edits`
follows the folder. The macros of migration 008 lay it over the input tables as of a day.
"""

import secrets
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from enum import StrEnum
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.files import read_record, record_bytes, write_atomically
from pipelines.planning.day import Day
from pipelines.site import Site
from pipelines.store import Store

FROZEN_LINE = pl.Schema(
    {"sku": pl.String, "location": pl.String, "supplier": pl.String, "quantity": pl.Float64}
    | {"reason": pl.String}
)
_SCHEMA = {
    **dict.fromkeys(("edit", "made_at", "made_by", "date", "kind", "sku", "location"), pl.String()),
    **dict.fromkeys(("supplier", "start", "end", "subject", "reason"), pl.String()),
    **dict.fromkeys(("value", "planned"), pl.Float64()),
    "lines": pl.List(pl.Struct(FROZEN_LINE)),
}


class Kind(StrEnum):
    QUANTITY = "quantity"
    CAPITAL = "capital"
    BANK_BALANCE = "bank_balance"
    FREEZE = "freeze"
    RELEASE = "release"
    REJECT = "reject"
    SNOOZE = "snooze"
    SUPPLIER_SNOOZE = "supplier_snooze"
    FORECAST = "forecast"
    PROMOTION = "promotion"
    SUCCESSOR = "successor"
    UNDO = "undo"


CASH = (Kind.CAPITAL, Kind.BANK_BALANCE)
OF_DEMAND = (Kind.FORECAST, Kind.PROMOTION, Kind.SUCCESSOR)


@dataclass(frozen=True)
class Edit:
    """The fields are the table's columns."""

    kind: Kind
    sku: str | None = None
    location: str = ""
    supplier: str | None = None
    start: date | None = None
    end: date | None = None
    value: float | None = None
    planned: float | None = None
    subject: str | None = None
    reason: str | None = None
    lines: list[dict[str, Any]] | None = None


@dataclass(frozen=True)
class Batch:
    """The edits that one person has saved together."""

    name: str
    record: dict[str, Any]

    @classmethod
    def of(cls, edits: Sequence[Edit], day: date, by: str, at: datetime | None = None) -> "Batch":
        at = (at or datetime.now(UTC)).astimezone(UTC).replace(tzinfo=None)
        rows = [
            {name: str(v) if isinstance(v, date) else v for name, v in asdict(each).items() if v is not None}
            for each in edits
        ]
        record = {"made_at": at.isoformat(" ", "seconds"), "made_by": by, "date": str(day), "edits": rows}
        return cls(f"{at:%Y%m%dT%H%M%S%f}-{secrets.token_hex(3)}", record)

    def save(self, site: Site) -> None:
        write_atomically(site.edits / f"{self.name}.json", record_bytes(self.record, indent=None))

    def insert(self, store: Store) -> None:
        shared = {name: self.record[name] for name in ("made_at", "made_by", "date")}
        rows = [
            each | shared | {"edit": f"{self.name}.{n:05}"} for n, each in enumerate(self.record["edits"])
        ]
        first = store.value("SELECT coalesce(max(number), 0) + 1 FROM edits")
        store.insert("edits", pl.DataFrame(rows, _SCHEMA).with_row_index("number", first))


def edit_files(site: Site) -> list[Path]:
    return sorted(site.edits.glob(f"{'[0-9]' * 8}T*-*.json"))


def take_in_edits(site: Site, store: Store) -> None:
    """Brings in the edits that the database lacks."""
    if files := edit_files(site):
        known = {name for (name,) in store.rows("SELECT DISTINCT split_part(edit, '.', 1) FROM edits")}
        for path in files:
            if path.stem not in known:
                Batch(path.stem, read_record(path)).insert(store)


def edit_of_day(day: Day, *kinds: Kind) -> dict[str, Any] | None:
    """The newest standing edit of those kinds that was made for this very day."""
    query = "FROM edits_on($day) WHERE date = $day AND list_contains($kinds, kind) ORDER BY edit DESC LIMIT 1"
    return next(day.frame(query, kinds=[each.value for each in kinds]).iter_rows(named=True), None)
