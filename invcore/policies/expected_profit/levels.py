"""The reorder point s and the order-up-to level S that cost least for each unit of demand.

While the stock stands at x, a unit of demand costs

    C(x) = margin × lost share(x) + carry × days(x) + waste(x).

A cycle that starts at S and ends below s costs, for each unit,

    κ(s, S) = (order cost + u·C(S) + ∫ C from s to S) / (u + S − s),

where u is the mean undershoot of s. At the optimum C(s) = κ and C(S) + u·C′(S) = κ, as in Federgruen and
Zheng (1992), "An efficient algorithm for computing an optimal (r, Q) policy in continuous review stochastic
inventory systems". Levels count from today's stock, so S is the quantity to order and s > 0 calls for one.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from invcore.arrays import Bools, Floats, Records
from invcore.compiling import compiled
from invcore.policies.expected_profit.paths import DAYS, LOST_SHARE, STOCKOUT_CHANCE, UNSOLD, USUAL_DAYS, X

_FREQUENT_SHORTAGE = 0.025
"""From this chance of a shortage in a review period on, shortages come in runs of their full length."""
_IMPROVEMENTS = 4
"""Each is a step of Dinkelbach's method on κ, starting from Wilson's formula."""
_PLANNED_SHORTAGE = 0.5
"""The share of what `min_fill_rate` allows to be lost that is planned for. The rest is for forecast error."""
_SOLD_OUT = 0.5
"""An item that would lose this share of the review period's demand, and still waits, does not pay."""
_TINY = 1e-12


class Economics(Protocol):
    """A row of the record array that the functions here take."""

    margin: float
    """On a unit sold in the review period, after interest in transit."""
    carry: float
    """Interest, storage and the risks of obsolescence and overstock, per unit and day."""
    overstock_risk: float
    """The part of `carry` that lowers the levels, but not the size of a lot."""
    discounting: float
    """The interest on a unit's margin, per day. It fades as demand becomes uncertain."""
    expiry_loss: float
    """What a unit loses if it stays unsold, beyond what carrying it has cost by then."""
    unit_cost: float
    order_cost: float
    lead_days: float
    review_days: float
    daily_demand: float
    period_demand: float
    """The demand of the review period, or of a typical one if that is more."""
    pace: float
    """The review period's own demand over `period_demand`."""
    undershoot: float
    lead_demand: float
    """The demand over the lead time and the review period."""
    lead_deviation: float
    """Its standard deviation."""
    dispersion: float
    level_variance: float
    pack_size: float
    moq: float
    largest_lot: float
    lowest_reorder_point: float
    """What the buyer's safety stock asks for, or -inf."""
    min_fill_rate: float


class Levels(NamedTuple):
    """Each field is [prices of cash, rows]."""

    reorder_point: Floats
    floor: Floats
    """The lowest reorder point that the buyer's safety stock and fill rate allow."""
    quantity: Floats
    """What to order if ordering today, before packs and the minimum order quantity."""
    usual_lot: Floats
    urgency: Floats
    """What waiting for the next order day loses, for each unit of a period's demand. Below 0 it gains."""
    pays: Bools
    """Whether a usual cycle, and a lot that is needed today, are expected to earn more than they cost."""


def best_levels(curves: Floats, economics: Records, premiums: Floats) -> Levels:
    """The levels when cash costs `premiums` a day more than the risk-free rate, as [prices of cash, rows]."""
    results = np.zeros((len(Levels._fields), *premiums.shape))
    _fill_levels(curves, economics, np.ascontiguousarray(premiums), results, np.zeros((2, curves.shape[2])))
    low, floor, quantity, usual_lot, urgency, pays = results
    return Levels(low, floor, quantity, usual_lot, urgency, pays > 0)


def cycle_costs(curves: Floats, economics: Records, reorder_point: Floats, quantity: Floats) -> Floats:
    """For [rows, candidates] of `quantity`: κ of the cycle that it starts."""
    costs = np.array(quantity, dtype=np.float64, order="C")
    _fill_cycle_costs(curves, economics, reorder_point, costs, np.zeros((2, curves.shape[2])))
    return costs


def stockout_chances(curves: Floats, quantity: Floats) -> Floats:
    """For [rows, candidates] of `quantity`: the chance of running out in the review period."""
    chances = np.array(quantity, dtype=np.float64, order="C")
    _fill_stockout_chances(curves, chances)
    return chances.clip(0, 1)


@compiled
def _fill_levels(
    curves: Floats, economics: Records, premiums: Floats, results: Floats, scratch: Floats
) -> None:
    for row in range(len(curves)):
        x = _distinct(curves[row, X])
        for price in range(len(premiums)):
            levels = _levels(x, curves[row], economics[row], premiums[price, row], scratch[0], scratch[1])
            for field in range(len(levels)):
                results[field, price, row] = levels[field]


@compiled
def _levels(
    x: Floats, curves: Floats, row: Economics, premium: float, cost: Floats, area: Floats
) -> tuple[float, float, float, float, float, float]:
    """The fields of `Levels` for one row at one price of cash. `cost` and `area` are room to work in."""
    margin, stake, carry = _rates(row, premium)
    lost_share, days, unsold = curves[LOST_SHARE], curves[DAYS], curves[UNSOLD]
    # At this order cost, Wilson's formula gives the lot of Malakh and Servakh, who discount the margin too.
    order_cost = row.order_cost * carry / (carry + row.discounting - row.overstock_risk)
    _fill(x, lost_share, curves[USUAL_DAYS:], stake, carry, cost, area)
    low, high, usual_cost = _best_cycle(x, cost, area, row, order_cost, carry)
    usual_lot, floor = max(high - low + row.undershoot, row.moq), row.lowest_reorder_point
    if row.min_fill_rate > 0:
        _accumulate(x, lost_share, area)
        floor = max(floor, _low_for_fill_rate(x, lost_share, area, row, usual_lot))

    # Today's lot ends where its units cost more than those of a usual lot would, or more than they earn.
    _fill(x, lost_share, curves[DAYS:], stake, carry, cost, area)
    cheapest = _lowest(x, cost)
    if _at(x, cost, high) > usual_cost:
        high = min(high, _rises_to(x, cost, cheapest, usual_cost, 0.0))
    quantity = high + floor - low
    if floor <= low:
        quantity = min(high, _last_paying_unit(x, days, unsold, margin, carry, row.expiry_loss))
    lot = max(math.floor(quantity / row.pack_size + 0.5) * row.pack_size, row.moq)
    average = _cycle_cost(x, cost, area, row, order_cost, min(max(low, 0.0), lot), lot)

    # Where stock is left, waiting puts the same lot off. Where none is, it only serves less.
    share = _at(x, lost_share, 0.0)
    later = (1 - share) * max(average, usual_cost, _at(x, cost, lot)) + share * average
    now = _at(x, cost, 0.0) - stake * share * (1 - row.pace)
    urgency = now - later if x[cheapest] > 0 else -abs(now - later)

    pays = usual_cost < stake and margin > 0
    if urgency > 0 or share * row.pace > _SOLD_OUT:
        _accumulate(x, days, area)
        lost = (margin + row.expiry_loss) * (_at(x, unsold, lot) - _at(x, unsold, 0.0))
        earned = margin * lot - lost - carry * _integral(x, days, area, 0.0, lot) - row.order_cost
        pays = pays and earned > 0 and urgency > 0
    return max(low, floor), floor, quantity, usual_lot, urgency, 1.0 * pays


@compiled
def _fill_cycle_costs(curves: Floats, economics: Records, low: Floats, lots: Floats, scratch: Floats) -> None:
    """Replace each lot by its κ."""
    cost, area = scratch[0], scratch[1]
    for at in range(len(curves)):
        x, row = _distinct(curves[at, X]), economics[at]
        _, stake, carry = _rates(row, 0.0)
        _fill(x, curves[at, LOST_SHARE], curves[at, DAYS:], stake, carry, cost, area)
        for column in range(lots.shape[1]):
            lot = lots[at, column]
            lots[at, column] = _cycle_cost(
                x, cost, area, row, row.order_cost, min(max(low[at], 0.0), lot), lot
            )


@compiled
def _fill_stockout_chances(curves: Floats, lots: Floats) -> None:
    """Replace each lot by its chance."""
    for row in range(len(curves)):
        x = _distinct(curves[row, X])
        for column in range(lots.shape[1]):
            lots[row, column] = _at(x, curves[row, STOCKOUT_CHANCE], min(lots[row, column], x[-1]))


@compiled
def _rates(row: Economics, premium: float) -> tuple[float, float, float]:
    """At that price of cash: the margin, the part of it that avoiding a shortage really gains, and the carry.

    While several orders are on the way, shortages come in runs, and a unit that is sold in one of them is
    often missing in the next. The more lots the lead time holds, and the likelier a shortage, the longer
    the runs.
    """
    interest = premium * row.unit_cost
    margin, carry = row.margin - interest * row.lead_days, row.carry + interest
    lot = max(math.sqrt(2 * row.order_cost * row.daily_demand / carry), row.moq, 2 * row.undershoot)
    frequent = min(carry * row.review_days / max(margin, _TINY) / _FREQUENT_SHORTAGE, 1.0)
    run = 1 + frequent * max(math.sqrt(row.lead_demand / lot) - 1, 0.0) if row.lead_deviation > 0 else 1.0
    supply_cost = min(carry * (lot + row.lead_deviation) / row.daily_demand, margin)
    # A unit that sells in the review period is carried for only half of it.
    stake = supply_cost + (margin - supply_cost) / run + carry * row.review_days / 2
    return margin, max(stake, 0.0), carry


@compiled
def _fill(
    x: Floats, share: Floats, holding: Floats, stake: float, carry: float, cost: Floats, area: Floats
) -> None:
    """Write C into `cost`, and its integral into `area`. `holding` starts with the days and the waste."""
    for knot in range(len(x)):
        cost[knot] = stake * share[knot] + carry * holding[0, knot] + holding[1, knot]
    _accumulate(x, cost, area)


@compiled
def _accumulate(x: Floats, curve: Floats, area: Floats) -> None:
    for knot in range(1, len(x)):
        area[knot] = area[knot - 1] + (x[knot] - x[knot - 1]) * (curve[knot] + curve[knot - 1]) / 2


@compiled
def _best_cycle(
    x: Floats, cost: Floats, area: Floats, row: Economics, order_cost: float, carry: float
) -> tuple[float, float, float]:
    """s, S and κ."""
    undershoot, bottom = row.undershoot, _lowest(x, cost)
    best = cost[bottom] + math.sqrt(2 * order_cost * carry / row.daily_demand)
    high = x[bottom]
    for _ in range(_IMPROVEMENTS):
        low = _falls_to(x, cost, bottom, best)
        high = min(
            _rises_to(x, cost, bottom, best, undershoot), max(low + row.largest_lot - undershoot, x[bottom])
        )
        best = _cycle_cost(x, cost, area, row, order_cost, low, max(high, low + row.moq - undershoot))
    # A lot that cannot skip an order day saves no order, so it had better not be carried.
    least_lot = max(row.period_demand, undershoot)
    if cost[bottom] + order_cost / least_lot <= best and row.moq <= least_lot:
        high, best = x[bottom], cost[bottom] + order_cost / least_lot
    return _falls_to(x, cost, bottom, best), high, best


@compiled
def _cycle_cost(
    x: Floats, cost: Floats, area: Floats, row: Economics, order_cost: float, low: float, high: float
) -> float:
    """κ(low, high)."""
    lot = row.undershoot + high - low
    holding = row.undershoot * _at(x, cost, high) + _integral(x, cost, area, low, high)
    return order_cost / max(lot, row.period_demand) + holding / lot


@compiled
def _low_for_fill_rate(x: Floats, share: Floats, area: Floats, row: Economics, lot: float) -> float:
    """The lowest s at which lots of that size serve `min_fill_rate` of the demand.

    Lost sales take no stock, so stock that mostly runs out would never fall to s. It is kept above that.
    """
    low, high, span = _falls_to(x, share, len(x) - 1, 0.5), float(x[-1]), lot - row.undershoot
    for _ in range(30):
        middle = (low + high) / 2
        lost = row.undershoot * _at(x, share, middle + span) + _integral(
            x, share, area, middle, middle + span
        )
        # Stock stays longer at the low levels, by the sales that are lost there.
        if lost / (1 - _at(x, share, middle) / 2) > _PLANNED_SHORTAGE * (1 - row.min_fill_rate) * lot:
            low = middle
        else:
            high = middle
    return high


@compiled
def _last_paying_unit(
    x: Floats, days: Floats, unsold: Floats, margin: float, carry: float, expiry_loss: float
) -> float:
    """The quantity beyond which a further unit is expected to cost more than it earns."""
    point, value, before = 0.0, margin, 0.0
    for knot in range(1, len(x)):
        chance = max(unsold[knot] - unsold[knot - 1], 0.0) / (x[knot] - x[knot - 1])
        # That chance is known between knots. At a knot, the harmonic mean keeps a jump in it sharp.
        for share, unsold_chance in ((0.0, 2 * before * chance / (before + chance + _TINY)), (0.5, chance)):
            at = x[knot - 1] + share * (x[knot] - x[knot - 1])
            if at > 0:
                carried = carry * (days[knot - 1] + share * (days[knot] - days[knot - 1]))
                following = margin - (margin + expiry_loss) * unsold_chance - carried
                if following < 0:
                    return float(point + (at - point) * max(value, 0.0) / max(value - following, _TINY))
                point, value = at, following
        before = chance
    return math.inf


@compiled
def _distinct(x: Floats) -> Floats:
    """The knots without the repeats of the last."""
    count = 2
    while count < len(x) and x[count] > x[count - 1]:
        count += 1
    return x[:count]


@compiled
def _lowest(x: Floats, cost: Floats) -> int:
    """The first knot with the least cost."""
    bottom = 0
    for knot in range(1, len(x)):
        if cost[knot] < cost[bottom]:
            bottom = knot
    return bottom


@compiled
def _falls_to(x: Floats, cost: Floats, bottom: int, value: float) -> float:
    """The last point before the knot `bottom` at which the cost is `value`, or else the first knot."""
    for knot in range(bottom, 0, -1):
        if cost[knot - 1] > value:
            share = max(value - cost[knot], 0.0) / max(cost[knot - 1] - cost[knot], _TINY)
            return float(x[knot] - share * (x[knot] - x[knot - 1]))
    return float(x[0])


@compiled
def _rises_to(x: Floats, cost: Floats, bottom: int, value: float, ahead: float) -> float:
    """The first point after the knot `bottom` at which cost + `ahead` × slope is `value`."""
    for knot in range(bottom, len(x) - 1):
        slope = (cost[knot + 1] - cost[knot]) / (x[knot + 1] - x[knot])
        if slope > 0 and cost[knot + 1] + ahead * slope > value:
            return float(x[knot] + max((value - cost[knot]) / slope - ahead, 0.0))
    return float(x[-1])


@compiled
def _segment(x: Floats, point: float) -> int:
    left = 0
    while left < len(x) - 2 and x[left + 1] <= point:
        left += 1
    return left


@compiled
def _at(x: Floats, curve: Floats, point: float) -> float:
    """The curve at `point`. It is flat before its first knot, and goes straight on after its last."""
    left = _segment(x, point)
    share = max(point - x[left], 0.0) / (x[left + 1] - x[left])
    return float(curve[left] + share * (curve[left + 1] - curve[left]))


@compiled
def _integral(x: Floats, curve: Floats, area: Floats, low: float, high: float) -> float:
    total = 0.0
    for point, sign in ((high, 1.0), (low, -1.0)):
        left = _segment(x, point)
        total += sign * (area[left] + (point - x[left]) * (curve[left] + _at(x, curve, point)) / 2)
    return total
