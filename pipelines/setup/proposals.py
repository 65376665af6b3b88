"""The settings by which one report would feed each table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from pipelines.ingest.discovery import dates_in_name
from pipelines.ingest.headers import match_header, normalize_heading
from pipelines.ingest.parsing.dates import first_of_month
from pipelines.ingest.schema import TABLES
from pipelines.settings.formulas import parse_formula
from pipelines.setup.kinds import is_mostly_negative, item_columns
from pipelines.setup.knowledge import roles_of, says
from pipelines.setup.questions import Interview, Unsure
from pipelines.setup.reports import Field, Keys, Report, period_in
from pipelines.setup.roles import period_columns, rivals
from pipelines.setup.row_rules import kept_rows, merged, row_rules
from pipelines.text import first_few

_RETURNS_AT_MOST = 0.2
"""In a ledger without types, more positive units than this share of the issues are receipts too."""


@dataclass(eq=False)
class Proposal:
    table: str
    report: Report
    keys: Keys
    rank: int = 0
    """Of two reports that give a table the same rows, the one of higher rank is used."""
    notes: list[str] = field(default_factory=list)


def term(column: Field) -> str:
    return f"[{re.sub(r'[][]', ' ', column.heading).strip()}]"


def table_keys(
    table: str, report: Report, kind: str, columns: Mapping[str, Field | None], more: Keys
) -> Keys:
    """Names the columns, and keeps others from being taken for a date or a location."""
    chosen = {name: each for name, each in ({"sku": report.code} | dict(columns)).items() if each}
    named = {
        name: list(each.parts) or each.heading
        for name, each in chosen.items()
        if normalize_heading(each.heading) != normalize_heading(name)
        or (name == "name" and each is report.code)
    }
    given = {*chosen, *more.get("formulas", ()), more.get("unpivot", {}).get("names")}
    renames = tuple((name, each.heading) for name, each in chosen.items())
    found = match_header(table, tuple(each.full_heading for each in report.fields), renames)
    for name in found.positions.keys() - given:
        if name in ("date", "location", *found.ambiguous) and not (
            more.get("unpivot") and name != "location"
        ):
            named[name] = ""
    keys = merged(
        {"columns": dict(sorted(named.items(), key=lambda pair: TABLES[table].names.index(pair[0])))}, more
    )
    return merged(merged(report.steps, keys), row_rules(report, kind))


def dating(report: Report, table: str) -> tuple[Field | None, Keys]:
    """A list's column of dates, if it says when the rows held, and else the setting that dates the file."""
    date = report.role("snapshot_date") or (None if report.layout else report.role("date"))
    if date and not report.role("snapshot_date") and report.role("on_hand", "quantity") and report.code:
        # One date for each item is that of its last movement, or the like.
        rows = report.code.texts.to_frame("item").with_columns(date=date.texts).drop_nulls()
        is_history = rows.n_unique() >= 2 * rows["item"].n_unique()
        date = date if len(date.values) <= 1 or is_history else None
    if (
        date
        and table != "open_orders"
        and len(date.filled) >= 0.9 * len(report.code.filled if report.code else ())
    ):
        return date, {}
    return None, {} if all(dates_in_name(name, None) for name in report.files) else {"dated": "arrival"}


def chosen(report: Report, interview: Interview, what: str, *roles: str) -> Field:
    """The column of the first of the roles that has one. It is asked for if there are several or none."""
    options = next((rivals(report, role) for role in roles if report.roles.get(role)), [])
    if len(options) == 1 or (options and all(each.texts.equals(options[0].texts) for each in options)):
        return options[0]
    is_several, fits = bool(options), "has_dates" if "date" in roles or "due_date" in roles else "has_numbers"
    options = options or [each for each in report.fields if getattr(each, fits) and each is not report.code]
    examples = {each.heading: f"such as {', '.join(each.filled.head(3))}" for each in options}
    # A lone column of whole numbers under an unknown heading is hardly money.
    is_plain = (
        len(options) == 1
        and not roles_of(options[0].heading)
        and not options[0].filled.str.contains("[.,]").any()
    )
    question = f"{what} in {report.name}", f"Which column of {report.name} has {what}?"
    answer = (
        interview.choose(*question, examples, options[0].heading if is_plain else None) if options else None
    )
    if answer is None:
        could = (
            f"{' and '.join(map(repr, examples))} could each be"
            if is_several
            else "no column is known to have"
        )
        raise Unsure(f"{could} {what}")
    report.roles[roles[0]] = [next(each for each in options if each.heading == answer)]
    return report.roles[roles[0]][0]


def demand(report: Report, kind: str, codes: frozenset[str], interview: Interview) -> Proposal:
    if kind == "items across":
        items = item_columns(report, codes)
        keep = [each.heading for each in report.fields if each not in items and each.full_heading]
        across = {"unpivot": {"names": "sku", "keep": keep}}
        return Proposal(
            "demand", report, table_keys("demand", report, "list", {"date": report.role("date")}, across), 1
        )
    columns, more, notes = {"location": report.role("location")}, Keys(), []
    if periods := period_columns(report):
        more = _unpivot_periods(report, periods)
    else:
        if report.role("date") or any(each.has_dates and not each.has_numbers for each in report.fields):
            columns["date"] = chosen(report, interview, "the day of the sale", "date")
        elif _title_is_a_period(report) or any(len(dates_in_name(name, None)) != 1 for name in report.files):
            raise Unsure("it has totals without dates; export the sales by day, week or month")
        quantity = chosen(report, interview, "the units sold", "sold", "issued", "quantity")
        more = _of_layout(report, "quantity") or (
            _issues(report, quantity, interview) if kind == "ledger" else {}
        )
        more = merged(more, _to_customers(report))
        columns["quantity"] = None if "formulas" in more else quantity
        if (date := columns.get("date")) and date.values and all(map(first_of_month, date.values)):
            more["period"] = "month"
    if (unit := report.role("unit")) and report.code:
        pairs = report.code.texts.to_frame("item").with_columns(unit=unit.texts.str.to_lowercase())
        pairs = pairs.filter(kept_rows(report, row_rules(report, kind))).drop_nulls().unique()
        if mixed := pairs.filter(pairs["item"].is_duplicated())["item"].n_unique():
            notes.append(f"Items that are counted in several units ({mixed:,}) are added up as they stand.")
    keys = table_keys("demand", report, kind, columns, more)
    is_assumed = f"kind of {report.name}" in interview.questions
    return Proposal(
        "demand", report, keys, 1 if periods or is_assumed else 2 if kind == "ledger" else 3, notes
    )


def _to_customers(report: Report) -> Keys:
    """Where each move names its destination, only those to customers are sales."""
    if (destination := report.role("destination")) is None:
        return {}
    if customers := sorted(each for each in destination.values if says("customer", each)):
        report.notes.append("Only the moves to customers count, and their returns are not taken off.")
        return {"include": {destination.heading: customers}}
    raise Unsure("it has moves between locations, and none to customers")


def _title_is_a_period(report: Report) -> bool:
    return len(set(re.findall(r"\d\d?[-./ ]\w+[-./ ]\d{2,4}|\d{4}-\d\d-\d\d", report.raw.title))) > 1


def _unpivot_periods(report: Report, periods: list[Field]) -> Keys:
    period = period_in(periods[0].full_heading) or ""
    before, _, after = periods[0].full_heading.partition(period)
    match = f"{before}*{after}"
    others = (each for each in report.fields if each not in periods and re.search(r"\d", each.full_heading))
    keep = [
        each.heading
        for each in others
        if each.full_heading.startswith(before) and each.full_heading.endswith(after)
    ]
    unpivot = {"names": "date", "match": None if match == "*" else match, "keep": keep}
    return {"unpivot": unpivot, "period": "month" if first_of_month(period) else None}


def _of_layout(report: Report, column: str) -> Keys:
    formula = report.layout and report.layout.formula
    if formula and all(map(report.column, parse_formula(formula).operands.values())):
        return {"formulas": {column: formula}}
    return {}


def _issues(report: Report, quantity: Field, interview: Interview) -> Keys:
    """The rows of a ledger that are sales, and their sign."""
    keys: Keys = {}
    types = report.role("type")
    if types and not report.layout:
        kinds = [each for each in sorted(types.values) if says("sale", each) or says("return", each)]
        keys = {"include": {types.heading: [each for each in kinds if not says("no_sale", each)]}}
        keys = merged(keys, {}) if keys["include"][types.heading] else {}
    units = quantity.numbers.filter(kept_rows(report, merged(keys, row_rules(report, "ledger"))))
    issued, others = -float(units.filter(units < 0).sum()), float(units.filter(units > 0).sum())
    if keys or report.layout or report.role("issued"):
        return keys | {"formulas": {"quantity": f"{'-' * (issued > others)}{term(quantity)}"}}
    if others <= _RETURNS_AT_MOST * issued and not (types and len(types.values) > 2):
        return {"formulas": {"quantity": f"-{term(quantity)}"}}
    question = f"{report.name} has movements in and out. Are all those out sales, and not transfers or scrap?"
    if (
        is_mostly_negative(quantity)
        and interview.choose(f"issues in {report.name}", question, {"yes": "", "no": ""}) == "yes"
    ):
        return {"formulas": {"quantity": f"max(-{term(quantity)}, 0)"}}
    raise Unsure("it has stock movements of several kinds, and nothing says which are sales")


def stock(report: Report, interview: Interview) -> Proposal:
    date, more = dating(report, "stock")
    columns = {
        "date": date,
        **{name: report.role(name) for name in ("reserved", "lot", "expires_on", "location")},
    }
    if unpivot := _location_columns(report):
        more, columns["location"] = more | {"unpivot": unpivot}, None
    else:
        columns["on_hand"] = chosen(report, interview, "the stock on hand", "on_hand", "quantity")
    notes = []
    if (
        report.code
        and not (unpivot or date or columns["location"] or columns["lot"])
        and report.code.filled.is_duplicated().any()
    ):
        repeated = report.code.filled.filter(report.code.filled.is_duplicated()).unique(maintain_order=True)
        notes.append(f"Items that have several rows are added up: {first_few(repeated.to_list(), 3)}.")
    is_for_stock = bool(unpivot or columns["location"] or says("stock", report.words))
    return Proposal(
        "stock",
        report,
        table_keys("stock", report, "list", columns, more),
        2 * is_for_stock + bool(report.layout),
        notes,
    )


def has_stock(report: Report) -> bool:
    if quantity := report.role("on_hand") or (not report.role("sold") and report.role("quantity")):
        return bool(quantity.has_numbers or report.cells.is_empty())
    return bool(_location_columns(report))


def _location_columns(report: Report) -> Keys:
    layout = report.layout
    if layout and layout.stock_by_location:
        start = layout.stock_by_location.removesuffix("*")
        if any(each.full_heading.startswith(start) and each.has_numbers for each in report.fields):
            return {"names": "location", "match": layout.stock_by_location}
    if layout and (last := report.column(layout.stock_after)):
        return {
            "names": "location",
            "keep": [each.heading for each in report.fields[: report.fields.index(last) + 1]],
        }
    return {}


def products(report: Report, kind: str) -> Proposal | None:
    name = report.role("name")
    columns = {"name": name}
    columns |= {role: report.role(role) for role in ("category", "supplier", "unit")}
    if not ((name and name is not report.code) or columns["supplier"] or columns["category"]):
        return None
    rank = 2 + bool(columns["supplier"]) if kind == "list" else 0
    return Proposal("products", report, table_keys("products", report, kind, columns, {}), rank)


def open_orders(report: Report, lead_days: int, interview: Interview) -> Proposal:
    columns = {"order_id": report.role("order_id"), "location": report.role("location")}
    more, notes = merged(dating(report, "open_orders")[1], _of_layout(report, "quantity")), []
    formulas = more.setdefault("formulas", {})
    if "quantity" not in formulas:
        quantity, received = (
            chosen(report, interview, "the units still to come", "open_quantity", "quantity"),
            report.role("received"),
        )
        is_net = report.role("open_quantity") or not received
        formulas["quantity"] = (
            term(quantity) if is_net or not received else f"max({term(quantity)} - {term(received)}, 0)"
        )
    due, ordered = report.role("due_date"), report.role("date")
    if ordered and (not due or len(due.filled) < len(ordered.filled)):
        # As with Restock's own lines, goods can be sold from the day after the lead time.
        formulas["due_date"] = f"{f'{term(due)} or ' if due else ''}{term(ordered)} + {lead_days + 1}"
        notes.append(f"A line without a due date is due on the day after a lead time of {lead_days} days.")
    else:
        columns["due_date"] = chosen(report, interview, "the day on which the goods are due", "due_date")
    return Proposal(
        "open_orders", report, table_keys("open_orders", report, "purchases", columns, more), 1, notes
    )


def plain(table: str, report: Report) -> Proposal:
    """A table whose columns are found by their usual headings."""
    if table == "goods_receipts" and report.role("date") and report.role("received", "quantity"):
        columns = {
            "date": report.role("date"),
            "quantity": report.role("received", "quantity"),
            "location": report.role("location"),
        }
        return Proposal(table, report, table_keys(table, report, "list", columns, {}))
    is_dated = TABLES[table].date_column in match_header(table, report.raw.header, ()).positions
    keys = dating(report, "open_orders")[1] if TABLES[table].may_be_dated_by_arrival and not is_dated else {}
    return Proposal(table, report, merged(report.steps, keys))
