"""The Dagster code location.

`defs` finds its site through RESTOCK_SITE, or else in the current folder. It claims no I/O manager and no
executor, so it can be merged with other definitions.
"""

import os
import warnings
from pathlib import Path

import dagster as dg

from pipelines.definitions.daily import DailyAssets
from pipelines.definitions.inputs import input_assets
from pipelines.definitions.ordering import ordering_assets
from pipelines.definitions.planning import planning_assets
from pipelines.definitions.replay import replay_job
from pipelines.definitions.resources import SiteResource
from pipelines.definitions.schedule import evening_schedule
from pipelines.definitions.sensor import order_sensor
from pipelines.planning.day import RunConfig
from pipelines.settings.sections import Settings
from pipelines.site import SETTINGS_FILE, Site

__all__ = ["defs", "site_definitions"]

STANDALONE_VARIABLE = "RESTOCK_STANDALONE"
"""Set by `restock ui`, whose code location holds nothing but Restock."""


@dg.definitions
def defs() -> dg.Definitions:
    folders = (folder for folder in (Path(), Path("demo-site")) if (folder / SETTINGS_FILE).is_file())
    if folder := os.environ.get("RESTOCK_SITE") or next(folders, None):
        definitions = site_definitions(folder)
    else:  # The lineage is worth seeing before there is a site. A run then says what is missing.
        definitions = build_definitions(DailyAssets(Site(Path.cwd(), Settings())), scheduled=False)
    if os.environ.get(STANDALONE_VARIABLE):
        # The lineage view's Materialize takes the location's executor, not that of `daily_order`.
        return dg.Definitions.merge(definitions, dg.Definitions(executor=dg.in_process_executor))
    return definitions


def site_definitions(folder: str | Path) -> dg.Definitions:
    """The assets, jobs, schedule and sensor of the site in that folder."""
    return build_definitions(DailyAssets(Site.load(folder)))


def build_definitions(daily: DailyAssets, *, scheduled: bool = True) -> dg.Definitions:
    with warnings.catch_warnings():  # Dagster's version is pinned, and a user can do nothing about these
        warnings.simplefilter("ignore", dg.BetaWarning)
        warnings.simplefilter("ignore", dg.PreviewWarning)
        assets = [*input_assets(daily), *planning_assets(daily), *ordering_assets(daily)]
    job = dg.define_asset_job(
        daily.job_name,
        selection=[each for each in assets if isinstance(each, dg.AssetsDefinition)],
        description=(
            "Reads the inbox, forecasts, fits the order to the cash, and publishes it if `publish` is on."
        ),
        config=daily.run_config(**RunConfig().model_dump()),
        # A process per step would take longer to start than most steps take to run.
        executor_def=dg.in_process_executor,
    )
    return dg.Definitions(
        assets=assets,
        jobs=[job, replay_job(daily)],
        schedules=[evening_schedule(daily)] if scheduled else [],
        sensors=[order_sensor(daily)] if scheduled else [],
        resources={daily.resource_key: SiteResource(site=str(daily.site.root))},
    )
