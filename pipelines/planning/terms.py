"""The day's tables as the planner's inputs."""

import math
from datetime import date

import numpy as np
import polars as pl

from invcore.planning import Cash, Events, Items, Offers, Rules, Suppliers
from pipelines.planning.columns import as_arrays, supplier_index
from pipelines.planning.day import Day
from pipelines.settings.values import WEEKDAYS, daily_rate


def rules_of(day: Day) -> Rules:
    site, planning = day.settings.site, day.settings.planning
    return Rules(
        today=day.date,
        rate=daily_rate(day.settings.money.risk_free_rate),
        minor_units=day.minor_units,
        max_cover_days=planning.max_cover_days,
        policy=day.request.policy or planning.policy,
        search=planning.search,
        closed_weekdays=site.closed_days,
        holidays=site.holidays,
    )


def cash_of(funds: pl.DataFrame) -> Cash:
    """Lenders keep the order of their rows."""
    loans = funds.filter(kind="loan")
    rates = np.array([daily_rate(rate) for rate in loans["rate"]])
    return Cash(funds.filter(kind="cash")["available"].item(), loans["available"].to_numpy(), rates)


def suppliers_of(terms: pl.DataFrame) -> Suppliers:
    order_days = terms.select(
        pl.col("order_days").str.contains(name[:3]).fill_null(True).alias(name) for name in WEEKDAYS
    )
    return Suppliers(
        order_days=order_days.to_numpy().astype(np.bool_),
        credit_rate=np.expm1(np.log1p(terms["credit_rate"].to_numpy()) / 365),
        **as_arrays(terms, "delivery_cost", "min_order_value", "payment_days", "credit_limit"),
    )


def items_of(day: Day, items: pl.DataFrame, on_the_way: pl.DataFrame, suppliers: pl.Series) -> Items:
    """`items` are the day's, in order; `suppliers` are the names that `Suppliers` is indexed by."""
    offer_columns = ("item", "supplier", "unit_cost", "min_quantity", "pack_size", "lead_days")
    offers = (
        pl.concat(
            [items.select(offer_columns), day.frame("basis/offers", day_items=items)], how="vertical_relaxed"
        )
        .sort("item", maintain_order=True)
        .with_columns(supplier_index(pl.col("supplier"), suppliers))
    )
    keys = items.select("item", "sku", "location")
    planned = day.frame(
        "basis/planned_prices", day_items=keys, holding_rate=day.settings.defaults.holding_rate
    )
    filled = items.with_columns(
        pl.col("max_stock", "shelf_life_days").cast(pl.Float64).fill_null(math.inf),
        pl.col("min_fill_rate").fill_null(0),
        pl.col("override").fill_null(math.nan),
    )
    return Items(
        **as_arrays(filled, "price", "holding_cost", "order_cost", "on_hand", "reserved", "safety_stock"),
        **as_arrays(filled, "max_stock", "shelf_life_days", "min_fill_rate", "discontinued", "override"),
        offers=Offers(**as_arrays(offers, *offer_columns)),
        arrivals=_events(_arrivals(on_the_way, keys, day.date), "quantity"),
        lots=_events(day.frame("basis/lots", day_items=keys), "value"),
        price_changes=_events(planned, "price"),
        holding_changes=_events(planned, "holding_cost"),
        cost_changes=_events(planned, "unit_cost"),
    )


def stored_inputs(day: Day) -> tuple[pl.DataFrame, Items, Suppliers]:
    """The day's `items` rows, and the planner's view of them and of the suppliers."""
    day.require("basis")
    rows, terms = day.read("items", "item"), day.read("supplier_terms", "supplier")
    return rows, items_of(day, rows, day.read("on_the_way"), terms["supplier"]), suppliers_of(terms)


def _arrivals(on_the_way: pl.DataFrame, keys: pl.DataFrame, today: date) -> pl.DataFrame:
    return (
        on_the_way.drop_nulls("expected_on")
        .join(keys, on=["sku", "location"])
        .group_by("item", day=(pl.col("expected_on") - pl.lit(today)).dt.total_days())
        .agg(pl.col("quantity").sum().round(9))
        .sort("item", "day")
    )


def _events(rows: pl.DataFrame, value: str) -> Events:
    return Events(*as_arrays(rows, "item", "day", value).values())
