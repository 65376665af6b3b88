"""Runs the policy forward on a sample of the items, and adds up what it buys and sells on each day.

Each sampled item gets a path of random demand, and is ordered by the policy's (s, S) levels on its supplier's
order days. The draws are seeded, so the same input gives the same result, and all prices of cash meet the
same demand. Days count from today = 0.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from invcore.arrays import Bools, Floats, Ints, Records, records
from invcore.cash.account import paid_after
from invcore.cash.levels import PRICE_STEP, USUAL_CARRY, usual_levels
from invcore.compiling import compiled
from invcore.forecasting import Forecast
from invcore.forecasting.distribution import WINDOWS
from invcore.inputs import Items, Rules, Suppliers
from invcore.planning.netting import Netting, net_demand
from invcore.planning.order_calendar import forecast_days, order_days
from invcore.policies import Policy
from invcore.policies.base import UsualLevels

PATHS = 1000
_MOST_REPEATS = 100
_MONTH = 28
_WEEK = 7
_FORTNIGHT = 14
_QUIET_SHARE = 0.25
"""An order waits if the days that only it can serve sell less than this share of the usual."""
_LARGEST_GAIN = 0.1
_TINY = 1e-12


class Flows(NamedTuple):
    """Money by day."""

    purchases: Floats
    """As [suppliers + 1, days], with order and delivery costs. The last row is for "no supplier"."""
    ordering: Floats
    """Those costs."""
    sales: Floats
    cost_of_sales: Floats
    expired: Floats
    storage: Floats
    on_hand: Floats
    """At cost, like `expired`."""
    lumps: Floats
    """The variance that the timing of single orders gives to the money in stock."""


class _Terms(Protocol):
    """A row of the record array of sampled items. Fields are as in `ItemState` unless described."""

    supplier: int
    lead_days: int
    payment_days: int
    life: int
    stock: float
    """Usable stock, less backorders."""
    on_the_way: float
    max_stock: float
    pack_size: float
    moq: float
    order_cost: float
    delivery_share: float
    holding_cost: float
    follows_price: bool
    highest_price: float
    """The price of cash above which the item is not bought, or 0 if it never is."""
    dispersion: float
    level_variance: float
    usual_variance: float
    """That of the demand over the lead time and the review period for which the levels were worked out."""
    usual_rate: float


class _Paths(NamedTuple):
    """Matrices have a column per day, and the levels one for each of `PREMIUMS`."""

    item: Ints
    """For each path, its row in `terms` and in the arrays after it."""
    weight: Floats
    demand: Floats
    level: Floats
    next_order_day: Ints
    """By supplier. It is 0 on a day when no order can be placed."""
    terms: Records
    expected: Floats
    """The forecast up to each day."""
    arriving: Floats
    price: Floats
    unit_cost: Floats
    safety_stock: Floats
    cycle_stock: Floats


@dataclass(frozen=True)
class Projection:
    days: int
    demand_value: Floats
    """The forecast of all items by day, at their sale prices."""
    stock_value: float
    """What is on hand today, at cost."""
    _paths: _Paths

    def run(
        self, prices: Floats, collection_days: int, first_order: int = 0, last_order: int | None = None
    ) -> Flows:
        """The flows if orders are placed between those days, and cash has those prices by day."""
        by_supplier = np.zeros((len(self._paths.next_order_day), self.days + 1))
        flows = Flows(by_supplier, *np.zeros((len(Flows._fields) - 1, self.days + 1)))
        last = self.days if last_order is None else last_order
        _run(self._paths, np.append(0.0, prices.cumsum()), collection_days, first_order, last, flows)
        return flows


def project(
    items: Items, suppliers: Suppliers, forecast: Forecast, rules: Rules, policy: Policy, days: int
) -> Projection:
    """Prepares the paths for that many days."""
    usual = np.searchsorted(items.offers.item, np.arange(len(items)))
    unit_cost, supplier = items.offers.unit_cost[usual], items.offers.supplier[usual]
    on_hand, rate = np.maximum(items.on_hand, 0), forecast.mean[:, :days].mean(axis=1, dtype=np.float64)
    demand_value = _demand_value(items, extended(forecast.mean, days))
    turnover = np.bincount(supplier + 1, rate * unit_cost, len(suppliers) + 1)[1:].astype(np.float64)
    size = (unit_cost + items.price) * (rate * _MONTH + on_hand + items.arrivals.totals(len(items)))
    sampled, weight = _sample(size, supplier)

    distinct, item = np.unique(sampled, return_inverse=True)
    # An override holds for today alone.
    sample = replace(items.take(distinct), override=np.full(len(distinct), np.nan))
    reach = days + forecast_days(sample.offers, suppliers, rules) + _MONTH
    forecast = Forecast(extended(forecast.mean[distinct], reach), forecast.spread[distinct])
    netting = net_demand(sample, suppliers, forecast, rules)
    levels = usual_levels(netting, forecast, policy)
    terms = _terms(netting, levels, _delivery_shares(suppliers, turnover), days)
    arriving, price, cost = _by_day(netting, days)

    customer_order = terms["dispersion"] + terms["level_variance"] * _usual_demand(netting)
    demand, level = _draw_demand(forecast.take(item), customer_order[item], days)
    # Chance would move a day's total by as much as real sales vary, so it is set to the forecast's.
    drawn = weight @ (demand * price[item])
    demand *= np.divide(demand_value, drawn, out=np.ones(days + 1), where=drawn > 0)
    turnover = weight * forecast.mean[item, :days].mean(axis=1) * cost[item, 0]
    if turnover.any():
        level /= np.maximum(turnover @ level / turnover.sum(), _TINY)
    paths = _Paths(
        item,
        weight,
        demand,
        level,
        _next_order_days(order_days(suppliers, rules, reach), days),
        terms,
        np.pad(forecast.mean, ((0, 0), (1, 0))).cumsum(axis=1, dtype=np.float64),
        arriving,
        price,
        cost,
        *(np.ascontiguousarray(each.T) for each in (levels.safety_stock, levels.cycle_stock)),
    )
    return Projection(days, demand_value, float(on_hand @ unit_cost), paths)


def _usual_demand(netting: Netting) -> Floats:
    state = netting.state
    return (state.lead_demand + state.demand_within(state.review_days))[netting.preferred]


def _terms(netting: Netting, levels: UsualLevels, delivery_share: Floats, days: int) -> Records:
    items, suppliers, state = netting.items, netting.suppliers, netting.state.take(netting.preferred)
    supplier, index, usual = (
        items.offers.supplier[netting.preferred],
        np.arange(len(items)),
        _usual_demand(netting),
    )
    window = np.minimum(WINDOWS.searchsorted(state.lead_days + state.review_days), len(WINDOWS) - 1)
    dispersion, level_variance = state.forecast.by_window[index, :2, window].T
    steps = levels.stocked.sum(axis=0) * state.orderable
    fortnight = state.forecast.total(state.lead_days + _FORTNIGHT) - state.forecast.total(state.lead_days)
    return records(
        _Terms,
        len(items),
        supplier=supplier,
        lead_days=state.lead_days,
        payment_days=paid_after(suppliers)[supplier],
        life=np.clip(items.shelf_life_days, 1, days + 2),
        stock=netting.stock.usable - netting.stock.backorders,
        on_the_way=netting.stock.on_the_way,
        max_stock=items.max_stock,
        pack_size=state.pack_size,
        moq=state.moq,
        order_cost=state.order_cost,
        delivery_share=delivery_share[supplier],
        holding_cost=state.holding_cost,
        follows_price=items.min_fill_rate <= 0,
        highest_price=USUAL_CARRY * np.expm1(PRICE_STEP * np.maximum(steps - 0.5, 0)),
        dispersion=dispersion,
        level_variance=level_variance,
        usual_variance=(dispersion + level_variance * usual) * usual,
        usual_rate=fortnight / _FORTNIGHT,
    )


def _by_day(netting: Netting, days: int) -> tuple[Floats, Floats, Floats]:
    """Each item's deliveries, sale prices and unit costs. Deliveries have one more column, for later ones."""
    items, arrivals, zeros = netting.items, netting.items.arrivals, np.zeros((len(netting.items), days + 1))
    arriving = np.pad(zeros, ((0, 0), (0, 1)))
    np.add.at(arriving, (arrivals.item, np.clip(arrivals.day, 1, days + 1)), arrivals.value)
    each, day, costs = np.arange(len(items))[:, None], np.arange(days + 1), items.offers.unit_cost[:, None]
    change = items.cost_changes.in_force(each, day, costs[netting.usual]) - costs[netting.usual]
    price = items.price_changes.in_force(each, day, items.price[:, None])
    return arriving, zeros + price, zeros + costs[netting.preferred] + change


def extended(daily: Floats, days: int) -> Floats:
    """That many days of forecast. Beyond its end, the last week repeats."""
    known = daily.shape[1]
    if known >= days:
        return daily[:, :days]
    week = min(_WEEK, known)
    return np.hstack([daily, daily[:, known - week + np.arange(days - known) % week]])


def _demand_value(items: Items, daily: Floats) -> Floats:
    value = items.price @ daily
    changing = np.unique(items.price_changes.item)[:, None]
    if len(changing):
        today = items.price[changing]
        later = items.price_changes.in_force(changing, np.arange(1, daily.shape[1] + 1), today)
        value += ((later - today) * daily[changing[:, 0]]).sum(axis=0)
    return np.append(0.0, value)


def _delivery_shares(suppliers: Suppliers, turnover: Floats) -> Floats:
    """Each supplier's delivery cost as a share of its goods, if it is ordered from at Wilson's interval."""
    between_order_days = _WEEK / np.maximum(suppliers.order_days.sum(axis=1), 1)
    economic = np.sqrt(2 * suppliers.delivery_cost * turnover / USUAL_CARRY)
    order_value = np.max([economic, suppliers.min_order_value, turnover * between_order_days], axis=0)
    return np.append(suppliers.delivery_cost / np.maximum(order_value, suppliers.delivery_cost + _TINY), 0.0)


def _sample(size: Floats, supplier: Ints) -> tuple[Ints, Floats]:
    """About `PATHS` items, each with the number of items that it stands for.

    A large item is taken several times. The others are sampled systematically within their supplier, with
    chances in proportion to their size.
    """
    interval = max(size.sum() / PATHS, _TINY)
    large = np.flatnonzero(size >= interval / 2)
    repeats = np.clip(np.round(size[large] / interval), 1, _MOST_REPEATS).astype(np.int64)
    small = np.flatnonzero((size > 0) & (size < interval / 2))
    small = small[np.lexsort((size[small], supplier[small]))]
    totals = np.bincount(np.unique(supplier[small], return_inverse=True)[1], size[small])
    counts = np.ceil(totals / interval).astype(np.int64)
    stride = np.repeat(totals / counts, counts)
    at = np.searchsorted(size[small].cumsum(), stride.cumsum() - stride / 2)
    picked = small[np.minimum(at, len(small) - 1)]
    weights = [np.repeat(1 / repeats, repeats), stride / size[picked]]
    return np.concatenate([np.repeat(large, repeats), picked]), np.concatenate(weights)


def _draw_demand(forecast: Forecast, customer_order: Floats, days: int) -> tuple[Floats, Floats]:
    """Demand by day, and the factor by which the forecast has been revised by then.

    Customers come at random and each take `customer_order` units; where that is 0, demand is certain. The
    forecast learns from each day with the gain of a Kalman filter, and demand follows it. Without those
    revisions stock would run down, since an item is topped up when its forecast rises but not emptied when it
    falls.
    """
    mean, random = np.maximum(forecast.mean[:, :days].T, 0), np.random.default_rng(0)
    rate, is_random = np.maximum(mean.mean(axis=0), _TINY), customer_order > 0
    size = np.where(is_random, np.maximum(customer_order, 1e-9 * rate), np.inf)
    level_variance = forecast.by_window[:, 1, WINDOWS.searchsorted(_MONTH)]
    gain = np.minimum(level_variance * rate / (size + level_variance * rate), _LARGEST_GAIN)
    demand, level = np.zeros((days + 1, len(rate))), np.ones((days + 1, len(rate)))
    for day in range(days):
        expected = mean[day] * level[day]
        demand[day + 1] = np.where(is_random, random.poisson(expected / size) * customer_order, expected)
        level[day + 1] = np.maximum(level[day] + gain * (demand[day + 1] - expected) / rate, 0.0)
    return np.ascontiguousarray(demand.T), np.ascontiguousarray(level.T)


def _next_order_days(can_order: Bools, days: int) -> Ints:
    day = np.arange(can_order.shape[1])
    following = np.minimum.accumulate(np.where(can_order, day, day[-1])[:, ::-1], axis=1)[:, ::-1]
    return np.ascontiguousarray(following[:, 1 : days + 2] * can_order[:, : days + 1])


@compiled
def _run(
    paths: _Paths, prices: Floats, collection_days: int, first_order: int, last_order: int, flows: Flows
) -> None:
    """Adds every path to `flows`. `prices` are cumulative."""
    # Taking an array out of a tuple is slow, so it is done outside the days' loop.
    purchases, ordering, sales, cost_of_sales, expiry, storage, on_hand, lumps = flows
    days = len(sales) - 1
    arriving, received = np.zeros(days + 2), np.zeros(days + 1)
    for path in range(len(paths.weight)):
        item, weight, demand = paths.item[path], paths.weight[path], paths.demand[path]
        terms, expected, level = paths.terms[item], paths.expected[item], paths.level[path]
        price, unit_cost, next_order_day = (
            paths.price[item],
            paths.unit_cost[item],
            paths.next_order_day[terms.supplier],
        )
        safety, cycle, lead = paths.safety_stock[item], paths.cycle_stock[item], terms.lead_days
        arriving[:] = paths.arriving[item]
        stock, coming, used, lump = terms.stock, terms.on_the_way, 0.0, 0.0
        received[0], last = max(stock, 0.0), len(expected) - 1
        for day in range(days + 1):
            cost = weight * unit_cost[day]
            if day > 0:
                # A delivery serves backorders first.
                backorders = min(max(-stock, 0.0), arriving[day])
                stock, coming = stock + arriving[day], coming - arriving[day]
                received[day] = received[day - 1] + arriving[day] - backorders
                sold = min(max(stock, 0.0), demand[day])
                expired = (
                    max(received[day + 1 - terms.life] - used - sold, 0.0) if day + 1 >= terms.life else 0.0
                )
                stock, used = stock - sold - expired, used + sold + expired
                sales[day] += weight * price[day] * (sold + backorders)
                cost_of_sales[day] += cost * (sold + backorders)
                expiry[day] += cost * expired
                storage[day] += weight * terms.holding_cost * max(stock, 0.0)
            on_hand[day] += cost * max(stock, 0.0)
            lumps[day] += lump
            following = next_order_day[day]
            if following == 0 or day < first_order or day > last_order or terms.highest_price == 0:
                continue
            need = level[day] * (expected[min(following + lead, last)] - expected[day])
            spread = 1.0
            if terms.usual_variance > 0:
                spread = np.sqrt(
                    (terms.dispersion + terms.level_variance * need) * need / terms.usual_variance
                )
            if stock + coming >= need + max(safety[0] * spread, 0.0):
                continue

            rate = level[day] * (expected[day + lead + _FORTNIGHT] - expected[day + lead]) / _FORTNIGHT
            lead_demand = level[day] * (expected[day + lead] - expected[day])
            if need - lead_demand < _QUIET_SHARE * rate * (following - day) and stock >= 0:
                continue
            season = np.sqrt(rate / terms.usual_rate) if terms.usual_rate > 0 else 1.0
            safety_stock, cycle_stock = safety[0], cycle[0]
            if terms.follows_price and prices[-1] > 0:
                paid_on, wait = day + terms.payment_days, lead + 1 + collection_days
                per_unit, review = season / max(rate, _TINY), following - day
                lot_price = _price_of_unit(prices, day, paid_on, wait, review + cycle_stock * per_unit / 2)
                cover = review + _level(cycle, lot_price) * per_unit
                reorder_price = _price_of_unit(prices, day, paid_on, wait, cover / 4)
                if reorder_price > terms.highest_price:
                    continue
                safety_stock = _level(safety, reorder_price)
                cycle_stock = _level(cycle, _price_of_unit(prices, day, paid_on, wait, cover))
            # Demand that finds no stock before the delivery is lost, and is not bought for.
            position = max(max(stock, 0.0) + coming, lead_demand) + min(stock, 0.0)
            short = need + safety_stock * spread - position
            room = terms.max_stock - max(stock, 0.0) - coming
            if short <= 1e-6 * need or room < terms.moq:
                continue
            packs = np.floor(
                min((short + cycle_stock * season) / terms.pack_size + 0.5, room / terms.pack_size)
            )
            quantity = max(packs * terms.pack_size, terms.moq)
            arriving[min(day + lead + 1, days + 1)] += quantity
            coming += quantity
            extra = weight * terms.order_cost + cost * quantity * terms.delivery_share
            purchases[terms.supplier, day] += cost * quantity + extra
            ordering[day] += extra
            lump = cost * unit_cost[day] * quantity**2 / 12


@compiled
def _price_of_unit(prices: Floats, day: int, paid_on: int, wait: int, cover: float) -> float:
    """For a unit that sells after `cover` days of its lot, as in `decision.cash_charges`."""
    days, before = max(cover, 1.0), _at(prices, paid_on)
    early = (_at(prices, paid_on + days) - before) / days
    return max(early, (_at(prices, day + wait + days) - before) / (wait + days), 0.0)


@compiled
def _level(levels: Floats, price: float) -> float:
    return _at(levels, np.log1p(price / USUAL_CARRY) / PRICE_STEP)


@compiled
def _at(values: Floats, index: float) -> float:
    """Interpolated, and flat beyond the last."""
    point = min(index, len(values) - 1.0)
    left = min(int(point), len(values) - 2)
    return float(values[left] + (point - left) * (values[left + 1] - values[left]))
