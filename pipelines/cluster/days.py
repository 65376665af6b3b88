"""Plans a backfill's days in other processes, each on its own copy of the database.

They leave each step's results as a file, and the step's asset stores it. So the site's database keeps its one
writer. A step that has no file is done by its asset, which is how a day's error reaches the user.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import groupby
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl
import tomlkit
from tomlkit.exceptions import TOMLKitError

from pipelines.cluster import on_cluster
from pipelines.cluster.serialization import read_result, write_result, write_via_rename
from pipelines.cluster.work import run_in_processes
from pipelines.errors import InputError, RestockError
from pipelines.orders.guards import make_allocation
from pipelines.orders.replanning import list_options_afresh
from pipelines.planning.day import STEPS, Day, RunConfig
from pipelines.planning.financing import Financing
from pipelines.planning.forecasts import ForecastStep
from pipelines.planning.outlook import make_outlook
from pipelines.planning.shards import LongTask, Tables, cores, spans
from pipelines.settings.reading import settings_text
from pipelines.site import SETTINGS_FILE, Site
from pipelines.store import Store
from pipelines.store.opening import connect

if TYPE_CHECKING:
    from dagster import DagsterInstance

WORKERS_STEPS = frozenset(STEPS) - {"order"}
"""The order is left to the site, since its guard reads the days before."""
LEAST_DAYS = 8
"""With fewer, starting the processes takes longer than they save."""
_NOTICES = "notices"
_PRIVATE_SECTIONS = {"alerts", "workbench"}
"""They hold secrets, and no step reads them."""
_COPY = "import shutil, sys; shutil.copyfile(*sys.argv[1:])"


@dataclass(frozen=True)
class DaysTask(LongTask):
    folder: str
    """It has the site's settings, database and models, and gets the results."""
    dates: tuple[date, ...]
    config: dict[str, Any]
    with_outlook: bool
    threads: int | None
    """For the database. By default it takes all cores."""

    def run(self, progress: Callable[[int], None] = lambda _: None) -> Tables:
        shared, forecaster = Site.load(self.folder), ForecastStep(self.dates[-1])
        with tempfile.TemporaryDirectory(dir=shared.root) as scratch:
            own = Site(Path(scratch), shared.settings)
            shutil.copyfile(shared.database, own.database)
            _copy_models(shared, own)
            with closing(connect(own.database, read_only=False, wait=0)) as connection:
                connection.execute("PRAGMA disable_checkpoint_on_shutdown")
                if self.threads:
                    connection.execute("SET threads = ?", [self.threads])
                for done, each in enumerate(self.dates, start=1):
                    day = Day(own, Store(connection), each, RunConfig(**self.config))
                    with suppress(RestockError):
                        self._plan(day.watched(Results(shared.root).write), forecaster)
                    progress(done)
            _copy_models(own, shared)
        return {"days": pl.DataFrame({"date": self.dates})}

    def _plan(self, day: Day, forecaster: ForecastStep) -> None:
        list_options_afresh(day, forecaster)
        financing = Financing.of(day)
        make_allocation(day, financing)
        if self.with_outlook:
            make_outlook(day, financing.inputs)


@dataclass(frozen=True)
class Results:
    """A folder with a file for each day and step."""

    folder: Path

    def write(
        self, day: date, step: str, tables: Mapping[str, pl.DataFrame], notices: pl.DataFrame | None
    ) -> None:
        write_result(self._path(day, step), {**tables, **({} if notices is None else {_NOTICES: notices})})

    def store(self, day: Day, steps: Collection[str]) -> bool:
        """Finishes those steps of the day, if all of them have a file."""
        if not all(self._path(day.date, step).exists() for step in steps):
            return False
        for step in steps:
            tables = read_result(self._path(day.date, step))
            notices = tables.pop(_NOTICES, None)
            day.finish(step, tables, notices)
        return True

    def _path(self, day: date, step: str) -> Path:
        return self.folder / f"{day}-{step}.parquet"


@contextmanager
def planned_by_workers(
    days: list[Day], processes: int, *, with_outlook: bool, parent: "tuple[DagsterInstance, str]"
) -> Iterator[Results]:
    """On the site's cluster, or else in that many processes here. The caller holds the site's lock."""
    site, config = days[0].site, days[0].config.model_dump()
    cluster, dates = site.settings.cluster, [day.date for day in days]

    def tasks(folder: Path, parts: Iterable[Iterable[date]], threads: int | None) -> list[DaysTask]:
        return [DaysTask(str(folder), tuple(part), config, with_outlook, threads) for part in parts]

    with _batch_folder(site) as folder:
        if shared := _copy_site(site, days[0].store, folder):
            if cluster:
                # Training days are whole weeks apart, so no task needs two models.
                weeks = (week for _, week in groupby(dates, lambda each: each.toordinal() // 7))
                on_cluster(tasks(folder, weeks, None), cluster, parent)
            else:
                parts = (dates[span] for span in spans(len(dates), ceil(len(dates) / processes)))
                run_in_processes(tasks(folder, parts, cores() // processes), processes, lambda _: None)
            _copy_models(shared, site)
        yield Results(folder)


@contextmanager
def _batch_folder(site: Site) -> Iterator[Path]:
    if cluster := site.settings.cluster:
        folder = Path(tempfile.mkdtemp(prefix="batch-", dir=cluster.shared_folder))
        folder.chmod(cluster.shared_folder.stat().st_mode)  # The workers may run as other users.
    else:
        folder = site.state / "backfill"
        shutil.rmtree(folder, ignore_errors=True)  # A killed run may have left it.
        folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _copy_site(site: Site, store: Store, folder: Path) -> Site | None:
    """None if the settings have changed since the run began, or the database cannot be copied."""
    try:
        document = tomlkit.parse(settings_text(site.root / SETTINGS_FILE)).unwrap()
        kept = {name: section for name, section in document.items() if name not in _PRIVATE_SECTIONS}
        (folder / SETTINGS_FILE).write_text(tomlkit.dumps(kept), encoding="utf-8")
        copy = Site.load(folder)
    except (TOMLKitError, InputError):
        return None
    ours, theirs = (each.settings.model_dump(exclude=_PRIVATE_SECTIONS) for each in (site, copy))
    if ours != theirs:
        return None
    store.connection.execute("CHECKPOINT")
    # If this process closed the file after reading it, the system would free DuckDB's lock on it.
    command = [sys.executable, "-I", "-c", _COPY, str(site.database), str(copy.database)]
    if subprocess.run(command, check=False, capture_output=True).returncode:
        return None
    copy.models.mkdir(parents=True)
    copy.models.chmod(folder.stat().st_mode)
    _copy_models(site, copy)
    return copy


def _copy_models(source: Site, target: Site) -> None:
    """A model is named by a digest of what it was trained on, so files of one name are the same."""
    target.models.mkdir(parents=True, exist_ok=True)
    for path in source.models.glob("[!.]*"):
        if not (target.models / path.name).exists():
            write_via_rename(target.models / path.name, partial(shutil.copyfile, path))
