"""What a buyer reads: the words for a plan's stored codes, and how its figures are written.

The terminal and the report share these words. A {name} in a text stands for the figure of that name in
sql/queries/report/figures.sql. The report's text.js writes figures in the browser as the functions here do.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from pipelines.money import format_money, minor_digits
from pipelines.planning.outlook import Weeks, lowest_balance


class RequirementTerm(NamedTuple):
    """One term of the sum that gives an item's net requirement."""

    column: str
    sign: int
    label: str


class ReasonText(NamedTuple):
    label: str
    sentence: str


REQUIREMENT_TERMS = (
    RequirementTerm("cover_demand", 1, "Forecast for {need_days} days from delivery"),
    RequirementTerm("safety_stock", 1, "Safety stock"),
    RequirementTerm("owed", 1, "Backorders"),
    RequirementTerm("covered", -1, "Covered by stock on hand and on order"),
)

BINDING_CONSTRAINTS = {
    "none": "Quantity",
    "pack": "Rounded up to packs of {pack_size}",
    "minimum": "Raised to the minimum order quantity (MOQ) of {min_quantity}, in packs of {pack_size}",
    "price_break": "Raised to {min_quantity}, the minimum for this offer's price, in packs of {pack_size}",
    "max_stock": "Capped by max_stock, less stock on hand and on order, in packs of {pack_size}",
    "shelf_life": "Capped at what will sell within its shelf life, in packs of {pack_size}",
    "margin": "Lowered, since the last units would cost more than they earn, in packs of {pack_size}",
    "override": "Set by the buyer's override, in packs of {pack_size}",
}
"""The step from the net requirement to a quantity that can be ordered, by the stored column `bend`."""

CHANGES = {
    "cut": "Cut to fit the budget",
    "top_up": "Topped up for the supplier's order",
}
"""The step from there to the quantity ordered, by the line's reason."""
OTHER_CHANGE = "Ordered"

REORDER_LABELS = {
    "inventory_position": "Inventory position (on hand and on order, net)",
    "reorder_point": "Reorder point",
}
"""The reorder point is the forecast until the next order could arrive, plus the safety stock."""
CHANCE_LABELS = {
    "stockout_chance_without": "Chance of running out without an order today",
    "stockout_chance_with": "Chance of running out with this order",
}
"""Both are for the review period: the days that an order placed today can serve, and a later one cannot."""

STOCK_LABELS = {
    "on_hand": "On hand",
    "reserved": "Reserved for customers",
    "expiring": "Expired, or will expire unsold",
    "on_the_way": "On order",
    "lead_demand": "Forecast over the lead time",
    "lead_shortage": "Lost sales over the lead time",
    "leftover": "Projected stock at delivery",
    "max_stock": "Maximum stock (max_stock)",
}

ALWAYS_SHOWN = ("on_hand", "on_the_way", "lead_demand", "leftover", "cover_demand", "covered")
"""These figures are shown even if they are 0. The others are then left out."""

REASONS = {
    "ideal": ReasonText("Ideal", "This is the ideal quantity, which earns the most profit a day."),
    "cut": ReasonText(
        "Cut",
        "Cut from the ideal quantity of {ideal_quantity} to fit the budget. Cuts are made where they lose "
        "the least profit, and this one loses {profit_loss} a day.",
    ),
    "left_out": ReasonText(
        "Left out",
        "It needs ordering, and the ideal quantity is {ideal_quantity}, but it was left out to fit the "
        "budget. Waiting loses {profit_loss} of profit a day.",
    ),
    "override": ReasonText(
        "Override",
        "The buyer fixed this quantity with an override, which is paid for first. The ideal quantity is "
        "{ideal_quantity}, and the override loses {profit_loss} of profit a day.",
    ),
    "top_up": ReasonText(
        "Top-up",
        "This is more than is needed today. It helps to reach the supplier's minimum order value or to "
        "spread its delivery cost, and loses {profit_loss} of profit a day.",
    ),
    "ahead": ReasonText(
        "Bought ahead",
        "It will need ordering within a week, when cash is expected to be short, so it is bought with cash "
        "that would lapse today. Holding it sooner loses {profit_loss} of profit a day.",
    ),
    "supplier_postponed": ReasonText(
        "Postponed",
        "It needs ordering, and the ideal quantity is {ideal_quantity}, but its supplier gets no order "
        "today. Meeting the supplier's minimum order value or paying its delivery cost would lose more "
        "than waiting does, or does not fit the budget.",
    ),
    "held": ReasonText(
        "Held",
        "A guard doubts the figures behind this line, so it is kept out of the order until it is released. "
        "The ideal quantity would be {ideal_quantity}, if the cash allows.",
    ),
    "other_offer": ReasonText(
        "Other offer",
        "Another offer would be best for this item alone, but this one is better for the order as a whole. "
        "The item loses {profit_loss} of profit a day by it.",
    ),
}
"""Why an item that needed ordering, or was ordered early, got its quantity."""

SUCCESSION = {
    "replaced_by": "It is replaced by {replaced_by}, which has taken over its sales, stock and open orders.",
    "predecessors": "Its sales, stock and open orders include those of {predecessors}, which it replaces.",
    "like": "Until its own sales tell more, it is forecast like {like}.",
}
PART_LABELS = {
    "base": "  Base",
    "season": "+ Season",
    "events": "+ Events and planned prices",
    "own": "+ Your own forecast",
}
STATUSES = {
    "covered": (
        "It does not need ordering yet. Its stock and open orders let it wait for the next order day."
    ),
    "no_demand": (
        "It has too little demand to be stocked. Less than one unit is forecast over the longest cover "
        "(max_cover_days), or it has most likely stopped selling."
    ),
    "never_pays": (
        "It is not profitable to stock. With a unit cost of {unit_cost} and a selling price of {price}, no "
        "quantity is expected to earn back its order cost, its holding cost and the loss on unsold stock."
    ),
    "discontinued": "It is discontinued.",
    "at_max_stock": "Even the smallest order would take its stock on hand and on order above its max_stock.",
    "not_order_day": "It needs ordering, but its supplier takes no orders on this day or the site is closed.",
    "blocked": "The buyer blocked it for the day, with an override of 0.",
    "contradictory_terms": (
        "No order can meet its terms. Check that neither its pack size nor its minimum order quantity "
        "(MOQ) is above its max_stock."
    ),
    "shelf_life": "Even the smallest order would not sell within its shelf life.",
    "too_large": (
        "Even the smallest order would cost an implausibly large amount. Check its unit cost, its pack size "
        "and its minimum order quantity (MOQ)."
    ),
    "lead_too_long": "Its lead time is over three years, which is taken for a mistake. Check its lead_days.",
    "no_price": "It has no price on this day, so it was not planned. Add a row for it to the prices table.",
    "not_kept": (
        "The reason is no longer stored. The figures of items that were not ordered are removed after "
        "storage.keep_days."
    ),
}
"""Why any other item was not ordered. The planner gives all of these but the last two."""

REMARKS = {
    "min_fill_rate": (
        "It has a service level to keep (a min_fill_rate of {min_fill_rate}), so other items are cut first."
    ),
    "cost_rise": "Buying now avoids an announced rise of {cost_rise} in its unit cost.",
    "comes_too_late": "Part of its inventory position is on order, and comes too late to prevent a shortage.",
    "lost_anyway": "Its reorder point includes {lost_anyway} sales that will be lost before an order comes.",
}
"""Added to the reason if the item's figure of that name is above 0."""

OUTLOOK_COLUMNS = {
    "purchases": "Purchases",
    "payments": "Payments",
    "receipts": "Receipts",
    "debt": "Debt",
    "stock_value": "Stock",
    "balance": "Balance",
    "balance_low": "Low case",
}

PRICE_FIGURES = ("unit_cost", "price", "cost_rise")
"""These figures are money per unit, which can have more decimals than the currency."""


def number(value: float, decimals: int = 8) -> str:
    """With thousands separators and at most `decimals` decimals, without trailing zeros."""
    text = f"{round(value, decimals) + 0:,.{decimals}f}"  # Adding 0 turns -0.0 into 0.0.
    return text.rstrip("0").rstrip(".") if decimals else text


def chance(value: float) -> str:
    """As a percentage. It never claims certainty, which no forecast has."""
    if value < 0.001:
        return "under 0.1%"
    if value > 0.99:
        return "over 99%"
    return f"{100 * value:.1f}%" if value < 0.1 else f"{100 * value:.0f}%"


def yearly_rate(rate: float) -> str:
    return "over 1,000% a year" if rate > 10 else f"{rate:,.0%} a year"


def outlook_note(totals: Mapping[str, Any]) -> str:
    """What the outlook's balance is, under the plan that has those totals."""
    if totals["balance"] is None:
        balance = "The balance is the change since today, as the cash table gives no bank_balance."
    elif totals["accrued"] is not None:
        balance = "The balance is the budget that has carried over."
    else:
        balance = f"The balance and unused credit are to stay above {number(totals['min_balance'])}."
    return f"The first week includes today's order. {balance}"


def what_if_effect(base: Weeks, weeks: Weeks, currency: str) -> list[str]:
    gain = float((weeks.weeks["profit"] - base.weeks["profit"]).sum())
    (was_on, was), (on, lowest) = lowest_balance(base.weeks), lowest_balance(weeks.weeks)
    change, now, before = (format_money(each, currency) for each in (abs(gain), lowest, was))
    return [
        f"Profit over these weeks is {change} {'higher' if gain >= 0 else 'lower'} than as planned.",
        f"The lowest balance is {now} on {on}. As planned it is {before} on {was_on}.",
    ]


def money(value: float, currency: str, *, extra_decimals: int = 0) -> str:
    """With the currency's decimals, and up to `extra_decimals` more if the value has them."""
    digits = minor_digits(currency)
    most = digits + extra_decimals
    whole, _, decimals = f"{round(value, most) + 0:,.{most}f}".partition(".")
    decimals = decimals.rstrip("0").ljust(digits, "0")
    return f"{whole}.{decimals}" if decimals else whole


def daily_money(value: float, currency: str) -> str:
    """Money per day. One line's is often less than a cent, so a small value gets two more decimals."""
    is_small = abs(value) < 10 ** (1 - minor_digits(currency))
    return money(value, currency, extra_decimals=2 if is_small else 0)


def fill(text: str, figures: Mapping[str, Any], currency: str) -> str:
    """Replace each {name} in the text by that figure."""

    def written(match: re.Match[str]) -> str:
        name, value = match[1], figures[match[1]] or 0
        if isinstance(value, str | list):
            return value if isinstance(value, str) else ", ".join(value)
        if name == "profit_loss":
            return f"{daily_money(value, currency)} {currency}"
        if name in PRICE_FIGURES:
            return f"{money(value, currency, extra_decimals=4)} {currency}"
        return number(value)

    return re.sub(r"\{(\w+)\}", written, text).replace(" 1 days", " 1 day").removesuffix(", in packs of 1")
