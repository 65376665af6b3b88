"""A workbook for the buyer. Formulas update the packs, amounts and totals when a quantity is changed."""

from datetime import datetime, time
from io import BytesIO
from typing import Any

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from pipelines.formats.order import OutgoingOrder
from pipelines.settings.publish import PublishSettings

_LINE_WIDTHS = {
    "Order": 26,
    "Supplier": 28,
    "Location": 12,
    "SKU": 16,
    "Name": 44,
    "Quantity": 12,
    "Pack size": 12,
    "Packs": 10,
    "Unit cost": 12,
    "Order cost": 13,
    "Amount": 15,
    "Due date": 12,
}
_TOTAL_WIDTHS = {"Order": 26, "Supplier": 28, "Location": 12, "Lines": 10, "Amount": 16}


def files(order: OutgoingOrder, settings: PublishSettings) -> dict[str, bytes]:
    content = BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        # Otherwise the creation time would come from the clock.
        book.set_properties({"title": order.stem, "created": datetime.combine(order.date, time(12))})
        decimals = "." + "0" * order.minor_digits if order.minor_digits else ""
        properties: dict[str, dict[str, Any]] = {
            "heading": {"bold": True, "font_color": "white", "bg_color": "#1F3A5F"},
            "text": {"num_format": "@"},
            "editable": {"bg_color": "#FFF9E5"},
            "warning": {"font_color": "#B42318", "bold": True},
            "price": {"num_format": f"#,##0{decimals}####" if decimals else "General"},
            "money": {"num_format": f"#,##0{decimals}"},
            "total": {"num_format": f"#,##0{decimals}", "bold": True, "top": 1},
            "date": {"num_format": "yyyy-mm-dd"},
        }
        styles = {name: book.add_format(each) for name, each in properties.items()}
        _write_lines(_sheet(book, "Order", _LINE_WIDTHS, styles), order, styles)
        _write_totals(_sheet(book, "By supplier", _TOTAL_WIDTHS, styles), order, styles)
    return {f"{order.stem}.xlsx": content.getvalue()}


def _sheet(book: Workbook, name: str, widths: dict[str, int], styles: dict[str, Format]) -> Worksheet:
    sheet: Worksheet = book.add_worksheet(name)
    for column, (heading, width) in enumerate(widths.items()):
        sheet.set_column(column, column, width)
        sheet.write_string(0, column, heading, styles["heading"])
    sheet.freeze_panes(1, 0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    return sheet


def _write_lines(sheet: Worksheet, order: OutgoingOrder, styles: dict[str, Format]) -> None:
    lines = order.lines
    for row, line in enumerate(lines.iter_rows(named=True), start=1):
        n = row + 1  # Formulas count rows from 1.
        _write_texts(
            sheet, row, [line[key] for key in ("order_id", "supplier", "location", "sku", "name")], styles
        )
        sheet.write_number(row, 5, line["quantity"], styles["editable"])
        if line["pack_size"]:
            sheet.write_number(row, 6, line["pack_size"])
        sheet.write_formula(row, 7, f"=IF(G{n}>0,ROUND(F{n}/G{n},6),0)", None, line["packs"])
        sheet.write_number(row, 8, line["unit_cost"], styles["price"])
        sheet.write_number(row, 9, line["order_cost"], styles["price"])
        amount = f"=IF(F{n}>0,ROUND(J{n}+I{n}*F{n},{order.minor_digits}),0)"
        sheet.write_formula(row, 10, amount, styles["money"], line["amount"] / 10**order.minor_digits)
        sheet.write_datetime(row, 11, line["due_date"], styles["date"])
    sheet.autofilter(0, 0, lines.height, len(_LINE_WIDTHS) - 1)
    if lines.height:
        partial_pack = {"type": "formula", "criteria": "=H2<>INT(H2)", "format": styles["warning"]}
        sheet.conditional_format(1, 7, lines.height, 7, partial_pack)


def _write_totals(sheet: Worksheet, order: OutgoingOrder, styles: dict[str, Format]) -> None:
    scale = 10**order.minor_digits
    totals = order.lines.group_by("order_id", "supplier", "location", maintain_order=True).agg(
        (pl.col("quantity") > 0).sum(), pl.col("amount").sum()
    )
    for row, (*names, count, amount) in enumerate(totals.iter_rows(), start=1):
        this_order = f"Order!A:A,A{row + 1}"
        _write_texts(sheet, row, names, styles)
        sheet.write_formula(row, 3, f'=COUNTIFS({this_order},Order!F:F,">0")', None, count)
        sheet.write_formula(row, 4, f"=SUMIF({this_order},Order!K:K)", styles["money"], amount / scale)
    last = totals.height + 1
    sheet.write_row(last, 0, [f"Total, {order.currency}", "", "", ""], styles["total"])
    sheet.write_formula(last, 4, "=SUM(Order!K:K)", styles["total"], int(totals["amount"].sum()) / scale)


def _write_texts(sheet: Worksheet, row: int, texts: list[str], styles: dict[str, Format]) -> None:
    for column, text in enumerate(texts):
        write_text(sheet, row, column, text, styles["text"])


def write_text(sheet: Worksheet, row: int, column: int, text: str, style: Format) -> None:
    """Users' text, which never becomes a formula or a link."""
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup and copy it into the file unescaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    elif text:
        sheet.write_string(row, column, text, style)
