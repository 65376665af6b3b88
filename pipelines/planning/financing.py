"""How the coming days' money bears on the day's order: by an account, by an allowance, or not at all."""

import math
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Self

import numpy as np
import polars as pl

from invcore.arrays import Floats, Ints
from invcore.cash.account import HORIZON_DAYS
from invcore.cash.allowance import AHEAD_DAYS, Allowance, lines_ahead
from invcore.cash.decision import SpendingPlan
from invcore.inputs import Rules, Suppliers
from invcore.money import LARGEST_LINE
from invcore.planning import Decision, Options, choose
from invcore.policies import policy_named
from pipelines.money import format_money
from pipelines.planning import notices
from pipelines.planning.account import DayInputs, gap_sentence
from pipelines.planning.conversion import budget_of, option_rows, supplier_index, supplier_names
from pipelines.planning.day import Day
from pipelines.planning.funds import DayCash
from pipelines.planning.snapshot import coming_payments

AHEAD = "ahead"
"""The reason of a line that is bought ahead, with cash that would lapse."""


@dataclass(frozen=True)
class Financing:
    day: Day
    inputs: DayInputs | None = None
    plan: SpendingPlan | Allowance | None = None

    @classmethod
    def of(cls, day: Day, known_takings: Floats | None = None) -> Self:
        cash = DayCash.read(day)
        policy = policy_named(day.read("plan_rules")["policy"].item())
        if cash.balance is None and not (policy.looks_ahead and math.isfinite(cash.available)):
            return cls(day)
        now = DayInputs.read(day, known_takings)
        kind = Allowance if cash.balance is None else SpendingPlan
        account = now.account(HORIZON_DAYS)
        return cls(day, now, kind.of(now.items, now.suppliers, now.forecast, account, now.rules, policy))

    def choose(
        self, options: Options, suppliers: Suppliers, rules: Rules, destination: Ints
    ) -> tuple[Decision, float]:
        """The order, and the cash that may be spent on it."""
        if self.plan:
            return self.plan.choose(options, suppliers, rules, destination)
        funds = self.day.read("funds", "source")
        decision = choose(options, suppliers, budget_of(funds, rules), rules, destination)
        return decision, funds.filter(kind="cash")["available"].item()

    def with_lines_ahead(self, options: pl.DataFrame, bought: pl.DataFrame, unspent: float) -> pl.DataFrame:
        """`options`, with any that buy ahead in place of their items' own. `bought` is the order so far."""
        now, day = self.inputs, self.day
        if not (now and isinstance(self.plan, Allowance)):
            return options
        short, last_day = self.plan.worth_buying_ahead()
        money = int(min(short, unspent) * day.minor_units)
        covered = day.frame(
            "SELECT item, due_in_days FROM positions WHERE date = $day AND status = 'covered'"
        )
        soon = (
            covered.filter(pl.col("due_in_days").is_between(0, last_day))
            .join(bought, on="item", how="anti")["item"]
            .sort()
            .to_numpy()
        )
        return self._with_lots(options, soon, bought, money)

    def with_these_ahead(self, options: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
        """The same for the items of those lines, whatever cash is left."""
        if not (self.inputs and lines.height):
            return options
        covered = self.day.frame(
            "SELECT item, sku, location FROM positions WHERE date = $day AND status = 'covered'"
        )
        items = covered.join(lines, on=["sku", "location"], how="semi")["item"].sort().to_numpy()
        return self._with_lots(options, items, lines, LARGEST_LINE * len(items))

    def _with_lots(self, options: pl.DataFrame, soon: Ints, bought: pl.DataFrame, money: int) -> pl.DataFrame:
        if not (now := self.inputs) or money <= 0 or not len(soon):
            return options
        ordered_from = bought.select(supplier_index(pl.col("supplier"), now.supplier_names)).to_series()
        lots = lines_ahead(
            now.items.take(soon),
            now.suppliers,
            now.forecast.take(soon),
            now.rules,
            ordered_from.to_numpy(),
            money,
        )
        if not len(lots):
            return options
        added = option_rows(replace(lots, item=soon[lots.item]))
        # Their numbers follow the stored options', so that none is taken for one of those.
        added = added.with_columns(
            supplier_names(pl.col("supplier"), now.supplier_names),
            *now.rows.select("sku", "location")[added["item"]],
            option=np.arange(len(added)) + len(options),
            is_ahead=True,
            frozen_as=None,
        )
        kept = options.join(added.select(pl.col("item").cast(pl.Int32)), on="item", how="anti")
        return pl.concat([kept, added.select(options.columns).cast(options.schema)]).sort("item", "option")

    def notices(self, lacking: float) -> pl.DataFrame:
        """`lacking` is what the order was cut by."""
        plan, sentences = self.plan, []
        if isinstance(plan, SpendingPlan) and self.inputs:
            if gap := plan.limits.gap(plan.account, self.inputs.rules):
                return notices.about_day(notices.CASH_GAP, [gap_sentence(gap, plan.account, self.day)])
            sentences = self._saving_for(plan, lacking)
        elif isinstance(plan, Allowance):
            sentences = self._lapsing(plan, lacking)
        return notices.about_day("money", sentences if lacking > 0 else [])

    def _saving_for(self, plan: SpendingPlan, lacking: float) -> list[str]:
        """Names the largest payment up to the day on which cash is shortest."""
        tightest = plan.prices.argmax() if plan.prices.any() else plan.limits.spendable.argmin()
        payments = coming_payments(self.day).filter(
            pl.col("date") <= self.day.date + timedelta(int(tightest)), pl.col("amount") > 0
        )
        if plan.account.income is not None or payments.is_empty():
            return []
        on, name, amount, _ = payments.row(int(payments["amount"].to_numpy().argmax()))
        return [
            f"The order is cut by {self._money(lacking)} to save for coming payments. "
            f"The largest is {self._money(amount)} on {on}{f': {name}' if name else ''}."
        ]

    def _lapsing(self, plan: Allowance, lacking: float) -> list[str]:
        day, budget = self.day, plan.account.balance
        is_open = [day.settings.site.is_open(day.date + timedelta(n)) for n in range(1, AHEAD_DAYS)]
        idle_days = int((np.array(is_open) & (plan.account.receipts(plan.needs)[1:AHEAD_DAYS] == 0)).sum())
        if budget != day.settings.money.daily_budget or not budget * idle_days:
            return []
        return [
            f"The order lacks {self._money(lacking)}, while {self._money(budget * idle_days)} of this week's "
            "daily budget lapses on days when no supplier takes orders. "
            "Set money.carry_over = true to let it accumulate."
        ]

    def _money(self, amount: float) -> str:
        return format_money(amount, self.day.settings.site.currency)
