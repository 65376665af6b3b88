"""What is estimated from many items together: the calendar, prices, events and each category's demand.

Items are pooled by counting customer orders rather than units, so that bulk items do not decide alone. The
records hold only daily totals, so an item's orders are estimated as its units over its typical day's sale.
A *group* is a category or the whole site.
"""

from dataclasses import dataclass, field

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting.calendar import (
    LEAST_DIVISOR,
    declared_closed,
    demand_is_displaced,
    infer_open_days,
    since_first_sale,
    site_weekday_factors,
    weekday_factors,
    weekdays,
)
from invcore.forecasting.cleaning import cap_outliers, net_sales, uncensor_sold_out_days
from invcore.forecasting.events import EventDays, event_effects, learn_lifts
from invcore.forecasting.fading import earlier_launches
from invcore.forecasting.history import History
from invcore.forecasting.launches import cost_slope, launch_ratio
from invcore.forecasting.loops import add_by_group
from invcore.forecasting.parameters import CALENDAR, FADING, RECENT_DAYS, SEASON_DAYS, WEEK, YEAR
from invcore.forecasting.prices import log_price_ratios, price_elasticity
from invcore.forecasting.seasons import recurring_days


@dataclass(frozen=True)
class PooledEstimates:
    """Daily arrays end today. Arrays by group have a column per category, then one for the whole site.

    The names of the fields are the keys of a stored model. Those with a default may be missing from one.
    """

    is_open: Bools
    """By day."""
    keeps_calendar: Bools
    """Whether sales stop on declared closed days. Some sites only stop ordering."""
    elasticity: Floats
    """The change of log demand per change of log price, the same for all items."""
    pattern: Floats
    """The weekday factors, by weekday and group."""
    usual_rate: Floats
    """By group, the geometric mean of its items' daily demand."""
    orders: Floats
    """The estimated number of customer orders, by day and group."""
    exposure: Floats
    """By day and group, the share of an average day's orders that the calendar and the stock allowed."""
    recurring: Floats = field(default_factory=lambda: np.zeros(0))
    """The factors of the days that recur, for each past day and then for a year ahead."""
    event_names: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    event_lifts: Floats = field(default_factory=lambda: np.zeros((0, 2, 3)))
    """As `events.learn_lifts` gives them."""
    usual_cost: Floats = field(default_factory=lambda: np.ones(1))
    """By group, the geometric mean of its items' unit costs."""
    cost_slope: Floats = field(default_factory=lambda: np.zeros(()))
    """The change of an item's log demand with its log unit cost."""
    launch_ratio: Floats = field(default_factory=lambda: np.ones(()))
    """What the site's new items sold at first, over the typical rate for their category and cost."""
    breadth: Floats = field(default_factory=lambda: np.zeros(()))
    """The effective number of items behind the site's orders."""
    launches: Floats = field(default_factory=lambda: np.zeros((0, 1 + len(FADING.exponents))))
    """As `fading.earlier_launches` gives them."""

    def group(self, category: Ints) -> Ints:
        """Each item's column. An unknown category takes the site's."""
        site = self.pattern.shape[1] - 1
        return np.where((category >= 0) & (category < site), category, site)

    def launch_rate(self, category: Ints, unit_cost: Floats) -> Floats:
        """The daily demand to expect of a new item, before it has sold."""
        group = self.group(category)
        relative_cost = known_costs(unit_cost) / self.usual_cost.take(group, mode="clip")
        rate: Floats = self.usual_rate[group] * relative_cost**self.cost_slope * self.launch_ratio
        return rate

    def recurring_factors(self, days: Ints) -> Floats:
        """For days that count from today. A day beyond the year ahead is taken as an ordinary one."""
        at = days + len(self.is_open) - 1
        known = (at >= 0) & (at < len(self.recurring))
        return np.append(self.recurring, 1).astype(np.float32)[np.where(known, at, -1)]


def known_costs(unit_cost: Floats) -> Floats:
    """Unit costs that are finite and positive."""
    costs: Floats = np.nan_to_num(unit_cost, posinf=0).clip(1e-6).astype(np.float32)
    return costs


def pool_items(history: History) -> PooledEstimates:
    """Estimates what the items have in common."""
    demand, observed, sold_out = net_sales(history, SEASON_DAYS)
    past, recent = np.arange(1 - len(demand), 1), slice(-RECENT_DAYS, None)
    weekday = weekdays(history, past)
    selling = demand > 0
    launched = since_first_sale(selling)
    offered = observed & launched
    is_open = infer_open_days(selling, offered, weekday)
    elasticity, names, lifts = _take_out_events(history, demand, offered & is_open[:, None])
    launches = earlier_launches(demand, sold_out, launched)  # A launch's first days look like outliers.
    cap_outliers(demand)
    uncensor_sold_out_days(demand, sold_out)
    sold = demand.sum(axis=0)
    orders_per_unit = sold / np.maximum(np.einsum("di,di->i", demand, demand), LEAST_DIVISOR)
    orders = _sum_by_group(demand, history.category, orders_per_unit)
    site_orders = orders[:, -1]

    closed = declared_closed(history, past)
    begun = np.maximum.accumulate(site_orders > 0)
    keeps_calendar = (
        site_orders[recent][closed[recent]].sum() * begun[recent].sum()
        <= CALENDAR.declared_closed_share * site_orders[recent].sum() * (closed & begun)[recent].sum()
    )
    is_open &= ~(closed & keeps_calendar)

    order_rate = sold * orders_per_unit / np.maximum(observed.sum(axis=0, dtype=np.int16), 1)
    stocked = _observed_share(observed, order_rate.astype(np.float32), history.category)
    site_factors = site_weekday_factors(site_orders * is_open, stocked[:, -1] * is_open, weekday)
    if keeps_calendar and len(set(history.closed_weekdays)) < WEEK:
        site_factors[list(history.closed_weekdays)] = 0
        site_factors /= max(site_factors.mean(), LEAST_DIVISOR)
    prior = np.repeat(site_factors[:, None], orders.shape[1], axis=1)
    factors = weekday_factors(orders * is_open[:, None], stocked * is_open[:, None], weekday, prior)
    factors[:, -1] = site_factors

    site_exposure = stocked[:, -1] * site_factors[weekday]
    undeclared_closure = begun & ~is_open & ~closed
    judged = site_exposure * (begun & ~(closed & keeps_calendar) & (history.period == "day"))
    recurring = recurring_days(site_orders, judged * ~undeclared_closure, history.today, YEAR + 1)
    # Where customers just come on another day, a closure takes nothing from the week's demand.
    expected = site_exposure * recurring[: len(past)]
    if demand_is_displaced(site_orders, expected, undeclared_closure):
        is_open |= undeclared_closure
    elif undeclared_closure.any():
        recurring = recurring_days(site_orders, judged, history.today, YEAR + 1)
    stocked *= (is_open * recurring[: len(past)])[:, None]

    cost, days_on_offer = known_costs(history.unit_cost), launched[recent].sum(axis=0, dtype=np.int16)
    exposure_since = np.append(0, (is_open * site_factors[weekday])[::-1].cumsum())
    rate = demand[recent].sum(axis=0) / np.maximum(exposure_since[days_on_offer], 1)
    usual_rate, usual_cost = (_geometric_mean(each, rate > 0, history.category) for each in (rate, cost))
    relative_cost = cost / usual_cost[history.category]
    slope = cost_slope(rate / usual_rate[history.category], relative_cost, days_on_offer)
    typical_rate = usual_rate[history.category] * relative_cost**slope
    return PooledEstimates(
        is_open=is_open,
        keeps_calendar=np.array(keeps_calendar),
        elasticity=np.array(elasticity),
        pattern=factors,
        usual_rate=usual_rate,
        orders=orders,
        exposure=stocked * factors[weekday],
        recurring=recurring,
        event_names=names,
        event_lifts=lifts,
        usual_cost=usual_cost,
        cost_slope=np.array(slope),
        launch_ratio=np.array(launch_ratio(demand, observed, launched, typical_rate)),
        breadth=np.array(order_rate.sum() ** 2 / (np.square(order_rate).sum() + LEAST_DIVISOR)),
        launches=launches,
    )


def _take_out_events(history: History, demand: Floats, on_offer: Bools) -> tuple[float, Ints, Floats]:
    """Divides `demand` by the events' lifts. Returns the price elasticity, and what `learn_lifts` does."""
    (days, items), events = demand.shape, history.events
    elasticity, names = 0.0, np.zeros(0, np.int64)
    lifts: Floats = np.zeros((0, 2, 3))
    has_prices, has_events = (each is not None and len(each.item) for each in (history.prices, events))
    if not (has_prices or has_events):
        return elasticity, names, lifts
    weekday = weekdays(history, np.arange(1 - days, 1))
    units = np.bincount(weekday, (demand / (demand.sum(axis=0) + LEAST_DIVISOR)).sum(axis=1), WEEK)
    per_day = units / np.maximum(np.bincount(weekday, on_offer.sum(axis=1), WEEK), 1)
    exposure = on_offer * (per_day / (per_day.mean() + LEAST_DIVISOR)).astype(np.float32)[weekday, None]
    if history.prices is not None and has_prices:
        recent = slice(-RECENT_DAYS, None)
        first = 1 - min(days, RECENT_DAYS)
        in_event = np.zeros((1 - first, items), np.bool_)
        if events is not None:
            entries = EventDays.of(events, items, first, 0)
            in_event = entries.by_day(~entries.is_dip) > 0
        log_price = log_price_ratios(history.prices, items, first if not has_events else 1 - days, 0)
        elasticity = price_elasticity(demand[recent], exposure[recent], log_price[recent], in_event)
        exposure[-len(log_price) :] *= np.exp(np.float32(elasticity) * log_price)
    if events is not None:
        names, lifts = learn_lifts(events, demand, exposure)
        if effects := event_effects(events, names, lifts, demand, exposure, days_ahead=0):
            demand /= np.maximum(effects.realised, 1)
    return elasticity, names, lifts


def _observed_share(observed: Bools, weight: Floats, category: Ints) -> Floats:
    """By day and group, the weighted share of the items whose demand could be observed."""
    total = _sum_by_group(weight[None].astype(np.float64), category)
    day, item = np.divmod(np.flatnonzero(~observed), len(weight) or 1)
    groups = total.shape[1]
    cell = day * groups + np.where(category < 0, groups - 1, category)[item]
    hidden = np.bincount(cell, weight[item], minlength=len(observed) * groups).reshape(-1, groups)
    hidden[:, -1] = hidden.sum(axis=1)
    share: Floats = (total - hidden) / np.maximum(total, LEAST_DIVISOR)
    # Rounding leaves a remainder where every item was hidden.
    return np.where(share > 1e-6, share, 0)


def _geometric_mean(values: Floats, counted: Bools, category: Ints) -> Floats:
    """By group, over the counted items. Each group counts the site's mean as one more item."""
    logs, count = _sum_by_group(np.stack([np.log(np.where(counted, values, 1)), counted]), category)
    mean: Floats = np.exp((logs + logs[-1] / max(count[-1], 1)) / (count + 1))
    return mean


def _sum_by_group(values: Floats, category: Ints, weight: Floats | None = None) -> Floats:
    groups = int(category.max(initial=-1)) + 2
    column, sums = (
        np.where(category < 0, groups - 1, category).astype(np.int64),
        np.zeros((len(values), groups)),
    )
    weight = np.ones(len(column)) if weight is None else weight.astype(np.float64)
    add_by_group(np.ascontiguousarray(values, np.float32), weight, column, sums)
    sums[:, -1] = sums.sum(axis=1)
    return sums
