"""Cash: the coming weeks after the order on the screen, as planned or under other terms."""

from datetime import timedelta

import polars as pl

from pipelines.explain import wording
from pipelines.planning.account import debts_after_order
from pipelines.planning.outlook import WEEKS, Weeks, WhatIf, find_outlook
from pipelines.planning.snapshot import coming_payments
from pipelines.report.cash_curve import CashTradeoff
from pipelines.report.page import charts_context, totals_context
from pipelines.workbench import forms
from pipelines.workbench.pages import Page, Query
from pipelines.workbench.tables import Column, Table
from pipelines.workbench.view import View, day_inputs, item_facts, per_plan

_MOST_ROUNDING = 8
"""In minor units: a week's rounded figures may fail to add up by less than this."""
_WEEKS = (
    Column("week", "Week from", "date"),
    Column("opening", "Opening balance", "money"),
    Column("receipts", "+ Receipts", "money", total=True),
    Column("purchases", "− Purchases", "money", total=True),
    Column("payments", "− Payments", "money", total=True),
    Column("interest", "− Interest", "money", total=True),
    Column("borrowed", "+ Borrowed, net", "money", total=True),
    Column("balance", "= Balance", "money"),
    Column("balance_low", "Low case", "money"),
    Column("debt", "Debt", "money"),
    Column("stock_value", "Stock", "money"),
)
_PAYMENTS = (
    Column("date", "Day", "date"),
    Column("name", "Payment"),
    Column("amount", "Amount", "money", total=True),
)
_DEBTS = (
    Column("due_on", "Due on", "date"),
    Column("source", "Owed to"),
    Column("amount", "Amount", "money", total=True),
    Column("interest", "Interest", "money", total=True, wide=True),
)


def page(view: View, query: Query) -> Page:
    day, currency, base, what_if = view.day, view.currency, outlook(view), _what_if(view, query)
    is_what_if = what_if != WhatIf()
    shown = (
        view.cache.get(
            (view.version, repr(what_if)), lambda: find_outlook(day, WEEKS, what_if, day_inputs(view))
        )
        if is_what_if
        else base
    )
    payments = coming_payments(day)
    debts = (
        debts_after_order(day)
        .group_by("due_on", "source")
        .agg(pl.col("amount", "interest").sum())
        .sort("due_on", "source")
    )
    tables = [
        Table(
            "weeks",
            "Week by week",
            _WEEKS,
            _with_opening(shown.weeks, view),
            currency,
            "Borrowed counts suppliers' credit too, less what is repaid.",
            sortable=False,
        ),
        _by_supplier(shown, currency),
        Table(
            "payments",
            "Coming payments",
            _PAYMENTS,
            payments,
            currency,
            empty="The table payments has none.",
            page_rows=12,
        ),
        Table(
            "debts",
            "Debts, with today's order",
            _DEBTS,
            debts,
            currency,
            empty="Nothing is owed.",
            page_rows=12,
        ),
    ]
    context = {
        "effect_sentences": wording.what_if_effect(base, shown, currency) if is_what_if else [],
        "gap": shown.gap,
        "closes_gap": bool(base.gap and not shown.gap),
        "payments": payments.group_by("date", maintain_order=True)
        .agg(pl.col("name").drop_nulls().str.join(", "), pl.col("amount").sum())
        .head(200)
        .to_dicts(),
        "supplier_names": day.read("supplier_terms", "supplier")["supplier"].to_list(),
        "tomorrow": day.date + timedelta(1),
    }
    charts = charts_context(view.plan, shown.weeks, CashTradeoff.of(view.plan))
    return Page("cash.html", "Cash", tables, totals_context(view.plan, item_facts(view)) | charts | context)


@per_plan
def outlook(view: View) -> Weeks:
    """An edit outdates the stored one."""
    return view.plan.weeks(WEEKS) or find_outlook(view.day, inputs=day_inputs(view))


def _what_if(view: View, query: Query) -> WhatIf:
    today, limit = view.day.date, query.get("credit_limit")
    moved, payment_days = [], []
    if query.get("payment") or query.get("moved_to"):
        new_day = forms.day_in(
            query.get("moved_to", ""), "The payment's new day", today + timedelta(1), today + timedelta(730)
        )
        moved.append((query.get("payment") or "that was chosen", new_day))
    if query.get("supplier") or query.get("payment_days"):
        payment_days.append(
            (
                query.get("supplier") or "chosen",
                round(forms.number(query.get("payment_days", ""), "The days to pay", 0, 730)),
            )
        )
    return WhatIf(moved, forms.number(limit, "The credit limit", 0, 1e14) if limit else None, payment_days)


def _with_opening(weeks: pl.DataFrame, view: View) -> pl.DataFrame:
    """Each row adds up to the cent, since the receipts take up what rounding the other columns leaves."""
    opening, debt = pl.col("balance").shift(fill_value=view.plan.totals["balance"] or 0.0), pl.col("debt")
    inflow = pl.col("balance") - opening + pl.sum_horizontal("purchases", "payments", "interest")
    more_debt = debt - debt.shift(fill_value=view.day.read("debts")["amount"].sum())
    is_rounding = (inflow - pl.col("receipts") - more_debt).abs() * view.day.minor_units < _MOST_ROUNDING
    borrowed = pl.when(is_rounding).then(more_debt).otherwise(inflow - pl.col("receipts"))
    return weeks.with_columns(opening=opening, borrowed=borrowed, receipts=inflow - borrowed)


def _by_supplier(weeks: Weeks, currency: str) -> Table:
    first, rows = weeks.by_supplier()
    columns = [
        Column("supplier", "Supplier"),
        *(
            Column(str(week), f"From {week}", "money", total=True, wide=at > 0)
            for at, week in enumerate(first)
        ),
        Column("later", "Later", "money", total=True, wide=True),
        Column("amount", f"{weeks.weeks.height} weeks", "money", total=True),
    ]
    return Table("purchases", "Purchases by supplier", columns, rows, currency, page_rows=12)
