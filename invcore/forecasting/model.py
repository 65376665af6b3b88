"""Fitting one model to many items, and forecasting each item with it."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invcore.arrays import Floats, Ints
from invcore.forecasting.baseline import TINY, BaselineForecast, baseline_forecast
from invcore.forecasting.corrections import (
    DISPERSION_OUTPUTS,
    INPUT_COUNT,
    LEVEL_VARIANCE_OUTPUTS,
    LIFT_OUTPUT,
    OBSOLESCENCE_OUTPUTS,
    OUTPUT_COUNT,
    RATE_OUTPUTS,
    SKEW_OUTPUTS,
    Uncorrected,
    level_variances,
    logistic,
    network_inputs,
    to_factor,
    to_skew,
)
from invcore.forecasting.distribution import ORDINARY_ITEMS, SPREAD_COLUMNS, Forecast
from invcore.forecasting.features import (
    HORIZONS,
    GroupFeatures,
    LagFeatures,
    Origins,
    lag_features,
    span_edges,
)
from invcore.forecasting.history import History
from invcore.forecasting.network import Network
from invcore.forecasting.panel import DemandPanel, build_panel
from invcore.forecasting.parameters import (
    BATCH_ITEMS,
    BATCH_THREADS,
    FOUR_WEEKS,
    HISTORY_DAYS,
    OBSOLESCENCE,
    RECENT_DAYS,
    TRAINING,
    VARIANCE,
    YEAR,
)
from invcore.forecasting.pooling import PooledEstimates, pool_items
from invcore.forecasting.training import train


@dataclass(frozen=True)
class Model:
    """What was learned from all items together."""

    site: PooledEstimates
    """The calendar, prices, events and each category's demand, up to the day of the fit."""
    network: Network | None
    """None where there was too little history to train it."""
    ordinary: Forecast = field(default_factory=lambda: ORDINARY_ITEMS)
    """The site's ordinary items of each size, as `Forecast.by_size` gives them."""

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """The model as named numeric arrays, for `numpy.savez`."""
        arrays = vars(self.site) | {
            "ordinary_mean": self.ordinary.mean,
            "ordinary_spread": self.ordinary.spread,
        }
        if self.network is not None:
            arrays["inputs"] = self.network.inputs
            arrays |= {f"layer{depth}": layer for depth, layer in enumerate(self.network.layers)}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Model":
        """The inverse of `to_arrays`. It also reads an earlier release's, whose one network was narrower."""
        names = (each.name for each in fields(PooledEstimates))
        site = PooledEstimates(**{name: arrays[name] for name in names if name in arrays})
        layers = tuple(np.array(arrays[name], ndmin=3) for name in sorted(arrays) if name.startswith("layer"))
        network = Network(arrays["inputs"], layers) if layers else None
        if "ordinary_mean" in arrays:
            return cls(site, network, Forecast(arrays["ordinary_mean"], arrays["ordinary_spread"]))
        if network is not None:
            network = network.widened(INPUT_COUNT, OUTPUT_COUNT)
            network.layers[-1][..., LEVEL_VARIANCE_OUTPUTS] = network.layers[-1][..., DISPERSION_OUTPUTS]
        return cls(site, network)


@dataclass(frozen=True)
class ForecastParts:
    """A forecast, and how much of its daily mean is due to what. The rest is the base."""

    forecast: Forecast
    season: Floats
    events: Floats
    """Events, the dips after them, and planned prices."""


def fit(history: History, trained: Model | None = None) -> Model:
    """Fits a model to a sample of items, for forecasts from `history.today`.

    Training the network is the slow part. Given an earlier model as `trained`, its network is kept, and only
    the pooled estimates are brought up to date.
    """
    pooled = pool_items(history)
    if trained is not None:
        return replace(trained, site=pooled)
    days = max(HISTORY_DAYS, RECENT_DAYS + TRAINING.most_item_days // max(len(history.sales), 1))
    model = Model(pooled, train(build_panel(pooled, history, days, days_ahead=None)))
    return replace(model, ordinary=predict(model, history, FOUR_WEEKS).by_size())


def predict(model: Model, history: History, days: int) -> Forecast:
    """Forecasts `days` days from tomorrow. Each row depends only on the model and on that item's history."""
    return _predict(model, history, days, in_parts=False).forecast


def predict_in_parts(model: Model, history: History, days: int) -> ForecastParts:
    """`predict`, with the parts of the mean."""
    return _predict(model, history, days, in_parts=True)


def _predict(model: Model, history: History, days: int, *, in_parts: bool) -> ForecastParts:
    items = len(history.sales)
    mean = np.zeros((items, days), dtype=np.float32)
    season, events = np.zeros((2, items, days * in_parts), dtype=np.float32)
    spread = np.zeros((items, SPREAD_COLUMNS), dtype=np.float32)
    groups = GroupFeatures.of(model.site, 1, span_edges(days))
    # An item that has been sold out for half a year needs a longer past than the others.
    recent = history.sold_out[:, -YEAR // 2 :]
    long_out = recent.all(axis=1) & (recent.shape[1] == YEAR // 2)
    batches = [
        (chosen[start : start + BATCH_ITEMS], past_days)
        for chosen, past_days in (
            (np.flatnonzero(~long_out), RECENT_DAYS),
            (np.flatnonzero(long_out), HISTORY_DAYS),
        )
        for start in range(0, len(chosen), BATCH_ITEMS)
    ]

    def fill(rows: Ints, past_days: int) -> None:
        # NumPy sums a single column in another order than several, so a lone item is forecast twice.
        rows = np.resize(rows, max(len(rows), 2))
        panel = build_panel(model.site, history.take(rows), past_days, days)
        batch = _predict_batch(model.network, panel, groups, in_parts=in_parts)
        mean[rows], spread[rows] = batch.forecast.mean, batch.forecast.spread
        season[rows], events[rows] = batch.season, batch.events

    with ThreadPoolExecutor(BATCH_THREADS) as threads:
        for done in [threads.submit(fill, *batch) for batch in batches]:
            done.result()
    return ForecastParts(Forecast(mean, spread), season, events)


def _predict_batch(
    network: Network | None, panel: DemandPanel, groups: GroupFeatures, *, in_parts: bool
) -> ForecastParts:
    coming = panel.coming
    days, items = coming.season.shape
    edges = span_edges(days)
    lags = lag_features(panel, groups, Origins.today(panel), edges)
    baseline = baseline_forecast(lags)
    uncorrected = Uncorrected.of(baseline)
    outputs = np.zeros((OUTPUT_COUNT, items), dtype=np.float32)
    if network is not None:
        outputs = np.ascontiguousarray(network(network_inputs(lags, baseline)).T)

    factor = to_factor(outputs[RATE_OUTPUTS])[np.searchsorted(HORIZONS[1:-1], edges[:-1], side="right")]
    obsolescence = logistic(uncorrected.obsolescence_log_odds + outputs[OBSOLESCENCE_OUTPUTS])
    # An item that has stopped may come back, if the network has seen others do so.
    revival = np.maximum(1 - obsolescence[0] - OBSOLESCENCE.least_revival, 0) * baseline.stopped.all(axis=0)
    rate = uncorrected.rate * factor + revival * OBSOLESCENCE.revived_share * lags.latest(YEAR).rate(0, TINY)
    is_steady = ~np.isnan(panel.steady_rate)
    rate = np.where(is_steady, panel.steady_rate, rate).astype(np.float32)
    span_of_day = np.searchsorted(edges[1:-1], np.arange(days), side="right")
    daily_rate = rate[span_of_day]
    if panel.fading:
        panel.fading.bound(daily_rate)
    plain = daily_rate * coming.calendar
    in_season = plain * coming.season
    mean = in_season * coming.events
    if coming.event_share is not None:
        mean *= 1 + coming.event_share * (to_factor(outputs[LIFT_OUTPUT]) - 1) * ~is_steady

    dispersion, level_variance = _variances(lags, baseline, outputs, panel.steadiness)
    # That is about the relative variance of demand which comes with this chance, and is else 0.
    level_variance += (revival > 0) * 2 / (revival + OBSOLESCENCE.least_revival)
    skew = to_skew(outputs[SKEW_OUTPUTS]) * (level_variance > 0)
    obsolescence = (1 - panel.steadiness) * np.maximum.accumulate(obsolescence, axis=0)
    forecast = Forecast(mean.T, np.vstack([dispersion, level_variance, skew, obsolescence]).T)
    if not in_parts:
        return ForecastParts(forecast, mean.T[:, :0], mean.T[:, :0])
    base = plain * (1 - baseline.season_share * ~is_steady)[span_of_day]
    return ForecastParts(forecast, (in_season - base).T, (mean - in_season).T)


def _variances(
    lags: LagFeatures, baseline: BaselineForecast, outputs: Floats, steadiness: Floats
) -> tuple[Floats, Floats]:
    """The dispersion and the level variance, for each of `WINDOWS`."""
    # However regular the site's other items are, a few sales do not show that this one is.
    least = np.square(VARIANCE.few_sale_days / (VARIANCE.few_sale_days + lags.sale_days.sum(axis=0)))
    scatter, drift = (
        np.maximum(to_factor(outputs[rows]), least) for rows in (DISPERSION_OUTPUTS, LEVEL_VARIANCE_OUTPUTS)
    )
    # The network cannot have learned these errors, since its examples do not show them.
    unlearned = lags.extra_variance + VARIANCE.unseen_variance * lags.days_unseen / YEAR
    with_events, doubt = level_variances(lags, baseline), 1 - steadiness
    # However steady an item is, the lift of its coming event is not certain.
    of_events = steadiness * (with_events - baseline.level_variance)
    return doubt * baseline.dispersion * scatter, doubt * (with_events * drift + unlearned) + of_events
