"""A site's sales and prices for the benchmarks, read as the daily run reads them."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from invcore.arrays import Floats, Ints
from invcore.forecasting import Events
from pipelines.ingest import ingest
from pipelines.planning.day import Day
from pipelines.planning.history import SalesRecords, read_events, with_category_codes
from pipelines.planning.snapshot import find_items
from pipelines.replay.scenario import demand_span
from pipelines.site import SETTINGS_FILE, Site
from pipelines.store import open_store


@dataclass(frozen=True)
class SiteSales:
    """A row per item that has a price on the last day, and a column per day from `first_day`."""

    first_day: date
    skus: list[str]
    sales: Floats
    """Net units sold."""
    unit_cost: Floats
    price: Floats
    pack_size: Floats
    category: Ints
    events: Events | None
    """Their days count from `first_day`."""


@contextmanager
def scratch_copy(folder: Path) -> Iterator[Site]:
    """The site's settings and inbox in a temporary folder, so that a benchmark leaves the site as it was."""
    site = Site.load(folder)
    with TemporaryDirectory() as scratch:
        shutil.copyfile(site.root / SETTINGS_FILE, Path(scratch) / SETTINGS_FILE)
        (Path(scratch) / site.inbox.name).symlink_to(site.inbox)
        yield Site.load(scratch)


def load_site_sales(folder: Path) -> SiteSales:
    with scratch_copy(folder) as site, open_store(site) as store:
        ingest(site, store)
        first, last = demand_span(store)
        day = Day(site, store, last)
        items = with_category_codes(find_items(day))
        return SiteSales(
            first,
            items["sku"].to_list(),
            SalesRecords.read(day, items, last, (last - first).days + 1).sales,
            *(items[name].to_numpy() for name in ("unit_cost", "price", "pack_size", "category_code")),
            read_events(day, items, first, 0, known=last),
        )
