"""The textbook rules, and the exponential smoothing that a replay gives them, against worked examples."""

from dataclasses import replace

import numpy as np
import pytest

from invcore.policies import EconomicOrderQuantity, MinMax
from invcore.replay import ExponentialSmoothing, NormalForecast
from tests.support.planning import MONDAY, shop


def test_the_level_moves_by_four_percent_of_the_error_unless_a_sell_out_hid_demand():
    smoothing = ExponentialSmoothing(np.full((3, 28), 10), MONDAY)
    smoothing.observe(np.array([0, 0, 35]), sold_out=np.array([False, True, True]))
    forecast = smoothing.forecast(1, np.ones(3))
    assert forecast.mean[:, 0] == pytest.approx([9.6, 10, 11])
    assert forecast.variance == pytest.approx([2, 0, 12.5])


def test_weekday_factors_are_pooled_and_follow_the_calendar():
    forecast = ExponentialSmoothing(np.tile([[7, 7, 7, 7, 7, 0, 0]], (1, 4)), MONDAY).forecast(7, np.ones(1))
    assert forecast.mean[0] == pytest.approx([7, 7, 7, 7, 7, 0, 0])


def test_eoq_orders_up_to_the_eoq_above_a_normal_reorder_point():
    # Four days have a mean of 80 and a deviation of 10, so s = 96.45. The EOQ is √(2 × 5 × 20 / 0.02) = 100.
    case = shop(20, lead_days=3, on_hand=50, order_cost=5, holding_cost=0.02, rate=0)
    case = replace(case, forecast=NormalForecast(case.forecast.mean, case.forecast.spread, np.array([25.0])))
    assert case.plan(policy=EconomicOrderQuantity()).quantities.tolist() == [147]


def test_min_max_orders_up_to_the_maximum_only_below_the_reorder_point():
    # At 10 a day, s covers 3 + 1 + 7 days, which is 110, and S is 21 days more, which is 320.
    plan = shop([10, 10], lead_days=3, on_hand=[109, 110]).plan(policy=MinMax())
    assert plan.quantities.tolist() == [211, 0]


def test_short_of_cash_a_rule_stops_at_the_first_line_that_does_not_fit():
    plan = shop([10, 100, 1], on_hand=[0, 100, 2]).plan(5000, policy=MinMax())
    assert plan.quantities.tolist() == [290, 0, 0]


def test_smoothing_starts_from_a_past_without_sales():
    smoothing = ExponentialSmoothing(np.zeros((1, 28)), MONDAY)
    smoothing.observe(np.array([100.0]), np.array([False]))
    assert smoothing.forecast(7, np.ones(1)).mean == pytest.approx(4, abs=0.01)
