"""The price of cash: the knapsack's linear relaxation, solved without sorting the options.

At a price μ each item takes the option with the least ``loss + μ·cost``. The dearer cash is, the less
is spent, so the search narrows in on the price at which spending meets the funds that cost less than it.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass

import numpy as np

from invcore.allocation.funds import Funds
from invcore.allocation.runs import Runs, ranges
from invcore.arrays import Floats, Ints

MOST_CHORDS = 200
SAMPLED_FROM = 50_000
SAMPLE_EVERY = 17


@dataclass(frozen=True)
class Menu:
    """Each item's options. For `relax`, each item's cheapest costs 0."""

    items: Runs
    cost: Ints
    loss: Floats

    def best_at(self, price: float) -> Ints:
        return self.items.argmin(self.loss + price * self.cost, self.cost)

    def cheapest(self) -> Ints:
        least = self.items.min(self.cost).repeat(self.items.sizes)
        return self.items.argmin(np.where(self.cost == least, self.loss, np.inf), self.cost)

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
    """Bracket the price so that no lender's rate lies inside, then close in on it."""
    rates = [*funds.rates.tolist(), np.inf]
    guesses = _guesses(menu, funds)
    low, high = -1.0, np.inf
    rich = poor = None
    while untried := [p for p in guesses if low < p < high] or [p for p in rates if low < p < high]:
        price = untried[len(untried) // 2]
        choice = menu.best_at(price)
        spend = menu.spend(choice)
        cheaper, no_dearer = bisect_left(rates, price), bisect_right(rates, price)
        if spend > funds.tops[no_dearer - 1]:
            low, rich = price, choice
        elif cheaper == 0 or spend >= funds.tops[cheaper - 1]:
            return Relaxation(choice, price, spend, 0.0, 0.0)
        else:
            high, poor = price, choice
    assert rich is not None
    tier = bisect_right(rates, low) - 1
    target = int(funds.tops[tier])
    whole = Runs.from_offsets(np.array([0, len(menu.items)]))
    meeting = meet(menu, whole, menu.cheapest() if poor is None else poor, rich, np.array([target]))
    price = min(max(float(meeting.price[0]), low), high)
    return Relaxation(meeting.under, price, target, price - rates[tier], rates[tier + 1] - price)


def _guesses(menu: Menu, funds: Funds) -> list[float]:
    """Prices either side of that of a sample of the items. They only save time."""
    if len(menu.cost) < SAMPLED_FROM or len(menu.items) < 100 * SAMPLE_EVERY:
        return []
    sizes = menu.items.sizes[::SAMPLE_EVERY]
    rows = ranges(menu.items.starts[::SAMPLE_EVERY], sizes)
    sample = Menu(Runs(sizes.cumsum() - sizes, sizes), menu.cost[rows], menu.loss[rows])
    share = sample.cost.sum(dtype=np.float64) / max(menu.cost.sum(dtype=np.float64), 1.0)
    price = relax(sample, Funds((funds.tops * share).astype(np.int64), funds.rates)).price
    spread = 1 + 4 / len(sizes) ** 0.5
    return [price / spread, price * spread]


@dataclass(frozen=True)
class Meeting:
    """For each group of items, a price and two choices that are best at it, either side of a target."""

    price: Floats
    under: Ints
    over: Ints


def meet(menu: Menu, groups: Runs, poor: Ints, rich: Ints, target: Ints) -> Meeting:
    """Close in on each group's `target` from a choice that spends no more and one that spends more.

    The next price is the slope of the chord between the two. Only options that lie between an item's
    two choices can still be taken, so each round looks at fewer. A group whose choices agree is left alone.
    """
    cost, loss = menu.cost, menu.loss
    poor, rich, price = poor.copy(), rich.copy(), np.zeros(len(groups))
    low, high = groups.sum(cost[poor]), groups.sum(cost[rich])
    moving = (cost[rich] > cost[poor]).nonzero()[0]
    options: Ints | None = None
    costs, starts, sizes = cost, menu.items.starts, menu.items.sizes
    least, most = cost[poor], np.where(cost[rich] > cost[poor], cost[rich], -1)
    for _ in range(MOST_CHORDS):
        if not len(moving):
            break
        between = ((costs >= least.repeat(sizes)) & (costs <= most.repeat(sizes))).nonzero()[0]
        options, costs = between if options is None else options[between], costs[between]
        items = Runs.from_offsets(np.append(between.searchsorted(starts[most >= 0]), len(between)))
        lower, upper = poor[moving], rich[moving]
        least, most, starts, sizes = cost[lower], cost[upper], items.starts, items.sizes
        peers = Runs.from_labels(groups.owner[moving])
        group = groups.owner[moving[peers.starts]]
        slope = peers.sum(loss[lower] - loss[upper]) / peers.sum(most - least)
        price[group] = slope
        choice = options[items.argmin(loss[options] + slope[peers.owner].repeat(sizes) * costs, costs)]

        spend = low[group] + peers.sum(cost[choice] - least)
        inside = (low[group] < spend) & (spend < high[group])
        above = spend > target[group]
        for side, ends, moved in ((rich, high, inside & above), (poor, low, inside & ~above)):
            ends[group[moved]] = spend[moved]
            side[moving] = np.where(moved[peers.owner], choice, side[moving])
        least, most = cost[poor[moving]], cost[rich[moving]]
        going = inside[peers.owner] & (most > least)
        most[~going] = -1
        moving = moving[going]

    # The items that still differ are indifferent at the price: move as many as fit.
    step = cost[rich] - cost[poor]
    left = (target - groups.sum(cost[poor]))[groups.owner] - groups.cumsum(step)
    return Meeting(price, np.where(left >= 0, rich, poor), np.where(left + step >= 0, rich, poor))
