"""Reads the whole inbox as an ingest would, and reports on it without storing anything."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field

import duckdb
import polars as pl

from pipelines.errors import RestockError
from pipelines.ingest.discovery import list_inbox
from pipelines.ingest.problems import quote_value
from pipelines.ingest.readers.raw_table import BATCH_ROWS
from pipelines.ingest.reading import MultiPassReader, SourceSummary, check_table_settings, stored_codes
from pipelines.ingest.report import Progress
from pipelines.ingest.schema import TABLES
from pipelines.ingest.validation import JOINED_CODES
from pipelines.ingest.versioning import LatestVersions, find_changes, latest_versions
from pipelines.site import Site
from pipelines.store import Store
from pipelines.store.opening import connect

_ORDERABLE_CODES = {
    "prices": ("sku",),
    "products": ("supplier",),
    "offers": ("supplier",),
    "stock": ("location",),
}
CodeCheck = Callable[[Mapping[str, Iterable[str]]], list[str]]
"""Is given the codes of items, suppliers and locations, and returns the problems with them."""


@dataclass
class CheckedFile:
    summary: SourceSummary
    problem: str | None = None
    withdrawn: bool = False


@dataclass
class InboxCheck:
    """The result of a check. The fields are keys of `restock check --json`."""

    files: list[CheckedFile]
    unmatched: list[str]
    copying: list[str]
    problems: list[str]
    warnings: list[str]


@dataclass
class _ItemCodes:
    """A sink that keeps only each table's item codes, and the codes that an order could have to carry."""

    summaries: Sequence[SourceSummary]
    by_table: dict[str, list[pl.Series]] = field(default_factory=lambda: defaultdict(list))
    orderable: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))

    def add(self, index: int, rows: pl.DataFrame) -> None:
        for name in _ORDERABLE_CODES.get(self.summaries[index].source.table, ()):
            self.orderable[name].update(rows[name].drop_nulls().unique())
        if "sku" in rows.columns:
            parts = self.by_table[self.summaries[index].source.table]
            parts.append(rows["sku"])
            if sum(map(len, parts[1:])) > BATCH_ROWS:
                parts[:] = [pl.concat(parts).unique()]

    def discard(self, index: int) -> None:
        """Keeps the codes of a file that failed, since they can at most add to a warning."""

    def warn_of_unpriced_items(self) -> list[str]:
        """Item codes that match no price are the usual sign of a file that was misread or damaged."""
        codes = {table: pl.concat(parts).unique() for table, parts in self.by_table.items()}
        warnings = []
        for table in ("demand", "stock", "open_orders", "overrides"):
            if table in codes and "prices" in codes:
                unknown = codes[table].filter(~codes[table].is_in(codes["prices"].implode())).sort()
                if len(unknown):
                    warnings.append(
                        f"{len(unknown):,} of the {len(codes[table]):,} items in {table} have no price "
                        f"in the inbox, such as {', '.join(map(quote_value, unknown.head(3)))}."
                    )
        return warnings


def check_inbox(
    site: Site, progress: Progress | None = None, check_codes: CodeCheck | None = None
) -> InboxCheck:
    check_table_settings(site, TABLES)
    listing = list_inbox(site.inbox, site.settings.tables, TABLES)
    latest, known_codes = _read_database(site)
    # Comparing with no stored versions makes every file pending.
    changes = find_changes(site, listing.sources, {})
    files = [CheckedFile(version.summary) for version in changes.pending]
    codes = _ItemCodes([file.summary for file in files])
    reader = MultiPassReader(site, codes, lambda: known_codes)
    for done, (index, problem) in enumerate(reader.read(codes.summaries), start=1):
        file, version = files[index], changes.pending[index]
        stored = latest.get((version.source.table, version.source.name))
        file.withdrawn = stored is not None and stored.withdrawn and stored.sha256 == version.sha256
        if changes.changed_while_read(version.source):
            changes.copying.append(version.source)
        elif not file.withdrawn:
            file.problem = problem
        if progress:
            progress(done, len(files))

    files = [file for file in files if file.summary.source not in changes.copying]
    supplied = {table for (table, _), stored in latest.items() if stored.rows and not stored.withdrawn}
    supplied |= {file.summary.source.table for file in files if file.summary.coverage or file.problem}
    missing = [table.name for table in TABLES.values() if table.required and table.name not in supplied]
    spellings = {code: spelt for file in files for code, spelt in file.summary.spellings.items()}
    orderable = {name: [spellings.get(code, code) for code in codes.orderable[name]] for name in JOINED_CODES}
    if site.settings.planning.locations == "pooled":
        orderable["location"] = []
    return InboxCheck(
        files,
        listing.unmatched,
        sorted(source.name for source in changes.copying),
        problems=[
            *listing.problems.values(),
            *changes.problems.values(),
            *(file.problem for file in files if file.problem),
            *(check_codes(orderable) if check_codes else ()),
        ],
        warnings=[
            *(text for file in files if not file.withdrawn for text in file.summary.warnings),
            *codes.warn_of_unpriced_items(),
            *(f"There are no rows of {table} yet, and a run needs them." for table in missing),
        ],
    )


def _read_database(site: Site) -> tuple[LatestVersions, list[str]]:
    """The stored versions and codes, if a database exists and is free. It is neither made nor upgraded."""
    if site.database.exists():
        with (
            suppress(RestockError, duckdb.Error),
            closing(connect(site.database, read_only=True, wait=0)) as connection,
        ):
            store = Store(connection)
            return latest_versions(store), stored_codes(store)
    return {}, []
