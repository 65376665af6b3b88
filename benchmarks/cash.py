"""Replays a site with a bank account that cannot meet its monthly payment, beside the set-aside rule.

python -m benchmarks.cash SITE --from 2020-11-01 --to 2021-10-31
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.site_sales import scratch_copy
from invcore.cash.account import HORIZON_DAYS, Account
from invcore.cash.decision import plan_from_account
from invcore.cash.outlook import Outlook, look_ahead
from invcore.cash.projection import project
from invcore.forecasting import Forecast
from invcore.inputs import DEFAULT_POLICY, DatedValues, Items, Rules, Suppliers
from invcore.money import Budget
from invcore.planning import Plan, plan_day
from invcore.policies import Policy
from invcore.replay import BankAccount, Payments, Scenario, Score, replay
from invcore.replay.bank import CashBook
from pipelines.replay import ReplayConfig, load_scenario

Planner = Callable[[Items, Suppliers, Forecast, Account, Rules, Policy], Plan]
SHARE_OF_MARGIN = 0.45
"""Running costs take this share of the mean margin, and the monthly payment takes as much again."""
PAYMENT_DAY = 25
SAVING_DAYS = (3, 5, 7, 10, 14)
AHEAD_DAYS = 28


def squeezed(scenario: Scenario) -> tuple[Scenario, BankAccount]:
    """An account with daily running costs and a monthly payment, which opens with half of that payment."""
    items, days = scenario.terms[0].items, np.arange(scenario.demand.shape[1] + 120)
    unit_cost = items.offers.unit_cost[np.searchsorted(items.offers.item, np.arange(len(items)))]
    daily = SHARE_OF_MARGIN * float(((items.price - unit_cost) @ scenario.demand).mean())
    monthly = np.array([(scenario.rules.today + timedelta(int(day))).day == PAYMENT_DAY for day in days])
    amounts = np.round(daily + monthly * daily * 365 / 12, 2)
    payments = Payments(days, amounts, np.zeros_like(days))
    return replace(scenario, payments=payments), BankAccount(round(daily * 365 / 24, 2))


def setting_aside(days: int) -> Planner:
    """The same policy, which saves for each payment evenly over that many days before it."""

    def planner(
        items: Items, suppliers: Suppliers, forecast: Forecast, account: Account, rules: Rules, policy: Policy
    ) -> Plan:
        saved = account.payments[1 : days + 1] @ (1 - np.arange(days) / days)
        budget = Budget.from_amounts(
            account.balance - account.min_balance - saved, minor_units=rules.minor_units
        )
        return plan_day(items, suppliers, forecast, budget, rules, policy)

    return planner


class Outlooks:
    """Plans as the daily run does, and keeps the outlook of every third day."""

    def __init__(self, first_day: date) -> None:
        self._first_day = first_day
        self._made: dict[int, Outlook] = {}

    def __call__(
        self,
        items: Items,
        suppliers: Suppliers,
        forecast: Forecast,
        account: Account,
        rules: Rules,
        policy: Policy,
    ) -> Plan:
        plan, day = (
            plan_from_account(items, suppliers, forecast, account, rules, policy),
            (rules.today - self._first_day).days,
        )
        if day % 3 == 0:
            lines = plan.lines
            items = replace(
                items, arrivals=items.arrivals.merged(DatedValues(lines.item, lines.due_day, lines.quantity))
            )
            account = replace(account, balance=account.balance - plan.decision.spend / rules.minor_units)
            projection = project(items, suppliers, forecast, rules, policy, HORIZON_DAYS)
            self._made[day] = look_ahead(projection, account, suppliers, rules)
        return plan

    def accuracy(self, book: CashBook, minor_units: int) -> str:
        purchases, balance = book.purchases / minor_units, book.balance / minor_units
        made = {day: each for day, each in self._made.items() if day + AHEAD_DAYS < len(balance)}
        errors = [
            each.purchases[:, 1 : AHEAD_DAYS + 1].sum() / purchases[day + 1 : day + AHEAD_DAYS + 1].sum() - 1
            for day, each in made.items()
        ]
        above = [
            balance[day + AHEAD_DAYS] >= each.balance_low[AHEAD_DAYS] - 0.005 for day, each in made.items()
        ]
        return (
            f"{len(made)} outlooks: purchases off by {np.median(np.abs(errors)):.1%} in the median "
            f"(bias {np.median(errors):+.1%}), balance above its 5% quantile {np.mean(above):.1%}"
        )


def judged(name: str, scenario: Scenario, score: Score) -> tuple[bool, float]:
    """Prints the replay's figures. Returns whether it fails too many monthly payments, and its cost."""
    assert score.cash_book
    below, cost = score.cash_book.below_minimum, score.summary()["cost_share"] or 0.0
    monthly = below[[(scenario.rules.today + timedelta(day)).day == PAYMENT_DAY for day in range(len(below))]]
    print(
        f"{name}: cost {cost:.2%}, minimum kept on {(~monthly).sum()} of {len(monthly)} monthly payment days "
        f"and {(~below).sum()} of {len(below)} days",
        flush=True,
    )
    return bool(monthly.mean() > 0.05), cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("--from", dest="first", type=date.fromisoformat, required=True)
    parser.add_argument("--to", dest="last", type=date.fromisoformat, required=True)
    parser.add_argument("--saving-days", type=int, nargs="*", default=SAVING_DAYS, metavar="N")
    parser.add_argument("--rule-only", action="store_true", help="leave out Restock's own replay")
    parser.add_argument("--ample", action="store_true", help="open with so much that no order is cut")
    parser.add_argument("--confidence", type=float, default=BankAccount.confidence, help="as cash_confidence")
    args = parser.parse_args()

    with scratch_copy(args.site) as site:
        scenario, account = squeezed(load_scenario(site, ReplayConfig(args.first, args.last), warn=print))
    opening_balance = account.opening_balance * (100 if args.ample else 1)
    account = replace(account, opening_balance=opening_balance, confidence=args.confidence)
    rules = [
        judged(
            f"set aside over {days} days",
            scenario,
            replay(scenario, DEFAULT_POLICY, account, planner=setting_aside(days)),
        )
        for days in args.saving_days
    ]
    if not args.rule_only:
        outlooks = Outlooks(args.first)
        score = replay(scenario, DEFAULT_POLICY, account, planner=outlooks)
        _, cost = judged("Restock", scenario, score)
        assert score.cash_book
        print(outlooks.accuracy(score.cash_book, scenario.rules.minor_units))
        if rules:
            print(f"ratio to the cheapest rule that keeps the minimum: {cost / min(rules)[1]:.3f}")


if __name__ == "__main__":
    main()
