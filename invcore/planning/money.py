"""Prices, which are decimal fractions, turned into whole minor units without error."""

from decimal import ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal

import numpy as np

from invcore.allocation import UNLIMITED
from invcore.arrays import Bools, Floats, Ints

LARGEST_LINE = 10**15
"""In minor units. A line that costs more is not offered."""

_EXACT = Context(prec=80, rounding=ROUND_HALF_UP)


def line_cost(order_cost: Floats, unit_cost: Floats, quantity: Floats, minor_units: int) -> Ints:
    """order_cost + unit_cost × quantity in minor units, half up, taking each number as it is written."""
    amount = (order_cost + unit_cost * quantity) * minor_units
    error = amount * 1e-15
    whole = np.floor(amount)
    past_half = amount - whole - 0.5
    cost = whole.astype(np.int64) + (past_half >= -error)

    # Next to a half, short decimals can only be exactly on it. The rare others are worked out in full.
    near = np.flatnonzero(np.abs(past_half) <= error)
    if len(near):
        step = np.where(_has_decimals(quantity[near], 0), 1e-6, 1e-9) * minor_units
        short = _has_decimals(order_cost[near], 6) & _has_decimals(unit_cost[near], 6)
        on_half = short & _has_decimals(quantity[near], 3) & (2 * error[near] < np.minimum(step, 0.5))
        for row in near[~on_half]:
            exact = _EXACT.fma(_written(unit_cost[row]), _written(quantity[row]), _written(order_cost[row]))
            cost[row] = int(_EXACT.to_integral_value(_EXACT.multiply(exact, minor_units)))
    return cost


def charge_in_minor(amounts: Floats, minor_units: int) -> Ints:
    zeros = np.zeros(len(amounts))
    return line_cost(np.minimum(amounts, LARGEST_LINE / minor_units), zeros, zeros, minor_units)


def funds_in_minor(amount: float, minor_units: int) -> int:
    """Rounded down, so that no more is spent than there is."""
    if amount * minor_units >= UNLIMITED:
        return UNLIMITED
    exact = _EXACT.multiply(_written(round(max(amount, 0.0), 9)), minor_units)
    return int(exact.to_integral_value(ROUND_FLOOR))


def _written(number: float) -> Decimal:
    return Decimal(repr(float(number)))


def _has_decimals(numbers: Floats, places: int) -> Bools:
    same: Bools = np.round(numbers, places) == numbers
    return same
