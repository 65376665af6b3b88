"""Turns a file's raw cells into valid rows of an input table, and collects those that cannot be read."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import polars as pl

from pipelines.ingest import amounts, limits
from pipelines.ingest.headers import ColumnMapping, heading_at, list_headings
from pipelines.ingest.parsing.columns import POLARS_TYPES, ColumnParser
from pipelines.ingest.parsing.currencies import ALSO_WORDS, currency_of, marks_in, narrowed, rate_of
from pipelines.ingest.parsing.locale_inference import LocaleInference
from pipelines.ingest.parsing.text import as_text, other_spellings
from pipelines.ingest.problems import FileProblem, InvalidCell, quote_value, refuse_cells
from pipelines.ingest.readers.raw_table import BATCH_ROWS, LINE, RawTable
from pipelines.ingest.row_filters import RowFilter, count_footer_rows, is_non_data
from pipelines.ingest.schema import Column, ValueType
from pipelines.ingest.untidy_rows import MOST_ROWS, ProblemKind, UntidyRow, UntidyRows
from pipelines.settings.formulas import parse_formula
from pipelines.settings.tables import SourceSettings

_CURRENCY = "currency"
_EMPTY = "is empty, and a value is needed"
_ZERO_IS_NO_ROW = ("demand", "prices", "offers", "open_orders", "goods_receipts")
"""Here a row says nothing if a formula gives it no quantity or amount, as for a closed order line."""
_HEADING = "heading"
"""In wide format, the column that remembers under which heading each quantity stood, for messages."""

JOINED_CODES = ("sku", "supplier", "location")
"""The codes by which tables are joined. If one is decoded wrongly, rows are silently lost."""
_MASTER_DATA = ("products", "prices", "suppliers", "offers", "stock")
"""The tables whose spelling of those codes goes into an order."""


class AmbiguousEncoding(FileProblem):
    """The file's codes differ by code page. The codes in other files may still show which is right."""


class _InvalidRows(Exception):
    """The rows of `cells` that are invalid in the column `name` for one cause."""

    def __init__(self, name: str, invalid: InvalidCell, cells: pl.DataFrame) -> None:
        self.name, self.invalid, self.cells = name, invalid, cells


@dataclass
class ValidationNotes:
    """What validation left out of a file, and what it warns about."""

    skipped_lines: list[int] = field(default_factory=list)
    """The non-data rows, except for blank ones."""
    filtered_rows: int = 0
    rows_with_margin: int = 0
    empty_days: set[date] = field(default_factory=set)
    """Days with rows that were filtered out, or blank in wide format. The file covers them all the same."""
    warnings: dict[tuple[str, str], FileProblem] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)
    untidy: UntidyRows = field(default_factory=UntidyRows)


class RowValidator:
    """Validates the rows of one file, a batch at a time. It reads to the end before it refuses the file.

    `file_dates` are the days that the file's name can mean, and `zone` is the site's time zone.
    Amounts that are marked with another `currency` are converted, or refused if it has no rate.
    """

    def __init__(
        self,
        raw: RawTable,
        mapping: ColumnMapping,
        row_filter: RowFilter,
        settings: SourceSettings,
        file_dates: list[date],
        zone: str,
        currency: str | None = None,
    ) -> None:
        if len(raw.header) > limits.MAX_COLUMNS:
            raise FileProblem(f"the header has more columns than the limit of {limits.MAX_COLUMNS:,}")
        mapping.check(raw.header_line)
        self._raw, self._mapping, self._row_filter, self._file_dates = raw, mapping, row_filter, file_dates
        self._settings, self._currency, table = settings, currency, mapping.table
        # The cells that are parsed, under the table's own names or, for a formula, `<name> [<heading>]`.
        self._named = {name: at for name, at in mapping.positions.items() if name not in mapping.operands}
        self._columns = {column.name: column for column in table.columns}
        either = [name for name in table.either or () if name in mapping.positions]
        if len(either) == 1 and settings.margin is None:
            # Every row needs it then, so a dash in it is a zero, and not a gap.
            self._columns[either[0]] = replace(table.column(either[0]), required=True)
        for name, operands in mapping.operands.items():
            for heading, position in operands.items():
                operand = Column(_operand(name, heading), table.column(name).kind, "", signed=True)
                self._named[operand.name], self._columns[operand.name] = position, operand
        self._check_headings_currency()
        if currency and mapping.currency_position is not None:
            self._named[_CURRENCY] = mapping.currency_position
        # A total's label is often in a first column that is otherwise of no use.
        first = [0] if raw.header_line else []
        self._positions = sorted(
            {*first, *self._named.values(), *mapping.day_positions, *row_filter.positions}
        )
        self._cell_warnings: list[InvalidCell] = []
        self._spoilt: set[str] = set()
        self.notes = ValidationNotes()
        self.locale = LocaleInference(
            replace(table, columns=tuple(self._columns.values())),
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
            takes_months=settings.period == "month",
        )

    def batches(self) -> Iterator[pl.DataFrame]:
        """Yields the valid rows, with all of the table's columns and LINE."""
        good_rows = 0
        for cells in self._batches_without_footer():
            rows = None
            if not (self._raw.broken_lines or self._spoilt):
                with suppress(_InvalidRows):
                    rows = self._filter_and_parse(cells, is_careful=False)
            if rows is None:
                # Non-data rows are looked for only after an error, which keeps clean files fast.
                non_data = is_non_data(cells, self._mapping, self._raw.header_line)
                non_data &= ~cells[LINE].is_in(list(self._raw.broken_lines))
                self._note_skipped(cells.filter(non_data))
                rows = self._filter_and_parse(cells.filter(~non_data), is_careful=True)
            good_rows += len(rows)
            if not (rows.is_empty() or self._spoilt):
                yield rows
        self.notes.untidy.judge(self._mapping.table, good_rows, self._settings.max_set_aside)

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
        named = [cells[str(position)].alias(name) for name, position in self._named.items()]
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

    def _filter_and_parse(self, cells: pl.DataFrame, *, is_careful: bool) -> pl.DataFrame:
        """Sets invalid rows aside if it `is_careful`, and else raises _InvalidRows."""
        dropped = None
        if broken := list(self._raw.broken_lines):
            self._set_broken_aside(cells.filter(pl.col(LINE).is_in(broken)))
            cells = cells.remove(pl.col(LINE).is_in(broken))
        if self._row_filter.positions:
            kept = self._row_filter.keeps(cells)
            cells, dropped = cells.filter(kept), cells.filter(~kept)
        named = self._with_table_names(cells)
        blank = None
        if self._mapping.day_positions:
            named, blank = named.drop_nulls("quantity"), named.filter(pl.col("quantity").is_null())
        while True:
            try:
                rows = self._parse_rows(named) if len(named) else named
                break
            except _InvalidRows as found:
                if not is_careful:
                    raise
                self._set_aside(found)
                named = named if found.name in self._spoilt else found.cells.filter(~found.invalid.mask)
        if blank is not None and self._mapping.table.name == "demand" and "date" not in self._spoilt:
            try:
                self.notes.empty_days.update(
                    self._parse_column("date", blank.unique("date", maintain_order=True))
                )
            except _InvalidRows as found:
                raise self._locate(found.name, found.invalid, found.cells) from None
        if dropped is not None and len(dropped):
            self.notes.filtered_rows += len(dropped)
            self._note_filtered_days(self._with_table_names(dropped))
        return rows

    def _set_aside(self, found: _InvalidRows) -> None:
        """A column that spoils the file is left unparsed from then on, so that the others can be checked."""
        name, invalid, untidy = found.name, found.invalid, self.notes.untidy
        first, rows = self._locate(name, invalid, found.cells), found.cells.filter(invalid.mask)
        if self._columns[name].is_label:
            raise first
        kind = untidy.kinds.setdefault((first.column or "", invalid.cause), ProblemKind(first))
        kind.count += len(rows)
        if invalid.spoils_file or (name == "date" and self._mapping.day_positions):
            untidy.spoil_file = True
            self._spoilt.add(name)
            return
        texts = as_text(rows[name]) if name in rows else pl.repeat("", len(rows), eager=True)
        if name in self._named:
            kind.values.update(texts.fill_null("").unique().head(10))
        causes = [f"{_subject(text)} {invalid.cause}, in {first.column!r}" for text in texts.head(MOST_ROWS)]
        self._note_untidy(rows, causes)

    def _set_broken_aside(self, cells: pl.DataFrame) -> None:
        """Their cells may have shifted, so only one in the first column is trusted."""
        causes = [self._raw.broken_lines[line] for line in cells[LINE]]
        if causes:
            first = FileProblem(causes[0], line=cells[LINE][0])
            self.notes.untidy.kinds.setdefault(("", "broken"), ProblemKind(first)).count += len(causes)
            trusted = (pl.col("0").alias(name) for name, at in self._named.items() if at == 0)
            self._note_untidy(cells.select(LINE, *trusted), causes)

    def _note_untidy(self, rows: pl.DataFrame, causes: list[str]) -> None:
        untidy, dated_by = self.notes.untidy, self._mapping.table.date_column
        untidy.count += len(rows)
        rows = rows.head(max(0, MOST_ROWS - len(untidy.rows)))
        skus, days = (self._parse_leniently(name, rows) for name in ("sku", dated_by))
        untidy.rows += map(UntidyRow, rows[LINE], skus, days, causes)

    def _parse_leniently(self, name: str | None, cells: pl.DataFrame) -> list[Any]:
        """The values, and None for those that are invalid."""
        values: list[Any] = [None] * len(cells)
        cells = cells.with_row_index("at")
        while name and name in cells and len(cells):
            try:
                for at, value in zip(
                    cells["at"], self._parser.parse(self._columns[name], cells[name]), strict=True
                ):
                    values[at] = value
                break
            except InvalidCell as invalid:
                cells = cells.clear() if invalid.spoils_file else cells.filter(~invalid.mask)
        return values

    def _check_headings_currency(self) -> None:
        for name, position in self._named.items():
            is_money, unit = self._columns[name].kind is ValueType.MONEY, self._headings_mark(position)
            if (
                self._currency
                and is_money
                and unit
                and rate_of(unit, self._currency, self._settings.rates, self._settings.currency) is None
            ):
                raise FileProblem(
                    f"the column {amounts.wrong_currency(self._currency)}",
                    line=self._raw.header_line,
                    column=self._raw.header[position],
                    setting=amounts.rates_setting(unit),
                )

    def _note_filtered_days(self, dropped: pl.DataFrame) -> None:
        name = self._mapping.table.date_column
        if name in dropped.columns:
            # Rows that are filtered out need not be valid.
            self.notes.empty_days.update(filter(None, self._parse_leniently(name, dropped.unique(name))))

    def _parse_rows(self, cells: pl.DataFrame) -> pl.DataFrame:
        table, values = self._mapping.table, {}
        for name in self._mapping.operands:
            values[name] = self._compute(name, cells)
        needed = [
            values[name]
            for name in values
            if table.column(name).required and table.column(name).kind.is_number
        ]
        if needed and table.name in _ZERO_IS_NO_ROW and not self._spoilt:
            says_nothing = pl.select(pl.any_horizontal(each.fill_null(0) == 0 for each in needed)).to_series()
            if says_nothing.any():
                rows = self._parse_rows(cells.filter(~says_nothing))
                self.notes.filtered_rows += int(says_nothing.sum())
                self._note_filtered_days(cells.filter(says_nothing))
                return rows
        values |= {name: self._parse_column(name, cells) for name in table.names if name in cells.columns}
        if not self._spoilt:
            self._check_rows(values, cells)
        date_column = table.date_column
        if date_column and date_column not in values and (self._file_dates or table.needs_date):
            values[date_column] = pl.repeat(self._date_from_name(date_column), len(cells), eager=True)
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
        rows = pl.DataFrame([*(values[name].alias(name) for name in table.names), cells[LINE]])
        if self._settings.margin is not None:
            rows, completed = amounts.with_margin(rows, self._settings.margin)
            self.notes.rows_with_margin += completed
            self.notes.filtered_rows += len(cells) - len(rows)
        return rows

    def _check_rows(self, values: dict[str, pl.Series], cells: pl.DataFrame) -> None:
        table = self._mapping.table
        for name in self._mapping.operands:
            if table.column(name).required and values[name].has_nulls():
                raise _InvalidRows(name, InvalidCell(values[name].is_null(), _EMPTY), cells)
        if table.span and table.span[1] in values:
            start, end = table.span
            if (early := (values[end] < values[start]).fill_null(False)).any():
                raise _InvalidRows(end, InvalidCell(early, f"is before the row's {start}"), cells)
        if self._settings.margin is None and (
            either := [name for name in table.either or () if name in values]
        ):
            empty = pl.select(pl.all_horizontal(values[name].is_null() for name in either)).to_series()
            if empty.any():
                raise _InvalidRows(either[0], InvalidCell(empty, _EMPTY), cells)

    def _date_from_name(self, column: str) -> date:
        if len(self._file_dates) == 1:
            return self._file_dates[0]
        if self._file_dates:
            days = " or ".join(map(str, self._file_dates))
            raise FileProblem(
                f"the file has no {column} column, and its name could mean {days}; "
                "write one date in the name, with the year first"
            )
        table = self._mapping.table
        raise FileProblem(
            f"there is no column for {column}, and no date in the file's name, "
            f"as in {table.name}_2026-03-01.csv; the header has {list_headings(self._raw.header)}",
            line=self._raw.header_line,
            setting=f'columns = {{ {column} = "..." }}'
            + ' or dated = "arrival"' * table.may_be_dated_by_arrival,
        )

    def _compute(self, name: str, cells: pl.DataFrame) -> pl.Series:
        """The column that a formula gives. In a formula for a date, numbers are days."""
        column, headings = self._columns[name], self._mapping.operands[name]
        if name in self._spoilt:
            return self._parse_column(name, cells)
        first, operands = _operand(name, next(iter(headings))), {}
        for heading in headings:
            parsed = self._parse_column(operand := _operand(name, heading), cells, is_operand=True)
            operands[heading] = self._in_currency_of(first, operand, parsed, cells)
        values = amounts.evaluate(
            parse_formula(self._settings.formulas[name]), {k: v.to_physical() for k, v in operands.items()}
        )
        try:
            if column.kind is ValueType.DATE:
                refuse_cells(~values.is_between(0, limits.MAX_DAYS * 2), "gives no date by the formula")
                return values.cast(pl.Int32).cast(pl.Date)
            values = self._in_site_currency(name, values, first, cells)
            values = self._parser.apply_limits(column, values, values)
        except InvalidCell as invalid:
            invalid.cause = f"gives a {name} that {invalid.cause}"
            raise _InvalidRows(name, invalid, cells) from None
        self._note_cell_warnings(name, cells)
        return values

    def _in_site_currency(self, name: str, values: pl.Series, written: str, cells: pl.DataFrame) -> pl.Series:
        """`written` is the column of `cells` that holds the amounts."""
        if not (self._currency and self._columns[name].kind is ValueType.MONEY):
            return values
        return amounts.in_site_currency(values, self._marks(written, cells), self._currency, self._settings)

    def _in_currency_of(self, first: str, name: str, values: pl.Series, cells: pl.DataFrame) -> pl.Series:
        """A formula is worked out in its first column's currency, so one that has another is converted."""
        if name == first or not (self._currency and self._columns[name].kind is ValueType.MONEY):
            return values
        marks = self._own_marks(name, cells)
        if marks.null_count() == len(marks):
            return values
        marks = self._marks(name, cells).set(marks.is_null(), None)
        own, wanted = (
            amounts.exchange_rates(each, self._currency, self._settings)
            for each in (marks, self._marks(first, cells))
        )
        try:
            amounts.require_rates(values, marks, own, self._currency)
        except InvalidCell as invalid:
            raise _InvalidRows(name, invalid, cells) from None
        return values * (own / wanted.fill_null(1)).set(marks.is_null(), 1)

    def _marks(self, name: str, cells: pl.DataFrame) -> pl.Series:
        """A cell's own mark outranks its heading's, and that its row's."""
        marks = self._own_marks(name, cells)
        if _CURRENCY not in cells:
            return marks
        given = as_text(cells[_CURRENCY])
        has_rate = given.is_in(list(self._settings.rates)).fill_null(False)
        return narrowed(marks, given.set(~has_rate, None).fill_null(marks_in(given)))

    def _own_marks(self, name: str, cells: pl.DataFrame) -> pl.Series:
        marks = pl.repeat(self._headings_mark(self._named[name]), len(cells), dtype=pl.String, eager=True)
        return marks_in(cells[name]).fill_null(marks) if cells[name].dtype == pl.String else marks

    def _headings_mark(self, position: int) -> str | None:
        unit = self._mapping.unit_at(position)
        if unit in self._settings.rates:
            return unit
        return unit if currency_of(unit) and unit not in ALSO_WORDS else None

    def _parse_column(self, name: str, cells: pl.DataFrame, *, is_operand: bool = False) -> pl.Series:
        column = self._columns[name]
        if name in self._spoilt:
            return pl.repeat(None, len(cells), dtype=POLARS_TYPES[column.type], eager=True)
        try:
            if is_operand:
                values = self._parser.parse_operand(column, cells[name])
            else:
                values = self._in_site_currency(name, self._parser.parse(column, cells[name]), name, cells)
        except InvalidCell as invalid:
            raise _InvalidRows(name, invalid, cells) from None
        if name in JOINED_CODES and self._mapping.table.name in _MASTER_DATA:
            self.notes.spellings |= other_spellings(cells[name], values)
        self._note_cell_warnings(name, cells)
        if self._raw.encoding_is_uncertain and column.kind in (ValueType.CODE, ValueType.TEXT):
            self._check_encoding(column, values, cells)
        return values

    def _note_cell_warnings(self, name: str, cells: pl.DataFrame) -> None:
        while self._cell_warnings:
            warning = self._cell_warnings.pop()
            if name in self._mapping.operands:
                warning.cause = f"gives a {name} that {warning.cause}"
            told = ProblemKind(self._locate(name, warning, cells), warning.count).told()
            self.notes.warnings.setdefault((name, warning.cause), told)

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
        """Adds the first cell's value, line and heading to its cause."""
        if operands := self._mapping.operands.get(name):
            name = _operand(name, next(iter(operands)))
        value = cells[name].slice(invalid.position, 1).cast(pl.String)[0]
        wide = name not in self._named
        heading = (
            cells[_HEADING][invalid.position] if wide else heading_at(self._raw.header, self._named[name])
        )
        line = self._raw.header_line if wide and name == "date" else cells[LINE][invalid.position]
        return FileProblem(
            f"{_subject(value)} {invalid.cause}", line=line, column=heading, setting=invalid.setting
        )


def _operand(column: str, heading: str) -> str:
    return f"{column} [{heading}]"


def _subject(value: str | None) -> str:
    return quote_value(value) if value and value.strip() else "the cell"
