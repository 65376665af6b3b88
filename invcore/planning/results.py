"""What the planner answers. Every field is a column or a scalar, so a result can be stored and read back."""

from dataclasses import dataclass
from enum import IntEnum

from invcore.arrays import Bools, Floats, Ints


class Status(IntEnum):
    """Whether an item takes part in today's order, and if not, why."""

    DUE = 0
    COVERED = 1
    NO_DEMAND = 2
    NEVER_PAYS = 3
    DISCONTINUED = 4
    AT_MAX_STOCK = 5
    NOT_ORDER_DAY = 6
    BLOCKED = 7
    CONTRADICTORY_TERMS = 8
    SHELF_LIFE = 9


class Reason(IntEnum):
    """Why an item got the quantity that it did."""

    IDEAL = 0
    CUT = 1
    LEFT_OUT = 2
    """Due, but there is no cash for it today."""
    OVERRIDE = 3
    TOP_UP = 4
    """More than is needed today, to make its supplier's order worth sending."""
    SUPPLIER_POSTPONED = 5
    NOT_NEEDED = 6


@dataclass(frozen=True)
class Positions:
    """Where each item stands before ordering, by its usual source's lead time."""

    status: Ints
    usable_stock: Floats
    """On hand, less reserved units and what will expire unsold."""
    expiring: Floats
    """Units that have expired or will expire unsold."""
    on_the_way: Floats
    owed: Floats
    """Reserved units beyond the stock."""
    lead_demand: Floats
    """Forecast until an order placed today is on the shelf."""
    leftover: Floats
    """Stock projected to the end of the lead time."""
    lead_shortage: Floats
    """Units forecast to be lost before an order placed today can help."""
    safety_stock: Floats
    due_in_days: Ints
    """When the item is expected to fall due; -1 if not within the forecast."""


@dataclass(frozen=True)
class Options:
    """What may be bought today, sorted by item. Items that have nothing to choose have no row.

    ``need = cover_demand + safety_stock + owed - covered``, and `quantity` is `need` fitted to the terms.
    """

    item: Ints
    offer: Ints
    """Counts from the item's first offer; -1 for "not today"."""
    supplier: Ints
    unit_cost: Floats
    pack_size: Floats
    min_quantity: Floats
    due_day: Ints
    """The first day the goods can be sold."""
    cover_days: Ints
    cover_demand: Floats
    safety_stock: Floats
    owed: Floats
    covered: Floats
    """What projected stock and later deliveries already cover."""
    need: Floats
    quantity: Floats
    cost: Ints
    """Order cost plus goods, in minor units."""
    goods: Ints
    profit: Floats
    """U, money per day."""
    loss: Floats
    """H: the ideal option's profit less this one's."""
    ideal: Bools
    """Marks the one option that each item takes when cash is free."""


@dataclass(frozen=True)
class Decision:
    """The chosen options and the money behind them. Amounts are in minor units, losses in major units a day."""

    choice: Ints
    """For each item that has options, an index into `Options`."""
    reason: Ints
    spend: int
    delivery: Ints
    """Per supplier."""
    loans: Ints
    """Per lender."""
    trade_credit: Ints
    """Per supplier."""
    k_min: int
    k_max: int
    profit_loss: float
    credit_cost: float
    lower_bound: float
    cash_price: float
    """What one more unit of cash would earn in a day."""
    protection_cost: float
    """The part of the loss that comes of cutting protected items last."""
    override_shortfall: int
    """By how much the overrides alone exceed all cash and credit."""
