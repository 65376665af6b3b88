"""A UN/EDIFACT interchange with one ORDERS D.96A message per purchase order."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import polars as pl

from pipelines.errors import InputError
from pipelines.formats.order import Codes, OutgoingOrder, decimal, supplier_or, unit_of_measure
from pipelines.settings.publish import EdifactSettings, PublishSettings

_CODECS = {"UNOC": "latin-1", "UNOD": "iso8859-2", "UNOE": "iso8859-5", "UNOF": "iso8859-7", "UNOY": "utf-8"}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_ELEMENT_LENGTH = 35
_PRICE_DIGITS = 15


@dataclass(frozen=True)
class _EdifactSyntax:
    """Writes text as EDIFACT data elements (ISO 9735) in one character set."""

    charset: str

    @property
    def version(self) -> int:
        return 4 if self.charset == "UNOY" else 3

    @property
    def _charset_problem(self) -> str:
        return f'is outside the character set {self.charset}; set [publish.edifact] charset = "UNOY"'

    def code(self, text: str, what: str) -> str:
        """An identifier, which must not be altered. Raises `InputError` if it cannot be written exactly."""
        if len(text) > _ELEMENT_LENGTH:
            problem = f"has {len(text)} characters, and at most {_ELEMENT_LENGTH} fit"
        elif _CONTROL.search(text):
            problem = "holds a control character"
        elif not self._can_encode(text):
            problem = self._charset_problem
        else:
            return self._escaped(text)
        raise _cannot_carry(what, text, problem)

    def free_text(self, text: str, components: int) -> str:
        """Descriptive text, transliterated to the character set and cut to at most `components` parts."""
        text = _CONTROL.sub(" ", text)
        if not self._can_encode(text):
            text = "".join(map(self._transliterated, text))
        starts = range(0, min(len(text), components * _ELEMENT_LENGTH), _ELEMENT_LENGTH)
        return ":".join(self._escaped(text[start : start + _ELEMENT_LENGTH]) for start in starts)

    def party(self, role: str, name: str, code: str | None) -> str:
        """The NAD segment. Without an agreed code the name identifies the party, so it must be encodable."""
        if code is None and not self._can_encode(name):
            raise _cannot_carry("name", name, self._charset_problem)
        identity = "" if code is None else f"{self.code(code, 'party id')}::92"
        # A receiver may read only one component of the name, so a longer name is also sent as free text.
        full_name = self.free_text(name, 5) if len(name) > _ELEMENT_LENGTH else ""
        return f"NAD+{role}+{identity}+{full_name}+{self.free_text(name, 1)}"

    def _escaped(self, text: str) -> str:
        # The release character ? escapes a separator. Syntax version 4 adds * as the repetition separator.
        return re.sub(r"[+:'?*]" if self.version == 4 else r"[+:'?]", r"?\g<0>", text)

    def _can_encode(self, text: str) -> bool:
        try:
            text.encode(_CODECS[self.charset])
        except UnicodeEncodeError:
            return False
        return True

    def _transliterated(self, character: str) -> str:
        candidates = (character, unicodedata.normalize("NFKD", character)[0], ".")
        return next(filter(self._can_encode, candidates))


def _cannot_carry(what: str, text: str, problem: str) -> InputError:
    return InputError(f"The edifact format cannot carry this order: the {what} {text!r} {problem}.")


def refusals(codes: Codes, buyer: str, settings: PublishSettings) -> list[str]:
    """Why an order with those codes could not be written."""
    edifact = settings.edifact
    syntax = _EdifactSyntax(edifact.charset)
    suppliers = sorted({name or settings.unnamed_supplier for name in codes["supplier"]})
    writes: list[Callable[[], str]] = [
        partial(syntax.code, edifact.sender, "sender"),
        partial(syntax.code, edifact.recipient, "recipient"),
        partial(syntax.party, "BY", buyer, edifact.buyer_id),
        *(partial(syntax.party, "SU", name, edifact.supplier_ids.get(name)) for name in suppliers),
        *(partial(syntax.code, code, "location") for code in sorted(set(codes["location"]))),
        *(partial(syntax.code, code, "item code") for code in sorted(set(codes["sku"]))),
    ]
    found = []
    for write in writes:
        try:
            write()
        except InputError as error:
            found.append(str(error))
    return found


def files(order: OutgoingOrder, settings: PublishSettings) -> dict[str, bytes]:
    if order.lines.is_empty():
        return {}  # An interchange must have at least one message, and a message at least one line.
    edifact = settings.edifact
    syntax = _EdifactSyntax(edifact.charset)
    purchase_orders = order.lines.with_columns(
        supplier_or(settings.unnamed_supplier),
        decimal("quantity"),
        decimal("unit_cost").str.head(_PRICE_DIGITS + 1),
        unit=unit_of_measure(edifact.unit, edifact.weight_unit),
    ).partition_by("order_id", maintain_order=True)

    reference = f"{order.date:%Y%m%d}R{order.revision}"
    prepared = f"{order.date:%Y%m%d}" if syntax.version == 4 else f"{order.date:%y%m%d}"
    parties = f"{syntax.code(edifact.sender, 'sender')}:ZZZ+{syntax.code(edifact.recipient, 'recipient')}:ZZZ"
    segments = [
        "UNA:+.?*" if syntax.version == 4 else "UNA:+.? ",
        f"UNB+{edifact.charset}:{syntax.version}+{parties}+{prepared}:1200+{reference}",
    ]
    for number, lines in enumerate(purchase_orders, start=1):
        body = [*_header_segments(order, lines, edifact, syntax), *_line_segments(lines, syntax)]
        segments += [f"UNH+{number}+ORDERS:D:96A:UN", *body, f"UNT+{len(body) + 2}+{number}"]
    segments.append(f"UNZ+{len(purchase_orders)}+{reference}")
    return {
        f"{order.stem}.edi": "".join(f"{segment}'" for segment in segments).encode(_CODECS[edifact.charset])
    }


def _header_segments(
    order: OutgoingOrder, lines: pl.DataFrame, edifact: EdifactSettings, syntax: _EdifactSyntax
) -> Iterator[str]:
    order_id, supplier, location = lines.select("order_id", "supplier", "location").row(0)
    original, replacement = 9, 5
    yield f"BGM+220+{syntax.code(order_id, 'order id')}+{original if order.revision == 1 else replacement}"
    yield f"DTM+137:{order.date:%Y%m%d}:102"
    yield f"DTM+2:{min(lines['due_date']):%Y%m%d}:102"
    yield syntax.party("BY", order.buyer, edifact.buyer_id)
    yield syntax.party("SU", supplier, edifact.supplier_ids.get(supplier))
    if location:
        yield f"NAD+DP+{syntax.code(location, 'location')}::92"
    yield f"CUX+2:{order.currency}:9"


def _line_segments(lines: pl.DataFrame, syntax: _EdifactSyntax) -> Iterator[str]:
    rows = lines.select("sku", "name", "quantity", "unit", "unit_cost", "due_date").iter_rows()
    for number, (sku, name, quantity, unit, unit_cost, due_date) in enumerate(rows, start=1):
        deleted = "2" if quantity == "0" else ""
        yield f"LIN+{number}+{deleted}+{syntax.code(sku, 'item code')}:IN"
        if name.strip():
            yield f"IMD+F++:::{syntax.free_text(name, 2)}"
        yield f"QTY+21:{quantity}:{unit}"
        yield f"DTM+2:{due_date:%Y%m%d}:102"
        yield f"PRI+AAA:{unit_cost}"
    yield "UNS+S"
    yield f"CNT+2:{lines.height}"
