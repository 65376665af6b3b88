"""The steps from the options to the outbox."""

from collections import defaultdict

import dagster as dg

from pipelines.definitions.desk import DAEMON_BACKFILL_TAG, Desk, plain_failures
from pipelines.definitions.results import as_table, check_result, describe, row_count
from pipelines.definitions.steps import Results
from pipelines.files import write_atomically
from pipelines.guards import GUARDS, INVARIANTS
from pipelines.planning.allocation import make_allocation
from pipelines.planning.order import make_order
from pipelines.publishing.publish import publish
from pipelines.report import render_report
from pipelines.store.retention import prune

CHECKS = [
    dg.AssetCheckSpec(name, asset="order", description=check.__doc__, blocking=name in INVARIANTS)
    for name, check in (INVARIANTS | GUARDS).items()
]
_PLOTTED = ("spend", "credit", "k_max", "profit_loss", "credit_cost", "cash_price")
_LARGEST_LINES = 10


@dg.op(
    ins={name: dg.In(dg.Nothing) for name in ("order_options", "funds", "supplier_terms")},
    out=dg.Out(dg.Nothing),
    description="Calls invcore's solver: one option per item, within the cash and the credit.",
)
def solve(context: dg.OpExecutionContext, desk: dg.ResourceParam[Desk]) -> None:
    with plain_failures():
        for day in desk.days(context):
            tables = make_allocation(day)
            totals = tables["plan_totals"].row(0, named=True)
            figures = {name: totals[name] for name in _PLOTTED} | {
                "gap": totals["objective"] - totals["lower_bound"]
            }
            describe("allocation", day, {**row_count(tables["allocation"]), **figures})


def write_order(context: dg.AssetExecutionContext, desk: Desk) -> Results:
    findings: dict[str, list[str]] = defaultdict(list)
    days = desk.days(context)
    for day in days:
        order = make_order(day)
        largest = order.lines.top_k(_LARGEST_LINES, by="amount").sort("amount", descending=True)
        figures = {name: order.summary[name] for name in (*_PLOTTED, "cut_lines")} | {
            "largest_lines": as_table(
                largest.select("sku", "name", "supplier", "quantity", "amount", "reason")
            ),
            "warnings": dg.MetadataValue.text("\n".join(order.summary["warnings"])),
        }
        describe("order", day, {**row_count(order.lines), **figures})
        for name, sentences in order.findings.items():
            findings[name] += [f"{day.date}: {sentence}" for sentence in sentences]
    if days:
        prune(days[0].store, days[0].date, desk.site.settings.storage.keep_days)
    request = desk.request(context)
    holds = request.publish and not request.release
    checks = [
        check_result(name, findings[name], severe=name in INVARIANTS or holds) for name in INVARIANTS | GUARDS
    ]
    return [dg.MaterializeResult(check_results=checks)]


def write_report(context: dg.AssetExecutionContext, desk: Desk) -> None:
    for day in desk.days(context):
        day.require("order")
        path = desk.site.plans / str(day.date) / "report.html"
        write_atomically(path, render_report(day.store, desk.site, day.date, 0).encode())
        describe("report", day, {"path": dg.MetadataValue.path(path), "bytes": path.stat().st_size})


def publish_order(context: dg.AssetExecutionContext, desk: Desk) -> Results:
    if not desk.request(context).publish:
        context.log.info("Not published: this is a backfill, or `publish` is off in the launchpad.")
        # The daemon counts a backfill as failed unless every asset in it reports.
        by_daemon = DAEMON_BACKFILL_TAG in context.run.tags
        return (
            [dg.MaterializeResult(metadata={"sent": "Nothing: a backfill never publishes."})]
            if by_daemon
            else []
        )
    (day,) = desk.days(context)
    summary = publish(day)
    return [
        dg.MaterializeResult(
            metadata={name: summary[name] for name in ("revision", "is_new", "lines", "spend")}
        )
    ]
