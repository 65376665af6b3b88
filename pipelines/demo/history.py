"""The demo's past under Restock: a trial, once a week, beside the wholesaler's own rule.

Those days are made by the daily run's own steps, without Dagster, which would take much longer.
"""

from contextlib import suppress
from datetime import UTC, date, datetime, time
from pathlib import Path

import polars as pl

from pipelines.errors import HeldBackError
from pipelines.files import write_atomically
from pipelines.ingest import ingest
from pipelines.orders.order import make_order
from pipelines.orders.publishing import publish
from pipelines.orders.replanning import Replanner, forecast_afresh, plan_afresh
from pipelines.planning.day import Day, RunConfig
from pipelines.planning.edits import Batch, Edit, Kind
from pipelines.planning.forecasts import ForecastStep, record_accuracy
from pipelines.report import mark_published, plan_report
from pipelines.site import Site
from pipelines.store import open_store

_FORECAST_ON, _ORDERED_ON = (28, 21), (14, 7)
"""So many days before the last."""
_BUYER = "generated buyer"
_CHANGES = ((2, "Expects a large customer order"), (0, "Can wait for the next delivery"))
"""A factor for each of the largest lines, with its reason."""


def run_trial(root: Path, on: date, days_before_last: int) -> pl.DataFrame | None:
    """The lines that Restock has published on that day, if it has. A `Trial` for `generate`."""
    if days_before_last not in (*_FORECAST_ON, *_ORDERED_ON):
        return None
    site = Site.load(root)
    with open_store(site) as store:
        ingest(site, store)
        day, orders = Day(site, store, on, RunConfig(publish=True)), days_before_last in _ORDERED_ON
        if orders:
            plan_afresh(day, stores_models=True)
        else:
            forecast_afresh(day, ForecastStep(day.date))
        record_accuracy(day)
        return _order(day) if orders else None


def _order(day: Day) -> pl.DataFrame | None:
    lines = make_order(day).lines.sort("amount", "sku", descending=True)
    edits = [
        Edit(Kind.QUANTITY, sku, value=factor * quantity, planned=quantity, reason=reason)
        for (sku, quantity), (factor, reason) in zip(lines["sku", "quantity"].rows(), _CHANGES, strict=False)
    ]
    if edits:
        batch = Batch.of(edits, day.date, _BUYER, datetime.combine(day.date, time(17), UTC))
        batch.save(day.site)
        batch.insert(day.store)
        Replanner().replan(day)
        lines = make_order(day).lines
    write_atomically(day.site.plans / str(day.date) / "report.html", plan_report(day))
    with suppress(HeldBackError):
        publish(day, mark_published)
        for path in day.site.outbox.glob("order-*"):  # as the warehouse system would
            path.unlink()
        return lines
    return None
