"""Small generated scenarios to replay."""

from datetime import date

import numpy as np

from invcore.forecasting import History
from invcore.replay import Scenario, Terms
from tests.support.planning import shop


def scenario(sales, past_days=28, **terms):
    """`sales` is [items, days], the first `past_days` being history. `terms` are those of `shop`."""
    sales = np.atleast_2d(np.asarray(sales, dtype=np.float32))
    items, suppliers, _, rules = shop(np.zeros(len(sales)), **terms).inputs
    category = np.full(len(sales), -1)
    return Scenario(
        rules, sales[:, :past_days], sales[:, past_days:], category, (Terms(0, items, suppliers),)
    )


def lumpy_sales(items, days, seed=0):
    """Fast and slow items, whose customers take several units at a time."""
    rng = np.random.default_rng(seed)
    return rng.poisson(rng.lognormal(1, 1, (items, 1)) * rng.gamma(0.7, 1 / 0.7, (items, days)))


def history(sales, today=date(2026, 3, 1), **known):
    sales = np.atleast_2d(np.asarray(sales, dtype=np.float32))
    items = len(sales)
    defaults = {
        "sold_out": np.zeros((items, 0), bool),
        "category": np.full(items, -1),
        "unit_cost": np.ones(items),
    }
    return History(today, sales, **defaults | known)
