"""From recorded sales to demand: returns, one-off giant orders and sold-out days.

Arrays here have a row per day and a column per item.
"""

import numpy as np

from invcore.arrays import Bools, Floats
from invcore.forecasting.history import History

RETURN_DAYS = 60
"""How long after a sale its return may come."""
GIANT_RATIO = 8
"""A day this many times an item's third best is a one-off."""
FORGOTTEN_DAYS = 90
"""An item left without stock for longer than this is no longer missed."""


def clean(history: History, days: int) -> tuple[Floats, Bools]:
    """Demand on the last `days` days, and whether each day says anything about it."""
    demand = np.array(history.sales[:, -days:].T, dtype=np.float32, order="C")
    if not len(demand):
        demand = np.zeros((1, demand.shape[1]), dtype=np.float32)
    seen = np.ones(demand.shape, dtype=bool)
    _undo_returned_sales(demand, seen)
    _cap_giants(demand)
    known = min(history.sold_out.shape[1], len(demand))
    if known:
        _restore_lost_sales(demand, seen, np.ascontiguousarray(history.sold_out[:, -known:].T, dtype=bool))
    return demand, seen


def _undo_returned_sales(demand: Floats, seen: Bools) -> None:
    """Take each return off the earlier sale that is nearest to it in size."""
    day, item = np.divmod(np.flatnonzero(demand < 0), demand.shape[1])
    returned = -demand[day, item]
    demand[day, item] = 0
    # Net figures hide what was really sold on the day of a return, and on that of a cancelled order.
    seen[day, item] = False
    earlier = np.maximum(day[:, None] - np.arange(1, RETURN_DAYS + 1), 0)
    sold = demand[earlier, item[:, None]]
    miss = np.where(sold > 0, np.abs(sold - returned[:, None]), np.inf)
    source = earlier[np.arange(len(day)), miss.argmin(axis=1)]
    before = demand[source, item]
    np.subtract.at(demand, (source, item), returned)
    cancelled = (before > 0) & (demand[source, item] < 0.2 * before)
    seen[source[cancelled], item[cancelled]] = False
    demand[source, item] = np.maximum(demand[source, item], 0) * seen[source, item]


def _cap_giants(demand: Floats) -> None:
    sale_days = (demand > 0).sum(axis=0, dtype=np.int16)
    large_days = (demand > demand.max(axis=0) / GIANT_RATIO).sum(axis=0, dtype=np.int16)
    items = np.flatnonzero((large_days < 3) & (sale_days >= 6))
    if len(items):
        odd = demand[:, items]
        third_best = np.sort(odd, axis=0)[-3]
        demand[:, items] = np.where(odd >= GIANT_RATIO * third_best, third_best, odd)


def _restore_lost_sales(demand: Floats, seen: Bools, sold_out: Bools) -> None:
    """Ignore days spent without stock, and raise a day that ran out to what it would have sold."""
    first = len(demand) - len(sold_out)
    selling = demand > 0
    empty = sold_out & ~selling[first:]
    seen[first:] &= ~empty
    neglected = np.flatnonzero(empty.sum(axis=0, dtype=np.int16) > FORGOTTEN_DAYS)
    days = np.arange(len(empty), dtype=np.int16)[:, None]
    last_stocked = np.maximum.accumulate(np.where(empty[:, neglected], -1, days), axis=0)
    seen[first:, neglected] |= days - last_stocked > FORGOTTEN_DAYS

    day, item = np.divmod(np.flatnonzero(sold_out & selling[first:]), demand.shape[1])
    day += first
    sold = demand[day, item]
    selling[day, item] = False
    whole = demand * selling
    count = selling.sum(axis=0, dtype=np.int16)[item]
    divisor = np.maximum(count, 1)
    usual = whole.sum(axis=0)[item] / divisor
    square = np.square(whole, out=whole).sum(axis=0)[item] / divisor
    scatter = np.where(count >= 3, np.sqrt(np.maximum(square - usual**2, 0)), sold / 2)
    # The mean of demand given that it reached `sold`; close for both normal and exponential days.
    demand[day, item] = np.maximum(sold, usual) + 0.8 * scatter * sold / np.maximum(sold, usual)
