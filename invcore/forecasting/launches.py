"""What to expect of an item that has hardly sold yet: from its cost, other launches, or an item like it."""

from dataclasses import replace

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting.calendar import LEAST_DIVISOR
from invcore.forecasting.history import Events, History
from invcore.forecasting.parameters import LAUNCH, RECENT_DAYS


def cost_slope(relative_rate: Floats, relative_cost: Floats, days_on_offer: Ints) -> float:
    """How much slower dearer items sell: a ridge regression of log rate on log cost, within categories."""
    sold = (relative_rate > 0) & (days_on_offer > LAUNCH.followed_days)
    rate, cost = np.log(relative_rate[sold]), np.log(relative_cost[sold]).clip(*LAUNCH.log_cost_range)
    weight = LAUNCH.slope_precision
    slope = ((rate * cost).sum() + weight * LAUNCH.prior_slope) / (np.square(cost).sum() + weight)
    return float(np.clip(slope, -1, 0))


def launch_ratio(demand: Floats, observed: Bools, launched: Bools, typical_rate: Floats) -> float:
    """The geometric mean of what last year's new items sold after their first day, over `typical_rate`.

    Arrays by day have a row per day. An item that first sold soon after the records begin is not new.
    """
    days = len(demand)
    first = days - launched.sum(axis=0, dtype=np.int16)
    earliest = max(first.min(initial=days) + LAUNCH.followed_days, days - RECENT_DAYS)
    items = np.flatnonzero((first >= earliest) & (first + LAUNCH.followed_days < days))
    cells = first[items] + np.arange(1, LAUNCH.followed_days + 1)[:, None], items
    expected = typical_rate[items] * observed[cells].sum(axis=0)
    ratio = (demand[cells].sum(axis=0) + LAUNCH.unsold_units) / (expected + LAUNCH.unsold_units)
    return float(np.exp(np.log(ratio).sum() / (len(items) + LAUNCH.prior_launches)))


def with_borrowed_sales(history: History, rows: Ints, models: History) -> History:
    """Gives each of `rows`, for the days before it went on sale, the past of the same row of `models`.

    Those sales are scaled by how the new item has sold since, against the model's last weeks. So its own
    sales take over as they accumulate, and the model goes on lending its season. Both histories must have the
    same days.
    """
    sales, days = history.sales.copy(), history.sales.shape[1]
    sold_out = np.pad(history.sold_out, ((0, 0), (days - history.sold_out.shape[1], 0)))
    model_sold_out = np.pad(models.sold_out, ((0, 0), (days - models.sold_out.shape[1], 0)))
    day, selling = np.arange(days), sales[rows] > 0
    start = np.where(selling.any(axis=1), selling.argmax(axis=1), days)
    if history.days_stocked is not None:
        start = np.minimum(start, days - history.days_stocked[rows])
    before = day < start[:, None]
    lent = models.sales * before
    # A model that has been withdrawn says nothing about the days since.
    last_sale = (day * (lent > 0)).max(axis=1, initial=0)[:, None]
    is_withdrawn = (lent > 0).sum(axis=1, keepdims=True) * (start[:, None] - 1 - last_sale) > (
        LAUNCH.withdrawn_missed_sales * (last_sale + 1 - (lent > 0).argmax(axis=1)[:, None])
    )
    unknown = model_sold_out | ((day > last_sale) & is_withdrawn)

    # While the model still sells, the same days are the fairest comparison, since they share the season.
    own_days = ~before & (selling | ~sold_out[rows])
    last_weeks = (day > np.where(is_withdrawn, last_sale, start[:, None]) - LAUNCH.compared_days) & before
    sells_on = ((models.sales > 0) & ~before).any(axis=1, keepdims=True)
    compared = np.where(sells_on, ~before & ~model_sold_out, last_weeks & ~unknown)
    rate = np.maximum(models.sales * compared, 0).sum(axis=1) / np.maximum(compared.sum(axis=1), 1)
    # A day's sales of a fast item are many orders, so the size of one is judged by the dispersion.
    day_size = np.square(lent).sum(axis=1) / (np.abs(lent).sum(axis=1) + LEAST_DIVISOR)
    prior = LAUNCH.model_orders * np.maximum(day_size - rate, np.minimum(day_size, 1)) + LEAST_DIVISOR
    expected = rate * own_days.sum(axis=1)
    scale = (np.maximum(sales[rows].sum(axis=1), 0) + prior) / (expected + prior)

    lends = (lent > 0).any(axis=1)
    taken = before & lends[:, None]
    sales[rows] = np.where(taken, lent * scale[:, None], sales[rows])
    sold_out[rows] = np.where(taken, unknown, sold_out[rows])
    borrowed = np.zeros(len(sales), np.float32)
    borrowed[rows] = lends * prior / (expected + prior)
    events = history.events
    if events is not None and models.events is not None:
        events = _with_lent_events(events, models.events, rows, start - days)
    return replace(history, sales=sales, sold_out=sold_out, events=events, borrowed=borrowed)


def _with_lent_events(own: Events, lent: Events, rows: Ints, last_day: Ints) -> Events:
    """The events that explain borrowed sales come with them."""
    kept = lent.start <= last_day[lent.item]
    lent = replace(lent, item=rows[lent.item], end=np.minimum(lent.end, last_day[lent.item]))
    both = [
        np.append(theirs[kept], ours)
        for theirs, ours in zip(vars(lent).values(), vars(own).values(), strict=True)
    ]
    order = np.argsort(both[0], kind="stable")
    return Events(*(values[order] for values in both))
