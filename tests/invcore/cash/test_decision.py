"""Items cost 10, sell for 12 and sell 20 a day, so the usual lot is about 190."""

import numpy as np
import pytest

from invcore.cash.account import LOAN, Account, Debts
from invcore.cash.decision import SpendingPlan, plan_from_account
from invcore.cash.outlook import look_ahead
from invcore.cash.projection import project
from invcore.cash.sales_risk import sales_deviation
from invcore.policies import policy_named
from tests.support.planning import RATE, random_shop, shop, suppliers_with


def account(balance, payments=None, **terms):
    amounts = np.zeros(92)
    for day, amount in (payments or {}).items():
        amounts[day] = amount
    return Account(balance, amounts, **{"past_sales": np.full(200, 240.0)} | terms)


def planned(case, money):
    return plan_from_account(*case.inputs[:3], money, case.rules, policy_named(case.rules.policy))


def spending(case, money):
    return SpendingPlan.of(*case.inputs[:3], money, case.rules, policy_named(case.rules.policy))


def outlook(case, money):
    projection = project(*case.inputs, policy_named(case.rules.policy), 91)
    return look_ahead(projection, money, case.suppliers, case.rules)


@pytest.mark.parametrize("seed", range(3))
def test_ample_money_changes_nothing(seed):
    case = random_shop(seed)
    assert planned(case, account(1e12, {20: 1e6})).quantities.tolist() == case.plan().quantities.tolist()


def test_the_minimum_balance_is_not_spent_and_unused_credit_counts_toward_it():
    case, credit = shop(), {"loan_limit": np.array([300.0]), "loan_rate": np.array([RATE])}
    assert 0 < planned(case, account(1000, min_balance=600)).decision.spend <= 400_00
    assert 400_00 < planned(case, account(1000, min_balance=600, **credit)).decision.spend <= 700_00


def test_an_overdraft_uses_up_the_credit():
    money = account(-700, loan_limit=np.array([1000.0]), loan_rate=np.array([RATE]))
    decision = planned(shop(), money).decision
    assert 0 < decision.spend == decision.loans.sum() <= 300_00


def test_a_lot_ends_by_the_payment_day():
    """Five days earn 200 of margin, so the payment leaves no money for stock beyond them."""
    assert shop().plan().quantities[0] > 150
    assert 20 <= planned(shop(), account(5000, {5: 5000})).quantities[0] <= 100


def test_goods_that_turn_back_into_cash_in_time_are_favoured():
    case = shop([20, 20], lead_days=[0, 30])
    assert case.plan().quantities.all()
    quick, slow = planned(case, account(10_000, {20: 10_700})).quantities
    assert quick >= 100
    assert slow == 0


def test_goods_that_earn_toward_a_payment_are_bought_even_if_it_cannot_be_met():
    assert planned(shop(), account(3000, {20: 9000})).quantities[0] >= 100


def test_trade_credit_that_falls_due_before_the_payment_is_no_way_around_it():
    def ordered(payment_days):
        terms = suppliers_with(payment_days=payment_days, credit_limit=np.inf)
        case = shop(lead_days=20, supplier=0, suppliers=terms, policy="unit-profit")
        return planned(case, account(1000, {10: 500, 12: -5000})).decision.spend

    assert 0 < ordered(5) <= 500_00 < ordered(15)


def test_a_debt_counts_with_its_interest_when_it_falls_due():
    terms = suppliers_with(payment_days=30)
    owed = Debts(*map(np.array, ([0], [3], [600.0], [50.0])))
    limits = spending(shop(lead_days=20, supplier=0, suppliers=terms), account(1000, debts=owed)).limits
    assert limits.spendable[:5].tolist() == [1000, 1000, 1000, 350, 350]


def test_repaying_a_loan_frees_its_credit():
    owed = Debts(*map(np.array, ([LOAN], [3], [600.0], [50.0])))
    money = account(1000, debts=owed, loan_limit=np.zeros(1), loan_rate=np.zeros(1))
    assert spending(shop(lead_days=20), money).limits.spendable[2:4].tolist() == [1000, 950]


def test_a_gap_is_named_with_its_day_its_amount_and_the_cost_of_credit():
    """200 units are in stock and no more can come, so 2,400 comes in by day 10."""
    case = shop(on_hand=200, discontinued=True)
    money = account(1000, {5: 2500, 12: 1900, 22: -5000}, loan_limit=np.zeros(1), loan_rate=np.array([0.001]))
    gap = spending(case, money).limits.gap(money, case.rules)
    assert (gap.first_day, gap.worst_day, gap.is_expected) == (5, 12, True)
    assert (gap.first_amount, gap.amount) == pytest.approx((300, 1000))
    assert gap.interest == pytest.approx(0.001 * (300 + 60 + 10 * 1000))


def test_customers_pay_after_the_collection_days():
    money = account(0, collection_days=3, past_sales=np.array([1.0, 2, 3, 4]))
    receipts = outlook(shop(on_hand=40, discontinued=True), money).receipts
    assert receipts[:7] == pytest.approx([0, 2, 3, 4, 240, 240, 0], abs=1e-6)


@pytest.mark.parametrize("policy", ["expected-profit", "unit-profit", "min-max"])
def test_the_outlook_buys_what_is_sold_and_adds_up(policy):
    found = outlook(
        shop(np.full(30, 20), on_hand=np.arange(30) * 6 + 20, policy=policy), account(1e6, {9: 700})
    )
    assert found.receipts[1:] == pytest.approx(30 * 240)
    goods = found.stock_value[-1] - found.stock_value[0] + 91 * 30 * 200
    assert goods <= found.purchases.sum() <= goods + 1.01 * 30 * 4400
    assert found.balance[-1] == pytest.approx(1e6 - 700 + found.receipts.sum() - found.purchases.sum())


def test_the_outlook_runs_the_stock_down_for_a_payment():
    case = shop(np.full(30, 20), on_hand=np.arange(30) * 6 + 20)
    free, squeezed = (outlook(case, account(20_000, {30: amount})) for amount in (0, 68_000))
    assert free.balance[30] < 60_000
    assert squeezed.gap is None
    assert squeezed.balance.min() >= -1e-6
    assert squeezed.stock_value[30] < 0.7 * free.stock_value[30]


def test_the_range_does_not_average_away_over_many_items():
    """All items share each day's factor, whose deviation is 0.3."""
    takings = np.random.default_rng(0).normal(1, 0.3, 400) * 240

    def relative_range(count):
        case = shop(np.full(count, 20), on_hand=2000)
        found = outlook(case, account(1e9, past_sales=takings * count, collection_days=30))
        return (found.balance - found.balance_low)[7] / count

    assert relative_range(500) == pytest.approx(relative_range(1))
    assert relative_range(1) > 1.645 * 0.3 * 200 * 7**0.5


def test_the_error_of_sales_is_that_of_the_history():
    """A weekday's mean of four weeks adds a quarter to the variance."""
    pasts = np.random.default_rng(0).normal(100, 10, (30, 420))
    deviation = np.mean([sales_deviation(past, np.append(0, np.full(28, 200.0))) for past in pasts], axis=0)
    assert deviation[[1, 7]] == pytest.approx(2 * 10 * np.sqrt([1.25, 7 * 1.25]), rel=0.05)
    assert not sales_deviation(np.tile([5.0, 0, 9, 9, 1, 1, 0], 20), np.ones(9)).any()


def test_the_papers_policy_keeps_its_one_day_problem_within_the_reserve():
    case = shop(policy="unit-profit")
    found = spending(case, account(5000, {5: 5000}))
    assert not found.prices.any()
    capital = found.limits.spendable.min()
    assert planned(case, found.account).quantities == case.plan(capital).quantities < 180


def test_a_site_with_nothing_to_sell_has_a_flat_outlook():
    case = shop(0.0)
    found = outlook(case, account(100, {3: 40}))
    assert found.balance[[2, 3, 91]].tolist() == found.balance_low[[2, 3, 91]].tolist() == [100, 60, 60]


def test_only_debts_to_present_suppliers_are_taken_off_their_limits():
    owed = Debts(np.array([LOAN, 1, 2]), np.ones(3, int), np.array([10.0, 20, 40]), np.zeros(3))
    assert owed.taken_from(suppliers_with(2, credit_limit=100)).credit_limit.tolist() == [100, 80]
