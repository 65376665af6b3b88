"""Today's order, when it is paid from an account that must keep its minimum over the coming weeks.

Two things hold the order back. The prices of cash make each option pay for the days on which it ties up
money, so the stock is run down in time and where that loses least. The reserve is a hard limit: it leaves
enough to meet every coming payment even if sales disappoint.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from invcore.arrays import Floats, Ints
from invcore.cash.account import HORIZON_DAYS, Account, paid_after
from invcore.cash.prices import find_prices
from invcore.cash.projection import project
from invcore.cash.reserve import CashLimits, find_limits
from invcore.forecasting import Forecast
from invcore.inputs import Items, Rules, Suppliers
from invcore.planning import Decision, Options, Plan, build_options, choose
from invcore.policies import Policy

_POINTS = 4
"""An option's charge is the mean of that of so many units, evenly spread through its lot."""
_CHARGED_SHARE = 0.6
"""The share of the prices that is charged. It is fitted, and below 1 since a cut that is put off may prove
needless."""
_MONTH = 28


@dataclass(frozen=True)
class SpendingPlan:
    """What the coming weeks allow today's order."""

    account: Account
    limits: CashLimits
    prices: Floats
    spare: float
    """What could be spent beyond the projected order, without a later order being cut."""
    daily_demand: Floats
    """By item."""

    @classmethod
    def of(
        cls,
        items: Items,
        suppliers: Suppliers,
        forecast: Forecast,
        account: Account,
        rules: Rules,
        policy: Policy,
    ) -> Self:
        projection = project(items, suppliers, forecast, rules, policy, HORIZON_DAYS)
        prices: Floats = np.zeros(HORIZON_DAYS + 1)
        spare = np.inf
        if policy.looks_ahead:
            plan = find_prices(projection, account, suppliers, rules)
            prices, spare = plan.prices, max(float(plan.surplus.min()), 0.0)
        limits = find_limits(projection, account, suppliers, rules)
        return cls(account, limits, prices, spare, forecast.mean[:, :_MONTH].mean(axis=1, dtype=np.float64))

    def choose(
        self, options: Options, suppliers: Suppliers, rules: Rules, destination: Ints | None = None
    ) -> tuple[Decision, float]:
        """The order, and the part of the balance that may be spent today."""
        minor, spendable = rules.minor_units, self.limits.spendable
        charges = cash_charges(self, options, suppliers)
        budget = self.account.budget(float(spendable.min()), rules)
        decision = choose(options, suppliers, budget, rules, destination, charges)

        # Trade credit only puts a payment off, so it counts against the days from its due date on.
        on_credit, due_day = decision.trade_credit / minor, np.minimum(suppliers.payment_days, len(spendable))
        at_once = (decision.spend - decision.trade_credit.sum()) / minor
        due = at_once + np.bincount(due_day, on_credit, len(spendable) + 1)[:-1].cumsum()
        if on_credit.any() and (excess := due > spendable + 0.5 / minor).any():
            share = float((spendable[excess] / due[excess]).min())
            limit = on_credit * np.where(due_day < len(spendable), share, 1)
            budget = self.account.budget(at_once * share, rules)
            suppliers = replace(suppliers, credit_limit=limit)
            decision = choose(options, suppliers, budget, rules, destination, charges)

        own = int(decision.spend - decision.trade_credit.sum() - decision.loans.sum())
        if decision.spend < decision.k_max:
            price = float(self.prices[: max(self.account.credit_days, 1)].mean())
            return replace(decision, cash_price=decision.cash_price + price), min(own, budget.capital) / minor
        return decision, float(np.floor(min(own + self.spare * minor, budget.capital))) / minor


def plan_from_account(
    items: Items, suppliers: Suppliers, forecast: Forecast, account: Account, rules: Rules, policy: Policy
) -> Plan:
    """`invcore.planning.plan_day`, with an account in place of a budget."""
    positions, options = build_options(items, suppliers, forecast, rules, policy)
    spending = SpendingPlan.of(items, suppliers, forecast, account, rules, policy)
    decision, _ = spending.choose(options, suppliers, rules, items.destination[options.item])
    return Plan(positions, options, decision)


def cash_charges(spending: SpendingPlan, options: Options, suppliers: Suppliers) -> Floats:
    """What each option loses per day by tying up money, from the day on which it is paid for.

    Buying a unit today and not with the next lot ties up its cost for its days of cover. Buying it at all
    ties that up until its sale is collected. It pays the mean price of whichever span is dearer.
    """
    charges = np.zeros(len(options))
    if not spending.prices.any():
        return charges
    cumulative = np.append(0.0, spending.prices.cumsum())
    paid_on = paid_after(suppliers)[options.supplier]
    cover = options.quantity / np.maximum(spending.daily_demand[options.item], 1e-9)
    wait = options.due_day + spending.account.collection_days

    def prices_until(day: Floats) -> Floats:
        days = np.arange(len(cumulative))
        total: Floats = np.interp(day, days, cumulative) - np.interp(paid_on, days, cumulative)
        return total

    for point in range(_POINTS):
        lasts: Floats = np.maximum(cover * (point + 0.5) / _POINTS, 1)
        collected = lasts + wait
        charges += (
            np.maximum(prices_until(paid_on + lasts) / lasts, prices_until(collected) / collected) / _POINTS
        )
    return _CHARGED_SHARE * charges * options.quantity * options.unit_cost
