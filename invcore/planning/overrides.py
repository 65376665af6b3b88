"""The buyer's overrides: on which offer each is bought, and what the policy expects it to earn."""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Floats, Ints
from invcore.money import LARGEST_LINE
from invcore.planning.lot_sizing import (
    EvaluatedQuantities,
    evaluate_quantities,
    packs_in_units,
    stockout_chances,
)
from invcore.planning.netting import Netting
from invcore.planning.order_calendar import LONGEST_LEAD_DAYS
from invcore.planning.ranking import cost_of_ordering_early
from invcore.planning.results import Options
from invcore.policies.base import Candidates, Policy, Review


@dataclass(frozen=True)
class Overrides:
    """An entry for each override above 0, unless it costs more than a line may or could never arrive."""

    evaluated: EvaluatedQuantities
    """What the policy would consider on the same offer."""
    quantity: Floats
    cover_days: Ints
    profit: Floats
    loss: Floats
    stockout_chance: Floats


def value_overrides(
    netting: Netting, review: Review, policy: Policy, ideal: Options, days_until_order: Ints
) -> Overrides | None:
    """`ideal` holds the ideal options, and `days_until_order` has an entry per item."""
    rows, quantity = _purchases(netting)
    if not len(rows):
        return None
    evaluated, index = evaluate_quantities(netting, rows, review, policy), np.arange(len(rows))
    state, column = evaluated.state, quantity[:, None]
    cover = np.maximum(state.days_covered(index, quantity + 1e-4 * state.pack_size), 1)
    beyond_cover = quantity - state.net_requirement[index, cover - 1]
    candidates = Candidates(cover[:, None], beyond_cover[:, None], column, np.ones(column.shape, np.bool_))
    evaluation = policy.evaluate(state, evaluated.review, candidates)
    profit = evaluation.profit[:, 0]

    # Where the item would not be ordered today, the override also loses by coming early.
    buying, ideal_profit = ideal.take(ideal.quantity > 0), np.full(len(netting.items), np.nan)
    ideal_profit[buying.item] = buying.profit
    best, waits = ideal_profit[state.item], np.isnan(ideal_profit[state.item])
    best[waits] = np.maximum(evaluated.ideal_profit, 0.0)[waits]
    days = days_until_order[state.item]
    early = cost_of_ordering_early(state, index, column, np.where(days < 0, state.longest_cover, days))
    loss = np.maximum(best - profit, 0.0) + waits * early[:, 0]
    return Overrides(evaluated, quantity, cover, best - loss, loss, stockout_chances(evaluation)[:, 0])


def _purchases(netting: Netting) -> tuple[Ints, Floats]:
    """The rows and quantities: whole packs, from the usual supplier, at the best price break they reach."""
    offers, override, state = netting.items.offers, netting.items.override, netting.state
    rows = np.flatnonzero(override[offers.item] > 0)
    item, pack = offers.item[rows], state.pack_size[rows]
    quantity = packs_in_units(np.ceil(override[item] / pack * (1 - 1e-12))[:, None], pack)[:, 0]
    usual = netting.usual[item]
    # A price break does not apply if its packs would make the order larger than the usual offer's do.
    reached = (quantity >= offers.min_quantity[rows]) & (quantity <= quantity[np.searchsorted(rows, usual)])
    applies = (rows == usual) | (reached & (offers.supplier[rows] == offers.supplier[usual]))
    unit_cost = np.where(applies, offers.unit_cost[rows], np.inf)
    cheapest = np.lexsort((unit_cost, item))[rows == usual]
    amount = state.order_cost[rows[cheapest]] + unit_cost[cheapest] * quantity[cheapest]
    in_time = offers.lead_days[rows[cheapest]] <= LONGEST_LEAD_DAYS
    cheapest = cheapest[in_time & (amount * state.rules.minor_units <= LARGEST_LINE)]
    return rows[cheapest], quantity[cheapest]
