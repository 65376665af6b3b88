"""Open orders: what each supplier still owes, what is late, and how long its deliveries really take."""

import polars as pl

from pipelines.orders.open_lines import list_lines
from pipelines.planning.lead_times import find_receipts, observed_days
from pipelines.planning.on_the_way import State
from pipelines.planning.successors import find_successors
from pipelines.workbench.pages import Page, Query
from pipelines.workbench.tables import ITEM, SUPPLIER, Column, Table, matching, rounded
from pipelines.workbench.view import View, per_inputs

_VALUE = Column("value", "Value", "money", total=True, wide=True)
_LINES = (
    Column("order_id", "Order", wide=True),
    Column("quantity", "Ordered", "units", wide=True),
    Column("outstanding", "To come", "units"),
    _VALUE,
    Column("due_date", "Due", "date"),
    Column("days_late", "Days late", "whole", wide=True),
    Column("state", "State", wide=True),
    Column("cancel", "Cancel", "control"),
)
_SUPPLIERS = (
    Column("supplier", "Supplier"),
    Column("lines", "Open lines", "whole", total=True, wide=True),
    Column("value", "Open value", "money", total=True),
    Column("late_lines", "Late lines", "whole", total=True, wide=True),
    Column("late_value", "Late value", "money", total=True),
    Column("stated_days", "Stated lead time", "tenths", wide=True),
    Column("real_days", "Real lead time", "tenths"),
    Column("slow_days", "9 in 10 within", "whole", wide=True),
    Column("on_time", "On time", "percent", wide=True),
    Column("receipts", "Receipts", "whole", wide=True),
)


def page(view: View, query: Query) -> Page:
    lines, is_late = open_lines(view), pl.col("timing") == "late"
    suppliers = (
        lines.group_by("supplier")
        .agg(
            pl.col("value").sum(),
            lines=pl.len(),
            late_lines=is_late.sum(),
            late_value=pl.col("value").filter(is_late).sum(),
        )
        .join(lead_times(view), on="supplier", how="full", coalesce=True)
        .sort("late_value", "value", "supplier", descending=[True, True, False], nulls_last=True)
    )
    note = (
        "Lead times are means in days. Real ones are those of the last three years' goods receipts."
        if lead_times(view)["receipts"].sum()
        else "Real lead times need the table goods_receipts, with our order ids or the order dates."
    )
    tables = [
        Table("suppliers", "By supplier", _SUPPLIERS, suppliers, view.currency, note, page_rows=12),
        lines_table(view, matching(lines, query, "supplier", "timing")),
    ]
    return Page("open_orders.html", "Open orders", tables, {"supplier_names": sorted(set(lines["supplier"]))})


def lines_table(view: View, lines: pl.DataFrame, *, of_one_item: bool = False) -> Table:
    columns = (SUPPLIER, *_LINES) if of_one_item else (ITEM, SUPPLIER, *_LINES)
    note = "Values are at today's unit cost. Cancelling tells only Restock, so tell the supplier too."
    return Table(
        "orders", "Open lines", columns, lines, view.currency, note * bool(lines.height), "No line is open."
    )


@per_inputs
def open_lines(view: View) -> pl.DataFrame:
    """Late lines come first. One that Restock did not order counts as the usual supplier's."""
    day = view.day
    lines = list_lines(day).filter(pl.col("state") != State.AWAITING_APPROVAL)
    terms = day.frame(
        "SELECT sku, any_value(name) AS name, min(supplier) AS usual, max(unit_cost) AS unit_cost "
        "FROM items WHERE date = $day GROUP BY sku"
    )
    is_late = pl.col("due_date") <= day.date
    lines = lines.join(terms, on="sku", how="left").with_columns(
        supplier=pl.coalesce(pl.col("supplier").replace("", None), "usual", pl.lit("")),
        value=pl.col("outstanding") * pl.col("unit_cost"),
        timing=pl.when(is_late).then(pl.lit("late")).otherwise(pl.lit("coming")),
        days_late=pl.when(is_late).then("days_late"),
    )
    return rounded(lines, [_VALUE], view.currency).sort(
        ~is_late, -pl.col("value"), "sku", "order_id", nulls_last=True
    )


@per_inputs
def lead_times(view: View) -> pl.DataFrame:
    day = view.day
    stated = day.frame("workbench/stated_lead_times")
    usual = stated.filter("is_usual").unique("sku").select("sku", usual="supplier")
    receipts = (
        find_receipts(day, find_successors(day)[0])
        .join(usual, on="sku")
        .with_columns(pl.col("supplier").fill_null(pl.col("usual")))
        .join(stated, on=["sku", "supplier"])
    )
    days = pl.col("days")
    receipts = receipts.with_columns(days=observed_days(day, receipts) if receipts.height else pl.lit(0.0))
    real = receipts.group_by("supplier").agg(
        pl.col("stated_days").mean(),
        real_days=days.mean(),
        slow_days=days.quantile(0.9, "higher"),
        on_time=(days <= pl.col("stated_days")).mean(),
        receipts=pl.len(),
    )
    unseen = stated.filter("is_usual").join(real, on="supplier", how="anti")
    return pl.concat([real, unseen.group_by("supplier").agg(pl.col("stated_days").mean())], how="diagonal")
