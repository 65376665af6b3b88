"""Matches one item's order lines with the evidence of what became of them, a day at a time.

Each unit of a line is in one of three places: *unlisted* (ordered, and not yet shown by the ERP), *listed*
(in open_orders), or *delisted* (neither, because it has come or the ERP has dropped it). Evidence only moves
units between those places, so none can be counted twice. This module knows no database.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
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
    is_guessed: bool = False
    """Whether it was given goods that fit it in nothing but the item."""
    counting_error: float = 0.0
    """If its goods are known only by the stock, the share of it that may have come unseen."""
    last_row: Row | None = None

    @property
    def listed(self) -> float:
        return sum(self.listings.values()) if self.listings else 0.0

    @property
    def missing(self) -> float:
        """Delisted units that have not come. Below 0, receipts are ahead of open_orders."""
        return self.quantity - self.unlisted - self.listed - self.received

    def is_material(self, units: float) -> bool:
        """Whether that many outstanding units are more than an error of counting."""
        return units > max(self.counting_error * self.quantity, TOLERANCE)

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
    """Over how many days a weak rise may have built up."""
    losses: Sequence[float] = ()
    """The item's recent unexplained falls, at any location. A transfer or a corrected count mirrors one."""


class ItemLines:
    """The lines of one item at one location. Give it each day's evidence in order."""

    def __init__(self, lines: Iterable[Line] = ()) -> None:
        self.lines = list(lines)
        self._spare: list[Arrival] = []

    def observe(self, day: date, rows: Mapping[Row, float] | None, arrivals: Sequence[Arrival] = ()) -> None:
        """`rows` are the item's open orders, or None if they have not changed or are not known."""
        new_rows = self._compare(day, rows) if rows is not None else {}
        if not (new_rows or arrivals or self._spare):
            return
        came = sum(each.quantity for each in arrivals if not each.is_weak)
        new_rows = {row: units for row, units in new_rows.items() if not self._show_by_id(row, units, day)}
        new_rows = {
            row: units for row, units in new_rows.items() if not self._reschedule(row, units, day, came)
        }
        arrivals = [*arrivals, *self._misplaced(day)] if rows else arrivals
        # Goods first account for what has left open_orders, so that it is not taken for a rescheduled row.
        self._spare = [each for each in self._spare if each.quantity > TOLERANCE and day - each.day <= _LAG]
        delisted = self._delisted_on(day)
        for arrival in (*arrivals, *self._spare) if delisted else ():
            for line in self._eligible(arrival, delisted):
                if (units := min(arrival.quantity, line.missing)) > TOLERANCE:
                    _credit(line, arrival, units)
        for row, units in new_rows.items():
            with_row = sum(each.quantity for each in arrivals if each.order_id in ("", row.order_id))
            self._show_by_quantity(row, units, with_row, day)
        for arrival in arrivals:
            if arrival.quantity < 0:
                self._reverse(arrival)
            elif arrival.quantity > TOLERANCE:
                self._receive(arrival)
                self._spare += [arrival] * (not arrival.is_weak)

    def _compare(self, day: date, rows: Mapping[Row, float]) -> dict[Row, float]:
        """Delists what the rows no longer show, and returns what they show anew."""
        new_rows = dict(rows)
        for line in reversed(self.lines):  # where lines share a row, the oldest is the one that came
            for row, listed in list(line.listings.items()):
                kept = min(listed, new_rows.get(row, 0.0))
                new_rows[row] = new_rows.get(row, 0.0) - kept
                if kept < listed - TOLERANCE:
                    line.listings[row], line.changed_on, line.last_row = kept, day, row
                    if kept <= TOLERANCE:
                        del line.listings[row]
        return {row: units for row, units in new_rows.items() if units > TOLERANCE}

    def _misplaced(self, day: date) -> list[Arrival]:
        """Takes back the goods that were put to a line which the ERP has just shown to be without them."""
        found = []
        for line in self.lines:
            is_unsure = line.is_guessed or line.counting_error
            if line.changed_on == day and is_unsure and (excess := -line.missing) > TOLERANCE:
                line.received -= excess
                found.append(Arrival(day, excess, is_receipt=False))
        return found

    def _delisted_on(self, day: date) -> list[Line]:
        return [line for line in self.lines if line.changed_on == day and line.missing > TOLERANCE]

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

    def _reschedule(self, row: Row, units: float, day: date, came: float) -> bool:
        """A row that has gone, and is back with its quantity under another date or id, did not arrive."""
        if came < (1 - _NOISE_SHARE) * units:
            for line in self._delisted_on(day):
                if abs(line.missing - units) <= TOLERANCE and not is_our_id(row.order_id):
                    line.show(row, units, day)
                    return True
        return False

    def _show_by_quantity(self, row: Row, units: float, came: float, day: date) -> None:
        """A new row is a line of ours that was awaited, an older row, or someone else's.

        `came` are the day's goods that may be the rest of its order.
        """
        claims: list[tuple[int, Line, bool]] = []
        for line in () if is_our_id(row.order_id) else self.lines:
            fits = _same(line.unlisted, units) or _same(line.unlisted, units + came)
            other_day = line.promised_on != row.due_date
            if line.unlisted > TOLERANCE and day <= line.doubtful_after:
                claims.append(((1 if fits else 5) + other_day, line, True))
            elif line.unlisted > TOLERANCE and fits:
                claims.append((7, line, True))
            if (was := line.last_row) and line.missing > TOLERANCE:
                is_todays = line.changed_on == day and was.order_id == row.order_id
                if was == row:
                    claims.append((0, line, False))
                elif is_todays and (_same(line.missing, units) or was.due_date > day):
                    claims.append((3 if _same(line.missing, units) else 4, line, False))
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
        if all(_is_early(line, day) for line in exact):
            for line in eligible:
                if _has_had(line, arrival, is_named):
                    arrival.quantity -= min(arrival.quantity, line.received)
                    line.is_guessed, line.counting_error = False, 0.0

        def rank(line: Line) -> tuple[object, ...]:
            off = (day - line.promised_on).days
            same_date = arrival.order_date is not None and arrival.order_date == line.order_date
            fit = not same_date, line not in exact, day > line.doubtful_after, rooms[line] != arrival.quantity
            return *fit, _is_early(line, day), line.received > 0, min(abs(off), 2), line.promised_on

        whole, is_sure = arrival.quantity, is_named or arrival.order_date is not None
        for line in sorted(rooms, key=rank):
            if arrival.quantity > TOLERANCE and (is_sure or _is_likely(line, arrival, rooms[line], whole)):
                line.is_guessed |= not (is_sure or line in exact)
                _credit(line, arrival, min(arrival.quantity, rooms[line]))
                # A little too much is an overdelivery, unless another line is waiting for it.
                others = (other for other in rooms if other is not line and not _is_early(other, day))
                if whole <= (1 + _NOISE_SHARE) * rooms[line] and not (is_named or any(others)):
                    return
        if (
            arrival.order_id
            and not is_our_id(arrival.order_id)
            and all(line.order_date for line in self._named(arrival))
        ):
            # The ERP's ids were put to our lines by quantity, so the rest may be any line's.
            for line in self._eligible(replace(arrival, order_id=""), self.lines):
                if (is_named or line.is_confirmed) and (
                    units := min(arrival.quantity, line.unlisted)
                ) > TOLERANCE:
                    _credit(line, arrival, units)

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


def _is_early(line: Line, day: date) -> bool:
    return day < line.promised_on - timedelta(1)


def _credit(line: Line, arrival: Arrival, units: float) -> None:
    arrival.quantity -= units
    line.receive(units, arrival.day)
    if not arrival.is_receipt:
        line.counting_error = _ROUGH_SHARE if arrival.is_rough else _NOISE_SHARE


def _has_had(line: Line, arrival: Arrival, is_named: bool) -> bool:
    """Whether these are the receipt for a rise in stock, or the line's own goods after someone else's."""
    if not line.changed_on or not (is_named or _same(line.received, arrival.quantity)):
        return False
    since = arrival.day - line.changed_on
    if arrival.is_receipt and line.counting_error and since <= _LAG:
        return True
    is_due = abs((arrival.day - line.promised_on).days) <= 1
    return line.is_guessed and is_due and since > _LAG and _same(line.quantity, arrival.quantity)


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


def _is_likely(line: Line, arrival: Arrival, room: float, whole: float) -> bool:
    """Whether goods that name no order are this line's, and not a return, a count or someone else's.

    `whole` is their quantity before other lines took of them.
    """
    early_by = line.promised_on - arrival.day
    if arrival.is_weak:
        # Only what sold since the line was due can have come from it.
        since_due = min(max(2 - early_by.days, 0) / arrival.days, 1)
        return since_due * arrival.quantity >= (1 - _NOISE_SHARE) * room
    if _same(room, arrival.quantity):
        return True
    is_noise = not arrival.is_receipt and whole < min(_NOISE_SHARE * line.quantity, room)
    half_the_lead = (line.promised_on - (line.order_date or line.promised_on)) / 2
    return early_by <= max(_EARLY, half_the_lead) and not is_noise
