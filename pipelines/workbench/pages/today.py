"""Today: the order by supplier, and what can be done to it."""

from dataclasses import replace
from datetime import timedelta

import polars as pl

from invcore.money import charge_in_minor
from pipelines.explain import wording
from pipelines.files import read_record
from pipelines.formats import pdf
from pipelines.orders.documents import outgoing_order, planned_lines
from pipelines.orders.order import with_order_ids
from pipelines.planning.edits import Kind, edit_of_day
from pipelines.planning.notices import CASH_GAP, HELD
from pipelines.report.page import totals_context
from pipelines.workbench.pages import Page, Query, changes
from pipelines.workbench.state import OrderState
from pipelines.workbench.tables import ITEM, Column, Table, matching
from pipelines.workbench.view import RECENT_DAYS, View, item_facts, per_plan

DECISIONS = {name: text.label for name, text in wording.REASONS.items()} | {"blocked": "Blocked"}
_LINES = (
    ITEM,
    Column("supplier", "Supplier"),
    Column("on_hand", "On hand", "units", wide=True),
    Column("on_the_way", "On order", "units", wide=True),
    Column("sold_lately", f"Sold in {RECENT_DAYS} days", "units", wide=True),
    Column("cover", "Days of cover", "whole", wide=True),
    Column("quantity", "Quantity", "units"),
    Column("pack_size", "Pack", "units", wide=True),
    Column("cover_after", "Cover after", "whole", wide=True),
    Column("line_cost", "Unit cost", "price", wide=True),
    Column("order_cost", "Order cost", "money", total=True, wide=True),
    Column("amount", "Amount", "money", total=True),
    Column("loss", "Lost profit a day", "money", wide=True),
    Column("decision", "Decision", wide=True),
)
_NOTE = "An amount is quantity × unit cost + order cost. Cover counts stock on hand and on order."
_SUPPLIERS = (
    Column("supplier", "Supplier"),
    Column("lines", "Lines", "whole", total=True),
    Column("short", "Cut or left out", "whole", total=True, wide=True),
    Column("min_order_value", "Minimum", "money", wide=True),
    Column("goods", "Goods", "money", total=True, wide=True),
    Column("order_cost", "Order costs", "money", total=True, wide=True),
    Column("delivery", "Delivery", "money", total=True, wide=True),
    Column("total", "Total", "money", total=True),
    Column("order_id", "Document", "control"),
)


def page(view: View, query: Query) -> Page:
    day, lines, state = view.day, _lines(view), OrderState.of(view.day)
    about_day = day.frame("SELECT kind, detail FROM notices WHERE date = $day AND sku IS NULL ORDER BY ALL")
    approval = state.revision and day.site.published / state.revision.approval
    suppliers = _purchase_orders(view)
    lines_shown = matching(lines, query, "supplier", "reason")
    no_lines = "No line matches." if lines.height else "No item needs ordering today."
    nothing = "Nothing is ordered today."
    tables = [
        Table(
            "suppliers", "Purchase orders", _SUPPLIERS, suppliers, view.currency, "", nothing, page_rows=12
        ),
        Table("order", "Lines", _LINES, lines_shown, view.currency, _NOTE, no_lines),
        changes.table(view, "Changes to this order", changes.edits(view).filter(date=day.date, stands=True)),
    ]
    context = {
        "state": state,
        "approval": read_record(approval) if approval and approval.exists() else None,
        "cash_gaps": about_day.filter(kind=CASH_GAP)["detail"].to_list(),
        "warnings": about_day.filter(~pl.col("kind").is_in([HELD, CASH_GAP, "guard"]))["detail"].to_list()
        + state.harmless,
        "unsent": changes.unsent(view),
        "freeze": edit_of_day(day, Kind.FREEZE),
        "ordering_from": suppliers["supplier"].unique().sort().to_list(),
        "supplier_names": day.read("supplier_terms", "supplier")["supplier"].to_list(),
        "locations": item_facts(view).filter(pl.col("location") != "")["location"].unique().sort().to_list(),
        "decisions": {name: label for name, label in DECISIONS.items() if name in lines["reason"]},
        "next_week": day.date + timedelta(7),
    }
    title = f"Order of {day.date:%A} {day.date.day} {day.date:%B %Y}"
    return Page("today.html", title, tables, totals_context(view.plan, lines) | context)


def purchase_order(view: View, wanted: str) -> tuple[str, bytes] | None:
    """The name and content of one of the day's purchase orders: as it was sent, or else as a draft."""
    day, state = view.day, OrderState.of(view.day)
    lines = planned_lines(day).filter(order_id=wanted).sort("sku")
    if lines.is_empty():
        return None
    number = (state.revision.number if state.revision else 0) + (not state.is_sent)
    order = replace(outgoing_order(day, lines, number), is_draft=not state.is_sent)
    kept = day.site.published / f"{order.stem}-{wanted}.pdf"
    if state.is_sent and kept.exists():
        return kept.name, kept.read_bytes()
    ((name, content),) = pdf.files(order, day.settings.publish).items()
    return name if state.is_sent else f"draft-{name}", content


@per_plan
def _lines(view: View) -> pl.DataFrame:
    """What is ordered, and what needed ordering or was blocked and is not."""
    is_shown = (pl.col("quantity") > 0) | (pl.col("ideal_quantity") > 0) | (pl.col("reason") == "blocked")
    return (
        item_facts(view)
        .filter(is_shown)
        .with_columns(
            pl.col("loss").replace(0, None),
            exact_quantity="quantity",
            decision=pl.col("reason").replace(DECISIONS),
        )
        .sort(
            -pl.col("amount").sum().round(6).over("supplier"),
            "supplier",
            -pl.col("amount"),
            "sku",
            "location",
        )
    )


@per_plan
def _purchase_orders(view: View) -> pl.DataFrame:
    day, terms = view.day, view.day.read("supplier_terms")
    delivery = charge_in_minor(terms["delivery_cost"].to_numpy(), day.minor_units) / day.minor_units
    terms = terms.select("supplier", pl.col("min_order_value").replace(0, None), delivery=delivery)
    orders = (
        _lines(view)
        .group_by("supplier", "location")
        .agg(
            pl.col("goods", "order_cost").sum(),
            lines=(pl.col("quantity") > 0).sum(),
            short=pl.col("reason").is_in(["cut", "left_out", "supplier_postponed"]).sum(),
        )
        .join(terms, on="supplier", how="left")
        .with_columns(delivery=pl.col("delivery").fill_null(0) * (pl.col("lines") > 0))
        .with_columns(total=pl.sum_horizontal("goods", "order_cost", "delivery"))
        .sort(-pl.col("total"), "supplier", "location")
    )
    return with_order_ids(day, orders)
