"""The assets from the allocation to the outbox."""

from pathlib import Path
from typing import Any

import dagster as dg
import polars as pl

from pipelines.definitions.attempts import end_attempt
from pipelines.definitions.daily import DailyAssets
from pipelines.definitions.metadata import (
    Events,
    as_table,
    record,
    table_metadata,
    with_checks,
    workbench_link,
)
from pipelines.definitions.resources import DAEMON_BACKFILL_TAG
from pipelines.errors import HeldBackError, RestockError
from pipelines.files import write_atomically
from pipelines.orders.checks import INVARIANTS
from pipelines.orders.guards import GUARDS, make_allocation
from pipelines.orders.order import make_order
from pipelines.orders.publishing import publish
from pipelines.orders.pushing import push_after_change
from pipelines.planning.account import DayInputs
from pipelines.planning.day import OUTLOOK_READS, STEPS, Day, prune_old_plans
from pipelines.planning.financing import Financing
from pipelines.planning.on_the_way import checkpoint_of
from pipelines.planning.outlook import make_outlook
from pipelines.planning.shards import Tables
from pipelines.report import mark_published, plan_report

_PLOTTED = ("spend", "credit", "k_max", "profit_loss", "credit_cost", "cash_price")
_LARGEST_LINES = 10
_NOT_IN_A_BACKFILL = (
    "A backfill never publishes, so nothing was sent and `published_order` is not materialized. If you "
    "selected it in the lineage view, Dagster will call the backfill failed, although every day is planned."
)


def _write_report(day: Day) -> Path:
    day.require("order")
    path = day.site.plans / str(day.date) / "report.html"
    write_atomically(path, plan_report(day))
    return path


def ordering_assets(daily: DailyAssets) -> list[dg.AssetsDefinition]:
    options = daily.options("ordering")
    guarded = (
        "demand",
        "stock",
        "prices",
        "products",
        "open_orders",
        "goods_receipts",
        "overrides",
        "order_ledger",
        "edits",
    )
    looked_ahead = ("offers", "suppliers", "cash", "payments")
    documented = ("products", "offers", "suppliers")
    solver_inputs = (*STEPS["allocation"], *guarded, *looked_ahead)

    @dg.op(
        name=daily.name("solve"),
        ins={name: dg.In(dg.Nothing) for name in solver_inputs},
        out=dg.Out(dg.Nothing),
        required_resource_keys={daily.resource_key},
    )
    def solve(context: dg.OpExecutionContext) -> None:
        """Calls invcore's solver, which picks one option per item within the cash and the credit."""
        with daily.run(context) as run:

            def allocate(day: Day) -> Tables:
                day.require(*STEPS["allocation"])
                financing = Financing.of(day)
                if run.is_backfill:
                    if financing.inputs:
                        run.takings[day.date] = financing.inputs.takings
                    return make_allocation(day, financing)
                if financing.inputs:
                    run.inputs[day.date] = financing.inputs
                with day.store.checkpointing():  # The solver uses one core.
                    return make_allocation(day, financing)

            for day, tables in run.each_day(run.finishing(allocate, "allocation")):
                totals = tables["plan_totals"].row(0, named=True)
                gap = totals["objective"] - totals["lower_bound"]
                record(day, tables["allocation"], gap=gap, **{name: totals[name] for name in _PLOTTED})

    @dg.graph_asset(
        key=daily.key("allocation"),
        ins={name: dg.AssetIn(daily.key(name), dagster_type=dg.Nothing) for name in solver_inputs},
        kinds={"numpy", "duckdb"},
        metadata=table_metadata(daily, "allocation"),
        group_name=options["group_name"],
        partitions_def=options["partitions_def"],
        backfill_policy=options["backfill_policy"],
        hooks=options["hooks"],
    )
    def allocation(**inputs: Any) -> Any:
        """One row per item: the option chosen so that the whole order fits the cash.

        The order is cut, or money is borrowed, where that loses least. The guards look at the inputs first,
        and lines that they doubt get only the cash that the others leave.
        """
        return solve(**inputs)

    @dg.asset(
        key=daily.key("order"),
        deps=daily.keys([*STEPS["order"], *documented, "order_ledger", "edits"]),
        kinds={"csv", "duckdb"},
        metadata=table_metadata(daily, "order_lines") | workbench_link(daily.site),
        freshness_policy=daily.freshness,
        check_specs=[
            daily.check_spec("order", check, blocking=name in INVARIANTS)
            for name, check in (INVARIANTS | GUARDS).items()
        ],
        **options,
    )
    def order(context: dg.AssetExecutionContext) -> Events:
        """One row per order line, also in `plans/<date>/order.csv`.

        Its checks stop a faulty order, and hold back a doubtful one.
        """
        checks = {}
        with daily.run(context) as run:
            days = run.days()
            for day in days:
                made = make_order(day)
                largest = made.lines.top_k(_LARGEST_LINES, by="amount").sort("amount", descending=True)
                record(
                    day,
                    made.lines,
                    **{name: made.summary[name] for name in (*_PLOTTED, "cut_lines")},
                    largest_lines=as_table(
                        largest.select("sku", "name", "supplier", "quantity", "amount", "reason")
                    ),
                    warnings=dg.MetadataValue.text("\n".join(made.summary["warnings"])),
                )
                checks[day.date] = made.checks
            if days:  # counted from the first day, so that a backfill keeps what it has just made
                prune_old_plans(days[0], checkpoint_of(days[0]))
        guards_hold = run.config.publish and not run.config.release
        yield from with_checks(context, checks, severe=INVARIANTS | GUARDS if guards_hold else INVARIANTS)

    @dg.asset(
        key=daily.key("outlook"),
        deps=daily.keys([*OUTLOOK_READS, *looked_ahead, "demand", "stock", "prices"]),
        kinds={"numpy", "duckdb"},
        metadata=table_metadata(daily, "outlook"),
        **options,
    )
    def outlook(context: dg.AssetExecutionContext) -> None:
        """One row for each of the next 13 weeks: purchases, payments, receipts, debt, stock and the balance.

        The table `outlook_purchases` has the purchases by supplier.
        """
        with daily.run(context) as run:

            def look_ahead(day: Day) -> pl.DataFrame:
                day.require(*OUTLOOK_READS)
                inputs = run.inputs.pop(day.date, None) or DayInputs.read(
                    day, run.takings.pop(day.date, None)
                )
                return make_outlook(day, inputs)

            for day, tables in run.each_day(run.finishing(look_ahead, "outlook")):
                rows = tables["outlook"]
                record(day, rows, lowest_balance=rows["daily_balance"].list.min().min())

    @dg.asset(
        key=daily.key("report"),
        deps=daily.keys([*STEPS, "outlook", "demand", "products", "order_ledger"]),
        kinds={"html"},
        **options,
    )
    def report(context: dg.AssetExecutionContext) -> None:
        """`plans/<date>/report.html`: one page that shows the buyer what is bought, what was cut and why."""
        with daily.run(context) as run:
            for day, path in run.each_day(_write_report):
                record(day, None, path=dg.MetadataValue.path(path), bytes=path.stat().st_size)

    @dg.asset(
        key=daily.key("published_order"),
        deps=daily.keys([*STEPS, *documented, "outlook", "report", "order_ledger"]),
        kinds={"csv", "duckdb"},
        metadata=table_metadata(daily, "published.revisions") | workbench_link(daily.site),
        freshness_policy=daily.freshness,
        output_required=False,
        **options,
    )
    def published_order(context: dg.AssetExecutionContext) -> Events:
        """One row per revision handed to the warehouse system through `outbox/`.

        The whole plan behind it is copied to the ledger. Only the schedule and its sensor, `restock run`,
        `restock approve` and `publish: true` in the launchpad send an order, and only they materialize
        this asset. Leave it out of a backfill.
        """
        with daily.run(context) as run:
            if not run.config.publish:
                if DAEMON_BACKFILL_TAG in context.run.tags or run.asked.publish:
                    context.log.warning(_NOT_IN_A_BACKFILL)
                else:
                    context.log.info("Nothing was sent, because `publish` is off.")
                return
            (day,) = run.days()
            try:
                sent = publish(day, mark_published)
            except HeldBackError:
                end_attempt(run.site, day.date, "planned")
                raise
            held = sent.summary["held"]
            run.tell(day, [*held, *sent.concerns], HeldBackError.exit_status if held else 0)
            end_attempt(run.site, day.date, "planned")
        if sent.summary["published"]:
            yield dg.MaterializeResult(metadata=sent.figures)
        else:
            context.log.info(" ".join(held))

    @dg.asset(
        key=daily.key("pushed_order"),
        deps=daily.keys(["published_order", "order_ledger"]),
        output_required=False,
        **options,
    )
    def pushed_order(context: dg.AssetExecutionContext) -> Events:
        """The ERP's draft purchase orders, in line with what is published. `restock push` does the same."""
        with daily.run(context) as run:
            if not run.config.publish:
                context.log.info("Nothing was pushed, because `publish` is off.")
                return
            if problems := push_after_change(run.site, run.store()):
                raise RestockError("\n".join([f"The order of {run.partitions[0]} is published.", *problems]))
        yield dg.MaterializeResult()

    erp = daily.site.settings.erp
    return [allocation, order, outlook, report, published_order, *[pushed_order] * bool(erp and erp.push)]
