"""What it loses to buy less than the best lot, or nothing, today.

The dearer cash is, the less an item wants, until at some premium it would rather wait. Withholding a unit of
cash therefore loses, per day, the premium at which the item would give it up freely. With losses added
up so, the solver's own price of cash shrinks every lot and reorder point as that premium would.
"""

import numpy as np

from invcore.arrays import Floats
from invcore.policies.expected_profit.shortage import TINY, column_sums
from invcore.policies.expected_profit.stance import Stance, Wish

STEPS = np.linspace(0, 1, 11)[:, None] ** 1.25
"""Where the premiums lie on a log scale: closest where they are low, as most are."""


def cut_losses(stance: Stance, free: Wish, quantity: Floats) -> tuple[Floats, Floats]:
    """The losses of the [lots, rows] of `quantity`, and of waiting. `free` is the wish without a premium."""
    economics, unit_cost = stance.economics, np.maximum(stance.situation.unit_cost, TINY)
    # Nothing is worth stocking once a day's carrying costs the whole margin.
    reach = np.log(np.clip(economics.margin / economics.carry, 2, 1e9))
    extra_carry = economics.carry * np.expm1(reach * STEPS)
    wishes = [free, *(stance.wish(extra / unit_cost) for extra in extra_carry[1:])]
    wanted = np.minimum.accumulate([wish.quantity for wish in wishes], axis=0)
    urgency = np.minimum.accumulate([wish.urgency for wish in wishes], axis=0)
    width = np.diff(extra_carry, axis=0)

    due = _share_above_zero(urgency[:-1], urgency[1:])
    waiting = column_sums(width * due * (wanted[:-1] + due * np.diff(wanted, axis=0) / 2))
    missing = wanted[:, None] - quantity
    height = (np.maximum(missing[:-1], 0) + np.maximum(missing[1:], 0)) / 2
    cut = column_sums(width[:, None] * _share_above_zero(missing[:-1], missing[1:]) * height)
    return cut, np.where(free.urgency > 0, waiting, free.urgency)


def _share_above_zero(start: Floats, end: Floats) -> Floats:
    """How much of a straight fall from `start` to `end` lies above 0."""
    share: Floats = np.clip(start / np.maximum(start - end, TINY), 0, 1)
    return share
