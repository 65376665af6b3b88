"""What the planner is told.

Days count from today = 0, whose sales are over. Money is in major units, and rates are per day.
"""

from dataclasses import dataclass
from datetime import date

from invcore.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Events:
    """Values that belong to an item and a day, sorted by item and then day."""

    item: Ints
    day: Ints
    value: Floats


@dataclass(frozen=True)
class Offers:
    """The ways to buy each item, sorted by item. An item's first is its usual source, and it always has one."""

    item: Ints
    supplier: Ints
    """Index into `Suppliers`; -1 where the item has none."""
    unit_cost: Floats
    min_quantity: Floats
    pack_size: Floats
    """A fraction for goods sold by weight."""
    lead_days: Ints


@dataclass(frozen=True)
class Items:
    """One entry per planned item, or per item and location."""

    price: Floats
    holding_cost: Floats
    order_cost: Floats
    on_hand: Floats
    """All stock, including lots that have expired."""
    reserved: Floats
    safety_stock: Floats
    max_stock: Floats
    """inf where there is no cap."""
    shelf_life_days: Floats
    """inf where the goods keep."""
    min_fill_rate: Floats
    """0 where the item is not protected."""
    discontinued: Bools
    override: Floats
    """The buyer's fixed quantity; NaN where there is none."""
    offers: Offers
    arrivals: Events
    """Units on the way, by the first day they can be sold (1 or later)."""
    lots: Events
    """The part of `on_hand` that expires, by the last day it can be sold (0 or less: expired)."""
    price_changes: Events
    """Sale prices known ahead, each holding from its day."""
    holding_changes: Events
    cost_changes: Events
    """Purchase prices of the usual source known ahead."""


@dataclass(frozen=True)
class Suppliers:
    """One entry per supplier."""

    order_days: Bools
    """Seven columns, Monday first."""
    delivery_cost: Floats
    min_order_value: Floats
    payment_days: Ints
    credit_limit: Floats
    """Trade credit still free today; inf allowed."""
    credit_rate: Floats


@dataclass(frozen=True)
class Cash:
    """Today's money. Amounts may be inf."""

    capital: float
    loan_limit: Floats
    """What each lender will still lend."""
    loan_rate: Floats


@dataclass(frozen=True)
class Rules:
    """What holds for every item."""

    today: date
    rate: float
    minor_units: int = 100
    """Minor units in one major unit of the currency."""
    max_cover_days: int = 90
    policy: str = "unit-profit"
    search: str = "first-peak"
    closed_weekdays: tuple[int, ...] = ()
    """Weekdays (Monday is 0) on which the site neither orders nor receives."""
    holidays: tuple[date, ...] = ()
