"""Each term of an item that sells 20 a day, costs 10 and sells for 12.

Tests that take `shop` run under each policy that a site may use. Those that use `paper_shop` have figures
that follow from the paper's formulas, by which the order without any terms is 180 units, for 9 days.
"""

from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np
import pytest

from invcore.arrays import Floats
from invcore.inputs import Items
from invcore.planning import BindingConstraint, Reason, Status, projected_stock
from invcore.policies.base import Review
from invcore.policies.unit_profit import UnitProfit
from tests.support.planning import MONDAY, paper_shop, suppliers_with


@pytest.mark.parametrize(
    ("terms", "quantity", "binding_constraint"),
    [
        ({}, 180, BindingConstraint.NONE),
        ({"pack_size": 48}, 192, BindingConstraint.PACK),
        ({"min_quantity": 250, "pack_size": 12}, 252, BindingConstraint.MINIMUM),
        ({"max_stock": 150}, 150, BindingConstraint.MAX_STOCK),
        ({"max_stock": 150, "arrivals": [(0, 200, 30)]}, 120, BindingConstraint.MAX_STOCK),
        ({"shelf_life_days": 4, "pack_size": 12}, 72, BindingConstraint.SHELF_LIFE),
        ({"shelf_life_days": 4, "on_hand": 15}, 65, BindingConstraint.SHELF_LIFE),
        ({"pack_size": 0.1, "on_hand": 0.75}, 179.3, BindingConstraint.PACK),
        ({"on_hand": 10, "reserved": 14}, 184, BindingConstraint.NONE),
        ({"safety_stock": 30, "on_hand": 45}, 165, BindingConstraint.NONE),
        ({"override": 50, "on_hand": 900, "max_stock": 100}, 50, BindingConstraint.OVERRIDE),
        ({"override": 50, "pack_size": 12}, 60, BindingConstraint.OVERRIDE),
    ],
)
def test_a_term_changes_the_quantity_and_is_named_as_the_binding_constraint(
    terms, quantity, binding_constraint
):
    lines = paper_shop(**terms).plan().lines
    assert (lines.quantity[0], lines.binding_constraint[0]) == (quantity, binding_constraint)


@pytest.mark.parametrize(
    ("terms", "status"),
    [
        ({"on_hand": [20, 0]}, Status.COVERED),
        ({"discontinued": [True, False]}, Status.DISCONTINUED),
        ({"override": [0, np.nan]}, Status.BLOCKED),
        ({"min_quantity": 100, "max_stock": [50, np.inf]}, Status.CONTRADICTORY_TERMS),
        ({"pack_size": [0, 1]}, Status.CONTRADICTORY_TERMS),
        ({"on_hand": [15, 0], "pack_size": 12, "max_stock": [24, np.inf]}, Status.AT_MAX_STOCK),
        ({"pack_size": 48, "shelf_life_days": [2, np.inf]}, Status.SHELF_LIFE),
        ({"unit_cost": [1e14, 10], "price": [2e14, 12]}, Status.TOO_LARGE),
        ({"override": [1e18, np.nan]}, Status.TOO_LARGE),
    ],
)
def test_an_item_that_cannot_be_bought_says_why_and_stops_no_other(shop, terms, status):
    plan = shop([20, 20], **terms).plan()
    assert list(plan.positions.status) == [status, Status.DUE]
    assert list(plan.lines.item) == [1]


def test_lots_sell_earliest_first_and_the_rest_expires(shop):
    # 40 of the first lot sell by day 2. The second has days 3 to 5 for 60 of its 70. The third keeps.
    positions = shop(on_hand=200, lots=[(0, 2, 100), (0, 5, 70), (0, 400, 30)]).plan().positions
    assert (positions.usable_stock[0], positions.expiring[0], positions.due_in_days[0]) == (130, 70, 6)


def test_reserved_units_come_from_the_earliest_lot(shop):
    positions = shop(on_hand=100, reserved=50, lots=[(0, 2, 100)]).plan().positions
    assert (positions.usable_stock[0], positions.expiring[0]) == (40, 10)


def test_demand_before_a_delivery_is_lost_and_not_backordered(shop):
    positions = shop(lead_days=4, on_hand=10, arrivals=[(0, 4, 50)]).plan().positions
    assert (positions.lead_demand[0], positions.lead_shortage[0], positions.leftover[0]) == (80, 50, 30)


def test_an_item_without_demand_still_buys_its_backorders(shop):
    assert list(shop([0, 0], on_hand=10, reserved=14, arrivals=[(1, 3, 4)]).plan().quantities) == [4, 0]


def test_projected_stock_follows_sales_and_deliveries(shop):
    case = shop(on_hand=30, arrivals=[(0, 3, 50)])
    stock = projected_stock(*case.inputs, np.array([100.0]), np.array([6]))
    assert list(stock[0, :8]) == [30, 10, 0, 30, 10, 0, 80, 60]


def test_an_order_lasts_until_the_next_order_day():
    case = paper_shop(
        on_hand=100, order_cost=0, supplier=0, suppliers=suppliers_with(order_days=[0]), max_cover_days=3
    )
    assert case.plan().quantities[0] == 40
    assert case.plan(399).quantities[0] == 0


def test_a_holiday_on_the_next_order_day_doubles_the_wait(shop):
    weekly = {"order_cost": 0, "supplier": 0, "suppliers": suppliers_with(order_days=[0])}
    assert shop(holidays=(MONDAY + timedelta(7),), **weekly).plan().quantities[0] == 280


def test_nothing_is_ordered_on_other_days(shop):
    plan = shop(supplier=0, suppliers=suppliers_with(order_days=[3])).plan()
    assert (plan.positions.status[0], plan.decision.spend) == (Status.NOT_ORDER_DAY, 0)
    assert plan.positions.due_in_days[0] == 3


def test_an_item_is_ordered_on_the_last_order_day_before_it_runs_out(shop):
    case = shop(on_hand=200, supplier=0, suppliers=suppliers_with(order_days=[0]))
    assert case.plan().positions.due_in_days[0] == 7


def test_goods_are_not_received_on_a_closed_day(shop):
    assert shop(lead_days=4, closed_weekdays=(5, 6)).plan().lines.due_day[0] == 7


def test_a_large_price_break_beats_the_best_cover_only_if_it_saves_enough(shop):
    lines = shop(offers=[{"unit_cost": 9.5, "min_quantity": 1000}]).plan().lines
    assert (lines.quantity[0], lines.unit_cost[0], lines.offer[0]) == (1000, 9.5, 1)
    lines = shop(offers=[{"unit_cost": 9.99, "min_quantity": 1000}]).plan().lines
    assert (lines.quantity[0], lines.offer[0]) == (shop().plan().quantities[0], 0)


def test_a_price_break_beyond_the_cash_falls_back_on_the_usual_price():
    lines = paper_shop(offers=[{"unit_cost": 9.5, "min_quantity": 1000}]).plan(2000).lines
    assert (lines.quantity[0], lines.unit_cost[0]) == (180, 10)


SLOW_AND_CHEAP = {"supplier": 1, "unit_cost": 9.8, "lead_days": 6, "pack_size": 25}


def test_a_slow_cheap_offer_is_ordered_in_time_and_on_its_own_terms(shop):
    lines = shop(on_hand=130, supplier=0, offers=[SLOW_AND_CHEAP]).plan().lines
    assert (lines.supplier[0], lines.unit_cost[0], lines.due_day[0], lines.quantity[0] % 25) == (1, 9.8, 7, 0)


def test_an_empty_shelf_takes_the_quick_offer(shop):
    assert shop(supplier=0, offers=[SLOW_AND_CHEAP]).plan().lines.supplier[0] == 0


def test_a_slow_dear_offer_does_not_bring_the_order_forward(shop):
    assert len(shop(on_hand=100, offers=[SLOW_AND_CHEAP | {"unit_cost": 10.5}]).plan().lines) == 0


def test_an_override_gets_the_price_break_that_it_reaches(shop):
    offers = [{"unit_cost": 9.5, "min_quantity": 100}, {"unit_cost": 9, "min_quantity": 1000}]
    assert shop(override=120, offers=offers).plan().lines.cost[0] == 114_500


def test_a_planned_markdown_ends_the_cover():
    assert paper_shop(price_changes=[(0, 5, 10.5)]).plan().quantities[0] == 80


def test_a_forward_buy_grows_until_carrying_costs_as_much_as_the_price_rise(shop):
    # Carrying a unit costs about 0.0057 a day, so a rise of 0.2 pays for 35 days beyond the usual 9.
    lines = shop(cost_changes=[(0, 3, 10.2)]).plan().lines
    assert 43 <= lines.cover_days[0] <= 46
    assert (lines.unit_cost[0], lines.cost_rise[0]) == (10, pytest.approx(0.2))


@pytest.mark.parametrize("on_hand", [0, 400])
def test_a_rise_at_the_usual_supplier_is_no_cause_to_buy_more_from_a_cheaper_one(shop, on_hand):
    terms = {"on_hand": on_hand, "supplier": 0, "offers": [{"supplier": 1, "unit_cost": 9.5}]}
    assert shop(cost_changes=[(0, 1, 11)], **terms).plan().quantities == shop(**terms).plan().quantities


def test_a_forward_buy_saves_no_more_than_changing_to_another_supplier_would_cost(shop):
    offers = [{"supplier": 1, "unit_cost": 10.2}]
    lines = shop(cost_changes=[(0, 3, 11)], supplier=0, offers=offers).plan().lines
    assert 43 <= lines.cover_days[0] <= 46  # as for a rise to 10.20


def test_an_item_with_stock_waits_for_the_last_day_at_the_old_price(shop):
    tomorrow, later = (shop(on_hand=200, cost_changes=[(0, day, 11)]).plan() for day in (1, 2))
    assert (tomorrow.quantities[0], later.quantities[0]) == (1600, 0)


@pytest.mark.parametrize("changes", [[(0, 30, 9)], [(0, 30, 11)], [(0, 2, 11), (0, 5, 10)]])
def test_a_change_that_the_next_order_would_not_pay_is_ignored(shop, changes):
    assert shop(cost_changes=changes).plan().quantities[0] == shop().plan().quantities[0]


def test_a_protected_item_is_bought_though_it_never_pays(shop):
    plan = shop(price=9, min_fill_rate=0.98).plan()
    assert (plan.quantities[0] > 0, plan.decision.reason[0]) == (True, Reason.IDEAL)


def test_a_short_forecast_is_refused(shop):
    with pytest.raises(ValueError, match="1 items by 95 days"):
        projected_stock(shop(lead_days=5).items, *shop().inputs[1:], np.zeros(1), np.ones(1))


def test_an_unknown_policy_is_refused_with_the_known_ones(shop):
    with pytest.raises(ValueError, match=r"'magic'.*unit-profit"):
        shop(policy="magic").plan()


def test_an_attribute_that_is_declared_in_items_reaches_the_policy():
    @dataclass(frozen=True)
    class SeasonalItems(Items):
        in_season: Floats = field(metadata={"default": 1.0})

    class OnlyInSeason(UnitProfit):
        def review(self, state):
            usual = super().review(state)
            return Review(usual.needs_ordering & (state.items.in_season[state.item] > 0), usual.safety_stock)

    items = SeasonalItems.plain(unit_cost=10, price=12, in_season=[1, 0, 1]).take(slice(1, 3))
    plan = replace(paper_shop([20, 20]), items=items).plan(policy=OnlyInSeason())
    assert list(plan.lines.item) == [1]


def test_an_unknown_attribute_is_refused():
    with pytest.raises(TypeError, match="no attribute named colour"):
        Items.plain(unit_cost=10, colour=1)
