"""The reorder point s and order-up-to level S that cost least per day."""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Bools, Floats
from invcore.policies.expected_profit.economics import Economics
from invcore.policies.expected_profit.shortage import TINY

IMPROVEMENTS = 3
"""Each is a Newton step on C, starting from Wilson's formula."""


@dataclass(frozen=True)
class Levels:
    """Order up to `high` when the position falls below `low`."""

    low: Floats
    high: Floats
    cost: Floats
    """C(low, high)."""
    pays: Bools
    """Whether that is less than the margin lost by never stocking."""


def best_levels(economics: Economics) -> Levels:
    """Minimise C. At the optimum G(s) = C, and G(S) + u·G'(S) = C."""
    x, carry, overshoot = economics.lost_share.x, economics.carry, economics.overshoot
    stake = economics.margin * economics.demand
    daily = carry * x + stake * economics.lost_share.y
    knot, bottom, least = np.arange(len(x))[:, None], daily.argmin(axis=0), daily.min(axis=0)
    cheapest = np.take_along_axis(x, bottom[None], axis=0)[0]
    falling = np.where(knot < bottom, daily, least)
    slope = np.diff(daily, axis=0) / np.maximum(np.diff(x, axis=0), TINY)
    slope = np.concatenate([slope[:1], (slope[1:] + slope[:-1]) / 2, carry[None]])
    rising = np.where(knot > bottom, daily + overshoot * np.clip(slope, 0, carry), least)
    rising[-1] = daily[-1] + overshoot * carry

    cost = least + np.sqrt(2 * economics.order_cost * economics.demand * carry)
    for _ in range(IMPROVEMENTS):
        low = np.minimum(_reach(x, -falling, -cost), cheapest)
        high = np.maximum(_reach(x, rising, cost), cheapest) + np.maximum(cost - rising[-1], 0) / carry
        high = np.minimum(high, np.maximum(low + economics.largest_lot - overshoot, cheapest))
        # A lot that cannot skip a chance to order saves no order, so it had better not be carried.
        high = np.where(overshoot + high - low < 1.5 * economics.review_demand, cheapest, high)
        cost = economics.cycle_cost(low, high)
    low = np.minimum(_reach(x, -falling, -cost), cheapest)
    return Levels(low, high, cost, cost < stake)


def low_for_fill_rate(economics: Economics, span: Floats, fill_rate: Floats) -> Floats:
    """The lowest s at which cycles from s + `span` serve that share of demand."""
    curves = economics.lost_share
    share, area = curves.at(curves.x + span)
    lost = (economics.overshoot * share + area - curves.areas) / np.maximum(economics.overshoot + span, TINY)
    return _reach(curves.x, 1 - lost, fill_rate)


def _reach(x: Floats, rising: Floats, value: Floats) -> Floats:
    """Where a rising curve reaches `value`; the nearer end if it never does."""
    items = x.shape[1]
    left = (rising[1:-1] < value).sum(axis=0, dtype=np.int8).astype(np.int64) * items + np.arange(items)
    below, above = rising.take(left), rising.take(left + items)
    share = np.clip((value - below) / np.maximum(above - below, TINY), 0, 1)
    point: Floats = x.take(left) + share * (x.take(left + items) - x.take(left))
    return point
