"""How recorded sales are cleaned into an estimate of demand.

Unlike those of `History`, arrays here have a row per day and a column per item. Most are changed in place.
"""

import numpy as np

from invcore.arrays import Bools, Floats
from invcore.forecasting.history import History
from invcore.forecasting.loops import last_days
from invcore.forecasting.parameters import CLEANING, WEEK


def net_sales(history: History, days: int) -> tuple[Floats, Bools, Bools]:
    """The last `days` days' sales less returns, whether demand could be observed, and the days sold out."""
    items, recorded = history.sales.shape
    demand = np.zeros((max(min(days, recorded), 1), items), dtype=np.float32)
    last_days(np.ascontiguousarray(history.sales, np.float32), demand[:recorded])
    observed = np.ones(demand.shape, dtype=bool)
    _net_returns(demand, observed)
    sold_out = np.ascontiguousarray(history.sold_out[:, -len(demand) :].T, dtype=bool)
    if history.period != "day":
        # A total does not say on which days it was sold, so a day without stock takes nothing from it.
        reported = max(len(demand) - history.unreported_days, 0)
        demand[reported:], observed[reported:] = 0, False
    first = len(demand) - len(sold_out)
    observed[first:] &= ~sold_out | (demand[first:] > 0)
    return demand, observed, sold_out if history.period == "day" else sold_out[:0]


def _net_returns(demand: Floats, observed: Bools) -> None:
    """Takes each return off the earlier sale that is nearest to it in size."""
    day, item = np.divmod(np.flatnonzero(demand < 0), demand.shape[1])
    returned = -demand[day, item]
    demand[day, item] = 0
    # Net figures hide what was really sold on the day of a return, and on that of a cancelled order.
    observed[day, item] = False
    earlier = np.maximum(day[:, None] - np.arange(1, CLEANING.return_days + 1), 0)
    sold = demand[earlier, item[:, None]]
    difference = np.where(sold > 0, np.abs(sold - returned[:, None]), np.inf)
    sale_day = earlier[np.arange(len(day)), difference.argmin(axis=1)]
    before = demand[sale_day, item]
    np.subtract.at(demand, (sale_day, item), returned)
    cancelled = (before > 0) & (demand[sale_day, item] < CLEANING.cancelled_share * before)
    observed[sale_day[cancelled], item[cancelled]] = False
    demand[sale_day, item] = np.maximum(demand[sale_day, item], 0) * observed[sale_day, item]


def cap_outliers(demand: Floats, usual: Floats | None = None, *, sharp: bool = False) -> None:
    """Winsorises a one-off order, which may have been shipped over several days.

    The measure is the item's third best week, each week being judged by its best day. A few days that lie far
    above that are lowered to it. `usual` is a factor by which a day was expected to be higher. `sharp` also
    takes smaller peaks, if they stand well apart from the item's other weeks.
    """
    weeks = len(demand) // WEEK
    by_week = weeks >= CLEANING.outlier_min_weeks
    relative = demand if usual is None else demand / np.maximum(usual, 1)
    peaks = relative[-weeks * WEEK :].reshape(weeks, WEEK, -1).max(axis=1) if by_week else relative
    if len(peaks) < CLEANING.outlier_rank:
        return
    peaks = np.sort(peaks, axis=0)
    count = np.count_nonzero(peaks, axis=0)
    cap = peaks[-CLEANING.outlier_rank].copy()
    limit = CLEANING.outlier_ratio * cap
    if sharp and by_week:
        median = peaks[-1 - count // 2, np.arange(len(count))]
        apart = np.maximum(cap + CLEANING.sharp_spreads * (cap - median), CLEANING.sharp_ratio * cap)
        limit = np.where(count >= CLEANING.sharp_min_weeks, np.minimum(apart, limit), limit)
    # An item with few weeks of sales is measured by its days.
    young = np.flatnonzero((count > 0) & (count < CLEANING.outlier_min_weeks) & by_week)
    cap[young] = np.sort(relative[:, young], axis=0)[-CLEANING.outlier_rank]
    limit[young] = CLEANING.outlier_ratio * cap[young]

    items = np.flatnonzero((peaks[-1] >= limit) & (cap > 0))
    daily = relative[:, items]
    high = daily >= limit[items]
    high &= (high.sum(axis=0) <= CLEANING.outlier_most_days) & (
        np.count_nonzero(daily, axis=0) >= CLEANING.outlier_min_sale_days
    )
    day, column = np.nonzero(high)
    demand[day, items[column]] *= cap[items[column]] / daily[day, column]


def uncensor_sold_out_days(demand: Floats, sold_out: Bools) -> None:
    """Raises the sales of a day that ran out to the mean of demand, given that demand reached those sales.

    The mean is approximated from the item's uncensored days with sales, by a formula that is close both where
    daily demand is normal and where it is exponential.
    """
    if not len(sold_out):
        return
    first = len(demand) - len(sold_out)
    uncensored = demand > 0
    day, item = np.divmod(np.flatnonzero(sold_out & uncensored[first:]), demand.shape[1])
    day += first
    sold = demand[day, item]
    uncensored[day, item] = False
    known = demand * uncensored
    count = uncensored.sum(axis=0, dtype=np.int16)[item]
    divisor = np.maximum(count, 1)
    mean = known.sum(axis=0)[item] / divisor
    mean_square = np.square(known, out=known).sum(axis=0)[item] / divisor
    deviation = np.where(
        count >= CLEANING.censored_min_days, np.sqrt(np.maximum(mean_square - mean**2, 0)), sold / 2
    )
    at_least = np.maximum(sold, mean)
    demand[day, item] = at_least + CLEANING.censored_excess * deviation * sold / at_least
