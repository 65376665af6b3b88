"""The interface between the planner and a policy: the state that a policy is shown, and what it answers.

A policy answers three questions in turn: which items need ordering (`review`), which quantities it would
consider for them (`propose`), and what each of those earns (`evaluate`). The planner applies packs, minimum
order quantities, stock caps, shelf life, order calendars, suppliers' terms and overrides, so these hold under
every policy. The answers for one row must not depend on the other rows, since items are planned in shards.

An order placed today can be sold from day ``lead_days + 1``. Its cover, T, is the number of days of demand
that it is meant for, and that day is the first of them.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting import Forecast
from invcore.inputs import DatedValues, Items, Rules

FORECAST_PRECISION = 2e-7
"""The relative rounding error that is allowed for in a sum of single-precision forecasts."""


@dataclass(frozen=True)
class ItemState:
    """Items with their stock netted against the forecast. There is a row for each offer of each item.

    The attributes that most formulas use are fields here. A policy reads any other attribute of `Items` as
    ``state.items.max_stock[state.item]``, so a new attribute needs no field.

    The fields are cheap for any number of rows. The properties with a column per day of cover are not, and
    are meant for `propose` and `evaluate`, which see only the rows that may be ordered today.
    """

    rules: Rules
    items: Items
    """All the items that are being planned, whichever rows this state holds."""
    forecast: Forecast
    """It has the same rows as this state."""
    item: Ints
    """The row's index into `items`."""
    orderable: Bools
    """False where the policy has no say: the item has no demand, is discontinued or is blocked, or the
    offer's terms can never be met."""
    price: Floats
    unit_cost: Floats
    """The offer's price, discounted for trade credit."""
    holding_cost: Floats
    order_cost: Floats
    pack_size: Floats
    min_packs: Floats
    """The minimum order quantity (MOQ) in whole packs, which is at least 1."""
    min_fill_rate: Floats
    safety_stock: Floats
    """The buyer's own figure."""
    lead_days: Ints
    review_days: Ints
    """The review period: the days from the delivery of today's order to that of the next possible order."""
    longest_cover: Ints
    """`max_cover_days`, or the review period if that is longer."""
    later_deliveries: Bools
    """Column T is True where a later order can take over after T days of cover."""
    usable_stock: Floats
    """Stock on hand, less reserved units and what has expired or will expire unsold."""
    on_the_way: Floats
    backorders: Floats
    """Reserved units beyond the stock."""
    lead_demand: Floats
    """The forecast for the lead time."""
    lead_shortage: Floats
    """The sales that are forecast to be lost during the lead time, which today's order cannot save."""
    stock_at_delivery: Floats
    """The stock projected to the end of the lead time, if unmet demand is lost."""
    daily_demand: Floats
    """The mean of the forecast over the longest cover."""
    cumulative_demand: Floats
    """Column d is the forecast for days 1 to d from today. Column 0 is 0."""
    cumulative_net_demand: Floats
    """`cumulative_demand`, less the goods on the way that arrive by each day."""

    def __len__(self) -> int:
        return len(self.item)

    def take(self, rows: Ints) -> Self:
        columns: dict[str, Any] = {field.name: getattr(self, field.name) for field in fields(self)}
        taken: dict[str, Any] = {
            name: column[rows] for name, column in columns.items() if isinstance(column, np.ndarray)
        }
        return replace(self, forecast=self.forecast.take(rows), **taken)

    @property
    def moq(self) -> Floats:
        """The smallest order that the offer takes, in units."""
        return self.min_packs * self.pack_size

    @property
    def has_floor(self) -> Bools:
        """Whether the buyer asks for a safety stock or a fill rate, which is then bought even at a loss."""
        return (self.safety_stock > 0) | (self.min_fill_rate > 0)

    @property
    def inventory_position(self) -> Floats:
        """Usable stock and all that is on the way, less backorders."""
        return self.usable_stock + self.on_the_way - self.backorders

    @property
    def carrying_cost(self) -> Floats:
        """The interest on a unit and its storage, per day."""
        return self.unit_cost * self.rules.rate + self.holding_cost

    @cached_property
    def review_requirement(self) -> Floats:
        """`net_requirement` for the review period. Above 0, waiting is forecast to leave demand unmet."""
        covers = np.minimum(np.arange(1, self.review_days.max(initial=1) + 1), self.review_days[:, None])
        worst: Floats = self._deficit_on(self.lead_days[:, None] + covers).max(axis=1)
        return worst

    def demand_within(self, cover: Ints) -> Floats:
        """The forecast for the first `cover` days after delivery."""
        total: Floats = self.cumulative_demand[np.arange(len(self)), self.lead_days + cover]
        return np.maximum(total - self.lead_demand, 0)

    def tolerance(self, cover_demand: Floats) -> Floats:
        """The part of a requirement that may be rounding error in the forecast, and must not buy a pack.

        `cover_demand` has a row for each row of the state and any number of columns, and so has the result.
        """
        error = FORECAST_PRECISION * (self.lead_demand[:, None] + cover_demand) + 1e-9
        tolerance: Floats = np.minimum(error, 0.05 * self.pack_size[:, None])
        return tolerance

    def runs_short(self, safety_stock: Floats) -> Bools:
        """Whether stock is forecast to fall below `safety_stock` before the next order could arrive."""
        demand = self.demand_within(self.review_days)
        short: Bools = self.review_requirement + safety_stock > self.tolerance(demand[:, None])[:, 0]
        return short

    @cached_property
    def covers(self) -> Ints:
        """1, 2, ...: the covers T that the columns of the properties below stand for."""
        return np.arange(1, self.longest_cover.max(initial=self.rules.max_cover_days) + 1)

    @cached_property
    def days(self) -> Ints:
        """Each day of cover, counted from today. Past a row's longest cover the last day repeats."""
        return self.lead_days[:, None] + np.minimum(self.covers, self.longest_cover[:, None])

    @cached_property
    def cover_demand(self) -> Floats:
        """The forecast for the first T days of cover: Σλ(t) for t ≤ T."""
        return np.take_along_axis(self.cumulative_demand, self.days, axis=1) - self.lead_demand[:, None]

    @cached_property
    def demand(self) -> Floats:
        """λ(t), the forecast for each day of cover."""
        return np.diff(self.cover_demand, axis=1, prepend=0.0)

    @cached_property
    def net_requirement(self) -> Floats:
        """The least order with which none of the first T days runs short, backorders being served first.

        It includes no safety stock, and is negative where there is stock to spare.
        """
        return np.maximum.accumulate(self._deficit_on(self.days), axis=1)

    def days_covered(self, rows: Ints, quantity: Floats) -> Ints:
        """For how many whole days, up to the longest cover, each quantity meets its row's requirement."""
        longest = self.longest_cover[rows]
        # A binary search, for all quantities at once.
        days, step = np.zeros(quantity.shape, dtype=np.int64), 1 << len(self.covers).bit_length()
        while step := step // 2:
            trial = np.minimum(days + step, longest)
            days = np.where(self.net_requirement[rows, trial - 1] <= quantity, trial, days)
        return days

    @cached_property
    def prices(self) -> Floats:
        """c(t), the sale price on each day of cover. It is a single column when no change is planned."""
        return self._by_day(self.price, self.items.price_changes)

    @cached_property
    def holding_costs(self) -> Floats:
        """h(t), the holding cost on each day of cover. It is a single column when no change is planned."""
        return self._by_day(self.holding_cost, self.items.holding_changes)

    def _deficit_on(self, days: Ints) -> Floats:
        """How far below 0 the stock would be at the end of those days, if nothing were ordered."""
        start = self.cumulative_net_demand[np.arange(len(self)), self.lead_days]
        at_start: Floats = self.backorders - self.stock_at_delivery - start
        return np.take_along_axis(self.cumulative_net_demand, days, axis=1) + at_start[:, None]

    def _by_day(self, today: Floats, changes: DatedValues) -> Floats:
        changing = np.flatnonzero(np.isin(self.item, changes.item)) if len(changes.item) else ()
        if not len(changing):
            return today[:, None]
        values = np.repeat(today[:, None], len(self.covers), axis=1)
        values[changing] = changes.in_force(self.item[changing, None], self.days[changing], values[changing])
        return values


@dataclass(frozen=True)
class Review:
    """The answer of `Policy.review`, with an entry per row."""

    needs_ordering: Bools
    safety_stock: Floats
    """The reorder point less the forecast for the lead time and review period. It includes the buyer's,
    and is negative where it pays to run short."""
    stockout_chance: Floats | None = None
    """Without an order today, the chance of running out in the review period, if the policy works it out."""

    def take(self, rows: Ints) -> Self:
        """The answer for those rows. A field that a subclass adds must be a vector or have a `take`."""
        columns: dict[str, Any] = {field.name: getattr(self, field.name) for field in fields(self)}
        given = {name: each for name, each in columns.items() if each is not None}
        return replace(self, **{name: each.take(rows) for name, each in given.items()})


@dataclass(frozen=True)
class Proposal:
    """The quantities that a policy would consider, smallest first. Fields broadcast to [rows, candidates].

    A quantity is stated as a cover and a safety stock, so that it can be explained to a buyer. It is
    `ItemState.net_requirement` at that cover, plus that safety stock.
    """

    cover_days: Ints
    """From the row's `review_days` to its `longest_cover`. The planner drops candidates outside that."""
    safety_stock: Floats
    """It may be negative, so that any quantity can be proposed."""


@dataclass(frozen=True)
class Candidates:
    """A proposal after lot sizing, as [rows, candidates]: whole packs, within the minimum and the caps."""

    cover_days: Ints
    safety_stock: Floats
    quantity: Floats
    """0 where the candidate is not needed or not allowed. Its profit is then ignored."""
    resized: Bools
    """Where the quantity may last much longer or shorter than `cover_days`, which its profit should show."""


@dataclass(frozen=True)
class Evaluation:
    """What the candidates earn, in money per day. All fields but `profit` have an entry per row."""

    profit: Floats
    """[rows, candidates]. A profit of -inf rules a candidate out."""
    ideal: Ints | None = None
    """The candidate that the row takes when cash is unlimited. By default it is the most profitable."""
    profitable: Bools | None = None
    """False where the item is not worth stocking at all on this offer. By default all rows are."""
    waiting_profit: Floats | None = None
    """The profit of ordering nothing today, which then competes with the candidates like any other option.

    By default, and where it is NaN, waiting is a last resort, and the planner estimates the margin it loses.
    """
    priority: Floats | None = None
    """For a policy that `rations`: the rows with the lowest values are bought first."""
    stockout_chance: Floats | None = None
    """[rows, candidates]: `Review.stockout_chance`, but with that quantity ordered."""


@dataclass(frozen=True)
class UsualLevels:
    """What a row's orders are like in the long run. Each field is [prices of cash, rows]."""

    safety_stock: Floats
    """As in `Review`."""
    cycle_stock: Floats
    """The order-up-to level less the reorder point."""
    stocked: Bools
    """False where the item is not bought at that price."""


class Policy(ABC):
    """Says which items need ordering, which quantities to consider, and what each of them earns."""

    rations: ClassVar[bool] = False
    """If true, short cash buys ideal quantities in order of priority, until one does not fit.

    Otherwise the solver reduces the quantities wherever that loses the least profit.
    """

    values_expiry: ClassVar[bool] = False
    """If true, the policy counts what expires as a cost. Otherwise the planner caps an order at what is
    forecast to sell within its shelf life."""

    looks_ahead: ClassVar[bool] = False
    """If true, the coming days' need for money moves today's order. The policy then has `usual_levels`."""

    def usual_levels(self, state: ItemState, premiums: Floats) -> UsualLevels:
        """The levels when cash costs each of `premiums` a day more than the risk-free rate."""
        raise NotImplementedError

    @abstractmethod
    def review(self, state: ItemState) -> Review:
        """Say which rows need ordering today. This sees every item, so it must be cheap."""

    @abstractmethod
    def propose(self, state: ItemState, review: Review) -> Proposal:
        """List quantities for rows that need ordering now or soon, given their review.

        Quantities above the ideal one serve to top up a supplier's order or to buy ahead of a price rise.
        For those purposes the planner may append longer covers, which `evaluate` must value too.
        """

    @abstractmethod
    def evaluate(self, state: ItemState, review: Review, candidates: Candidates) -> Evaluation:
        """Value the candidates, for the same rows as `propose`. An override comes as a single candidate."""
