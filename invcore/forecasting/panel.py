"""Items' demand with all that is known to move it taken out, ready to be summed over any days.

A day's *exposure* is the share of an average day's demand that it could have seen. It is 0 where the site was
closed or the item had no stock, and otherwise the product of the weekday's factor, that of a day that recurs,
the item's seasonal profile and the effect of the price. So demand over exposure is a rate per average day at
today's price. Arrays by day have a row per day and a column per item.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting.calendar import (
    LEAST_DIVISOR,
    declared_closed,
    since_first_sale,
    weekday_factors,
    weekdays,
)
from invcore.forecasting.cleaning import cap_outliers, net_sales, uncensor_sold_out_days
from invcore.forecasting.events import EventEffects, event_effects
from invcore.forecasting.fading import Fading
from invcore.forecasting.history import History
from invcore.forecasting.parameters import CALENDAR_YEAR, FADING, LAUNCH, LEVEL, SEASON_DAYS
from invcore.forecasting.pooling import PooledEstimates, known_costs
from invcore.forecasting.prices import log_price_ratios
from invcore.forecasting.seasons import may_be_seasonal, seasonal_profiles
from invcore.forecasting.sums import CumulativeSums
from invcore.forecasting.totals import TotalsVariance, variance_of_totals


@dataclass(frozen=True)
class EventSums:
    """Sums over the days of events. The first two cover the past, and the others the coming days too."""

    demand: CumulativeSums
    lifted_demand: CumulativeSums
    """The same with its lift."""
    exposure: CumulativeSums
    lifted: CumulativeSums
    """The exposure times the expected lift."""
    deviation: CumulativeSums
    """That times the standard deviation of the log lift."""
    log_length: CumulativeSums
    """The lifted exposure times the logarithm of the event's length."""
    plain: CumulativeSums
    """The exposure of all other days, less the dips."""


@dataclass(frozen=True)
class ComingDays:
    """The factors whose product is each coming day's exposure, from tomorrow."""

    calendar: Floats
    """Closed days and weekdays."""
    season: Floats
    """Days that recur, and the item's seasonal profile."""
    events: Floats
    """Events and planned prices."""
    event_share: Floats | None
    """The share of the day's demand that belongs to events whose lift is learned."""


@dataclass(frozen=True)
class DemandPanel:
    """The cleaned demand of many items on the same days. Arrays have a column per item."""

    today: date
    pooled: PooledEstimates
    demand: CumulativeSums
    """Without the lifts of events, and without outliers."""
    actual: CumulativeSums | None
    """With both, but for the very largest outliers. Only training needs it."""
    outliers: CumulativeSums
    """The units that were taken off as outliers."""
    squared_demand: CumulativeSums
    exposure: CumulativeSums
    sale_days: CumulativeSums
    sold_out: CumulativeSums
    """Days that ended without stock. It covers only the latest days, as far back as that is known."""
    ran_out: CumulativeSums
    """Those of them that had sales."""
    events: EventSums | None
    selling: Bools
    """Whether the item had demand on the day."""
    on_sale_from: Ints
    """The day of its first sale, or on which it was first seen in stock. It may lie before the first day."""
    group: Ints
    """Each item's column in the pooled arrays by group."""
    launch_rate: Floats
    unit_cost: Floats
    weekday_factors: Floats
    profile_weight: Floats
    """How far the item's own seasonal profile takes the place of its category's season."""
    extra_variance: Floats
    """The level variance that comes from that profile, and from sales borrowed from another item."""
    totals: TotalsVariance | None
    """Where demand is recorded by week or month."""
    coming: ComingDays
    fading: Fading | None
    """Where demand is recorded by day, and the panel is not for training."""
    steady_rate: Floats
    """The rate of an item whose demand has never differed from it, and NaN for the other items."""
    steadiness: Floats
    """How far that is taken as proof that it never will, from 0 to 1."""

    @property
    def days(self) -> int:
        return len(self.selling)


@dataclass(frozen=True)
class _Sales:
    """Net sales and what explains them, apart from the item's own profile. Factors cover coming days too."""

    demand: Floats
    sold_out: Bools
    on_offer: Floats
    """1 on the past days on which demand could be seen."""
    weekday: Ints
    recurring: Floats
    price_effect: Floats | None
    effects: EventEffects | None

    @classmethod
    def of(cls, pooled: PooledEstimates, history: History, days: int, days_ahead: int) -> "_Sales":
        demand, observed, sold_out = net_sales(history, min(days, len(pooled.is_open)))
        past, items = demand.shape
        day, selling = np.arange(1 - past, days_ahead + 1), demand > 0
        on_offer = ((observed & pooled.is_open[-past:, None]) | selling).astype(np.float32)
        weekday, recurring = weekdays(history, day), pooled.recurring_factors(day)[:, None]
        price_effect = effects = None
        if history.prices is not None and len(history.prices.item) and pooled.elasticity:
            log_price = log_price_ratios(history.prices, items, 1 - past, days_ahead)
            price_effect = np.exp(np.float32(pooled.elasticity) * log_price)
        if history.events is not None and len(history.events.item):
            pattern = pooled.pattern[:, pooled.group(history.category)].astype(np.float32)
            exposure = on_offer * since_first_sale(selling) * pattern[weekday[:past]] * recurring[:past]
            if price_effect is not None:
                exposure *= price_effect[:past]
            effects = event_effects(
                history.events, pooled.event_names, pooled.event_lifts, demand, exposure, days_ahead
            )
        return cls(demand, sold_out, on_offer, weekday, recurring, price_effect, effects)

    def without_events(self) -> tuple[Floats, Floats]:
        """The demand, and the factor by which each past day was expected to differ from an average one.

        A lift is divided out of the demand, since as exposure it would give the event's days the most weight.
        """
        past, demand = len(self.demand), self.demand
        factor = np.broadcast_to(self.recurring[:past], demand.shape)
        if self.price_effect is not None:
            factor = factor * self.price_effect[:past]
        if self.effects is not None:
            demand = demand / np.maximum(self.effects.realised, 1)
            factor = factor * np.minimum(self.effects.realised, 1)
        return demand, factor


def build_panel(pooled: PooledEstimates, history: History, days: int, days_ahead: int | None) -> DemandPanel:
    """Cleans and sums the last `days` days of `history`. Without `days_ahead`, the panel is for training."""
    sales = _Sales.of(pooled, history, days, days_ahead or 0)
    past_days, items = sales.demand.shape
    past, future = slice(past_days), slice(past_days, None)
    day = np.arange(1 - past_days, (days_ahead or 0) + 1)
    seasonal, profile, weight, variance = _own_profiles(pooled, history, day)
    profile_weight, extra_variance = np.zeros((2, items), np.float32)
    profile_weight[seasonal], extra_variance[seasonal] = weight, variance
    if history.borrowed is not None:
        extra_variance += LEVEL.borrowed_variance * history.borrowed

    demand, usual = sales.without_events()
    if len(seasonal):
        usual = usual.copy()
        usual[:, seasonal] *= profile[past]
    actual = None
    if days_ahead is None:
        actual = demand.copy()
        cap_outliers(actual, usual)
        uncensor_sold_out_days(actual, sales.sold_out)
        if sales.effects is not None:
            actual *= np.maximum(sales.effects.realised, 1)
    uncapped = demand.copy()
    if history.period == "day":
        cap_outliers(demand, usual, sharp=True)
    outliers = uncapped - demand
    uncensor_sold_out_days(demand, sales.sold_out)

    selling, group = demand > 0, pooled.group(history.category)
    launched, exposure = since_first_sale(selling), sales.on_offer * usual
    prior = np.ascontiguousarray(pooled.pattern[:, group])
    factors = weekday_factors(demand, exposure * launched, sales.weekday[past], prior).astype(np.float32)
    by_weekday = factors[sales.weekday]
    exposure *= by_weekday[past]

    will_open = ~(declared_closed(history, day[future]) & pooled.keeps_calendar)
    season = np.repeat(sales.recurring[future], items, axis=1)
    season[:, seasonal] *= profile[future]
    price_effect = np.ones_like(season) if sales.price_effect is None else sales.price_effect[future]
    coming = ComingDays(
        calendar=by_weekday[future] * will_open[:, None],
        season=season,
        events=price_effect if sales.effects is None else price_effect * sales.effects.expected[future],
        event_share=None if sales.effects is None else sales.effects.event_share,
    )
    events = None
    if sales.effects is not None:
        undipped = exposure / np.minimum(sales.effects.realised, 1)
        events = _event_sums(
            sales.effects, demand, np.vstack([undipped, coming.calendar * season * price_effect])
        )

    totals, sale_days, squares = None, selling, np.square(demand)
    if history.period != "day":
        totals = variance_of_totals(history, demand, exposure * launched)
        dispersion = totals.dispersion
        # These are the sale days and squares of orders that come at random and give that dispersion.
        sale_days, squares = -np.expm1(-demand / np.maximum(dispersion, 1)), squares + dispersion * demand
    sold_out = sales.sold_out & launched[past_days - len(sales.sold_out) :]
    steady_rate, steadiness = _steady_rate(demand, exposure, launched)
    on_sale_from, fading = _on_sale_from(history, launched), None
    if days_ahead and history.period == "day":
        # An item that first sold soon after the records begin is not new.
        age, site_age = past_days - on_sale_from, len(pooled.orders) - (pooled.orders[:, -1] > 0).argmax()
        is_new = age <= min(FADING.new_days, site_age - LAUNCH.followed_days)
        fading = Fading.of(pooled.launches, uncapped, exposure, sales.sold_out, is_new, days_ahead)
    return DemandPanel(
        today=history.today,
        pooled=pooled,
        demand=CumulativeSums(demand),
        actual=None if actual is None else CumulativeSums(actual),
        outliers=CumulativeSums(outliers),
        squared_demand=CumulativeSums(squares),
        exposure=CumulativeSums(exposure),
        sale_days=CumulativeSums(sale_days),
        sold_out=CumulativeSums(sold_out),
        ran_out=CumulativeSums(sold_out & selling[past_days - len(sold_out) :]),
        events=events,
        selling=selling,
        on_sale_from=on_sale_from,
        group=group,
        launch_rate=pooled.launch_rate(history.category, history.unit_cost).astype(np.float32),
        unit_cost=known_costs(history.unit_cost),
        weekday_factors=factors,
        profile_weight=profile_weight,
        extra_variance=extra_variance,
        totals=totals,
        coming=coming,
        fading=fading,
        steady_rate=steady_rate,
        steadiness=steadiness * (totals is None) * (1 if history.borrowed is None else 1 - history.borrowed),
    )


def _own_profiles(
    pooled: PooledEstimates, history: History, day: Ints
) -> tuple[Ints, Floats, Floats, Floats]:
    """The items that have a seasonal profile, its factor on each `day`, its weight and its variance."""
    rows = np.flatnonzero(may_be_seasonal(history.sales[:, -len(pooled.is_open) :]))
    if not len(rows):
        return rows, np.ones((len(day), 0), np.float32), np.zeros(0), np.zeros(0)
    # NumPy sums a single column in another order than several.
    tested = history.take(np.resize(rows, max(len(rows), 2)))
    sales = _Sales.of(pooled, tested, SEASON_DAYS, 0)
    demand, usual = sales.without_events()
    cap_outliers(demand, usual)
    pattern = pooled.pattern[:, pooled.group(tested.category)].astype(np.float32)
    exposure = sales.on_offer * usual * pattern[sales.weekday] * since_first_sale(demand > 0)
    profile, weight, variance = seasonal_profiles(demand, exposure)
    kept = np.flatnonzero(weight[: len(rows)] > 0)
    years_back = np.floor(-day / CALENDAR_YEAR)
    day_of_year = (day - 1 + np.round(years_back * CALENDAR_YEAR).astype(np.int64)) % len(profile)
    return rows[kept], profile[:, kept][day_of_year], weight[kept], variance[kept]


def _event_sums(effects: EventEffects, demand: Floats, exposure: Floats) -> EventSums:
    lifted = exposure * effects.expected
    return EventSums(
        demand=CumulativeSums(demand * effects.in_event[: len(demand)]),
        lifted_demand=CumulativeSums(
            demand * np.maximum(effects.realised, 1) * effects.in_event[: len(demand)]
        ),
        log_length=CumulativeSums(lifted * effects.log_length),
        exposure=CumulativeSums(exposure * effects.in_event),
        lifted=CumulativeSums(lifted * effects.in_event),
        deviation=CumulativeSums(lifted * effects.deviation),
        plain=CumulativeSums(lifted * ~effects.in_event),
    )


def _on_sale_from(history: History, launched: Bools) -> Ints:
    days = len(launched)
    first: Ints = days - launched.sum(axis=0, dtype=np.int16).astype(np.int64)
    if min(history.sales.shape[1], SEASON_DAYS) > days:
        first[history.sales[:, -SEASON_DAYS:-days].max(axis=1) > 0] = -days
    return first if history.days_stocked is None else np.minimum(first, days - history.days_stocked)


def _steady_rate(demand: Floats, exposure: Floats, launched: Bools) -> tuple[Floats, Floats]:
    selling = demand > 0
    sale_days = selling.sum(axis=0, dtype=np.int16)
    never_missed = ~(launched & ~selling & (exposure > LEVEL.steady_tolerance)).any(axis=0)
    items = np.flatnonzero(never_missed & (sale_days >= LEVEL.steady_sale_days[0]))
    sold = np.ascontiguousarray(demand[:, items].T, dtype=np.float64)
    days = np.ascontiguousarray((exposure[:, items] * launched[:, items]).T, dtype=np.float64)
    rate = sold.sum(axis=1) / np.maximum(days.sum(axis=1), LEAST_DIVISOR)
    largest_error = np.abs(sold - rate[:, None] * days).max(axis=1)
    steady_rate = np.full(demand.shape[1], np.nan)
    steady_rate[items] = np.where(largest_error <= LEVEL.steady_tolerance * rate, rate, np.nan)
    return steady_rate, np.interp(sale_days, LEVEL.steady_sale_days, (0, 1)) * ~np.isnan(steady_rate)
