"""How earlier forecasts fared."""

from datetime import timedelta

import polars as pl

from pipelines.planning.day import Day

HORIZONS = (1, 7, 14)
JUDGED_HORIZON = 7
"""A whole week, so that a misjudged weekday is no bias."""


def record_accuracy(day: Day) -> pl.DataFrame:
    day.require("basis")
    rows = day.frame("history/accuracy", horizons=list(HORIZONS), since=day.date - timedelta(max(HORIZONS)))
    with day.store.transaction():
        day.replace("forecast_accuracy", rows)
    return rows


def bias_findings(day: Day, accuracy: pl.DataFrame) -> list[str]:
    limits = day.settings.guards
    judged = accuracy.filter(pl.col("items") >= limits.min_items, days=JUDGED_HORIZON)
    return [
        f"The forecast for the week to {day.date} was {abs(bias):.0%} too {'high' if bias > 0 else 'low'} "
        "(guards.forecast_bias)."
        for bias in judged["bias"]
        if abs(bias) > limits.forecast_bias
    ]
