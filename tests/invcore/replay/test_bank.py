from dataclasses import replace
from decimal import ROUND_HALF_EVEN, Decimal

import numpy as np
import pytest

from invcore.cash.decision import plan_from_account
from invcore.replay import BankAccount, Payments, replay
from tests.support.planning import suppliers_with
from tests.support.scenarios import lumpy_sales, scenario


def cents(amount):
    return int(amount.quantize(Decimal(1), ROUND_HALF_EVEN))


@pytest.mark.parametrize("seed", range(12))
def test_the_account_balances_to_the_cent(seed):
    """A second set of books is kept here, in decimals, from the orders and the units sold alone."""
    rng, days = np.random.default_rng(seed), 30
    suppliers = suppliers_with(
        2,
        payment_days=rng.integers(0, 9, 2),
        credit_limit=rng.choice([0, 400, np.inf], 2),
        credit_rate=rng.choice([0, 0.002], 2),
        delivery_cost=rng.choice([0, 7.77], 2),
    )
    sales = lumpy_sales(6, 28 + days, seed)
    case = scenario(
        sales, price=12.37, unit_cost=9.99, lead_days=2, supplier=[0, 1, -1] * 2, suppliers=suppliers
    )
    paid = Payments(rng.integers(0, days, 5), rng.integers(-20_000, 150_000, 5) / 100, rng.integers(-9, 9, 5))
    terms = BankAccount(
        int(rng.integers(0, 200_000)) / 100,
        credit_limit=rng.choice([0, 1500]),
        credit_rate=0.001,
        credit_days=int(rng.integers(1, 9)),
        min_balance=rng.choice([0, 100]),
        collection_days=int(rng.integers(0, 5)),
    )
    decisions = []

    def recording(*arguments):
        decisions.append((plan := plan_from_account(*arguments)).decision)
        return plan

    policy = "expected-profit" if seed == 0 else "eoq"
    score = replay(replace(case, payments=paid), policy, terms, planner=recording)

    units = [*sales[:, :28].sum(axis=0), *score.units_sold]
    balance, debts = round(terms.opening_balance * 100), []
    for day, decision in enumerate(decisions):
        balance -= cents(Decimal(int(min(max(-balance, 0), terms.credit_limit * 100))) / 1000)
        balance += 1237 * int(units[28 + day - terms.collection_days])
        balance -= sum(round(100 * amount) for amount in paid.amount[paid.day == day])
        balance -= sum(amount + interest for due, _, amount, interest in debts if due == day) + decision.spend
        lent = [
            (who, *each)
            for who, each in enumerate(
                zip(decision.trade_credit, suppliers.payment_days, suppliers.credit_rate, strict=True)
            )
        ]
        for who, amount, term, rate in [*lent, ("bank", decision.loans.sum(), terms.credit_days, 0.001)]:
            balance += int(amount)
            interest = cents(int(amount) * ((1 + Decimal(str(rate))) ** int(term) - 1))
            debts.append((day + term, who, int(amount), interest))
        owed = {who: sum(a for due, to, a, _ in debts if to == who and due > day) for who in (0, 1, "bank")}
        book = score.cash_book
        assert (book.balance[day], book.debt[day]) == (balance, sum(owed.values()))
        assert (
            np.array(list(owed.values())) <= 100 * np.append(suppliers.credit_limit, terms.credit_limit)
        ).all()
        at_hand = balance + 100 * terms.credit_limit - owed["bank"]
        assert book.below_minimum[day] == (at_hand < 100 * terms.min_balance)
    flows = book.receipts - book.payments - book.purchases - book.interest
    assert book.opening_balance + flows.sum() + book.debt[-1] == book.balance[-1]
    assert book.purchases.any()


@pytest.mark.parametrize(("known_day", "kept"), [(0, True), (20, False)])
def test_a_payment_is_met_if_it_is_known_in_time(known_day, kept):
    case = scenario(np.full((8, 60 + 22), 10), 60, lead_days=2)
    tax = Payments(*map(np.array, ([20], [7000.0], [known_day])))
    score = replay(replace(case, payments=tax), "expected-profit", BankAccount(3000))
    assert (score.summary()["days_below_minimum"] == 0) == kept
    assert score.summary()["fill_rate"] > 0.9
