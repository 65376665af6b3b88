"""Today's order, when each day has its own cash, and what is not spent lapses.

The coming days' orders are projected and set against their allowances, like arrivals and service in a queue.
What a day cannot pay for waits as a backlog. Cash that would lapse buys ahead for the days that will have
one, and credit is shared between today and those days by what each lacks.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.cash.account import HORIZON_DAYS, LOAN, Account, by_day, run_account
from invcore.cash.projection import project
from invcore.forecasting import Forecast
from invcore.inputs import Items, Rules, Suppliers
from invcore.planning import Decision, OptionKind, Options, build_options, choose
from invcore.planning.order_calendar import order_days
from invcore.policies import Policy

AHEAD_DAYS = 7
"""Goods are bought no further ahead than this."""


@dataclass(frozen=True)
class Allowance:
    account: Account
    """Its balance is today's cash, and its income that of the coming days."""
    needs: Floats
    """By day: the cash that the policy's order would take, if every earlier one had been paid for."""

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
        days = min(max(account.credit_days, 2 * AHEAD_DAYS), HORIZON_DAYS)
        flows = project(items, suppliers, forecast, rules, policy, days).run(np.zeros(days + 1), 0)
        course = run_account(account, suppliers, rules, flows.sales, flows.purchases, is_short=True)
        return cls(account, flows.purchases.sum(axis=0) - course.on_credit)

    @property
    def _excess(self) -> Floats:
        """Each coming day's need beyond its allowance."""
        excess = self.needs - self.account.receipts(self.needs)
        return by_day(excess, len(excess) - 1)

    def choose(
        self, options: Options, suppliers: Suppliers, rules: Rules, destination: Ints | None = None
    ) -> tuple[Decision, float]:
        """The order, and today's cash."""
        account, minor = self.account, rules.minor_units
        by_supplier = (
            np.bincount(options.supplier + 1, options.cost * options.ideal, len(suppliers) + 1) / minor
        )
        on_credit = (np.minimum(by_supplier[1:], suppliers.credit_limit) * suppliers.gives_credit).sum()
        lacking, most = float(by_supplier.sum() - on_credit - account.balance), np.inf
        if lacking > 0 and (share := self._credit_for_today(lacking)) < min(
            lacking, account.loan_limit.sum()
        ):
            most = account.balance + share
        decision = choose(options, suppliers, account.budget(most, rules), rules, destination)
        # Credit is kept by making lines smaller. What may not be cut can take it all.
        uncut = decision.k_min + options.cost[options.ideal & options.protected].sum()
        least = np.inf if decision.override_shortfall else uncut / minor - on_credit
        if least > most:
            decision = choose(options, suppliers, account.budget(least, rules), rules, destination)
        return decision, account.balance

    def _credit_for_today(self, lacking: float) -> float:
        """Today's share of the credit, beside the days on which a loan taken today would still be owed.

        A later day counts for less, since less of that loan's term is left by then.
        """
        account, debts, excess = self.account, self.account.debts, self._excess
        days = min(max(account.credit_days, 1), len(excess))
        weight, backlog, later = 1 - np.arange(days) / days, 0.0, 0.0
        for day in range(1, days):
            before = backlog
            backlog = max(backlog + excess[day], -self.needs[day + 1 : day + 1 + AHEAD_DAYS].sum())
            later += weight[day] * (max(backlog, 0) - max(before, 0))
        loans = debts.take((debts.creditor == LOAN) & (debts.due_day < days))
        credit = account.loan_limit.sum() + loans.principal @ weight[loans.due_day]
        return float(credit * (lacking / (lacking + max(later, 0))))

    def worth_buying_ahead(self) -> tuple[float, int]:
        """By how much the coming week's cash will fall short at worst, and on which day."""
        short = self._excess[: AHEAD_DAYS + 1].cumsum()
        return float(short.max()), int(short.argmax())


def usable_days(items: Items, suppliers: Suppliers, rules: Rules, days: int) -> Bools:
    """The days on which any of the items can be ordered. The allowance of the others buys nothing."""
    return np.asarray(order_days(suppliers, rules, days)[np.unique(items.offers.supplier)].any(axis=0))


def lines_ahead(
    items: Items, suppliers: Suppliers, forecast: Forecast, rules: Rules, ordered_from: Ints, money: int
) -> Options:
    """Options for the items to be bought ahead, out of that many minor units. None of `items` is due today.

    They are whole usual lots, those needed soonest first, so that no further order line is ever paid for. A
    supplier with a delivery cost or a minimum takes part only if it is `ordered_from` anyway. Each item gets
    its lot as its ideal option, and waiting as a last resort.
    """
    positions, options = build_options(items, suppliers, forecast, rules, all_early=True)
    item, days_early = options.item, positions.due_in_days[options.item]
    is_lot = (options.kind == OptionKind.EXTRA) & (np.diff(item, append=-1) != 0)
    is_lot &= ~np.append(suppliers.joint_replenishment, False)[options.supplier] | np.isin(
        options.supplier, ordered_from
    )
    keeps = items.shelf_life_days[item] >= 2 * (days_early + options.cover_days)
    gets_cheaper = items.cost_changes.in_force(item, days_early, options.unit_cost) < options.unit_cost
    rows = np.flatnonzero(is_lot & keeps & ~gets_cheaper)
    chosen = []
    for row in rows[np.lexsort((options.loss[rows] / np.maximum(options.cost[rows], 1), days_early[rows]))]:
        if options.cost[row] <= money:
            chosen.append(row)
            money -= int(options.cost[row])
    lots = options.take(np.array(sorted(chosen), dtype=np.int64))
    waiting = options.take((options.quantity == 0) & np.isin(item, lots.item))
    ones = np.ones(len(lots), dtype=np.int64)
    both = Options.concatenate(
        [
            replace(waiting, ideal=ones == 0, kind=ones * OptionKind.LAST_RESORT, loss=lots.loss + 1e-6),
            replace(lots, ideal=ones == 1, kind=ones * OptionKind.ORDINARY),
        ]
    )
    both = replace(both, protected=np.zeros(len(both), dtype=np.bool_))
    return both.take(both.item.argsort(kind="stable"))
