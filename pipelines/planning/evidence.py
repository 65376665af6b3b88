"""Reads the evidence of what became of order lines: goods receipts, open orders and the stock balance."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta

import polars as pl

from pipelines.planning.day import Day
from pipelines.planning.history import demand_period
from pipelines.planning.matching import TOLERANCE, Arrival, Row

Item = tuple[str, str]
"""An item's newest code, and its location where locations are planned apart."""
PERISHABLE_DAYS = 30
"""An item that keeps no longer is expected to lose stock by waste."""
_LOSS_MEMORY = timedelta(7)
"""For this long, a rise in stock may be the undoing of a fall."""


@dataclass
class DayEvidence:
    """About one item on one day."""

    changes: dict[Row, float] = field(default_factory=dict)
    """How its rows of open_orders differ from the snapshot before."""
    arrivals: list[Arrival] = field(default_factory=list)
    as_published: dict[Row, float] | None = None
    """If we ordered it that day, its rows as we saw them then. The export may have been replaced since."""


Evidence = defaultdict[Item, defaultdict[date, DayEvidence]]


def snapshot_days(day: Day, table: str, since: date = date.min) -> list[date]:
    query = (
        "SELECT DISTINCT date FROM ingest.coverage WHERE table_name = $table AND date BETWEEN $since AND $day"
    )
    return sorted(each for (each,) in day.rows(query, table=table, since=since))


def stock_balance(day: Day, snapshots: list[date], codes: pl.DataFrame) -> pl.DataFrame:
    """Each item's stock at each location before and after each span between snapshots, and its moves."""
    return day.frame("orders/stock_balance", snapshots=snapshots, codes=codes)


def read_evidence(
    day: Day, start: date, listed: list[date], items: pl.DataFrame, own: pl.DataFrame, codes: pl.DataFrame
) -> Evidence:
    """From the open orders of `start` and the goods of the day after it. `own` are our lines.

    `listed` are the days since then that have a snapshot of open orders.
    `codes` has each `sku` that is wanted, with the `code` of the item that it counts for.
    """
    evidence: Evidence = defaultdict(lambda: defaultdict(DayEvidence))
    for code, location, on, *row, units in day.rows("orders/listing_changes", days=listed, codes=codes):
        evidence[code, location][on].changes[Row(*row)] = units
    if listed:
        ordered = own.filter(pl.col("order_date") >= start).select("code", "location", "order_date")
        seen = day.rows("orders/listed_when_published", ordered=ordered.unique(), codes=codes)
        for code, location, on, *row, units in seen:
            found = evidence[code, location][on]
            found.as_published = (found.as_published or {}) | ({Row(*row): units} if units else {})
    for code, location, on, units, *names in day.rows(
        "orders/receipts", start=start, own=own.select("order_id", "location").unique(), codes=codes
    ):
        evidence[code, location][on].arrivals.append(Arrival(on, units, True, *names))
    _add_rises(day, start, items, codes, evidence)
    return evidence


def _add_rises(day: Day, start: date, items: pl.DataFrame, codes: pl.DataFrame, evidence: Evidence) -> None:
    """Today's stock less yesterday's, plus sales, on the days that goods_receipts does not speak for."""
    snapshots = snapshot_days(day, "stock")
    first = max((each for each in snapshots if each <= start - _LOSS_MEMORY), default=date.min)
    snapshots = [each for each in snapshots if each >= first]
    if len(snapshots) < 2 or codes.is_empty():
        return
    covered = day.frame("orders/covered_days", snapshots=snapshots)
    is_separate = day.settings.planning.locations == "separate"
    perishable = items.filter(pl.col("shelf_life_days") <= PERISHABLE_DAYS)["sku"].implode()
    now, before = pl.col("now"), pl.col("before")
    moves = (
        stock_balance(day, snapshots, codes)
        .join(covered.filter(~pl.col("has_receipts")), on="date")
        .group_by(
            "sku", "date", "days", "has_sales", location=pl.col("location") if is_separate else pl.lit("")
        )
        .agg(pl.col("before", "now", "sold", "received", "expired").sum())
        .with_columns(change=now - before + pl.col("sold") - pl.col("received"))
        .filter(pl.col("change").abs() > TOLERANCE)
        .sort("sku", "date", "change", "location")
        .select(
            "sku",
            "location",
            "date",
            "change",
            days=pl.when(now == 0).then("days").otherwise(1),
            is_weak=(now == 0) | (now == before),
            is_rough=~pl.col("has_sales")
            | (pl.col("expired") > 0)
            | pl.col("sku").is_in(perishable)
            | (demand_period(day) != "day"),
        )
    )
    losses: defaultdict[str, dict[date, float]] = defaultdict(dict)
    for code, location, on, change, days, is_weak, is_rough in moves.iter_rows():
        recent = losses[code] = {then: n for then, n in losses[code].items() if on - then <= _LOSS_MEMORY}
        if change < 0:
            recent[on] = recent.get(on, 0.0) - change
            continue
        if on > start:
            rise = Arrival(
                on, change, False, is_weak=is_weak, is_rough=is_rough, days=days, losses=[*recent.values()]
            )
            evidence[code, location][on].arrivals.append(rise)
        # A fall is undone only once, be it at a stroke or by sales from a shelf that was said to be empty.
        for then, lost in list(recent.items()):
            if lost <= change + TOLERANCE or is_weak:
                recent[then] = max(lost - change, 0.0)
                break
