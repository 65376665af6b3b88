from dataclasses import replace

import numpy as np
import pytest

from invcore.forecasting import Forecast
from invcore.planning import Status
from invcore.replay.plain_forecast import NormalForecast
from tests.support.planning import RATE, shop, vendors

CARRY = 0.002 + 10 * RATE


def steady(demand=20.0, **terms):
    return shop(demand, policy="expected-profit", **terms)


def noisy(demand=20.0, deviation=10.0, **terms):
    store = steady(demand, **terms)
    variance = np.full(len(store.items), deviation**2)
    return replace(store, forecast=NormalForecast(store.forecast.mean, store.forecast.spread, variance))


def test_known_steady_demand_gets_wilsons_lot_and_no_buffer():
    plan = steady().plan()
    assert plan.quantities[0] == pytest.approx(np.sqrt(2 * 5 * 20 / CARRY), abs=10)
    assert plan.positions.safety_stock[0] == 0


@pytest.mark.parametrize(("on_hand", "due"), [(139, True), (140, False)])
def test_known_demand_is_due_only_when_it_would_run_short(on_hand, due):
    assert bool(steady(lead_days=6, on_hand=on_hand).plan().quantities[0]) == due


def test_demand_that_is_lost_before_the_delivery_is_not_bought():
    assert steady(lead_days=30).plan().quantities == pytest.approx(steady().plan().quantities, abs=1)


def test_free_orders_give_the_newsvendors_quantity():
    # Carrying a unit costs 5% of its margin, so stock should suffice on 95% of days.
    plan = noisy(1000, 100, order_cost=0, holding_cost=0.1, rate=0).plan()
    assert plan.quantities[0] == pytest.approx(1000 + 1.645 * 100, abs=15)


def test_weekly_orders_last_a_week_and_are_not_padded_to_save_no_order():
    store = steady(1000, order_cost=60, supplier=0, suppliers=vendors(order_days=[0]))
    assert store.plan().quantities[0] == 7000


def test_a_higher_margin_holds_more_safety_stock():
    thin, fat = noisy([20, 20], price=[10.5, 30], lead_days=5).plan().positions.safety_stock
    assert 0 < thin < fat


def mortal(store, chance):
    class Mortal(Forecast):
        def take(self, rows):
            return Mortal(self.mean[rows], self.spread[rows])

        def death_chance(self, days):
            return np.full(len(self.mean), chance(days))

    return replace(store, forecast=Mortal(store.forecast.mean, store.forecast.spread))


def test_a_dormant_item_is_not_listed_as_never_paying():
    assert mortal(steady(0.1), lambda days: 0.9).plan().positions.status.tolist() == [Status.NO_DEMAND]


def test_an_item_that_may_die_gets_a_smaller_lot():
    store = mortal(steady(), lambda days: 1 - np.exp(-0.003 * days))
    assert store.plan().quantities[0] == pytest.approx(np.sqrt(2 * 5 * 20 / (CARRY + 0.003 * 10 / 2)), abs=10)


def test_a_smaller_lot_is_described_by_a_shorter_cover():
    options = noisy(lead_days=5).plan().options
    covers = options.cover_days[options.quantity > 0]
    assert covers.tolist() == sorted(covers)
    assert len(set(covers)) >= 6


def test_the_buyers_safety_stock_is_a_floor_even_when_cash_is_short():
    store = steady([20, 20], on_hand=[60, 0], safety_stock=[50, 0], price=[10.5, 30])
    assert store.plan().positions.safety_stock[0] == 50
    assert store.plan(400).quantities[0] >= 10


def test_a_fill_rate_raises_the_reorder_point():
    store = noisy([20, 20], price=10.1, lead_days=5, min_fill_rate=[0, 0.999])
    free, protected = store.plan().positions.safety_stock
    assert protected > free + 10


def test_an_item_that_never_pays_is_listed_and_not_bought():
    plan = steady(0.1, order_cost=500).plan()
    assert plan.positions.status.tolist() == [Status.NEVER_PAYS]
    assert plan.quantities.tolist() == [0]


def test_a_gap_before_a_late_delivery_is_bridged_without_safety_stock():
    assert noisy(5, 5, lead_days=6, arrivals=[(0, 9, 200)]).plan().quantities.tolist() == [10]


def test_a_loan_shrinks_the_lot_as_its_rate_would_in_wilsons_formula():
    plan = steady(200).plan(0, np.inf, RATE + 0.003)
    assert plan.quantities[0] == pytest.approx(np.sqrt(2 * 5 * 200 / (CARRY + 0.003 * 10)), rel=0.25)


@pytest.mark.parametrize("share", [0.15, 0.4, 0.8])
def test_with_no_stock_short_cash_is_spent_and_spread_over_the_items(share):
    store = noisy(np.linspace(10, 40, 20), lead_days=4)
    capital = share * store.plan().decision.spend / 100
    plan = store.plan(capital)
    assert plan.decision.spend / 100 > 0.99 * capital
    assert np.count_nonzero(plan.quantities) >= 17


def test_its_levels_cost_about_as_little_as_the_best_found_by_simulation():
    lead, days = 3, 20_000
    stocks = np.arange(80, 200)
    plan = noisy(np.full(len(stocks), 20.0), 6, lead_days=lead, on_hand=stocks).plan()
    reorder = stocks[plan.quantities > 0].max()
    ours = reorder + 1, reorder + plan.quantities[reorder - stocks[0]]
    low, high = np.array([ours, *((s, s + lot) for s in range(80, 130, 5) for lot in range(140, 270, 20))]).T

    stock, cost, coming = high.copy(), 0, [np.zeros(len(low))] * (lead + 1)
    for demand in np.maximum(np.random.default_rng(0).normal(20, 6, days), 0):
        stock = stock + coming.pop(0)
        cost += 2 * np.maximum(demand - stock, 0)
        stock = np.maximum(stock - demand, 0)
        position = stock + sum(coming)
        coming.append((high - position) * (position < low))
        cost += 5 * (position < low) + CARRY * (position + coming[-1])
    assert cost[0] < 1.01 * cost[1:].min()
