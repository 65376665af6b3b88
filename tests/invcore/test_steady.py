import doctest
from math import inf, log, sqrt

import mpmath as mp
import numpy as np
import pytest

import invcore
from invcore import optimal_period, steady, unit_profit
from invcore.steady import break_even_order_cost, optimality_curve

PAPER = {"demand": 1, "order_cost": 2, "price": 1, "holding_cost": 0.03, "rate": 0.1}
DAILY = {"demand": 20, "order_cost": 5, "price": 12, "holding_cost": 0.002, "rate": 1.12 ** (1 / 365) - 1}


def as_printed(period, demand, order_cost, unit_cost, price, holding_cost, rate):
    """U(period) and T* from the textbook formulas, with digits to spare."""
    with mp.workdps(120):
        t, lam, alpha, beta, c, h = map(mp.mpf, (period, demand, order_cost, unit_cost, price, holding_cost))
        rho = mp.log(1 + mp.mpf(rate))
        revenue = c * lam * (1 - mp.exp(-rho * t)) / rho
        storage = h * lam * (t * rho + mp.exp(-rho * t) - 1) / rho**2
        gamma = c * lam / rho + h * lam / rho**2
        best = (-1 - mp.lambertw(-(1 - alpha / gamma) / mp.e, -1).real) / rho if alpha < gamma else inf
        return float((revenue - alpha - beta * lam * t - storage) / t), float(best)


def test_public_names():
    assert invcore.__all__ == ["Allocation", "allocate", "optimal_period", "unit_profit"]


def test_examples_in_docstrings():
    assert doctest.testmod(steady) == (0, 3)


def test_the_papers_example():
    best = optimal_period(**PAPER)
    assert best == pytest.approx(7.0155372890941395, rel=1e-12)
    assert unit_profit([best, 6, 7, 8], unit_cost=0.25, **PAPER) == pytest.approx(
        [0.10892054094409217, 0.10321981227233844, 0.10891943322080087, 0.10515007030113306], rel=1e-12
    )
    gamma = break_even_order_cost(demand=1, price=1, holding_cost=0.03, rate=0.1)
    assert gamma == pytest.approx(13.794557552162467, rel=1e-12)
    assert optimality_curve([0, best, inf], rate=0.1) == pytest.approx([1, 1 - 2 / gamma, 0], rel=1e-12)


@pytest.mark.parametrize(("yearly", "profit"), [(0.12, 38.930389), (1e-6, 39.36754)])
def test_daily_rates(yearly, profit):
    item = DAILY | {"rate": (1 + yearly) ** (1 / 365) - 1}
    assert unit_profit(optimal_period(**item), unit_cost=10, **item) == pytest.approx(profit, abs=5e-6)
    assert optimal_period(**DAILY) == pytest.approx(9.353722, abs=5e-7)


def test_accuracy_at_any_rate():
    rng = np.random.default_rng(0)
    for rate in np.logspace(-20, 2, 150):
        period, demand, order_cost, unit_cost, price, holding = 10 ** rng.uniform(-3, 3, 6)
        item = {"demand": demand, "order_cost": order_cost, "price": price, "rate": rate}
        item["holding_cost"] = holding * (rng.random() < 0.8)
        profit, best = as_printed(period, unit_cost=unit_cost, **item)
        assert unit_profit(period, unit_cost=unit_cost, **item) == pytest.approx(profit, rel=1e-10, abs=0)
        assert optimal_period(**item) == pytest.approx(best, rel=1e-10, abs=0)


def test_accuracy_close_to_never_paying():
    item = PAPER | {"order_cost": 13.794557552162467 * (1 - 1e-7)}
    assert optimal_period(**item) == pytest.approx(as_printed(1, unit_cost=0, **item)[1], rel=1e-8)


@pytest.mark.parametrize("rate", [0, 5e-324, 1e-200])
def test_no_interest_gives_wilsons_formula(rate):
    item = DAILY | {"rate": rate}
    assert optimal_period(**item) == pytest.approx(sqrt(2 * 5 / (0.002 * 20)), rel=1e-14)
    assert unit_profit(10, unit_cost=10, **item) == pytest.approx(40 - 0.5 - 0.2, rel=1e-14)


@pytest.mark.parametrize(
    ("change", "best", "profit"),
    [
        ({"order_cost": 14}, inf, -0.25 - 0.03 / log(1.1)),
        ({"order_cost": 0}, 0, 0.75),
        ({"order_cost": 0, "rate": 0, "holding_cost": 0}, 0, 0.75),
        ({"rate": 0, "holding_cost": 0}, inf, 0.75),
        ({"demand": 0}, inf, 0),
        ({"demand": 0, "order_cost": 0, "rate": 0}, inf, 0),
        ({"price": 0, "holding_cost": 0}, inf, -0.25),
    ],
)
@pytest.mark.filterwarnings("error")
def test_limits(change, best, profit):
    item = PAPER | change
    assert optimal_period(**item) == best
    assert unit_profit(best, unit_cost=0.25, **item) == pytest.approx(profit)


def test_the_best_whole_period_is_next_to_the_optimal_one_and_arguments_broadcast():
    item = DAILY | {"order_cost": np.linspace(0.01, 60, 300)}
    profits = unit_profit(np.arange(1, 100)[:, None], unit_cost=10, **item)
    assert np.abs(profits.argmax(axis=0) + 1 - optimal_period(**item)).max() < 1
    assert isinstance(optimal_period(**DAILY), float)


@pytest.mark.parametrize("value", [-1, np.nan, inf, "many", [1, -1]])
@pytest.mark.parametrize("name", PAPER)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        optimal_period(**PAPER | {name: value})
    with pytest.raises(ValueError, match=name):
        unit_profit(1, unit_cost=1, **PAPER | {name: value})
