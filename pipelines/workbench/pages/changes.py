"""Changes: every edit with who made it and when, and the answer to the one that was just saved."""

from typing import Any

import polars as pl

from pipelines.explain.wording import money, number
from pipelines.planning.edits import Kind
from pipelines.workbench.effects import Effect
from pipelines.workbench.pages import Page, Query
from pipelines.workbench.tables import ITEM, SUPPLIER, Column, Table, matching
from pipelines.workbench.view import View, per_plan

_MOVED_ROWS = 10
_COLUMNS = (
    Column("what", "Change"),
    ITEM,
    Column("reason", "Reason", wide=True),
    Column("made_by", "By", wide=True),
    Column("made_at", "When", "date", wide=True),
    Column("date", "From the order of", "date", wide=True),
    Column("state", "State", wide=True),
    Column("edit", "Undo", "control"),
)


def page(view: View, query: Query) -> Page:
    return Page(
        "changes.html",
        "Changes",
        [table(view, "Every change, the newest first", matching(edits(view), query))],
    )


def table(view: View, title: str, rows: pl.DataFrame) -> Table:
    return Table(
        "changes", title, _COLUMNS, rows, view.currency, empty="Nothing has been changed.", page_rows=25
    )


@per_plan
def edits(view: View) -> pl.DataFrame:
    rows = view.day.frame("workbench/edits")
    what = [_described(each, view.currency) for each in rows.iter_rows(named=True)]
    in_force = (
        (pl.col("date") == view.day.date)
        | (pl.col("end") >= view.day.date)
        | (pl.col("kind") == Kind.SUCCESSOR)
    )
    undone = pl.col("undone_by").is_not_null()
    return rows.with_columns(
        pl.Series("what", what, pl.String),
        pl.col("made_at").dt.replace_time_zone("UTC").dt.convert_time_zone(view.day.settings.site.timezone),
        stands=in_force.fill_null(False) & ~undone,
    ).with_columns(
        state=pl.when(undone)
        .then("Undone by " + pl.col("undone_by"))
        .when("stands")
        .then(pl.lit("In force"))
        .otherwise(pl.lit("Over"))
    )


def unsent(view: View) -> list[dict[str, Any]]:
    """The changes to the previous order that never went out, and so have lapsed with its day."""
    lapsed = view.day.frame("workbench/unsent_edits")
    return edits(view).join(lapsed, on="edit", how="semi", maintain_order="left").to_dicts()


def moved_table(effect: Effect, currency: str) -> Table:
    columns = [
        ITEM,
        SUPPLIER,
        Column("quantity_before", "Was", "units"),
        Column("quantity", "Now", "units"),
        Column("change", "Change in amount", "money", total=True),
        *[Column("profit", "Change in profit a day", "money", total=True, wide=True)]
        * (not effect.changes_demand),
    ]
    return Table(
        "moved",
        "Lines that moved",
        columns,
        effect.moved,
        currency,
        empty="No line has moved.",
        page_rows=_MOVED_ROWS,
    )


def _described(edit: dict[str, Any], currency: str) -> str:
    value, days = edit["value"], f"from {edit['start']} to {edit['end']}"
    match edit["kind"]:
        case Kind.QUANTITY:
            return f"Quantity {number(value)}, in place of {number(edit['planned'] or 0)}"
        case Kind.CAPITAL:
            return f"Cash to spend: {money(value, currency)}"
        case Kind.BANK_BALANCE:
            return f"Bank balance: {money(value, currency)}"
        case Kind.SNOOZE:
            return f"Snoozed through {edit['end']}"
        case Kind.SUPPLIER_SNOOZE:
            return f"{edit['supplier']} snoozed through {edit['end']}"
        case Kind.FORECAST:
            return f"Forecast of {number(value)} {days}"
        case Kind.PROMOTION:
            lift = "a learned lift" if value is None else f"a lift of {number(value)}"
            return f"{edit['subject']} {days}, with {lift}"
        case Kind.SUCCESSOR:
            return f"Replaced by {edit['subject']}"
    others = {Kind.FREEZE: "Order frozen", Kind.RELEASE: "Held lines added", Kind.REJECT: "Order rejected"}
    return others.get(edit["kind"], str(edit["kind"]))
