"""Fills the report's template from a stored plan, and puts the style, scripts and data into the page.

The totals, the exceptions and the suppliers' totals are written as HTML, so that they show without scripts.
The table of lines and the charts are built in the browser by the scripts in static/.
"""

import json
import re
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from importlib.resources import files
from typing import Any

import polars as pl
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from rjsmin import jsmin

from pipelines.explain import StoredPlan, wording
from pipelines.money import minor_digits
from pipelines.planning.day import Day
from pipelines.planning.notices import CASH_GAP, HELD, ITEM_NOTICES
from pipelines.planning.outlook import lowest_balance
from pipelines.report.cash_curve import CashTradeoff
from pipelines.report.line_data import lines_json
from pipelines.site import Site
from pipelines.store.queries import Store

_SCRIPTS = ("static/text.js", "static/charts.js", "static/lines.js")
"""They run as one script, and each uses what those before it define."""

_MAX_EXCEPTION_ROWS = 200
_VALUE_LABELS = {
    "in_doubt": "in doubt",
    "left_out": "not ordered",
    "supplier_postponed": "not ordered",
    "will_run_out": "lost margin",
    "expiring": "at cost",
}
"""What the column `value` measures, by kind of notice."""


@dataclass(frozen=True)
class ExceptionList:
    """The items that have one kind of notice, for the buyer to review."""

    title: str
    item_count: int
    notice_count: int
    """An item can have several, such as one for each late line."""
    value: float | None
    value_label: str
    rows: list[dict[str, Any]]
    """The notices of the largest value."""
    columns: set[str]
    """The columns that are not empty throughout."""


def render_report(store: Store, site: Site, day: date, revision: int) -> str:
    """The page for a published revision of the day or, for revision 0, for the day's latest plan."""
    plan = StoredPlan(store, day, revision)
    figures, weeks = plan.figures(), plan.outlook()
    notices = plan.frame("report/notices", sku=None).with_columns(
        pl.col("location", "name", "detail").replace("", None)
    )
    warnings = notices.filter(~pl.col("kind").is_in([HELD, CASH_GAP]))
    return (
        environment(plan.totals["currency"])
        .get_template("report.html")
        .render(
            **totals_context(plan, figures),
            **charts_context(plan, weeks, CashTradeoff.of(plan)),
            site=site.settings.site.name,
            day=day,
            reasons=wording.REASONS,
            suppliers=_supplier_totals(figures).to_dicts(),
            borrowing=plan.frame("report/borrowing").to_dicts(),
            weeks=weeks.to_dicts(),
            outlook_columns=wording.OUTLOOK_COLUMNS,
            cash_gaps=notices.filter(kind=CASH_GAP)["detail"].to_list(),
            held=notices.filter(kind=HELD)["detail"].to_list(),
            day_warnings=warnings.filter(pl.col("sku").is_null())["detail"].to_list(),
            exception_lists=_exception_lists(warnings.filter(pl.col("sku").is_not_null())),
            published_badge=_published_badge,
            line_data=embedded_json(lines_json(plan, figures)),
            style=Markup(_read("static/report.css")),
            chart_library=Markup(chart_library()),
            script=Markup("\n".join(map(_read, _SCRIPTS))),
        )
    )


def plan_report(day: Day) -> bytes:
    """The content of report.html for the day's latest plan."""
    return render_report(day.store, day.site, day.date, 0).encode()


def totals_context(plan: StoredPlan, lines: pl.DataFrame) -> dict[str, Any]:
    """What totals.html needs. `lines` have the columns supplier, quantity and reason."""
    ordered_from = lines.filter(pl.col("quantity") > 0, pl.col("supplier") != "")["supplier"]
    return {
        "totals": plan.totals,
        "currency": plan.totals["currency"],
        "named_suppliers": ordered_from.n_unique(),
        "reason_counts": dict(lines.group_by("reason").len().iter_rows()),
        "debts": plan.frame("report/debts").to_dicts(),
    }


def charts_context(
    plan: StoredPlan, weeks: pl.DataFrame | None = None, tradeoff: CashTradeoff | None = None
) -> dict[str, Any]:
    """What the scripts, outlook_chart.html and cash_curve.html need."""
    weeks = weeks if weeks is not None and weeks.height else None
    return {
        "tradeoff": tradeoff,
        "outlook_note": wording.outlook_note(plan.totals),
        "lowest_balance": None if weeks is None else lowest_balance(weeks),
        "page_data": embedded_json(_page_json(plan, tradeoff, weeks)),
    }


def mark_published(page: bytes, revision: int) -> bytes:
    """A report is written before its order goes out, and must not say so until it has."""
    return re.sub(rb'<p class="badge[^>]*>[^<]*</p>', _published_badge(revision).encode(), page, count=1)


def _published_badge(revision: int) -> Markup:
    return Markup(f'<p class="badge good">Goes to the outbox as revision {revision}</p>')


@cache
def chart_library() -> str:
    """The source of Chart.js from the chartkick package, minified, with its licence notices."""
    package = files("chartkick")
    source = package.joinpath("django/static/chartkick/Chart.bundle.js").read_text("utf-8")
    licence = package.joinpath("licenses/LICENSE-chart.js.txt").read_text("utf-8")
    return f"/*\n{licence}*/\n{jsmin(source, keep_bang_comments=True)}"


def _exception_lists(notices: pl.DataFrame) -> list[ExceptionList]:
    """In the order of `ITEM_NOTICES`. A kind that has no title there comes last, under its stored name."""
    by_kind = {kind: rows for (kind,), rows in notices.partition_by("kind", as_dict=True).items()}
    titles = ITEM_NOTICES | {kind: kind.replace("_", " ") for kind in by_kind if kind not in ITEM_NOTICES}
    return [_exception_list(kind, title, by_kind[kind]) for kind, title in titles.items() if kind in by_kind]


def _exception_list(kind: str, title: str, notices: pl.DataFrame) -> ExceptionList:
    columns = {column.name for column in notices if column.null_count() < notices.height}
    return ExceptionList(
        title=title,
        item_count=notices.n_unique(["sku", "location"]),
        notice_count=notices.height,
        value=float(notices["value"].sum()) if "value" in columns else None,
        value_label=_VALUE_LABELS.get(kind, ""),
        rows=notices.head(_MAX_EXCEPTION_ROWS).to_dicts(),
        columns=columns,
    )


def _supplier_totals(figures: pl.DataFrame) -> pl.DataFrame:
    ordered = pl.col("quantity") > 0
    totals = figures.group_by("supplier").agg(
        lines=ordered.sum(),
        cut=(pl.col("reason") == "cut").sum(),
        not_ordered=(~ordered).sum(),
        amount=pl.col("amount").sum().round(6),
    )
    return totals.sort("amount", "supplier", descending=[True, False])


def _page_json(plan: StoredPlan, tradeoff: CashTradeoff | None, weeks: pl.DataFrame | None) -> str:
    """What the scripts need apart from the lines. They know it as `page`."""
    currency = plan.totals["currency"]
    outlook = None
    if weeks is not None:
        outlook = {name: weeks[f"daily_{name}"].explode().to_list() for name in ("balance", "low")}
        outlook |= {"debt": weeks["debt"].to_list(), "minimum": plan.totals["min_balance"]}
    page = {
        "date": plan.day.isoformat(),
        "outlook": outlook,
        "currency": currency,
        "minorDigits": minor_digits(currency),
        "cashCurve": tradeoff and tradeoff.for_chart(),
        "requirementTerms": [term._asdict() for term in wording.REQUIREMENT_TERMS],
        "reasons": {name: text._asdict() for name, text in wording.REASONS.items()},
        "bindingConstraints": wording.BINDING_CONSTRAINTS,
        "changes": wording.CHANGES,
        "otherChange": wording.OTHER_CHANGE,
        "reorderLabels": wording.REORDER_LABELS,
        "chanceLabels": wording.CHANCE_LABELS,
        "remarks": wording.REMARKS,
        "stockLabels": wording.STOCK_LABELS,
        "alwaysShown": wording.ALWAYS_SHOWN,
        "priceFigures": wording.PRICE_FIGURES,
    }
    return json.dumps(page, allow_nan=False)


def embedded_json(text: str) -> Markup:
    """Escape "<", so that a name that contains "</script>" cannot end the element that holds the JSON."""
    return Markup(text.replace("<", "\\u003c"))


@cache
def environment(currency: str, *packages: str) -> Environment:
    """For the report's templates, and those of any other packages."""
    loader = ChoiceLoader([PackageLoader(name) for name in (*packages, __package__)])
    made = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    made.filters |= {
        "money": partial(wording.money, currency=currency),
        "price": partial(wording.money, currency=currency, extra_decimals=6),
        "daily_money": partial(wording.daily_money, currency=currency),
        "yearly_rate": wording.yearly_rate,
        "number": wording.number,
        "percent": lambda share: f"{wording.number(100 * share, 0 if share >= 0.095 else 1)}%",
        "counted": lambda count, noun: f"{count:,} {noun}{'' if count == 1 else 's'}",
        "long_date": lambda day: f"{day.day} {day:%B %Y}",
    }
    return made


def _read(path: str) -> str:
    return files(__package__).joinpath(path).read_text("utf-8")
