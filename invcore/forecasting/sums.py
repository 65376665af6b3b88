"""Sums over spans of days, each read from running totals in one subtraction."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from invcore.arrays import Bools, Floats, Ints

_WIDE_ARRAY_COLUMNS = 256


class CumulativeSums:
    """The running totals of a daily quantity, with a column per item. Row t sums the days before day t."""

    def __init__(self, daily: Floats | Bools) -> None:
        self.running = np.empty((len(daily) + 1, daily.shape[1]), dtype=np.float32)
        self.running[0], self.running[1:] = 0, daily
        if daily.shape[1] < _WIDE_ARRAY_COLUMNS:
            self.running.cumsum(axis=0, out=self.running)
            return
        # The same sums, but faster on wide arrays, where `cumsum` walks down one column at a time.
        for before, row in pairwise(self.running):
            row += before

    def between(self, edges: ArrayLike, column: Ints) -> Floats:
        """The sums between neighbouring rows of `edges`, which may rise or fall."""
        rows = np.minimum(np.maximum(edges, 0), len(self.running) - 1)
        at_edges = self.running.take(rows * self.running.shape[1] + column)
        sums: Floats = np.abs(at_edges[1:] - at_edges[:-1])
        return sums


@dataclass(frozen=True)
class SpanTotals:
    """Demand and exposure, with a row per span of days and a column per origin."""

    sold: Floats
    exposure: Floats

    def rate(self, prior: Floats | float, prior_days: Floats | float) -> Floats:
        """Demand per day, shrunk by adding `prior_days` days at the rate `prior`."""
        rate: Floats = (self.sold + prior_days * prior) / (self.exposure + prior_days)
        return rate

    def __getitem__(self, rows: int | slice | Ints) -> "SpanTotals":
        return SpanTotals(self.sold[rows], self.exposure[rows])

    def merged(self) -> "SpanTotals":
        """All spans as one."""
        return SpanTotals(self.sold.sum(axis=0), self.exposure.sum(axis=0))


def moving_sums(daily: Floats | Bools, reach: int) -> Floats:
    """For each row, the sum of the rows that are at most `reach` from it."""
    running, row = CumulativeSums(daily).running, np.arange(len(daily))
    sums: Floats = running[np.minimum(row + reach + 1, len(daily))] - running[np.maximum(row - reach, 0)]
    return sums
