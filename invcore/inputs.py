"""The planner's inputs: items, the offers to buy them, suppliers, and the rules of the site.

Days count from today = 0, whose sales are over. Money is in major units, and rates are per day.
"""

from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from invcore.arrays import Bools, Floats, Ints, rows_of_items

DEFAULT_POLICY = "expected-profit"
"""The name of the policy that plans unless another is asked for."""


@dataclass(frozen=True)
class _ByItem:
    """Columns sorted by item, with any number of rows for each item."""

    item: Ints

    def of_items(self, items: Ints) -> Self:
        """The rows of those items, which are renumbered from 0 in the order given."""
        if not len(self.item):
            return self
        rows, owner = rows_of_items(self.item, items)
        columns = {column.name: getattr(self, column.name)[rows] for column in fields(self)}
        return replace(self, **(columns | {"item": owner}))


@dataclass(frozen=True)
class DatedValues(_ByItem):
    """Values that belong to an item and a day, sorted by item and then day."""

    day: Ints
    value: Floats

    @classmethod
    def none(cls) -> "DatedValues":
        return cls(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0))

    def in_force(self, item: Ints, day: Ints, otherwise: Floats) -> Floats:
        """The item's latest value dated on or before `day`, else `otherwise`. The arguments broadcast."""
        if not len(self.item):
            return otherwise
        # Item and day are packed into one sorted key, so that a single binary search finds both.
        latest = np.searchsorted((self.item << 32) + self.day, (item << 32) + day, side="right") - 1
        return np.where((latest >= 0) & (self.item[latest] == item), self.value[latest], otherwise)

    def take(self, rows: Bools | Ints) -> "DatedValues":
        return DatedValues(self.item[rows], self.day[rows], self.value[rows])

    def merged(self, other: "DatedValues") -> "DatedValues":
        both = DatedValues(*map(np.append, vars(self).values(), vars(other).values()))
        return both.take(np.lexsort((both.day, both.item)))

    def totals(self, count: int) -> Floats:
        """The sum of the values of each of `count` items."""
        return np.bincount(self.item, self.value, count).astype(np.float64, copy=False)


@dataclass(frozen=True)
class Offers(_ByItem):
    """The ways to buy each item, sorted by item. Every item has at least one, and its usual offer is first.

    A price break is a further offer of the same supplier, with a lower price and a higher minimum.
    """

    supplier: Ints
    """An index into `Suppliers`, or -1 where the item has no supplier."""
    unit_cost: Floats
    min_quantity: Floats
    """The minimum order quantity (MOQ), in units."""
    pack_size: Floats
    """Orders are multiples of this. It is a fraction for goods that are sold by weight."""
    lead_days: Ints


@dataclass(frozen=True)
class Items:
    """One entry per planned item, or per item and location.

    A field with a default in its metadata is an attribute: an array with one value per item. Such a line
    is all that a new attribute needs here, since `attributes`, `plain` and `take` follow from the fields.
    """

    price: Floats = field(metadata={"default": 0.0})
    holding_cost: Floats = field(metadata={"default": 0.0})
    """The cost of storing a unit for a day, without interest."""
    order_cost: Floats = field(metadata={"default": 0.0})
    """The fixed cost of an order line for the item."""
    on_hand: Floats = field(metadata={"default": 0.0})
    """All stock, including lots that have expired."""
    reserved: Floats = field(metadata={"default": 0.0})
    """Units promised to customers. Those beyond the unexpired stock are backorders."""
    safety_stock: Floats = field(metadata={"default": 0.0})
    """The buyer's own figure, which a policy may exceed."""
    max_stock: Floats = field(metadata={"default": np.inf})
    """The cap on unexpired stock, goods on the way and today's order together."""
    shelf_life_days: Floats = field(metadata={"default": np.inf})
    """For how many days goods can be sold after their delivery."""
    lead_days_deviation: Floats = field(metadata={"default": 0.0})
    """The standard deviation of the lead time, whose mean is the offer's `lead_days`."""
    min_fill_rate: Floats = field(metadata={"default": 0.0})
    """The service level asked for. Above 0 the item is protected: it is cut last when cash is short."""
    destination: Ints = field(metadata={"default": 0})
    """A number for the item's location. A supplier gets one purchase order for each location."""
    discontinued: Bools = field(metadata={"default": False})
    override: Floats = field(metadata={"default": np.nan})
    """The quantity that the buyer has fixed for today, or NaN. An override of 0 blocks the item."""

    offers: Offers
    arrivals: DatedValues
    """Units on the way, by the first day on which they can be sold (1 or later)."""
    lots: DatedValues
    """The part of `on_hand` that expires, by the last day on which it can be sold (0 or less: expired)."""
    price_changes: DatedValues
    """Sale prices known in advance, each of which holds from its day."""
    holding_changes: DatedValues
    """Holding costs known in advance."""
    cost_changes: DatedValues
    """Purchase prices of the usual offer known in advance."""

    @classmethod
    def attributes(cls) -> dict[str, float | int | bool]:
        """The fields that have one value per item, each with its value where none is given."""
        return {each.name: each.metadata["default"] for each in fields(cls) if "default" in each.metadata}

    @classmethod
    def plain(
        cls,
        *,
        unit_cost: ArrayLike,
        lead_days: ArrayLike = 0,
        pack_size: ArrayLike = 1.0,
        min_quantity: ArrayLike = 0.0,
        supplier: ArrayLike = -1,
        **attributes: ArrayLike,
    ) -> Self:
        """Items with one offer each, any of the `attributes`, and nothing dated. The arguments broadcast."""
        count = np.broadcast(
            unit_cost, lead_days, pack_size, min_quantity, supplier, *attributes.values()
        ).size
        columns: dict[str, Any] = {
            name: np.full(count, attributes.pop(name, default), dtype=type(default))
            for name, default in cls.attributes().items()
        }
        if attributes:
            raise TypeError(f"Items have no attribute named {', '.join(attributes)}.")
        offers = Offers(
            item=np.arange(count),
            supplier=np.full(count, supplier, dtype=np.int64),
            unit_cost=np.full(count, unit_cost, dtype=np.float64),
            min_quantity=np.full(count, min_quantity, dtype=np.float64),
            pack_size=np.full(count, pack_size, dtype=np.float64),
            lead_days=np.full(count, lead_days, dtype=np.int64),
        )
        columns |= {each.name: DatedValues.none() for each in fields(cls) if each.type is DatedValues}
        return cls(offers=offers, **columns)

    def __len__(self) -> int:
        return len(self.price)

    def take(self, rows: Ints | Bools | slice) -> Self:
        """Those items, renumbered from 0."""
        index = np.arange(len(self))[rows]
        columns: dict[str, Any] = {each.name: getattr(self, each.name) for each in fields(self)}
        for name, column in columns.items():
            columns[name] = column.of_items(index) if isinstance(column, _ByItem) else column[index]
        return replace(self, **columns)


@dataclass(frozen=True)
class Closure:
    """Days on which a supplier takes no orders."""

    supplier: int
    """An index into `Suppliers`."""
    start: date
    end: date
    """The last closed day."""
    known_on: date = date.min
    """Plans of earlier days do not know of it."""


@dataclass(frozen=True)
class Suppliers:
    """One entry per supplier."""

    order_days: Bools
    """The weekdays on which the supplier takes orders: seven columns, Monday first."""
    delivery_cost: Floats
    """Paid once for all the lines of an order."""
    min_order_value: Floats
    payment_days: Ints
    credit_limit: Floats
    """The trade credit that is still free today, which may be inf."""
    credit_rate: Floats
    closures: tuple[Closure, ...] = ()

    @classmethod
    def none(cls, count: int = 0) -> "Suppliers":
        """That many suppliers who set no terms."""
        return cls(
            order_days=np.ones((count, 7), dtype=np.bool_),
            delivery_cost=np.zeros(count),
            min_order_value=np.zeros(count),
            payment_days=np.zeros(count, dtype=np.int64),
            credit_limit=np.zeros(count),
            credit_rate=np.zeros(count),
        )

    def __len__(self) -> int:
        return len(self.delivery_cost)

    @property
    def gives_credit(self) -> Bools:
        return (self.payment_days > 0) & (self.credit_limit > 0)

    @property
    def joint_replenishment(self) -> Bools:
        """Whether the supplier's lines must be decided together: they share a delivery cost or a minimum."""
        return (self.delivery_cost > 0) | (self.min_order_value > 0)


@dataclass(frozen=True)
class Rules:
    """The settings that hold for every item."""

    today: date
    rate: float
    """The risk-free rate."""
    minor_units: int = 100
    """Minor units in one major unit of the currency."""
    max_cover_days: int = 90
    """The most days of demand that an order may cover, unless the next chance to order is further off."""
    policy: str = DEFAULT_POLICY
    search: str = "first-peak"
    """Where `unit-profit` stops lengthening the cover: at the "first-peak" of its profit or at the "best"."""
    closed_weekdays: tuple[int, ...] = ()
    """Weekdays (Monday is 0) on which the site neither orders nor receives. Today is never closed."""
    holidays: tuple[date, ...] = ()
    """Further days on which the site is closed."""
    dead_stock_loss: float = 0.5
    """The share of its cost that stock loses when it can no longer be sold."""
