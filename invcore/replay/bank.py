"""A replay's bank account: sales pay in, and purchases, debts and the site's payments pay out.

Amounts are whole minor units, so the account balances exactly. Days count from the replay's first.
"""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Floats, Ints
from invcore.cash.account import HORIZON_DAYS, LOAN, Account, Debts, interest_on
from invcore.inputs import Rules, Suppliers
from invcore.planning import Decision
from invcore.replay.scenario import Payments


@dataclass(frozen=True)
class BankAccount:
    """The account's terms, in major units. They are as in `Account`."""

    opening_balance: float
    credit_limit: float = 0.0
    credit_rate: float = 0.0
    credit_days: int = 30
    min_balance: float = 0.0
    confidence: float = 0.95
    collection_days: int = 0


class CashBook:
    """The account while it is replayed. The arrays have an entry per day."""

    def __init__(
        self, terms: BankAccount, payments: Payments, past_sales: Floats, days: int, minor_units: int
    ) -> None:
        """`past_sales` is the money of each day's sales before the first."""
        self.terms, self._minor, self._past_days = terms, minor_units, len(past_sales)
        self._payments = payments
        self._sales = np.append(self._rounded(past_sales), np.zeros(days, dtype=np.int64))
        self._debts = Debts()
        self.opening_balance = self._balance = round(terms.opening_balance * minor_units)
        self.receipts, self.payments, self.purchases, self.interest, self.balance, self.debt = np.zeros(
            (6, days), dtype=np.int64
        )
        self.below_minimum = np.zeros(days, dtype=np.bool_)

    def settle(self, today: int, sales: float) -> None:
        """Enters the day's sales, and all that comes in or falls due before the order."""
        terms, debts, sold_on = self.terms, self._debts, self._past_days + today
        self._sales[sold_on] = round(sales * self._minor)
        if sold_on >= terms.collection_days:
            self.receipts[today] = self._sales[sold_on - terms.collection_days]
        self.payments[today] = self._rounded(self._payments.amount[self._payments.day == today]).sum()
        overdraft = min(max(-self._balance, 0), terms.credit_limit * self._minor)
        due = debts.due_day <= today
        self.interest[today] = debts.interest[due].sum() + round(overdraft * terms.credit_rate)
        outgoing = self.payments[today] + self.interest[today] + debts.principal[due].sum()
        self._balance += int(self.receipts[today] - outgoing)
        self._debts = debts.take(~due)

    def account(self, today: int) -> Account:
        """What the daily run would know before the day's order."""
        terms, debts, minor, payments = self.terms, self._debts, self._minor, self._payments
        ahead = payments.day - today
        known = (payments.known_day <= today) & (ahead > 0) & (ahead <= HORIZON_DAYS)
        return Account(
            balance=self._balance / minor,
            payments=np.bincount(ahead[known], payments.amount[known]).astype(np.float64),
            debts=Debts(
                debts.creditor, debts.due_day - today, debts.principal / minor, debts.interest / minor
            ),
            loan_limit=np.array([self._unused_credit]),
            loan_rate=np.array([terms.credit_rate]),
            credit_days=terms.credit_days,
            min_balance=terms.min_balance,
            confidence=terms.confidence,
            collection_days=terms.collection_days,
            past_sales=self._sales[: self._past_days + today + 1] / minor,
        )

    def with_unused_trade_credit(self, suppliers: Suppliers) -> Suppliers:
        return self._debts.taken_from(suppliers, self._minor)

    def pay(self, today: int, decision: Decision, suppliers: Suppliers) -> None:
        principal = np.append(decision.trade_credit, decision.loans.sum()).astype(np.int64)
        days = np.append(suppliers.payment_days, self.terms.credit_days)
        interest = interest_on(
            principal / self._minor, np.append(suppliers.credit_rate, self.terms.credit_rate), days
        )
        new = Debts(
            np.append(np.arange(len(suppliers)), LOAN),
            today + days,
            1.0 * principal,
            1.0 * self._rounded(interest),
        )
        self._debts = self._debts.merged(new.take(principal > 0))
        self.purchases[today] = decision.spend
        self._balance -= decision.spend - int(principal.sum())

    def close(self, today: int, suppliers: Suppliers, rules: Rules) -> float:
        """Ends the day, and returns its interest on all debts beyond the risk-free rate."""
        terms, debts = self.terms, self._debts
        self.balance[today], self.debt[today] = self._balance, debts.principal.sum()
        at_hand = self._balance / self._minor + self._unused_credit
        self.below_minimum[today] = at_hand < terms.min_balance - 0.5 / self._minor
        premium = np.maximum(np.append(suppliers.credit_rate, terms.credit_rate) - rules.rate, 0)
        overdraft = min(max(-self._balance / self._minor, 0), terms.credit_limit)
        return float(premium[debts.creditor] @ debts.principal / self._minor + premium[LOAN] * overdraft)

    def summary(self) -> dict[str, float]:
        return {
            "days_below_minimum": int(self.below_minimum.sum()),
            "opening_balance": self.opening_balance / self._minor,
            "lowest_balance": int(self.balance.min()) / self._minor,
            "closing_balance": int(self.balance[-1]) / self._minor,
            "closing_debt": int(self.debt[-1]) / self._minor,
        }

    @property
    def _unused_credit(self) -> float:
        borrowed = self._debts.principal[self._debts.creditor == LOAN].sum() / self._minor
        return float(max(self.terms.credit_limit - borrowed, 0.0))

    def _rounded(self, amounts: Floats) -> Ints:
        return np.round(amounts * self._minor).astype(np.int64)
