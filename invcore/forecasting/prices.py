"""How demand follows the sale price. Arrays have a row per day and a column per item."""

import numpy as np

from invcore.arrays import Bools, Floats
from invcore.forecasting.calendar import LEAST_DIVISOR
from invcore.forecasting.history import SalePrices
from invcore.forecasting.parameters import PRICE


def log_price_ratios(prices: SalePrices, items: int, first: int, last: int) -> Floats:
    """The log of each day's price over today's: a row per day from `first` to `last`, a column per item."""
    usable = np.isfinite(prices.price) & (prices.price > 0)
    item, day, log_price = prices.item[usable], prices.day[usable], np.log(prices.price[usable])
    changed = np.flatnonzero((item[1:] == item[:-1]) & (day[1:] <= last)) + 1
    steps = np.zeros((last - first + 1, items), dtype=np.float32)
    cells = np.maximum(day[changed] - first, 0), item[changed]
    np.add.at(steps, cells, log_price[changed] - log_price[changed - 1])
    path = steps.cumsum(axis=0)
    limit = np.log(PRICE.largest_ratio)
    ratios: Floats = np.clip(path - path[-first], -limit, limit)
    return ratios


def price_elasticity(demand: Floats, exposure: Floats, log_price: Floats, in_event: Bools) -> float:
    """One elasticity for all items. It is 0 where prices never changed, and never positive.

    This is a Poisson regression on the days around each price change, with a fixed effect for each change
    that is conditioned out (Hausman, Hall and Griliches, 1984, "Econometric models for count data with an
    application to the patents-R&D relationship"). A ridge penalty is added, and Newton's method solves it.
    Prices are often cut for an event, so being in one is a second regressor, and its edges count as changes.
    """
    changes = np.abs(np.diff(log_price, axis=0)) > PRICE.smallest_change
    if not changes.any():
        return 0.0
    day, item = np.nonzero(changes | (in_event[1:] != in_event[:-1]))
    kept = slice(None, None, len(day) // PRICE.most_changes + 1)
    around = day[kept, None] + np.arange(1 - PRICE.compared_days, PRICE.compared_days + 1)
    inside: Bools = (around >= 0) & (around < len(demand))
    cells = np.clip(around, 0, len(demand) - 1), item[kept, None]
    days = exposure[cells] * inside
    sold = demand[cells] * (days > 0)
    regressors = np.stack([log_price[cells], in_event[cells]], dtype=np.float64)
    squares = np.square(sold).sum(axis=1, keepdims=True)
    orders = sold * sold.sum(axis=1, keepdims=True) / (squares + LEAST_DIVISOR)
    count = orders.sum(axis=1, keepdims=True)
    effects, precision = np.zeros(2), np.array([PRICE.prior_precision, PRICE.event_precision])
    for _ in range(PRICE.newton_steps):
        share = days * np.exp(effects[0] * regressors[0] + effects[1] * regressors[1])
        share /= share.sum(axis=1, keepdims=True) + LEAST_DIVISOR
        centred = regressors - (share * regressors).sum(axis=2, keepdims=True)
        gradient = (orders * centred).sum(axis=(1, 2)) - precision * effects
        curvature = np.einsum("acd,bcd->ab", count * share * centred, centred) + np.diag(precision)
        step = np.linalg.solve(curvature, gradient)
        effects += step / max(np.abs(step).max(), 1)
    return float(np.clip(effects[0], PRICE.lowest_elasticity, 0))
