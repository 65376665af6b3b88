"""Results: how the past weeks and months really went, and whether the buyer's changes helped.

Lost sales are never recorded, so they are estimated from what each item sold while it was in stock.
"""

from datetime import date, timedelta

import polars as pl

from pipelines.files import json_bytes
from pipelines.planning.evidence import snapshot_days
from pipelines.report.page import charts_context, embedded_json
from pipelines.settings.values import daily_rate
from pipelines.workbench.pages import Page, Query
from pipelines.workbench.tables import ITEM, Column, Table
from pipelines.workbench.view import KEY, View, item_codes, item_facts, per_inputs

_WEEKS, _MONTHS = 26, 12
_LEAST_DAYS_IN_STOCK = 7
"""An item with fewer around a period is taken to sell as it is forecast now."""
_LONGEST_EFFECT = 28
_PERIODS = (
    Column("days", "Days", "whole", total=True, wide=True),
    Column("sales", "Sales at cost", "money", total=True, wide=True),
    Column("margin", "Margin", "money", total=True, wide=True),
    Column("in_stock", "In stock", "percent"),
    Column("fill_rate", "Fill rate", "percent", wide=True),
    Column("lost", "Lost margin", "money", total=True),
    Column("stock_value", "Stock value", "money"),
    Column("turns", "Turns a year", "tenths", wide=True),
    Column("error", "Forecast error", "percent", wide=True),
    Column("bias", "Forecast bias", "percent", wide=True),
)
_CHANGES = (
    ITEM,
    Column("date", "Order of", "date", wide=True),
    Column("made_by", "By", wide=True),
    Column("planned", "Planned", "units"),
    Column("sent", "Sent", "units"),
    Column("margin", "Margin won", "money", total=True, wide=True),
    Column("carrying", "Carrying cost", "money", total=True, wide=True),
    Column("gain", "Gain", "money", total=True),
    Column("verdict", "Verdict", wide=True),
)
_PERIODS_NOTE = (
    "In stock is the share of item-days that ended with stock, among the items that sell. The fill rate and "
    "the lost margin are estimates, from what each item sold nearby when it had stock. Stock is the mean of "
    "the period's exports, and all is valued at today's prices. The forecast is judged after a week."
)
_CHANGES_NOTE = (
    "An estimate, with every other order as it was. It counts from the line's due date until the item's next "
    f"order was due, and at most {_LONGEST_EFFECT} days. The gain is the margin won less the carrying cost."
)


def page(view: View, query: Query) -> Page:
    by_month, currency = query.get("by") == "month", view.currency
    periods, changes = months(view) if by_month else weeks(view), judged_changes(view)
    columns = (Column("period", "Month from" if by_month else "Week from", "date"), *_PERIODS)
    table = Table(
        "periods", "By month" if by_month else "By week", columns, periods.reverse(), currency, _PERIODS_NOTE
    )
    series = periods.select(
        "in_stock",
        "fill_rate",
        "stock_value",
        "turns",
        "error",
        lost_a_day=pl.col("lost") / pl.col("days"),
        x=(pl.col("period") - view.day.date).dt.total_days(),
    )
    whole = table.rows.filter("is_whole").to_dicts() or table.rows.to_dicts()
    context = {
        "by_month": by_month,
        "last": next(iter(whole), None),
        "previous": next(iter(whole[1:]), None),
        "has_errors": periods["error"].is_not_null().any(),
        "verdicts": dict(changes["verdict"].value_counts().rows()),
        "series_data": embedded_json(json_bytes(series.fill_nan(None).to_dicts(), indent=None).decode()),
    }
    empty = "No published order has had a changed quantity in the last year."
    tables = [
        table,
        Table(
            "judged", "Did the changes help?", _CHANGES, changes, currency, _CHANGES_NOTE, empty, page_rows=25
        ),
    ]
    return Page("results.html", "Results", tables, charts_context(view.plan) | context)


@per_inputs
def weeks(view: View) -> pl.DataFrame:
    today = view.day.date
    return _by_period(view, "1w", today - timedelta(today.weekday() + 7 * _WEEKS), around=2)


@per_inputs
def months(view: View) -> pl.DataFrame:
    first = pl.select(pl.lit(view.day.date).dt.month_start().dt.offset_by(f"-{_MONTHS}mo")).item()
    return _by_period(view, "1mo", first, around=1)


def _by_period(view: View, every: str, first: date, around: int) -> pl.DataFrame:
    """A row for each period since the first stock export, the oldest first."""
    day = view.day
    exported = pl.Series(snapshot_days(day, "stock", first), dtype=pl.Date)
    first = min(exported, default=day.date)
    start = pl.col("date").dt.truncate(every)
    calendar = (
        pl.date_range(first, day.date, eager=True)
        .to_frame("date")
        .with_columns(
            period=start,
            bit=pl.when(pl.col("date").is_in(exported.implode()))
            .then(2 ** (pl.col("date") - start).dt.total_days())
            .otherwise(0),
            length=(start.dt.offset_by(every) - start).dt.total_days(),
        )
    )
    terms = item_facts(view).select(
        "item",
        "unit_cost",
        "first_sale",
        "daily_demand",
        margin=pl.col("price") - pl.col("unit_cost"),
        sells=~pl.col("discontinued") & pl.col("last_sale").is_not_null() & (pl.col("status") != "no_demand"),
    )
    rows = day.frame(
        "workbench/results",
        calendar=calendar,
        wanted=item_codes(view),
        terms=terms,
        first=first,
        around=around,
        least=_LEAST_DAYS_IN_STOCK,
    )
    return rows.with_columns(pl.col(pl.Float64).fill_nan(None).replace([float("inf"), -float("inf")], None))


@per_inputs
def judged_changes(view: View) -> pl.DataFrame:
    day, more = view.day, pl.col("sent") - pl.col("planned")
    terms = item_facts(view).select(
        *KEY, "name", "unit_cost", "price", "holding_cost", "lead_days", "daily_demand"
    )
    rows = day.frame("workbench/changed_lines", terms=terms, longest=_LONGEST_EFFECT).join(terms, on=KEY)
    # Extra units won sales if the stock sank below their number. Missing ones lost the empty days' sales.
    needed = (more - pl.col("least_stock")).clip(0, more)
    missed = pl.min_horizontal(
        -more, (pl.col("daily_demand") * pl.col("days_out") - pl.col("sold_when_out")).clip(0)
    )
    carry = pl.col("holding_cost") + pl.col("unit_cost") * daily_rate(day.settings.money.risk_free_rate)
    digits, is_judged, gain = (
        day.settings.site.minor_digits,
        pl.col("least_stock").is_not_null(),
        pl.col("gain"),
    )
    return (
        rows.with_columns(
            margin=pl.when(is_judged)
            .then(pl.when(more > 0).then(needed).otherwise(-missed) * (pl.col("price") - pl.col("unit_cost")))
            .round(digits),
            carrying=pl.when(is_judged).then(more * carry * pl.col("days")).round(digits),
        )
        .with_columns(gain=pl.col("margin") - pl.col("carrying"))
        .with_columns(
            verdict=pl.when(~is_judged)
            .then(pl.lit("Too early"))
            .when(gain > 0)
            .then(pl.lit("Helped"))
            .when(gain < 0)
            .then(pl.lit("Hurt"))
            .otherwise(pl.lit("No difference"))
        )
        .sort("date", gain.abs(), "sku", descending=[True, True, False], nulls_last=True)
    )
