"""The words for a plan's codes, shared by the terminal and the report. A {name} stands for that figure."""

from typing import NamedTuple


class Term(NamedTuple):
    column: str
    sign: int
    label: str


class Verdict(NamedTuple):
    label: str
    sentence: str


SUM_TERMS = (
    Term("cover_demand", 1, "Forecast for {cover_days} days from delivery"),
    Term("safety_stock", 1, "Safety stock"),
    Term("owed", 1, "Owed to customers"),
    Term("covered", -1, "Covered by stock and deliveries"),
)

BENDS = {
    "none": "Ordered",
    "pack": "Rounded up to packs of {pack_size}",
    "minimum": "Raised to the minimum of {min_quantity}, in packs of {pack_size}",
    "price_break": "Raised to this offer's minimum of {min_quantity}, in packs of {pack_size}",
    "max_stock": "Capped by max_stock, less stock and deliveries, in packs of {pack_size}",
    "shelf_life": "Capped at what sells within its shelf life, in packs of {pack_size}",
    "override": "Set by the buyer's override, in packs of {pack_size}",
}

STOCK_LABELS = {
    "on_hand": "On hand",
    "reserved": "Reserved",
    "expiring": "Expired, or expires unsold",
    "on_the_way": "On the way",
    "lead_demand": "Forecast until delivery",
    "lead_shortage": "Sales lost before delivery",
    "leftover": "Left at delivery",
    "max_stock": "max_stock",
}
ALWAYS_SHOWN = ("on_hand", "on_the_way", "lead_demand", "leftover", "cover_demand", "covered")
"""Other figures are left out where they are 0."""

REASONS = {
    "ideal": Verdict("Ideal", "This is the quantity that earns the most per day."),
    "cut": Verdict(
        "Cut",
        "Cut from the ideal {ideal_quantity}, since the money earns more elsewhere. "
        "That gives up {profit_loss} a day.",
    ),
    "left_out": Verdict(
        "Left out",
        "It is due, and {ideal_quantity} would be ideal, but today's money earns more elsewhere. "
        "Waiting gives up {profit_loss} a day.",
    ),
    "override": Verdict("Override", "The buyer fixed this quantity, and it is paid for first."),
    "top_up": Verdict(
        "Top-up",
        "More than is needed today, to make this supplier's order worth sending. "
        "That gives up {profit_loss} a day.",
    ),
    "supplier_postponed": Verdict(
        "Postponed",
        "It is due, and {ideal_quantity} would be ideal, but today its supplier's minimum order value or "
        "delivery cost is not worth meeting, or cannot be paid.",
    ),
    "other_offer": Verdict(
        "Other offer",
        "Bought on another offer than the ideal one, which suits the whole order better. "
        "That gives up {profit_loss} a day.",
    ),
}

STATUSES = {
    "covered": "Stock and deliveries are enough for now.",
    "no_demand": "It is forecast to sell less than one unit in the longest cover, or most likely nothing.",
    "never_pays": (
        "Bought at {unit_cost} and sold at {price}, no quantity is expected to earn back the cost of "
        "ordering, storage and stock left unsold."
    ),
    "discontinued": "It is discontinued.",
    "at_max_stock": "Even the smallest order would take it above its max_stock.",
    "not_order_day": "It is due, but its supplier takes no order on this day, or the site is closed.",
    "blocked": "The buyer blocked it for the day, with an override of 0.",
    "contradictory_terms": "Its terms contradict each other: its pack or minimum is above its max_stock.",
    "shelf_life": "Even the smallest order would not sell within its shelf life.",
    "too_large": "Even the smallest order costs more than any real one could. Check its cost and pack size.",
    "no_price": "It has no price on this day, so it was not planned. Add a row for it to the prices table.",
    "not_kept": "The figures of items without a line are no longer kept for this day (storage.keep_days).",
}

REMARKS = {
    "min_fill_rate": "It is protected by a min_fill_rate of {min_fill_rate}, and so is cut last.",
    "cost_rise": "Buying now avoids a known rise of {cost_rise} in its unit cost.",
}
"""Said where the figure is above 0."""

MONEY_FIGURES = ("profit_loss", "unit_cost", "price", "cost_rise")
