"""The step `funds`: the day's cash, what each lender will still lend, and what is owed."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import polars as pl

from pipelines.errors import InputError
from pipelines.money import format_money
from pipelines.planning import notices
from pipelines.planning.day import Day
from pipelines.planning.snapshot import cash_row, coming_payments, find_debts, require_fresh_input
from pipelines.settings.sections import BANK

_NOTICE_DAYS = 7
_FUNDS = {"kind": pl.String, "source": pl.String, "available": pl.Float64, "rate": pl.Float64}


@dataclass(frozen=True)
class DayCash:
    """The row of `funds` that is the day's own cash."""

    available: float
    balance: float | None
    """None for cash that lapses."""
    accrued: float | None
    """None unless it is a budget that carries over."""

    @classmethod
    def read(cls, day: Day) -> Self:
        return cls(*day.read("funds").filter(kind="cash").select("available", "balance", "accrued").row(0))

    @property
    def is_bank_balance(self) -> bool:
        return self.balance is not None and self.accrued is None


def make_funds(day: Day) -> pl.DataFrame:
    require_fresh_input(day, ["funds"])
    _require_same_currency(day)
    money, row, debts = day.settings.money, cash_row(day) or {}, find_debts(day, day.date)
    stated = next((each for each in (day.config.capital, row.get("capital")) if each is not None), None)
    balance = row.get("bank_balance") if stated is None else None
    accrued, warnings = None, []
    if balance is None and money.carry_over and math.isfinite(_or_inf(money.daily_budget) + (stated or 0)):
        carried, accrued = _carried_over(day)
        # Cash that is stated for the day takes the place of all that has gathered.
        accrued = accrued if stated is None else stated - carried
        balance = round(carried + accrued, day.settings.site.minor_digits)
    capital = _or_inf(next((each for each in (balance, stated) if each is not None), money.daily_budget))
    if stated is None and balance is None:
        if money.daily_budget is None:
            warnings.append("Cash is unlimited: there is no cash table and no money.daily_budget.")
        elif math.isfinite(capital):
            warnings += _falling_due(day)
    elif capital < 0 and balance is None:
        warnings.append(f"The day's capital is negative ({capital:,.2f}), and is read as 0.")
    has_bank = row.get("capital") is None and row.get("bank_balance") is not None
    if not has_bank and day.config.capital is None and coming_payments(day).height:
        warnings.append("The table payments does not affect the order, since the day has no bank_balance.")

    owed = dict(debts.filter(kind="loan").group_by("source").agg(pl.col("amount").sum()).iter_rows())
    if (headroom := row.get("credit_limit")) is None:
        headroom = money.credit_limit - owed.get(BANK, 0)
    sources = [("cash", "cash", capital, 0.0), ("loan", BANK, headroom, money.credit_rate)]
    sources += [("loan", each.name, each.limit - owed.get(each.name, 0), each.rate) for each in money.lenders]
    is_cash = pl.when(pl.col("kind") == "cash")
    funds = pl.DataFrame(sources, schema=_FUNDS, orient="row").with_columns(
        pl.col("available").clip(0).round(6),
        balance=is_cash.then(pl.lit(balance, pl.Float64)),
        accrued=is_cash.then(pl.lit(accrued, pl.Float64)),
    )
    day.finish("funds", {"funds": funds, "debts": debts}, notices.about_day("input", warnings))
    return funds


def _or_inf(amount: float | None) -> float:
    return math.inf if amount is None else amount


def _carried_over(day: Day) -> tuple[float, float]:
    """What earlier days have left once the debts due by today are paid, and the budget of the days since."""
    first, last, unspent = day.rows("snapshot/carried_over")[0]
    first, last = first or day.date, last or day.date - timedelta(1)
    debts = find_debts(day, first - timedelta(1))
    borrowed = debts.filter(pl.col("order_date") >= first)["amount"].sum()
    between = (last + timedelta(offset) for offset in range(1, (day.date - last).days))
    days = 1 + sum(map(day.settings.site.is_open, between))
    return unspent + borrowed - _due_by(debts, day.date), days * _or_inf(day.settings.money.daily_budget)


def _due_by(debts: pl.DataFrame, last: date) -> float:
    due = debts.filter(pl.col("due_on") <= last)
    return float((due["amount"] + due["interest"]).sum())


def _falling_due(day: Day) -> list[str]:
    """A budget that lapses repays nothing, so the user must hear what has to be found elsewhere."""
    last, currency = day.date + timedelta(_NOTICE_DAYS), day.settings.site.currency
    debts = find_debts(day, day.date - timedelta(1))
    if not (total := _due_by(debts, last)):
        return []
    today = _due_by(debts, day.date)
    return [
        f"Debts of {format_money(total, currency)} fall due by {last}"
        f"{f', {format_money(today, currency)} of them today' if today else ''}. "
        "They are not repaid out of the daily budget, unless you set money.carry_over = true."
    ]


def _require_same_currency(day: Day) -> None:
    """Stored prices and debts carry no currency, so a change of it would pass them off as the new one."""
    site = day.settings.site
    for then, currency in day.rows("snapshot/published_currency"):
        if currency not in (site.currency, site.previous_currency):
            raise InputError(
                f"The order of {then} was published in {currency}, but site.currency is now {site.currency}. "
                "Restock converts nothing: neither stored prices nor what is owed. Put the setting back. "
                f'Or export every price in {site.currency} and set site.previous_currency = "{currency}".'
            )
