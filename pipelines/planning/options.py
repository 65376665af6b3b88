"""The steps `position` and `order_options`: where each item stands, and the ways to order it.

One computation gives both.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from invcore.arrays import Ints
from invcore.forecasting import Forecast
from invcore.planning import (
    Items,
    Rules,
    Status,
    Suppliers,
    build_options,
    profit_curves,
)
from pipelines.planning import notices
from pipelines.planning.conversion import (
    as_lists,
    option_rows,
    position_rows,
    rules_of,
    stored_inputs,
    supplier_index,
    supplier_names,
)
from pipelines.planning.day import Day
from pipelines.planning.forecasts import stored_forecast
from pipelines.planning.shards import Tables, by_horizon, joined, run_here, spans

_STATUS_NOTICES = ("never_pays", "contradictory_terms", "shelf_life", "too_large", "lead_too_long")


@dataclass(frozen=True)
class OptionsTask:
    items: Items
    suppliers: Suppliers
    forecast: Forecast
    rules: Rules
    numbers: Ints
    """Each item's number in the day."""
    days: Ints
    """Each item's forecast horizon."""

    def run(self) -> Tables:
        tables = by_horizon(self.days, self._options)
        return {
            name: rows.with_columns(item=self.numbers[rows["item"].to_numpy()])
            for name, rows in tables.items()
        }

    def _options(self, rows: Ints, days: int) -> Tables:
        items, forecast = (
            self.items.take(rows),
            Forecast(self.forecast.mean[rows, :days], self.forecast.spread[rows]),
        )
        positions, options = build_options(items, self.suppliers, forecast, self.rules)
        due = np.flatnonzero(np.isin(positions.status, (Status.DUE, Status.NEVER_PAYS)))
        offer = np.full(len(items), -1)
        offer[options.item[options.ideal]] = options.offer[options.ideal]
        curves = profit_curves(items.take(due), self.suppliers, forecast.take(due), self.rules, offer[due])
        of_due = pl.DataFrame({"item": due, "profit_curve": as_lists(curves)})
        placed = position_rows(positions).with_columns(item=np.arange(len(items)))
        return {
            "positions": placed.join(of_due, on="item", how="left", maintain_order="left"),
            "order_options": option_rows(options),
        }


def options_tasks(day: Day, only: Ints | None = None) -> Iterator[OptionsTask]:
    """For all items, or only for those."""
    day.require("forecast")
    _, items, suppliers = stored_inputs(day)
    numbers = np.arange(len(items)) if only is None else only
    for span in spans(len(numbers), day.settings.storage.shard_items):
        shard = numbers[span]
        rows = day.frame(
            "SELECT item, daily, spread FROM demand_forecast SEMI JOIN shard USING (item) "
            "WHERE date = $day AND item BETWEEN $first AND $last",
            shard=pl.DataFrame({"item": shard}),
            first=int(shard[0]),
            last=int(shard[-1]),
        ).sort("item")
        days = rows["daily"].list.len().to_numpy().astype(np.int64)
        yield OptionsTask(items.take(shard), suppliers, stored_forecast(rows), rules_of(day), shard, days)


def finish_options(
    day: Day, results: list[Tables], steps: Collection[str] = ("position", "order_options")
) -> Tables:
    """Stores the results of those steps alone, and returns their tables."""
    items = day.read("items", "item")
    tables: Tables = {}
    if "position" in steps:
        tables["positions"] = joined(results, "positions").hstack(items.select("sku", "location"))
        terms = items.select("unit_cost", "price", "discontinued", "min_fill_rate", asked="safety_stock")
        found = _notices(tables["positions"].hstack(terms).hstack(day.frame("snapshot/expected_items")))
        day.finish("position", tables, found)
    if "order_options" in steps:
        suppliers, rules = day.read("supplier_terms", "supplier")["supplier"], rules_of(day)
        options = joined(results, "order_options").with_row_index("option")
        options = options.with_columns(
            supplier_names(pl.col("supplier"), suppliers), *items.select("sku", "location")[options["item"]]
        )
        used = {
            "policy": rules.policy,
            "search": rules.search,
            "max_cover_days": rules.max_cover_days,
            "dead_stock_loss": rules.dead_stock_loss,
            "risk_free_rate": day.settings.money.risk_free_rate,
        } | day.frame("SELECT last_edit, made_on FROM plan_steps WHERE date = $day AND step = 'items'").row(
            0, named=True
        )
        own = {"order_options": options, "plan_rules": pl.DataFrame([used])}
        day.finish("order_options", own)
        tables |= own
    return tables


def redo_options(day: Day, items: Ints) -> None:
    """Both steps, with only those items worked out again. The others keep their stored rows."""
    fresh, merged = run_here(options_tasks(day, items)), {}
    suppliers, is_kept = day.read("supplier_terms", "supplier")["supplier"], ~pl.col("item").is_in(items)
    options = day.read("order_options", "option").with_columns(supplier_index(pl.col("supplier"), suppliers))
    for name, stored in (("positions", day.read("positions")), ("order_options", options.drop("option"))):
        parts = [stored.filter(is_kept).drop("sku", "location"), *(each[name] for each in fresh)]
        merged[name] = pl.concat(parts, how="diagonal_relaxed").sort("item", maintain_order=True)
    finish_options(day, [merged])


def _notices(items: pl.DataFrame) -> pl.DataFrame:
    shortage, expiring, cost = pl.col("lead_shortage"), pl.col("expiring"), pl.col("unit_cost")
    # The buyer has said that these should be in stock, and they are not.
    position, status = pl.col("inventory_position"), pl.col("status")
    wanted = (pl.col("min_fill_rate") > 0) | pl.col("from_user")
    lacking = (position < pl.col("asked")) | (wanted & (position <= 0))
    return notices.combined(
        *(
            notices.about_items(kind, items.filter(status == kind, lacking))
            for kind in ("no_demand", "discontinued")
        ),
        notices.about_items(
            "at_max_stock", items.filter(status == "at_max_stock", position < pl.col("reorder_point"))
        ),
        notices.about_items(
            "supplier_closed", items.filter(status == "not_order_day", pl.col("supplier_closed"))
        ),
        *(notices.about_items(status, items.filter(status=status)) for status in _STATUS_NOTICES),
        notices.about_items(
            "will_run_out",
            items.filter(shortage >= 1, ~pl.col("discontinued")),
            quantity=shortage.round(1),
            value=(shortage * (pl.col("price") - cost)).round(2),
        ),
        notices.about_items(
            "expiring",
            items.filter(expiring >= 0.05),
            quantity=expiring.round(1),
            value=(expiring * cost).round(2),
        ),
    )
