"""Matches the names in a file's header to the columns of an input table."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from itertools import product

import polars as pl

from pipelines.ingest.parsing.dates import candidate_dates, split_times
from pipelines.ingest.problems import FileProblem, quote_value
from pipelines.ingest.readers.raw_table import LEVELS, HeaderScore
from pipelines.ingest.schema import TABLES, Table, ValueType
from pipelines.settings.formulas import parse_formula

# Synonyms are separated by commas. Those after the bar are vague, and count only if no other name is found.
_SKU = (
    "item code, item number, item no, item id, item nr, product code, product id, product number, "
    "product no, sku code, sku id, stock code, article number, article no, article code, "
    "part number, part no, material number, internal reference, default code, artikelnummer, artikelnr, "
    "art nr, артикул, код товара | item, product, article, material, part, code, artikel, код"
)
_DATE = "| day, datum, дата, fecha, datetime, timestamp"
_UNITS = "units, menge, anzahl, количество, кол-во, quantité, cantidad"
_SOLD = "qty sold, quantity sold, units sold, sold qty, sold quantity, sales qty, sales quantity, sales units"

_SYNONYMS = {
    "sku": _SKU,
    "date": _DATE,
    "quantity": f"qty | {_UNITS}",
    "location": "location code, location id, warehouse, warehouse code, warehouse id | store, "
    "branch, lager, склад",
    "unit_cost": "cost price, purchase price, buy price, buying price, cost per unit, einkaufspreis, "
    "закупочная цена, цена закупки | cost, standard cost, себестоимость",
    "price": "sale price, sales price, selling price, sell price, verkaufspreis, цена продажи "
    "| unit price, retail price, list price, preis, цена",
    "holding_cost": "storage cost |",
    "known_on": "known at, announced on |",
    "on_hand": "qty on hand, quantity on hand, on hand qty, on hand quantity, stock on hand, qoh, "
    "soh, in stock, "
    f"stock qty, stock quantity, actual qty, bestand, остаток | stock, quantity, qty, inventory, {_UNITS}",
    "reserved": "reserved qty, reserved quantity, qty reserved, reserviert, резерв | allocated, committed",
    "lot": "lot number, lot no, batch, batch number, batch no | charge, партия, серия",
    "expires_on": "expiry, expiry date, expiration, expiration date, expires, exp date, годен до "
    "| best before, use by, mhd, срок годности",
    "name": "item name, product name, наименование | description, item description, product description, "
    "bezeichnung, название",
    "category": "product category, item category, kategorie, категория | item group, product group, "
    "warengruppe",
    "supplier": "vendor, supplier code, supplier id, vendor code, vendor id, lieferant, поставщик "
    "| supplier name, vendor name",
    "order_cost": "ordering cost |",
    "lead_days": "lead time days, lead time in days | lead time, lieferzeit",
    "pack_size": "case size, case pack, units per case, units per pack, pack qty, order multiple, "
    "кратность |",
    "min_quantity": "moq, min order qty, min order quantity, minimum order quantity, minimum order qty "
    "| minimum quantity",
    "max_stock": "maximum stock |",
    "shelf_life_days": "shelf life in days |",
    "status": "item status, product status |",
    "due_date": "due, due on, eta, expected date, expected on, expected delivery date "
    "| delivery date, arrival date, liefertermin, дата поставки",
    "order_id": "po, po number, po no, purchase order, order number, order no | order",
    "capital": "available cash, cash available | cash, budget, amount, balance",
    "min_order_value": "minimum order value |",
    "delivery_cost": "delivery fee, shipping cost | freight",
    "valid_to": "valid until, valid till, valid through, effective to |",
    "start": "start date, first day, closed from | from",
    "end": "end date, last day, closed to, closed until | to, until",
    "replaced_by": "successor, superseded by |",
    "like": "like item, like sku |",
    "lift": "uplift factor, lift factor |",
    "unit": "uom, unit of measure, stock unit, stock uom, base unit, einheit |",
    "supplier_sku": "vendor sku, supplier item code, vendor item code, vendor item no, vendor product code |",
    "email": "email address |",
    "payment_days": "payment terms days |",
}

_SNAPSHOT_DATE = f"snapshot date, as of, as of date, report date, stock date {_DATE}"
_FROM_DATE = f"valid from, effective date, effective from {_DATE}"
_SYNONYMS_BY_TABLE = {
    ("demand", "date"): "sale date, sales date, invoice date, transaction date, posting date, "
    f"дата продажи {_DATE}, order date",
    ("demand", "quantity"): f"qty, {_SOLD} | sold, demand, {_UNITS}",
    ("prices", "date"): f"price date, start date, {_FROM_DATE}",
    ("offers", "date"): _FROM_DATE,
    ("offers", "unit_cost"): _SYNONYMS["unit_cost"] + ", price, unit price",
    ("offers", "min_quantity"): "min qty, from quantity, " + _SYNONYMS["min_quantity"],
    ("products", "date"): "valid from |",
    ("stock", "date"): _SNAPSHOT_DATE,
    ("open_orders", "date"): _SNAPSHOT_DATE,
    ("open_orders", "quantity"): "open qty, open quantity, outstanding qty, outstanding quantity, "
    f"remaining qty, remaining quantity | qty, on order, {_UNITS}",
    ("goods_receipts", "date"): f"receipt date, received on, date received, posting date {_DATE}",
    ("goods_receipts", "quantity"): "received qty, qty received, received quantity, quantity received "
    f"| qty, received, {_UNITS}",
    ("goods_receipts", "order_date"): "ordered on, po date, date ordered |",
    ("forecast", "known_on"): "known at, made on, issued on, as of |",
    ("forecast", "quantity"): f"qty, forecast qty, forecast quantity | forecast, demand, {_UNITS}",
    ("forecast", "end"): "end date, last day |",
    ("events", "name"): "event, event name | promotion, campaign",
    ("payments", "date"): f"due date, due on, payment date {_DATE}",
    ("payments", "name"): "description, purpose | payee",
    ("suppliers", "supplier"): _SYNONYMS["supplier"] + ", name",
}


Renames = tuple[tuple[str, str], ...]
"""The `columns` setting, as pairs of our name and the file's name."""

_WIDE_TABLES = ("demand", "forecast")
"""These may come in wide format, with a row for each item and a column for each day."""
_UNIT_SUFFIX = re.compile(r"\s*[(\[](?:[A-Z]{3}|[^\w\s]|(?i:days|units|pcs|шт\.?|руб\.?))[)\]]\s*$")
_CURRENCY_COLUMNS = ("currency", "currencycode", "währung", "waehrung", "devise", "moneda", "валюта")
_NOT_CURRENCIES = re.compile(r"BOX|CTN|PAL|DOZ|OLD|NEW|MIN|MAX|YTD|MTD|AVG")


@lru_cache(maxsize=65_536)
def normalize_heading(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold().replace("#", "no"))


def positions_of(header: Sequence[str], name: str) -> list[int]:
    """The columns that a setting can mean: by heading, by position as in `#3`, or by a heading's end."""
    if exact := [at for at, cell in enumerate(header) if name and cell == name]:
        return exact
    if re.fullmatch(r"#[1-9][0-9]{0,5}", name):
        return [int(name[1:]) - 1] if int(name[1:]) <= len(header) else []
    wanted = normalize_heading(name)
    whole = [at for at, cell in enumerate(header) if wanted and normalize_heading(cell) == wanted]
    return whole or [
        at for at, cell in enumerate(header) if wanted and wanted in map(normalize_heading, _endings(cell))
    ]


def _endings(heading: str) -> list[str]:
    """A heading of several rows, from its last row alone up to all of them."""
    rows = heading.split(LEVELS)
    return [LEVELS.join(rows[start:]) for start in reversed(range(len(rows)))]


def last_row(heading: str) -> str:
    return heading.rpartition(LEVELS)[2]


def heading_at(header: Sequence[str], position: int) -> str:
    """How settings and messages name a column: by the shortest heading that tells it, or by position."""
    telling = (each for each in _endings(header[position]) if positions_of(header, each) == [position])
    return next(telling, f"#{position + 1}")


def list_headings(header: Sequence[str]) -> str:
    return ", ".join(map(quote_value, header[:30]))


@dataclass(frozen=True)
class ColumnMapping:
    """Where each of a table's columns stands in one file."""

    table: Table
    header: tuple[str, ...]
    positions: dict[str, int]
    day_positions: list[int]
    """The columns of a file in wide format, one for each day."""
    ambiguous: dict[str, list[int]] = field(default_factory=dict)
    """Columns that more than one cell of the header could be."""
    not_found: dict[str, str] = field(default_factory=dict)
    """Columns that the settings map to a name which the header lacks."""
    operands: dict[str, dict[str, int]] = field(default_factory=dict)
    """For each column that a formula gives, where its operands stand. `positions` has the first of them."""

    @property
    def operand_positions(self) -> list[int]:
        return [at for positions in self.operands.values() for at in positions.values()]

    @property
    def missing(self) -> list[str]:
        """The required columns that the header lacks. The date may still come from the file's name."""
        given = {
            *self.positions,
            self.table.date_column,
            *(("date", "quantity") if self.day_positions else ()),
        }
        lacking = [
            column.name for column in self.table.columns if column.required and column.name not in given
        ]
        if self.table.either and given.isdisjoint(self.table.either):
            lacking.append(self.table.either[0])
        return lacking

    @property
    def score(self) -> HeaderScore:
        return HeaderScore(
            not (self.missing or self.not_found), len(self.positions) + bool(self.day_positions)
        )

    @property
    def unused(self) -> list[str]:
        used = {*self.positions.values(), *self.day_positions, *self.operand_positions}
        return [name for position, name in enumerate(self.header) if name and position not in used]

    def position_of(self, name: str) -> int | None:
        """Finds a column by its name in the file, or else by our name for it."""
        return next(iter(positions_of(self.header, name)), self.positions.get(name))

    def check(self, line: int | None) -> None:
        """Raises FileProblem if a column is missing or ambiguous."""
        listed = list_headings(self.header)
        for column, name in self.not_found.items():
            cause = f"there is no column {quote_value(name)}, which the settings give for {column}"
            setting = f'columns = {{ {column} = "..." }}'
            raise FileProblem(f"{cause}; the header has {listed}", line=line, setting=setting)
        if self.missing:
            wanted = ", ".join(f'{column} = "..."' for column in self.missing)
            cause = f"there is no column for {' or '.join(self.missing)}; the header has {listed}"
            raise FileProblem(cause, line=line, setting=f"columns = {{ {wanted} }}")
        for column, positions in self.ambiguous.items():
            names = [self.header[position] for position in positions]
            if len(set(names)) == 1:
                setting = f"columns = {{ {column} = {positions[0] + 1} }}"
                cause = (
                    f"two columns are named {quote_value(names[0])}, so only a position can tell them apart"
                )
                raise FileProblem(cause, line=line, setting=setting)
            cause = f"the columns {' and '.join(map(quote_value, names))} could each be {column}"
            raise FileProblem(cause, line=line, setting=f'columns = {{ {column} = "{names[0]}" }}')

    @cached_property
    def currency_position(self) -> int | None:
        """Where the file says which currency a row's amounts are in."""
        has_amounts = any(self.table.column(name).kind is ValueType.MONEY for name in self.positions)
        names = [normalize_heading(cell) for cell in self.header] if has_amounts else []
        return next((at for at, name in enumerate(names) if name in _CURRENCY_COLUMNS), None)

    def unit_at(self, position: int) -> str:
        """What a heading such as `Cost (EUR)` has in brackets, or ''."""
        found = _UNIT_SUFFIX.search(self.header[position])
        return found[0].strip()[1:-1] if found else ""

    @cached_property
    def likely_typos(self) -> list[tuple[str, str]]:
        """Pairs of an unused name in the header and the missing column that it closely resembles."""
        wanted = (each.name for each in self.table.columns if not each.is_label)
        unmatched = {normalize_heading(name): name for name in wanted if name not in self.positions}
        close = (
            (name, difflib.get_close_matches(normalize_heading(name), unmatched, 1, 0.82))
            for name in self.unused
        )
        return [
            (name, unmatched[found[0]])
            for name, found in close
            if found and found[0] != normalize_heading(name)
        ]


@lru_cache(maxsize=256)
def match_header(
    table_name: str,
    header: tuple[str, ...],
    renames: Renames,
    formulas: Renames = (),
    has_margin: bool = False,
) -> ColumnMapping:
    """Matches columns by the settings, then by their own names, and then by their synonyms.

    Where the settings give a margin, one of cost and price is enough.
    """
    table, renamed = TABLES[table_name], dict(renames + formulas)
    if has_margin:
        pair = ("unit_cost", "price")
        columns = (replace(each, required=False) if each.name in pair else each for each in table.columns)
        table = replace(table, columns=tuple(columns), either=pair)
    cells = tuple(map(last_row, header))
    names = [normalize_heading(cell) for cell in cells]
    unitless = [
        normalize_heading(cell if _NOT_CURRENCIES.search(cell) else _UNIT_SUFFIX.sub("", cell))
        for cell in cells
    ]
    found = {column: positions for column, name in renames if (positions := positions_of(header, name))}
    operands, sought = {}, dict(renames)
    for column, text in formulas:
        places = {heading: positions_of(header, heading) for heading in parse_formula(text).operands.values()}
        if lacking := [heading for heading, positions in places.items() if not positions]:
            sought[column] = lacking[0]
        else:
            operands[column] = {heading: positions[0] for heading, positions in places.items()}
            found[column] = next(
                (each for each in places.values() if len(each) > 1), places[next(iter(places))]
            )
    # A mapped column may still go by our own name, as in a template or a file of history.
    tiers = ((0, names), (0, unitless), (1, unitless), (2, unitless))
    for are_labels, (tier, forms) in product((False, True), tiers):
        for column in (each.name for each in table.columns if each.is_label == are_labels):
            if column in found or (column in renamed and (tier or not renamed[column])):
                continue
            taken = {position for positions in found.values() for position in positions}
            known = accepted_names(table_name, column)[tier]
            if positions := [at for at, cell in enumerate(forms) if cell in known and at not in taken]:
                found[column] = positions[:1] if are_labels else positions
    may_be_wide = table_name in _WIDE_TABLES and "sku" in found and "date" not in found
    days = _day_positions(header) if may_be_wide else []
    if days:
        found.pop("quantity", None)  # In wide format, this column is the row's total.
    return ColumnMapping(
        table,
        header,
        {column: positions[0] for column, positions in found.items()},
        days,
        ambiguous={column: positions for column, positions in found.items() if len(positions) > 1},
        not_found={column: name for column, name in sought.items() if name and column not in found},
        operands=operands,
    )


def score_as_any_header(cells: tuple[str, ...]) -> HeaderScore:
    """For a file that is no table of ours as it stands: a header has many cells, and no figures."""
    filled = [cell for cell in cells if cell]
    figures = sum(not re.search(r"[^\W\d]", cell) for cell in filled)
    is_known = any(match_header(table, cells, ()).positions for table in ("demand", "stock", "prices"))
    return HeaderScore(is_known and len(filled) > 2 and not figures, len(filled) - 2 * figures)


@cache
def accepted_names(table: str, column: str) -> list[set[str]]:
    """Three tiers of normalized names: the column's own, its specific synonyms, and its vague ones."""
    tiers = _SYNONYMS_BY_TABLE.get((table, column), _SYNONYMS.get(column, "|")).split("|")
    synonyms = ({normalize_heading(name) for name in tier.split(",") if name.strip()} for tier in tiers)
    return [{normalize_heading(column)}, *synonyms]


def _day_positions(header: tuple[str, ...]) -> list[int]:
    """The columns that are named by a date. An invalid date counts, so that it is reported later."""
    if not any(character.isdigit() for cell in header for character in cell):
        return []
    days = split_times(pl.Series(header, dtype=pl.String))["day"]
    return [
        at for at, day in enumerate(days) if candidate_dates(day) or re.fullmatch(r"\d+[-/.]\d+[-/.]\d+", day)
    ]
