"""Sites with a stored plan, made by the run's own steps but without Dagster's start-up time."""

import tempfile
import uuid
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from pipelines.errors import HeldBackError
from pipelines.ingest import ingest
from pipelines.orders.guards import make_allocation
from pipelines.orders.ledger import catch_up
from pipelines.orders.order import make_order
from pipelines.orders.publishing import finish_interrupted, publish
from pipelines.planning import snapshot
from pipelines.planning.day import Day, RunConfig
from pipelines.planning.forecasts import ForecastStep, finish_forecast
from pipelines.planning.funds import make_funds
from pipelines.planning.options import finish_options, options_tasks
from pipelines.planning.shards import run_here
from pipelines.settings.sections import Settings
from pipelines.site import Site
from pipelines.store import open_store

RUN_STEP = {
    "items": snapshot.make_items,
    "on_the_way": snapshot.make_on_the_way,
    "supplier_terms": snapshot.make_supplier_terms,
    "funds": make_funds,
    "forecast": lambda day: finish_forecast(day, run_here(ForecastStep(day.date).tasks(day))),
    "options": lambda day: finish_options(day, run_here(options_tasks(day))),
    "allocation": make_allocation,
}


@cache
def empty_database():
    """Copying it is far quicker than running the migrations for each test."""
    with tempfile.TemporaryDirectory() as folder:
        site = Site(Path(folder), Settings())
        with open_store(site):
            pass
        return site.database.read_bytes()


@contextmanager
def planning(root, when, *steps, **config):
    """The day, after the inbox has been read and those steps have run."""
    site = Site.load(root)
    if not site.database.exists():
        site.database.write_bytes(empty_database())
    with open_store(site) as store:
        if config.get("publish"):
            finish_interrupted(site, when)
        catch_up(site, store)
        ingest(site, store)
        day = Day(site, store, when, RunConfig(**config), uuid.uuid4().hex)
        for step in steps:
            RUN_STEP[step](day)
        yield day


def plan(root, when, **config):
    """Plans the day, publishes it if asked, and returns its summary."""
    with planning(root, when, *RUN_STEP, **config) as day:
        summary = make_order(day).summary
        if not day.config.publish:
            return summary
        (day.site.plans / str(when) / "report.html").write_text("report")
        try:
            return publish(day, lambda page, revision: page).summary
        except HeldBackError:
            return summary
