"""The ways to depart from the relaxation's choice, and the merging of identical items."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invcore.allocation.runs import Runs, new_lows, ranges
from invcore.arrays import Floats, Ints


@dataclass(frozen=True)
class Moves:
    """Changes of option, grouped by item. At most one of an item's moves is made."""

    item: Ints
    option: Ints
    cost: Ints
    loss: Floats
    regret: Floats
    """The reduced cost: the change of loss plus the change of cost at the price of cash."""

    @cached_property
    def runs(self) -> Runs:
        return Runs.from_labels(self.item)

    def take(self, rows: Ints) -> "Moves":
        return Moves(self.item[rows], self.option[rows], self.cost[rows], self.loss[rows], self.regret[rows])

    def of_runs(self, runs: Ints) -> "Moves":
        return self.take(ranges(self.runs.starts[runs], self.runs.sizes[runs]))

    def undominated(self) -> "Moves":
        """Sorted by cost within each item, less any move that a cheaper one matches."""
        moves = self.take(np.lexsort((self.loss, self.cost, self.item)))
        useful = new_lows(moves.item, moves.loss) & ((moves.cost < 0) | (moves.loss < 0))
        return moves.take(useful.nonzero()[0])


@dataclass(frozen=True)
class Bundles:
    """Identical items tied into bundles that move together, so that m of them take about log m steps."""

    moves: Moves
    """One run per bundle: `item` numbers the bundle, and `option` counts from its first move."""
    members: Runs
    first_move: Ints
    """For each member of each bundle, its first row in the moves that were bundled."""

    def rows(self, made: Moves) -> Ints:
        """The original moves that these bundled ones stand for."""
        sizes = self.members.sizes[made.item]
        return self.first_move[ranges(self.members.starts[made.item], sizes)] + made.option.repeat(sizes)


def bundle(moves: Moves) -> Bundles:
    """Bundle items whose sorted moves are the same. No outcome is lost."""
    runs = moves.runs
    order, alike = _twins(moves)
    opens = np.zeros(len(runs), dtype=np.bool_)
    # With d moves, every way to share out the items stays possible as long as
    # no bundle holds more than 1 + (the items in smaller bundles) / d.
    starts, counts, placed = alike.starts, alike.sizes, np.zeros(len(alike), dtype=np.int64)
    while len(starts):
        opens[starts + placed] = True
        placed = placed + 1 + placed // runs.sizes[order[starts]]
        left = placed < counts
        starts, counts, placed = starts[left], counts[left], placed[left]
    members = Runs.from_labels(opens.cumsum())
    leader = order[members.starts]
    widths = runs.sizes[leader]
    single = moves.of_runs(leader)
    times = members.sizes.repeat(widths)
    bundled = Moves(
        item=np.arange(len(members)).repeat(widths),
        option=ranges(np.zeros_like(widths), widths),
        cost=single.cost * times,
        loss=single.loss * times,
        regret=single.regret * times,
    )
    return Bundles(bundled, members, runs.starts[order])


def _twins(moves: Moves) -> tuple[Ints, Runs]:
    """An order of the items that puts identical ones side by side, and the runs that they form."""
    runs = moves.runs
    order = np.lexsort((runs.sum(moves.loss), runs.sum(moves.cost), runs.sizes))
    ordered, sizes = moves.of_runs(order), runs.sizes[order]
    before = np.arange(len(ordered.cost)) - sizes.repeat(sizes)
    differs = (ordered.cost != ordered.cost[before]) | (ordered.loss != ordered.loss[before])
    is_new = np.logical_or.reduceat(differs, ordered.runs.starts)
    is_new[1:] |= sizes[1:] != sizes[:-1]
    return order, Runs.from_labels(is_new.cumsum())
