"""The Dagster code location. It finds its site through RESTOCK_SITE, or else in the current folder."""

import os
from pathlib import Path

import dagster as dg

from pipelines.definitions.assembly import build_definitions
from pipelines.settings.sections import Settings
from pipelines.site import SETTINGS_FILE, Site


@dg.definitions
def defs() -> dg.Definitions:
    if named := os.environ.get("RESTOCK_SITE"):
        return build_definitions(Site.load(named))
    for folder in (Path(), Path("demo-site")):
        if (folder / SETTINGS_FILE).is_file():
            return build_definitions(Site.load(folder))
    # The lineage is worth seeing before there is a site. A run then says what is missing.
    return build_definitions(Site(Path.cwd(), Settings()), scheduled=False)
