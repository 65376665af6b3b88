"""A good order, quickly: every combination of the two dozen cheapest moves, by meeting in the middle."""

import numpy as np

from invcore.allocation.frontier import Outcome, Start
from invcore.allocation.moves import Moves
from invcore.arrays import Floats, Ints


def combine_halves(moves: Moves, start: Start, gap: float) -> Outcome:
    """The best combination that stays within the relaxation's target. Each move is of a different item."""
    relaxation, funds = start.relaxation, start.funds
    first, second = np.arange(0, len(moves.cost), 2), np.arange(1, len(moves.cost), 2)
    cost, loss = _subsets(moves, first)
    other_cost, other_loss = _subsets(moves, second)
    cost += start.excess

    order = other_cost.argsort(kind="stable")
    merit = (other_loss + (relaxation.price - relaxation.under_rate) * other_cost)[order]
    is_record = merit < np.minimum.accumulate(np.concatenate(([np.inf], merit[:-1])))
    records = order[is_record]
    partner = records[np.maximum(other_cost[records].searchsorted(-cost, side="right") - 1, 0)]

    interest = funds.cost(cost + other_cost[partner] + relaxation.target) - funds.cost_of(relaxation.target)
    value = loss + other_loss[partner] + interest - relaxation.price * start.excess
    best = int(value.argmin())
    if not value[best] < gap - start.tolerance:
        return Outcome(None, gap, 0.0)
    made = np.concatenate((_members(best, first), _members(int(partner[best]), second)))
    return Outcome(moves.take(made), float(value[best]), 0.0)


def _subsets(moves: Moves, rows: Ints) -> tuple[Ints, Floats]:
    """Cost and loss of each subset. The bits of its index say which rows it holds."""
    cost, loss = np.zeros(1 << len(rows), dtype=np.int64), np.zeros(1 << len(rows))
    for bit, row in enumerate(rows.tolist()):
        size = 1 << bit
        cost[size : 2 * size] = cost[:size] + moves.cost[row]
        loss[size : 2 * size] = loss[:size] + moves.loss[row]
    return cost, loss


def _members(subset: int, rows: Ints) -> Ints:
    return rows.compress((subset >> np.arange(len(rows))) & 1)
