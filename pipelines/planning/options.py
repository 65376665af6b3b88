"""The options step: where each item stands, and the ways in which it could be ordered."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from invcore.forecasting import Forecast
from invcore.planning import (
    Items,
    Rules,
    Status,
    Suppliers,
    build_options,
    cash_need,
    cash_premium,
    profit_curves,
)
from pipelines.planning import notices
from pipelines.planning.columns import as_lists, option_rows, position_rows, supplier_names
from pipelines.planning.day import Day
from pipelines.planning.forecasts import stored_forecast
from pipelines.planning.shards import Tables, joined, spans
from pipelines.planning.terms import cash_of, rules_of, stored_inputs

_STATUS_NOTICES = ("never_pays", "contradictory_terms", "shelf_life", "too_large")


@dataclass(frozen=True)
class NeedTask:
    """What a shard's items would tie up, from which the price on cash follows."""

    items: Items
    suppliers: Suppliers
    forecast: Forecast
    rules: Rules

    def run(self) -> Tables:
        need = cash_need(self.items, self.suppliers, self.forecast, self.rules)
        return {"need": pl.DataFrame({"need": need[np.newaxis]})}


@dataclass(frozen=True)
class OptionsTask(NeedTask):
    premium: float
    first_item: int

    def run(self) -> Tables:
        positions, options = build_options(
            self.items, self.suppliers, self.forecast, self.rules, self.premium
        )
        due = np.flatnonzero(np.isin(positions.status, (Status.DUE, Status.NEVER_PAYS)))
        offer = np.full(len(self.items), -1)
        offer[options.item[options.ideal]] = options.offer[options.ideal]
        curves = profit_curves(
            self.items.take(due),
            self.suppliers,
            self.forecast.take(due),
            self.rules,
            self.premium,
            offer[due],
        )
        of_due = pl.DataFrame({"item": due, "profit_curve": as_lists(curves)})
        placed = position_rows(positions).with_columns(item=np.arange(len(self.items)))
        tables = {
            "positions": placed.join(of_due, on="item", how="left", maintain_order="left"),
            "order_options": option_rows(options),
        }
        return {name: rows.with_columns(pl.col("item") + self.first_item) for name, rows in tables.items()}


class Shards:
    """The day's items, cut into tasks."""

    def __init__(self, day: Day) -> None:
        day.require("forecast")
        self._day = day
        _, self._items, self._suppliers = stored_inputs(day)

    def need_tasks(self) -> Iterator[NeedTask]:
        if np.isfinite(cash_of(self._day.read("funds")).capital):
            yield from (task for _, task in self._each())

    def options_tasks(self, premium: float) -> Iterator[OptionsTask]:
        return (OptionsTask(**vars(task), premium=premium, first_item=first) for first, task in self._each())

    def _each(self) -> Iterator[tuple[int, NeedTask]]:
        for span in spans(len(self._items), self._day.settings.storage.shard_items):
            rows = self._day.frame("plan/forecast_shard", start=span.start, stop=span.stop).sort("item")
            task = NeedTask(
                self._items.take(span), self._suppliers, stored_forecast(rows), rules_of(self._day)
            )
            yield span.start, task


def premium_from(day: Day, results: list[Tables]) -> float:
    needs = [result["need"]["need"].to_numpy()[0] for result in results]
    if not needs:
        return 0.0
    premium = cash_premium(np.sum(needs, axis=0), cash_of(day.read("funds", "source")), rules_of(day))
    # Six digits hide the float dust that adding in other shards would leave.
    return float(f"{premium:.6g}")


def finish_options(day: Day, premium: float, results: list[Tables]) -> Tables:
    items, rules = day.read("items", "item"), rules_of(day)
    suppliers = day.read("supplier_terms", "supplier")["supplier"]
    positions = joined(results, "positions").hstack(items.select("sku", "location"))
    options = joined(results, "order_options").with_row_index("option")
    options = options.with_columns(
        supplier_names(pl.col("supplier"), suppliers), *items.select("sku", "location")[options["item"]]
    )
    used = {
        "policy": rules.policy,
        "search": rules.search,
        "max_cover_days": rules.max_cover_days,
        "risk_free_rate": day.settings.money.risk_free_rate,
        "cash_premium": premium,
    }
    tables = {"positions": positions, "order_options": options, "plan_rules": pl.DataFrame([used])}
    day.finish(
        "options", tables, _notices(positions.hstack(items.select("unit_cost", "price", "discontinued")))
    )
    return tables


def _notices(items: pl.DataFrame) -> pl.DataFrame:
    shortage, expiring, cost = pl.col("lead_shortage"), pl.col("expiring"), pl.col("unit_cost")
    return notices.combined(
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
