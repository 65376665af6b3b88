"""The order's lines as the page's script reads them: a list per column, and short series for the charts."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from invcore.arrays import Floats, Ints
from invcore.forecasting import Forecast
from pipelines.explain.figures import weekly_sales
from pipelines.explain.stored import StoredPlan
from pipelines.planning.forecasts import stored_forecast

CHARTED_LINES = 6_000
"""Only this many lines, the dearest, carry charts: the page must stay small enough to mail."""
SALES_WEEKS = 13
BAND = (0.1, 0.9)
_LEAST_WEEKS = 4
_MOST_WEEKS = 16
_CURVE_POINTS = 12
_STEPS = 99
"""A series goes as whole numbers, in steps of its largest value divided by this."""

_UNUSED = ("row", "status", "override", "shelf_life_days", "due_in_days")


def lines_json(plan: StoredPlan, figures: pl.DataFrame) -> str:
    weight = pl.max_horizontal("amount", pl.col("ideal_quantity") * pl.col("unit_cost"))
    charted = figures.filter(weight.rank("ordinal", descending=True) <= CHARTED_LINES)
    deliveries = (
        plan.frame("deliveries", wanted=charted.select("row", "sku", "location"))
        .drop_nulls("expected_on")
        .group_by("row")
        .agg(arrival_days=(pl.col("expected_on") - plan.day).dt.total_days(), arrivals="quantity")
    )
    table = figures.with_columns(pl.col("profit", "profit_loss").round(4))
    for series in (_series(plan, charted), deliveries):
        table = table.join(series.cast({"row": pl.UInt32}), on="row", how="left", maintain_order="left")
    table = table.drop(_UNUSED)
    texts = table.select(pl.col(pl.String).implode()).write_ndjson()
    numbers = table.select(pl.exclude(pl.String).implode()).write_ndjson()
    # Most figures are whole, and Polars would write each with a decimal.
    return f"[{texts},{numbers.replace('.0,', ',')}]"


def _series(plan: StoredPlan, charted: pl.DataFrame) -> pl.DataFrame:
    stored = plan.frame("forecasts", wanted=charted.select("row", "sku", "location"))
    if stored.is_empty():
        return stored.select("row")
    lines = charted.join(stored.select("row"), on="row", how="semi", maintain_order="left")
    forecast = stored_forecast(stored)
    cover = pl.max_horizontal("cover_days", "ideal_cover_days", 1)
    last_day = lines.select(pl.col("due_day") + cover).to_series().to_numpy()
    known_weeks = min(forecast.mean.shape[1] // 7, _MOST_WEEKS)
    weeks = np.minimum(np.maximum(last_day // 7 + 2, _LEAST_WEEKS), known_weeks)

    daily = forecast.mean[:, : 7 * known_weeks].astype(np.float64)
    in_week, added_by_week = _bands(forecast, weeks, known_weeks)
    columns = {
        "sales": _ragged(weekly_sales(plan, lines, SALES_WEEKS), np.full(lines.height, SALES_WEEKS)),
        **_in_steps("daily", daily, 7 * weeks),
        **_in_steps("week_band", in_week, len(BAND) * weeks),
        **_in_steps("total_band", added_by_week, len(BAND) * weeks),
    }
    return lines.select("row", **columns).join(_profit_curves(stored, lines), on="row", how="left")


def _bands(forecast: Forecast, weeks: Ints, known_weeks: int) -> tuple[Floats, Floats]:
    """Low and high demand, in turn, for each coming week alone, and as what it adds to the running total."""
    in_week, up_to_week = np.zeros((2, len(weeks), known_weeks, len(BAND)))
    for week in range(int(weeks.max())):
        rows = np.flatnonzero(weeks > week)
        ahead = Forecast(forecast.mean[rows, : 7 * (week + 1)], forecast.spread[rows])
        up_to_week[rows, week] = ahead.quantiles(7 * (week + 1), BAND)
        in_week[rows, week] = Forecast(ahead.mean[:, -7:], ahead.spread).quantiles(7, BAND)
    shape = len(weeks), known_weeks * len(BAND)
    return in_week.reshape(shape), np.diff(up_to_week, axis=1, prepend=0).clip(0).reshape(shape)


def _profit_curves(stored: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """U(T) to a little beyond the chosen and the ideal cover, thinned to a few points that include both."""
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
    cover, place, count = pl.col("cover"), pl.int_range(pl.len()).over("row"), pl.len().over("row")
    marked = cover.eq_missing(pl.col("cover_days")) | cover.eq_missing(pl.col("ideal_cover_days"))
    kept = points.filter(marked | (place < 3) | (place % (count // _CURVE_POINTS + 1) == 0))
    return kept.group_by("row").agg(
        curve_covers="cover", curve=pl.col("profit").cast(pl.Float64).round_sig_figs(5)
    )


def _in_steps(name: str, values: Floats, lengths: Ints) -> dict[str, pl.Series]:
    shown = np.arange(values.shape[1]) < lengths[:, None]
    values = values * shown
    step = np.maximum(values.max(axis=1, initial=0), 1e-9) / _STEPS
    steps = np.rint(values / step[:, None]).astype(np.int16)
    return {name: _ragged(steps, lengths), f"{name}_step": pl.Series(step).round_sig_figs(4)}


def _ragged(values: NDArray[Any], lengths: Ints) -> pl.Series:
    """Each row's first values, as a list."""
    if not values.size:
        return pl.Series([[]] * len(values), dtype=pl.List(pl.Int16))
    table = pl.DataFrame({"values": values, "length": lengths})
    return table.select(pl.col("values").arr.to_list().list.head(pl.col("length"))).to_series()
