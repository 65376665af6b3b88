"""Parses one column of raw cells by its type, and checks the values against the column's rules."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import cast

import polars as pl

from pipelines.ingest import limits
from pipelines.ingest.parsing import dates, numbers, text
from pipelines.ingest.parsing.locale_inference import LocaleInference
from pipelines.ingest.problems import InvalidCell, refuse_cells
from pipelines.ingest.schema import Column, ValueType

POLARS_TYPES = {"VARCHAR": pl.String(), "DATE": pl.Date(), "DOUBLE": pl.Float64(), "INTEGER": pl.Int32()}

_MAXIMUM = {
    ValueType.QUANTITY: limits.MAX_QUANTITY,
    ValueType.MONEY: limits.MAX_MONEY,
    ValueType.DAYS: limits.MAX_DAYS,
    ValueType.RATE: limits.MAX_RATE,
}
_EPOCH = date(1970, 1, 1)
_UNLIMITED = r"(?i)^(?:\+?inf(?:inity)?|unlimited|∞)$"


@dataclass
class ColumnParser:
    """Parses the columns of one file. Each type has a fast path for cells that are already clean."""

    locale: LocaleInference
    zone: str
    """The site's time zone."""
    points_are_decimal: bool
    """Whether a cell such as 1.234 may be read as a float without locale inference."""
    warn: Callable[[InvalidCell], None]
    """Is called for cells that are accepted, but not exactly as they were written."""
    takes_months: bool = False
    """Whether a month without a day, such as `Mar 2026`, stands for its first day."""

    def parse(self, column: Column, cells: pl.Series) -> pl.Series:
        """The values in the type that the database stores. Raises InvalidCell for the first bad cell."""
        if cells.null_count() == len(cells):
            values = cells.cast(pl.String).cast(POLARS_TYPES[column.type])
        elif column.kind is ValueType.CODE:
            values = text.parse_codes(cells)
        elif column.kind is ValueType.DATE:
            values = self._parse_dates(column, cells)
        elif column.kind.is_number:
            values = self.apply_limits(column, cells, self._parse_numbers(column, cells))
        else:
            values = self._parse_words(column, text.as_text(cells))
        if column.required and values.has_nulls():
            raise InvalidCell(values.is_null(), "is empty, and a value is needed")
        return values

    def parse_operand(self, column: Column, cells: pl.Series) -> pl.Series:
        """A formula may take 1.5 weeks or 95 per cent. Only its result must be whole days, or a rate."""
        if column.kind not in (ValueType.DAYS, ValueType.RATE):
            return self.parse(column, cells)
        as_quantity = replace(column, kind=ValueType.QUANTITY)
        if cells.null_count() == len(cells):
            return self.parse(as_quantity, cells)
        return self.apply_limits(as_quantity, cells, self._parse_numbers(column, cells))

    def _parse_dates(self, column: Column, cells: pl.Series) -> pl.Series:
        days = None
        if cells.dtype == pl.Date:
            days = cells
        elif cells.dtype == pl.Datetime:
            days = dates.local_dates(cells, self.zone)
        elif cells.dtype == pl.String:
            days = dates.parse_iso_dates(cells)
        if days is None:
            texts = self._as_text(column, cells)
            parts = dates.split_times(dates.with_first_days(texts) if self.takes_months else texts)
            order = self.locale.date_order(column.name, parts["day"])
            days = dates.parse_dates(parts, order, self.zone, is_stated=self.locale.is_order_stated)
            detail = f" like the others, which are {order}" if column.name in self.locale.date_orders else ""
            invalid = days.is_null() & texts.is_not_null()
            in_other_order = any(map(dates.candidate_dates, parts["day"].filter(invalid).unique()))
            refuse_cells(invalid, f"is not a date{detail}", spoils_file=in_other_order)
        # ERPs write 9999-12-31 for goods that never expire.
        last = date.max if column.may_be_unlimited else limits.LAST_DATE
        if not _all_between(days.to_physical(), (limits.FIRST_DATE - _EPOCH).days, (last - _EPOCH).days):
            outside = ~days.is_between(limits.FIRST_DATE, last)
            raise InvalidCell(outside, f"is outside the years {limits.FIRST_DATE.year} to {last.year}")
        return days

    def _parse_numbers(self, column: Column, cells: pl.Series) -> pl.Series:
        if cells.dtype == pl.Float32:
            cells = cells.cast(pl.String).cast(pl.Float64)  # This gives 0.1 and not 0.10000000149.
        if cells.dtype.is_numeric():
            return cells.cast(pl.Float64).fill_nan(None) if cells.dtype.is_float() else cells.cast(pl.Float64)
        if cells.dtype == pl.String:
            allow_point = self.points_are_decimal and self.locale.decimal_marks.get(column.name) != ","
            values = cells.cast(pl.Float64 if allow_point else pl.Int64, strict=False).cast(pl.Float64)
            is_clean = values.null_count() == cells.null_count() and math.isfinite(values.sum())
            if is_clean and not (allow_point and self.locale.points_are_thousands(column.name, cells)):
                return values
        texts = self._as_text(column, cells)
        mark = self.locale.decimal_mark(column.name, texts)
        distinct = texts.drop_nulls().unique()
        parsed = numbers.parse_numbers(distinct, mark, percent=column.kind is ValueType.RATE)
        if column.may_be_unlimited:
            parsed = parsed.set(distinct.str.contains(_UNLIMITED), math.inf)
        if column.signed:
            parsed = parsed.set(numbers.is_dash(distinct), 0.0)
        values = texts.replace_strict(distinct, parsed, default=None, return_dtype=pl.Float64)
        invalid = values.is_null() & texts.is_not_null()
        if invalid.any():
            with_other_mark = numbers.parse_numbers(texts, "," if mark == "." else ".").is_not_null()
            refuse_cells(
                invalid & with_other_mark,
                f"is not a number with the decimal mark {mark!r} that this column is read with",
                spoils_file=True,
            )
            raise InvalidCell(invalid, "is not a number")
        return values

    def apply_limits(self, column: Column, cells: pl.Series, values: pl.Series) -> pl.Series:
        maximum = _MAXIMUM[column.kind] if column.maximum is None else column.maximum
        if column.kind is ValueType.RATE:
            lacks_percent_sign = ~text.as_text(cells).str.contains("%", literal=True)
            refuse_cells(
                (values > 1) & lacks_percent_sign,
                "would be over 100%; write 12% as 0.12 or with its percent sign",
            )
        if not _all_between(values, -maximum if column.signed else 0, maximum):
            if not column.signed:
                refuse_cells(values < 0, "is negative")
            beyond = values.abs() > maximum
            if column.may_be_unlimited:
                beyond &= values != math.inf
            refuse_cells(beyond, f"is beyond the limit of {maximum:,.0f}")
        if column.zero_is_missing and (zero := values == 0).any():
            self.warn(InvalidCell(zero, "is read as not given"))
            values = values.set(zero.fill_null(False), None)
        if column.kind is ValueType.DAYS:
            whole = values.ceil() if column.rounds_up else values.floor()
            if (fractional := whole != values).any():
                self.warn(
                    InvalidCell(
                        fractional, f"is rounded {'up' if column.rounds_up else 'down'} to whole days"
                    )
                )
            return whole.cast(pl.Int32)
        return values

    def _parse_words(self, column: Column, texts: pl.Series) -> pl.Series:
        if column.kind is ValueType.TEXT:
            limit = limits.MAX_TEXT_CHARACTERS
            refuse_cells(texts.str.len_chars() > limit, f"is longer than the limit of {limit:,} characters")
            return texts
        texts = text.without_placeholders(texts)
        if column.kind is ValueType.STATUS:
            known = texts.str.to_lowercase().replace_strict(text.STATUSES, default=None)
            if (unknown := known.is_null() & texts.is_not_null()).any():
                self.warn(InvalidCell(unknown, "is neither active nor discontinued, and is read as active"))
            return known.set(unknown, "active")
        week = {cell: text.parse_weekdays(cell) for cell in texts.drop_nulls().unique()}
        days = texts.replace_strict(week, default=None, return_dtype=pl.String)
        refuse_cells(days.is_null() & texts.is_not_null(), "is not a list of days like 'mon thu'")
        return days

    @staticmethod
    def _as_text(column: Column, cells: pl.Series) -> pl.Series:
        texts = text.as_text(cells)
        return texts if column.required else text.without_placeholders(texts)


def _all_between(values: pl.Series, least: float, most: float) -> bool:
    lowest, highest = cast(float | None, values.min()), cast(float, values.max())
    return lowest is None or least <= lowest <= highest <= most
