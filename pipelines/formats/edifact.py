"""A UN/EDIFACT interchange with one ORDERS D.96A message per purchase order."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from pipelines.errors import InputError
from pipelines.formats.cells import decimal
from pipelines.formats.order import OutgoingOrder, supplier_or, unit_of_measure
from pipelines.settings.publish import EdifactSettings, PublishSettings

_CODECS = {"UNOC": "latin-1", "UNOD": "iso8859-2", "UNOE": "iso8859-5", "UNOF": "iso8859-7", "UNOY": "utf-8"}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_ELEMENT_LENGTH = 35
_PRICE_DIGITS = 15


@dataclass(frozen=True)
class _Syntax:
    """How text is written in one character set."""

    charset: str

    @property
    def version(self) -> int:
        return 4 if self.charset == "UNOY" else 3

    @property
    def _outside(self) -> str:
        return f'is outside the character set {self.charset}; set [publish.edifact] charset = "UNOY"'

    def code(self, text: str, what: str) -> str:
        """Text that identifies something, and so goes exactly or not at all."""
        if len(text) > _ELEMENT_LENGTH:
            problem = f"has {len(text)} characters, and at most {_ELEMENT_LENGTH} fit"
        elif _CONTROL.search(text):
            problem = "holds a control character"
        elif not self._can_write(text):
            problem = self._outside
        else:
            return self._released(text)
        raise _refusal(what, text, problem)

    def words(self, text: str, components: int) -> str:
        """Text for people, fitted to the character set and spread over as many components as allowed."""
        text = _CONTROL.sub(" ", text)
        if not self._can_write(text):
            text = "".join(map(self._nearest, text))
        starts = range(0, min(len(text), components * _ELEMENT_LENGTH), _ELEMENT_LENGTH)
        return ":".join(self._released(text[start : start + _ELEMENT_LENGTH]) for start in starts)

    def party(self, role: str, name: str, code: str | None) -> str:
        """A party by its agreed code, or else by a name that has to arrive readable."""
        if code is None and not self._can_write(name):
            raise _refusal("name", name, self._outside)
        identity = "" if code is None else f"{self.code(code, 'party id')}::92"
        # Receivers may read one component of the party name, so a longer name also goes whole as free text.
        whole = self.words(name, 5) if len(name) > _ELEMENT_LENGTH else ""
        return f"NAD+{role}+{identity}+{whole}+{self.words(name, 1)}"

    def _released(self, text: str) -> str:
        # Version 4 adds * as a separator of repetitions.
        return re.sub(r"[+:'?*]" if self.version == 4 else r"[+:'?]", r"?\g<0>", text)

    def _can_write(self, text: str) -> bool:
        try:
            text.encode(_CODECS[self.charset])
        except UnicodeEncodeError:
            return False
        return True

    def _nearest(self, character: str) -> str:
        candidates = (character, unicodedata.normalize("NFKD", character)[0], ".")
        return next(filter(self._can_write, candidates))


def _refusal(what: str, text: str, problem: str) -> InputError:
    return InputError(f"The edifact format cannot carry this order: the {what} {text!r} {problem}.")


def files(order: OutgoingOrder, settings: PublishSettings) -> dict[str, bytes]:
    if order.lines.is_empty():
        return {}  # An interchange must hold a message, and a message a line.
    edifact = settings.edifact
    syntax = _Syntax(edifact.charset)
    purchases = order.lines.with_columns(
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
    for number, lines in enumerate(purchases, start=1):
        body = [*_heading(order, lines, edifact, syntax), *_details(lines, syntax)]
        segments += [f"UNH+{number}+ORDERS:D:96A:UN", *body, f"UNT+{len(body) + 2}+{number}"]
    segments.append(f"UNZ+{len(purchases)}+{reference}")
    return {
        f"{order.stem}.edi": "".join(f"{segment}'" for segment in segments).encode(_CODECS[edifact.charset])
    }


def _heading(
    order: OutgoingOrder, lines: pl.DataFrame, edifact: EdifactSettings, syntax: _Syntax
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


def _details(lines: pl.DataFrame, syntax: _Syntax) -> Iterator[str]:
    rows = lines.select("sku", "name", "quantity", "unit", "unit_cost", "due_date").iter_rows()
    for number, (sku, name, quantity, unit, unit_cost, due_date) in enumerate(rows, start=1):
        deleted = "2" if quantity == "0" else ""
        yield f"LIN+{number}+{deleted}+{syntax.code(sku, 'item code')}:IN"
        if name.strip():
            yield f"IMD+F++:::{syntax.words(name, 2)}"
        yield f"QTY+21:{quantity}:{unit}"
        yield f"DTM+2:{due_date:%Y%m%d}:102"
        yield f"PRI+AAA:{unit_cost}"
    yield "UNS+S"
    yield f"CNT+2:{lines.height}"
