"""Turns table rows into the planner's arrays, and its results into table rows."""

from dataclasses import fields
from datetime import date
from enum import IntEnum
from typing import Any

import numpy as np
import polars as pl

from invcore.arrays import Floats, Ints
from invcore.inputs import Closure
from invcore.money import Budget
from invcore.planning import (
    BindingConstraint,
    DatedValues,
    Items,
    Offers,
    OptionKind,
    Options,
    Positions,
    Rules,
    Status,
    Suppliers,
)
from invcore.planning.order_calendar import order_calendar
from pipelines.planning.day import STEPS, Day
from pipelines.planning.lead_times import with_lead_times
from pipelines.planning.successors import all_codes
from pipelines.settings.values import WEEKDAYS, daily_rate

# The planner's fields whose columns have another name.
_COLUMN_NAMES = {
    "cost": "cost_minor",
    "goods": "goods_minor",
    "backorders": "owed",
    "binding_constraint": "bend",
}
_USUAL_LEAD_DAYS = 35
"""An item with a longer lead time does not lengthen the forecast of those without."""
_CHANCE_IF_KNOWN = pl.col("stockout_chance").fill_nan(None)
DESTINATION = pl.col("location").rank("dense").cast(pl.Int64)
"""Numbers the rows' locations, as the planner takes them."""


def names_of(codes: pl.Expr, enum: type[IntEnum]) -> pl.Expr:
    return codes.replace_strict({each.value: each.name.lower() for each in enum}, return_dtype=pl.String)


def codes_of(names: pl.Expr, enum: type[IntEnum]) -> pl.Expr:
    return names.replace_strict({each.name.lower(): each.value for each in enum}, return_dtype=pl.Int64)


def supplier_index(names: pl.Expr, suppliers: pl.Series) -> pl.Expr:
    return names.replace_strict(suppliers, range(len(suppliers)), default=-1, return_dtype=pl.Int64)


def supplier_names(index: pl.Expr, suppliers: pl.Series) -> pl.Expr:
    return index.replace_strict(range(len(suppliers)), suppliers, default="", return_dtype=pl.String)


def as_lists(matrix: Floats) -> pl.Series:
    return pl.Series(np.ascontiguousarray(matrix, np.float32)).arr.to_list()


def as_matrix(lists: pl.Series) -> Floats:
    """Lists that are shorter than the longest are filled up with zeros."""
    values, lengths = lists.explode().to_numpy(), lists.list.len().to_numpy()
    if lengths.min() == lengths.max():
        return values.reshape(len(lists), -1)
    matrix = np.zeros((len(lists), lengths.max()), values.dtype)
    matrix[np.arange(lengths.max()) < lengths[:, None]] = values
    return matrix


def as_arrays(rows: pl.DataFrame, *names: str) -> dict[str, Any]:
    """Columns as the planner takes them: whole numbers are int64."""
    widened = rows.select(names).cast({pl.Int32: pl.Int64, pl.UInt32: pl.Int64})
    return {name: widened[name].to_numpy(writable=True) for name in names}


def position_rows(positions: Positions) -> pl.DataFrame:
    return (
        pl.DataFrame(vars(positions))
        .with_columns(_CHANCE_IF_KNOWN)
        .rename(_COLUMN_NAMES, strict=False)
        .with_columns(names_of(pl.col("status"), Status))
    )


def option_rows(options: Options) -> pl.DataFrame:
    """`supplier` stays an index."""
    rows = pl.DataFrame(vars(options)).with_columns(_CHANCE_IF_KNOWN).rename(_COLUMN_NAMES)
    return rows.with_columns(
        names_of(pl.col("kind"), OptionKind), names_of(pl.col("bend"), BindingConstraint)
    )


def stored_options(rows: pl.DataFrame, suppliers: pl.Series) -> Options:
    coded = rows.rename({column: name for name, column in _COLUMN_NAMES.items()}).with_columns(
        codes_of(pl.col("kind"), OptionKind),
        codes_of(pl.col("binding_constraint"), BindingConstraint),
        supplier_index(pl.col("supplier"), suppliers),
        # Options that an earlier release stored have no `need_days`.
        pl.col("need_days").fill_null(pl.col("cover_days")),
    )
    return Options(**as_arrays(coded, *(field.name for field in fields(Options))))


def rules_of(day: Day) -> Rules:
    site, planning = day.settings.site, day.settings.planning
    return Rules(
        today=day.date,
        rate=daily_rate(day.settings.money.risk_free_rate),
        minor_units=day.minor_units,
        max_cover_days=planning.max_cover_days,
        policy=day.config.policy or planning.policy,
        search=planning.search,
        closed_weekdays=site.closed_days,
        holidays=site.holidays,
        dead_stock_loss=day.settings.money.dead_stock_loss,
    )


def budget_of(funds: pl.DataFrame, rules: Rules) -> Budget:
    """Lenders keep the order of their rows."""
    loans = funds.filter(kind="loan")
    rates = np.array([daily_rate(rate) for rate in loans["rate"]])
    capital = funds.filter(kind="cash")["available"].item()
    return Budget.from_amounts(
        capital,
        loans["available"].to_numpy(),
        rates,
        risk_free_rate=rules.rate,
        minor_units=rules.minor_units,
    )


def suppliers_of(terms: pl.DataFrame) -> Suppliers:
    order_days = terms.select(
        pl.col("order_days").str.contains(name[:3]).fill_null(True).alias(name) for name in WEEKDAYS
    )
    closures = tuple(
        Closure(supplier, each["start"], each["end"], each["known_on"] or date.min)
        for supplier, spans in enumerate(terms["closures"].to_list())
        for each in spans or ()
    )
    return Suppliers(
        closures=closures,
        order_days=order_days.to_numpy().astype(np.bool_),
        credit_rate=np.expm1(np.log1p(terms["credit_rate"].to_numpy()) / 365),
        **as_arrays(terms, "delivery_cost", "min_order_value", "payment_days", "credit_limit"),
    )


def offers_of(day: Day, items: pl.DataFrame, suppliers: pl.Series, learned: pl.DataFrame | None) -> Offers:
    """Each item's usual offer, and then its rows of the `offers` table with any `learned` lead times."""
    columns = [field.name for field in fields(Offers)]
    others = day.frame("snapshot/offers", day_items=items)
    if learned is not None:
        others = with_lead_times(others.with_columns(sku=items["sku"].gather(others["item"])), learned)
    offers = (
        pl.concat([items.select(columns), others.select(columns)], how="vertical_relaxed")
        .sort("item", maintain_order=True)
        .with_columns(supplier_index(pl.col("supplier"), suppliers))
    )
    return Offers(**as_arrays(offers, *columns))


def items_of(
    day: Day,
    items: pl.DataFrame,
    on_the_way: pl.DataFrame,
    suppliers: pl.Series,
    learned: pl.DataFrame | None = None,
) -> Items:
    """`items` are the day's, in order; `suppliers` are the names that `Suppliers` is indexed by."""
    keys, codes = items.select("item", "sku", "location"), all_codes(items, "item")
    planned = day.frame(
        "snapshot/planned_prices", day_items=keys, holding_rate=day.settings.defaults.holding_rate
    )
    attributes = items.with_columns(destination=DESTINATION).select(
        pl.col(name).cast(type(default)).fill_null(default) for name, default in Items.attributes().items()
    )
    return Items(
        **as_arrays(attributes, *attributes.columns),
        offers=offers_of(day, items, suppliers, learned),
        arrivals=_dated_values(_arrivals(on_the_way, codes, day.date), "quantity"),
        lots=_dated_values(day.frame("snapshot/lots", day_items=codes), "value"),
        price_changes=_dated_values(planned, "price"),
        holding_changes=_dated_values(planned, "holding_cost"),
        cost_changes=_dated_values(planned, "unit_cost"),
    )


def stored_inputs(day: Day) -> tuple[pl.DataFrame, Items, Suppliers]:
    """The day's `items` rows, and the planner's view of them and of the suppliers."""
    day.require("items", "on_the_way", "supplier_terms")
    rows, terms = day.read("items", "item"), day.read("supplier_terms", "supplier")
    items = items_of(day, rows, day.read("on_the_way"), terms["supplier"], day.read("lead_times"))
    return rows, items, suppliers_of(terms)


def forecast_horizons(day: Day) -> Ints:
    """How many days of forecast each item gets: the same for all but those that need far more."""
    day.require(*STEPS["forecast"])
    items, terms = day.read("items", "item"), day.read("supplier_terms", "supplier")
    offers, rules = offers_of(day, items, terms["supplier"], day.read("lead_times")), rules_of(day)
    calendar, needed = order_calendar(offers, suppliers_of(terms), rules), np.zeros(len(items), np.int64)
    np.maximum.at(needed, offers.item, calendar.lead_days + calendar.longest_cover)
    usual = needed <= rules.max_cover_days + _USUAL_LEAD_DAYS
    return np.where(usual, needed[usual].max(initial=0), calendar.horizon)


def _arrivals(on_the_way: pl.DataFrame, keys: pl.DataFrame, today: date) -> pl.DataFrame:
    return (
        on_the_way.drop_nulls("expected_on")
        .join(keys, on=["sku", "location"])
        .group_by("item", day=(pl.col("expected_on") - pl.lit(today)).dt.total_days())
        .agg(pl.col("quantity").sum().round(9))
        .sort("item", "day")
    )


def _dated_values(rows: pl.DataFrame, value: str) -> DatedValues:
    return DatedValues(*as_arrays(rows, "item", "day", value).values())
