"""Lag features: an item's demand in windows of days before a forecast origin.

A *forecast origin* is the day at whose end a forecast is made. Today is the only origin when forecasting, and
training uses many earlier ones. Both read their windows from the same cumulative sums, in one subtraction.
"""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Floats, Ints
from invcore.forecasting.calendar import since_first_sale
from invcore.forecasting.panel import DemandPanel
from invcore.forecasting.parameters import FOUR_WEEKS, LEVEL, QUARTER, RECENT_DAYS, SITE, WEEK, YEAR
from invcore.forecasting.pooling import PooledEstimates
from invcore.forecasting.seasons import seasonal_indices
from invcore.forecasting.sums import CumulativeSums, SpanTotals
from invcore.forecasting.totals import TotalsVariance

LAGS = np.array([0, 1, 3, 7, 14, 21, 28, 35, 42, 49, 56, 63, 70, 77, 84, 91, 119, 147, 182, 273, YEAR])
"""The edges of the spans into which an item's past is divided, in days before the origin."""
HORIZONS = np.array([0, 1, 3, 7, 14, 21, 28, 42, 63, 91])
"""The edges of the spans whose rate the network corrects, in days after the origin."""
FAR_HORIZONS = np.array([*range(QUARTER + 2 * WEEK, YEAR - WEEK, 2 * WEEK), YEAR])
"""The ends of further spans. They are worked out only as far as a forecast is asked for."""
LAST_YEAR = np.array([-28, -7, 0, 7, 14, 21, 28, 42, 63, 91])
"""The edges of the spans around the same day last year. The first two spans lie before that day."""
STOCK_LAGS = np.array([0, 1, WEEK, FOUR_WEEKS, QUARTER])
_GROUP_LAGS = np.array([0, WEEK, FOUR_WEEKS, QUARTER])


def span_edges(days: int) -> Ints:
    """`HORIZONS`, and as many of `FAR_HORIZONS` as it takes to reach `days`."""
    return np.append(HORIZONS, FAR_HORIZONS[: np.searchsorted([QUARTER, *FAR_HORIZONS], days)])


def weekly_span(edges: Ints) -> Ints:
    """For each span between `edges`, its row in arrays that take the first week as one span."""
    return np.maximum(np.arange(len(edges) - 1) - HORIZONS.searchsorted(WEEK) + 1, 0)


@dataclass(frozen=True)
class Origins:
    """Pairs of an item and a forecast origin. Days are rows of the panel."""

    item: Ints
    days_known: Ints
    """How many of the panel's days had passed, the origin being the last of them."""
    days_seen: Ints
    """The same, less the days since demand could last be seen."""
    last_sale: Ints

    @classmethod
    def today(cls, panel: DemandPanel) -> "Origins":
        """Every item, with all days known."""
        item = np.arange(len(panel.group))
        known, exposure = np.full_like(item, panel.days), panel.exposure.running
        last_sale = since_first_sale(panel.selling[::-1]).sum(axis=0, dtype=np.int16).astype(np.int64) - 1
        unseen = np.flatnonzero(exposure[-2] == exposure[-1])
        seen = known.copy()
        seen[unseen] = np.maximum(
            (exposure[:, unseen] < exposure[-1, unseen]).sum(axis=0), last_sale[unseen] + 1
        )
        return cls(item, known, np.where(last_sale >= 0, seen, known), last_sale)

    def __getitem__(self, part: slice) -> "Origins":
        return Origins(*(values[part] for values in vars(self).values()))


@dataclass(frozen=True)
class GroupFeatures:
    """What was known of each category and of the site at consecutive origins, up to today's."""

    past: SpanTotals
    """Customer orders in the last week, the rest of four weeks and of the quarter: [3, origins, groups]."""
    seasonal_index: Floats
    """As [spans from the first week on, origins, groups]."""
    site_shift: Floats
    """For each origin, how far the site has moved ahead of the items' levels, which follow more slowly."""
    site_age: Floats

    @classmethod
    def of(cls, pooled: PooledEstimates, origins: int, edges: Ints) -> "GroupFeatures":
        days = len(pooled.is_open)
        known, group = np.arange(days - origins + 1, days + 1), np.arange(pooled.orders.shape[1])
        at = known[:, None] - _GROUP_LAGS[:, None, None]
        past = SpanTotals(
            *(CumulativeSums(each).between(at, group) for each in (pooled.orders, pooled.exposure))
        )
        site = SpanTotals(past.sold[..., -1], past.exposure[..., -1])
        month, earlier = site[:2].merged(), site[2]
        slow = (month.sold + SITE.quarter_weight * earlier.sold) / (
            month.exposure + SITE.quarter_weight * earlier.exposure + 1e-9
        )
        shift = (month.sold + SITE.prior_orders) / (slow * month.exposure + SITE.prior_orders)
        weight = SITE.shift_weight * pooled.breadth / (pooled.breadth + SITE.prior_items)
        return cls(
            past=past,
            seasonal_index=seasonal_indices(pooled.orders, pooled.exposure, known, edges[edges % WEEK == 0]),
            site_shift=(shift.clip(*SITE.shift_range) ** weight).astype(np.float32),
            site_age=np.minimum(known - pooled.is_open.argmax(), RECENT_DAYS).astype(np.float32),
        )


@dataclass(frozen=True)
class EventFeatures:
    """The item's events around each origin, with a column per origin."""

    past: SpanTotals
    """Demand on the days of events, without their lift, in the spans of `LAGS`."""
    past_lifted: SpanTotals
    """The same with their lift."""
    exposure: Floats
    """This and the rest are those of `EventSums`, in the spans of `HORIZONS`."""
    lifted: Floats
    deviation: Floats
    plain: Floats
    log_length: Floats


@dataclass(frozen=True)
class LagFeatures:
    """What was known at each origin of the item, its category and the site, with a column per origin."""

    edges: Ints
    """Those of the spans to forecast."""
    past: SpanTotals
    """The item's spans of `LAGS`, from its launch on."""
    squared_demand: Floats
    """Sums over the last four weeks, the rest of the quarter and the rest of the year."""
    outliers: Floats
    """The units taken off as outliers, in the same spans."""
    sale_days: Floats
    """Days with sales in the last week, and in the rest of four weeks, of the quarter and of the year."""
    sold_out: Floats
    """Days that ended without stock, in the spans of `STOCK_LAGS`."""
    ran_out: Floats
    """Those of them that had sales."""
    last_year: SpanTotals
    """The spans of `LAST_YEAR`, and those of `edges` that follow them."""
    category_past: SpanTotals
    """Customer orders in the last week, and in the rest of four weeks and of the quarter."""
    site_past: SpanTotals
    seasonal_index: Floats
    """The category's, for the spans of `last_year` from the third on."""
    site_shift: Floats
    events: EventFeatures | None
    age: Floats
    """Days since the item went on sale, up to `RECENT_DAYS`."""
    site_age: Floats
    exposure_since_sale: Floats
    days_unseen: Ints
    """Days since demand could last be seen."""
    mean_square_factor: Floats
    """The mean square of the weekday factors, which is 1 for a flat week."""
    launch_rate: Floats
    unit_cost: Floats
    extra_variance: Floats
    totals: TotalsVariance | None
    day_of_month: Floats
    """The first of the month is 0."""

    def latest(self, days: int) -> SpanTotals:
        """The last `days` days as one span."""
        return self.past[: LAGS.searchsorted(days)].merged()

    def weeks(self) -> SpanTotals:
        """The last thirteen weeks, latest first."""
        first, rest = self.latest(WEEK), self.past[LAGS.searchsorted(WEEK) : LAGS.searchsorted(QUARTER)]
        return SpanTotals(np.vstack([first.sold, rest.sold]), np.vstack([first.exposure, rest.exposure]))

    def reference(self) -> SpanTotals:
        """The four weeks before the same day last year, as one span."""
        return self.last_year[:2].merged()


def lag_features(panel: DemandPanel, groups: GroupFeatures, origins: Origins, edges: Ints) -> LagFeatures:
    item, known = origins.item, origins.days_known
    # While an item is sold out, its short windows empty and its level returns to that of the long ones. They
    # must not empty too, so after a while its past stands still.
    seen = np.minimum(origins.days_seen + LEVEL.unseen_days, known)

    def days_back(*lags: int) -> Ints:
        at: Ints = seen - np.array([0, *lags])[:, None]
        return at

    def item_spans(at: Ints) -> SpanTotals:
        return SpanTotals(panel.demand.between(at, item), panel.exposure.between(at, item))

    sale_days = panel.sale_days.between(days_back(WEEK, FOUR_WEEKS, QUARTER, YEAR), item)
    # An item was on offer before it first sold, for about as long as the usual interval between its sales.
    first = panel.on_sale_from[item]
    age, count = np.clip(seen - first, 1, YEAR), sale_days.sum(axis=0)
    interval = (age - count + LEVEL.launch_prior / age) / np.maximum(count, 1)
    launch = first - (interval + LEVEL.launch_rounding).astype(np.int64)
    past = np.maximum(seen - LAGS[:, None], launch)

    events = None
    if sums := panel.events:
        ahead, days = known + HORIZONS[:, None], sums.exposure.between(past, item)
        coming = sums.exposure, sums.lifted, sums.deviation, sums.plain, sums.log_length
        events = EventFeatures(
            SpanTotals(sums.demand.between(past, item), days),
            SpanTotals(sums.lifted_demand.between(past, item), days),
            *(each.between(ahead, item) for each in coming),
        )
    stock_days = seen - STOCK_LAGS[:, None] - panel.days + len(panel.sold_out.running) - 1
    origin, category = known - panel.days - 1, panel.group[item]
    dates = np.datetime64(panel.today) + (known - panel.days)
    return LagFeatures(
        edges=edges,
        past=item_spans(past),
        squared_demand=panel.squared_demand.between(days_back(FOUR_WEEKS, QUARTER, YEAR), item),
        outliers=panel.outliers.between(days_back(FOUR_WEEKS, QUARTER, YEAR), item),
        sale_days=sale_days,
        sold_out=panel.sold_out.between(stock_days, item),
        ran_out=panel.ran_out.between(stock_days, item),
        last_year=item_spans(known - YEAR + np.append(LAST_YEAR, edges[len(HORIZONS) :])[:, None]),
        category_past=SpanTotals(
            groups.past.sold[:, origin, category], groups.past.exposure[:, origin, category]
        ),
        site_past=SpanTotals(groups.past.sold[:, origin, -1], groups.past.exposure[:, origin, -1]),
        seasonal_index=np.ascontiguousarray(groups.seasonal_index[:, origin, category])
        ** (1 - panel.profile_weight[item]),
        site_shift=groups.site_shift[origin] ** (1 - panel.profile_weight[item]),
        events=events,
        age=np.clip(seen - first, 1, RECENT_DAYS).astype(np.float32),
        site_age=groups.site_age[origin],
        exposure_since_sale=panel.exposure.between(np.stack([origins.last_sale + 1, known]), item)[0],
        days_unseen=known - origins.days_seen,
        mean_square_factor=np.square(panel.weekday_factors).mean(axis=0)[item],
        launch_rate=panel.launch_rate[item],
        unit_cost=panel.unit_cost[item],
        extra_variance=panel.extra_variance[item],
        totals=panel.totals and panel.totals[item],
        day_of_month=(dates - dates.astype("datetime64[M]")).astype(np.float32),
    )
