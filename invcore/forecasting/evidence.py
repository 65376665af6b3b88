"""What was known of an item on the evening of a day. Arrays have a column per such case."""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Floats, Ints
from invcore.forecasting.ledger import Ledger, Totals

YEAR = 364
"""Whole weeks, so that last year's days fall on the same weekdays."""
RECENT_DAYS = YEAR + 28
"""The most days that `predict` reads, and `fit` when it is given a trained model."""
LAGS = np.array([0, 1, 3, 7, 14, 21, 28, 35, 42, 49, 56, 63, 70, 77, 84, 91, 119, 147, 182, 273, YEAR])
"""Edges of the spans into which the past is cut, in days back."""
HORIZONS = np.array([0, 1, 3, 7, 14, 21, 28, 42, 63, 91])
"""Edges of the spans that each get a rate, in days ahead."""
LAST_YEAR = np.array([-28, -7, 0, 7, 14, 21, 28, 42, 63, 91])
"""Edges of the spans around the same day last year."""
SPAN_LAST_YEAR = np.searchsorted(LAST_YEAR, HORIZONS[1:]) - 1


@dataclass(frozen=True)
class Spans:
    """Demand and exposure, a row per span of days."""

    sold: Floats
    days: Floats

    def rate(self, prior: Floats | float, weight: Floats | float) -> Floats:
        """Demand per day, with `weight` days at the rate `prior` added."""
        rate: Floats = (self.sold + weight * prior) / (self.days + weight)
        return rate

    def __getitem__(self, rows: int | slice | Ints) -> "Spans":
        return Spans(self.sold[rows], self.days[rows])

    def merged(self) -> "Spans":
        """All spans as one."""
        return Spans(self.sold.sum(axis=0), self.days.sum(axis=0))

    def within(self, lag: int) -> "Spans":
        """Of spans cut at `LAGS`, the last `lag` days as one."""
        return self[: LAGS.searchsorted(lag)].merged()

    def weeks(self) -> "Spans":
        """Of spans cut at `LAGS`, the last thirteen weeks, latest first."""
        first, rest = self.within(7), self[LAGS.searchsorted(7) : LAGS.searchsorted(91)]
        return Spans(np.vstack([first.sold, rest.sold]), np.vstack([first.days, rest.days]))


@dataclass(frozen=True)
class Evidence:
    """Windows of an item's past since its first sale, and of its category's and the site's."""

    past: Spans
    squares: Floats
    sale_days: Floats
    last_year: Spans
    group_past: Spans
    group_last_year: Spans
    site_past: Spans
    site_last_year: Spans
    age: Floats
    """Days since the first sale in sight."""
    site_age: Floats
    silence: Floats
    """Exposure since the last sale."""
    peakedness: Floats
    """Mean square of the weekday factors."""
    usual_rate: Floats
    """Of the category's items."""
    unit_cost: Floats
    day_of_month: Floats


@dataclass(frozen=True)
class Cases:
    """Items on given evenings. Days are rows of the ledger."""

    item: Ints
    known: Ints
    """How many days had passed."""
    first_sale: Ints
    last_sale: Ints

    @classmethod
    def tonight(cls, ledger: Ledger) -> "Cases":
        """Every item, with all days known."""
        item = np.arange(len(ledger.group))
        last_sale = ledger.days - 1 - ledger.selling[::-1].argmax(axis=0)
        return cls(item, np.full_like(item, ledger.days), ledger.selling.argmax(axis=0), last_sale)

    def __getitem__(self, some: slice) -> "Cases":
        return Cases(*(values[some] for values in vars(self).values()))


def gather(ledger: Ledger, cases: Cases) -> Evidence:
    """Read the evidence on each case."""
    item, known, first_sale, last_sale = cases.item, cases.known, cases.first_sale, cases.last_sale
    back, year_ago = known - LAGS[:, None], known - YEAR + LAST_YEAR[:, None]
    sale_days = ledger.sale_days.between(known - np.array([0, 7, 28, 91, YEAR])[:, None], item)
    # An item was on offer before it first sold, for about as long as it waits between sales.
    age, count = np.clip(known - first_sale, 1, YEAR), sale_days.sum(axis=0)
    wait = ((age - count + 3 / age) / np.maximum(count, 1) + 0.3).astype(np.int64)
    own_back = np.maximum(back, first_sale - wait)
    group = ledger.group[item]
    whole = np.full_like(group, ledger.group_orders.running.shape[1] - 1)

    def spans(sold: Totals, days: Totals, edges: Ints, column: Ints) -> Spans:
        return Spans(sold.between(edges, column), days.between(edges, column))

    pooled = ledger.group_orders, ledger.group_exposure
    coarse = known - np.array([0, 7, 28, 91])[:, None]
    dates = np.datetime64(ledger.today) + (known - ledger.days)
    return Evidence(
        past=spans(ledger.demand, ledger.exposure, own_back, item),
        squares=ledger.squares.between(known - np.array([0, 28, 91, YEAR])[:, None], item),
        sale_days=sale_days,
        last_year=spans(ledger.demand, ledger.exposure, year_ago, item),
        group_past=spans(*pooled, coarse, group),
        group_last_year=spans(*pooled, year_ago, group),
        site_past=spans(*pooled, coarse, whole),
        site_last_year=spans(*pooled, year_ago, whole),
        age=(known - first_sale).astype(np.float32),
        site_age=np.minimum(known - ledger.opening, RECENT_DAYS).astype(np.float32),
        silence=ledger.exposure.between(np.stack([last_sale + 1, known]), item)[0],
        peakedness=np.square(ledger.pattern).mean(axis=0)[item],
        usual_rate=ledger.usual_rate[item],
        unit_cost=ledger.unit_cost[item],
        day_of_month=(dates - dates.astype("datetime64[M]")).astype(np.float32),
    )
