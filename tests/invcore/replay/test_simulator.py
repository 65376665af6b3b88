from dataclasses import replace

import numpy as np
import pytest

from invcore.policies import BASELINE_NAMES, POLICY_NAMES
from invcore.policies.baselines import MinMax
from invcore.replay import CashAccount, PriceList, Terms, replay
from invcore.replay.simulator import Inventory
from tests.support.planning import RATE, dated_values, suppliers_with
from tests.support.scenarios import lumpy_sales, scenario

STEADY = np.full(28 + 10, 10)
"""With a lead time of 2 it starts with 90, and min-max reorders below 100, up to 310."""


def test_steady_demand_costs_what_was_worked_out_by_hand():
    score = replay(scenario(STEADY, lead_days=2), "min-max")
    opening = np.array([90, 80, 70, 290, 280, 270, 260, 250, 240, 230])
    assert score.lines.tolist() == [1] + [0] * 9
    assert score.invested == pytest.approx(10 * np.arange(310, 210, -10))
    assert score.storage == pytest.approx(0.002 * (opening - 5))
    cost = 5 + 0.002 * 2010 + RATE * 26_500
    assert score.summary()["cost_share"] == pytest.approx(cost / 200)
    assert score.summary()["fill_rate"] == 1


def test_unmet_demand_is_lost_and_an_order_sells_from_the_day_after_its_lead_time():
    score = replay(scenario([10] * 28 + [500, 7, 7, 7], lead_days=2), "min-max")
    assert score.units_sold.tolist() == [90, 0, 0, 7]
    assert score.lost.tolist() == [2 * 410, 14, 14, 0]


@pytest.mark.parametrize("policy", POLICY_NAMES + BASELINE_NAMES)
def test_no_policy_can_see_the_future(policy):
    sales = lumpy_sales(12, 60 + 8)
    other = sales.copy()
    other[:, 60 + 6 :] *= 9
    first, second = (
        replay(scenario(each, 60, lead_days=8), policy, CashAccount(9000)) for each in (sales, other)
    )
    assert first.lines[:6].sum() > 0
    assert first.invested[:6].tolist() == second.invested[:6].tolist()
    assert first.invested[6:].tolist() != second.invested[6:].tolist()


@pytest.mark.parametrize("policy", POLICY_NAMES + BASELINE_NAMES)
def test_a_policy_sees_its_sales_and_not_the_demand_that_it_missed(policy):
    first, second = (replay(scenario([10] * 28 + [rush] + [10] * 3), policy) for rush in (100, 9000))
    assert first.lines.any()
    assert first.invested.tolist() == second.invested.tolist()


def test_stock_stays_within_the_working_capital_and_the_credit_line():
    case = scenario(lumpy_sales(10, 28 + 6), lead_days=3)
    free = replay(case, "expected-profit").invested
    limit = 0.7 * free.max()
    tight = replay(case, "expected-profit", CashAccount(limit)).invested
    helped = replay(case, "expected-profit", CashAccount(limit, 0.1 * limit, RATE)).invested
    assert 0.95 * limit < tight.max() <= limit < helped.max() <= 1.1 * limit


def test_a_loan_is_charged_what_it_costs_beyond_the_risk_free_rate():
    score = replay(scenario(STEADY, lead_days=2), "min-max", CashAccount(3000, 500, RATE + 0.01))
    assert score.capital[:2] == pytest.approx([RATE * 3100 + 0.01 * 100, RATE * 3000])


def test_trade_credit_pays_for_goods_beyond_the_working_capital():
    terms = {"supplier": 0, "suppliers": suppliers_with(payment_days=3, credit_limit=5000)}
    score = replay(scenario(STEADY, **terms), MinMax(safety_days=7, cycle_days=2), CashAccount(600))
    assert score.invested[0] == 1000
    assert replay(scenario(STEADY), MinMax(safety_days=7, cycle_days=2), CashAccount(600)).invested[0] == 600


def test_trade_credit_is_owed_and_charged_until_the_payment_days_are_over():
    suppliers = suppliers_with(payment_days=3, credit_limit=500, credit_rate=RATE + 0.01)
    account = CashAccount(600).opened(days=5, suppliers=1)
    account.take_trade_credit(1, suppliers, np.array([400.0]))
    days = range(5)
    assert [account.balance(day, invested=100) for day in days] == [500, 900, 900, 900, 500]
    unused = [account.with_unused_trade_credit(day, suppliers).credit_limit[0] for day in days]
    assert unused == [500, 100, 100, 100, 500]
    interest = [account.extra_interest(day, 100, suppliers, RATE) for day in days]
    assert interest == pytest.approx([0, 4, 4, 4, 0])


def test_orders_keep_to_packs_order_days_and_pay_for_delivery():
    terms = {"supplier": 0, "suppliers": suppliers_with(order_days=[2], delivery_cost=40), "pack_size": 144}
    score = replay(scenario(STEADY, **terms), "min-max")
    assert np.flatnonzero(score.lines).tolist() == [2]
    assert score.ordering.sum() == 45
    assert score.invested[2] == 10 * (40 + 3 * 144)


def test_expired_goods_are_thrown_away_at_their_full_cost():
    score = replay(scenario([10] * 28 + [10, 10, 10], shelf_life_days=2, discontinued=True), "min-max")
    assert score.dead.tolist() == [0, 500, 0]
    assert score.units_sold.tolist() == [10, 10, 0]


def test_stock_of_an_item_that_stopped_selling_is_written_down_by_half():
    sales = np.zeros((2, 28 + 60))
    sales[:, :28], sales[1, 28] = 10, 1
    assert replay(scenario(sales, discontinued=True), "eoq").dead.sum() == 70 * 10 / 2


def test_each_day_is_scored_at_its_own_prices():
    case = scenario(STEADY)
    (start,) = case.terms
    dearer = Terms(4, replace(start.items, price=np.array([15.0])), start.suppliers)
    assert replay(replace(case, terms=(start, dearer)), "eoq").margin.tolist() == [20] * 4 + [50] * 6


def test_a_planned_price_comes_nearer_day_by_day():
    (terms,) = scenario(STEADY).terms
    planned = Terms(2, replace(terms.items, cost_changes=dated_values([(0, 5, 11.0)])), terms.suppliers)
    assert planned.items_on(6).cost_changes.day.tolist() == [1]


def test_the_forecast_is_told_only_the_prices_known_by_then():
    prices = PriceList(
        np.zeros(3, int), np.array([-9, 5, 5]), np.array([-9, 1, 3]), np.array([12.0, 9.0, 8.0])
    )
    assert [prices.known_on(day, 28).price.tolist() for day in (0, 2, 3)] == [[12], [12, 9], [12, 8]]
    assert prices.known_on(3, 28).day.tolist() == [-12, 2]
    assert prices.known_on(40, 28).price.tolist() == [8]


def test_progress_counts_the_days():
    calls = []
    replay(scenario(STEADY[:31]), "eoq", progress=lambda *call: calls.append(call))
    assert calls == [(1, 3), (2, 3), (3, 3)]


def test_the_lot_that_expires_first_is_sold_first():
    life = np.array([3, np.inf, 3])
    inventory = Inventory(np.array([5.0, 5.0, 4.0]), life)
    inventory.order(np.array([0, 2]), np.array([1, 1]), np.array([10.0, 6.0]))
    inventory.receive(1, life)
    inventory.sell(np.array([2.0, 2.0, 7.0]))
    assert inventory.discard_expired(2).tolist() == [3, 0, 0]
    assert inventory.discard_expired(3).tolist() == [10, 0, 3]
    assert inventory.on_hand.tolist() == [0, 3, 0]


def test_goods_sold_by_weight_sell_out_exactly():
    inventory = Inventory(np.array([0.1 + 0.2]), np.array([np.inf]))
    inventory.sell(np.array([0.3]))
    assert inventory.on_hand.tolist() == [0]


def test_goods_come_after_their_true_lead_time_and_are_not_ordered_again_meanwhile():
    stated = scenario([10] * 28 + [500, 7, 7, 7, 7, 7], lead_days=2)
    score = replay(replace(stated, lead_days=np.full((1, 6), 4)), "min-max")
    assert score.units_sold.tolist() == [90, 0, 0, 0, 0, 7] and score.lines[0] == 1
    same = replay(replace(stated, lead_days=np.full((1, 6), 2)), "min-max")
    assert same.summary() == replay(stated, "min-max").summary()


def test_learning_a_longer_lead_time_saves_sales():
    slow = replace(scenario(np.full(28 + 200, 10), lead_days=2), lead_days=np.full((1, 200), 12))
    lost = [replay(slow, MinMax(1, 7), learns=learns).lost[100:].sum() for learns in (False, True)]
    assert lost[0] > 500 and lost[1] == 0
