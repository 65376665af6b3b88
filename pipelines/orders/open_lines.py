"""The lines that are open now, and their cancellation."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import polars as pl

from pipelines.errors import InputError
from pipelines.files import read_record, record_bytes, write_atomically
from pipelines.orders.ledger import catch_up, latest_revision, newest_standing_day, published_lines
from pipelines.orders.order import with_order_ids
from pipelines.orders.outbox import call_back
from pipelines.orders.pending import pending_days, pending_rows
from pipelines.orders.publishing import system_user
from pipelines.orders.revisions import Revision
from pipelines.orders.verdict import rejection_of
from pipelines.planning.allocation import HELD
from pipelines.planning.day import Day
from pipelines.planning.notices import IN_DOUBT
from pipelines.planning.on_the_way import State, track_lines
from pipelines.planning.snapshot import find_items
from pipelines.site import Site
from pipelines.store import Store

_COLUMNS = (
    *("order_id", "order_date", "supplier", "location", "sku", "quantity", "received", "outstanding"),
    *("state", "due_date", "expected_on"),
)


@dataclass(frozen=True)
class Cancellation:
    revision: Revision
    skus: list[str]
    is_called_back: bool
    """The revision had not reached the outbox, and now none of it will."""


def latest_day(site: Site, store: Store) -> Day:
    """The newest day that has been planned or published. A plan for the future does not count."""
    limit = site.today() + timedelta(site.settings.guards.days_ahead)
    planned = store.value("SELECT max(date) FROM plan_steps WHERE date <= $limit", limit=limit)
    return Day(site, store, max(filter(None, (planned, newest_standing_day(store))), default=site.today()))


def list_lines(day: Day, *, closed_too: bool = False) -> pl.DataFrame:
    """Every line, ours or the ERP's, as of that day's exports."""
    items = day.read("items")
    states = track_lines(day, items if items.height else find_items(day), as_list=True).states.select(
        _COLUMNS
    )
    lines = pl.concat([states, _unapproved(day)], how="diagonal_relaxed").select(_COLUMNS)
    is_open, days_late = pl.col("outstanding") > 0, (pl.lit(day.date) - pl.col("due_date")).dt.total_days()
    return (
        lines.filter(is_open | closed_too)
        .with_columns(pl.col(pl.Float64).round(9), days_late=days_late.clip(0) * is_open)
        .sort("due_date", "supplier", "order_id", "sku", "location")
    )


def _unapproved(day: Day) -> pl.DataFrame:
    """The pending plan's lines, held ones too, other than those that have gone out as they are."""
    lines = pending_rows(day, "order_lines") if pending_days(day.site)[-1:] == [day.date] else None
    allocation, found = pending_rows(day, "allocation"), pending_rows(day, "notices")
    if lines is None or allocation is None or found is None or rejection_of(day):
        return pl.DataFrame()
    held = (
        allocation.filter(reason=HELD)
        .select("sku", "location", "supplier", due_date=pl.lit(day.date) + pl.duration(days="due_day"))
        .join(
            found.filter(pl.col("quantity") > 0, kind=IN_DOUBT).select("sku", "location", "quantity"),
            on=["sku", "location"],
        )
    )
    held = with_order_ids(day, held)
    lines = pl.concat([lines.select(held.columns), held])
    if current := latest_revision(day.store, day.date):
        lines = lines.join(
            published_lines(day.store, current), on=["order_id", "sku", "quantity"], how="anti"
        )
    state = pl.lit(State.AWAITING_APPROVAL.value)
    return lines.with_columns(order_date=day.date, received=0.0, outstanding="quantity", state=state)


def cancel_lines(
    site: Site,
    store: Store,
    day: date | None,
    skus: Sequence[str],
    supplier: str | None = None,
    by: str | None = None,
    of_order: str | None = None,
) -> list[Cancellation]:
    """Cancels those items, or all, in the day's latest revision. One wrong code cancels nothing.

    With a supplier or an order's id, only its lines are meant, and without a day, all of them that are open.
    """
    catch_up(site, store)
    now = latest_day(site, store)
    states = track_lines(now, find_items(now), as_list=True).states.drop_nulls("order_date")
    if day is None:
        lines, where = states.filter(pl.col("outstanding") > 0), "the open orders"
    elif revision := latest_revision(store, day):
        lines, where = published_lines(store, revision).with_columns(order_date=day), f"order {revision}"
    else:
        newest = latest_revision(store)
        hint = f" The newest published is that of {newest.date}." if newest else ""
        raise InputError(f"No order was published for {day}.{hint}")
    if supplier is not None:
        _require("Supplier", supplier, set(lines["supplier"]), where)
        lines, where = lines.filter(supplier=supplier), f"{where} to {supplier}"
    if of_order is not None:
        _require("Order", of_order, set(lines["order_id"]), where)
        lines, where = lines.filter(order_id=of_order), f"order {of_order}"
    for sku in skus:
        _require("Item", sku, set(lines["sku"]), where)
    lines = lines.filter(pl.col("sku").is_in(skus)) if skus else lines
    revisions = (
        latest_revision(store, each) for each in ([day] if day else sorted(set(lines["order_date"])))
    )
    who = {"by": by or system_user(), "at": datetime.now(UTC).isoformat("T", "seconds")}
    done = [_cancel(now, each, lines.filter(order_date=each.date), states, who) for each in revisions if each]
    catch_up(site, store)
    return done


def _require(what: str, code: str, known: set[str], where: str) -> None:
    if code not in known:
        near = difflib.get_close_matches(code, known)
        hint = f" Did you mean {' or '.join(near)}?" if near else ""
        raise InputError(f"{what} {code} is not on {where}, so nothing was cancelled.{hint}")


def _cancel(
    now: Day, revision: Revision, lines: pl.DataFrame, states: pl.DataFrame, who: dict[str, str]
) -> Cancellation:
    ordered, path = published_lines(now.store, revision), now.site.published / revision.cancellations
    if call_back(now.site, revision):
        return Cancellation(revision, sorted(set(ordered["sku"])), is_called_back=True)
    record = read_record(path) if path.exists() else {"skus": []}
    earlier = {(each["sku"], each["location"]): each for each in record.get("lines", [])}
    chosen = ordered.join(lines, on=["order_id", "sku"], how="semi").join(
        states.select("order_id", "sku", "received"), on=["order_id", "sku"], how="left"
    )
    cancelled = {
        (sku, location): {"sku": sku, "location": location, "after_day": now.date, "received": received} | who
        for sku, location, received in chosen.select("sku", "location", "received").iter_rows()
        if sku not in record["skus"]
    } | earlier
    standing = {
        sku for sku, location in ordered.select("sku", "location").rows() if (sku, location) not in cancelled
    }
    everywhere = {*record["skus"], *(sku for sku, _ in cancelled if sku not in standing)}
    content = {"skus": sorted(everywhere), "lines": [cancelled[key] for key in sorted(cancelled)]}
    write_atomically(path, record_bytes(content | {"on": now.site.today()}))
    return Cancellation(revision, sorted(set(chosen["sku"])), is_called_back=False)
