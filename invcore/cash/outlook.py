"""The coming weeks after today's order: what is bought, paid and received, and where the balance goes."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from invcore.arrays import Floats
from invcore.cash.account import Account, Balances, by_day, run_account
from invcore.cash.prices import find_prices
from invcore.cash.projection import Flows, Projection
from invcore.cash.reserve import CashGap, CashLimits, find_limits
from invcore.cash.sales_risk import sales_deviation
from invcore.inputs import Rules, Suppliers

_STOCK_ELASTICITY = 0.5
"""How the money in stock follows a change in the level of sales, as it does in Wilson's formula."""
_PROJECTION_ERROR = 0.035
"""How far a month's projected orders are from the policy's own, as a share of them. It is fitted."""
_MONTH = 28


@dataclass(frozen=True)
class Outlook:
    """Money by day, from today. The first four are the day's flows, and the others stand at its end."""

    purchases: Floats
    """As in `Flows`."""
    payments: Floats
    receipts: Floats
    interest: Floats
    debt: Floats
    stock_value: Floats
    balance: Floats
    """It is below 0 only where the credit line is used up."""
    balance_low: Floats
    """The balance that is reached with the account's confidence."""
    profit: Floats
    """The day's margin, less ordering, storage, expiry and interest, that on own money in stock included."""
    prices: Floats
    gap: CashGap | None


def look_ahead(
    projection: Projection, account: Account, suppliers: Suppliers, rules: Rules, shown: Account | None = None
) -> Outlook:
    """The items and accounts are those after today's order.

    The orders keep within `account`. If that is only an allowance, `shown` is the account that is reported.
    """
    plan = find_prices(projection, account, suppliers, rules, first_order=1)
    limits, flows = find_limits(projection, account, suppliers, rules, first_order=1), plan.flows
    purchases = flows.purchases
    if np.isfinite(plan.surplus).all():
        # The reserve puts off what the prices have not, as far as any plan could.
        can_save = limits.best_surplus - (plan.course.at_hand - account.min_balance)
        purchases = _put_off(purchases, np.maximum(np.minimum(-plan.surplus, can_save), 0))
    reported = shown or account
    course = run_account(reported, suppliers, rules, flows.sales, purchases, is_short=plan.is_short)
    low = course.cash - NormalDist().inv_cdf(account.confidence) * _deviation(projection, reported, flows)
    if shown is None:
        low = np.maximum(low, np.minimum(_defended(account, limits, course), course.cash))

    drawn = np.clip(-course.cash, 0, course.unused_credit)
    not_bought = (flows.purchases - purchases).sum(axis=0).cumsum()
    stock_value = np.maximum(projection.stock_value + flows.on_hand - flows.on_hand[0] - not_bought, 0)
    debt = course.debt + drawn
    costs = (
        flows.ordering + flows.storage + flows.expired + course.interest + rules.rate * (stock_value - debt)
    )
    return Outlook(
        purchases=purchases,
        payments=by_day(reported.payments, projection.days),
        receipts=course.receipts,
        interest=course.interest,
        debt=debt,
        stock_value=stock_value,
        balance=course.cash + drawn,
        balance_low=low + np.clip(-low, 0, course.unused_credit),
        profit=by_day(flows.sales - flows.cost_of_sales - costs, projection.days),
        prices=plan.prices,
        gap=None if shown else limits.gap(account, rules),
    )


def _put_off(purchases: Floats, saving: Floats) -> Floats:
    """The purchases, kept in their order but delayed so that their total by each day is `saving` less."""
    if not saving.any():
        return purchases
    by_supplier = np.pad(purchases, ((0, 0), (1, 0))).cumsum(axis=1)
    total = by_supplier.sum(axis=0)
    allowed = np.maximum(np.minimum.accumulate((total[1:] - saving)[::-1])[::-1], 0)
    after = np.clip(total.searchsorted(allowed), 1, len(total) - 1)
    share = (allowed - total[after - 1]) / np.maximum(total[after] - total[after - 1], 1e-12)
    reached = by_supplier[:, after - 1] + share * purchases[:, after - 1]
    delayed: Floats = np.maximum(np.diff(reached, axis=1, prepend=0), 0)
    return delayed


def _deviation(projection: Projection, account: Account, flows: Flows) -> Floats:
    """The standard deviation of the balance, if no order were cut for it.

    Goods that sell are replaced, so an error in the sales moves the balance by its margin once it is
    collected, and by its cost until then. A new level of sales also moves the stock that is kept.
    """
    sold = sales_deviation(account.past_sales, projection.demand_value)
    collected = account.collected(sold)
    cost_share = flows.cost_of_sales.sum() / max(flows.sales.sum(), 1e-9)
    level_error = sold / np.maximum(projection.demand_value.cumsum(), 1e-9)
    settled = np.minimum(np.arange(len(sold)) / _MONTH, 1)
    in_stock = _STOCK_ELASTICITY * flows.on_hand * np.minimum(level_error, 1) * settled
    variance = ((1 - cost_share) * collected) ** 2 + cost_share**2 * np.maximum(sold**2 - collected**2, 0)
    ordering = flows.lumps + (_PROJECTION_ERROR * _MONTH * flows.cost_of_sales.mean() * settled) ** 2
    deviation: Floats = np.sqrt(variance + in_stock**2 + ordering * (sold > 0))
    return deviation


def _defended(account: Account, limits: CashLimits, course: Balances) -> Floats:
    """The cash that the reserve keeps with the account's confidence, by cutting orders."""
    gap: Floats = np.maximum(limits.doubtful - limits.best_surplus, 0)
    return account.min_balance - course.unused_credit - gap
