"""`restock outlook`: the coming weeks as stored with a plan, or projected again under other terms."""

import argparse
from typing import Any

import polars as pl

from pipelines.cli.console import out, print_json, print_table, warn
from pipelines.explain import StoredPlan, wording
from pipelines.money import format_money
from pipelines.planning.day import Day
from pipelines.planning.outlook import Weeks, WhatIf, find_outlook, lowest_balance
from pipelines.site import Site
from pipelines.store import open_store
from pipelines.text import printable


def outlook(args: argparse.Namespace) -> int:
    site = Site.load(args.site)
    what_if = WhatIf(args.move_payment or [], args.credit_limit, args.payment_days or [])
    with open_store(site, read_only=True) as store:
        plan, base = StoredPlan.find(store, args.date, latest=args.latest), None
        weeks = plan.weeks(args.weeks) if what_if == WhatIf() else None
        if weeks is None:
            day, asked = Day(site, store, plan.day), plan.totals
            weeks, plan = find_outlook(day, args.weeks, what_if), StoredPlan(store, plan.day, 0)
            base = None if what_if == WhatIf() else find_outlook(day, args.weeks)
            if any(plan.totals[name] != asked[name] for name in ("plan_id", "balance")):
                warn("This follows the day's latest plan, which is not the one that was published.")
        totals = plan.totals

    if args.json:
        print_json(_as_json(weeks, base))
        if weeks.gap:
            warn(weeks.gap)
        return 0
    currency = totals["currency"]
    out.print(f"{printable(site.settings.site.name)}: the weeks after the order of {plan.day}", style="bold")
    print_table(_by_supplier(weeks) if args.by_supplier else _by_week(weeks))
    out.print(f"Amounts are in {currency}. {wording.outlook_note(totals)}")
    if base:
        for sentence in wording.what_if_effect(base, weeks, currency):
            out.print(sentence)
    else:
        on, lowest = lowest_balance(weeks.weeks)
        out.print(f"The balance is lowest on {on}, at {format_money(lowest, currency)}.")
    if weeks.gap:
        out.print(printable(weeks.gap), style="bold")
    elif base and base.gap:
        out.print("The minimum balance can now be kept.", style="bold")
    return 0


def _as_json(weeks: Weeks, base: Weeks | None) -> list[dict[str, Any]]:
    rows = weeks.weeks.with_columns(lowest_balance=pl.col("daily_balance").list.min())
    if base:
        rows = rows.with_columns(
            profit_change=(pl.col("profit") - base.weeks["profit"]).round(4),
            lowest_balance_before=base.weeks["daily_balance"].list.min(),
        )
    return [
        row | {"by_supplier": dict(weeks.purchases.filter(week=row["week"])["supplier", "amount"].rows())}
        for row in rows.to_dicts()
    ]


def _whole(amount: float) -> str:
    return wording.number(amount, 0)


def _by_week(weeks: Weeks) -> list[list[str]]:
    rows = [["Week from", *wording.OUTLOOK_COLUMNS.values()]]
    for week in weeks.weeks.iter_rows(named=True):
        rows.append([str(week["week"]), *(_whole(week[name]) for name in wording.OUTLOOK_COLUMNS)])
    return rows


def _by_supplier(weeks: Weeks) -> list[list[str]]:
    first, totals = weeks.by_supplier()
    rows = totals.drop("later").rows()
    heading = ["Supplier", *map(str, first), "Total"]
    return [heading, *([printable(name) or "No supplier", *map(_whole, amounts)] for name, *amounts in rows)]
