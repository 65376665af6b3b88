"""Settle an order in which no item is offered by two suppliers with terms.

Each supplier then counts as one item, whose options are whole draft orders. The cut over those gives a price
of cash, and the price gives better drafts and a Lagrangian lower bound.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from invcore.allocation.baskets import Baskets, price_baskets
from invcore.allocation.drafts import Drafts, draft
from invcore.allocation.knapsack import Cut, cut
from invcore.allocation.payment import pay
from invcore.allocation.polish import polish
from invcore.allocation.problem import Problem
from invcore.allocation.purse import Settlement, Shortfall
from invcore.allocation.runs import Runs
from invcore.arrays import Ints

CLOSE_ENOUGH = 5e-4
"""The proven gap, relative to the objective, at which the search stops."""
PRICE_ROUNDS = 16
STATES = (1_000, 2_000, 4_000)
"""How widely each round searches."""
WORK = 400_000


def is_close(order: Settlement, bound: float) -> bool:
    return order.objective - bound <= CLOSE_ENOUGH * abs(order.objective)


class Market:
    """The suppliers' baskets and the items that no terms tie, seen at any price of cash."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.baskets = Baskets.of(problem)
        self.loose = (problem.home[problem.items.owner] < 0).nonzero()[0]
        self.loose_items = Runs.from_labels(problem.items.owner[self.loose])

    def drafts(self, price: float, *, margin: float = 0.0, states: int = 0) -> Drafts:
        return draft(self.baskets, price_baskets(self.baskets, price), margin=margin, states=states)

    def best(self, drafts: Drafts, price: float) -> tuple[Ints, float]:
        """The order of least value at this price, affordable or not, and the bound that this proves."""
        cost = self.problem.choices.cost[self.loose]
        value = self.problem.choices.loss[self.loose] + price * cost
        taken = self.loose_items.argmin(value, cost)
        bound = float(drafts.floor(self.baskets).sum() + value[taken].sum()) - self.problem.funds_worth(price)
        tied = drafts.options(self.baskets, drafts.best(self.baskets))
        return np.sort(np.concatenate((self.loose[taken], tied))), bound

    def combine(self, pool: list[Drafts], work: int) -> tuple[Ints, Cut]:
        """The best affordable order made of one draft per supplier."""
        baskets, choices = self.baskets, self.problem.choices
        basket = np.concatenate([drafts.basket for drafts in pool])
        cost = np.concatenate([drafts.totals.cost for drafts in pool])
        loss = np.concatenate([drafts.totals.loss for drafts in pool])
        credit = np.minimum(
            np.concatenate([drafts.totals.billed for drafts in pool]), baskets.credit_limit[basket]
        )
        rate, supplier = baskets.credit_cost[basket], baskets.suppliers.owner[basket]
        # A draft is offered with all its trade credit and, where that has a price, with none.
        in_cash = (credit * rate > 0).nonzero()[0]
        label = np.concatenate((supplier, supplier[in_cash], len(baskets.suppliers) + self.loose_items.owner))
        source = np.concatenate((np.arange(len(basket)), in_cash, self.loose))
        cash = np.concatenate((cost - credit, cost[in_cash], choices.cost[self.loose]))
        loss = np.concatenate((loss + credit * rate, loss[in_cash], choices.loss[self.loose]))
        order = label.argsort(kind="stable")
        found = cut(Runs.from_labels(label[order]), cash[order], loss[order], self.problem.purse, work)

        picked, loose = np.split(source[order[found.choice]], [len(baskets.suppliers)])
        options = [loose]
        for drafts in pool:
            own = (picked >= 0) & (picked < len(drafts.basket))
            options.append(drafts.options(baskets, picked[own]))
            picked = picked - len(drafts.basket)
        return np.sort(np.concatenate(options)), found

    def thriftiest(self, states: int) -> Drafts:
        """Drafts that need the least cash, whatever they lose."""
        baskets = self.baskets
        # Their losses stay on record, and count for nothing beside a price this high.
        spread = np.ptp(baskets.rows.loss) * len(baskets.lines) + np.abs(baskets.delivery.loss).max()
        return self.drafts(float(1 + 2 * spread + 1e6 * baskets.credit_cost.max()), states=states)


def settle_single_source(problem: Problem, *, rounds: int = len(STATES)) -> Settlement:
    market = Market(problem)
    pool, price = _rough_price(market)
    exact_drafts = not (market.baskets.credit_cost * market.baskets.credit_limit).any()
    best, bound, margin = None, -np.inf, 0.0
    for states in STATES[:rounds]:
        drafts = market.drafts(price, margin=margin, states=states)
        favourite, priced_bound = market.best(drafts, price)
        pool.append(drafts)
        choice, found = market.combine(pool, WORK)
        order = pay(problem, choice)
        bound = max(bound, priced_bound)
        if exact_drafts:
            # An order that the cut did not consider has a draft that was not seen, and pays for it.
            unseen = priced_bound + float((drafts.unseen - drafts.floor(market.baskets)).min())
            bound = max(bound, min(unseen, order.objective - found.gap))
        with suppress(Shortfall):
            order = min(order, pay(problem, favourite), key=lambda paid: paid.objective)
        if best is None or order.objective < best.objective:
            best = order if is_close(order, bound) else polish(problem, order, found.price)
        price, margin = found.price, best.objective - priced_bound
        if is_close(best, bound):
            break
    assert best is not None
    return replace(best, lower_bound=min(bound, best.objective), cash_price=price)


def _rough_price(market: Market) -> tuple[list[Drafts], float]:
    """Draft without searching until the price of cash settles. Raises `Shortfall` if nothing fits."""
    problem = market.problem
    try:
        price = cut(problem.items, problem.choices.cost, problem.choices.loss, problem.purse, work=0).price
    except Shortfall:
        price = 0.0
    pool = [market.drafts(price)]
    for _ in range(PRICE_ROUNDS):
        try:
            found = market.combine(pool, work=0)[1]
        except Shortfall:
            pool.append(market.thriftiest(0))
            try:
                found = market.combine(pool, work=0)[1]
            except Shortfall:
                pool.append(market.thriftiest(STATES[-1]))
                found = market.combine(pool, work=0)[1]
        if abs(found.price - price) <= 0.05 * price:
            return pool, found.price
        price = found.price
        pool.append(market.drafts(price))
    return pool, price
