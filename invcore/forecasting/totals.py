"""The uncertainty of demand that is recorded as totals by week or month.

Spread over its days, a total looks steadier than demand is. So the scatter is measured between the totals.
"""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Floats, Ints
from invcore.forecasting.calendar import LEAST_DIVISOR
from invcore.forecasting.history import History
from invcore.forecasting.parameters import FOUR_WEEKS, TOTALS, WEEK, YEAR
from invcore.forecasting.sums import CumulativeSums, SpanTotals


@dataclass(frozen=True)
class TotalsVariance:
    """Each item's variance components, from the totals of the last year."""

    period_days: int
    dispersion: Floats
    """From the differences between successive totals."""
    level_variance: Floats
    """From how much more than that the totals vary around their mean."""

    def __getitem__(self, items: Ints) -> "TotalsVariance":
        return TotalsVariance(self.period_days, self.dispersion[items], self.level_variance[items])


def variance_of_totals(history: History, demand: Floats, exposure: Floats) -> TotalsVariance:
    """`demand` and `exposure` have a row per day, and the exposure is 0 before an item's first sale."""
    reported = len(demand) - history.unreported_days
    edges = np.arange(reported, max(reported - YEAR, 0) - 1, -WEEK)
    if history.period == "month":
        tomorrow = np.datetime64(history.today) + 1
        months = (tomorrow - history.unreported_days).astype("datetime64[M]") - np.arange(13)
        edges = len(demand) + (months - tomorrow).astype(np.int64)
    item = np.arange(demand.shape[1])
    sold, days = (CumulativeSums(each).between(edges[:, None], item) for each in (demand, exposure))
    differences, if_poisson = SpanTotals(sold, days).successive_differences(LEAST_DIVISOR)
    # A few totals say little, so they are joined by one that varies as an ordinary item's does.
    total = sold.sum(axis=0) / np.maximum(np.count_nonzero(days, axis=0), 1)
    prior = TOTALS.prior_periods * total / 2 + LEAST_DIVISOR
    dispersion = (differences + prior * (1 + TOTALS.prior_variance * total)) / (if_poisson + prior)
    expected = days * sold.sum(axis=0) / (days.sum(axis=0) + LEAST_DIVISOR)
    excess = np.square(sold - expected).sum(axis=0) - dispersion * sold.sum(axis=0)
    movement = np.clip(excess / (np.square(expected).sum(axis=0) + LEAST_DIVISOR), 0, 1)
    period_days = WEEK if history.period == "week" else FOUR_WEEKS
    return TotalsVariance(period_days, dispersion, movement)
