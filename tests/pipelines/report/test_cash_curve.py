from dataclasses import replace

import numpy as np

from pipelines.report.cash import CashCurve


def curve(spent, credit):
    """The loss falls by 0.02 a unit up to 2,000, and by 0.005 a unit from there to 4,000."""
    return CashCurve(np.array([1000.0, 2000, 4000]), np.array([30.0, 10, 0]), spent, 0, spent - credit)


def test_more_money_earns_along_the_curve_up_to_the_ideal_order():
    today = curve(spent=1500, credit=0)
    assert [today.gain(extra) for extra in (100, 1500, 10**6)] == [2, 15, 20]
    assert (today.unmet, today.round_extra) == (2500, 500)


def test_credit_earns_what_the_order_would_lose_without_it():
    assert curve(spent=3000, credit=1500).credit_gain == 15
    assert not curve(spent=3000, credit=2000).credit_was_needed
    assert curve(spent=3000, credit=2001).credit_was_needed


def test_credit_taken_while_cash_is_left_is_not_said_to_earn_anything():
    assert replace(curve(spent=3000, credit=1500), capital=5000).credit_gain == 0
