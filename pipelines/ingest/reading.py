"""Reads input files and queries to their end, and records how each was understood.

`read_source` joins the steps for one source: open it, match its header, validate its rows. `MultiPassReader`
reads many sources, and comes back to those whose encoding only the others can show.
"""

import difflib
import errno
import hashlib
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, field
from datetime import date
from functools import cache, partial
from pathlib import Path
from typing import Any, Protocol

import polars as pl

from pipelines.errors import InputError
from pipelines.ingest.discovery import InputSource, dates_in_name, matches_pattern
from pipelines.ingest.headers import ColumnMapping, match_header
from pipelines.ingest.parsing.text import non_ascii_values
from pipelines.ingest.periods import apparent_period, spread_totals, totals_warning
from pipelines.ingest.problems import FileProblem, quote_value
from pipelines.ingest.readers import open_file
from pipelines.ingest.readers.database import run_query
from pipelines.ingest.readers.encoding import KnownCodes
from pipelines.ingest.readers.raw_table import RawTable
from pipelines.ingest.row_filters import RowFilter
from pipelines.ingest.schema import TABLES, Table
from pipelines.ingest.validation import JOINED_CODES, AmbiguousEncoding, DuplicateKeys, RowValidator
from pipelines.settings.tables import TableSettings
from pipelines.site import Site
from pipelines.store import Store
from pipelines.text import first_few

_DEFAULTS = TableSettings()


def table_settings(site: Site, table: str) -> TableSettings:
    return site.settings.tables.get(table, _DEFAULTS)


def check_table_settings(site: Site, tables: Collection[str]) -> None:
    """Raises InputError for settings that do not fit the columns of their table."""
    for name, settings in site.settings.tables.items():
        if name not in tables:
            continue
        table, place = TABLES[name], f"restock.toml, [tables.{name}]"
        for column in settings.columns:
            if column not in table.names:
                close = difflib.get_close_matches(column, table.names, 1)
                raise InputError(
                    f"{place}: `columns` has the unknown key {column!r}. "
                    + (f"Did you mean {close[0]!r}? " if close else "")
                    + "Write Restock's name for the column on the left and the file's on the right. "
                    + f"Restock's names are {', '.join(table.names)}."
                )
        if settings.overlap == "add" and not table.summed:
            addable = ", ".join(each.name for each in TABLES.values() if each.summed)
            raise InputError(f'{place}: overlap = "add" is only for {addable}.')
        if settings.period != "day" and name != "demand":
            raise InputError(
                f"{place}: `period` is only for demand. A forecast's total takes the column `end`."
            )


@dataclass
class SourceSummary:
    """What reading one source has found. It is filled during the reading, so an error leaves it partial."""

    source: InputSource
    read_as: dict[str, str] = field(default_factory=dict)
    """The format, encoding, separator and so on, as `restock check` shows them."""
    columns: dict[str, str] = field(default_factory=dict)
    """The file's name for each of our columns."""
    unused_columns: list[str] = field(default_factory=list)
    coverage: Counter[tuple[date | None, str | None]] = field(default_factory=Counter)
    """The number of rows by day and location. The location is None for a day covered without rows."""
    known_on: list[date] = field(default_factory=list)
    undated: bool = False
    """Whether the rows have no dates, so that this version replaces all of the previous one."""
    warnings: list[str] = field(default_factory=list)
    spellings: dict[str, str] = field(default_factory=dict)
    result_sha256: str = ""
    """The hash of a query's result, which takes the place of a file's hash."""

    @property
    def rows(self) -> int:
        return self.coverage.total()

    @property
    def dates(self) -> list[date]:
        return sorted({day for day, _ in self.coverage if day})

    def clear(self) -> None:
        vars(self).update(vars(SourceSummary(self.source)))

    def describe(self, problem: FileProblem) -> str:
        return problem.describe(self.source.label, self.source.table, self.unit)

    @property
    def unit(self) -> str:
        """What messages call a line of this source."""
        return "row" if self.read_as.get("format") in ("workbook", "Parquet", "query") else "line"


def read_source(
    summary: SourceSummary,
    site: Site,
    known_codes: KnownCodes,
    on_rows: Callable[[pl.DataFrame], None],
    unread: Sequence[str] = (),
) -> None:
    """Fills `summary`, and passes each batch of valid rows to `on_rows`. Raises FileProblem at an error."""
    source = summary.source
    table, settings = TABLES[source.table], table_settings(site, source.table)
    match = partial(
        match_header, table.name, renames=tuple((settings.columns | dict.fromkeys(unread, "")).items())
    )
    try:
        if source.path:
            raw = open_file(
                Path(source.path), table.name, settings, lambda cells: match(cells).score, known_codes
            )
            file_dates = dates_in_name(source.name, settings.date_order)
        else:
            raw, file_dates = _open_query(summary, site)
        mapping = match(raw.header)
        if table.added_later and mapping.missing:
            mapping.check(raw.header_line)
    except FileProblem as problem:
        if not table.added_later or table.name in site.settings.tables:
            raise
        summary.warnings.append(f"{summary.describe(problem)} The file was left unread.")
        return
    _note_layout(summary, raw, mapping)

    row_filter = RowFilter(mapping, settings)
    # Where `files` names the ERP's export, a file of history beside it need not have the filter's column.
    needs_filter_columns = not (settings.files and source.path) or matches_pattern(source.name, settings)
    own = site.settings.site
    validator = RowValidator(
        raw, mapping, row_filter, settings, file_dates, own.zone.key, own.stated_currency
    )
    duplicates = None if table.snapshot or table.sums_duplicates(settings.overlap) else DuplicateKeys(table)
    for batch in validator.batches():
        rows = batch if settings.period == "day" else spread_totals(batch, settings.period)
        if needs_filter_columns:
            row_filter.require_columns(raw.header_line)
        _count_rows(summary, table, rows)
        if duplicates:
            duplicates.add(rows)
        on_rows(rows)

    summary.undated = table.date_column is None or not (
        table.needs_date or table.date_column in mapping.positions or file_dates
    )
    _note_empty_days(summary, table, validator.notes.empty_days, file_dates)
    _note_validation(summary, validator)
    if table.name == "demand" and (period := apparent_period(summary.dates)):
        summary.warnings.append(f"{source.label}: {totals_warning(period)}")
    if duplicates and (warning := duplicates.warning(summary.unit)):
        summary.warnings.append(f"{source.label}: {warning}.")


def _open_query(summary: SourceSummary, site: Site) -> tuple[RawTable, list[date]]:
    """Runs the table's query. Also returns the day that takes the place of a date in a file's name."""
    settings = table_settings(site, summary.source.table)
    today = site.planning_day()
    raw, cells = run_query(settings.database or "", settings.query or "", settings.password_env, today)
    days = [today] if TABLES[summary.source.table].needs_date else []
    # The rows' hashes are sorted, because a query may return the same rows in another order.
    row_hashes = cells.hash_rows().sort().to_numpy().tobytes() if len(cells) else b""
    summary.result_sha256 = hashlib.sha256(repr((raw.header, days)).encode() + row_hashes).hexdigest()
    return raw, days


def _count_rows(summary: SourceSummary, table: Table, rows: pl.DataFrame) -> None:
    keys = [name for name in (table.date_column, "location") if name in rows.columns]
    if all(_is_constant(rows[name]) for name in keys):  # This shortcut serves most daily files.
        counted: list[dict[str, Any]] = [{"len": len(rows)} | {name: rows[name][0] for name in keys}]
    else:
        counted = rows.group_by(keys).len().to_dicts()
    for group in counted:
        summary.coverage[group.get(table.date_column or ""), group.get("location", "")] += group["len"]
    if table.name == "prices":
        summary.known_on += rows["known_on"].unique().to_list()


def _is_constant(values: pl.Series) -> bool:
    return values.null_count() in (0, len(values)) and values.min() == values.max()


def _note_empty_days(summary: SourceSummary, table: Table, days: set[date], file_dates: list[date]) -> None:
    """Records the days that the file covers without rows. A file with no rows covers the day in its name."""
    empty_days = days - set(summary.dates)
    if table.date_column and not summary.coverage and not empty_days:
        if len(file_dates) > 1:
            summary.warnings.append(
                f"{summary.source.label} has no rows, and its name could mean "
                f"{' or '.join(map(str, file_dates))}, so it is ignored."
            )
        else:
            empty_days = set(file_dates)
    summary.coverage.update({(day, None): 0 for day in empty_days})


def _note_layout(summary: SourceSummary, raw: RawTable, mapping: ColumnMapping) -> None:
    summary.read_as |= raw.read_as
    if raw.header_line and raw.header_line > 1:
        summary.read_as["header"] = f"{summary.unit} {raw.header_line}"
    if mapping.day_positions:
        summary.read_as["layout"] = f"wide, {len(mapping.day_positions)} days"
    summary.columns = {column: raw.header[position] for column, position in mapping.positions.items()}
    summary.unused_columns = mapping.unused
    for name, column in mapping.likely_typos:
        summary.warnings.append(
            f"{summary.source.label}: the column {quote_value(name)} is not used. Is it {column}?"
        )


def _note_validation(summary: SourceSummary, validator: RowValidator) -> None:
    notes = validator.notes
    summary.spellings = notes.spellings
    if commas := [column for column, mark in validator.locale.decimal_marks.items() if mark == ","]:
        summary.read_as["decimal comma"] = ", ".join(commas)
    if validator.locale.date_orders:
        summary.read_as["dates"] = ", ".join(sorted(set(validator.locale.date_orders.values())))
    if lines := sorted(notes.skipped_lines):
        summary.read_as["not data"] = f"{summary.unit} {first_few(lines, 10)}"
    if notes.filtered_rows:
        summary.read_as["filtered out"] = f"{notes.filtered_rows:,} of its rows"
    summary.warnings += map(summary.describe, notes.warnings.values())


def stored_codes(store: Store) -> list[str]:
    """The non-ASCII codes in the database, by which the code page of a new file can be recognised."""
    return [code for (code,) in store.rows("ingest/known_codes")]


class RowSink(Protocol):
    """Receives valid rows with the index of their source, and discards those of a source that fails."""

    def add(self, index: int, rows: pl.DataFrame) -> None: ...

    def discard(self, index: int) -> None: ...


def _label_at_fault(summary: SourceSummary, problem: FileProblem) -> str | None:
    """A column that only documents show is no reason to refuse a file."""
    labels = (column.name for column in TABLES[summary.source.table].columns if column.is_label)
    return next(
        (name for name in labels if problem.column and summary.columns.get(name) == problem.column), None
    )


class _CodesNeeded(Exception):
    """Postpones a file in a legacy code page until the codes of the other files are known."""


class MultiPassReader:
    """Reads sources in up to three passes, so that a file's encoding can be told from other files' codes.

    The first pass reads every source but those in a legacy code page. The second pass reads those, and
    compares their codes with all the codes seen so far. Files that were still ambiguous get a third pass,
    with the codes that the second has added.
    """

    def __init__(self, site: Site, sink: RowSink, load_stored_codes: Callable[[], Iterable[str]]) -> None:
        self._site = site
        self._sink = sink
        self._stored_codes = cache(lambda: set(load_stored_codes()))
        self._codes_read: set[str] = set()

    def read(self, summaries: Sequence[SourceSummary]) -> Iterator[tuple[int, str | None]]:
        """Fills each summary. As each source is finished, yields its index and its error message, if any."""
        waiting = list(range(len(summaries)))
        passes = (self._postpone, self._known_codes, self._known_codes)
        for number, known_codes in enumerate(passes, start=1):
            this_pass, waiting = waiting, []
            for index in this_pass:
                summary = summaries[index]
                problem = self._try_reading(index, summary, known_codes)
                if isinstance(problem, _CodesNeeded | AmbiguousEncoding) and number < len(passes):
                    summary.clear()
                    waiting.append(index)
                else:
                    yield index, summary.describe(problem) if isinstance(problem, FileProblem) else None
            # Product lists go first, because their many words show the code page best.
            waiting.sort(key=lambda index: summaries[index].source.table != "products")

    def _try_reading(
        self,
        index: int,
        summary: SourceSummary,
        known_codes: Callable[[], Set[str]],
        unread: Sequence[str] = (),
    ) -> FileProblem | _CodesNeeded | None:
        try:
            read_source(summary, self._site, known_codes, partial(self._add, index), unread)
        except (FileProblem, _CodesNeeded) as problem:
            self._sink.discard(index)
            if not (isinstance(problem, FileProblem) and (label := _label_at_fault(summary, problem))):
                return problem
            warning = f"{summary.describe(problem)} That column was left unread."
            summary.clear()
            outcome = self._try_reading(index, summary, known_codes, [*unread, label])
            summary.warnings.append(warning)
            return outcome
        except OSError as error:
            if error.errno == errno.ENOSPC or error.filename != summary.source.path:
                raise  # The error is in our own files, such as the staging area.
            self._sink.discard(index)
            return FileProblem(f"the file cannot be read: {error.strerror}")
        return None

    def _add(self, index: int, rows: pl.DataFrame) -> None:
        for name in set(JOINED_CODES).intersection(rows.columns):
            self._codes_read.update(non_ascii_values(rows[name]))
        self._sink.add(index, rows)

    def _postpone(self) -> Set[str]:
        raise _CodesNeeded

    def _known_codes(self) -> Set[str]:
        return self._codes_read | self._stored_codes()
