"""A plan's summary in a buyer's words."""

from collections.abc import Sequence
from typing import Any

from rich import box
from rich.table import Table

from pipelines.cli.console import out
from pipelines.explain.wording import yearly_rate
from pipelines.money import format_money, minor_digits
from pipelines.site import Site
from pipelines.text import printable

Summary = dict[str, Any]
_CHANGES_SHOWN = 15
_SOURCES_SHOWN = 4


def show_summary(site: Site, summary: Summary, *, is_new: bool) -> None:
    def money(amount: float) -> str:
        return format_money(amount, summary["currency"])

    day, revision = summary["date"], summary["revision"]
    rows = [
        ("Order", f"{summary['lines']:,} lines for {money(summary['spend'])}"),
        ("Cash", "unlimited" if summary["capital"] is None else money(summary["capital"])),
    ]
    if summary.get("balance") is not None:
        what = "in the bank" if summary["accrued"] is None else "of budget"
        rows.append(
            ("Reserve", f"{money(summary['reserve'])} kept back, out of {money(summary['balance'])} {what}")
        )
    if summary["credit"]:
        rows.append(
            ("Borrowed", f"{money(summary['credit'])}, costing {money(summary['credit_cost'])} a day")
        )
        sources = sorted(summary["borrowing"], key=lambda source: (source["kind"], -source["amount"]))
        rows += [
            ("", f"  {money(each['amount'])} from {printable(each['source'])}, due {each['due_on']}")
            for each in sources[:_SOURCES_SHOWN]
        ]
        if rest := sources[_SOURCES_SHOWN:]:
            rows.append(("", f"  {money(sum(each['amount'] for each in rest))} from {len(rest)} more"))
    if owed := summary.get("owed"):
        due: dict[str, float] = {}
        for each in owed:
            due[each["due_on"]] = due.get(each["due_on"], 0) + each["amount"] + each["interest"]
        rows.append(("Owed", f"{money(sum(due.values()))} in all, with interest"))
        rows += [("", f"  {money(due[on])} on {on}") for on in list(due)[:_SOURCES_SHOWN]]
        if later := list(due)[_SOURCES_SHOWN:]:
            rows.append(("", f"  {money(sum(due[on] for on in later))} later, by {later[-1]}"))
    elif owed is not None:
        rows.append(("Owed", "nothing"))
    if summary["spend"] < summary["k_max"]:
        rows += [
            ("Ideal order", money(summary["k_max"])),
            (
                "Cut",
                f"{summary['cut_lines']:,} lines made smaller, {len(summary['left_out']):,} items left out",
            ),
            ("Profit lost", f"{money(summary['profit_loss'])} a day"),
        ]
    else:
        rows.append(("Cut", "nothing for lack of cash"))
    if rate := summary.get("cash_rate"):
        rows.append(("More cash", f"would earn {yearly_rate(rate)}; a cheaper loan would pay"))
    if summary.get("held_lines"):
        rows.append(("Held", f"{summary['held_lines']:,} more lines, which are in doubt"))
    if summary.get("plan_id"):
        rows.append(("Plan", summary["plan_id"]))
    rows.append(("Report", str(site.plans / day / "report.html")))
    if not summary["published"]:
        rows.append(("Published", "no, held back" if summary["held"] else "no"))
    elif is_new:
        rows.append(("Published", str(site.outbox / f"order-{day}-r{revision}.csv")))
    else:
        rows.append(("Published", f"earlier, as revision {revision}; nothing was sent again"))

    out.print(f"{printable(site.settings.site.name)}: the order of {day} ({summary['policy']})", style="bold")
    for label, text in rows:
        out.print(f"  {label:<13}{text}")


def show_changes(summary: Summary) -> None:
    previous, changes = summary["previous"], summary["changes"]
    if previous is None:
        out.print("\nThe day has no previous plan to compare with.")
        return
    digits = minor_digits(summary["currency"])
    totals = _table("Against the previous plan", "before", "now", "change")
    labels = {"spend": "Spend", "credit": "Borrowed", "objective": "Profit lost and interest, a day"}
    for key, label, places in (
        ("lines", "Lines", 0),
        *((key, label, digits) for key, label in labels.items()),
    ):
        before, now = previous[key], summary[key]
        totals.add_row(label, f"{before:,.{places}f}", f"{now:,.{places}f}", f"{now - before:+,.{places}f}")
    out.print(totals)
    if not changes:
        out.print("No line differs.")
        return
    lines = _table("Item", "quantity before", "now", "change in amount")
    for change in sorted(changes, key=lambda each: -abs(each["amount"] - each["amount_before"]))[
        :_CHANGES_SHOWN
    ]:
        lines.add_row(
            printable(f"{change['sku']} {change['location']}"),
            f"{change['quantity_before']:,.10g}",
            f"{change['quantity']:,.10g}",
            f"{change['amount'] - change['amount_before']:+,.{digits}f}",
        )
    out.print(lines)
    out.print(f"Lines that differ: {len(changes):,}. summary.json lists them all under `changes`.")


def show_days(summaries: Sequence[Summary]) -> None:
    table = _table("Day", "lines", "spend", "borrowed", "lost a day", "warnings")
    for each in summaries:
        amounts = (
            f"{each[key]:,.{minor_digits(each['currency'])}f}" for key in ("spend", "credit", "profit_loss")
        )
        table.add_row(each["date"], f"{each['lines']:,}", *amounts, str(len(each["warnings"])))
    out.print(table)


def _table(first: str, *numbers: str) -> Table:
    table = Table(first, box=box.SIMPLE_HEAD)
    for heading in numbers:
        table.add_column(heading, justify="right")
    return table
