"""Settle an order in which no item is offered by two suppliers with terms.

The cut over the suppliers' drafts gives a price of cash, and the price gives better drafts and a Lagrangian
lower bound. With few suppliers one draft more or less matters, so the near-best ones are listed too.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from invcore.allocation.drafts import Drafts
from invcore.allocation.knapsack import cut
from invcore.allocation.market import Market
from invcore.allocation.payment import pay
from invcore.allocation.polish import polish
from invcore.allocation.problem import Problem
from invcore.allocation.purse import Settlement, Shortfall

CLOSE_ENOUGH = 1e-3
"""The proven gap, relative to the objective, at which the search stops."""
ROUGH_ROUNDS = 16
FINE_ROUNDS = 3
STATES = 500
DEEPER = (1_000, 3_000)
FEW_SUPPLIERS = 40
WORK = 400_000


def is_close(order: Settlement, bound: float, within: float = CLOSE_ENOUGH) -> bool:
    return order.objective - bound <= within * abs(order.objective)


def settle_single_source(problem: Problem, *, deeper: tuple[int, ...] = DEEPER) -> Settlement:
    market = Market(problem)
    pool, price = _rough_price(market)
    orders, priced_bound = [], -np.inf
    for _ in range(FINE_ROUNDS):
        pool.append(market.drafts(price, states=STATES))
        favourite, proven = market.best(pool[-1], price)
        with suppress(Shortfall):
            orders.append(pay(problem, favourite))
        priced_bound = max(priced_bound, proven)
        previous, price = price, market.combine(pool, work=0)[1].price
        if abs(price - previous) <= 0.1 * previous:
            break

    bound, best = priced_bound, None
    exact_drafts = not (market.baskets.credit_cost * market.baskets.credit_limit).any()
    for states in (0, *(deeper if len(market.baskets.suppliers) <= FEW_SUPPLIERS else ())):
        unseen = -np.inf
        if best is not None:
            pool.append(drafts := market.drafts(price, margin=best.objective - priced_bound, states=states))
            priced_bound = market.best(drafts, price)[1]
            unseen = priced_bound + float((drafts.unseen - drafts.floor(market.baskets)).min())
        choice, found = market.combine(pool, WORK)
        price, order = found.price, pay(problem, choice)
        # Any order is either among those that the cut weighed, or has a draft that was not seen.
        bound = max(
            bound, priced_bound, min(unseen, order.objective - found.gap) if exact_drafts else -np.inf
        )
        order = min([*orders, order], key=lambda paid: paid.objective)
        if best is None or order.objective < best.objective:
            best = order if is_close(order, bound, 1e-12) else polish(problem, order, price)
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
    for _ in range(ROUGH_ROUNDS):
        try:
            found = market.combine(pool, work=0)[1]
        except Shortfall:
            pool.append(market.thriftiest(0))
            try:
                found = market.combine(pool, work=0)[1]
            except Shortfall:
                pool.append(market.thriftiest(DEEPER[-1]))
                found = market.combine(pool, work=0)[1]
        if abs(found.price - price) <= 0.1 * price:
            return pool, found.price
        price = found.price
        pool.append(market.drafts(price))
    return pool, price
