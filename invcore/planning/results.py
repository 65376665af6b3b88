"""The planner's results. Every field is a column or a scalar, so a result can be stored and read back.

The database stores the fields of `Positions` and `Options` as columns, and the members of the enums by their
names in lower case. Renaming one of them therefore changes the released tables.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from invcore.arrays import Bools, Floats, Ints


class Status(IntEnum):
    """Whether an item takes part in today's order, and if not, why."""

    DUE = 0
    """The item needs ordering today, or has an override above 0."""
    COVERED = 1
    """Its stock and the goods on the way are enough for now."""
    NO_DEMAND = 2
    """It is forecast to sell under one unit in the longest cover, or has probably stopped selling. An item
    with a `safety_stock` is bought all the same."""
    NEVER_PAYS = 3
    """It needs ordering, but would lose money at every quantity."""
    DISCONTINUED = 4
    AT_MAX_STOCK = 5
    """It needs ordering, but `max_stock` leaves no room for the smallest order."""
    NOT_ORDER_DAY = 6
    """It needs ordering, but its supplier takes no orders today."""
    BLOCKED = 7
    """It has an override of 0."""
    CONTRADICTORY_TERMS = 8
    """None of its offers can ever be ordered, as when the minimum order quantity exceeds `max_stock`."""
    SHELF_LIFE = 9
    """Even the smallest order would not sell before it expires."""
    TOO_LARGE = 10
    """Even the smallest order costs more than a line may."""
    LEAD_TOO_LONG = 11
    """Every offer has a lead time of over three years."""


class Reason(IntEnum):
    """Why an item got the quantity that it did."""

    IDEAL = 0
    CUT = 1
    """It gets less than its ideal quantity."""
    LEFT_OUT = 2
    """It needs ordering, but there is no cash for it today."""
    OVERRIDE = 3
    TOP_UP = 4
    """It gets more than it needs today, to reach its supplier's minimum or to share a delivery."""
    SUPPLIER_POSTPONED = 5
    """It needs ordering, but its supplier's whole order is put off."""
    NOT_NEEDED = 6
    """It could have been ordered early, and was not."""
    OTHER_OFFER = 7
    """It is bought on another offer than its ideal one, and not for lack of cash."""


class OptionKind(IntEnum):
    """When an option may be chosen."""

    ORDINARY = 0
    EXTRA = 1
    """A top-up: more than the item needs today. It may be chosen only if its supplier has an item in need."""
    LAST_RESORT = 2
    """Waiting, which may be chosen only if the budget is below the least order, or in a joint order."""
    OVERRIDE = 3
    """The option that the item must take. Its other option is the ideal one, to compare with."""


class BindingConstraint(IntEnum):
    """The term that made an option's quantity differ from its need."""

    NONE = 0
    PACK = 1
    MINIMUM = 2
    """The minimum order quantity of the usual offer."""
    PRICE_BREAK = 3
    """The minimum order quantity of another offer."""
    MAX_STOCK = 4
    SHELF_LIFE = 5
    OVERRIDE = 6
    MARGIN = 7
    """The last units of the need are expected to cost more than they earn."""


@dataclass(frozen=True)
class Positions:
    """Where each item stands before ordering. The lead time is that of its usual offer."""

    status: Ints
    usable_stock: Floats
    """Stock on hand, less reserved units and `expiring`."""
    expiring: Floats
    """Units that have expired or will expire unsold."""
    on_the_way: Floats
    backorders: Floats
    """Reserved units beyond the unexpired stock."""
    lead_demand: Floats
    """The forecast for the days before an order placed today can be sold."""
    leftover: Floats
    """The stock projected to the end of the lead time."""
    lead_shortage: Floats
    """The sales that are forecast to be lost before an order placed today can help."""
    safety_stock: Floats
    """The policy's, which includes the buyer's own."""
    inventory_position: Floats
    """Usable stock and all that is on the way, less backorders."""
    reorder_point: Floats
    """The forecast for the lead time and the review period, plus the safety stock. It is lower where it pays
    to run short."""
    stockout_chance: Floats
    """Without an order today, the chance of running out in the review period, or NaN if unknown."""
    due_in_days: Ints
    """In how many days the item is expected to be ordered, or -1 if not within the longest cover."""


@dataclass(frozen=True)
class Options:
    """What may be bought today, sorted by item and then cost. An item with nothing to choose has no row.

    An option with a quantity of 0 is to wait. For the others,
    ``need = cover_demand + safety_stock + backorders - covered``. These terms and `binding_constraint` are
    those of the offer's best quantity, which is `need_quantity`. A cut or a top-up does not move them.
    """

    item: Ints
    offer: Ints
    """It counts from the item's first offer, and is -1 for waiting."""
    supplier: Ints
    unit_cost: Floats
    """The invoice price, without any discount for trade credit."""
    pack_size: Floats
    min_quantity: Floats
    due_day: Ints
    """The first day on which the goods can be sold."""
    cover_days: Ints
    """The days of demand that the quantity is for. For waiting, the days until the item must be ordered."""
    need_days: Ints
    """The days of demand that the need is for."""
    cover_demand: Floats
    """The forecast for those days."""
    safety_stock: Floats
    backorders: Floats
    covered: Floats
    """The part of the need that projected stock and later deliveries already cover."""
    need: Floats
    need_quantity: Floats
    """`need` after lot sizing."""
    quantity: Floats
    cost: Ints
    """The order cost plus the goods, in minor units."""
    goods: Ints
    """The value of the goods alone, in minor units. It counts toward the supplier's minimum."""
    profit: Floats
    """U, in money per day."""
    loss: Floats
    """H: the ideal option's profit less this one's."""
    stockout_chance: Floats
    """The chance of running out in the review period, or NaN if the policy gives none."""
    ideal: Bools
    """Marks the one option that each item, taken alone, would choose with unlimited cash."""
    kind: Ints
    binding_constraint: Ints
    protected: Bools
    """Whether the item has a `min_fill_rate`, and so is cut last."""
    cost_rise: Floats
    """The coming rise in the purchase price that ordering today avoids, per unit."""
    priority: Floats
    """Under a policy that rations, the lowest values are bought first. It is NaN under other policies."""

    @classmethod
    def concatenate(cls, parts: Sequence["Options"]) -> "Options":
        names = [field.name for field in fields(cls)]
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in names})

    def __len__(self) -> int:
        return len(self.item)

    def take(self, rows: Ints | Bools) -> "Options":
        return Options(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})


@dataclass(frozen=True)
class Decision:
    """The chosen options and how they are paid. Amounts are in minor units, losses in major units a day."""

    choice: Ints
    """For each item that has options, an index into `Options`."""
    reason: Ints
    """The `Reason` for each entry of `choice`."""
    spend: int
    delivery: Ints
    """The delivery cost paid to each supplier."""
    loans: Ints
    """What is borrowed from each lender."""
    trade_credit: Ints
    """What is bought on credit from each supplier."""
    k_min: int
    """The cost of the least order: the cheapest quantity of every item that needs ordering."""
    k_max: int
    """The cost of the order with unlimited cash."""
    profit_loss: float
    credit_cost: float
    lower_bound: float
    """A proven lower bound on `profit_loss` plus `credit_cost`."""
    cash_price: float
    """The shadow price of cash: what one more unit of it would earn in a day."""
    protection_cost: float
    """The part of the loss that comes from cutting protected items last."""
    override_shortfall: int
    """By how much the overrides alone exceed all cash and credit."""
    delivery_loss: float = 0.0
    """The part of `profit_loss` that belongs to no line: delivery costs, spread over the days they serve."""


@dataclass(frozen=True)
class Plan:
    """The results of both stages of planning."""

    positions: Positions
    options: Options
    decision: Decision

    @property
    def lines(self) -> Options:
        """The chosen options that buy something."""
        choice = self.decision.choice
        return self.options.take(choice[self.options.quantity[choice] > 0])

    @property
    def quantities(self) -> Floats:
        """What is ordered of each item."""
        quantities, choice = np.zeros(len(self.positions.status)), self.decision.choice
        quantities[self.options.item[choice]] = self.options.quantity[choice]
        return quantities
