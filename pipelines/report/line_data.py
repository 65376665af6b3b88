"""The order's lines as JSON for the page's scripts, with the series behind each line's charts.

The page has to stay small enough to mail. So the data goes column by column, the series end soon after the
line's cover does, and forecasts are quantized to small integers.
"""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from invcore.arrays import Floats, Ints
from invcore.forecasting import Forecast
from pipelines.explain import StoredPlan
from pipelines.explain.wording import SUCCESSION
from pipelines.planning.forecasts import stored_forecast

_MAX_CHARTED_LINES = 6_000
"""Only this many lines, those of the highest value, have charts."""
_SALES_WEEKS = 13
_MIN_FORECAST_WEEKS = 4
_MAX_FORECAST_WEEKS = 16
_INTERVAL = (0.1, 0.9)
"""The quantiles that bound the prediction interval. charts.js labels it "80% range"."""
_PROFIT_CURVE_POINTS = 12
_QUANTIZATION_STEPS = 99
_UNUSED_FIGURES = ("row", "status", "override", "shelf_life_days", "due_in_days", *SUCCESSION)


def lines_json(
    plan: StoredPlan,
    figures: pl.DataFrame,
    past_weeks: int = _SALES_WEEKS,
    least_weeks: int = _MIN_FORECAST_WEEKS,
) -> str:
    """Two objects, one of text columns and one of numeric columns, each holding a list per column."""
    value = pl.max_horizontal("amount", pl.col("ideal_quantity") * pl.col("unit_cost"))
    charted = figures.filter(value.rank("ordinal", descending=True) <= _MAX_CHARTED_LINES)
    arrivals = (
        plan.on_order(charted)
        .drop_nulls("expected_on")
        .group_by("row")
        .agg(arrival_days=(pl.col("expected_on") - plan.day).dt.total_days(), arrivals="quantity")
    )
    table = figures.with_columns(pl.col("profit", "profit_loss").round(4))
    for series in (_chart_series(plan, charted, past_weeks, least_weeks), arrivals):
        table = table.join(series.cast({"row": pl.UInt32}), on="row", how="left", maintain_order="left")
    table = table.drop(_UNUSED_FIGURES)
    texts = table.select(pl.col(pl.String).implode()).write_ndjson()
    numbers = table.select(pl.exclude(pl.String).implode()).write_ndjson()
    # Most figures are whole numbers, which Polars writes with ".0". Removing it must not touch the texts.
    return f"[{texts},{numbers.replace('.0,', ',')}]"


def _chart_series(plan: StoredPlan, charted: pl.DataFrame, past_weeks: int, least_weeks: int) -> pl.DataFrame:
    """Each line's past sales, daily forecast, prediction intervals and profit curve, as list columns."""
    stored = plan.forecasts(charted)
    if stored.is_empty():
        return stored.select("row")
    lines = charted.join(stored.select("row"), on="row", how="semi", maintain_order="left")
    forecast = stored_forecast(stored)
    cover = pl.max_horizontal("cover_days", "ideal_cover_days", 1)
    last_day = lines.select(pl.col("due_day") + cover).to_series().to_numpy()
    horizon_weeks = min(forecast.mean.shape[1] // 7, _MAX_FORECAST_WEEKS)
    weeks = np.minimum(np.maximum(last_day // 7 + 2, least_weeks), horizon_weeks)
    weeks = np.minimum(weeks, stored["daily"].list.len().to_numpy() // 7)

    daily = forecast.mean[:, : 7 * horizon_weeks].astype(np.float64)
    weekly, cumulative = _prediction_intervals(forecast, weeks, horizon_weeks)
    columns = {
        "sales": _as_lists(plan.weekly_sales(lines, past_weeks), np.full(lines.height, past_weeks)),
        **_quantized("daily", daily, 7 * weeks),
        **_quantized("weekly_interval", weekly, len(_INTERVAL) * weeks),
        **_quantized("cumulative_interval", cumulative, len(_INTERVAL) * weeks),
    }
    return lines.select("row", **columns).join(_profit_curves(stored, lines), on="row", how="left")


def _prediction_intervals(forecast: Forecast, weeks: Ints, horizon_weeks: int) -> tuple[Floats, Floats]:
    """Two intervals of demand for each line's coming `weeks`, laid out as low, high, low, high and so on.

    The first is of each week's demand alone, taken to be as uncertain as if it were next week's. The second
    is of the total demand from today, given as what each week adds to the two bounds.
    """
    weekly, cumulative = np.zeros((2, len(weeks), horizon_weeks, len(_INTERVAL)))
    for week in range(int(weeks.max())):
        rows = np.flatnonzero(weeks > week)
        so_far = Forecast(forecast.mean[rows, : 7 * (week + 1)], forecast.spread[rows])
        cumulative[rows, week] = so_far.quantiles(7 * (week + 1), _INTERVAL)
        weekly[rows, week] = Forecast(so_far.mean[:, -7:], so_far.spread).quantiles(7, _INTERVAL)
    shape = len(weeks), horizon_weeks * len(_INTERVAL)
    return weekly.reshape(shape), np.diff(cumulative, axis=1, prepend=0).clip(0).reshape(shape)


def _profit_curves(stored: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Profit per day by days of cover, U(T), up to about twice the chosen or the ideal cover.

    The curve is thinned, but keeps those two covers and its first three points, where it is steepest.
    """
    covers = lines.select("row", "cover_days", "ideal_cover_days")
    points = (
        pl.concat([covers, stored.select(profit="profit_curve")], how="horizontal")
        .with_columns(
            pl.col("profit").list.head(2 * pl.max_horizontal("cover_days", "ideal_cover_days", 4) + 2)
        )
        .with_columns(cover=pl.int_ranges(1, pl.col("profit").list.len() + 1))
        .explode("cover", "profit")
        .filter(pl.col("profit").is_finite())
    )
    cover, index, count = pl.col("cover"), pl.int_range(pl.len()).over("row"), pl.len().over("row")
    marked = cover.eq_missing(pl.col("cover_days")) | cover.eq_missing(pl.col("ideal_cover_days"))
    kept = points.filter(marked | (index < 3) | (index % (count // _PROFIT_CURVE_POINTS + 1) == 0))
    return kept.group_by("row").agg(
        curve_covers="cover", curve=pl.col("profit").cast(pl.Float64).round_sig_figs(5)
    )


def _quantized(name: str, values: Floats, lengths: Ints) -> dict[str, pl.Series]:
    """The first `lengths` values of each row as whole multiples of a step, and a column with that step."""
    values = values * (np.arange(values.shape[1]) < lengths[:, None])
    step = np.maximum(values.max(axis=1, initial=0), 1e-9) / _QUANTIZATION_STEPS
    multiples = np.rint(values / step[:, None]).astype(np.int16)
    return {name: _as_lists(multiples, lengths), f"{name}_step": pl.Series(step).round_sig_figs(4)}


def _as_lists(values: NDArray[Any], lengths: Ints) -> pl.Series:
    """The first `lengths` values of each row, as a list column."""
    if not values.size:
        return pl.Series([[]] * len(values), dtype=pl.List(pl.Int16))
    table = pl.DataFrame({"values": values, "length": lengths})
    return table.select(pl.col("values").arr.to_list().list.head(pl.col("length"))).to_series()
