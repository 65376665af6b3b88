"""The tables that explain one item's quantity, as text. The terminal and the workbench lay them out."""

from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil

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

_MAX_OPTIONS = 9
"""A longer list of options is thinned to this many, besides the chosen and the ideal one."""


@dataclass
class FigureTable:
    title: str
    headings: tuple[str, ...] = ("", "")
    rows: list[tuple[str, ...]] = field(default_factory=list)
    totals: set[int] = field(default_factory=set)
    """The rows that stand out."""
    is_series: bool = False
    """Whether a cell holds several figures, which line up from the left."""

    def add(self, *cells: str, is_total: bool = False) -> None:
        self.totals |= {len(self.rows)} if is_total else set()
        self.rows.append(cells + ("",) * (len(self.headings) - len(cells)))


def figure_tables(item: Figures, currency: str) -> list[FigureTable]:
    """For the item at one location. Those with nothing to show are left out."""
    tables = [
        _reorder_table(item),
        _quantity_table(item, currency),
        _stock_table(item),
        _on_order_table(item),
        _weekly_table(item),
        _parts_table(item),
        _options_table(item, currency),
    ]
    return [table for table in tables if table.rows]


def decision(item: Figures, currency: str) -> list[str]:
    """What was ordered, why, and if nothing was, when the next order is expected."""
    where = f" for {item['location']}" if item["location"] else ""
    sentences = [f"Not ordered{where}.", item["why"]]
    if item["quantity"] > 0:
        ordered = number(item["quantity"])
        if item["pack_size"] not in (None, 1):
            ordered += f" ({number(item['packs'])} × {number(item['pack_size'])})"
        if item["supplier"]:
            ordered += f" from {item['supplier']}"
        cost = f"{money(item['amount'], currency)} {currency}"
        sentences[0] = f"Ordered{where}: {ordered}, for {cost}, due {item['due_date']}."
    if item["next_order"] and item["status"] == "due":
        sentences.append(f"The next chance to order it is on {item['next_order']}.")
    elif item["next_order"]:
        sentences.append(f"If it sells as forecast, it will be ordered on about {item['next_order']}.")
    elif item["status"] == "covered":
        sentences.append("It is not expected to need ordering within the longest cover (max_cover_days).")
    return sentences


def _reorder_table(item: Figures) -> FigureTable:
    table = FigureTable("Whether to order")
    if item["reorder_point"] is not None:
        for figure, label in REORDER_LABELS.items():
            table.add(f"  {label}", number(item[figure]))
        for figure, label in CHANCE_LABELS.items():
            if item[figure] is not None:
                table.add(f"  {label}", chance(item[figure]))
    return table


def _quantity_table(item: Figures, currency: str) -> FigureTable:
    table = FigureTable("How the quantity adds up")
    if item["need"] is None:
        return table
    for index, term in enumerate(REQUIREMENT_TERMS):
        if item[term.column] or term.column in ALWAYS_SHOWN:
            sign = "-" if term.sign < 0 else "+" if index else " "
            table.add(f"{sign} {fill(term.label, item, currency)}", number(item[term.column]))
    table.add("= Net requirement", number(item["need"]))
    constraint, quantity = fill(BINDING_CONSTRAINTS[item["bend"]], item, currency), number(item["quantity"])
    if item["need_quantity"] is not None:
        table.add(f"  {constraint}", number(item["need_quantity"]))
        constraint = CHANGES.get(item["reason"], OTHER_CHANGE)
    table.add(f"  {constraint}", quantity, is_total=True)
    goods = f"{quantity} × {money(item['unit_cost'], currency, extra_decimals=8)}"
    order_cost = money(item["order_cost"], currency, extra_decimals=4)
    table.add(f"  {goods} + {order_cost} order cost, in {currency}", money(item["amount"], currency))
    return table


def _stock_table(item: Figures) -> FigureTable:
    table = FigureTable("Stock before this order")
    labels = STOCK_LABELS
    if item["need"] is None:  # Otherwise these two stand in the table of the quantity.
        labels = labels | {"owed": "Backorders", "safety_stock": "Safety stock"}
    for figure, label in labels.items():
        if item[figure] is not None and (item[figure] or figure in ALWAYS_SHOWN):
            table.add(f"  {label}", number(item[figure], 3))
    return table


def _on_order_table(item: Figures) -> FigureTable:
    table = FigureTable("On order")
    for delivery in item["deliveries"]:
        due_date, expected = delivery["due_date"], delivery["expected_on"]
        label = f"  Due {due_date}"
        if expected != due_date:
            label += f", expected {expected}" if expected else ", too late to be counted"
        if delivery["order_id"]:
            label += f" ({delivery['order_id']})"
        table.add(label, number(delivery["quantity"]))
    return table


def _weekly_table(item: Figures) -> FigureTable:
    table = FigureTable("Units a week, earliest first")
    table.is_series = True
    rows = {"Past sales": item["weekly_sales"], "Forecast": item["weekly_forecast"]}
    for label, weeks in rows.items():
        if weeks:
            cells = (number(units, 0 if units >= 20 else 1).rjust(5) for units in weeks)
            table.add(f"  {label}", " ".join(cells))
    return table


def _parts_table(item: Figures) -> FigureTable:
    """The forecast's parts, over four spans of whole weeks: the first week, and thirds of the rest."""
    parts = {name: weeks for name, weeks in item["forecast_parts"].items() if name == "base" or any(weeks)}
    count = len(parts["base"])
    edges = sorted({0, *(min(1 + ceil((count - 1) * third / 3), count) for third in range(4))})
    spans = list(pairwise(edges))
    headings = (f"Weeks {start + 1}-{end}" if end > start + 1 else f"Week {end}" for start, end in spans)
    table = FigureTable("What the forecast is made of", ("", *headings))
    if len(parts) > 1:
        rows = {
            PART_LABELS[name]: [round(sum(weeks[start:end]), 1) for start, end in spans]
            for name, weeks in parts.items()
        }
        for label, sums in (rows | {"= Forecast": list(map(sum, zip(*rows.values(), strict=True)))}).items():
            table.add(label, *(number(each + 0.0, 1) for each in sums))
    return table


def _options_table(item: Figures, currency: str) -> FigureTable:
    options = item["options"]
    offers = {(option["supplier"], option["unit_cost"]) for option in options if option["quantity"]}
    several_offers = len(offers) > 1
    headings = ["", "Quantity", "Days of cover", "Amount", "Profit a day"]
    table = FigureTable(
        f"Quantities compared, in {currency}", (*headings, *(["Offer"] if several_offers else []))
    )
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
        table.add(*cells, is_total=option["chosen"])
    return table
