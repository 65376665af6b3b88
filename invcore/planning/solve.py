"""The second stage of planning: pick one option for each item, out of one budget.

When cash is short, overrides are paid for first, then protected items (those with a `min_fill_rate`), and
then the rest. The solver knows nothing of this precedence, so it is called several times, each time with
some of the options.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from invcore.allocation import Shortfall, Solution
from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting import Forecast
from invcore.inputs import Items, Rules, Suppliers
from invcore.money import Budget
from invcore.planning.options import build_options
from invcore.planning.order_problem import OrderProblem
from invcore.planning.purchase_orders import PurchaseOrders
from invcore.planning.results import Decision, OptionKind, Options, Plan, Reason
from invcore.policies import Policy


@dataclass(frozen=True)
class _BestOrder:
    """A solution, with the two fields of `Decision` that say what the precedence has cost."""

    solution: Solution
    protection_cost: float = 0.0
    override_shortfall: int = 0


def plan_day(
    items: Items,
    suppliers: Suppliers,
    forecast: Forecast,
    budget: Budget,
    rules: Rules,
    policy: Policy | None = None,
) -> Plan:
    """Both stages in one call: `build_options`, and then `choose`."""
    positions, options = build_options(items, suppliers, forecast, rules, policy)
    return Plan(
        positions, options, choose(options, suppliers, budget, rules, items.destination[options.item])
    )


def choose(
    options: Options,
    suppliers: Suppliers,
    budget: Budget,
    rules: Rules,
    destination: Ints | None = None,
    cash_charge: Floats | None = None,
) -> Decision:
    """The order that loses least within the cash, the credit and the suppliers' terms.

    `destination` numbers each option's location, where there are several. `cash_charge` is what each option
    loses per day by keeping money from later days. It steers the choice, and is no part of the losses.
    """
    orders = PurchaseOrders.of(options, suppliers, rules, destination)
    problem = OrderProblem.of(orders.options, orders.terms, rules)
    # The order with unlimited cash is found first. It gives K_max, and it is the answer if cash pays for it.
    unlimited = replace(budget, capital=math.inf)
    if np.append(suppliers.joint_replenishment, False)[options.supplier[problem.ideal]].any():
        best = _best_order(problem, unlimited)
    else:
        best = _BestOrder(problem.solve(np.arange(len(options)) == problem.ideal[problem.owner], unlimited))
    unconstrained = best.solution
    charge = np.zeros(len(options)) if cash_charge is None else cash_charge
    if unconstrained.spend > budget.capital or charge.any():
        best = _best_order(replace(problem, loss=problem.loss + charge), budget)

    solution = best.solution
    charged = float(charge[solution.choice].sum())
    profit_loss = max(solution.objective - charged - solution.credit_cost, 0.0)
    delivery_loss = max(profit_loss - float(options.loss[solution.choice].sum()), 0.0)
    k_max = max(unconstrained.spend, solution.spend)
    return Decision(
        choice=solution.choice,
        reason=_reasons(problem, solution.choice, unconstrained.choice),
        spend=solution.spend,
        delivery=orders.by_supplier(solution.delivery, len(suppliers)),
        loans=solution.loans,
        trade_credit=orders.by_supplier(solution.trade_credit, len(suppliers)),
        k_min=min(problem.spend(_least_order(problem)), k_max),
        k_max=k_max,
        profit_loss=profit_loss,
        credit_cost=solution.credit_cost,
        lower_bound=min(max(solution.lower_bound - charged, 0.0), profit_loss + solution.credit_cost),
        cash_price=solution.cash_price * rules.minor_units,
        protection_cost=best.protection_cost,
        override_shortfall=best.override_shortfall,
        delivery_loss=delivery_loss if suppliers.delivery_cost.any() else 0.0,
    )


def _best_order(problem: OrderProblem, budget: Budget) -> _BestOrder:
    """The best full order; failing that, the best partial order; failing that, the overrides alone."""
    attempts = [problem.full_order_options, problem.partial_order_options]
    if not np.isnan(problem.options.priority).all():
        of_bought_items, of_other_items = _ration(problem, budget)
        attempts = [(allowed & of_bought_items) | of_other_items for allowed in attempts]
    for allowed in attempts:
        with suppress(Shortfall):
            return _cut_protected_items_last(problem, allowed, budget)

    # The overrides alone exceed the budget. They are planned all the same, with the cash that is missing.
    overrides_only = (problem.options.kind == OptionKind.OVERRIDE) | (problem.options.quantity == 0)
    overrides_only &= problem.partial_order_options
    missing = 0
    while True:
        try:
            solution = problem.solve(overrides_only, replace(budget, capital=budget.capital + missing))
        except Shortfall as error:
            missing += max(error.shortfall, 1)
        else:
            return _BestOrder(solution, override_shortfall=missing)


def _cut_protected_items_last(problem: OrderProblem, allowed: Bools, budget: Budget) -> _BestOrder:
    """The best order that cuts protected items only by what cutting all the others cannot save."""
    options = problem.options
    unprotected = problem.solve(allowed, budget)
    respects_protection = ~options.protected | problem.uncut
    if respects_protection[unprotected.choice].all():
        return _BestOrder(unprotected)
    if np.logical_or.reduceat(allowed & respects_protection, problem.starts).all():
        with suppress(Shortfall):
            solution = problem.solve(allowed & respects_protection, budget)
            return _BestOrder(solution, max(solution.objective - unprotected.objective, 0.0))

    # Protected items must be cut too, so the objectives are taken in turn (lexicographically). The first
    # solve counts only their losses, with free credit and deliveries, and with a penalty for leaving one out
    # that outweighs all cuts. The second keeps their options fixed, and finds the best for the other items.
    penalty = problem.loss[options.protected].sum() + 1.0
    loss = np.where(respects_protection, 0.0, problem.loss + penalty * (options.quantity == 0))
    free = np.zeros(len(problem.charges.credit_cost))
    charges = replace(problem.charges, delivery_loss=free, credit_cost=free)
    first = replace(problem, loss=loss, charges=charges).solve(
        allowed, replace(budget, loan_cost=np.zeros(len(budget.loan_cost)))
    )
    chosen = np.zeros(len(options), dtype=np.bool_)
    chosen[first.choice] = True
    try:
        solution = problem.solve(allowed & (chosen | ~options.protected), budget)
    except Shortfall:
        solution = replace(problem.solve(chosen, budget), lower_bound=unprotected.lower_bound)
    return _BestOrder(solution, max(solution.objective - unprotected.objective, 0.0))


def _ration(problem: OrderProblem, budget: Budget) -> tuple[Bools, Bools]:
    """For a policy that rations: buy ideal quantities in order of priority, until one does not fit.

    Returns:
        The options that remain to the items that are bought, and the waiting options of the other items.
    """
    options, ideal = problem.options, problem.ideal
    supplier, cost = options.supplier[ideal], options.cost[ideal]
    cost_by_supplier = np.bincount(supplier + 1, cost, len(problem.charges.credit_limit) + 1)[1:]
    trade_credit = int(np.minimum(cost_by_supplier, problem.charges.credit_limit).sum())

    overrides = options.kind[ideal] == OptionKind.OVERRIDE
    priority = np.nan_to_num(options.priority[ideal], nan=-np.inf)
    order = np.lexsort((priority, ~options.protected[ideal], ~overrides))
    bought = overrides.copy()
    bought[order] |= cost[order].cumsum() <= budget.total + trade_credit
    waiting = options.quantity == 0
    return bought[problem.owner] & (problem.uncut | waiting), ~bought[problem.owner] & waiting


def _least_order(problem: OrderProblem) -> Ints:
    """The cheapest option that buys something, for every item whose ideal is to order. They cost K_min."""
    options = problem.options
    orders_today = options.quantity[problem.ideal] > 0
    buying = np.flatnonzero(
        (options.quantity > 0) & orders_today[problem.owner] & problem.partial_order_options
    )
    # An item's options are sorted by cost.
    cheapest: Ints = buying[np.diff(problem.owner[buying], prepend=-1) != 0]
    return cheapest


def _reasons(problem: OrderProblem, choice: Ints, unconstrained: Ints) -> Ints:
    """The first `Reason` that applies to each item. `unconstrained` is the choice with unlimited cash."""
    options, ideal = problem.options, problem.ideal
    nothing, supplier = options.quantity[choice] == 0, options.supplier[ideal]
    has_minimum = np.append(problem.charges.min_order_value > 0, False)
    postponed = ~problem.suppliers_of(choice) & (has_minimum | ~problem.suppliers_of(unconstrained))
    # Cash is the cause only where unlimited cash would buy more.
    lacks_cash = options.quantity[choice] < options.quantity[unconstrained]
    cases = {
        Reason.OVERRIDE: options.kind[choice] == OptionKind.OVERRIDE,
        Reason.NOT_NEEDED: nothing & (choice == ideal),
        Reason.IDEAL: choice == ideal,
        Reason.SUPPLIER_POSTPONED: nothing & (postponed[supplier] & (supplier >= 0) | ~lacks_cash),
        Reason.LEFT_OUT: nothing,
        Reason.CUT: lacks_cash & (options.quantity[choice] < options.quantity[ideal]),
        Reason.TOP_UP: options.kind[choice] == OptionKind.EXTRA,
    }
    return np.select(list(cases.values()), list(cases), Reason.OTHER_OFFER).astype(np.int64)
