"""The assets of the input tables, which are read from the inbox, and the ledger of published orders."""

from collections.abc import Collection
from time import monotonic, sleep, time

import dagster as dg

from pipelines.definitions.attempts import end_attempt, inbox_state
from pipelines.definitions.daily import DailyAssets
from pipelines.definitions.metadata import Events, table_metadata, workbench_link
from pipelines.definitions.resources import SiteRun
from pipelines.errors import InputError
from pipelines.ingest import TABLES, IngestReport, ingest
from pipelines.orders.feeds import silent_days
from pipelines.planning import notices
from pipelines.planning.day import STEPS
from pipelines.planning.snapshot import StaleInputError, export_dates, require_fresh_input
from pipelines.text import first_few

_POLL_SECONDS = 15
_QUERY_POLL_SECONDS = 300
_SETTLING_SECONDS = 5.0
_FILES_NAMED = 10


def input_assets(daily: DailyAssets) -> list[dg.AssetsDefinition | dg.AssetSpec]:
    # The key `forecast` belongs to the forecast that the plan uses.
    keys = {table: daily.key("user_forecast" if table == "forecast" else table) for table in TABLES}
    specs = [
        dg.AssetSpec(
            keys[name],
            description=f"{table.description} Read from the inbox into the table `{name}`.",
            kinds={"csv", "duckdb"},
            skippable=True,
            metadata=table_metadata(
                daily,
                name,
                [dg.TableColumn(each.name, str(each.type), each.meaning) for each in table.columns],
            ),
            freshness_policy=daily.freshness if name in ("demand", "stock") else None,
        )
        for name, table in TABLES.items()
    ]

    @dg.multi_asset(
        name=daily.name("read_inbox"),
        specs=specs,
        can_subset=True,
        # The plan's first step checks the inputs of all, and may have workers plan them. So the inbox must
        # be read before it, even if it reads none of the selected tables itself.
        op_tags={"dagster/priority": "1"},
        **daily.options("inputs"),
    )
    def read_inbox(context: dg.AssetExecutionContext) -> Events:
        """Reads the selected tables' new files. If exports are late, it waits or skips the run, as asked."""
        tables = [table for table, key in keys.items() if key in context.selected_asset_keys]
        with daily.run(context) as run:
            try:
                reports = _read_when_complete(context, run, tables)
            except InputError as late:
                if not run.config.skip_if_late:
                    raise
                context.log.warning(f"The day is not planned yet, since its exports are not all in. {late}")
                end_attempt(run.site, run.partitions[0], "late")
                return
            _keep_warnings(context, run, reports)
        for table in tables:
            read = [report.tables[table] for report in reports if table in report.tables]
            figures = {
                "files_read": sum(len(each.files) for each in read),
                "rows_read": sum(each.rows for each in read),
            }
            yield dg.MaterializeResult(asset_key=keys[table], metadata=figures)

    order_ledger = dg.AssetSpec(
        daily.key("order_ledger"),
        description=(
            "Every order that was published or cancelled: the folder `published/` and its tables. "
            "`published_order` adds to it, and later days' plans read it. It stands apart from that asset "
            "because a plan needs no earlier day to have been published."
        ),
        group_name=daily.name("inputs"),
        kinds={"json", "duckdb"},
    )
    edits = dg.AssetSpec(
        daily.key("edits"),
        description=(
            "What buyers have changed in the workbench, with who and when: the folder `edits/`. "
            "Every run takes them in, and each day sees those that were made by then."
        ),
        group_name=daily.name("inputs"),
        kinds={"json", "duckdb"},
        metadata=workbench_link(daily.site),
    )
    return [read_inbox, order_ledger, edits]


def _read_when_complete(
    context: dg.AssetExecutionContext, run: SiteRun, tables: Collection[str]
) -> list[IngestReport]:
    """Reads the inbox again and again, until the day's exports are in or `wait_minutes` have passed."""
    deadline = monotonic() + run.config.wait_minutes * 60
    reports: list[IngestReport] = []
    logged = None
    while True:
        remaining = deadline - monotonic()
        try:
            if run.config.skip_if_late:
                _require_settled_inbox(run)
            reports.append(ingest(run.site, run.store(), tables=tables))
            if copying := reports[-1].copying:
                raise StaleInputError(
                    f"Still being copied into the inbox: {', '.join(copying)}. Run again when it is done."
                )
            if remaining > 0 or run.config.skip_if_late:
                _require_exports(run)
            return reports
        except InputError as late:  # a file that is wrong now may be one that is still being written
            if not remaining > 0:
                raise
            if str(late) != logged:
                logged = str(late)
                context.log.warning(f"Waiting up to {remaining / 60:.0f} minutes for the exports. {late}")
            run.release()
            sleep(min(_QUERY_POLL_SECONDS if run.site.settings.has_queries else _POLL_SECONDS, remaining))


def _require_settled_inbox(run: SiteRun) -> None:
    """That another user or machine is writing a file shows only by its changing."""
    run.store()
    before = inbox_state(run.site)
    if (young := _SETTLING_SECONDS - abs(time() - before.changed_at)) > 0:
        sleep(young)
        if inbox_state(run.site) != before:
            raise StaleInputError("Files in the inbox are still changing.")


def _require_exports(run: SiteRun) -> None:
    for day in run.days():
        require_fresh_input(day, STEPS)
        if not export_dates(day, "demand").on_day and day.date in silent_days(day, least_items=1):
            raise StaleInputError(f"No demand for {day.date} yet.")


def _keep_warnings(context: dg.AssetExecutionContext, run: SiteRun, reports: list[IngestReport]) -> None:
    """They go into the day's summary. In a backfill they concern no one day, so they go to the log."""
    warnings = [text for report in reports for _, text in report.warnings]
    if unmatched := reports[-1].unmatched:
        warnings.append(f"Files that fit no table were not read: {first_few(unmatched, _FILES_NAMED)}.")
    if run.is_backfill:
        for text in warnings:
            context.log.warning(text)
    found = notices.about_day("input", [] if run.is_backfill else warnings)
    with run.store().transaction():
        for day in run.days():
            day.replace_notices("inputs", found)
