"""One item with steady demand: section 2 of Malakh and Servakh (2020), described in docs/model.md.

Rates are per period, ρ = ln(1 + rate) and δ = 1/(1 + rate). Arguments broadcast as NumPy's do. The formulas
are rearranged so that nothing cancels at small rates, and a rate of 0 gives their limit.
"""

from math import factorial

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from invcore.arrays import Floats

_WAITING_SERIES = [(-1) ** k / factorial(k + 2) for k in range(18)]
"""(x + exp(−x) − 1)/x², to full precision for x up to 1."""


def unit_profit(
    period: ArrayLike,
    *,
    demand: ArrayLike,
    order_cost: ArrayLike,
    unit_cost: ArrayLike,
    price: ArrayLike,
    holding_cost: ArrayLike,
    rate: ArrayLike,
) -> Floats:
    """U(T): discounted profit per period from buying `period` periods of demand at a time.

    Args:
        period: T. At 0 and at ``inf`` the result is the limit of U.
        demand: λ, units per period.
        order_cost: α, the fixed cost of one delivery.
        unit_cost: β, the purchase price of a unit.
        price: c, the sale price of a unit.
        holding_cost: h, per unit and period.
        rate: r₀, the risk-free rate per period.

    >>> item = dict(demand=1, order_cost=2, unit_cost=0.25, price=1, holding_cost=0.03, rate=0.1)
    >>> unit_profit([6, 7, 8], **item).round(4).tolist()
    [0.1032, 0.1089, 0.1052]
    """
    t = _checked("period", period, endless=True)
    lam, alpha = _checked("demand", demand), _checked("order_cost", order_cost)
    beta, c = _checked("unit_cost", unit_cost), _checked("price", price)
    h, rho = _checked("holding_cost", holding_cost), np.log1p(_checked("rate", rate))
    with np.errstate(all="ignore"):
        x = np.where(rho > 0, rho * t, 0.0)
        carrying = lam * (c * rho + h)
        waiting = t * polyval(np.minimum(x, 1.0), _WAITING_SERIES)
        short = lam * (c - beta) - np.where(carrying > 0, carrying * waiting, 0.0)
        discount = -np.expm1(-x) / x
        long = lam * (c * discount - beta - h * (1 - discount) / rho)
        return _result(np.where(x <= 1, short, long) - np.where(alpha > 0, alpha / t, 0.0))


def optimal_period(
    *, demand: ArrayLike, order_cost: ArrayLike, price: ArrayLike, holding_cost: ArrayLike, rate: ArrayLike
) -> Floats:
    """T*, the real period with the greatest `unit_profit`: the root of W(T) = 1 − α/γ.

    It is ``inf`` where U rises for ever, which is where α ≥ γ or carrying stock costs nothing, and 0 where
    ordering costs nothing. At a rate of 0 it is Wilson's √(2α/(hλ)). Arguments are as for `unit_profit`.

    >>> round(float(optimal_period(demand=1, order_cost=2, price=1, holding_cost=0.03, rate=0.1)), 4)
    7.0155
    """
    lam, alpha, c = _checked("demand", demand), _checked("order_cost", order_cost), _checked("price", price)
    h, rho = _checked("holding_cost", holding_cost), np.log1p(_checked("rate", rate))
    gamma = break_even_order_cost(demand=lam, price=c, holding_cost=h, rate=rate)
    with np.errstate(all="ignore"):
        wilson = np.where(alpha > 0, np.sqrt(2 * alpha / lam) / np.sqrt(c * rho + h), 0.0)
        s = np.where(rho > 0, rho * wilson, 0.0)
        # With x = ρT the equation is x − ln(1 + x) = y. It is convex, so Newton descends from above.
        y = -np.log1p(-alpha / gamma)
        x = y + np.sqrt(2 * y)
        for _ in range(6):
            x = x - (x - np.log1p(x) - y) * (1 + x) / x
        root = np.where(s < 1e-4, wilson * (1 + s / 3 + 11 * s**2 / 72), x / rho)
        return _result(np.where(alpha < gamma, root, np.inf))


def break_even_order_cost(
    *, demand: ArrayLike, price: ArrayLike, holding_cost: ArrayLike, rate: ArrayLike
) -> Floats:
    """γ = cλ/ρ + hλ/ρ². An item whose order cost reaches it has no best period and never pays."""
    lam, c = _checked("demand", demand), _checked("price", price)
    h, rho = _checked("holding_cost", holding_cost), np.log1p(_checked("rate", rate))
    with np.errstate(all="ignore"):
        gamma = lam * (c + np.where(h > 0, h / rho, 0.0)) / rho
        return _result(np.where((lam > 0) & (c + h > 0), gamma, 0.0))


def optimality_curve(period: ArrayLike, *, rate: ArrayLike) -> Floats:
    """W(T) = δ^T (1 + Tρ), which falls from 1 to 0. U rises while W is above 1 − α/γ."""
    t, rho = _checked("period", period, endless=True), np.log1p(_checked("rate", rate))
    with np.errstate(all="ignore"):
        x = np.where(rho > 0, rho * t, 0.0)
        return _result(np.where(np.isinf(x), 0.0, np.exp(np.log1p(x) - x)))


def _checked(name: str, values: ArrayLike, *, endless: bool = False) -> Floats:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a number or an array of numbers") from error
    sound = (array >= 0) & (endless | np.isfinite(array))
    if not sound.all():
        raise ValueError(
            f"{name} must be {'' if endless else 'finite and '}0 or more, not {array[~sound][0]}"
        )
    # Adding 0 turns −0 into 0, whose reciprocal has the right sign.
    return array + 0.0


def _result(values: Floats) -> Floats:
    """A scalar if all arguments were."""
    return np.asarray(values)[()]
