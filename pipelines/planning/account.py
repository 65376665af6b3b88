"""The day's stored items, forecast and money, as `invcore.cash` takes them."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from invcore.arrays import Floats
from invcore.cash.account import LOAN, Account, Debts, interest_on
from invcore.cash.allowance import usable_days
from invcore.cash.projection import extended
from invcore.cash.reserve import CashGap
from invcore.cash.sales_risk import HISTORY_DAYS
from invcore.forecasting import Forecast
from invcore.inputs import Items, Rules, Suppliers
from pipelines.money import format_money
from pipelines.planning.conversion import rules_of, stored_inputs, supplier_index
from pipelines.planning.day import Day
from pipelines.planning.forecasts import stored_forecast
from pipelines.planning.funds import DayCash
from pipelines.planning.snapshot import coming_payments
from pipelines.planning.successors import all_codes
from pipelines.settings.values import daily_rate

_RECENT_DAYS = 7


@dataclass(frozen=True)
class DayInputs:
    day: Day
    rows: pl.DataFrame
    """The day's `items`."""
    items: Items
    suppliers: Suppliers
    supplier_names: pl.Series
    forecast: Forecast
    rules: Rules
    known_takings: Floats | None = None
    """`takings`, if an earlier plan of the day has read them."""

    @classmethod
    def read(cls, day: Day, known_takings: Floats | None = None) -> Self:
        rows, items, suppliers = stored_inputs(day)
        rules = replace(rules_of(day), policy=day.read("plan_rules")["policy"].item())
        names = day.read("supplier_terms", "supplier")["supplier"]
        return cls(day, rows, items, suppliers, names, _forecast(day), rules, known_takings)

    @cached_property
    def cash(self) -> DayCash:
        return DayCash.read(self.day)

    def account(self, days: int) -> Account:
        """What pays for the orders of today and so many more days."""
        cash, site = self.cash, self.day.settings.site
        if cash.is_bank_balance:
            return self.bank_account(days)
        account = self._account(cash.available if cash.balance is None else cash.balance)
        if cash.balance is None:
            usable = usable_days(self.items, self.suppliers, self.rules, days)
            return replace(account, income=np.where(usable, self._coming_allowance(), 0.0), repays=False)
        is_open = [site.is_open(self.day.date + timedelta(offset)) for offset in range(days + 1)]
        income = np.where(is_open, self.day.settings.money.daily_budget or 0.0, 0.0)
        return replace(account, income=income, past_sales=self.takings)

    def bank_account(self, days: int) -> Account:
        """Where the day has no bank balance, it starts from 0."""
        money = self.day.settings.money
        return replace(
            self._account(self.cash.balance or 0.0),
            payments=payments_by_day(coming_payments(self.day), self.day.date, days),
            min_balance=money.min_balance,
            collection_days=money.collection_days,
            past_sales=self.takings,
        )

    def debts(self, rows: pl.DataFrame) -> Debts:
        """From rows like those of the table `debts`."""
        known = supplier_index(pl.col("source"), self.supplier_names)
        creditor = pl.when(kind="loan").then(LOAN).otherwise(known.replace(-1, len(self.supplier_names)))
        due_day = (pl.col("due_on") - pl.lit(self.day.date)).dt.total_days()
        columns = rows.select(creditor, due_day, "amount", "interest")
        return Debts(*(column.to_numpy(writable=True) for column in columns))

    def _account(self, balance: float) -> Account:
        lenders, money = self.day.read("funds", "source").filter(kind="loan"), self.day.settings.money
        return Account(
            balance,
            debts=self.debts(self.day.read("debts", "due_on", "kind", "source", "order_date")),
            loan_limit=lenders["available"].to_numpy(),
            loan_rate=np.array([daily_rate(rate) for rate in lenders["rate"]]),
            credit_days=money.credit_days,
            confidence=money.cash_confidence,
        )

    def _coming_allowance(self) -> float:
        """The daily budget, or else the last week's mean capital. A fall is taken to last, and a rise not."""
        if (budget := self.day.settings.money.daily_budget) is not None:
            return budget
        query = "SELECT avg(if(capital < 0, 0, capital)) FROM cash WHERE date BETWEEN $first AND $day"
        ((recent,),) = self.day.rows(query, first=self.day.date - timedelta(_RECENT_DAYS - 1))
        return float(min(self.cash.available, np.inf if recent is None else round(recent, 6)))

    @cached_property
    def takings(self) -> Floats:
        """What each of the past days has sold, at today's prices."""
        if self.known_takings is not None:
            return self.known_takings
        return takings_of(self.day, all_codes(self.rows, "price"))

    def with_takings(self) -> Self:
        """A copy whose takings are read, so that it can outlast the connection that it was read on."""
        return replace(self, known_takings=self.takings)

    def takings_after(self, day: Day, rows: pl.DataFrame) -> Floats:
        """`takings` if those were the items. Only the codes whose price they change are read."""
        key = ["sku", "location", "price"]
        old, new = (all_codes(each, "price").select(key) for each in (self.rows, rows))
        gone = old.join(new, on=key, how="anti").with_columns(-pl.col("price"))
        changes = pl.concat([gone, new.join(old, on=key, how="anti")])
        return (self.takings + takings_of(day, changes)).round(6) if changes.height else self.takings


def takings_of(day: Day, codes: pl.DataFrame) -> Floats:
    days = max(HISTORY_DAYS, day.settings.money.collection_days)
    sold = day.frame("history/takings", wanted=codes, first=day.date - timedelta(days - 1))
    return np.bincount(sold["day"].to_numpy(), sold["amount"].to_numpy(), days).astype(np.float64)


def _forecast(day: Day) -> Forecast:
    """Every item's, brought to the length of the longest."""
    rows = day.frame("SELECT daily, spread FROM demand_forecast WHERE date = $day ORDER BY item")
    forecast, lengths = stored_forecast(rows), rows["daily"].list.len().to_numpy()
    mean = forecast.mean
    for length in np.unique(lengths)[:-1]:
        mean[lengths == length] = extended(mean[lengths == length, :length], mean.shape[1])
    return forecast


def payments_by_day(payments: pl.DataFrame, today: date, days: int) -> Floats:
    ahead = (payments["date"] - today).dt.total_days().to_numpy().clip(0, days + 1)
    return np.bincount(ahead, payments["amount"].to_numpy(), days + 2)[:-1].astype(np.float64)


def with_interest(borrowing: pl.DataFrame, day: Day) -> pl.DataFrame:
    """The day's rows of `borrowing`, with the columns of `debts`."""
    days = (borrowing["due_on"] - day.date).dt.total_days().to_numpy()
    rates = np.array([daily_rate(rate) for rate in borrowing["rate"]])
    interest = pl.Series(interest_on(borrowing["amount"].to_numpy(), rates, days), dtype=pl.Float64)
    return borrowing.select(
        "kind", "source", pl.lit(day.date).alias("order_date"), "amount",
        interest.round(day.settings.site.minor_digits).alias("interest"), "due_on",
    )  # fmt: skip


def debts_after_order(day: Day) -> pl.DataFrame:
    """The rows of `debts`, and those that the day's order adds."""
    return pl.concat([day.read("debts"), with_interest(day.read("borrowing"), day)])


def gap_sentence(gap: CashGap, account: Account, day: Day) -> str:
    def money(amount: float) -> str:
        return format_money(amount, day.settings.site.currency)

    first, worst = (day.date + timedelta(each) for each in (gap.first_day, gap.worst_day))
    goal = f"keep the minimum balance of {money(account.min_balance)}"
    goal = goal if account.income is None else "repay the debts out of the budget"
    if gap.is_expected:
        opening = f"No plan can {goal}. On {first} it falls short by {money(gap.first_amount)}"
    else:
        opening = (
            f"No plan can {goal} with {account.confidence * 100:g}% confidence. "
            f"If sales are poor, on {first} it falls short by {money(gap.first_amount)}"
        )
    return (
        f"{opening}{f', and at worst by {money(gap.amount)} on {worst}' if worst != first else ''}, "
        "even if nothing is bought that is not sold and paid for by then. "
        f"Further credit of {money(gap.amount)} would close the gap, "
        f"for about {money(gap.interest)} of interest."
    )
