"""Whole orders for each supplier that are best, or nearly so, at a price of cash.

All baskets are searched side by side: step k tries the moves of each basket's k-th most promising line.
"""

from dataclasses import dataclass

import numpy as np

from invcore.allocation.baskets import Baskets, Priced, Totals
from invcore.allocation.runs import Runs, ranges
from invcore.arrays import Floats, Ints

MOST_MOVES = 48
NARROWEST = 12


@dataclass(frozen=True)
class Drafts:
    """Candidate orders that meet their minimums. Each is a node in a tree of moves from a base choice."""

    basket: Ints
    totals: Totals
    value: Floats
    unseen: Floats
    """For each supplier, a value that no order left out of the drafts can beat."""
    base: Ints
    node: Ints
    parent: Ints
    row: Ints

    def floor(self, baskets: Baskets) -> Floats:
        """For each supplier, a value that no order can beat."""
        floor = self.unseen.copy()
        np.minimum.at(floor, baskets.suppliers.owner[self.basket], self.value)
        return floor

    def best(self, baskets: Baskets) -> Ints:
        """Each supplier's draft of least value."""
        supplier = baskets.suppliers.owner[self.basket]
        order = supplier.argsort(kind="stable")
        return order[Runs.from_labels(supplier[order]).argmin(self.value[order], self.totals.cost[order])]

    def options(self, baskets: Baskets, picked: Ints) -> Ints:
        """The options that make up these drafts, which must be for different suppliers."""
        choice, node = self.base.copy(), self.node[picked]
        while len(node := node[self.parent[node] >= 0]):
            choice[baskets.lines.owner[self.row[node]]] = self.row[node]
            node = self.parent[node]
        basket = self.basket[picked]
        return baskets.option[choice[ranges(baskets.baskets.starts[basket], baskets.baskets.sizes[basket])]]


class _Agenda:
    """The moves to try, by basket and step, and what those from each step onward can still do."""

    def __init__(self, baskets: Baskets, priced: Priced, allowance: Floats, most_lines: int) -> None:
        lines, groups = baskets.lines, baskets.baskets
        basket_of = groups.owner[lines.owner]
        worthwhile = priced.regret < allowance[basket_of]
        worthwhile[priced.choice] = False
        rows = worthwhile.nonzero()[0]
        rows = rows[np.lexsort((priced.regret[rows], lines.owner[rows]))]
        moves = Runs.from_labels(lines.owner[rows])
        leaders = rows[moves.starts]
        order = np.lexsort((priced.regret[leaders], basket_of[leaders]))
        place = np.empty_like(order)
        place[order] = Runs.from_labels(basket_of[leaders[order]]).rank()
        tried = (place[moves.owner] < most_lines) & (moves.rank() < MOST_MOVES)
        self.untried = np.maximum(allowance, 0.0)
        np.minimum.at(self.untried, basket_of[rows[~tried]], priced.regret[rows[~tried]])

        self.rows = rows = rows[tried]
        moves = Runs.from_labels(lines.owner[rows])
        base = priced.choice[lines.owner[rows]]
        self.change = change = baskets.rows[rows] + -baskets.rows[base]
        self.regret = priced.regret[rows] - priced.regret[base]
        # Lines go in order of regret per unit of money, so that the bound tightens with each step.
        line_basket = basket_of[rows[moves.starts]]
        order = np.lexsort((moves.min(self.regret / np.maximum(np.abs(change.cost), 1)), line_basket))
        step = np.empty_like(order)
        step[order] = Runs.from_labels(line_basket).rank()
        at = step, line_basket
        self.steps = int(at[0].max(initial=-1)) + 1
        shape = self.steps + 1, len(groups)
        self.first, self.count, gain = np.zeros((3, *shape), dtype=np.int64)
        self.first[at], self.count[at], gain[at] = moves.starts, moves.sizes, moves.max(change.goods)
        self.reach = np.maximum(gain, 0)[::-1].cumsum(axis=0)[::-1]

        def least_onward(per_unit: Ints, ceiling: Floats | float) -> Floats:
            table = np.full(shape, ceiling)
            table[at] = moves.min(np.where(per_unit > 0, self.regret / np.maximum(per_unit, 1), np.inf))
            return np.maximum(np.minimum.accumulate(table[::-1])[::-1], 0.0)

        self.next_regret = least_onward(np.ones_like(rows), np.inf)
        self.topping_up = least_onward(change.goods, 1e200)
        self.trimming = least_onward(-change.goods, priced.subsidy)
        self.drawing = least_onward(change.billed, priced.forgone)
        self.repaying = least_onward(-change.billed, priced.relief)
        self.baskets = baskets

    def least_added(self, step: int, basket: Ints, totals: Totals) -> Floats:
        """A bound on the value that is added to each state's regret if any further move is made."""
        lack = self.baskets.minimum[basket] - totals.goods
        unused = self.baskets.credit_limit[basket] - totals.billed
        added: Floats = np.maximum(lack * self.topping_up[step][basket], -lack * self.trimming[step][basket])
        np.maximum(added, unused * self.drawing[step][basket], out=added)
        np.maximum(added, -unused * self.repaying[step][basket], out=added)
        np.maximum(added, self.next_regret[step][basket], out=added)
        added[lack > self.reach[step][basket]] = np.inf
        return added


def draft(baskets: Baskets, priced: Priced, *, margin: float, states: int) -> Drafts:
    """Seek every order within `margin` of its supplier's best, keeping about `states` states a step."""
    count, supplier = len(baskets.baskets), baskets.suppliers.owner
    basket = node = np.arange(count)
    totals = baskets.totals(priced.choice)
    value = baskets.value(basket, totals, priced.price)
    found = [(basket, node, value, totals)]
    parents, rows = [np.full(count, -1)], [np.full(count, -1)]
    noise = 1e-12 * baskets.suppliers.max(np.abs(totals.loss) + priced.price * totals.cost)
    cutoff = baskets.suppliers.min(value) + margin - noise
    unseen = priced.bound.copy()

    if states:
        agenda = _Agenda(baskets, priced, cutoff[supplier] - priced.bound, most_lines=16 + states // 200)
        unseen += agenda.untried
        spent = priced.bound + baskets.baskets.sum(priced.regret[priced.choice])
        for step in range(agenda.steps):
            bound = spent + agenda.least_added(step, basket, totals)
            kept = (bound < cutoff[supplier[basket]]).nonzero()[0]
            if not len(kept):
                break
            if len(kept) > states:
                kept = _narrow(kept, basket, bound, totals, states, unseen)
            basket, node, spent, totals = basket[kept], node[kept], spent[kept], totals[kept]

            widths = agenda.count[step][basket]
            source, move = np.arange(len(basket)).repeat(widths), ranges(agenda.first[step][basket], widths)
            alive = spent[source] + agenda.regret[move] < cutoff[supplier[basket[source]]]
            source, move = source[alive], move[alive]
            new_basket, new_totals = basket[source], totals[source] + agenda.change[move]
            new_node = count + np.arange(len(source))
            count += len(source)
            parents.append(node[source])
            rows.append(agenda.rows[move])

            value = baskets.value(new_basket, new_totals, priced.price)
            owner = supplier[new_basket]
            np.minimum.at(cutoff, owner, value + margin - noise[owner])
            near = (value <= cutoff[owner] + 2 * noise[owner]).nonzero()[0]
            found.append((new_basket[near], new_node[near], value[near], new_totals[near]))
            basket, node = np.concatenate((basket, new_basket)), np.concatenate((node, new_node))
            spent = np.concatenate((spent, spent[source] + agenda.regret[move]))
            totals = Totals.join([totals, new_totals])

    found_baskets, found_nodes, found_values, found_totals = zip(*found, strict=True)
    basket, value = np.concatenate(found_baskets), np.concatenate(found_values)
    # The base choices stay in any case, so that the cut can always close a supplier.
    good = (value <= (cutoff + 2 * noise)[supplier[basket]]) | (np.arange(len(basket)) < len(supplier))
    return Drafts(
        basket=basket[good],
        totals=Totals.join(list(found_totals))[good.nonzero()[0]],
        value=value[good],
        unseen=np.minimum(baskets.suppliers.min(unseen), cutoff),
        base=priced.choice,
        node=np.concatenate(found_nodes)[good],
        parent=np.concatenate(parents),
        row=np.concatenate(rows),
    )


def _narrow(kept: Ints, basket: Ints, bound: Floats, totals: Totals, states: int, unseen: Floats) -> Ints:
    """Keep each basket's most promising states, and lower `unseen` to the bounds of the others."""
    kept = kept[np.lexsort((bound[kept], basket[kept]))]
    # Identical items make the same state many times over.
    fresh = np.zeros(len(kept), dtype=np.bool_)
    fresh[0] = True
    for column in (basket, totals.cost, totals.billed, totals.goods, totals.loss):
        fresh[1:] |= column[kept[1:]] != column[kept[:-1]]
    kept = kept[fresh]
    rank = Runs.from_labels(basket[kept]).rank()
    width = max(NARROWEST, int(np.bincount(rank).cumsum().searchsorted(states)))
    first_dropped = kept[rank == width]
    unseen[basket[first_dropped]] = np.minimum(unseen[basket[first_dropped]], bound[first_dropped])
    return kept[rank < width]
