"""What needs a person: rows of the `notices` table, and the warnings that sum them up."""

from collections.abc import Iterable

import polars as pl

from pipelines.text import first_few

SCHEMA = pl.Schema(
    {
        "kind": pl.String,
        "sku": pl.String,
        "location": pl.String,
        "quantity": pl.Float64,
        "value": pl.Float64,
        "detail": pl.String,
    }
)
HELD = "held"
IN_DOUBT = "in_doubt"
CASH_GAP = "cash_gap"
ITEM_NOTICES = {
    IN_DOUBT: "A guard doubts the figures behind the line",
    "left_out": "Needs ordering, but left out for lack of cash",
    "supplier_postponed": (
        "Postponed, since the supplier's minimum order value or delivery cost is not worth meeting"
    ),
    "will_run_out": "Will run out before any order can arrive",
    "no_price": "No price, so not planned",
    "never_pays": "Would lose money at these prices, so not bought",
    "supplier_closed": "Needs ordering, but its supplier is closed",
    "at_max_stock": "Needs ordering, but max_stock leaves no room",
    "no_demand": "Has a min_fill_rate or your own forecast, but too little demand to be stocked",
    "discontinued": "Has a safety stock, a min_fill_rate or your own forecast, but is discontinued",
    "late": "Late on an open order, and expected tomorrow",
    "too_late": "So late on an open order that it is no longer counted; chase it or cancel it",
    "not_taken": "Published, but the warehouse system has not taken the order; counted as on the way",
    "vanished": "Left open_orders although no goods came, so no longer counted",
    "unconfirmed": "Published but not yet in open_orders, and counted as on the way",
    "lapsed": "Published but never seen in open_orders, so it lapsed and is no longer counted",
    "expiring": "Stock that has expired or will expire unsold",
    "contradictory_terms": "Terms contradict each other (a pack or minimum above max_stock), so not bought",
    "too_large": "Even the smallest order costs more than a line may, so not bought",
    "lead_too_long": "Lead time of over three years, so not planned",
    "lead_time": "Receipts show another lead time than the stated one, and the plan follows them",
    "shelf_life": "Even the smallest order would not sell within its shelf life, so not bought",
    "unknown_supplier": "Supplier is not in the suppliers table, so default terms apply",
    "negative_stock": "Negative stock, read as 0",
    "negative_open_order": "Negative open order quantity, read as 0",
}


def combined(*frames: pl.DataFrame) -> pl.DataFrame:
    """Frames with some of the table's columns, as one with all of them."""
    typed = (frame.select(pl.col(n).cast(t) for n, t in SCHEMA.items() if n in frame) for frame in frames)
    return pl.concat([pl.DataFrame(schema=SCHEMA), *typed], how="diagonal")


def about_day(kind: str, sentences: Iterable[str]) -> pl.DataFrame:
    return pl.DataFrame({"detail": list(sentences)}, schema={"detail": pl.String}).with_columns(
        kind=pl.lit(kind)
    )


def about_items(kind: str, items: pl.DataFrame, **columns: pl.Expr | str) -> pl.DataFrame:
    return items.select("sku", "location", **columns).with_columns(kind=pl.lit(kind))


def warnings(notices: pl.DataFrame) -> list[str]:
    """Sentences about the day, then one per kind of item notice that names the items of most value."""
    sentences: list[str] = (
        notices.filter(pl.col("sku").is_null())
        .sort(pl.col("kind") != HELD, pl.col("kind") != CASH_GAP, "kind", "detail")["detail"]
        .to_list()
    )
    for kind, title in ITEM_NOTICES.items():
        found = notices.filter(kind=kind).sort(-pl.col("value"), "sku", nulls_last=True)
        skus = found["sku"].unique(maintain_order=True)
        if len(skus):
            sentences.append(f"{title}: {first_few(skus.to_list())}.")
    return sentences
