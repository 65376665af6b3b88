"""The list of all items, and one item's page: its past, its forecast, and why it gets its quantity."""

from datetime import timedelta

import polars as pl

from pipelines.explain import explain_item
from pipelines.explain.tables import FigureTable, decision, figure_tables
from pipelines.files import json_bytes
from pipelines.planning.notices import ITEM_NOTICES
from pipelines.planning.successors import all_codes
from pipelines.report.line_data import lines_json
from pipelines.report.page import charts_context, embedded_json
from pipelines.workbench.pages import Page, Query, changes, open_orders
from pipelines.workbench.tables import ABC, ITEM, SUPPLIER, Column, Table, matching
from pipelines.workbench.view import RECENT_DAYS, View, item_facts

_PAST_WEEKS, _COMING_WEEKS = 104, 13
_LIST = (
    ITEM,
    SUPPLIER,
    ABC,
    Column("on_hand", "On hand", "units"),
    Column("on_the_way", "On order", "units", wide=True),
    Column("sold_lately", f"Sold in {RECENT_DAYS} days", "units", wide=True),
    Column("cover", "Days of cover", "whole"),
    Column("quantity", "Ordered today", "units", wide=True),
    Column("stock_value", "Stock value", "money", total=True, wide=True),
)
_WEEKS = (
    Column("week", "Week to", "date"),
    Column("sold", "Sold", "units", total=True),
    Column("sold_out", "Days out of stock", "whole", total=True),
)
_EVENTS = (
    Column("name", "Event"),
    Column("start", "From", "date"),
    Column("end", "To", "date"),
    Column("lift", "Lift", "units"),
)


def page(view: View, query: Query) -> Page:
    rows = matching(item_facts(view), query, "supplier", "abc")
    table = Table("items", "The largest turnover first", _LIST, rows, view.currency, empty="No item matches.")
    return Page("items.html", "Items", [table], {"typed": query.get("q", "").strip()})


def item_page(view: View, sku: str, query: Query) -> Page:
    """Raises `InputError` if no item has that code."""
    day, currency = view.day, view.currency
    whole = explain_item(view.plan, day.site, sku)
    places = whole.get("locations", [whole])
    item = next((each for each in places if each["location"] == query.get("location")), places[0])
    figures = view.plan.figures(sku).filter(location=item["location"]).with_columns(row=pl.lit(0, pl.UInt32))
    facts = next(iter(item_facts(view).filter(sku=sku, location=item["location"]).to_dicts()), None)
    why = [
        _as_table(at, each, currency)
        for at, each in enumerate(figure_tables(item, currency))
        if not each.is_series and each.title != "On order"
    ]
    codes = [sku, *(item["predecessors"] or ())]
    is_here = (pl.col("location") == item["location"]) | (item["location"] == "")
    lines = open_orders.open_lines(view).filter(pl.col("sku").is_in(codes), is_here)
    own = changes.edits(view).filter((pl.col("sku") == sku) | (pl.col("supplier") == item["supplier"]))
    tables = [
        *why,
        open_orders.lines_table(view, lines, of_one_item=True),
        changes.table(view, "Changes", own),
    ]
    context = {
        "item": item,
        "facts": facts,
        "places": [each["location"] for each in places],
        "sentences": decision(item, currency),
        "notices": [
            (ITEM_NOTICES.get(each["kind"], each["kind"]), each["detail"])
            for each in whole["notices"]
            if each["kind"] not in (item["status"], item["reason"])
            and (each["location"] in ("", item["location"]) or not item["location"])
        ],
        "why": why,
        "tomorrow": day.date + timedelta(1),
        "next_week": day.date + timedelta(7),
        "line_data": None,
    }
    if facts:
        weeks, events = _past(view, figures), _events(view, facts["category"], codes, item["location"])
        past = {
            "soldOut": weeks["sold_out"].to_list(),
            "events": [[(end - day.date).days for end in span] for span in events["start", "end"].rows()],
        }
        context |= charts_context(view.plan) | {
            "line_data": embedded_json(lines_json(view.plan, figures, _PAST_WEEKS, _COMING_WEEKS)),
            "past_data": embedded_json(json_bytes(past, indent=None).decode()),
        }
        tables += [
            Table(
                "weeks",
                "Sales by week",
                _WEEKS,
                weeks.reverse(),
                currency,
                "Days out of stock are known only where the day has a stock export.",
                page_rows=13,
            ),
            Table(
                "events",
                "Events",
                _EVENTS,
                events,
                currency,
                "An empty lift is learned.",
                "It has no events.",
                page_rows=13,
            ),
        ]
    return Page("item.html", f"{sku} {item['name']}".strip(), tables, context)


def _past(view: View, figures: pl.DataFrame) -> pl.DataFrame:
    """By week, the oldest first."""
    today = view.day.date
    weeks = pl.DataFrame(
        {"weeks_ago": range(_PAST_WEEKS)[::-1], "sold": view.plan.weekly_sales(figures, _PAST_WEEKS)[0]}
    )
    out = view.day.frame(
        "workbench/days_sold_out",
        wanted=all_codes(figures, "row"),
        first=today - timedelta(7 * _PAST_WEEKS - 1),
    )
    weeks = weeks.join(out, on="weeks_ago", how="left", maintain_order="left")
    # An item that had not yet come was not out of stock.
    has_begun = (pl.col("sold").cum_sum() > 0) | (pl.col("sold").sum() == 0)
    return weeks.with_columns(
        pl.when(has_begun).then("sold_out"), week=pl.lit(today) - pl.duration(weeks="weeks_ago")
    )


def _events(view: View, category: str | None, codes: list[str], location: str) -> pl.DataFrame:
    first = view.day.date - timedelta(7 * _PAST_WEEKS)
    return view.day.frame(
        "workbench/item_events", codes=codes, category=category, location=location, first=first
    )


def _as_table(index: int, figures: FigureTable, currency: str) -> Table:
    names = ["label", *(f"figure_{at}" for at in range(1, len(figures.headings)))]
    rows = pl.DataFrame([[cell.strip() for cell in row] for row in figures.rows], names, orient="row")
    rows = rows.with_columns(is_total=pl.int_range(pl.len()).is_in(list(figures.totals)))
    columns = [
        Column(name, title, "text" if name == "label" or title == "Offer" else "figure")
        for name, title in zip(names, figures.headings, strict=True)
    ]
    return Table(f"why{index}", figures.title, columns, rows, currency, sortable=False)
