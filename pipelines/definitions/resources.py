"""The site resource, through which every asset reaches the site, its database and the run's config."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import date
from functools import partial
from threading import Lock
from typing import TypeVar

import dagster as dg
from pydantic import Field

from invcore.arrays import Floats
from invcore.policies import POLICY_NAMES
from pipelines.alerts import send_alert
from pipelines.cluster import on_cluster
from pipelines.cluster.days import LEAST_DAYS, WORKERS_STEPS, Results, planned_by_workers
from pipelines.definitions.attempts import begin_attempt, end_attempt
from pipelines.definitions.instance import fail_killed_run
from pipelines.errors import InputError, explain_failure
from pipelines.orders.ledger import catch_up
from pipelines.orders.publishing import finish_interrupted, refuse_future
from pipelines.planning.account import DayInputs
from pipelines.planning.day import STEPS, Day, RunConfig
from pipelines.planning.shards import Tables, Task, cores, in_threads, run_here
from pipelines.planning.snapshot import require_fresh_input
from pipelines.site import Site
from pipelines.store import Store, open_store, site_lock

Context = dg.AssetExecutionContext | dg.OpExecutionContext
COMMAND_BACKFILL_TAG = "restock/backfill"
DAEMON_BACKFILL_TAG = "dagster/backfill"
_BACKFILL_TAGS = (DAEMON_BACKFILL_TAG, COMMAND_BACKFILL_TAG)
_MOST_ITEMS_AT_ONCE = 200_000
"""Over all the days that a backfill works on together, which bounds its memory."""
_IN_PROCESS = ("in_process", "execute_in_process_executor")
_Result = TypeVar("_Result")
_ASSETS_THAT_OBEY = {
    "capital": ("funds",),
    "policy": ("position", "order_options"),
    "compare": ("order",),
    "wait_minutes": ("demand", "stock", "open_orders", "cash"),
    "skip_if_late": ("demand", "stock", "open_orders", "cash"),
    # A plan is published only by the run that made all of it, so that it cannot be stale.
    "publish": (*STEPS, "report", "published_order"),
}
"""The assets that a run must make for an option to have its effect."""


class SiteRun:
    """One run's hold on a site. It keeps the lock and the database from their first use to the run's end."""

    _context: Context
    _selected: Collection[str]

    def __init__(self, site: Site, config: RunConfig) -> None:
        self.site = site
        self.asked = config
        """As the launchpad gave it."""
        self._held = ExitStack()
        self._store: Store | None = None
        self._input_is_fresh = self._is_attempt = False
        self._alerts_sent: set[str] = set()
        self._one_batch = Lock()
        self._from_workers: Results | None = None
        self._workers_failure: Exception | None = None
        self.inputs: dict[date, DayInputs] = {}
        self.takings: dict[date, Floats] = {}
        """What the allocation has read and the outlook needs again. A backfill keeps only the takings."""

    def begin_step(self, context: Context, selected: Collection[str]) -> None:
        """`selected` names all the assets that the run makes."""
        self._context, self._selected = context, selected
        _refuse_unobeyed(self.config, selected)
        if self.config.publish:
            refuse_future(self.site, self.partitions[0])

    @property
    def is_backfill(self) -> bool:
        return any(tag in self._context.run.tags for tag in _BACKFILL_TAGS) or len(self.partitions) > 1

    @property
    def partitions(self) -> list[date]:
        return [date.fromisoformat(key) for key in self._context.partition_keys]

    @property
    def config(self) -> RunConfig:
        """A backfill never publishes, whatever its launchpad said."""
        if self.is_backfill:
            return self.asked.model_copy(
                update={
                    "publish": False,
                    "revise": False,
                    "release": False,
                    "plan": None,
                    "skip_if_late": False,
                }
            )
        return self.asked

    def days(self) -> list[Day]:
        """The days to plan. A backfill passes over those on which the site is closed."""
        store, config, is_backfill = self.store(), self.config, self.is_backfill
        return [
            Day(self.site, store, each, config, self._context.run.run_id)
            for each in self.partitions
            if not is_backfill or self.site.settings.site.is_open(each)
        ]

    def fresh_days(self) -> list[Day]:
        """As `days`, once every export that the selected assets need is known to have come for all of them.

        So a run that lacks one fails before it has changed any plan, and not in the middle. A long backfill's
        days are then planned by workers.
        """
        if self._workers_failure:  # Another branch of the job would put the days' plans out of date in vain.
            raise self._workers_failure
        days = self.days()
        if not self._input_is_fresh:
            for day in days:
                require_fresh_input(day, self._selected)
            self._input_is_fresh = True
            try:
                self._ask_workers(days)
            except Exception as failure:
                self._workers_failure = failure
                raise
        return days

    def _ask_workers(self, days: list[Day]) -> None:
        context = self._context
        # An executor that gives each step a process would have them plan everything for each step.
        is_whole = WORKERS_STEPS.issubset(self._selected) and context.job_def.executor_def.name in _IN_PROCESS
        if not is_whole or len(days) < LEAST_DAYS:
            return
        if (processes := _days_at_once(days)) > 1 or self.site.settings.cluster:
            parent, with_outlook = (context.instance, context.run.run_id), "outlook" in self._selected
            self._from_workers = self._held.enter_context(
                planned_by_workers(days, processes, with_outlook=with_outlook, parent=parent)
            )

    def finishing(self, work: Callable[[Day], object], *steps: str) -> Callable[[Day], Tables]:
        """`work`, which finishes those steps, unless workers have done it. The call returns their tables."""

        def finish(day: Day) -> Tables:
            stored: Tables = {}
            day = day.watched(lambda _day, _step, tables, _notices: stored.update(tables))
            if not (self._from_workers and self._from_workers.store(day, steps)):
                work(day)
            return stored

        return finish

    def store(self) -> Store:
        """The database, which knows every published order by the time that it is returned."""
        if self._store is None:
            context = self._context
            with ExitStack() as held:
                held.enter_context(site_lock(self.site, on_wait=context.log.warning))
                if self.config.publish and not self._is_attempt:
                    begin_attempt(self.site, self.partitions[0])
                    self._is_attempt = True
                held.enter_context(fail_killed_run(self.site, context.instance, context.run.run_id))
                store = held.enter_context(open_store(self.site))
                if self.config.publish:
                    for text in finish_interrupted(self.site, self.partitions[0]):
                        context.log.warning(text)
                catch_up(self.site, store)
                self._store, self._held = store, held.pop_all()
        return self._store

    def each_day(
        self, work: Callable[[Day], _Result], days: list[Day] | None = None
    ) -> Iterator[tuple[Day, _Result]]:
        """Does a step of which no day reads another's result. A backfill's days share the cores."""
        days = self.days() if days is None else days
        threads = _days_at_once(days) if len(days) > 1 else 1

        def on_own_connection(day: Day) -> _Result:
            with day.store.another_connection() as store:
                return work(replace(day, store=store))

        calls = (partial(on_own_connection, day) for day in days)
        return zip(days, in_threads(calls, threads) if threads > 1 else map(work, days), strict=True)

    def run_shards(self, tasks: Iterable[Task]) -> list[Tables]:
        if cluster := self.site.settings.cluster:
            with self._one_batch:
                return on_cluster(tasks, cluster, (self._context.instance, self._context.run.run_id))
        return run_here(tasks)

    def alert(self, context: dg.HookContext) -> None:
        """Tells a person of a failed step. Steps that fail for one cause share one alert."""
        if self._is_attempt:
            with suppress(OSError):  # a full disk must not stop the alert
                end_attempt(self.site, self.partitions[0], "failed")
        error = context.op_exception
        failure = explain_failure(error) if error else None
        message = str(failure) if failure else f"Step {context.step_key} failed: {error!r}"
        if message in self._alerts_sent:
            return
        self._alerts_sent.add(message)
        run = context.instance.get_run_by_id(context.run_id)
        tags = run.tags if run else {}
        for problem in send_alert(
            self.site,
            day=tags.get("dagster/partition") or tags.get("dagster/asset_partition_range_start", ""),
            message=message,
            exit_status=failure.exit_status if failure else 1,
        ):
            context.log.warning(problem)

    def tell(self, day: Day, sentences: Collection[str], exit_status: int) -> None:
        """Alerts a person although the run goes on."""
        if sentences:
            message = "\n".join(sentences)
            for problem in send_alert(self.site, day=str(day.date), message=message, exit_status=exit_status):
                self._context.log.warning(problem)

    def release(self) -> None:
        self._store = self._from_workers = None
        self.inputs.clear()
        self.takings.clear()
        self._held.close()


class SiteResource(RunConfig, dg.ConfigurableResource[SiteRun]):
    """The site to plan, and what the run is asked to do."""

    site: str = Field(description="The site's folder.")

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[SiteRun]:
        with plain_failures():
            run = SiteRun(Site.load(self.site), RunConfig(**self.model_dump(exclude={"site"})))
        try:
            yield run
        finally:
            run.release()


def _days_at_once(days: list[Day]) -> int:
    items = days[-1].rows("SELECT count(*) FROM stock WHERE date = $day")[0][0]
    return min(cores(), max(_MOST_ITEMS_AT_ONCE // max(int(items), 1), 1))


def _refuse_unobeyed(config: RunConfig, selected: Collection[str]) -> None:
    if config.policy not in (None, *POLICY_NAMES):
        raise InputError(f"There is no policy {config.policy!r}: use {' or '.join(POLICY_NAMES)}.")
    if config.capital is not None and not config.capital >= 0:
        raise InputError(f"The capital must be 0 or more, not {config.capital}.")
    if (config.revise or config.release or config.plan) and not config.publish:
        raise InputError("`revise`, `release` and `plan` have no effect unless `publish` is on too.")
    given = config.model_dump(exclude_defaults=True)
    for option, assets in _ASSETS_THAT_OBEY.items():
        if option in given and (missing := [f"`{asset}`" for asset in assets if asset not in selected]):
            raise InputError(
                f"The option `{option}` cannot be obeyed, because this run leaves out {', '.join(missing)}. "
                "Widen the selection, or remove the option."
            )


@contextmanager
def plain_failures() -> Iterator[None]:
    """Shows a failure that the user can act on as its message, and spares it pointless retries."""
    try:
        yield
    except Exception as error:
        failure = explain_failure(error)
        if failure is None:
            raise
        raise dg.Failure(str(failure), {"exit_status": failure.exit_status}, allow_retries=False) from failure
