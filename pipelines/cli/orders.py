"""The commands about order lines: `explain`, `orders` and `cancel`."""

import argparse

import polars as pl

from pipelines.cli.console import out, print_json, warn
from pipelines.errors import InputError
from pipelines.explain import StoredPlan, describe, explain_item
from pipelines.explain.cancellations import called_back, outbox_warnings
from pipelines.explain.wording import number
from pipelines.ingest.spellings import as_spelt, typed_code
from pipelines.orders.ledger import catch_up
from pipelines.orders.open_lines import cancel_lines, latest_day, list_lines
from pipelines.orders.pushing import push_after_change
from pipelines.planning.on_the_way import State
from pipelines.site import Site
from pipelines.store import open_store, site_lock
from pipelines.text import printable


def explain(args: argparse.Namespace) -> int:
    site = Site.load(args.site)
    with open_store(site, read_only=True) as store:
        explanation = explain_item(
            StoredPlan.find(store, args.date, latest=args.latest), site, typed_code(args.sku)
        )
    if args.json:
        print_json(explanation)
    else:
        for part in describe(explanation):
            out.print(part, soft_wrap=False)
    return 0


def orders(args: argparse.Namespace) -> int:
    site = Site.load(args.site)
    with site_lock(site, on_wait=warn), open_store(site) as store:
        catch_up(site, store)
        day = latest_day(site, store)
        lines = as_spelt(store, list_lines(day, closed_too=args.all))
    if args.json:
        print_json(lines.to_dicts())
        return 0
    if lines.height:
        _show_lines(lines)
    counts = dict(lines["state"].value_counts().iter_rows())
    by_state = ", ".join(f"{counts[state]:,} {state}" for state in State if state in counts)
    out.print(f"As of {day.date}: {by_state or 'no line is open'}.", style="bold")
    return 0


def _show_lines(lines: pl.DataFrame) -> None:
    """Plain columns, which stay quick at many thousands of lines and can be searched with grep."""
    rows = [("Due", "Order", "Supplier", "Item", "Ordered", "Received", "State")]
    for line in lines.iter_rows(named=True):
        state = line["state"]
        if line["days_late"]:
            state += f", {line['days_late']} d past due{'' if line['expected_on'] else ', no longer counted'}"
        item = f"{line['sku']} {line['location']}".rstrip()
        units = number(line["quantity"]), number(line["received"])
        rows.append((str(line["due_date"]), line["order_id"], line["supplier"], item, *units, state))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (f"{cell:{side}{width}}" for cell, side, width in zip(row, "<<<<>><", widths, strict=True))
        print(printable("  ".join(cells).rstrip()))


def cancel(args: argparse.Namespace) -> int:
    if args.date is None and args.supplier is None:
        raise InputError("Give the order's --date, or a --supplier, or both.")
    site, supplier = Site.load(args.site), args.supplier and typed_code(args.supplier)
    with site_lock(site, on_wait=warn), open_store(site) as store:
        done = cancel_lines(site, store, args.date, [*map(typed_code, args.skus)], supplier)
        for text in push_after_change(site, store):
            warn(text)
    is_pushed = site.settings.erp and site.settings.erp.push
    for text in outbox_warnings(site, done):
        warn(text)
    if args.json:
        found = [
            {"date": each.revision.date, "revision": each.revision.number, "cancelled": each.skus}
            for each in done
        ]
        print_json(found[0] if args.date else found)
        return 0
    for each in done:
        if each.is_called_back:
            out.print(called_back(each))
        else:
            out.print(
                f"Items cancelled in order {each.revision}: {len(each.skus):,}. "
                "Later plans no longer expect them."
            )
    if not (is_pushed or all(each.is_called_back for each in done)):
        out.print("Nothing is sent to the warehouse system or the supplier: cancel there too.")
    return 0
