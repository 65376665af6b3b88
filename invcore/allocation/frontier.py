"""The paper's recurrence, run only on the undominated (spend, loss) states that could still win.

A state is a whole order: the relaxation's choice with some moves made. Values here are counted from the
relaxation's lower bound, so the value of an order is also its gap.
"""

from dataclasses import dataclass

import numpy as np

from invcore.allocation.funds import Funds
from invcore.allocation.moves import Moves
from invcore.allocation.relaxation import Relaxation
from invcore.arrays import Floats, Ints

STEP_WORK = 1_000
"""The fixed cost of one step, in states."""
MOST_CANDIDATES = 1_000_000


@dataclass(frozen=True)
class Start:
    """The order that the moves depart from."""

    relaxation: Relaxation
    funds: Funds
    excess: int
    """Its spend less the relaxation's target."""
    tolerance: float
    """Gains below this are rounding error."""


@dataclass(frozen=True)
class Outcome:
    made: Moves | None
    """The moves of the best order, if it beats the gap given."""
    gap: float
    floor: float
    """No order has a value below this."""


class _Outlook:
    """What the items from each step onward can still do for a state."""

    def __init__(self, moves: Moves, start: Start) -> None:
        def onward(combine: np.ufunc, values: Floats | Ints, last: float) -> list[float]:
            per_item = combine.reduceat(values, moves.runs.starts)
            return [*combine.accumulate(per_item[::-1])[::-1].tolist(), last]

        self.relaxation = start.relaxation
        rate = moves.regret / np.maximum(np.abs(moves.cost), 1)
        self.regret = onward(np.minimum, moves.regret, np.inf)
        self.up_rate = onward(np.minimum, np.where(moves.cost > 0, rate, np.inf), np.inf)
        self.down_rate = onward(np.minimum, np.where(moves.cost < 0, rate, np.inf), np.inf)
        self.stride = onward(np.gcd, np.abs(moves.cost), 1)
        savings = np.maximum(-moves.runs.min(moves.cost), 0)
        room = start.funds.limit - start.relaxation.target
        self.most_excess = [*(room + savings[::-1].cumsum()[::-1]).tolist(), room]

    def least_added(self, step: int, excess: Ints) -> Floats:
        """A bound on the value that is added to each state's regret if any further move is made."""
        under, over = self.relaxation.under_rate, self.relaxation.over_rate
        up, down = min(self.up_rate[step], under), min(self.down_rate[step], over, 1e200)
        added: Floats = np.maximum(np.maximum(excess * down, excess * -up), self.regret[step])
        stride = int(self.stride[step])
        if stride > 1:
            # Spend moves in strides, so it may be unable to land on the target.
            above = excess % stride
            missed = np.minimum(above * min(over, 1e200), (stride - above) * under)
            added = np.maximum(added, missed + self.regret[step])
        added[excess > self.most_excess[step]] = np.inf
        return added


def explore(moves: Moves, start: Start, gap: float, *, work: int, width: int) -> Outcome:
    """Take the items in turn, keeping at most `width` states, until none is left or `work` is spent."""
    outlook = _Outlook(moves, start)
    price, target = start.relaxation.price, start.relaxation.target
    at_target = start.funds.cost_of(target)
    excess, loss = np.array([start.excess]), np.array([-price * start.excess])
    bound = outlook.least_added(0, excess)
    trail: list[tuple[int, Ints, Ints]] = []
    best, floor = None, np.inf

    for step, (first, size) in enumerate(
        zip(moves.runs.starts.tolist(), moves.runs.sizes.tolist(), strict=True)
    ):
        if work <= 0 or not len(excess):
            break
        rows = first + (moves.regret[first : first + size] < gap - start.tolerance).nonzero()[0]
        if not len(rows):
            work -= STEP_WORK // 20
            continue
        count = len(excess)
        excess = np.concatenate((excess, (moves.cost[rows, None] + excess).ravel()))
        loss = np.concatenate((loss, (moves.loss[rows, None] + loss).ravel()))
        work -= STEP_WORK + len(excess)

        value = loss + (start.funds.cost(excess + target) - at_target)
        winner = int(value.argmin())
        if value[winner] < gap - start.tolerance:
            ties = (value == value[winner]).nonzero()[0]
            winner = int(ties[excess[ties].argmin()])
            gap, best = float(value[winner]), [*trail, (count, rows, np.array([winner]))]

        bound = loss + price * excess + outlook.least_added(step + 1, excess)
        kept = (bound < gap - start.tolerance).nonzero()[0]
        kept = kept[excess[kept].argsort(kind="stable")]
        kept = kept[_undominated(excess[kept], loss[kept])]
        # An item with very many options leaves room for fewer states.
        upcoming = int(moves.runs.sizes[step + 1 : step + 2].sum())
        most = max(1, min(width, MOST_CANDIDATES // (upcoming + 1)))
        if len(kept) > most:
            promise = bound[kept] + start.tolerance * np.log1p(np.abs(excess[kept]))
            ranking = promise.argsort(kind="stable")
            floor = min(floor, float(bound[kept[ranking[most:]]].min()))
            work -= len(kept)
            kept = kept[np.sort(ranking[:most])]
        excess, loss, bound = excess[kept], loss[kept], bound[kept]
        trail.append((count, rows, kept))
    else:
        bound = bound[:0]

    floor = min(floor, gap, float(bound.min(initial=np.inf)))
    return Outcome(None if best is None else moves.take(_trace(best)), gap, floor)


def _undominated(excess: Ints, loss: Floats) -> Ints:
    """Among states sorted by spend, those that lose less than any that spends no more."""
    keep = np.ones(len(loss), dtype=np.bool_)
    keep[1:] = loss[1:] < np.minimum.accumulate(loss)[:-1]
    kept = keep.nonzero()[0]
    last = np.ones(len(kept), dtype=np.bool_)
    last[:-1] = excess[kept[1:]] != excess[kept[:-1]]
    return kept[last]


def _trace(trail: list[tuple[int, Ints, Ints]]) -> Ints:
    """The moves that led to the one state of the trail's last step."""
    made, state = [], 0
    for count, rows, kept in reversed(trail):
        move, state = divmod(int(kept[state]), count)
        if move:
            made.append(rows[move - 1])
    return np.array(made, dtype=np.int64)
