"""A table that a page shows: sorted, cut into pages, totalled, and downloaded as a workbook.

Figures are rounded before they are totalled, so a total is the sum of what is shown.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from io import BytesIO
from math import ceil, isfinite
from typing import Any, Literal

import polars as pl
from xlsxwriter import Workbook

from pipelines.explain import wording
from pipelines.formats.xlsx import write_text
from pipelines.money import minor_digits

PAGE_ROWS = 100
_SHEET_ROWS = 1_048_574
Style = Literal[
    "text", "item", "date", "figure", "units", "whole", "tenths", "money", "price", "percent", "control"
]
"""An `item` shows the row's sku, name and location. A `figure` is a number that is already written as text.
The page's template fills a `control`, which the workbook leaves out."""
_NOT_NUMBERS = ("text", "item", "date", "control")


@dataclass(frozen=True)
class Column:
    name: str
    title: str
    style: Style = "text"
    total: bool = False
    wide: bool = False
    """Whether a narrow screen hides it."""

    @property
    def is_number(self) -> bool:
        return self.style not in _NOT_NUMBERS


ITEM = Column("sku", "Item", "item")
SUPPLIER = Column("supplier", "Supplier", wide=True)
ABC = Column("abc", "ABC", wide=True)


@dataclass
class Table:
    key: str
    title: str
    columns: Sequence[Column]
    rows: pl.DataFrame
    currency: str
    note: str = ""
    empty: str = "There are none."
    page_rows: int = PAGE_ROWS
    sortable: bool = True
    sort: str = field(default="", init=False)
    page: int = field(default=1, init=False)

    def __post_init__(self) -> None:
        self.rows = rounded(self.rows, self.columns, self.currency)

    def arrange(self, query: Mapping[str, str]) -> None:
        """By `<key>.sort`, which has a minus for descending, and `<key>.page`."""
        asked = query.get(f"{self.key}.sort", "")
        if asked.lstrip("-") in {each.name for each in self.columns if each.style != "control"}:
            self.sort = asked
            self.rows = self.rows.sort(
                asked.lstrip("-"), descending=asked[0] == "-", nulls_last=True, maintain_order=True
            )
        with suppress(ValueError):
            self.page = min(max(int(query.get(f"{self.key}.page", "1")), 1), self.pages)

    @property
    def pages(self) -> int:
        return max(ceil(self.rows.height / self.page_rows), 1)

    @property
    def shown(self) -> list[dict[str, Any]]:
        return self.rows.slice((self.page - 1) * self.page_rows, self.page_rows).to_dicts()

    @property
    def totals(self) -> dict[str, float]:
        return {each.name: round(float(self.rows[each.name].sum()), 8) for each in self.columns if each.total}

    def text(self, column: Column, value: Any) -> str:
        if value is None or (isinstance(value, float) and not isfinite(value)):
            return ""
        if column.style in ("money", "price"):
            return wording.money(value, self.currency, extra_decimals=6 * (column.style == "price"))
        if column.style == "percent":
            return f"{100 * value + 0:.1f}%"
        if column.style in ("units", "whole", "tenths"):
            return wording.number(value)
        return f"{value:%Y-%m-%d %H:%M}" if isinstance(value, datetime) else str(value)

    def workbook(self) -> bytes:
        """Every row, with numbers as numbers and users' text as text."""
        content, columns, digits = BytesIO(), list(self._sheet_columns()), minor_digits(self.currency)
        money = f"#,##0{'.' * bool(digits)}{'0' * digits}"
        formats = {
            "text": "@",
            "date": "yyyy-mm-dd",
            "time": "yyyy-mm-dd hh:mm",
            "money": money,
            "percent": "0.0%",
        }
        with Workbook(content, {"in_memory": True, "remove_timezone": True}) as book:
            sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
            styles = {name: book.add_format({"num_format": each}) for name, each in formats.items()}
            rows, totals = self.rows.head(_SHEET_ROWS), self.totals
            for at, column in enumerate(columns):
                write_text(sheet, 0, at, column.title, bold)
                sheet.set_column(
                    at, at, 36 if column.name in ("name", "label") else max(14, len(column.title) + 3)
                )
                for row, value in enumerate(rows[column.name].to_list(), start=1):
                    if column.style == "figure":
                        with suppress(ValueError, AttributeError):
                            value = float(value.replace(",", ""))
                    if isinstance(value, str):
                        write_text(sheet, row, at, value, styles["text"])
                    elif isinstance(value, date):
                        sheet.write_datetime(
                            row, at, value, styles["time" if isinstance(value, datetime) else "date"]
                        )
                    elif value is not None and isfinite(value):
                        sheet.write_number(row, at, value, styles.get(column.style))
                if column.total:
                    sheet.write_number(rows.height + 1, at, totals[column.name], styles.get(column.style))
            if totals:
                write_text(sheet, rows.height + 1, 0, "Total", bold)
            sheet.autofilter(0, 0, rows.height, len(columns) - 1)
            sheet.freeze_panes(1, 0)
        return content.getvalue()

    def _sheet_columns(self) -> Iterator[Column]:
        for column in self.columns:
            if column.style == "item":
                yield from (Column("sku", "SKU"), Column("name", "Name"))
                yield from [Column("location", "Location")] * bool((self.rows["location"] != "").any())
            elif column.style != "control":
                yield column


def rounded(rows: pl.DataFrame, columns: Sequence[Column], currency: str) -> pl.DataFrame:
    decimals = {"units": 3, "whole": 0, "tenths": 1, "percent": 3, "money": minor_digits(currency)}
    return rows.with_columns(
        pl.col(each.name).cast(pl.Float64).round(decimals[each.style]) + 0.0
        for each in columns
        if each.style in decimals
    )


def matching(rows: pl.DataFrame, query: Mapping[str, str], *exact: str) -> pl.DataFrame:
    """The rows that have every word of `q`, and the value that the query gives for each `exact` column.

    A value is given behind an equals sign, since an empty one is a value too.
    """
    searched = [
        name for name in ("sku", "name", "supplier", "location", "category", "order_id") if name in rows
    ]
    text = _plain(pl.concat_str(searched, separator=" ", ignore_nulls=True))
    words = pl.select(_plain(pl.lit(query.get("q", "")))).item().split()
    wanted = {name: query[name][1:] for name in exact if query.get(name, "").startswith("=")}
    return rows.filter(pl.lit(True), *(text.str.contains(word, literal=True) for word in words), **wanted)


def _plain(text: pl.Expr) -> pl.Expr:
    return text.str.normalize("NFD").str.replace_all(r"\p{M}", "").str.to_lowercase()
