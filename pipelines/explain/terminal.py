"""An item's explanation, laid out for a terminal."""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from pipelines.explain.item import Figures
from pipelines.explain.wording import (
    ALWAYS_SHOWN,
    BINDING_CONSTRAINTS,
    CHANCE_LABELS,
    CHANGES,
    OTHER_CHANGE,
    PART_LABELS,
    REORDER_LABELS,
    REQUIREMENT_TERMS,
    STOCK_LABELS,
    chance,
    daily_money,
    fill,
    money,
    number,
)
from pipelines.planning.notices import ITEM_NOTICES
from pipelines.text import printable

_MAX_OPTIONS = 9
"""A longer list of options is thinned to this many, besides the chosen and the ideal one."""


def describe(explanation: Figures) -> Iterator[RenderableType]:
    """The lines and tables to print for a result of `explain_item`."""
    revision, currency = explanation["revision"], explanation["currency"]
    source = f"Published revision {revision}" if revision else "Latest plan"
    policy = f", {explanation['policy']} policy" if explanation["policy"] else ""
    yield _text(f"{explanation['sku']}  {explanation['name']}".rstrip(), "bold")
    yield _text(f"{source} of {explanation['date']}{policy}", "dim")
    if explanation["cancelled"]:
        yield _text("This line was cancelled after it was published.", "yellow")
    for item in explanation.get("locations", [explanation]):
        yield ""
        yield from _decision(item, currency)
        tables = [
            _reorder_table(item),
            _quantity_table(item, currency),
            _stock_table(item),
            _on_order_table(item),
            _weekly_table(item),
            _parts_table(item),
            _options_table(item, currency),
        ]
        for table in tables:
            if table.row_count:
                yield ""
                yield table
    already_said = (explanation.get("status"), explanation.get("reason"))
    if notices := [notice for notice in explanation["notices"] if notice["kind"] not in already_said]:
        yield ""
        yield from map(_notice, notices)


def _decision(item: Figures, currency: str) -> Iterator[Text]:
    """What was ordered and why or, if nothing was, when the next order is expected."""
    where = f" for {item['location']}" if item["location"] else ""
    if item["quantity"] > 0:
        ordered = number(item["quantity"])
        if item["pack_size"] not in (None, 1):
            ordered += f" ({number(item['packs'])} × {number(item['pack_size'])})"
        if item["supplier"]:
            ordered += f" from {item['supplier']}"
        cost = f"{money(item['amount'], currency)} {currency}"
        yield _text(f"Ordered{where}: {ordered}, for {cost}, due {item['due_date']}.", "bold green")
    else:
        yield _text(f"Not ordered{where}.", "bold")
    yield _text(item["why"])
    if item["next_order"] and item["status"] == "due":
        yield _text(f"The next chance to order it is on {item['next_order']}.")
    elif item["next_order"]:
        yield _text(f"If it sells as forecast, it will be ordered on about {item['next_order']}.")
    elif item["status"] == "covered":
        yield _text("It is not expected to need ordering within the longest cover (max_cover_days).")


def _reorder_table(item: Figures) -> Table:
    table = _table("Whether to order", "", "")
    if item["reorder_point"] is not None:
        for figure, label in REORDER_LABELS.items():
            _add_row(table, f"  {label}", number(item[figure]))
        for figure, label in CHANCE_LABELS.items():
            if item[figure] is not None:
                _add_row(table, f"  {label}", chance(item[figure]))
    return table


def _quantity_table(item: Figures, currency: str) -> Table:
    table = _table("How the quantity adds up", "", "")
    if item["need"] is None:
        return table
    for index, term in enumerate(REQUIREMENT_TERMS):
        if item[term.column] or term.column in ALWAYS_SHOWN:
            sign = "-" if term.sign < 0 else "+" if index else " "
            _add_row(table, f"{sign} {fill(term.label, item, currency)}", number(item[term.column]))
    _add_row(table, "= Net requirement", number(item["need"]))
    constraint, quantity = fill(BINDING_CONSTRAINTS[item["bend"]], item, currency), number(item["quantity"])
    if item["need_quantity"] is not None:
        _add_row(table, f"  {constraint}", number(item["need_quantity"]))
        constraint = CHANGES.get(item["reason"], OTHER_CHANGE)
    _add_row(table, f"  {constraint}", quantity, style="bold")
    goods = f"{quantity} × {money(item['unit_cost'], currency, extra_decimals=8)}"
    order_cost = money(item["order_cost"], currency, extra_decimals=4)
    _add_row(table, f"  {goods} + {order_cost} order cost, in {currency}", money(item["amount"], currency))
    return table


def _stock_table(item: Figures) -> Table:
    table = _table("Stock before this order", "", "")
    labels = STOCK_LABELS
    if item["need"] is None:  # Otherwise these two stand in the table of the quantity.
        labels = labels | {"owed": "Backorders", "safety_stock": "Safety stock"}
    for figure, label in labels.items():
        if item[figure] is not None and (item[figure] or figure in ALWAYS_SHOWN):
            _add_row(table, f"  {label}", number(item[figure], 3))
    return table


def _on_order_table(item: Figures) -> Table:
    table = _table("On order", "", "")
    for delivery in item["deliveries"]:
        due_date, expected = delivery["due_date"], delivery["expected_on"]
        label = f"  Due {due_date}"
        if expected != due_date:
            label += f", expected {expected}" if expected else ", too late to be counted"
        if delivery["order_id"]:
            label += f" ({delivery['order_id']})"
        _add_row(table, label, number(delivery["quantity"]))
    return table


def _weekly_table(item: Figures) -> Table:
    table = _table("Units a week, earliest first", "", "")
    table.columns[1].justify = "left"
    rows = {"Past sales": item["weekly_sales"], "Forecast": item["weekly_forecast"]}
    for label, weeks in rows.items():
        if weeks:
            cells = (number(units, 0 if units >= 20 else 1).rjust(5) for units in weeks)
            _add_row(table, f"  {label}", " ".join(cells))
    return table


def _parts_table(item: Figures) -> Table:
    """The forecast's parts, over four spans of whole weeks: the first week, and thirds of the rest."""
    parts = {name: weeks for name, weeks in item["forecast_parts"].items() if name == "base" or any(weeks)}
    count = len(parts["base"])
    edges = sorted({0, *(min(1 + ceil((count - 1) * third / 3), count) for third in range(4))})
    spans = list(pairwise(edges))
    headings = (f"Weeks {start + 1}-{end}" if end > start + 1 else f"Week {end}" for start, end in spans)
    table = _table("What the forecast is made of", "", *headings)
    if len(parts) > 1:
        rows = {PART_LABELS[name]: weeks for name, weeks in parts.items()}
        for label, weeks in (
            rows | {"= Forecast": list(map(sum, zip(*parts.values(), strict=True)))}
        ).items():
            _add_row(
                table, label, *(number(round(sum(weeks[start:end]), 1) + 0.0, 1) for start, end in spans)
            )
    return table


def _options_table(item: Figures, currency: str) -> Table:
    options = item["options"]
    offers = {(option["supplier"], option["unit_cost"]) for option in options if option["quantity"]}
    several_offers = len(offers) > 1
    headings = ["", "Quantity", "Days of cover", "Amount", "Profit a day"]
    table = _table(f"Quantities compared, in {currency}", *headings, *(["Offer"] if several_offers else []))
    if len(options) < 2 or item["reason"] == "not_needed":
        return table
    step = ceil(len(options) / _MAX_OPTIONS)
    for index, option in enumerate(options):
        marks = ", ".join(mark for mark in ("chosen", "ideal") if option[mark])
        if index % step and not marks:
            continue
        buys = option["quantity"] > 0
        cells = [
            f"  {marks}",
            number(option["quantity"]),
            str(option["cover_days"]) if buys else "",
            money(option["amount"], currency),
            "" if option["profit"] is None else daily_money(option["profit"], currency),
        ]
        if several_offers and buys:
            cells.append(f"{option['supplier']} at {money(option['unit_cost'], currency, extra_decimals=4)}")
        _add_row(table, *cells, style="bold" if option["chosen"] else "")
    return table


def _notice(notice: Figures) -> Text:
    units = notice["quantity"] and f"{number(notice['quantity'], 2)} units"
    details = ", ".join(filter(None, [notice["location"], units, notice["detail"]]))
    title = ITEM_NOTICES.get(notice["kind"], notice["kind"])
    return _text(f"{title} ({details})." if details else f"{title}.", "yellow")


def _table(title: str, *headings: str) -> Table:
    table = Table(
        title=title,
        title_justify="left",
        title_style="bold",
        header_style="dim",
        show_header=any(headings),
        box=None,
        pad_edge=False,
        min_width=48,
    )
    for index, heading in enumerate(headings):
        # A cell that is too wide is folded, because cutting it short could drop digits.
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    return table


def _add_row(table: Table, *cells: str, style: str = "") -> None:
    table.add_row(*map(_text, cells), style=style)


def _text(text: str, style: str = "") -> Text:
    """Plain text on one line, so that an item's name can neither act as markup nor fake a line of output."""
    return Text(printable(text).replace("\n", " "), style)
