"""The state of every order line, and from that the goods on the way.

An item whose line is counted twice runs short, and one whose line is missed is bought twice. So a line is
followed from its publication until there is evidence that it came or will not come.

Each day starts from the states that were published about a week before, and goes through the evidence since
then anew. A corrected export therefore takes effect, and the work does not grow with the lead time.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum
from functools import cache
from typing import Any

import polars as pl

from pipelines.planning import notices
from pipelines.planning.day import Day
from pipelines.planning.evidence import DayEvidence, Item, read_evidence, snapshot_days
from pipelines.planning.matching import TOLERANCE, ItemLines, Line, Row
from pipelines.planning.successors import find_successors

_REVIEWED = timedelta(7)
"""Evidence is gone through anew for this long, and a closed line is remembered for as long."""
_REVIEWED_WITHOUT_STATES = timedelta(60)
_LEAST_PATIENCE_DAYS = 7
_LISTING = pl.Struct({"sku": pl.String, "order_id": pl.String, "due_date": pl.Date, "quantity": pl.Float64})
_KEPT_AS_IS = (
    *("sku", "order_id", "supplier", "order_date", "promised_on", "quantity", "unlisted", "received"),
    *("erp_id", "changed_on", "is_confirmed", "is_taken", "is_guessed", "counting_error"),
)
_STATES = {
    **dict.fromkeys(("sku", "order_id", "supplier", "erp_id", "location", "state"), pl.String()),
    **dict.fromkeys(("order_date", "promised_on", "changed_on", "due_date", "expected_on"), pl.Date()),
    **dict.fromkeys(("quantity", "unlisted", "received", "outstanding", "counting_error"), pl.Float64()),
    **dict.fromkeys(("is_confirmed", "is_taken", "is_guessed"), pl.Boolean()),
    "listings": pl.List(_LISTING),
}
_ON_THE_WAY = {
    **dict.fromkeys(("sku", "location", "source", "order_id"), pl.String()),
    **dict.fromkeys(("quantity", "listed"), pl.Float64()),
    **dict.fromkeys(("due_date", "expected_on"), pl.Date()),
}


class State(StrEnum):
    AWAITING_APPROVAL = "awaiting approval"
    STAGED = "staged"
    IN_THE_OUTBOX = "in the outbox"
    TAKEN = "taken"
    CONFIRMED = "confirmed"
    PART_RECEIVED = "part received"
    RECEIVED = "received"
    LATE = "late"
    CANCELLED = "cancelled"


NOT_TAKEN = (State.STAGED, State.IN_THE_OUTBOX)


@dataclass(frozen=True)
class Tracked:
    """A plan ignores its own day's lines, so only `states` has them."""

    states: pl.DataFrame
    on_the_way: pl.DataFrame
    notices: pl.DataFrame


@dataclass(frozen=True)
class _Published:
    """What the ledger says of a line of ours."""

    handover: str
    is_cancelled: bool
    confirm_by: date
    give_up_after: date
    patience: timedelta


def track_lines(day: Day, items: pl.DataFrame, *, as_list: bool = False) -> Tracked:
    """Follows the items that have a line of ours or a receipt. For the others, open_orders is all there is.

    `as_list` is for people and not for a plan: those items' lines get states too, and of the day's own order
    only the latest revision counts.
    """
    successors, checkpoint = find_successors(day)[0], checkpoint_of(day)
    start = checkpoint or _start_without_states(day)
    homes = items.group_by("sku").agg(home=pl.col("location").min())
    terms = items.select("location", "lead_days", "lead_days_deviation", code="sku")
    own_lead = (pl.col("promised_on") - pl.col("order_date")).dt.total_days() - 1
    rows = (
        day.frame(
            "orders/followed_lines",
            as_list=as_list,
            start=start,
            checkpoint=checkpoint,
            homes=homes,
            successors=successors,
        )
        .join(terms, on=["code", "location"], how="left", maintain_order="left")
        .with_columns(patience=_patience_days(day, own_lead))
    )
    own = rows.drop_nulls("order_date")
    is_booked = (pl.col("received") > 0) & (pl.col("listings").list.len() > 0)
    needed = rows.filter(pl.col("order_date").is_not_null() | is_booked)
    codes = day.frame(
        "orders/followed_codes", own=needed.select("code"), start=start, successors=successors, every=as_list
    )
    listed_on = snapshot_days(day, "open_orders", start)
    evidence = read_evidence(day, start, listed_on, items, own, codes)
    terms = terms.with_columns(patience=_patience_days(day, pl.col("lead_days")))
    tracker = _Tracker(day, terms.join(codes, on="code", how="semi"), start, listed_on)
    for row in rows.join(codes, on="code", how="semi", maintain_order="left").iter_rows(named=True):
        tracker.add(row)
    for item in tracker.items() | evidence.keys():
        tracker.follow(item, evidence[item])
    followed = tracker.result()

    others = day.frame("orders/other_open_orders", codes=codes, successors=successors).join(
        terms, on=["code", "location"], how="left"
    )
    days_late = (pl.lit(day.date) - pl.col("due_date")).dt.total_days()
    is_counted = days_late <= pl.col("patience").fill_null(_patience_days(day, pl.lit(0)))
    others = others.with_columns(
        source=pl.lit("open_orders"),
        listed="quantity",
        expected_on=pl.when(is_counted).then(pl.max_horizontal("due_date", pl.lit(day.date + timedelta(1)))),
        kind=pl.when(is_counted).then(pl.lit("late")).otherwise(pl.lit("too_late")),
        detail=pl.format("was due {}", "due_date"),
    )
    on_the_way = pl.concat([followed.on_the_way, others.select(*_ON_THE_WAY)])
    return Tracked(
        followed.states,
        on_the_way.sort("sku", "location", "source", "due_date", "order_id"),
        notices.combined(followed.notices, others.filter(days_late >= 0)),
    )


def _patience_days(day: Day, lead_days: pl.Expr) -> pl.Expr:
    """For how long past its due date a line is still counted on."""
    if (fixed := day.settings.planning.late_days) is not None:
        return pl.lit(fixed)
    return pl.max_horizontal(_LEAST_PATIENCE_DAYS, lead_days / 2, 3 * pl.col("lead_days_deviation")).round()


def checkpoint_of(day: Day) -> date | None:
    """The day whose published line states this day starts from."""
    found: date | None = day.rows("orders/checkpoint", latest=day.date - _REVIEWED)[0][0]
    return found


def _start_without_states(day: Day) -> date:
    """Lines that were due by this day count as received, since nothing can be known of them."""
    earliest = day.rows("orders/earliest_line", since=day.date - _REVIEWED_WITHOUT_STATES)[0][0]
    stock_days = snapshot_days(day, "stock")
    return max(min(earliest or day.date, day.date - _REVIEWED), stock_days[0] if stock_days else day.date)


class _Tracker:
    def __init__(self, day: Day, terms: pl.DataFrame, start: date, listed_on: list[date]) -> None:
        self._day, self._start, self._listed_on = day, start, listed_on
        self._usual_patience = {
            (code, location): timedelta(days)
            for code, location, days in terms["code", "location", "patience"].rows()
        }
        fixed = day.settings.planning.late_days
        self._least_patience = timedelta(_LEAST_PATIENCE_DAYS if fixed is None else fixed)
        self._confirm_by = cache(day.settings.site.last_day_within)
        self._lines: defaultdict[Item, ItemLines] = defaultdict(ItemLines)
        self._ordered: defaultdict[Item, defaultdict[date, list[Line]]] = defaultdict(
            lambda: defaultdict(list)
        )
        self._published: dict[Line, _Published] = {}

    def items(self) -> set[Item]:
        return self._lines.keys() | self._ordered.keys()

    def add(self, row: dict[str, Any]) -> None:
        item, ordered_on = (row["code"], row["location"]), row["order_date"]
        listings = {Row(*map(each.get, Row._fields)): each["quantity"] for each in row["listings"] or ()}
        line = Line(**{name: row[name] for name in _KEPT_AS_IS}, listings=listings, doubtful_after=date.max)
        if ordered_on:
            # No supplier is late with an order that it has not got.
            lead, patience = line.promised_on - ordered_on, timedelta(row["patience"])
            sent_on = max(ordered_on, row["waiting_on"] or ordered_on)
            known = self._published[line] = _Published(
                row["handover"],
                row["cancelled_after"] is not None,
                self._confirm_by(self._day.settings.planning.unconfirmed_days, sent_on),
                sent_on + lead + patience,
                patience,
            )
            if known.is_cancelled:
                line.doubtful_after = row["cancelled_after"]
            elif known.handover not in NOT_TAKEN:
                awaits_listing = self._listed_on and not line.is_confirmed
                # The first snapshot after the last day is still a chance to show it.
                last_chance = next((each for each in self._listed_on if each > known.confirm_by), date.max)
                line.doubtful_after = min(known.give_up_after, last_chance if awaits_listing else date.max)
        if ordered_on and ordered_on >= self._start:
            self._ordered[item][ordered_on].append(line)
        else:
            self._lines[item].lines.append(line)

    def follow(self, item: Item, evidence: defaultdict[date, DayEvidence]) -> None:
        lines, ordered = self._lines[item], self._ordered[item]
        first_snapshot = self._listed_on[:1] if lines.lines else []
        rows: defaultdict[Row, float] = defaultdict(float)
        for on in sorted({*evidence, *ordered, *first_snapshot}):
            found = evidence[on]
            for row, units in found.changes.items():
                rows[row] += units
            snapshot = rows if on in self._listed_on else None
            if on not in ordered:
                lines.observe(on, snapshot, found.arrivals)
                continue
            ids = {line.order_id for line in ordered[on]}
            after = [each for each in found.arrivals if each.order_id.upper() in ids]
            lines.observe(on, found.as_published, [each for each in found.arrivals if each not in after])
            lines.lines += ordered[on]
            lines.observe(on, snapshot, after)

    def result(self) -> Tracked:
        self._infer_taken()
        states, deliveries, found = [], [], []
        for item, lines in sorted(self._lines.items()):
            for line in lines.lines:
                parts = list(self._deliveries(item, line))
                if state := self._state(item, line, parts):
                    states.append(state)
                    if line.order_date != self._day.date:
                        deliveries += parts
                        found += self._notices(line, state, parts)
        return Tracked(
            pl.DataFrame(states, _STATES),
            pl.DataFrame(deliveries, _ON_THE_WAY).with_columns(pl.col("quantity").round(9)),
            pl.DataFrame(found, notices.SCHEMA),
        )

    def _infer_taken(self) -> None:
        """Some systems read the outbox and leave the files there. Their orders show up all the same."""
        lines = Counter(line.order_date for line in self._published)
        seen = Counter(line.order_date for line in self._published if line.is_confirmed or line.received > 0)
        for line, known in self._published.items():
            is_seen = known.handover != State.STAGED and 2 * seen[line.order_date] > lines[line.order_date]
            line.is_taken |= is_seen or known.handover not in NOT_TAKEN

    def _has_lapsed(self, line: Line) -> bool:
        last_snapshot = self._listed_on[-1] if self._listed_on else date.min
        return line.is_taken and last_snapshot > self._published[line].confirm_by

    def _deliveries(self, item: Item, line: Line) -> Iterator[dict[str, Any]]:
        """The line's rows of `on_the_way`."""
        today, known = self._day.date, self._published.get(line)

        def delivery(source: str, row: Row, units: float, listed: float | None, last: date) -> dict[str, Any]:
            expected_on = max(row.due_date, today + timedelta(1)) if today <= last else None
            figures = {"quantity": units, "listed": listed, "expected_on": expected_on}
            return {**row._asdict(), "location": item[1], "source": source, **figures}

        patience = known.patience if known else self._usual_patience.get(item, self._least_patience)
        booked = max(-line.missing, 0.0) if line.listings else 0.0
        for row, listed in sorted(line.listings.items(), key=lambda each: each[0].due_date):
            units, booked = max(listed - booked, 0.0), max(booked - listed, 0.0)
            yield delivery("open_orders", row, units, listed, row.due_date + patience)
        if known and line.is_material(line.unlisted) and not (known.is_cancelled or self._has_lapsed(line)):
            row, last = Row(line.sku, line.order_id, line.promised_on), known.give_up_after
            yield delivery("published", row, line.unlisted, None, last if line.is_taken else date.max)

    def _state(self, item: Item, line: Line, parts: list[dict[str, Any]]) -> dict[str, Any] | None:
        """The line's row of `line_states`, unless it closed long ago."""
        today, known = self._day.date, self._published.get(line)
        parts = [each for each in parts if each["quantity"] > TOLERANCE]
        due_date = min((each["due_date"] for each in parts), default=line.promised_on)
        if not parts:
            awaited_until = known.confirm_by if known and line.is_material(line.unlisted) else date.min
            closed_on = max(line.changed_on or line.promised_on, awaited_until)
            if not line.listings and today - closed_on > _REVIEWED:
                return None
            state = State.RECEIVED if line.received > TOLERANCE else State.CANCELLED
        elif line.received > TOLERANCE:
            state = State.PART_RECEIVED
        elif known and not (line.is_taken or line.is_confirmed):
            state = State(known.handover)
        elif due_date <= today:
            state = State.LATE
        else:
            state = State.CONFIRMED if line.is_confirmed else State.TAKEN
        return {name: getattr(line, name) for name in _KEPT_AS_IS} | {
            "location": item[1],
            "state": state.value,
            "outstanding": round(sum(each["quantity"] for each in parts), 9),
            "due_date": due_date,
            "expected_on": min(filter(None, (each["expected_on"] for each in parts)), default=None),
            "listings": [{**row._asdict(), "quantity": units} for row, units in line.listings.items()],
        }

    def _notices(
        self, line: Line, state: dict[str, Any], parts: list[dict[str, Any]]
    ) -> list[dict[str, Any]]:
        today, known = self._day.date, self._published.get(line)
        order = f"order {line.order_id}" if line.order_id else "an order without an id"
        found = []
        for each in parts:
            if each["quantity"] <= TOLERANCE:
                continue
            if state["state"] in NOT_TAKEN:
                found.append(("not_taken", each["quantity"], order))
                continue
            if each["due_date"] <= today:
                kind = "late" if each["expected_on"] else "too_late"
                found.append((kind, each["quantity"], f"was due {each['due_date']}"))
            if each["source"] == "published" and self._listed_on:
                found.append(("unconfirmed", each["quantity"], order))
        if not (known and known.is_cancelled):
            if known and line.is_material(line.unlisted) and self._has_lapsed(line):
                found.append(("lapsed", line.unlisted, order))
            if line.is_material(line.missing) and line.changed_on == today and line.last_row:
                found.append(("vanished", line.missing, order))
        item = {"sku": line.sku, "location": state["location"]}
        return [item | {"kind": kind, "quantity": units, "detail": detail} for kind, units, detail in found]
