"""Brings a stored plan up to date with the buyer's edits, doing again only what they bear on.

An item's forecast and options do not depend on the other items, so only the edited ones are worked out anew.
The allocation is always made whole, since all items share the cash.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from invcore.arrays import Floats, Ints
from invcore.forecasting import Model
from pipelines.errors import InputError
from pipelines.orders.guards import make_allocation
from pipelines.orders.order import store_order
from pipelines.planning.account import DayInputs
from pipelines.planning.conversion import forecast_horizons
from pipelines.planning.day import Day
from pipelines.planning.edits import CASH, OF_DEMAND, Kind
from pipelines.planning.financing import Financing
from pipelines.planning.forecasts import ForecastStep, finish_forecast, redo_forecast
from pipelines.planning.funds import make_funds
from pipelines.planning.options import finish_options, options_tasks, redo_options
from pipelines.planning.shards import run_here
from pipelines.planning.snapshot import (
    make_items,
    make_on_the_way,
    make_supplier_terms,
    redo_successors,
    with_overrides,
)
from pipelines.planning.successors import all_codes
from pipelines.store.plans import copy_before_change

_BEAR_ON_COMING_WEEKS = {*CASH, *OF_DEMAND, Kind.SUPPLIER_SNOOZE}


def forecast_afresh(day: Day, forecaster: ForecastStep) -> None:
    """The forecast, and the steps that it reads."""
    make_items(day)
    make_supplier_terms(day)
    finish_forecast(day, run_here(forecaster.tasks(day)))


def list_options_afresh(day: Day, forecaster: ForecastStep) -> None:
    """Every step before the allocation."""
    forecast_afresh(day, forecaster)
    make_on_the_way(day)
    make_funds(day)
    finish_options(day, run_here(options_tasks(day)))


def plan_afresh(day: Day, *, stores_models: bool = False) -> None:
    """Every step up to the allocation."""
    list_options_afresh(day, ForecastStep(day.date, stores_models=stores_models))
    make_allocation(day)


def unseen_edits(day: Day) -> pl.DataFrame:
    """What has been edited since the day's plan was made. An undo counts as the edit that it undoes."""
    return day.frame("workbench/unseen_edits")


class Replanner:
    """Replans one day of one database again and again, and keeps what the next time can use."""

    def __init__(self) -> None:
        self._model: Model | None = None
        self._financing: Financing | None = None

    def prepare(self, day: Day) -> None:
        """Does ahead of time what the first edit would wait for."""
        copy_before_change(day.store, day.date)
        self._financing = self._financing or self._financed(day)
        self._fit(day)

    @property
    def inputs(self) -> DayInputs | None:
        """Those of the latest plan, if its financing has read them."""
        return self._financing.inputs if self._financing else None

    def _financed(self, day: Day, takings: Floats | None = None) -> Financing:
        financing = Financing.of(day, takings)
        return replace(financing, inputs=financing.inputs and financing.inputs.with_takings())

    def _fit(self, day: Day) -> None:
        self._model = self._model or ForecastStep(day.date, stores_models=False).model(day)

    def forget(self) -> None:
        """Call when a replanning was rolled back."""
        self._financing = None

    def replan(self, day: Day) -> None:
        """Stores the plan and its order, and writes no file of them. It stays as old as it was."""
        made_on = day.made_on()
        if (currency := day.read("plan_totals")["currency"].item()) != day.settings.site.currency:
            raise InputError(f"The plan is in {currency}, which the site no longer is. Run the day again.")
        with day.store.transaction():
            if not (day.lacks_only_edits() and self._follow_edits(day)):
                self._model = self._financing = None
                plan_afresh(day)
            store_order(day)
            for table in ("plan_steps", "plan_rules"):
                day.rows(f"UPDATE {table} SET made_on = $made_on WHERE date = $day", made_on=made_on)

    def _follow_edits(self, day: Day) -> bool:
        """Returns False if the edits add or remove items, since all are then numbered anew."""
        edits, found, before = unseen_edits(day), day.read("notices"), day.read("items", "item")
        kinds = set(edits["kind"])

        def keep(step: str) -> None:
            day.mark_finished(step, found.filter(step=step))

        if kinds & {*OF_DEMAND, Kind.SUPPLIER_SNOOZE}:
            # It is fitted before the items change, since a successor would have it trained again.
            self._fit(day)
        if Kind.SUCCESSOR in kinds:
            if (items := redo_successors(day, before)) is None:
                return False
        else:
            items = with_overrides(day, before)
            day.finish("items", {"items": items}, found.filter(step="items"))
        relinked = _changed(before, items, "replaced_by", "predecessors")
        # A successor changes which evidence closes a line of ours. The ERP's own lines count as before.
        ours = day.frame("SELECT sku FROM line_states WHERE date = $day AND order_date IS NOT NULL")["sku"]
        codes = [*items["sku"][relinked], *edits.filter(kind=Kind.SUCCESSOR)["sku"]]
        if ours.is_in(codes).any():
            make_on_the_way(day)
        else:
            keep("on_the_way")
        make_supplier_terms(day)
        if kinds & {*CASH}:
            make_funds(day)
        else:
            keep("funds")

        named = all_codes(items, "item").join(edits.filter(pl.col("kind").is_in(OF_DEMAND)), on="sku")
        of_demand = np.union1d(named["item"], relinked)
        snoozed = day.frame("workbench/supplied_items", suppliers_named=edits.select("supplier"))
        supplied, short = snoozed["item"].to_numpy(), np.zeros(0, np.int64)
        if len(supplied):
            short = supplied[snoozed["days"].to_numpy() < forecast_horizons(day)[supplied]]
        if len(anew := np.union1d(of_demand, short).astype(np.int64)) and self._model:
            redo_forecast(day, self._model, anew)
        else:
            keep("forecast")
        touched = (anew, supplied, _changed(before, items, "override"))
        redo_options(day, np.unique(np.concatenate(touched)).astype(np.int64))

        if kinds & _BEAR_ON_COMING_WEEKS or not self._financing:
            self._financing = self._financed(
                day, self.inputs.takings_after(day, items) if self.inputs else None
            )
        elif now := self._financing.inputs:
            overridden = replace(now.items, override=items["override"].fill_null(np.nan).to_numpy())
            self._financing = replace(self._financing, inputs=replace(now, day=day, items=overridden))
        make_allocation(day, replace(self._financing, day=day))
        return True


def _changed(before: pl.DataFrame, after: pl.DataFrame, *columns: str) -> Ints:
    differs = [before[name].ne_missing(after[name]).to_numpy() for name in columns]
    return np.flatnonzero(np.any(differs, axis=0))
