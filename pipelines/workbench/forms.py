"""Reads a posted form as edits, and refuses one that the plan could not obey."""

import json
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from pipelines.errors import InputError
from pipelines.explain.item import similar_items
from pipelines.ingest.spellings import typed_code
from pipelines.planning.edits import Edit, Kind
from pipelines.planning.successors import find_successors
from pipelines.workbench.effects import Choice
from pipelines.workbench.state import OrderState
from pipelines.workbench.view import View, item_facts

Fields = Mapping[str, str]
_MOST_UNITS, _MOST_MONEY, _MOST_LIFT = 1e9, 1e14, 1000
_LONGEST = timedelta(730)
_LONGEST_TEXT = 500


def quantity_field(sku: str, location: str) -> str:
    """The name of a line's input. That of its value on the page is the same with `was` for `quantity`."""
    return f"quantity{json.dumps([sku, location])}"


def read_edits(fields: Fields, view: View) -> list[Edit]:
    if (reader := _READERS.get(fields.get("action", ""))) is None:
        raise InputError("The form names no action.")
    reason = text(fields, "reason") or None
    edits = [replace(each, reason=reason) for each in reader(fields, view)]
    if fields.get("freeze") and edits:
        edits.append(Choice.of(view.day).freeze())
    return edits


def text(fields: Fields, name: str) -> str:
    typed = " ".join(fields.get(name, "").split())
    if len(typed) > _LONGEST_TEXT:
        raise InputError(f"The {name} is longer than {_LONGEST_TEXT} characters.")
    return typed


def number(typed: str, what: str, least: float, most: float) -> float:
    value = math.nan
    with suppress(ValueError):
        value = float(typed)
    if not least <= value <= most:
        raise InputError(
            f"{what} must be a number from {least:,.0f} to {most:,.0f}, like 12.5, not {typed!r}."
        )
    return value + 0.0


def day_in(typed: str, what: str, first: date, last: date) -> date:
    with suppress(ValueError):
        if first <= (day := date.fromisoformat(typed)) <= last:
            return day
    raise InputError(f"{what} must be a day from {first} to {last}, not {typed!r}.")


def _item(view: View, sku: str, location: str | None) -> pl.DataFrame:
    """Its row, or without a location its rows."""
    facts = item_facts(view)
    rows = facts.filter(sku=typed_code(sku))
    if rows.is_empty():
        near = [f"{code} {name}".strip() for code, name in similar_items(sku, facts.select("sku", "name"))]
        hint = f" Did you mean {' or '.join(near)}?" if near and sku else ""
        raise InputError(f"No item with a price has the code {sku!r}.{hint}")
    if location and (rows := rows.filter(location=location)).is_empty():
        raise InputError(f"Item {sku} is not planned at {location}.")
    return rows


def _one_item(view: View, sku: str, location: str | None) -> dict[str, object]:
    """The fields of an edit that name it."""
    rows = _item(view, sku, location)
    if rows.height > 1:
        raise InputError(f"Item {sku} is planned at {', '.join(sorted(rows['location']))}. Name one of them.")
    return rows.select("sku", "location", planned="quantity").row(0, named=True)


def _quantity(view: View, sku: str, location: str | None, typed: str) -> Edit:
    edit = Edit(Kind.QUANTITY, value=number(typed, f"The quantity of {sku}", 0, _MOST_UNITS))
    return replace(edit, **_one_item(view, sku, location))  # type: ignore[arg-type]


def _quantities(fields: Fields, view: View) -> list[Edit]:
    edits = []
    for name, typed in fields.items():
        key = name.removeprefix("quantity")
        if name.startswith("quantity[") and typed != fields.get(f"was{key}"):
            try:
                sku, location = map(str, json.loads(key))
            except ValueError:
                raise InputError(f"The form has a field that names no item: {name}.") from None
            edits.append(_quantity(view, sku, location, typed))
    if not edits:
        raise InputError("No quantity was changed.")
    return edits


def _one_quantity(fields: Fields, view: View) -> list[Edit]:
    return [_quantity(view, fields.get("sku", ""), fields.get("location"), fields.get("value", ""))]


def _last_day(fields: Fields, view: View) -> date:
    return day_in(fields.get("end", ""), "The last day", view.day.date, view.day.date + _LONGEST)


def _snooze(fields: Fields, view: View) -> list[Edit]:
    rows, end = _item(view, fields.get("sku", ""), fields.get("location")), _last_day(fields, view)
    return [
        Edit(Kind.SNOOZE, sku, location, end=end, planned=quantity)
        for sku, location, quantity in rows["sku", "location", "quantity"].rows()
    ]


def _supplier_snooze(fields: Fields, view: View) -> list[Edit]:
    supplier = fields.get("supplier", "")
    if supplier not in view.day.read("supplier_terms")["supplier"]:
        raise InputError(f"There is no supplier {supplier!r}.")
    return [Edit(Kind.SUPPLIER_SNOOZE, supplier=supplier, end=_last_day(fields, view))]


def _cash(fields: Fields, view: View) -> list[Edit]:
    if fields.get("kind") == Kind.BANK_BALANCE:
        return [
            Edit(
                Kind.BANK_BALANCE,
                value=number(fields.get("value", ""), "The balance", -_MOST_MONEY, _MOST_MONEY),
            )
        ]
    return [Edit(Kind.CAPITAL, value=number(fields.get("value", ""), "The cash", 0, _MOST_MONEY))]


def _coming(kind: Kind, fields: Fields, view: View) -> Edit:
    """An edit about one item over some coming days."""
    item, today = _one_item(view, fields.get("sku", ""), fields.get("location")), view.day.date
    start = day_in(fields.get("start", ""), "The first day", today + timedelta(1), today + _LONGEST)
    end = day_in(fields.get("end", ""), "The last day", start, today + _LONGEST)
    return Edit(kind, str(item["sku"]), str(item["location"]), start=start, end=end)


def _forecast(fields: Fields, view: View) -> list[Edit]:
    units = number(fields.get("value", ""), "The forecast", 0, _MOST_UNITS)
    return [replace(_coming(Kind.FORECAST, fields, view), value=units)]


def _promotion(fields: Fields, view: View) -> list[Edit]:
    name, typed = text(fields, "name"), fields.get("value", "")
    if not name:
        raise InputError("Give the promotion a name.")
    query = "SELECT 1 FROM events_on($day) WHERE lower(name) = lower($name) AND start <= $day LIMIT 1"
    if not (typed or view.day.rows(query, name=name)):
        raise InputError(f"No earlier event is called {name!r}, so its lift cannot be learned. Give one.")
    lift = number(typed, "The lift", 0, _MOST_LIFT) if typed else None
    return [replace(_coming(Kind.PROMOTION, fields, view), subject=name, value=lift)]


def _successor(fields: Fields, view: View) -> list[Edit]:
    """The old code needs no price, since one that has lost its price is often one that was replaced."""
    sku, successor = (
        typed_code(fields.get("sku", "")),
        _item(view, fields.get("successor", ""), None)["sku"][0],
    )
    if sku not in item_facts(view)["sku"] and sku not in view.plan.frame("report/known_items")["sku"]:
        raise InputError(f"No item has the code {sku!r}.")
    last = dict(find_successors(view.day)[0].rows())
    if successor == sku or successor in last:
        cause = (
            "itself" if successor == sku else f"{successor}, which is itself replaced by {last[successor]}"
        )
        raise InputError(f"{sku} cannot be replaced by {cause}.")
    return [Edit(Kind.SUCCESSOR, sku, subject=successor)]


def _reject(fields: Fields, view: View) -> list[Edit]:
    if not text(fields, "reason"):
        raise InputError("Say why the order is rejected.")
    if OrderState.of(view.day).is_sent:
        raise InputError("This order has been sent. Change its lines and send a revision, or cancel them.")
    return [Edit(Kind.REJECT)]


def _undo(fields: Fields, view: View) -> list[Edit]:
    if not (found := view.day.rows("workbench/edits_to_undo", edit=fields.get("edit", ""))):
        raise InputError("That edit has been undone already.")
    return [Edit(Kind.UNDO, sku, location, subject=edit) for edit, sku, location in found]


_READERS: dict[str, Callable[[Fields, View], list[Edit]]] = {
    "quantities": _quantities,
    "quantity": _one_quantity,
    "snooze": _snooze,
    "supplier_snooze": _supplier_snooze,
    "cash": _cash,
    "forecast": _forecast,
    "promotion": _promotion,
    "successor": _successor,
    "freeze": lambda fields, view: [Choice.of(view.day).freeze()],
    "release": lambda fields, view: [Edit(Kind.RELEASE)],
    "reject": _reject,
    "undo": _undo,
    "replan": lambda fields, view: [],
}
