"""The default policy against textbook results and a simulation."""

from dataclasses import replace
from datetime import timedelta
from statistics import NormalDist

import numpy as np
import pytest

from invcore.forecasting import Forecast
from invcore.inputs import Closure
from invcore.planning import Status
from invcore.replay.simulator import Inventory
from tests.support.planning import MONDAY, RATE, paper_shop, shop, suppliers_with

CARRYING_COST = 0.002 + 10 * RATE


def steady(demand=20.0, **terms):
    return shop(demand, policy="expected-profit", **terms)


def noisy(demand=20.0, deviation=10.0, **terms):
    case = steady(demand, **terms)
    mean = case.forecast.mean
    return replace(case, forecast=Forecast.uncertain(mean, deviation**2 / mean[:, 0], skew=0.01))


@pytest.mark.parametrize("demand", [1, 20, 300])
@pytest.mark.parametrize(
    "terms", [{}, {"price": 30}, {"order_cost": 60}, {"lead_days": 40}, {"pack_size": 12}]
)
def test_known_demand_gets_the_papers_order_and_no_safety_stock(demand, terms):
    plan, paper = steady(demand, **terms).plan(), paper_shop(demand, **terms).plan()
    # Where two covers earn almost the same, either may be taken.
    assert plan.quantities[0] == pytest.approx(
        paper.quantities[0], abs=max(demand, terms.get("pack_size", 0)), rel=0.03
    )
    assert plan.positions.safety_stock[0] == 0


def test_the_papers_example_comes_out_exactly():
    lines = steady().plan().lines
    assert (lines.quantity.tolist(), lines.cover_days.tolist()) == ([180], [9])


@pytest.mark.parametrize(("on_hand", "ordered"), [(139, True), (140, False)])
def test_known_demand_is_ordered_only_when_it_would_run_short(on_hand, ordered):
    assert bool(steady(lead_days=6, on_hand=on_hand).plan().quantities[0]) == ordered


def test_demand_that_is_lost_before_the_delivery_is_not_bought():
    assert steady(lead_days=30).plan().quantities == pytest.approx(steady().plan().quantities, abs=1)


def test_free_orders_give_the_newsvendors_quantity():
    # Carrying a unit costs 5% of its margin, so stock should suffice on 95% of days.
    plan = noisy(1000, 100, order_cost=0, holding_cost=0.1, rate=0).plan()
    assert plan.quantities[0] == pytest.approx(1000 + 1.645 * 100, abs=15)


def test_weekly_orders_last_a_week_and_are_no_larger_if_that_would_skip_no_order():
    case = steady(1000, order_cost=60, supplier=0, suppliers=suppliers_with(order_days=[0]))
    assert case.plan().quantities[0] == 7000


def test_a_higher_margin_holds_more_safety_stock():
    thin, fat = noisy([20, 20], price=[10.5, 30], lead_days=5).plan().positions.safety_stock
    assert 0 < thin < fat


def with_obsolescence(case, chance):
    class Obsolescent(Forecast):
        def take(self, rows):
            return Obsolescent(self.mean[rows], self.spread[rows])

        def death_chance(self, days):
            return np.full(len(self.mean), chance(days))

    return replace(case, forecast=Obsolescent(case.forecast.mean, case.forecast.spread))


def test_a_dormant_item_is_not_listed_as_never_paying():
    assert with_obsolescence(steady(0.1), lambda days: 0.9).plan().positions.status.tolist() == [
        Status.NO_DEMAND
    ]


def test_an_item_that_may_become_obsolete_gets_a_smaller_lot():
    case = with_obsolescence(steady(), lambda days: 1 - np.exp(-0.003 * days))
    assert case.plan().quantities[0] == pytest.approx(
        np.sqrt(2 * 5 * 20 / (CARRYING_COST + 0.35 * 0.003 * 10 / 2)), abs=10
    )


def test_a_smaller_lot_is_described_by_a_shorter_cover():
    options = noisy(lead_days=5).plan().options
    covers = options.cover_days[options.quantity > 0]
    assert covers.tolist() == sorted(covers)
    assert len(set(covers)) >= 6


def test_the_buyers_safety_stock_is_a_floor_even_when_cash_is_short():
    case = steady([20, 20], on_hand=[60, 0], safety_stock=[50, 0], price=[10.5, 30])
    assert case.plan().positions.safety_stock[0] == 50
    assert case.plan(400).quantities[0] >= 10


def test_a_fill_rate_raises_the_reorder_point():
    case = noisy([20, 20], price=10.1, lead_days=5, min_fill_rate=[0, 0.999])
    free, protected = case.plan().positions.safety_stock
    assert protected > free + 10


def test_an_item_that_never_pays_is_listed_and_not_bought():
    plan = steady(0.1, order_cost=500).plan()
    assert plan.positions.status.tolist() == [Status.NEVER_PAYS]
    assert plan.quantities.tolist() == [0]


def test_a_gap_before_a_late_delivery_is_bridged_by_a_newsvendors_quantity():
    terms = {"lead_days": 6, "arrivals": [(0, 9, 200)], "order_cost": 1}
    assert steady(50, **terms).plan().quantities.tolist() == [100]
    # A unit that is left over waits for the 200 to sell, which takes 4 days, and one that is missing loses 2.
    enough = NormalDist(100, 10 * np.sqrt(2)).inv_cdf(1 - 4 * CARRYING_COST / 2)
    assert noisy(50, 10, **terms).plan().quantities[0] == pytest.approx(enough, abs=8)


@pytest.mark.parametrize("price", [12, 20, 50])
def test_goods_that_last_a_day_get_the_newsvendors_quantity(price):
    case = noisy(1000, 100, price=price, shelf_life_days=1, order_cost=0, holding_cost=0, rate=0)
    assert case.plan().quantities[0] == pytest.approx(NormalDist(1000, 100).inv_cdf(1 - 10 / price), abs=25)


def test_with_known_demand_a_short_shelf_life_is_used_to_the_full():
    assert steady([20] * 8, shelf_life_days=np.arange(1, 9)).plan().quantities.tolist() == list(
        range(20, 180, 20)
    )


def test_at_a_seasons_end_a_larger_dead_stock_loss_buys_less():
    one_chance = replace(
        suppliers_with(), closures=(Closure(0, MONDAY + timedelta(1), MONDAY + timedelta(60)),)
    )

    def order(loss):
        case = steady([[100] * 10 + [0]], price=15, dead_stock_loss=loss, supplier=0, suppliers=one_chance)
        return replace(case, forecast=Forecast.uncertain(case.forecast.mean, 40)).plan().quantities[0]

    # The season's demand is 1,000 with a standard deviation of 200, and a missing unit loses 5.
    assert [order(0.2), order(1)] == pytest.approx(
        [NormalDist(1000, 200).inv_cdf(5 / (5 + 10 * loss)) for loss in (0.2, 1)], abs=40
    )


@pytest.mark.parametrize(("order_days", "order"), [(range(7), 60), ([0, 4], 80)])
def test_before_a_fall_in_the_cost_it_buys_only_until_cheaper_goods_can_come(order_days, order):
    suppliers = suppliers_with(order_days=order_days)
    case = steady(lead_days=5, cost_changes=[(0, 3, 8)], supplier=0, suppliers=suppliers)
    assert case.plan().quantities.tolist() == [order]


def test_the_next_order_is_expected_before_the_stock_expires():
    assert noisy(lead_days=5, on_hand=2000, lots=[(0, 9, 2000)]).plan().positions.due_in_days.tolist() == [4]


def test_goods_in_transit_cost_interest_but_no_storage():
    # Over 120 days, storage would take 12 and interest takes 0.38.
    thin, thinner = (
        steady([20, 20], price=[11.2, 10.3], holding_cost=0.1, lead_days=120).plan().positions.status
    )
    assert (thin, thinner) == (Status.DUE, Status.NEVER_PAYS)


def test_a_lead_time_that_varies_adds_the_textbooks_safety_stock():
    # Demand over the lead time then has a variance of λ²·σ² more: 11·10² + 20²·3² is 2.07² times 11·10².
    case = noisy([20, 20], lead_days=10, on_hand=300, order_cost=30, lead_days_deviation=[0, 3])
    fixed, varying = case.plan().positions.safety_stock
    assert varying / fixed == pytest.approx(2.07, rel=0.3)


def test_the_chances_of_running_out_are_those_of_a_simulation():
    case = noisy(20, 6, lead_days=4, on_hand=50, arrivals=[(0, 3, 55)], override=10)
    plan, demand = case.plan(), np.random.default_rng(0).normal(20, 6, (5, 100_000)).clip(0)
    at_delivery = np.maximum(np.maximum(50 - demand[:2].sum(axis=0), 0) + 55 - demand[2:4].sum(axis=0), 0)
    assert plan.quantities.tolist() == [10]
    assert [plan.positions.stockout_chance[0], plan.lines.stockout_chance[0]] == pytest.approx(
        [np.mean(demand[4] > at_delivery + ordered) for ordered in (0, 10)], abs=0.025
    )


@pytest.mark.parametrize("lead_days", [0, 6])
@pytest.mark.parametrize("fill_rate", [0.8, 0.98])
def test_a_fill_rate_is_met_at_a_loss_with_little_to_spare(fill_rate, lead_days):
    rng, count = np.random.default_rng(0), 200
    case = noisy(np.full(count, 20), 6, price=9.5, min_fill_rate=fill_rate, lead_days=lead_days)
    stock, sold = Inventory(rng.uniform(120, 300, count).round(), case.items.shelf_life_days), []
    for day, demand in enumerate(rng.normal(20, 6, (90, count)).clip(0)):
        stock.receive(day, case.items.shelf_life_days)
        sold.append((stock.sell(demand).sum(), demand.sum()))
        lines = replace(case, items=stock.stocked(case.items, day)).plan().lines
        stock.order(lines.item, day + lines.due_day, lines.quantity)
    served, demanded = np.sum(sold[20:], axis=0)
    assert fill_rate <= served / demanded < 0.995


def test_a_loan_shrinks_the_lot_as_its_rate_would_in_wilsons_formula():
    plan = steady(200).plan(0, np.inf, RATE + 0.003)
    assert plan.quantities[0] == pytest.approx(np.sqrt(2 * 5 * 200 / (CARRYING_COST + 0.003 * 10)), rel=0.25)


@pytest.mark.parametrize("share", [0.15, 0.4, 0.8])
def test_with_no_stock_short_cash_is_spent_and_spread_over_the_items(share):
    case = noisy(np.linspace(10, 40, 20), lead_days=4)
    capital = share * case.plan().decision.spend / 100
    plan = case.plan(capital)
    assert plan.decision.spend / 100 > 0.99 * capital
    assert np.count_nonzero(plan.quantities) >= 17


def test_its_levels_cost_about_as_little_as_the_best_found_by_simulation():
    lead, days = 3, 20_000
    stocks = np.arange(80, 200)
    plan = noisy(np.full(len(stocks), 20.0), 6, lead_days=lead, on_hand=stocks).plan()
    highest = stocks[plan.quantities > 0].max()
    ours = highest + 1, highest + plan.quantities[highest - stocks[0]]
    grid = [(s, s + lot) for s in range(80, 130, 5) for lot in range(140, 270, 20)]
    reorder_point, order_up_to = np.array([ours, *grid]).T

    stock, cost, coming = order_up_to.copy(), 0, [np.zeros(len(reorder_point))] * (lead + 1)
    for demand in np.maximum(np.random.default_rng(0).normal(20, 6, days), 0):
        stock = stock + coming.pop(0)
        cost += 2 * np.maximum(demand - stock, 0)
        stock = np.maximum(stock - demand, 0)
        position = stock + sum(coming)
        coming.append((order_up_to - position) * (position < reorder_point))
        cost += 5 * (position < reorder_point) + CARRYING_COST * (position + coming[-1])
    assert cost[0] < 1.01 * cost[1:].min()
