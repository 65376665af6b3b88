"""Fills the page's template from a stored plan."""

import json
from datetime import date
from functools import partial

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pipelines.explain import wording
from pipelines.explain.figures import item_figures
from pipelines.explain.numbers import daily_money, money, number
from pipelines.explain.stored import StoredPlan
from pipelines.money import minor_digits
from pipelines.report.attention import attention
from pipelines.report.cash import CashCurve
from pipelines.report.inlined import chart_library, page_script, page_style
from pipelines.report.lines import lines_json
from pipelines.site import Site
from pipelines.store.queries import Store


def render_report(store: Store, site: Site, day: date, revision: int) -> str:
    """The page for a published revision of the day or, for revision 0, for its latest plan."""
    plan = StoredPlan(store, day, revision)
    totals, figures = plan.totals, item_figures(plan)
    currency = totals["currency"]
    curve = CashCurve.of(plan)
    facts = {
        "date": day.isoformat(),
        "currency": currency,
        "digits": minor_digits(currency),
        "cash": curve and curve.for_chart(),
        "terms": [term._asdict() for term in wording.SUM_TERMS],
        "reasons": {name: verdict._asdict() for name, verdict in wording.REASONS.items()},
        "bends": wording.BENDS,
        "remarks": wording.REMARKS,
        "stockLabels": wording.STOCK_LABELS,
        "alwaysShown": wording.ALWAYS_SHOWN,
        "moneyFigures": wording.MONEY_FIGURES,
    }
    return (
        _environment(currency)
        .get_template("report.html")
        .render(
            site=site.settings.site.name,
            day=day,
            currency=currency,
            totals=totals,
            counts=dict(figures.group_by("reason").len().iter_rows()),
            suppliers=_supplier_totals(figures).to_dicts(),
            reasons=wording.REASONS,
            borrowing=plan.frame("borrowing").to_dicts(),
            attention=attention(plan),
            curve=curve,
            facts=_script_data(json.dumps(facts, allow_nan=False)),
            lines=_script_data(lines_json(plan, figures)),
            style=Markup(page_style()),
            chart_library=Markup(chart_library()),
            script=Markup(page_script()),
        )
    )


def _environment(currency: str) -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "money": partial(money, currency=currency),
        "daily": partial(daily_money, currency=currency),
        "number": number,
        "percent": lambda share: f"{number(100 * share, 0 if share >= 0.095 else 1)}%",
        "counted": lambda count, noun: f"{count:,} {noun}{'' if count == 1 else 's'}",
        "long_date": lambda day: f"{day.day} {day:%B %Y}",
    }
    return environment


def _supplier_totals(figures: pl.DataFrame) -> pl.DataFrame:
    bought = pl.col("quantity") > 0
    totals = figures.group_by("supplier").agg(
        lines=bought.sum(),
        cut=(pl.col("reason") == "cut").sum(),
        waiting=(~bought).sum(),
        amount=pl.col("amount").sum().round(6),
    )
    return totals.sort("amount", "supplier", descending=[True, False])


def _script_data(text: str) -> Markup:
    """JSON that no text in it can break out of its script element."""
    return Markup(text.replace("<", "\\u003c"))
