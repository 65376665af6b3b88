"""Settle an order in which suppliers with terms compete for items.

Each supplier gets its own copy of a shared item, and is paid a bounty for supplying it. That separates the
suppliers again and gives a lower bound. Bounties rise for items that nobody takes and fall for those taken twice;
along the way each item is given to one supplier, and the order is settled with that sourcing.
"""

from dataclasses import replace

import numpy as np

from invcore.allocation.baskets import feasible_ways
from invcore.allocation.payment import pay
from invcore.allocation.polish import polish
from invcore.allocation.problem import Problem
from invcore.allocation.purse import Settlement, Shortfall
from invcore.allocation.runs import Runs
from invcore.allocation.single_source import Market, is_close, settle_single_source
from invcore.arrays import Bools, Floats, Ints

MOST_ROUNDS = 80
FEWEST_ROUNDS = 8
OPTION_ROUNDS = 600_000
"""Options times rounds: large orders get fewer rounds."""
STATES = 500


class _Copies:
    """The problem with each shared item split by supplier. Every copy can also be left untaken."""

    def __init__(self, problem: Problem) -> None:
        item = problem.items.owner
        shared = problem.shared[item]
        label = item * (problem.suppliers + 1) + np.where(shared, problem.tie + 1, 0)
        _, leaders = np.unique(label[shared], return_index=True)
        source = np.concatenate((np.arange(len(item)), shared.nonzero()[0][leaders]))
        order = label[source].argsort(kind="stable")
        self.source, self.real = source[order], order < len(item)
        self.item = item[self.source]
        self.paid = self.real & shared[self.source]
        split = problem.regrouped(self.source, Runs.from_labels(label[self.source]))
        old, real = split.choices, self.real
        choices = replace(
            old,
            cost=old.cost * real,
            loss=old.loss * real,
            goods=old.goods * real,
            supplier=np.where(real, old.supplier, -1),
        )
        self.problem = replace(split, choices=choices)

    def bid(self, bounty: Floats, price: float) -> tuple[Ints, float]:
        """The original options that the suppliers would take, and the lower bound."""
        choices = self.problem.choices
        loss = choices.loss - bounty[self.item] * self.paid
        market = Market(replace(self.problem, choices=replace(choices, loss=loss)))
        choice, bound = market.best(market.drafts(price, states=STATES), price)
        return self.source[choice[self.real[choice]]], bound + float(bounty.sum())


class _Search:
    """The best order over the sourcings tried so far."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.best: Settlement | None = None
        self.rank = (np.inf, np.inf)
        self.shortfall: int | None = None
        self.tried: set[bytes] = set()

    def attempt(self, home: Ints, rounds: int = 1) -> None:
        """Settle with each shared item confined to its `home` supplier and its options without terms."""
        problem, key = self.problem, home[self.problem.shared].tobytes() + bytes([rounds])
        if key in self.tried:
            return
        self.tried.add(key)
        owner = problem.items.owner
        rows = (~problem.shared[owner] | (problem.tie < 0) | (problem.tie == home[owner])).nonzero()[0]
        confined = problem.regrouped(rows, Runs.from_labels(owner[rows]))
        can_open, can_close = feasible_ways(confined)
        try:
            found = settle_single_source(confined.waiving(~can_open & ~can_close), rounds=rounds)
        except Shortfall as error:
            self.shortfall = min(error.shortfall, self.shortfall or error.shortfall)
            return
        order = pay(problem, rows[found.choice])
        broken = problem.below_minimum(order.choice)
        order = polish(problem.waiving(broken), order, found.cash_price)
        rank = (float(problem.below_minimum(order.choice).sum()), order.objective)
        if rank < self.rank:
            self.best, self.rank = replace(order, cash_price=found.cash_price), rank

    def home_of(self, value: Floats, taken: Ints, open_: Bools) -> Ints:
        """Give each item to its best supplier: among those that took it, else those in use, else any."""
        problem = self.problem
        standing = np.where(problem.tie < 0, 3, np.where(open_[problem.tie], 1, 2))
        standing[taken[problem.tie[taken] >= 0]] = 0
        eligible = standing == problem.items.min(standing)[problem.items.owner]
        return problem.tie[problem.items.argmin(np.where(eligible, value, np.inf), problem.choices.cost)]


def settle_multi_source(problem: Problem, *, rescue: bool = True) -> Settlement:
    choices, items, shared = problem.choices, problem.items, problem.shared
    search, nothing = _Search(problem), np.zeros(0, dtype=np.int64)
    everyone = np.ones(problem.suppliers, dtype=np.bool_)
    search.attempt(search.home_of(choices.loss, nothing, everyone))
    if search.best is None and rescue:
        thrifty = settle_multi_source(problem.for_least_cash(), rescue=False).choice
        search.attempt(search.home_of(choices.loss, thrifty, problem.used(thrifty)))
    if search.best is None:
        raise Shortfall(search.shortfall or 0)

    def values(price: float) -> Floats:
        charges = problem.charges
        rate = np.where(charges.credit_limit > 0, np.minimum(charges.credit_cost, price), price)
        billed = problem.by_supplier(search.best.choice, choices.cost) if search.best else 0
        rate = np.where(billed < charges.credit_limit, rate, price)
        return choices.loss + np.append(rate, price)[choices.supplier] * choices.cost

    copies, price = _Copies(problem), search.best.cash_price
    bounty = np.where(shared, values(price)[search.best.choice], 0.0)
    rounds = int(np.clip(OPTION_ROUNDS // len(choices.cost), FEWEST_ROUNDS, MOST_ROUNDS))
    bound, pace, stalled, heading = -np.inf, 1.0, 0, np.zeros(len(items))
    for turn in range(rounds):
        price = search.best.cash_price
        taken, proven = copies.bid(bounty, price)
        stalled = 0 if proven > bound else stalled + 1
        bound = max(bound, proven)
        if stalled >= 4:
            pace, stalled = pace / 2, 0
        missing = (1 - np.bincount(items.owner[taken], minlength=len(items))) * shared
        if turn % 4 == 3 or not missing.any():
            search.attempt(search.home_of(values(price), taken, problem.used(taken)))
        if is_close(search.best, bound) or not missing.any():
            break
        heading = missing + 0.5 * heading
        bounty = (
            bounty + pace * max(search.best.objective - proven, 0.0) / max(heading @ heading, 1.0) * heading
        )

    if not is_close(search.best, bound):
        choice = search.best.choice
        search.attempt(search.home_of(values(price), choice, problem.used(choice)), rounds=3)
    return replace(search.best, lower_bound=min(bound, search.best.objective))
