"""Ranking an item's candidates: which is ideal, what each of the others loses, and which are worth keeping.

The loss of a candidate, H in docs/model.md, is the profit per day that it gives up against the item's ideal
choice, across all the item's offers. Waiting, which is to order nothing today, has a loss too.
"""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.planning.lot_sizing import EvaluatedQuantities
from invcore.planning.netting import Netting
from invcore.policies.base import ItemState

DELAY_LOSS_SHARE = 0.5
"""The share of its margin that a unit is taken to lose when it is late, but its sale is not surely lost."""

_LEAST_LOSS = 1e-9
"""This breaks ties, so that they neither buy more than is needed nor leave out what could be bought."""

# A few quantities that grow by these factors reach a supplier's minimum nearly as cheaply as all would.
_STEP_ABOVE_IDEAL = 1.25
_STEP_OF_EARLY_ORDER = 2.0


@dataclass(frozen=True)
class Ranking:
    """For the rows of an `EvaluatedQuantities`. `loss` is [rows, candidates], and the rest is per row."""

    best_row: Ints
    """The row of the same item that has the best offer."""
    orders_today: Bools
    """Whether the item's ideal choice is to order today."""
    ideal: Ints
    """The row's best candidate."""
    ideal_profit: Floats
    """The profit of the item's ideal choice, which may be to wait."""
    loss: Floats
    """It is inf where there is no such candidate."""
    waiting_loss: Floats
    cost_rise: Floats
    """The coming rise in the unit cost that ordering today avoids, or 0."""


def rank(evaluated: EvaluatedQuantities, needs_ordering: Bools, days_until_order: Ints) -> Ranking:
    """Compare each item's offers and candidates with each other and with waiting. Arguments are per row."""
    state, item = evaluated.state, evaluated.state.item
    best_row = _best_rows(item, evaluated.ideal_profit)
    ordering_profit = evaluated.ideal_profit[best_row]
    has_candidate = np.isfinite(ordering_profit)
    ordering_profit = np.where(has_candidate, ordering_profit, 0.0)

    # Where the policy does not value waiting, its profit is NaN, and every comparison with it is false.
    waiting_profit = evaluated.waiting_profit[best_row]
    waiting_loss = np.where(
        ordering_profit > waiting_profit,
        ordering_profit - waiting_profit,
        _margin_lost_by_waiting(evaluated)[best_row],
    )
    orders_today = needs_ordering & has_candidate & ~(waiting_profit >= ordering_profit)
    ideal_profit = np.where(orders_today, ordering_profit, np.fmax(ordering_profit, waiting_profit))

    can_buy = np.isfinite(evaluated.ideal_profit)
    loss = np.where(can_buy[:, None], ideal_profit[:, None] - evaluated.profit, np.inf)
    above_ideal = np.arange(loss.shape[1]) > evaluated.ideal[:, None]
    loss = np.maximum(loss, _LEAST_LOSS * above_ideal)
    early = np.flatnonzero(~orders_today)
    if len(early):
        cost = cost_of_ordering_early(
            state, early, evaluated.candidates.quantity[early], days_until_order[early]
        )
        # A policy that values waiting has counted that cost already.
        counted = np.isfinite(waiting_profit[early, None])
        loss[early] = np.where(counted, np.maximum(loss[early], cost), loss[early] + cost)
    waiting_loss = np.where(orders_today, np.maximum(waiting_loss, _LEAST_LOSS), 0.0)
    return Ranking(
        best_row, orders_today, evaluated.ideal, ideal_profit, loss, waiting_loss, np.zeros(len(item))
    )


def cost_rise_by(netting: Netting, item: Ints, day: Ints) -> Floats:
    """How much more a unit will cost on that day than today. The arguments broadcast.

    Only the usual supplier's price rises, so a unit never costs more than it does from another.
    """
    today = netting.items.offers.unit_cost[netting.usual[item]]
    rise = netting.items.cost_changes.in_force(item, day, today) - today
    return np.clip(rise, 0.0, netting.switching_cost[item])


def rank_forward_buys(
    netting: Netting, evaluated: EvaluatedQuantities, ranking: Ranking, days_until_order: Ints
) -> Ranking:
    """Forward buying: rank again the items whose next order would pay a price that is known to rise.

    The saving comes only once, so candidates are compared by what they gain in all: the rise on every unit,
    less their daily loss for as long as they last. That is then spread over the days of the best candidate.
    `days_until_order` is per row.
    """
    state, candidates, best_row = evaluated.state, evaluated.candidates, ranking.best_row
    item, index = state.item, np.arange(len(best_row))
    next_order = np.where(ranking.orders_today, candidates.cover_days[index, ranking.ideal], days_until_order)
    next_order_day = np.maximum(next_order, netting.calendar.next_order_day[evaluated.rows])
    rise = cost_rise_by(netting, item, next_order_day)[best_row]
    # Units for the days after the price has come down again save nothing.
    last_day = np.maximum(candidates.cover_days, next_order[:, None])
    saving = np.minimum(rise[:, None], cost_rise_by(netting, item[:, None], last_day))

    lasts = np.maximum(candidates.cover_days, _days_of_demand(candidates.quantity, state.daily_demand))
    gain = saving * candidates.quantity - ranking.loss * lasts
    ideal = gain.argmax(axis=1)
    new_best_row = _best_rows(item, gain[index, ideal])
    best_gain, days = gain[index, ideal][new_best_row], lasts[index, ideal][new_best_row]
    buys_forward = (rise > 0) & (best_gain > 0)
    best_gain = np.where(buys_forward, best_gain, 0.0)
    return Ranking(
        best_row=np.where(buys_forward, new_best_row, best_row),
        orders_today=ranking.orders_today | buys_forward,
        ideal=np.where(buys_forward, ideal, ranking.ideal),
        ideal_profit=ranking.ideal_profit + best_gain / days,
        loss=np.where(buys_forward[:, None], (best_gain[:, None] - gain) / days[:, None], ranking.loss),
        waiting_loss=ranking.waiting_loss + best_gain / days,
        cost_rise=np.where(buys_forward, rise, 0.0),
    )


def ordinary_candidates(ranking: Ranking, quantity: Floats) -> tuple[Ints, Ints]:
    """The rows and columns of the ideal candidates, and of the smaller ones that are not dominated.

    A candidate is dominated if a still smaller one loses less.
    """
    rows = np.flatnonzero(ranking.orders_today)
    loss, ideal = ranking.loss[rows], ranking.ideal[rows, None]
    columns = np.arange(loss.shape[1])
    undominated = (columns < ideal) & (loss <= np.minimum.accumulate(loss, axis=1))
    row, column = np.nonzero((undominated | (columns == ideal)) & np.isfinite(loss))
    row = rows[row]
    # Of the candidates that come to one quantity, the last loses least.
    last = np.roll(_first_of_runs(row, quantity[row, column]), -1)
    return row[last], column[last]


def top_up_candidates(ranking: Ranking, quantity: Floats, enough: Floats) -> tuple[Ints, Ints]:
    """The rows and columns of a few candidates beyond today's need, which can top up a supplier's order.

    `enough` is, for each row, the quantity past which a larger one helps no further, or 0 if none helps. To
    save the solver's time, only one quantity is kept for each step of a geometric series, besides the ideal
    quantity, the first that is enough, and the largest.
    """
    rows = np.flatnonzero(enough > 0)
    units = np.where(np.isfinite(ranking.loss[rows]), quantity[rows], 0.0)
    ideal = units[np.arange(len(rows)), ranking.ideal[rows]]
    orders_today = ranking.orders_today[rows]
    first_enough = np.where(units >= enough[rows, None], units, np.inf).min(axis=1, initial=np.inf)
    largest = np.maximum(np.minimum(first_enough, units.max(axis=1, initial=0.0)), ideal)
    row, column = np.nonzero((units > (ideal * orders_today)[:, None]) & (units <= largest[:, None]))

    size = units[row, column]
    log_step = np.log(np.where(orders_today, _STEP_ABOVE_IDEAL, _STEP_OF_EARLY_ORDER))
    # An early order may be smaller than the ideal one. All those under a quarter of it share one step.
    step = np.maximum(np.floor(np.log(size / ideal[row]) / log_step[row]), -3)
    new_size = _first_of_runs(row, size)
    size_number = new_size.cumsum()
    always_kept = (size == largest[row]) | (size == ideal[row]) | (size == first_enough[row])
    kept = (_first_of_runs(row, step) | always_kept)[new_size][size_number - 1]
    row, column = rows[row[kept]], column[kept]
    # Of the candidates that come to one quantity, the one that loses least is kept.
    least_loss = np.lexsort((ranking.loss[row, column], size_number[kept]))[new_size[kept]]
    return row[least_loss], column[least_loss]


def _best_rows(item: Ints, merit: Floats) -> Ints:
    """For each row, the first row of its item with the highest merit."""
    return np.lexsort((-merit, item))[np.searchsorted(item, item)]


def _first_of_runs(row: Ints, value: Floats) -> Bools:
    """Mark the first of each run of entries that have the same row and value."""
    first = np.ones(len(row), dtype=np.bool_)
    first[1:] = (row[1:] != row[:-1]) | (value[1:] != value[:-1])
    return first


def _days_of_demand(quantity: Floats, daily_demand: Floats) -> Floats:
    return np.maximum(quantity / np.maximum(daily_demand, 1e-9)[:, None], 1.0)


def _margin_lost_by_waiting(evaluated: EvaluatedQuantities) -> Floats:
    """An estimate of the margin that is lost by putting the order off until the next order day.

    Demand that is forecast to go unmet loses its whole margin. Delayed backorders lose `DELAY_LOSS_SHARE` of
    theirs, and so does the review period's other demand, in proportion to the safety stock that is used up.
    """
    state, index = evaluated.state, np.arange(len(evaluated.rows))
    demand = state.cover_demand[index, state.review_days - 1]
    short = state.review_requirement
    lost = np.maximum(short - state.backorders, 0.0)
    safety = np.maximum(evaluated.candidates.safety_stock[index, evaluated.ideal], 0.0)
    safety_used = np.clip((short + safety) / np.maximum(safety, 1e-9), 0.0, 1.0) * (safety > 0)
    at_risk = np.maximum(demand - lost, 0.0) * safety_used + np.clip(short, 0.0, state.backorders)
    margin = np.maximum(state.prices[:, 0] - state.unit_cost, 0.0)
    return margin * (lost + DELAY_LOSS_SHARE * at_risk)


def cost_of_ordering_early(state: ItemState, rows: Ints, quantity: Floats, days_early: Ints) -> Floats:
    """The cost of carrying [rows, candidates] of `quantity` before it is needed, and of ordering it sooner.

    Like every loss it is per day, so it is spread over the days that the candidate lasts.
    """
    days = np.maximum(days_early, 1)[:, None]
    lasts = _days_of_demand(quantity, state.daily_demand[rows])
    ordering = state.order_cost[rows, None] / (lasts + days)
    return (quantity * state.carrying_cost[rows, None] + ordering) * days / lasts + _LEAST_LOSS
