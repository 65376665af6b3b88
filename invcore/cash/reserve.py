"""What any plan can leave in the account on each coming day, and so what today's order may take.

The plan that leaves most on a day buys only what is sold and paid for by then. It is taken to buy each unit
singly, so no real plan leaves more.
"""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Floats
from invcore.cash.account import Account, overdraft_rate, run_account
from invcore.cash.projection import Projection
from invcore.cash.sales_risk import doubtful_receipts
from invcore.inputs import Rules, Suppliers


@dataclass(frozen=True)
class CashGap:
    """The days on which no plan keeps the minimum."""

    first_day: int
    first_amount: float
    worst_day: int
    amount: float
    """What is missing on the worst day, which is the further credit that would close the gap."""
    interest: float
    """What that credit would cost."""
    is_expected: bool
    """If false, the minimum is kept as long as sales are as forecast, but not with the confidence asked."""


@dataclass(frozen=True)
class CashLimits:
    """The arrays are by day."""

    best_surplus: Floats
    """The most that can be at hand beyond the minimum, if sales are as forecast."""
    doubtful: Floats
    """The part of it that cannot be counted on."""
    trade_credit: Floats
    """The part of it that is owed to suppliers for orders yet to be placed."""
    returning: Floats
    """The cost of today's goods that are sold and paid for by the day. The surplus has allowed for it."""

    @property
    def spendable(self) -> Floats:
        """The most of today's order that may fall due by each day."""
        return np.maximum(self.best_surplus - self.doubtful - self.trade_credit, 0) + self.returning

    def gap(self, account: Account, rules: Rules) -> CashGap | None:
        for is_expected, surplus in ((True, self.best_surplus), (False, self.best_surplus - self.doubtful)):
            if len(short := np.flatnonzero(surplus < -0.5 / rules.minor_units)):
                first, worst = int(short[0]), int(surplus.argmin())
                interest = -surplus[short].sum() * overdraft_rate(account)
                return CashGap(first, -surplus[first], worst, -surplus[worst], interest, is_expected)
        return None


def find_limits(
    projection: Projection, account: Account, suppliers: Suppliers, rules: Rules, first_order: int = 0
) -> CashLimits:
    """For orders from that day on."""
    free, delay = np.zeros(projection.days + 1), account.collection_days
    nothing = projection.run(free, delay, last_order=-1)
    today = projection.run(free, delay, first_order, last_order=0)
    usual = projection.run(free, delay, first_order)
    idle, buying = (
        run_account(account, suppliers, rules, each.sales, each.purchases, is_short=True)
        for each in (nothing, usual)
    )

    def collected(daily: Floats) -> Floats:
        return np.maximum(account.collected(daily.cumsum()), 0)

    bought = float(usual.purchases.sum())
    with_ordering = bought / max(bought - usual.ordering.sum(), 1e-9)
    cost = collected(usual.cost_of_sales - nothing.cost_of_sales) * with_ordering
    gain = np.maximum(collected(usual.sales - nothing.sales) - cost, 0)
    trade_credit = np.clip(buying.debt - idle.debt, 0, cost)
    doubtful = doubtful_receipts(account, projection.demand_value)
    share = np.minimum(doubtful / np.maximum(collected(projection.demand_value), 1e-9), 1)
    return CashLimits(
        best_surplus=idle.at_hand - account.min_balance + gain + trade_credit,
        doubtful=share * (collected(nothing.sales) + gain),
        trade_credit=trade_credit,
        returning=collected(today.cost_of_sales - nothing.cost_of_sales),
    )
