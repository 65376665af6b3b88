"""One day being planned: the run's config, the plan's steps, and its rows in the result tables."""

import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import polars as pl
from pydantic import BaseModel, Field

from invcore.policies import POLICY_NAMES
from pipelines.errors import InputError
from pipelines.settings.sections import Settings
from pipelines.site import Site
from pipelines.store import Store
from pipelines.store.plans import COPIED_LATE, copy_before_change, published_copy
from pipelines.store.queries import quoted

STEPS: dict[str, tuple[str, ...]] = {
    "items": (),
    "on_the_way": ("items",),
    "supplier_terms": ("items",),
    "funds": (),
    "forecast": ("items", "supplier_terms"),
    "position": ("items", "on_the_way", "supplier_terms", "forecast"),
    "order_options": ("items", "on_the_way", "supplier_terms", "forecast"),
    "allocation": ("items", "on_the_way", "supplier_terms", "funds", "forecast", "position", "order_options"),
    "order": ("items", "on_the_way", "supplier_terms", "funds", "position", "order_options", "allocation"),
}
"""The steps of a plan, each named after its asset, with the earlier steps whose results it reads."""
OUTLOOK_READS = ("items", "on_the_way", "supplier_terms", "funds", "forecast", "order_options", "allocation")
"""The outlook follows from a plan and is outdated with it, but a plan is whole without one."""

_BULKY_TABLES = ("items", "demand_forecast", "positions", "order_options", "lead_times", "outlook_purchases")
_LEDGER_SIZE = "(SELECT count(*) FROM published.revisions) + (SELECT count(*) FROM published.cancellations)"
_LAST_EDIT = "(SELECT coalesce(max(number), 0) FROM edits)"
_INPUT_DIGEST = (
    "(SELECT md5(coalesce(string_agg(concat(file, sha256, settings), ' ' ORDER BY delivery), '')) "
    "FROM ingest.deliveries WHERE NOT withdrawn)"
)

Watcher = Callable[[datetime.date, str, Mapping[str, pl.DataFrame], pl.DataFrame | None], None]
"""It is given the date, the tables and the notices of each step that has finished."""


class RunConfig(BaseModel):
    """What a run is asked to do. These are the options of the launchpad and of `restock run`."""

    policy: str | None = Field(
        default=None, description=f"{' or '.join(POLICY_NAMES)}, in place of the site's."
    )
    capital: float | None = Field(default=None, description="Cash to use in place of the day's.")
    publish: bool = Field(default=False, description="Send the order to the outbox. A backfill never does.")
    revise: bool = Field(default=False, description="Publish a changed plan as the day's next revision.")
    release: bool = Field(default=False, description="Publish even if a guard objects.")
    plan: str | None = Field(default=None, description="Publish only the plan with this id, and approve it.")
    by: str | None = Field(default=None, description="Who approves; by default the system's user.")
    reason: str | None = Field(default=None, description="Why it is approved, for the record.")
    compare: bool = Field(default=False, description="List the differences from the day's previous plan.")
    wait_minutes: float = Field(default=0, description="How long to wait for late exports.")
    skip_if_late: bool = Field(
        default=False, description="End quietly if exports are late. The sensor tries again when they come."
    )


@dataclass(frozen=True)
class Day:
    """What every step is given."""

    site: Site
    store: Store
    date: datetime.date
    config: RunConfig = field(default_factory=RunConfig)
    run_id: str = ""
    watcher: Watcher | None = None

    def watched(self, watcher: Watcher) -> Self:
        return replace(self, watcher=watcher)

    @property
    def settings(self) -> Settings:
        return self.site.settings

    @property
    def minor_units(self) -> int:
        return int(10**self.settings.site.minor_digits)

    def frame(self, query: str, /, **params: object) -> pl.DataFrame:
        """Runs a query, which may use `$day` and `$separate` without their being given."""
        return self.store.frame(query, **self._with_own(params))

    def rows(self, query: str, /, **params: object) -> list[tuple[Any, ...]]:
        return self.store.rows(query, **self._with_own(params))

    def read(self, table: str, *order: str) -> pl.DataFrame:
        """The day's rows of a result table."""
        rows = self.frame(f"SELECT * EXCLUDE (date) FROM {quoted(table)} WHERE date = $day")
        return rows.sort(order) if order else rows

    def clear(self, table: str) -> None:
        """Call inside a transaction."""
        if table in COPIED_LATE:
            copy_before_change(self.store, self.date)
        self.store.run(f"DELETE FROM main.{quoted(table)} WHERE date = $day", day=self.date)

    def replace(self, table: str, rows: pl.DataFrame) -> None:
        """Call inside a transaction."""
        self.clear(table)
        self._append(table, rows)

    def replace_notices(self, step: str, notices: pl.DataFrame) -> None:
        """Call inside a transaction."""
        self.store.run("DELETE FROM notices WHERE date = $day AND step = $step", day=self.date, step=step)
        self._append("notices", notices.with_columns(step=pl.lit(step)))

    def require(self, *steps: str) -> None:
        """Results of different runs may number their items differently, so outdated ones are never read."""
        finished = {step for (step,) in self.rows("SELECT step FROM plan_steps WHERE date = $day")}
        for step in steps:
            if step not in finished:
                raise InputError(
                    f"`{step}` of {self.date} is missing or out of date. "
                    "Materialize it first, or run the whole day."
                )

    def finish(
        self, step: str, tables: Mapping[str, pl.DataFrame], notices: pl.DataFrame | None = None
    ) -> None:
        """Stores a step's results in one transaction, and marks the steps that read them as out of date."""
        with self.store.transaction():
            for table, rows in tables.items():
                self.replace(table, rows)
            self.mark_finished(step, notices)
        if self.watcher:
            self.watcher(self.date, step, tables, notices)

    def mark_finished(self, step: str, notices: pl.DataFrame | None = None) -> None:
        outdated = [step]
        for later, reads in (STEPS | {"outlook": OUTLOOK_READS}).items():
            if any(each in outdated for each in reads):
                outdated.append(later)
        for table in ("plan_steps", "notices"):
            self.rows(
                f"DELETE FROM {table} WHERE date = $day AND list_contains($steps, step)", steps=outdated
            )
        self.rows(
            "INSERT INTO plan_steps "
            f"SELECT $day, $step, $run, {_LEDGER_SIZE}, {_INPUT_DIGEST}, $today, {_LAST_EDIT}",
            step=step,
            run=self.run_id,
            today=self.site.today(),
        )
        if "outlook" in outdated[1:]:
            for table in ("outlook", "outlook_purchases"):
                self.clear(table)
        if notices is not None:
            self._append("notices", notices.with_columns(step=pl.lit(step)))

    def is_planned_by_this_run(self) -> bool:
        """Whether this run made every step, and no order was published or cancelled meanwhile.

        An executor that gives each step a process frees the site's lock between steps, so others may write.
        """
        query = (
            "SELECT step FROM plan_steps "
            f"WHERE date = $day AND run_id = $run AND ledger_size = {_LEDGER_SIZE}"
        )
        return {step for (step,) in self.rows(query, run=self.run_id)} >= STEPS.keys()

    def current_since(self, schema: str = "main") -> datetime.date | None:
        """When the whole plan in that schema was made. None if an input, edit or order has come since."""
        return self._made_on_if(
            schema, f"ledger_size = {_LEDGER_SIZE} AND coalesce(last_edit, 0) = {_LAST_EDIT}"
        )

    def made_on(self) -> datetime.date:
        """When the plan's oldest step was made, current or not. The day itself, if that was not recorded."""
        made_on: datetime.date = self.rows(
            "SELECT coalesce(min(made_on), $day) FROM plan_steps WHERE date = $day"
        )[0][0]
        return made_on

    def lacks_only_edits(self) -> bool:
        """Whether nothing but edits, and the publication of this very plan, has come since it was made."""
        is_published = (
            "EXISTS (FROM plan_verdicts JOIN published.revisions USING (date) "
            "WHERE date = $day AND revision = publishes_as)"
        )
        ledgers = (f"ledger_size = {_LEDGER_SIZE}", f"ledger_size = {_LEDGER_SIZE} - 1 AND {is_published}")
        return any(self._made_on_if("main", each) for each in ledgers)

    def _made_on_if(self, schema: str, condition: str) -> datetime.date | None:
        # A copy that an earlier release took has no `last_edit`.
        query = (
            f"SELECT step, made_on FROM (FROM {quoted(schema)}.plan_steps "
            "UNION ALL BY NAME FROM main.plan_steps WHERE false) "
            f"WHERE date = $day AND input_digest = {_INPUT_DIGEST} AND {condition}"
        )
        made_on: dict[str, datetime.date] = dict(self.rows(query))
        return min(made_on.values()) if made_on.keys() >= STEPS.keys() else None

    def _append(self, table: str, rows: pl.DataFrame) -> None:
        if rows.height:
            self.store.insert(table, rows.with_columns(date=pl.lit(self.date)))

    def _with_own(self, params: Mapping[str, object]) -> dict[str, object]:
        return {"day": self.date, "separate": self.settings.planning.locations == "separate", **params}


def prune_old_plans(day: Day, checkpoint: datetime.date | None = None) -> None:
    """Deletes the bulky tables' rows from `storage.keep_days` before this day, in `published` too.

    Inputs, orders and allocations are kept, and a backfill can make a day's latest plan again.
    The line states of `checkpoint` and later are kept too, since the coming days start from them.
    """
    cutoff = day.date - datetime.timedelta(day.settings.storage.keep_days)
    with day.store.transaction():
        for table in (
            *_BULKY_TABLES,
            *map(published_copy, _BULKY_TABLES),
            "published.uncopied",
            "line_states",
        ):
            day.store.run(f"DELETE FROM {table} WHERE date <= $cutoff", cutoff=cutoff)
        day.store.run("DELETE FROM plan_steps WHERE date <= $cutoff AND step <> 'order'", cutoff=cutoff)
        if checkpoint:
            old = {"cutoff": min(cutoff, checkpoint - datetime.timedelta(1))}
            day.store.run("DELETE FROM published.line_states WHERE date <= $cutoff", **old)
            day.store.run(
                "UPDATE published.revisions SET has_line_states = false WHERE date <= $cutoff", **old
            )
