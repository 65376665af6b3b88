"""The price of cash: the knapsack's linear relaxation, solved without sorting the options.

At a price μ each item takes the option with the least ``loss + μ·cost``. The dearer cash is, the less
is spent, so the search narrows in on the price at which spending meets the funds that cost less than it.
"""

from dataclasses import dataclass

import numpy as np

from invcore.allocation.funds import Funds
from invcore.allocation.runs import Runs
from invcore.arrays import Floats, Ints

MOST_CHORDS = 200


@dataclass(frozen=True)
class Menu:
    """Each item's options, with costs counted from the item's cheapest."""

    items: Runs
    cost: Ints
    loss: Floats

    def best_at(self, price: float) -> Ints:
        return self.items.argmin(self.loss + price * self.cost, self.cost)

    def cheapest(self) -> Ints:
        return self.items.argmin(np.where(self.cost == 0, self.loss, np.inf), self.cost)

    def spend(self, choice: Ints) -> int:
        return int(self.cost[choice].sum())


@dataclass(frozen=True)
class Relaxation:
    """An affordable choice in which every item is at its best for `price`."""

    choice: Ints
    price: float
    target: int
    """What the relaxation spends. Where `choice` spends as much, it is optimal."""
    under_rate: float
    """Loss per minor unit by which an order falls short of `target`, beyond its reduced costs."""
    over_rate: float
    """Likewise for an order that exceeds it."""


def relax(menu: Menu, funds: Funds) -> Relaxation:
    """Find the tier of funds in which spending ends, then the price within it."""
    rates = [*funds.rates.tolist(), np.inf]
    low, high = -1, len(funds.tops)
    rich = poor = None
    while high - low > 1:
        tier = (low + high) // 2
        choice = menu.best_at(rates[tier])
        spend = menu.spend(choice)
        if spend > funds.tops[tier]:
            low, rich = tier, choice
        elif tier == 0 or spend >= funds.tops[tier - 1]:
            return Relaxation(choice, rates[tier], spend, 0.0, 0.0)
        else:
            high, poor = tier, choice
    assert rich is not None
    target = int(funds.tops[low])
    choice, price = _meet(menu, menu.cheapest() if poor is None else poor, rich, target)
    price = min(max(price, rates[low]), rates[high])
    return Relaxation(choice, price, target, price - rates[low], rates[high] - price)


def _meet(menu: Menu, poor: Ints, rich: Ints, target: int) -> tuple[Ints, float]:
    """Close in on `target` from a choice that spends no more and one that spends more.

    The next price is the slope of the chord between the two. Only options that lie between an item's
    two choices can still be taken, so each round looks at fewer.
    """
    cost, loss = menu.cost, menu.loss
    options, owner = np.arange(len(cost)), menu.items.owner
    price = 0.0
    for _ in range(MOST_CHORDS):
        least, most = cost[poor], cost[rich]
        moving = (most > least).nonzero()[0]
        width = int((most - least).sum())
        price = float((loss[poor[moving]] - loss[rich[moving]]).sum()) / width
        most[most <= least] = -1
        costs = cost[options]
        between = ((costs >= least[owner]) & (costs <= most[owner])).nonzero()[0]
        options, owner, costs = options[between], owner[between], costs[between]
        choice = poor.copy()
        choice[moving] = options[Runs.from_labels(owner).argmin(loss[options] + price * costs, costs)]
        spend, floor = menu.spend(choice), int(least.sum())
        if not floor < spend < floor + width:
            break
        if spend > target:
            rich = choice
        else:
            poor = choice
    # The items that still differ are indifferent at this price: move as many as fit.
    fits = (cost[rich] - cost[poor]).cumsum() <= target - menu.spend(poor)
    return np.where(fits, rich, poor), price
