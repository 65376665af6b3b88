"""How demand answers a change of the sale price."""

import numpy as np

from invcore.arrays import Bools, Floats
from invcore.forecasting.history import SalePrices

COMPARED_DAYS = 14
"""Days on each side of a price change that measure its effect."""
LARGEST_CHANGE = np.log(3)
"""A wider move of the log price is more likely a slip or a new unit than a real change."""


def log_prices(prices: SalePrices, items: int, first: int, last: int) -> Floats:
    """Log of each day's price over today's: a row per day from `first` to `last`, a column per item."""
    usable = np.isfinite(prices.price) & (prices.price > 0)
    item, day, level = prices.item[usable], prices.day[usable], np.log(prices.price[usable])
    changed = np.flatnonzero((item[1:] == item[:-1]) & (day[1:] <= last)) + 1
    steps = np.zeros((last - first + 1, items), dtype=np.float32)
    np.add.at(
        steps, (np.maximum(day[changed] - first, 0), item[changed]), level[changed] - level[changed - 1]
    )
    path = steps.cumsum(axis=0)
    relative: Floats = np.clip(path - path[-first], -LARGEST_CHANGE, LARGEST_CHANGE)
    return relative


def elasticity(demand: Floats, exposure: Floats, log_price: Floats) -> float:
    """The pooled change of log demand per change of log price: 0 without evidence, and never above.

    A Poisson regression on the days around each change, with a level of its own for each.
    """
    day, item = np.nonzero(np.abs(np.diff(log_price, axis=0)) > 0.02)
    if not len(day):
        return 0.0
    every = slice(None, None, len(day) // 20_000 + 1)
    around = day[every, None] + np.arange(1 - COMPARED_DAYS, COMPARED_DAYS + 1)
    inside: Bools = (around >= 0) & (around < len(demand))
    at = np.clip(around, 0, len(demand) - 1), item[every, None]
    sold, days, price = demand[at] * inside, exposure[at] * inside, log_price[at].astype(np.float64)
    # Counting orders, not units, keeps bulk items from deciding alone.
    orders = sold * sold.sum(axis=1, keepdims=True) / (np.square(sold).sum(axis=1, keepdims=True) + 1e-12)
    count = orders.sum(axis=1, keepdims=True)
    slope, doubt = 0.0, 0.25
    for _ in range(8):
        share = days * np.exp(slope * price)
        share /= share.sum(axis=1, keepdims=True) + 1e-12
        centred = price - (share * price).sum(axis=1, keepdims=True)
        step = ((orders * centred).sum() - doubt * slope) / ((count * share * centred**2).sum() + doubt)
        slope = float(np.clip(slope + np.clip(step, -1, 1), -5, 0))
    return slope
