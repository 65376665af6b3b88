"""Turns a file's raw cells into valid rows of an input table, and finds duplicate keys among them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from pipelines.ingest import limits
from pipelines.ingest.headers import ColumnMapping
from pipelines.ingest.parsing.columns import POLARS_TYPES, ColumnParser
from pipelines.ingest.parsing.currencies import foreign_cells, is_foreign
from pipelines.ingest.parsing.locale_inference import LocaleInference
from pipelines.ingest.parsing.text import as_text, other_spellings
from pipelines.ingest.problems import FileProblem, InvalidCell, quote_value, refuse_cells
from pipelines.ingest.readers.raw_table import BATCH_ROWS, LINE, RawTable
from pipelines.ingest.row_filters import RowFilter, count_footer_rows, is_non_data
from pipelines.ingest.schema import Column, Table, ValueType
from pipelines.settings.tables import TableSettings

_HEADING = "heading"
"""In wide format, the column that remembers under which heading each quantity stood, for messages."""

JOINED_CODES = ("sku", "supplier", "location")
"""The codes by which tables are joined. If one is decoded wrongly, rows are silently lost."""
_MASTER_DATA = ("products", "prices", "suppliers", "offers", "stock")
"""The tables whose spelling of those codes goes into an order."""


class AmbiguousEncoding(FileProblem):
    """The file's codes differ by code page. The codes in other files may still show which is right."""


@dataclass
class ValidationNotes:
    """What validation left out of a file, and what it warns about."""

    skipped_lines: list[int] = field(default_factory=list)
    """The non-data rows, except for blank ones."""
    filtered_rows: int = 0
    empty_days: set[date] = field(default_factory=set)
    """Days with rows that were filtered out, or blank in wide format. The file covers them all the same."""
    warnings: dict[tuple[str, str], FileProblem] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)


class RowValidator:
    """Validates the rows of one file, a batch at a time. Raises FileProblem at the first error.

    `file_dates` are the days that the file's name can mean, and `zone` is the site's time zone.
    Amounts that are marked with another `currency` are refused.
    """

    def __init__(
        self,
        raw: RawTable,
        mapping: ColumnMapping,
        row_filter: RowFilter,
        settings: TableSettings,
        file_dates: list[date],
        zone: str,
        currency: str | None = None,
    ) -> None:
        if len(raw.header) > limits.MAX_COLUMNS:
            raise FileProblem(f"the header has more columns than the limit of {limits.MAX_COLUMNS:,}")
        mapping.check(raw.header_line)
        self._raw, self._mapping, self._row_filter, self._file_dates = raw, mapping, row_filter, file_dates
        self._currency = currency
        self._check_headings_currency()
        currencies = [mapping.currency_position] if currency and mapping.currency_position is not None else []
        # A total's label is often in a first column that is otherwise of no use.
        first = [0] if raw.header_line else []
        self._positions = sorted(
            {*first, *mapping.positions.values(), *mapping.day_positions, *row_filter.positions, *currencies}
        )
        self._cell_warnings: list[InvalidCell] = []
        self.notes = ValidationNotes()
        self.locale = LocaleInference(
            mapping.table,
            settings,
            self._all_cells,
            file_dates,
            assume_decimal_point=raw.assume_decimal_point,
        )
        self._parser = ColumnParser(
            self.locale,
            zone,
            points_are_decimal=settings.decimal == "." or (raw.assume_decimal_point and not settings.decimal),
            warn=self._cell_warnings.append,
        )

    def batches(self) -> Iterator[pl.DataFrame]:
        """Yields the valid rows, with all of the table's columns and LINE."""
        for cells in self._batches_without_footer():
            try:
                rows = self._filter_and_parse(cells)
            except FileProblem:
                # Non-data rows are looked for only after an error, which keeps clean files fast.
                non_data = is_non_data(cells, self._mapping, self._raw.header_line)
                if not non_data.any():
                    raise
                self._note_skipped(cells.filter(non_data))
                rows = self._filter_and_parse(cells.filter(~non_data))
            if not rows.is_empty():
                yield rows

    def _batches_without_footer(self) -> Iterator[pl.DataFrame]:
        """Stays one batch behind the reader, in order to know which batch is the last."""
        step = max(1, BATCH_ROWS // max(1, len(self._mapping.day_positions)))
        previous = None
        for cells in self._raw.batches(self._positions):
            if previous is not None:
                yield from previous.iter_slices(step)
            previous = cells
        if previous is not None:
            if self._raw.header_line and (footer := count_footer_rows(previous, self._mapping)):
                self._note_skipped(previous.tail(footer))
                previous = previous.head(-footer)
            yield from previous.iter_slices(step)

    def _all_cells(self) -> Iterator[pl.DataFrame]:
        return map(self._with_table_names, self._raw.batches(self._positions))

    def _note_skipped(self, cells: pl.DataFrame) -> None:
        filled = cells.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))
        self.notes.skipped_lines += filled[LINE].to_list()

    def _with_table_names(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Gives the columns the table's own names, and unpivots wide format into a row per item and day."""
        named = [cells[str(position)].alias(name) for name, position in self._mapping.positions.items()]
        frame = pl.DataFrame([cells[LINE], *named])
        if not self._mapping.day_positions:
            return frame
        days = [cells[str(position)] for position in self._mapping.day_positions]
        if not all(day.dtype.is_numeric() or day.dtype == pl.Null for day in days):
            days = [as_text(day) for day in days]
        headings = {str(position): self._raw.header[position] for position in self._mapping.day_positions}
        return (
            frame.with_columns(days)
            .unpivot(list(headings), index=frame.columns, variable_name="date", value_name="quantity")
            .with_columns(pl.col("date").replace_strict(headings, return_dtype=pl.String))
            .with_columns(pl.col("date").alias(_HEADING))
        )

    def _filter_and_parse(self, cells: pl.DataFrame) -> pl.DataFrame:
        dropped = None
        if self._row_filter.positions:
            kept = self._row_filter.keeps(cells)
            cells, dropped = cells.filter(kept), cells.filter(~kept)
        self._check_rows_currency(cells)
        named = self._with_table_names(cells)
        blank = None
        if self._mapping.day_positions:
            named, blank = named.drop_nulls("quantity"), named.filter(pl.col("quantity").is_null())
        rows = self._parse_rows(named) if len(named) else named
        if blank is not None and self._mapping.table.name == "demand":
            self.notes.empty_days.update(
                self._parse_column("date", blank.unique("date", maintain_order=True))
            )
        if dropped is not None and len(dropped):
            self.notes.filtered_rows += len(dropped)
            self._note_filtered_days(self._with_table_names(dropped))
        return rows

    @property
    def _wrong_currency(self) -> str:
        return f"is not in the site's currency, {self._currency} (site.currency), and nothing is converted"

    def _check_headings_currency(self) -> None:
        for name, position in self._mapping.positions.items():
            is_money = self._mapping.table.column(name).kind is ValueType.MONEY
            if self._currency and is_money and is_foreign(self._mapping.unit_of(name), self._currency):
                raise FileProblem(
                    f"the column {self._wrong_currency}",
                    line=self._raw.header_line,
                    column=self._raw.header[position],
                )

    def _check_rows_currency(self, cells: pl.DataFrame) -> None:
        if self._currency and (position := self._mapping.currency_position) is not None:
            named = as_text(cells[str(position)])
            if (foreign := foreign_cells(named, self._currency)).any():
                raise FileProblem(
                    f"a row in {quote_value(named.filter(foreign)[0])} {self._wrong_currency}",
                    line=cells[LINE].filter(foreign)[0],
                    column=self._raw.header[position],
                )

    def _note_filtered_days(self, dropped: pl.DataFrame) -> None:
        name = self._mapping.table.date_column
        if name in dropped.columns:
            cells = dropped.drop_nulls(name).unique(name)
            with suppress(FileProblem):  # Rows that are filtered out need not be valid.
                self.notes.empty_days.update(self._parse_column(name, cells))

    def _parse_rows(self, cells: pl.DataFrame) -> pl.DataFrame:
        table = self._mapping.table
        values = {name: self._parse_column(name, cells) for name in table.names if name in cells.columns}
        if table.span and table.span[1] in values:
            start, end = table.span
            if (early := (values[end] < values[start]).fill_null(False)).any():
                raise self._locate(end, InvalidCell(early, f"is before the row's {start}"), cells)
        if either := [name for name in table.either or () if name in values]:
            empty = pl.select(pl.all_horizontal(values[name].is_null() for name in either)).to_series()
            if empty.any():
                raise self._locate(either[0], InvalidCell(empty, "is empty, and a value is needed"), cells)
        date_column = table.date_column
        if date_column and date_column not in values and (self._file_dates or table.needs_date):
            values[date_column] = pl.Series([self._date_from_name(date_column)]).new_from_index(0, len(cells))
        if table.name == "prices":
            values["known_on"] = values.get("known_on", values["date"]).fill_null(values["date"])
        if "location" in values:
            values["location"] = values["location"].fill_null("")
        for column in table.columns:
            if column.name not in values:
                default = pl.Series(
                    ["" if column.name == "location" else None], dtype=POLARS_TYPES[column.type]
                )
                values[column.name] = default.new_from_index(0, len(cells))
        return pl.DataFrame([*(values[name].alias(name) for name in table.names), cells[LINE]])

    def _date_from_name(self, column: str) -> date:
        if len(self._file_dates) == 1:
            return self._file_dates[0]
        if self._file_dates:
            days = " or ".join(map(str, self._file_dates))
            raise FileProblem(
                f"the file has no {column} column, and its name could mean {days}; "
                "write one date in the name, with the year first"
            )
        raise FileProblem(
            f"there is no column for {column}, and no date in the file's name; the header has "
            + ", ".join(map(quote_value, self._raw.header[:30])),
            line=self._raw.header_line,
            setting=f'columns = {{ {column} = "..." }}',
        )

    def _parse_column(self, name: str, cells: pl.DataFrame) -> pl.Series:
        column = self._mapping.table.column(name)
        try:
            values = self._parser.parse(column, cells[name])
            if self._currency and column.kind is ValueType.MONEY and cells[name].dtype == pl.String:
                refuse_cells(foreign_cells(cells[name], self._currency), self._wrong_currency)
        except InvalidCell as invalid:
            raise self._locate(name, invalid, cells) from None
        if name in JOINED_CODES and self._mapping.table.name in _MASTER_DATA:
            self.notes.spellings |= other_spellings(cells[name], values)
        while self._cell_warnings:
            warning = self._cell_warnings.pop()
            self.notes.warnings.setdefault((name, warning.cause), self._locate(name, warning, cells))
        if self._raw.encoding_is_uncertain and column.kind in (ValueType.CODE, ValueType.TEXT):
            self._check_encoding(column, values, cells)
        return values

    def _check_encoding(self, column: Column, values: pl.Series, cells: pl.DataFrame) -> None:
        """If the encoding is uncertain, refuses non-ASCII codes and warns about other non-ASCII text."""
        non_ascii = values.str.contains(r"[^\x00-\x7f]")
        if non_ascii.any():
            cause = f"was read as {self._raw.read_as['encoding']}, but the file's encoding is uncertain"
            problem = self._locate(
                column.name,
                InvalidCell(non_ascii, cause, 'encoding = "windows-1251", "windows-1252" or another'),
                cells,
            )
            if column.name in JOINED_CODES:
                raise AmbiguousEncoding(
                    problem.cause, line=problem.line, column=problem.column, setting=problem.setting
                )
            self.notes.warnings.setdefault(("", "encoding"), problem)

    def _locate(self, name: str, invalid: InvalidCell, cells: pl.DataFrame) -> FileProblem:
        """Adds the cell's value, line and heading to its cause."""
        value = cells[name].slice(invalid.position, 1).cast(pl.String)[0]
        wide = name not in self._mapping.positions
        heading = (
            cells[_HEADING][invalid.position] if wide else self._raw.header[self._mapping.positions[name]]
        )
        line = self._raw.header_line if wide and name == "date" else cells[LINE][invalid.position]
        subject = quote_value(value) if value is not None and str(value).strip() else "the cell"
        more = f" ({invalid.count - 1:,} more like it)" if invalid.count > 1 and not invalid.setting else ""
        return FileProblem(
            f"{subject} {invalid.cause}{more}", line=line, column=heading, setting=invalid.setting
        )


class DuplicateKeys:
    """Finds rows of one file that have the same key and different values.

    It keeps only hashes, so that a large file need not be held in memory.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        self._seen: list[pl.DataFrame] = []

    def add(self, rows: pl.DataFrame) -> None:
        self._seen.append(
            rows.select(LINE, key=pl.struct(self._table.key).hash(), row=pl.struct(self._table.names).hash())
        )

    def warning(self, unit: str) -> str | None:
        """Describes the first conflict, if there is one. `unit` is "line" or "row"."""
        if not self._seen or (seen := pl.concat(self._seen))["key"].n_unique() == len(seen):
            return None
        conflicts = (
            seen.filter(pl.col("key").is_duplicated())
            .group_by("key")
            .agg(
                first=pl.col(LINE).filter(pl.col("row") != pl.col("row").last()).first(),
                last=pl.col(LINE).last(),
            )
            .drop_nulls()
            .sort("first")
        )
        if conflicts.is_empty():
            return None
        more = f" ({len(conflicts):,} such cases)" if len(conflicts) > 1 else ""
        return (
            f"{unit}s {conflicts['first'][0]} and {conflicts['last'][0]} give different values for the same "
            f"{'item' if 'sku' in self._table.key else self._table.key[0]}; the later one is used{more}"
        )
