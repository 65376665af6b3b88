"""The price of cash on each coming day, at which the policy's purchases keep the minimum balance.

The prices are the Lagrange multipliers of the minimum, found by projected subgradient ascent: a day's price
rises while its balance is too low, and falls toward 0 while it is not. They are per day and unit of money,
beyond the risk-free rate.
"""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Floats
from invcore.cash.account import Account, Balances, overdraft_rate, run_account
from invcore.cash.levels import USUAL_CARRY
from invcore.cash.projection import Flows, Projection
from invcore.inputs import Rules, Suppliers

_ITERATIONS = 20
_STEP = 6
"""The rise in log(1 + price / `USUAL_CARRY`) for a shortfall as large as the stock."""
_LARGEST_STEP = 0.5
_HIGHEST_PRICE = 1.0
_WEEK = 7


@dataclass(frozen=True)
class CashPlan:
    """The arrays are by day."""

    prices: Floats
    flows: Flows
    course: Balances
    surplus: Floats
    """What is at hand beyond the minimum and the margin for error."""
    is_short: bool
    """Whether own cash would not pay for the policy's orders."""


def find_prices(
    projection: Projection, account: Account, suppliers: Suppliers, rules: Rules, first_order: int = 0
) -> CashPlan:
    """The plan for orders from that day on."""
    own_receipts = account.collected(projection.demand_value)
    credit_premium = max(overdraft_rate(account) - rules.rate, 0.0) * account.loan_limit.any()

    def plan_at(prices: Floats, borrows: Floats, is_short: bool = True) -> CashPlan:
        flows = projection.run(prices + credit_premium * borrows, account.collection_days, first_order)
        course = run_account(account, suppliers, rules, flows.sales, flows.purchases, is_short=is_short)
        # The reserve will not count on a day's own receipts. Only that day's order, placed after them, does.
        margin = np.maximum(own_receipts - (flows.purchases.sum(axis=0) - course.on_credit), 0)
        return CashPlan(prices, flows, course, course.at_hand - account.min_balance - margin, is_short)

    level, borrows = np.zeros((2, projection.days + 1))
    plan = plan_at(level, borrows, is_short=False)
    if (plan.surplus >= 0).all() and (plan.course.cash >= 0).all():
        return plan
    stock = max(float(plan.flows.on_hand.mean() + _WEEK * plan.flows.cost_of_sales.mean()), 1e-9)
    for iteration in range(_ITERATIONS):
        step = np.clip(-_STEP * plan.surplus / stock, -_LARGEST_STEP, _LARGEST_STEP)
        level = np.clip(level + step, 0, np.log1p(_HIGHEST_PRICE / USUAL_CARRY))
        level[:first_order] = 0
        # A day on which the credit line is used bears its interest too. The mean keeps that from flickering.
        borrows += ((plan.course.cash < 0) - borrows) / (iteration + 1)
        plan = plan_at(USUAL_CARRY * np.expm1(level), borrows)
        if not (level.any() or credit_premium):
            break
    return plan


def yearly_rate(price: float, rules: Rules) -> float:
    """The yearly rate of a loan that costs that price of cash. It stops at 1,000,000%."""
    return float(np.expm1(min(365 * (np.log1p(price) + np.log1p(rules.rate)), np.log1p(1e4))))
