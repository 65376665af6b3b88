"""Each row's cost curves and economics, taken from the planner's state."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from invcore.arrays import Floats, Ints, Records, records
from invcore.forecasting.distribution import WINDOWS, normal_scores
from invcore.inputs import DatedValues
from invcore.policies.base import ItemState
from invcore.policies.expected_profit.levels import Economics
from invcore.policies.expected_profit.paths import Changes, Row, cost_curves

TINY = 1e-12
_WEEK = 7
_OBSOLESCENCE_DAYS = 60
"""The hazard of obsolescence is the mean over this many days."""
_LASTING_SHARE = 0.35
"""The share of that hazard which is charged, since many items that fall idle sell again. It is fitted."""
_NEARLY_CERTAIN = 0.05
"""At this coefficient of variation, margin is discounted at half the rate."""
_ORDINARY_LEVEL_VARIANCE = 0.08
_OVERSTOCK_WEIGHT = 4
"""Each unit of level variance beyond the ordinary adds this many times the carry. Both are fitted."""
_PATHS = 64
_VARIABLES = 18
_WINDOW_COLUMN = np.interp(np.log(np.arange(WINDOWS[-1] + 1).clip(1)), np.log(WINDOWS), range(len(WINDOWS)))


@dataclass(frozen=True)
class Model:
    """All that the levels follow from, at any price of cash."""

    curves: Floats
    """Those of `paths.cost_curves`."""
    economics: Records
    """Its rows are `levels.Economics`."""

    def take(self, rows: Ints) -> "Model":
        return Model(self.curves[rows], self.economics[rows])


def model_of(state: ItemState) -> Model:
    items, item, lead, review, rules = (
        state.items,
        state.item,
        state.lead_days,
        state.review_days,
        state.rules,
    )
    life = np.maximum(np.floor(items.shelf_life_days[item]), 1)
    price = items.price_changes.in_force(item, lead + 1, state.price)
    holding_cost = items.holding_changes.in_force(item, lead + 1, state.holding_cost)
    now, later = (np.minimum(state.forecast.death_chance(days), 0.999) for days in (0, _OBSOLESCENCE_DAYS))
    # A chance of selling nothing that the paths already hold must not be charged again.
    in_paths = np.minimum(now, state.forecast.idle_chance())
    write_off = rules.dead_stock_loss * state.unit_cost
    obsolescence = _LASTING_SHARE * write_off * np.log((1 - in_paths) / (1 - later)) / _OBSOLESCENCE_DAYS
    carry = np.maximum(holding_cost + rules.rate * state.unit_cost + obsolescence, TINY)
    # A purchase cannot be undone when the forecast falls, so erratic items' stock stays longer.
    by_window = np.array(state.forecast.by_window, dtype=np.float64)
    erratic = np.clip(by_window[:, 1, WINDOWS.searchsorted(28)] - _ORDINARY_LEVEL_VARIANCE, 0, 1)
    overstock_risk = carry * _OVERSTOCK_WEIGHT * erratic
    carry = carry + overstock_risk
    # Goods in transit cost interest, but no storage.
    landed_cost = state.unit_cost * (1 + rules.rate) ** lead
    # Stock is written off once carrying it has cost as much.
    write_off_days = np.maximum(write_off / carry, state.longest_cover)

    served = np.minimum(review, life).astype(np.int64)
    week = np.maximum(review, np.minimum(_WEEK, state.longest_cover))
    daily = np.maximum(state.demand_within(week) / week, 1e-3 * state.daily_demand + 1e-9)
    demand = state.demand_within(served)
    period = np.maximum(demand, daily * served)
    shared: dict[str, ArrayLike] = {
        "lead_days": lead,
        "carry": carry,
        "expiry_loss": np.where(life <= write_off_days, landed_cost, 0.0),
        "period_demand": period,
        "moq": state.moq,
    }
    cycle = np.maximum(np.sqrt(2 * state.order_cost / (carry * daily)), state.moq / daily)
    delay = _effective_delay(items.lead_days_deviation[item], lead, np.maximum(review, cycle))
    rows = records(
        Row,
        len(state),
        **shared,
        lead_days_deviation=delay,
        review_days=review,
        longest_cover=state.longest_cover,
        shelf_life_days=life,
        stock=np.maximum(items.on_hand[item], 0.0) - items.reserved[item],
        reserved=items.reserved[item],
        price=price,
        holding_cost=holding_cost,
        break_even_price=landed_cost + np.sqrt(2 * state.order_cost * carry / daily),
        write_off_days=write_off_days,
    )
    cumulative = np.ascontiguousarray(state.cumulative_demand)
    curves, undershoot = cost_curves(
        rows, cumulative, by_window, _WINDOW_COLUMN, _changes(state), _quadrature()
    )

    column = _WINDOW_COLUMN[np.minimum(lead + review, WINDOWS[-1])].round().astype(np.int64)
    dispersion, level_variance = by_window[np.arange(len(state)), :2, column].T
    until_next = state.lead_demand + period
    variance = (dispersion + level_variance * until_next) * until_next + (daily * delay) ** 2
    certainty = 1 / (1 + variance / (_NEARLY_CERTAIN * until_next) ** 2)
    asked = state.review_requirement + state.safety_stock - state.tolerance(demand[:, None])[:, 0]
    economics = records(
        Economics,
        len(state),
        **shared,
        margin=price - landed_cost,
        discounting=certainty * rules.rate * np.maximum(price - landed_cost, 0),
        overstock_risk=overstock_risk,
        unit_cost=state.unit_cost,
        order_cost=state.order_cost,
        review_days=served,
        daily_demand=daily,
        pace=np.minimum(demand / (daily * served), 1),
        undershoot=undershoot,
        lead_demand=until_next,
        lead_deviation=np.sqrt(variance),
        dispersion=dispersion,
        level_variance=level_variance,
        pack_size=state.pack_size,
        largest_lot=state.demand_within(state.longest_cover),
        lowest_reorder_point=np.where(state.safety_stock > 0, asked, -np.inf),
        min_fill_rate=state.min_fill_rate,
    )
    return Model(curves, economics)


def _effective_delay(deviation: Floats, lead_days: Ints, cycle_days: Floats) -> Floats:
    """The part of the lead time's deviation that counts while several orders are on the way.

    Orders overtake each other, so that an early one covers for a late one: with independent lead times, the
    number outstanding has a variance of about σ / (√π · cycle). The last factor is a heuristic. It allows for
    lost sales, which keep delays from adding up, and without it replays of long lead times were overstocked.
    """
    crossed = np.minimum(deviation, np.sqrt(deviation * cycle_days / np.sqrt(np.pi)))
    delay: Floats = crossed * np.sqrt(np.minimum(cycle_days / (lead_days + 1), 1))
    return delay


def _changes(state: ItemState) -> Changes:
    items = state.items
    dated = items.arrivals, items.lots, items.price_changes, items.holding_changes
    kinds = [*(each.of_items(state.item) for each in dated), _savings(state)]
    row = np.concatenate([each.item for each in kinds])
    kind = np.repeat(np.arange(len(kinds)), [len(each.item) for each in kinds])
    day = np.concatenate([each.day for each in kinds], dtype=np.int64)
    value = np.concatenate([each.value for each in kinds], dtype=np.float64)
    order = np.argsort(row, kind="stable")
    starts = np.searchsorted(row[order], np.arange(len(state) + 1))
    return Changes(starts, kind[order], day[order], value[order])


def _savings(state: ItemState) -> DatedValues:
    """Each row's planned falls in the unit cost, by the first day on which such goods could be sold."""
    planned = state.items.cost_changes.of_items(state.item)
    covers = np.arange(state.later_deliveries.shape[1])
    cheaper = state.later_deliveries[planned.item] & (covers >= planned.day[:, None])
    saving = state.unit_cost[planned.item] - planned.value
    kept = np.flatnonzero((saving > 0) & cheaper.any(axis=1))
    row = planned.item[kept]
    return DatedValues(row, state.lead_days[row] + 1 + cheaper[kept].argmax(axis=1), saving[kept])


@cache
def _quadrature() -> Floats:
    """Paths that lie closest together where the lead time's demand is high, since shortages happen there.

    Every variable is stratified, as in a Latin hypercube, and they are paired by a Kronecker sequence.
    """
    weight = np.diff(1 - np.linspace(1, 0, _PATHS + 1) ** 2.2)
    primes = [n for n in range(2, 100) if n != 5 and all(n % d for d in range(2, n))][: _VARIABLES - 2]
    steps = np.concatenate([[1 / (_PATHS + 1), (5**0.5 - 1) / 2], np.sqrt(primes)])
    scores = np.zeros((len(steps), _PATHS))
    for variable, step in enumerate(steps):
        order = np.argsort((np.arange(_PATHS) + 0.5) * step % 1)
        # The mean of a standard normal variable over each stratum.
        edges = normal_scores(np.append(0, weight[order].cumsum()))
        scores[variable, order] = -np.diff(np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)) / weight[order]
    return np.vstack([weight, scores])
