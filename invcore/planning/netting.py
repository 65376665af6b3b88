"""Netting: what stock on hand and on the way leaves of the forecast, before anything is ordered.

This is the gross-to-net step of material requirements planning, with one difference: demand that finds no
stock is lost, not carried forward. Only units that are reserved for customers become backorders. The step
sees every offer of every item, so it is kept cheap. A "row" is an entry of `Items.offers`.
"""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting import Forecast
from invcore.inputs import DatedValues, Items, Rules, Suppliers
from invcore.planning.order_calendar import LONGEST_LEAD_DAYS, OrderCalendar, order_calendar
from invcore.planning.results import Positions, Status
from invcore.policies.base import FORECAST_PRECISION, ItemState, Review

_LEAST_PROTECTED_DEMAND = 0.05
"""An item with a `min_fill_rate` counts as selling if this much is forecast over the longest cover."""


@dataclass(frozen=True)
class Stock:
    """One entry per item. `Positions` describes the first four fields."""

    usable: Floats
    expiring: Floats
    on_the_way: Floats
    backorders: Floats
    room: Floats
    """The units that can still be ordered within `max_stock`."""


@dataclass(frozen=True)
class Netting:
    """The planner's inputs, and all that follows from them whatever the policy."""

    items: Items
    suppliers: Suppliers
    stock: Stock
    calendar: OrderCalendar
    state: ItemState
    """It has every row."""
    usual: Ints
    """For each item, the row of its usual offer."""
    preferred: Ints
    """For each item, the row that looks cheapest. Its lead time and calendar decide when to order."""
    switching_cost: Floats
    """For each item, how much more a unit costs from the best other supplier, or inf if there is none."""
    status: Ints
    """For each item, the `Status` that holds whatever its stock, or else `COVERED`."""

    def of_supplier(self, flags: Bools) -> Bools:
        """For each row, its supplier's flag, or False if it has no supplier."""
        return np.append(flags, False)[self.items.offers.supplier]

    def positions(self, status: Ints, review: Review, days_until_order: Ints) -> Positions:
        """`review` has an entry per row, and the other arguments have one per item."""
        state, usual = self.state, self.usual
        reorder_point = state.lead_demand + state.demand_within(state.review_days) + review.safety_stock
        chance = np.full(len(state), np.nan) if review.stockout_chance is None else review.stockout_chance
        # An item that is never bought has no reorder point.
        stocked = np.isin(status, (Status.DUE, Status.COVERED, Status.AT_MAX_STOCK, Status.NOT_ORDER_DAY))
        return Positions(
            status=status,
            usable_stock=self.stock.usable,
            expiring=self.stock.expiring,
            on_the_way=self.stock.on_the_way,
            backorders=self.stock.backorders,
            lead_demand=state.lead_demand[usual],
            leftover=state.stock_at_delivery[usual],
            lead_shortage=state.lead_shortage[usual],
            safety_stock=np.maximum(review.safety_stock[usual], 0.0),
            inventory_position=state.inventory_position[usual],
            reorder_point=np.maximum(reorder_point[usual], 0.0) * stocked,
            stockout_chance=chance[usual],
            due_in_days=days_until_order,
        )


def net_demand(items: Items, suppliers: Suppliers, forecast: Forecast, rules: Rules) -> Netting:
    """Net each item's forecast against its stock and the goods on the way, for each offer's lead time."""
    offers, count = items.offers, len(items)
    calendar = order_calendar(offers, suppliers, rules)
    item, days, lead, longest = offers.item, calendar.horizon, calendar.lead_days, calendar.longest_cover
    if len(forecast.mean) != count or forecast.mean.shape[1] < days:
        raise ValueError(
            f"The plan needs a forecast of {count} items by {days} days, "
            f"but this one has {len(forecast.mean)} items by {forecast.mean.shape[1]} days."
        )
    usual = np.searchsorted(item, np.arange(count))

    cumulative = cumulative_net = _cumulative_demand(forecast.mean[:, :days])
    if len(items.arrivals.item):
        cumulative_net = cumulative - _cumulative_arrivals(items.arrivals, count, days)
    lead_demand = cumulative[item, lead]
    longest_demand = cumulative[item, lead + longest] - lead_demand
    daily_demand = longest_demand / longest
    stock = _count_stock(items, cumulative, (lead + longest)[usual], daily_demand[usual])

    # With lost sales, the shortage is the most by which net demand exceeds the stock on any day so far.
    peak = np.maximum.accumulate(cumulative_net[:, : lead.max(initial=0) + 1], axis=1)[item, lead]
    shortage = np.maximum(peak - stock.usable[item], 0.0)

    pack = np.where(offers.pack_size > 0, offers.pack_size, 1.0)
    min_packs = np.maximum(np.ceil(offers.min_quantity / pack - 1e-9), 1)
    feasible = (
        (min_packs * pack <= items.max_stock[item] + 1e-9) & (offers.pack_size > 0) & calendar.ever_open
    )
    feasible &= offers.lead_days <= LONGEST_LEAD_DAYS
    status = _status_whatever_the_stock(items, feasible, longest_demand[usual])

    # When every item has one offer, rows are items, and the large arrays need not be copied.
    several_offers = len(item) > count
    state = ItemState(
        rules=rules,
        items=items,
        forecast=forecast.take(item) if several_offers else forecast,
        item=item,
        orderable=(status == Status.COVERED)[item] & feasible,
        price=items.price[item],
        unit_cost=offers.unit_cost * _trade_credit_discount(suppliers, rules)[offers.supplier],
        holding_cost=items.holding_cost[item],
        order_cost=items.order_cost[item],
        pack_size=pack,
        min_packs=min_packs,
        min_fill_rate=items.min_fill_rate[item],
        safety_stock=items.safety_stock[item],
        lead_days=lead,
        review_days=calendar.review_days,
        longest_cover=longest,
        later_deliveries=calendar.later_deliveries,
        usable_stock=stock.usable[item],
        on_the_way=stock.on_the_way[item],
        backorders=stock.backorders[item],
        lead_demand=lead_demand,
        lead_shortage=shortage,
        stock_at_delivery=np.maximum(stock.usable[item] - cumulative_net[item, lead] + shortage, 0.0),
        daily_demand=daily_demand,
        cumulative_demand=cumulative[item] if several_offers else cumulative,
        cumulative_net_demand=cumulative_net[item] if several_offers else cumulative_net,
    )
    preferred, switching_cost = usual, np.full(len(items), np.inf)
    if several_offers:
        cost = _unit_cost_with_carrying(state, stock, feasible)
        preferred = np.lexsort((cost, item))[usual]
        is_usual = items.offers.supplier == items.offers.supplier[usual[item]]
        own, other = (np.minimum.reduceat(np.where(of, cost, np.inf), usual) for of in (is_usual, ~is_usual))
        switching_cost = other - np.minimum(np.where(np.isfinite(other), own, 0), other)
    return Netting(items, suppliers, stock, calendar, state, usual, preferred, switching_cost, status)


def days_until_reorder_point(state: ItemState, safety_stock: Floats) -> Ints:
    """The last day on which each row can be ordered without its stock falling below `safety_stock`.

    Order days are not taken into account. The result is -1 if that day lies beyond the longest cover.
    """
    lead, rows = state.lead_days, np.arange(len(state))
    spare = state.stock_at_delivery - state.backorders - safety_stock
    covered = state.cumulative_net_demand[rows, lead] + spare + state.tolerance(np.abs(spare)[:, None])[:, 0]
    short = state.cumulative_net_demand > covered[:, None]
    # No order can help on the days of the lead time, so they do not count.
    first_days = lead.max(initial=0) + 1
    short[:, :first_days] &= np.arange(first_days) > lead[:, None]
    days = short.argmax(axis=1) - lead - 1
    return np.where((days >= 0) & (days < state.longest_cover), days, -1)


def _status_whatever_the_stock(items: Items, feasible: Bools, longest_demand: Floats) -> Ints:
    """The first case that applies to each item. `feasible` marks the rows whose terms can be met."""
    least_demand = np.where(items.min_fill_rate > 0, _LEAST_PROTECTED_DEMAND, 1 - 1e-6)
    in_time = np.bincount(items.offers.item, items.offers.lead_days <= LONGEST_LEAD_DAYS, len(items)) > 0
    cases = {
        Status.BLOCKED: items.override == 0,
        Status.DISCONTINUED: items.discontinued,
        Status.LEAD_TOO_LONG: ~in_time,
        Status.CONTRADICTORY_TERMS: np.bincount(items.offers.item, feasible, len(items)) == 0,
        Status.NO_DEMAND: (longest_demand < least_demand) & (items.safety_stock <= 0),
    }
    return np.select(list(cases.values()), list(cases), Status.COVERED).astype(np.int64)


def _count_stock(items: Items, cumulative_demand: Floats, horizon: Ints, daily_demand: Floats) -> Stock:
    """Split the stock on hand into what is usable and what expires, first expired, first out (FEFO).

    Beyond its `horizon`, an item is taken to sell `daily_demand`.
    """
    lots, on_hand = items.lots, np.maximum(items.on_hand, 0.0)
    expired = np.minimum(np.bincount(lots.item, lots.value * (lots.day <= 0), len(items)), on_hand)
    unexpired = on_hand - expired
    unreserved = np.maximum(unexpired - items.reserved, 0.0)

    # Reserved units and then sales take the earliest lots. What expires unsold is the largest excess, on any
    # expiry date, of the lots that have expired by then over the units taken by then.
    unsold = np.zeros(len(items))
    live = lots.day > 0
    if live.any():
        item, day = lots.item[live], lots.day[live]
        known = np.minimum(day, horizon[item])
        taken = items.reserved[item] + cumulative_demand[item, known] + (day - known) * daily_demand[item]
        excess = _running_totals(item, lots.value[live]) - taken
        np.maximum.at(unsold, item, np.where(excess > FORECAST_PRECISION * taken, excess, 0.0))
        unsold = np.minimum(unsold, unreserved)

    on_the_way = items.arrivals.totals(len(items))
    return Stock(
        usable=unreserved - unsold,
        expiring=expired + unsold,
        on_the_way=on_the_way,
        backorders=np.maximum(items.reserved - unexpired, 0.0),
        room=items.max_stock - unexpired - on_the_way,
    )


def _cumulative_demand(daily: Floats) -> Floats:
    """Column d is the sum of days 1 to d."""
    totals = np.zeros((len(daily), daily.shape[1] + 1))
    totals[:, 1:] = daily
    return np.cumsum(totals, axis=1, out=totals)


def _cumulative_arrivals(arrivals: DatedValues, count: int, days: int) -> Floats:
    """Column d is what each of `count` items has received by day d."""
    totals = np.zeros((count, days + 1))
    inside = arrivals.day <= days
    np.add.at(totals, (arrivals.item[inside], np.maximum(arrivals.day[inside], 1)), arrivals.value[inside])
    return np.cumsum(totals, axis=1, out=totals)


def _running_totals(item: Ints, values: Floats) -> Floats:
    """Prefix sums within each item, by doubling the step.

    Differences of one long running sum would carry other items' rounding errors, and so depend on the shard.
    """
    totals, step = values.astype(np.float64), 1
    while (same := item[step:] == item[:-step]).any():
        totals[step:] += np.where(same, totals[:-step], 0.0)
        step *= 2
    return totals


def _trade_credit_discount(suppliers: Suppliers, rules: Rules) -> Floats:
    """Today's value of a unit of money paid on each supplier's terms, followed by 1 for "no supplier"."""
    gain = np.maximum(np.log1p(rules.rate) - np.log1p(suppliers.credit_rate), 0.0)
    return np.append(np.exp(-gain * suppliers.payment_days * suppliers.gives_credit), 1.0)


def _unit_cost_with_carrying(state: ItemState, stock: Stock, feasible: Bools) -> Floats:
    """Each offer's price, plus the mean cost of carrying a unit of its smallest order until it is sold.

    An offer whose smallest order has no room today, or would expire, ranks after the others. One whose terms
    can never be met ranks last.
    """
    lasts = state.moq / np.maximum(state.daily_demand, 1e-9)
    fits = (state.moq <= stock.room[state.item]) & (lasts <= state.items.shelf_life_days[state.item])
    cost = state.unit_cost + state.carrying_cost * lasts / 2
    return np.where(feasible & fits, cost, np.where(feasible, 1e300, np.inf))
