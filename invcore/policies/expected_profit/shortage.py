"""How much demand is lost at each stock position.

An order placed today serves the days from its arrival until the next order could arrive. With y units on hand
and on the way, those days lose E(D₂ − y)⁺ − E(D₁ − y)⁺ units, where D₁ and D₂ are the totals up to their
start and their end.
"""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Floats, Ints
from invcore.forecasting import Forecast

LEVELS = np.array(
    [0.02, 0.15, 0.35, 0.55, 0.7, 0.8, 0.87, 0.92, 0.95, 0.97, 0.983, 0.991, 0.996, 0.9985, 0.9995]
)
"""Dense in the upper tail, where the reorder point lies."""
TINY = 1e-12


@dataclass(frozen=True)
class Curves:
    """Piecewise-linear functions, a column per item and a row per knot. Each is flat beyond its last knot."""

    x: Floats
    y: Floats
    areas: Floats
    """The integral from 0 to each knot."""

    @classmethod
    def through(cls, x: Floats, y: Floats) -> "Curves":
        """The curves through those knots, the first of which is at 0."""
        areas = np.zeros_like(x)
        np.cumsum(np.diff(x, axis=0) * (y[1:] + y[:-1]) / 2, axis=0, out=areas[1:])
        return cls(x, y, areas)

    def take(self, items: Ints) -> "Curves":
        """The curves of those items."""
        return Curves(self.x.take(items, axis=1), self.y.take(items, axis=1), self.areas.take(items, axis=1))

    def at(self, point: Floats) -> tuple[Floats, Floats]:
        """The value at `point`, whose last axis runs over items, and the integral from 0 to there."""
        items = self.x.shape[1]
        passed = (self.x[1:-1] <= point[..., None, :]).sum(axis=-2, dtype=np.int8)
        left = passed.astype(np.int64) * items + np.arange(items)
        start, height = self.x.take(left), self.y.take(left)
        end = self.x.take(left + items)
        inside = np.minimum(point, end) - start
        share = np.where(point >= end, 1.0, inside / np.maximum(end - start, TINY))
        value = height + share * (self.y.take(left + items) - height)
        return value, self.areas.take(left) + inside * (height + value) / 2 + (point - start - inside) * value


def lost_share(forecast: Forecast, start: Ints, end: Ints) -> tuple[Curves, Floats]:
    """The share of the demand of days `start` + 1 to `end` that is lost, by stock position.

    Also returns the variance of demand over its mean, which is about the size of one customer's order.
    """
    before = np.ascontiguousarray(forecast.quantiles(start, LEVELS).T, dtype=np.float64)
    after = np.maximum(np.ascontiguousarray(forecast.quantiles(end, LEVELS).T, dtype=np.float64), before)
    # The knots span both totals, which matters when they hardly overlap, as with steady demand.
    position = _from_zero(before + np.minimum(np.arange(len(LEVELS)) / 6, 1)[:, None] * (after - before))
    lost = _excess(after, position) - _excess(before, position)
    share = np.minimum.accumulate(np.clip(lost / np.maximum(lost[0], TINY), 0, 1), axis=0)
    weight = np.diff(np.concatenate([[0], (LEVELS[1:] + LEVELS[:-1]) / 2, [1]]))[:, None]
    mean = column_sums(weight * after)
    variance = column_sums(weight * (after - mean) ** 2)
    return Curves.through(position, share), variance / np.maximum(mean, TINY)


def column_sums(values: Floats) -> Floats:
    """Adds in one order for any number of columns, which `sum` does not, so that shards agree to the bit."""
    sums: Floats = values.cumsum(axis=0)[-1]
    return sums


def _excess(quantiles: Floats, position: Floats) -> Floats:
    """E(D − position)⁺: the area under the chance of exceeding, to the right of `position`."""
    chance = np.concatenate([[1, 1], 1 - LEVELS[1:-1], [0]])[:, None]
    exceeds = Curves.through(_from_zero(quantiles), np.repeat(chance, quantiles.shape[1], axis=1))
    excess: Floats = exceeds.areas[-1] - exceeds.at(position)[1]
    return excess


def _from_zero(knots: Floats) -> Floats:
    return np.concatenate([np.zeros_like(knots[:1]), knots])
