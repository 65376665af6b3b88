"""Matches one item's order lines with the evidence of what became of them, a day at a time.

Each unit of a line is in one of three places: *unlisted* (ordered, and not yet shown by the ERP), *listed* (in
open_orders), or *delisted* (neither, because it has come or the ERP has dropped it). Evidence only moves units
between those places, so none can be counted twice. This module knows no database.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from pipelines.order_ids import is_our_id

TOLERANCE = 1e-7
_SAME_SHARE = 0.02
"""Quantities that differ by less than this share are taken for the same."""
_NOISE_SHARE = 0.1
"""A rise in stock that misses a line, or reaches it, by less than this share of it is a counting error."""
_ROUGH_SHARE = 0.5
"""The same where stock also falls for unknown reasons, as by waste or by sales that are not yet reported."""
_LAG = timedelta(3)
"""How far apart two feeds may date one delivery."""
_EARLY = timedelta(7)
"""Goods that fit a line in nothing but the item may be this early, or half its lead time if that is more."""
_KEYED_WITHIN = timedelta(7)
"""The ERP's order date may be this much later than ours."""


class Row(NamedTuple):
    """What tells one row of open_orders from another."""

    sku: str
    order_id: str
    due_date: date


@dataclass(slots=True, eq=False)
class Line:
    """A line of ours, or one that the ERP shows and that we did not order, which has no `order_date`."""

    sku: str
    order_id: str
    supplier: str
    order_date: date | None
    promised_on: date
    quantity: float
    unlisted: float
    doubtful_after: date
    """After this day it is no longer expected, and takes only evidence that fits it or nothing else."""
    received: float = 0.0
    listings: dict[Row, float] = field(default_factory=dict)
    erp_id: str = ""
    changed_on: date | None = None
    is_confirmed: bool = False
    is_taken: bool = False
    is_inferred: bool = False
    """Whether its goods were known only by the stock, or by an early receipt of another quantity."""
    last_row: Row | None = None

    @property
    def listed(self) -> float:
        return sum(self.listings.values())

    @property
    def missing(self) -> float:
        """Delisted units that have not come. Below 0, receipts are ahead of open_orders."""
        return self.quantity - self.unlisted - self.listed - self.received

    def receive(self, units: float, day: date) -> None:
        self.unlisted -= min(max(units - max(self.missing, 0.0), 0.0), self.unlisted)
        self.received += units
        self.changed_on = day

    def show(self, row: Row, units: float, day: date) -> None:
        self.listings[row] = self.listings.get(row, 0.0) + units
        self.erp_id, self.changed_on, self.is_confirmed = row.order_id, day, True


@dataclass(slots=True, eq=False)
class Arrival:
    """Goods that came: a row of goods_receipts, or a rise in stock that no such row accounts for."""

    day: date
    quantity: float
    is_receipt: bool
    order_id: str = ""
    supplier: str = ""
    order_date: date | None = None
    is_weak: bool = False
    """The stock is 0 or has not moved, so the rise rests on sales alone, which may include unmet demand."""
    is_rough: bool = False
    days: int = 1
    """The days since the snapshot before."""
    losses: Sequence[float] = ()
    """The item's recent unexplained falls, at any location. A transfer or a corrected count mirrors one."""


class ItemLines:
    """The lines of one item at one location. Give it each day's evidence in order."""

    def __init__(self, lines: Iterable[Line] = ()) -> None:
        self.lines = list(lines)
        self._spare: list[Arrival] = []

    def observe(self, day: date, rows: Mapping[Row, float] | None, arrivals: Sequence[Arrival] = ()) -> None:
        """`rows` are the item's open orders, or None if they have not changed or are not known."""
        new_rows, delisted = self._compare(day, rows) if rows is not None else ({}, [])
        new_rows = {row: units for row, units in new_rows.items() if not self._show_by_id(row, units, day)}
        # Goods first account for what has left open_orders, so that it is not taken for a rescheduled row.
        self._spare = [each for each in self._spare if each.quantity > TOLERANCE and day - each.day <= _LAG]
        for arrival in (*arrivals, *self._spare) if delisted else ():
            for line in self._eligible(arrival, delisted):
                if (units := min(arrival.quantity, line.missing)) > TOLERANCE:
                    self._credit(line, arrival, units, line.missing)
        for row, units in new_rows.items():
            self._show_by_quantity(row, units, day, delisted)
        for arrival in arrivals:
            if arrival.quantity < 0:
                self._reverse(arrival)
            elif arrival.quantity > TOLERANCE:
                self._receive(arrival)
                self._spare += [arrival] * (not arrival.is_weak)

    def _compare(self, day: date, rows: Mapping[Row, float]) -> tuple[dict[Row, float], list[Line]]:
        """Delists what the rows no longer show. Returns what they show anew, and the lines that lost units."""
        new_rows, delisted = dict(rows), []
        for line in reversed(self.lines):  # where lines share a row, the oldest is the one that came
            for row, listed in list(line.listings.items()):
                kept = min(listed, new_rows.get(row, 0.0))
                new_rows[row] = new_rows.get(row, 0.0) - kept
                if kept < listed - TOLERANCE:
                    line.listings[row], line.changed_on, line.last_row = kept, day, row
                    if kept <= TOLERANCE:
                        del line.listings[row]
                    delisted.append(line)
        return {row: units for row, units in new_rows.items() if units > TOLERANCE}, delisted[::-1]

    def _show_by_id(self, row: Row, units: float, day: date) -> bool:
        """Under our id, the ERP is the truth about the whole line. Under its own, about what it had shown."""
        if not row.order_id:
            return False
        for line in self.lines:
            if line.order_date and line.order_id == row.order_id.upper():
                line.quantity += max(units - (line.quantity - line.listed), 0.0)
                line.unlisted = 0.0
            elif (
                line.erp_id != row.order_id or units > line.quantity - line.unlisted - line.listed + TOLERANCE
            ):
                continue
            line.show(row, units, day)
            return True
        return False

    def _show_by_quantity(self, row: Row, units: float, day: date, delisted: Sequence[Line]) -> None:
        """A new row is a line of ours that was awaited, an older row with a new date, or someone else's."""
        claims: list[tuple[int, Line, bool]] = []
        for line in () if is_our_id(row.order_id) else self.lines:
            if _same(line.unlisted, units):
                rank = 1 if line.promised_on == row.due_date else 3
                claims.append((rank if day <= line.doubtful_after else 6, line, True))
            elif line.unlisted > TOLERANCE and day <= line.doubtful_after:
                claims.append((5, line, True))
            if line.is_confirmed and line.missing > TOLERANCE:
                was = line.last_row
                if was == row:
                    claims.append((0, line, False))
                elif _same(line.missing, units) and line in delisted:
                    claims.append((2, line, False))
                elif was and line in delisted and was.order_id == row.order_id and was.due_date > day:
                    claims.append((4, line, False))
        for _, line, is_unlisted in sorted(claims, key=lambda claim: claim[0]):
            if (taken := min(units, line.unlisted if is_unlisted else line.missing)) > TOLERANCE:
                line.unlisted -= taken * is_unlisted
                line.show(row, taken, day)
                units -= taken
        if units > TOLERANCE:
            self.lines.append(Line(row.sku, row.order_id, "", None, row.due_date, units, 0.0, date.max))
            self.lines[-1].show(row, units, day)

    def _eligible(self, arrival: Arrival, lines: Sequence[Line]) -> list[Line]:
        """Those of the lines that nothing on the arrival rules out."""
        if named := self._named(arrival):
            return [line for line in lines if line in named]
        if is_our_id(arrival.order_id):
            return []
        return [
            line
            for line in lines
            if not (arrival.order_id and line.erp_id and not is_our_id(line.erp_id))
            and not (arrival.supplier and line.supplier and arrival.supplier != line.supplier)
            and not (line.order_date and not _may_answer(arrival, line.order_date))
        ]

    def _named(self, arrival: Arrival) -> list[Line]:
        ids = (arrival.order_id, arrival.order_id.upper()) if arrival.order_id else ()
        return [line for line in self.lines if line.order_id in ids or line.erp_id in ids] if ids else []

    def _receive(self, arrival: Arrival) -> None:
        is_named, day = bool(self._named(arrival)), arrival.day
        eligible = self._eligible(arrival, self.lines)
        rooms = {line: room for line in eligible if (room := _room(line, arrival, is_named)) > TOLERANCE}
        if arrival.losses and not _allow_for_losses(arrival, rooms.values()):
            return
        exact = [line for line, room in rooms.items() if _same(room, arrival.quantity)]
        if not any(day >= line.promised_on - timedelta(1) for line in exact):
            for line in eligible:
                if line.is_inferred and (is_named or _same(line.received, arrival.quantity)):
                    # The receipt for a rise in stock, or the line's own goods after someone else's.
                    by_receipt = arrival.is_receipt and day - (line.changed_on or day) <= _LAG
                    on_time = abs((day - line.promised_on).days) <= 1 < (day - (line.changed_on or day)).days
                    if by_receipt or on_time:
                        arrival.quantity -= min(arrival.quantity, line.received)
                        line.is_inferred = False

        def rank(line: Line) -> tuple[object, ...]:
            off = (day - line.promised_on).days
            same_date = arrival.order_date is not None and arrival.order_date == line.order_date
            fit = not same_date, line not in exact, day > line.doubtful_after
            return *fit, off < -1, line.received > 0, min(abs(off), 2), line.promised_on

        for position, line in enumerate(sorted(rooms, key=rank)):
            units = min(arrival.quantity, rooms[line])
            is_sure = is_named or arrival.order_date is not None
            if units > TOLERANCE and (is_sure or _is_likely(line, arrival, rooms[line], position == 0)):
                self._credit(line, arrival, units, rooms[line])
                line.is_inferred = not (arrival.is_receipt and (is_sure or line in exact))

    def _credit(self, line: Line, arrival: Arrival, units: float, room: float) -> None:
        arrival.quantity -= units
        error = 0.0 if arrival.is_receipt else _ROUGH_SHARE if arrival.is_rough else _NOISE_SHARE
        line.receive(room if room - units <= error * line.quantity else units, arrival.day)

    def _reverse(self, arrival: Arrival) -> None:
        """A negative receipt reopens the line that it names."""
        for line in self._named(arrival):
            units = min(-arrival.quantity, line.received)
            arrival.quantity += units
            line.received -= units
            line.unlisted += units * (not line.is_confirmed)
            line.changed_on = arrival.day


def _same(first: float, second: float) -> bool:
    return abs(first - second) <= _SAME_SHARE * max(first, second)


def _may_answer(arrival: Arrival, ordered_on: date) -> bool:
    if arrival.order_date:
        return ordered_on <= arrival.order_date <= ordered_on + _KEYED_WITHIN
    return arrival.day > ordered_on


def _room(line: Line, arrival: Arrival, is_named: bool) -> float:
    """The units of the line that the arrival could be. Only a receipt outranks open_orders."""
    missing = line.missing
    is_recent = line.changed_on is not None and arrival.day - line.changed_on <= _LAG
    room = line.unlisted + (max(missing, 0.0) if is_recent or is_named else 0.0)
    # A row that changed on the day already allows for the day's receipts.
    if arrival.is_receipt and line.listings and line.changed_on != arrival.day:
        listed = line.listed + min(missing, 0.0)
        is_due = arrival.day >= min(row.due_date for row in line.listings) - timedelta(1)
        if is_named or _same(listed, arrival.quantity) or is_due:
            room += listed
    return room


def _allow_for_losses(arrival: Arrival, rooms: Iterable[float]) -> bool:
    """Takes off a rise what only undoes a fall. Returns whether anything is left."""
    sizes = list(rooms)
    if any(_same(loss, arrival.quantity) for loss in arrival.losses):
        arrival.quantity = 0.0
    elif not any(_same(size, arrival.quantity) for size in sizes):
        rests = (arrival.quantity - loss for loss in arrival.losses)
        arrival.quantity = next((r for r in rests if any(_same(r, size) for size in sizes)), arrival.quantity)
    return arrival.quantity > 0


def _is_likely(line: Line, arrival: Arrival, room: float, is_first_choice: bool) -> bool:
    """Whether goods that name no order are this line's, and not a return, a count or someone else's."""
    early_by = line.promised_on - arrival.day
    if arrival.is_weak:
        # Only what sold since the line was due can have come from it.
        since_due = min(max(2 - early_by.days, 0) / arrival.days, 1)
        return since_due * arrival.quantity >= (1 - _NOISE_SHARE) * room
    if _same(room, arrival.quantity):
        return True
    is_noise = arrival.quantity < min(_NOISE_SHARE * line.quantity, room)
    half_the_lead = (line.promised_on - (line.order_date or line.promised_on)) / 2
    return early_by <= max(_EARLY, half_the_lead) and not (
        is_noise and not (arrival.is_receipt and is_first_choice)
    )
