"""Exceptions: each item that needs a person, in one list under its true cause, ranked by money."""

from typing import NamedTuple

import polars as pl

from pipelines.planning.notices import ITEM_NOTICES
from pipelines.workbench.pages import Page, Query
from pipelines.workbench.tables import ITEM, SUPPLIER, Column, Table, matching, rounded
from pipelines.workbench.view import KEY, SOON_DAYS, View, item_facts, per_plan


class Cause(NamedTuple):
    label: str
    remedy: str
    """The words of the row's link."""
    leads_to: str
    """A part of the item's page, `orders` for its open lines, or `order` for a button that orders it."""
    advice: str = ""


_TERMS = "Correct it in the export, and the next run plans it."
CAUSES = {
    "in_doubt": Cause(
        "In doubt",
        "Check the line",
        "why",
        "Correct the export and run again, or add the held lines on Today's page.",
    ),
    "no_price": Cause(
        "No price",
        "Name a successor",
        "successor",
        "Add it to the prices export, or name the code that replaces it.",
    ),
    "contradictory_terms": Cause("Contradictory terms", "Order by hand", "quantity", _TERMS),
    "too_large": Cause("Too large", "Check its terms", "why", _TERMS),
    "lead_too_long": Cause("Lead time too long", "Check its terms", "why", _TERMS),
    "negative_stock": Cause(
        "Negative stock", "Snooze until counted", "snooze", "Count it, and correct the stock in the ERP."
    ),
    "blocked": Cause("Snoozed or blocked", "Order it or undo", "changes"),
    "left_out": Cause(
        "Left out",
        "Order",
        "order",
        "Order it at the cost of other lines, or raise the cash on Today's page.",
    ),
    "supplier_postponed": Cause(
        "Postponed",
        "Order",
        "order",
        "Ordering it pays the delivery cost, and may fall short of the minimum.",
    ),
    "supplier_closed": Cause("Supplier closed or snoozed", "Order by hand", "quantity"),
    "at_max_stock": Cause("At max_stock", "Order by hand", "quantity", "Or raise its max_stock."),
    "shelf_life": Cause("Would expire", "Order by hand", "quantity", "Or ask for a smaller pack or minimum."),
    "never_pays": Cause("Never pays", "Order by hand", "quantity", "Or correct its cost or price."),
    "discontinued": Cause("Discontinued", "Name a successor", "successor"),
    "no_demand": Cause("No demand", "Enter a forecast", "forecast"),
    "not_taken": Cause(
        "Not taken",
        "See the order",
        "orders",
        "Have the warehouse system read the outbox, or cancel the lines.",
    ),
    "too_late": Cause("Too late", "Chase or cancel", "orders"),
    "lapsed": Cause("Lapsed", "Check the reorder", "why", "Ask whether the order reached the supplier."),
    "vanished": Cause("Vanished", "Check the reorder", "why", "Ask whether it was cancelled in the ERP."),
    "late": Cause("Late", "Chase or cancel", "orders"),
    "will_run_out": Cause(
        "Will run out", "See what is coming", "orders", "Only a quicker delivery or another source can help."
    ),
    "expiring": Cause("Expiring", "Enter a promotion", "promotion"),
    "unconfirmed": Cause("Unconfirmed", "See the order", "orders"),
    "negative_open_order": Cause("Negative open order", "See the order", "orders", _TERMS),
    "lead_time": Cause(
        "Other lead time", "See the item", "why", "Correct the stated lead time, or talk to the supplier."
    ),
    "unknown_supplier": Cause(
        "Unknown supplier", "See the item", "why", "Add the supplier to the suppliers export."
    ),
}
"""An item with several is listed under the first: a fault in its data, then why it is not bought, then what
is wrong with its orders. Running out comes after these, since each of them can bring that about."""
_TITLES = ITEM_NOTICES | {"blocked": "Kept from being ordered, although its stock will not last"}
_OWN_VALUE = ("in_doubt", "expiring", "will_run_out")
_AT_STAKE = Column("at_stake", "At stake", "money", total=True)
_NOTE = (
    f"At stake is the margin on the demand, over the lead time and {SOON_DAYS} more days, that neither stock "
    "nor punctual orders cover. For an item that will run out it is the margin lost until an order can come, "
    "for a line in doubt its amount, and for expiring stock its cost."
)


def page(view: View, query: Query) -> Page:
    rows = rounded(exceptions(view), [_AT_STAKE], view.currency)
    causes = (
        rows.group_by("kind", "cause")
        .agg(pl.col("at_stake").sum(), items=pl.len())
        .with_columns(meaning=pl.col("kind").replace(_TITLES))
        .sort("at_stake", "items", "kind", descending=[True, True, False])
    )
    kind = query.get("kind", "")[1:]
    by_cause = (
        Column("cause", "Cause"),
        Column("meaning", "Meaning", wide=True),
        Column("items", "Items", "whole", total=True),
        _AT_STAKE,
    )
    columns = (
        ITEM, SUPPLIER, Column("cause", "Cause", wide=True), Column("detail", "Detail", wide=True),
        Column("on_hand", "On hand", "units", wide=True), _AT_STAKE, Column("remedy", "Remedy", "control"),
    )  # fmt: skip
    title, advice = (
        (_TITLES[kind], CAUSES[kind].advice) if kind in CAUSES else ("All items, the most at stake first", "")
    )
    tables = [
        Table("causes", "By cause", by_cause, causes, view.currency, _NOTE, "There are no exceptions today."),
        Table("items", title, columns, matching(rows, query, "kind"), view.currency, advice, page_rows=50),
    ]
    return Page("exceptions.html", "Exceptions", tables, {"causes": CAUSES})


@per_plan
def exceptions(view: View) -> pl.DataFrame:
    facts, kind = item_facts(view), pl.col("kind")
    found = (
        view.plan.frame("report/notices", sku=None)
        .drop_nulls("sku")
        .with_columns(pl.col("location").fill_null(""))
    )
    blocked = facts.filter(pl.col("demand_soon") >= pl.col("position") + 1, status="blocked")
    found = pl.concat([found, blocked.select(*KEY, "name", kind=pl.lit("blocked"))], how="diagonal")
    # A notice may name a location that is pooled, or none where locations are apart.
    homes = facts.group_by("sku").agg(home=pl.col("location").min(), places="location")
    is_placed = pl.col("places").list.contains(pl.col("location")).fill_null(True) | (kind == "no_price")
    found = found.join(homes, on="sku", how="left").with_columns(
        location=pl.when(is_placed).then("location").otherwise("home")
    )
    # As on the page of stock health, which values the rounded units.
    costs = facts.select(*KEY, "unit_cost")
    found = found.join(costs, on=KEY, how="left").with_columns(
        value=pl.when(kind == "expiring").then(pl.col("quantity") * pl.col("unit_cost")).otherwise("value")
    )
    rank = kind.replace_strict({name: at for at, name in enumerate(CAUSES)}, default=len(CAUSES))
    cause = kind.replace({name: each.label for name, each in CAUSES.items()})
    is_first = kind == kind.first()
    by_item = (
        found.filter(kind.is_in(CAUSES))
        .sort(rank, "detail")
        .group_by(KEY)
        .agg(
            pl.col("kind", "name").first(),
            cause=cause.first(),
            value=pl.col("value").filter(is_first).sum(),
            lost=pl.col("value").filter(kind == "will_run_out").sum(),
            late=pl.col("quantity").filter(kind.is_in(["late", "not_taken"])).sum(),
            detail=pl.col("detail")
            .filter(is_first, ~kind.is_in(["left_out", "supplier_postponed"]))
            .drop_nulls()
            .unique(maintain_order=True)
            .head(3),
            also=cause.filter(~is_first).unique(maintain_order=True).str.to_lowercase(),
        )
    )
    uncovered = pl.col("demand_soon") - pl.col("position") - pl.col("quantity") + pl.col("late")
    at_risk = uncovered.clip(0, pl.col("demand_soon")) * (pl.col("price") - pl.col("unit_cost")).clip(0)
    is_remark = kind.is_in(["unconfirmed", "lead_time", "unknown_supplier"])
    also = pl.when(pl.col("also").list.len() > 0).then("also: " + pl.col("also").list.join(", "))
    return (
        by_item.join(facts.drop("name"), on=KEY, how="left")
        .with_columns(
            at_stake=pl.when(kind.is_in(_OWN_VALUE))
            .then("value")
            .when(is_remark)
            .then(0)
            .otherwise(pl.max_horizontal(at_risk, "lost"))
            .clip(0),
            detail=pl.concat_list("detail", also).list.drop_nulls().list.join("; "),
        )
        .sort(-pl.col("at_stake"), rank, *KEY, nulls_last=True)
    )
