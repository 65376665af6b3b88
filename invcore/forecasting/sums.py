"""Sums over spans of days, each read from running totals in one subtraction."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting.loops import accumulate


class CumulativeSums:
    """The running totals of a daily quantity, with a column per item. Row t sums the days before day t."""

    def __init__(self, daily: Floats | Bools) -> None:
        self.running = np.empty((len(daily) + 1, daily.shape[1]), dtype=np.float32)
        self.running[0] = 0
        accumulate(
            np.ascontiguousarray(daily, np.bool_ if daily.dtype == np.bool_ else np.float32), self.running
        )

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

    def successive_differences(self, tiny: float) -> tuple[Floats, Floats]:
        """The summed squared differences between neighbouring spans, and what Poisson demand would give.

        Their ratio measures the dispersion without counting a slow trend. `tiny` keeps a division finite.
        """
        one, other = self[:-1], self[1:]
        both = one.exposure + other.exposure + tiny
        squares = np.square((one.sold * other.exposure - other.sold * one.exposure) / both)
        if_poisson = (one.sold + other.sold) * one.exposure * other.exposure / both**2
        return squares.sum(axis=0), if_poisson.sum(axis=0)

    def merged(self) -> "SpanTotals":
        """All spans as one."""
        return SpanTotals(self.sold.sum(axis=0), self.exposure.sum(axis=0))


def moving_sums(daily: Floats | Bools, reach: int) -> Floats:
    """For each row, the sum of the rows that are at most `reach` from it. The first row follows the last."""
    running = CumulativeSums(np.concatenate([daily[-reach:], daily, daily[:reach]], dtype=np.float32)).running
    sums: Floats = running[2 * reach + 1 :] - running[: len(daily)]
    return sums
