"""The account that orders are paid from, and its course over the coming days.

Amounts are in major units. An array by day starts with today, whose sales and payments are in the balance.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.compiling import compiled
from invcore.inputs import Rules, Suppliers
from invcore.money import Budget

HORIZON_DAYS = 91
LOAN = -1
"""The creditor of a debt that is owed to a lender and not to a supplier."""


def _no_amounts() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True)
class Debts:
    """What is owed for earlier orders."""

    creditor: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """An index into `Suppliers`, their number for one that is no longer among them, or `LOAN`."""
    due_day: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    principal: Floats = field(default_factory=_no_amounts)
    interest: Floats = field(default_factory=_no_amounts)
    """It is paid with the principal."""

    def merged(self, other: "Debts") -> "Debts":
        return Debts(*map(np.append, vars(self).values(), vars(other).values()))

    def take(self, rows: Bools) -> "Debts":
        return Debts(*(column[rows] for column in vars(self).values()))

    def taken_from(self, suppliers: Suppliers, minor_units: int = 1) -> Suppliers:
        """The suppliers, with these debts taken off their credit limits."""
        owed = np.bincount(self.creditor + 1, self.principal, len(suppliers) + 2)[1:-1] / minor_units
        return replace(suppliers, credit_limit=np.maximum(suppliers.credit_limit - owed, 0))


@dataclass(frozen=True)
class Account:
    balance: float
    """Before today's order. Below 0 it is an overdraft, which uses up credit."""
    payments: Floats = field(default_factory=_no_amounts)
    """By day: what goes out other than for purchases. It is negative where money comes in."""
    income: Floats | None = None
    """By day: a budget that feeds the account. Without one, sales do."""
    debts: Debts = field(default_factory=Debts)
    loan_limit: Floats = field(default_factory=_no_amounts)
    """What each lender will still lend."""
    loan_rate: Floats = field(default_factory=_no_amounts)
    credit_days: int = 30
    """After so many days a loan is repaid."""
    min_balance: float = 0.0
    """The least that the balance and the unused credit may come to."""
    confidence: float = 0.95
    collection_days: int = 0
    past_sales: Floats = field(default_factory=_no_amounts)
    """The site's sales in money on each day up to today."""
    repays: bool = True
    """False for an allowance, whose debts are repaid from elsewhere."""

    def receipts(self, sales: Floats) -> Floats:
        """What comes in on each day, if those are the sales by day."""
        if self.income is not None:
            return by_day(self.income, len(sales) - 1)
        delay = self.collection_days
        owed = np.append(np.zeros(delay), self.past_sales)[len(self.past_sales) :]
        return np.concatenate([[0.0], owed, sales[1:]])[: len(sales)]

    def collected(self, by_day_of_sale: Floats) -> Floats:
        """The same amounts by the day on which they reach the account, which under a budget they never do."""
        delayed = np.append(np.zeros(self.collection_days), by_day_of_sale)[: len(by_day_of_sale)]
        return delayed * (self.income is None)

    def budget(self, most: float, rules: Rules) -> Budget:
        """Up to that much: the balance first, and then the cheapest loans."""
        capital, loans = min(max(self.balance, 0.0), most), self.loan_limit
        if np.isfinite(most):
            cheapest, loans = self.loan_rate.argsort(kind="stable"), np.zeros(len(loans))
            loans[cheapest] = np.diff(
                np.minimum(self.loan_limit[cheapest].cumsum(), most - capital), prepend=0
            )
        return Budget.from_amounts(
            capital, loans, self.loan_rate, risk_free_rate=rules.rate, minor_units=rules.minor_units
        )


@dataclass(frozen=True)
class Balances:
    """An account by day, at each day's end."""

    receipts: Floats
    interest: Floats
    on_credit: Floats
    """The purchases that trade credit pays for."""
    cash: Floats
    """Below 0, the credit line pays for the difference."""
    debt: Floats
    """What is owed to suppliers and on loans, without that difference."""
    unused_credit: Floats
    """Likewise without it."""

    @property
    def at_hand(self) -> Floats:
        """What `min_balance` is compared with."""
        return self.cash + self.unused_credit


def by_day(amounts: Floats, days: int) -> Floats:
    """The amounts of days 0 to `days`. Today's are left out, since the balance has them."""
    dense = np.zeros(days + 1)
    dense[1 : len(amounts)] = amounts[1 : days + 1]
    return dense


def paid_after(suppliers: Suppliers) -> Ints:
    """The days until each supplier is paid for a new order, followed by 0 for "no supplier"."""
    return np.append(suppliers.payment_days * suppliers.gives_credit, 0)


def interest_on(principal: Floats, rate: Floats, days: Ints | int) -> Floats:
    """At a rate per day, compounded."""
    interest: Floats = principal * np.expm1(np.log1p(rate) * days)
    return interest


def run_account(
    account: Account, suppliers: Suppliers, rules: Rules, sales: Floats, purchases: Floats, *, is_short: bool
) -> Balances:
    """The account's course, given the sales by day and the purchases as [suppliers + 1, days].

    Trade credit is taken as far as it goes. If it costs more than cash earns, it is taken only if `is_short`.
    """
    days, debts = len(sales) - 1, account.debts

    def falling_due(amounts: Floats) -> Floats:
        return np.bincount(np.clip(debts.due_day, 1, days + 1), amounts, days + 2)[:-1].astype(np.float64)

    lending = np.flatnonzero(suppliers.payment_days * (is_short | (suppliers.credit_rate <= rules.rate)))
    on_credit, repaid, interest = np.zeros((3, days + 1))
    if len(lending):
        freed = np.zeros((len(suppliers) + 1, days + 2))
        np.add.at(freed, (debts.creditor, np.clip(debts.due_day, 1, days + 1)), debts.principal)
        terms = _TradeCredit(
            suppliers.credit_limit[lending].astype(np.float64),
            suppliers.payment_days[lending],
            interest_on(
                np.ones(len(lending)), suppliers.credit_rate[lending], suppliers.payment_days[lending]
            ),
        )
        _buy_on_credit(purchases[lending], terms, freed[lending], on_credit, repaid, interest)
    repaid, interest = repaid + falling_due(debts.principal), interest + falling_due(debts.interest)
    receipts, borrowed = account.receipts(sales), on_credit - repaid
    flow = receipts - by_day(account.payments, days) - purchases.sum(axis=0) + on_credit
    flow -= (repaid + interest) * account.repays
    cash = account.balance + flow.cumsum()
    repaid_loans = falling_due(debts.principal * (debts.creditor == LOAN)).cumsum()
    unused = account.loan_limit.sum() + repaid_loans * bool(len(account.loan_limit))

    overdraft_interest = np.append(0.0, np.clip(-cash, 0, unused)[:-1]) * overdraft_rate(account)
    return Balances(
        receipts,
        interest + overdraft_interest,
        on_credit,
        cash - overdraft_interest.cumsum(),
        debts.principal.sum() + borrowed.cumsum(),
        unused,
    )


def overdraft_rate(account: Account) -> float:
    """The rate of the cheapest lender that still lends, or else of the cheapest."""
    rates = account.loan_rate[account.loan_limit > 0] if account.loan_limit.any() else account.loan_rate
    return float(rates.min()) if len(rates) else 0.0


class _TradeCredit(NamedTuple):
    unused: Floats
    payment_days: Ints
    interest: Floats
    """On a unit of money, over the payment days."""


@compiled
def _buy_on_credit(
    purchases: Floats, terms: _TradeCredit, freed: Floats, taken: Floats, repaid: Floats, interest: Floats
) -> None:
    """Adds to the last three arrays, which are by day. `freed` is what each supplier is repaid by day."""
    for supplier in range(len(purchases)):
        unused = terms.unused[supplier]
        for day in range(len(taken)):
            unused += freed[supplier, day]
            amount, due = min(purchases[supplier, day], unused), day + terms.payment_days[supplier]
            unused -= amount
            taken[day] += amount
            if due < len(taken):
                freed[supplier, due] += amount
                repaid[due] += amount
                interest[due] += amount * terms.interest[supplier]
