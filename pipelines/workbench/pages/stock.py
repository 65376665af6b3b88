"""Stock health: what is too much, dead, expiring or missing, and the cash that mending it would free."""

from datetime import timedelta

import polars as pl

from pipelines.workbench.pages import Page, Query, open_orders
from pipelines.workbench.tables import ABC, ITEM, SUPPLIER, Column, Table, matching, rounded
from pipelines.workbench.view import KEY, RECENT_DAYS, View, item_facts, per_plan

DEAD_DAYS = 180
_CLEARED = "Clearing it frees its cost less money.dead_stock_loss."
LISTS = {
    "excess": (
        "Excess",
        "Stock beyond the safety stock and the forecast over the lead time and the longest cover. "
        "Returning or selling it frees its cost.",
    ),
    "unneeded": (
        "Open orders not needed",
        "What is on order beyond the safety stock and the forecast over the lead time and the longest cover. "
        "Cancelling it frees its cost.",
    ),
    "dead": ("Dead", f"Stock that has not sold for {DEAD_DAYS} days, and is not worth ordering. {_CLEARED}"),
    "expiring": ("Expiring", f"Stock that has expired or will expire unsold. {_CLEARED}"),
    "out": ("Out of stock", "Items that have demand and no usable stock. They lose margin each day."),
}
_VALUE, _FREED = (
    Column("value", "At cost", "money", total=True),
    Column("freed", "Cash it would free", "money", total=True),
)
_LOST = Column("lost", "Lost margin a day", "money", total=True)
_STOCK_VALUE = Column("stock_value", "Stock value", "money", total=True)
_ON_HAND, _UNITS = Column("on_hand", "On hand", "units", wide=True), Column("units", "Units", "units")
_SOLD = Column("sold_lately", f"Sold in {RECENT_DAYS} days", "units", wide=True)
_LAST_SALE = Column("last_sale", "Last sale in a year", "date", wide=True)
_WIDE_VALUE = Column("value", "At cost", "money", total=True, wide=True)
_COLUMNS = {
    "excess": (_ON_HAND, _SOLD, Column("cover", "Days of cover", "whole", wide=True), _UNITS, _FREED),
    "unneeded": (
        Column("order_id", "Order", wide=True),
        Column("due_date", "Due", "date", wide=True),
        _ON_HAND,
        Column("outstanding", "To come", "units", wide=True),
        _UNITS,
        _FREED,
    ),
    "dead": (_LAST_SALE, _UNITS, _WIDE_VALUE, _FREED),
    "expiring": (_ON_HAND, _SOLD, _UNITS, _WIDE_VALUE, _FREED),
    "out": (
        _SOLD,
        Column("on_the_way", "On order", "units"),
        Column("quantity", "Ordered today", "units", wide=True),
        _LOST,
    ),
}


def page(view: View, query: Query) -> Page:
    found, currency = findings(view), view.currency
    sums = found.group_by("list").agg(pl.col("value", "freed", "lost").sum(), rows=pl.len())
    lists = pl.DataFrame({"list": list(LISTS), "label": [label for label, _ in LISTS.values()]})
    summary = lists.join(sums, on="list", how="left", maintain_order="left").fill_null(0)
    classes = (
        rounded(item_facts(view), [_STOCK_VALUE], currency)
        .group_by("abc")
        .agg(
            pl.col("stock_value").sum(),
            items=pl.len(),
            turnover=(pl.col("sold_year") * pl.col("unit_cost")).sum(),
        )
        .join(
            found.group_by("abc").agg(pl.col("freed").sum(), out=(pl.col("list") == "out").sum()),
            on="abc",
            how="left",
        )
        .fill_null(0)
        .sort("abc")
    )
    shown = (
        query["list"]
        if query.get("list") in LISTS
        else summary.sort(-pl.col("freed"), -pl.col("lost"))["list"][0]
    )
    of_lists = (
        Column("label", "List"),
        Column("rows", "Rows", "whole"),
        _WIDE_VALUE,
        _FREED,
        Column("lost", _LOST.title, "money", total=True, wide=True),
    )
    of_classes = (
        Column("abc", "Class"),
        Column("items", "Items", "whole", total=True),
        Column("out", "Out of stock", "whole", total=True, wide=True),
        Column("turnover", "A year's sales at cost", "money", total=True, wide=True),
        _STOCK_VALUE,
        _FREED,
    )
    rows = matching(found.filter(list=shown), query, "abc")
    tables = [
        Table(
            "lists",
            "What is wrong",
            of_lists,
            summary,
            currency,
            "No unit is counted in two lists.",
            sortable=False,
        ),
        Table(
            "classes",
            "By ABC class",
            of_classes,
            classes,
            currency,
            "A has the first 80% of a year's sales at cost, and B the next 15%.",
            sortable=False,
        ),
        Table(
            "items", LISTS[shown][0], (ITEM, SUPPLIER, ABC, *_COLUMNS[shown]), rows, currency, LISTS[shown][1]
        ),
    ]
    return Page("stock.html", "Stock health", tables, {"shown": shown})


@per_plan
def findings(view: View) -> pl.DataFrame:
    """A row for each item in each list, or in `unneeded` for each open line."""
    day, usable, rate = view.day, pl.col("usable_stock"), pl.col("daily_demand")
    long_ago = day.date - timedelta(DEAD_DAYS)
    records_begin = (
        day.store.value("SELECT min(date) FROM ingest.coverage WHERE table_name = 'demand'") or day.date
    )
    is_unsold = (pl.col("last_sale") <= long_ago).fill_null(records_begin <= long_ago)
    is_dead = is_unsold & (
        pl.col("status").is_in(["no_demand", "discontinued", "never_pays"]) | (pl.col("demand_in_reach") < 1)
    )
    in_reach = pl.col("demand_in_reach") + pl.col("safety_stock").fill_nan(0).clip(0)
    spare = usable - pl.col("owed") - pl.when(is_dead).then(0).otherwise(in_reach)
    # Where packs are whole units, half of one cannot be sent back.
    spare = pl.when(pl.col("pack_size") % 1 == 0).then((spare + 1e-3).floor()).otherwise(spare)
    facts = item_facts(view).with_columns(spare=spare.round(3), is_dead=is_dead)
    spare, outstanding = pl.col("spare"), pl.col("outstanding")

    lines = open_orders.open_lines(view).select(*KEY, "order_id", "due_date", "outstanding", "supplier")
    lines = lines.join(facts.drop("supplier"), on=KEY).sort("item", "due_date", "order_id")
    unneeded = (spare + outstanding.cum_sum().over("item")).clip(0, outstanding)
    is_out = (usable <= 0) & ~pl.col("discontinued") & (pl.col("status") != "no_demand") & (rate > 0)
    kept_share = 1 - day.settings.money.dead_stock_loss
    parts = {
        "excess": (facts.filter(~pl.col("is_dead")), spare, 1.0),
        "unneeded": (lines, unneeded, 1.0),
        "dead": (facts.filter("is_dead"), spare, kept_share),
        "expiring": (facts.filter(pl.col("expiring") >= 0.05), pl.col("expiring").round(1), kept_share),
    }
    frames = [
        rows.with_columns(units=units.round(3), list=pl.lit(name))
        .filter(pl.col("units") > 0)
        .with_columns(
            value=pl.col("units") * pl.col("unit_cost"), freed=pl.col("units") * pl.col("unit_cost") * share
        )
        for name, (rows, units, share) in parts.items()
    ]
    frames.append(
        facts.filter(is_out).with_columns(
            list=pl.lit("out"), lost=rate * (pl.col("price") - pl.col("unit_cost")).clip(0)
        )
    )
    found = rounded(pl.concat(frames, how="diagonal_relaxed"), [_VALUE, _FREED, _LOST], view.currency)
    return found.sort("freed", "lost", "item", descending=[True, True, False], nulls_last=True)
