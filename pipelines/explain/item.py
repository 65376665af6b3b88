"""One item's explanation as plain data, which is what `restock explain --json` prints."""

from datetime import date, timedelta
from difflib import get_close_matches
from typing import Any

import polars as pl

from pipelines.errors import InputError
from pipelines.explain.stored_plan import LATEST, StoredPlan
from pipelines.explain.wording import REASONS, REMARKS, STATUSES, SUCCESSION, fill
from pipelines.money import minor_digits
from pipelines.settings.values import WEEKDAYS
from pipelines.site import Site

Figures = dict[str, Any]
"""An explanation, or its part for one location. The keys are those of the JSON."""

_WEEKS_SHOWN = 8
_PARTS = ("season", "events", "own")
_MAX_SUGGESTIONS = 5
_STATUSES_WITH_NEXT_ORDER = ("due", "covered", "not_order_day", "at_max_stock")
_OF_THIS_PLAN = "date = $day AND revision = $revision"
_CLOSURES = (
    'SELECT closure.start, closure."end" FROM (SELECT unnest(closures) AS closure '
    f"FROM plan.supplier_terms WHERE {_OF_THIS_PLAN} AND supplier = $supplier)"
)
_YEAR = 366


def explain_item(plan: StoredPlan, site: Site, sku: str) -> Figures:
    """The plan's date, revision and policy, with the item's figures and notices.

    If the item is planned at several locations, the top level has only the sums of its quantities and
    amounts, and `locations` has the figures of each. Raises `InputError` if no item has that code.
    """
    totals = plan.totals
    figures = plan.figures(sku)
    if figures.is_empty():
        figures = pl.concat([figures, _item_without_figures(plan, sku)], how="diagonal")
    locations = _explain_locations(plan, site, figures)
    item = locations[0]
    if len(locations) > 1:
        sums = {name: round(figures[name].sum(), 9) for name in ("quantity", "packs", "amount")}
        item = {"sku": sku, "name": item["name"], **sums, "locations": locations}
    cancelled = f"SELECT EXISTS (FROM published.cancellations WHERE {_OF_THIS_PLAN} AND sku = $sku)"
    return {
        "date": plan.day,
        "revision": None if plan.revision == LATEST else plan.revision,
        "policy": totals["policy"],
        "currency": totals["currency"],
        "cancelled": plan.frame(cancelled, sku=sku).item(),
        **item,
        "notices": plan.frame("report/notices", sku=sku).drop("sku", "name").to_dicts(),
    }


def _explain_locations(plan: StoredPlan, site: Site, figures: pl.DataFrame) -> list[Figures]:
    """Each row of one item's figures, with its reason in words, sales, forecast, open orders and options."""
    currency = plan.totals["currency"]
    sales = plan.weekly_sales(figures, _WEEKS_SHOWN)
    on_order, forecasts = plan.on_order(figures), plan.forecasts(figures)
    options = (
        plan.frame("report/options", sku=figures["sku"][0])
        .with_columns(
            pl.col("profit", "loss").fill_nan(None),
            amount=pl.col("cost_minor") / 10 ** minor_digits(currency),
        )
        .drop("cost_minor")
    )
    locations = figures.to_dicts()
    for item in locations:
        row, days_to_delivery, days_to_reorder = item.pop("row"), item.pop("due_day"), item.pop("due_in_days")
        ordered = item["quantity"] > 0
        forecast = next(iter(forecasts.filter(row=row).to_dicts()), {})
        daily = forecast.get("daily", [])
        weeks = [sum(daily[start : start + 7]) for start in range(0, len(daily) - 6, 7)]
        item |= {
            "why": _why(item, currency),
            "due_date": plan.day + timedelta(days_to_delivery) if ordered else None,
            "next_order": None if ordered else _next_order(plan, site, item, days_to_reorder),
            "weekly_sales": sales[row].tolist(),
            "weekly_forecast": [round(units, 2) for units in weeks[:_WEEKS_SHOWN]],
            "forecast_parts": _forecast_parts(forecast, weeks),
            "deliveries": on_order.filter(row=row).drop("row").to_dicts(),
            "options": options.filter(location=item["location"]).drop("location").to_dicts(),
        }
    return locations


def _forecast_parts(forecast: Figures, weeks: list[float]) -> dict[str, list[float]]:
    """The parts that add up to each whole week of the forecast. The base is what the others leave."""
    parts = {name: (forecast.get(f"weekly_{name}") or [0.0] * len(weeks))[: len(weeks)] for name in _PARTS}
    base = [total - sum(others) for total, *others in zip(weeks, *parts.values(), strict=True)]
    return {
        name: [round(units, 2) + 0.0 for units in each] for name, each in ({"base": base} | parts).items()
    }


def _why(item: Figures, currency: str) -> str:
    if reason := REASONS.get(item["reason"]):
        sentences = [reason.sentence, *(remark for figure, remark in REMARKS.items() if item[figure])]
    else:
        sentences = [STATUSES.get(item["status"], STATUSES["covered"])]
        sentences += [REMARKS["lost_anyway"]] * bool(item["lost_anyway"])
    sentences += [remark for figure, remark in SUCCESSION.items() if item[figure]]
    return fill(" ".join(sentences), item, currency)


def _next_order(plan: StoredPlan, site: Site, item: Figures, days_to_reorder: int | None) -> date | None:
    """The last order day before the item passes its reorder point or, if there is none, the first after."""
    if days_to_reorder is None or item["status"] not in _STATUSES_WITH_NEXT_ORDER:
        return None
    query = f"SELECT max(order_days) FROM plan.supplier_terms WHERE {_OF_THIS_PLAN} AND supplier = $supplier"
    # A supplier without order_days takes orders on every day.
    weekdays = (plan.frame(query, supplier=item["supplier"]).item() or " ".join(WEEKDAYS)).lower()
    closures = plan.frame(_CLOSURES, supplier=item["supplier"]).rows()
    last_closed = min(max(((end - plan.day).days for _, end in closures), default=0), _YEAR)
    coming = (plan.day + timedelta(ahead) for ahead in range(1, max(days_to_reorder, last_closed) + 60))
    order_days = [
        day
        for day in coming
        if WEEKDAYS[day.weekday()][:3] in weekdays
        and site.settings.site.is_open(day)
        and not any(start <= day <= end for start, end in closures)
    ]
    in_time = [day for day in order_days if day <= plan.day + timedelta(days_to_reorder)]
    return max(in_time) if in_time else min(order_days, default=None)


def _item_without_figures(plan: StoredPlan, sku: str) -> pl.DataFrame:
    """A row for an item that had no price, or whose figures have been removed with age."""
    known = plan.frame("report/known_items")
    if sku not in known["sku"]:
        suggested = "".join(f"\n  {code}  {name}".rstrip() for code, name in similar_items(sku, known))
        question = f" Did you mean one of these?{suggested}" if suggested else ""
        raise InputError(f"No item has the code {sku!r} on {plan.day}.{question}")
    # A plan whose figures are still kept has them for every item with a price.
    figures_kept = plan.frame(f"SELECT EXISTS (FROM plan.positions WHERE {_OF_THIS_PLAN})").item()
    unpriced = figures_kept or "no_price" in plan.frame("report/notices", sku=sku)["kind"]
    return (
        known.filter(sku=sku)
        .with_row_index("row")
        .with_columns(
            location=pl.lit(""),
            supplier=pl.lit(""),
            status=pl.lit("no_price" if unpriced else "not_kept"),
            **dict.fromkeys(("quantity", "packs", "amount"), pl.lit(0.0)),
        )
    )


def similar_items(typed: str, known: pl.DataFrame) -> list[tuple[str, str]]:
    """The code and name of the `known` items that a mistyped code may have meant, the likeliest first.

    Codes that differ only in case or leading zeros come first, then codes and names that contain the text,
    then codes that are spelt nearly alike.
    """
    text = typed.strip().lower()
    known = known.with_columns(key=pl.col("sku").str.to_lowercase())
    same = known.filter(pl.col("key").str.strip_chars_start("0") == text.lstrip("0"))
    containing = known.filter(
        (pl.col("key") + " " + pl.col("name").str.to_lowercase()).str.contains(text, literal=True)
    )
    found = pl.concat([same, containing.head(_MAX_SUGGESTIONS)])
    if same.is_empty() and found.height < _MAX_SUGGESTIONS:
        found = pl.concat([found, *(known.filter(key=key) for key in _close_matches(text, known))])
    return found.unique("sku", maintain_order=True).head(_MAX_SUGGESTIONS).select("sku", "name").rows()


def _close_matches(text: str, known: pl.DataFrame) -> list[str]:
    # difflib is slow, so it sees only the codes that share the most bigrams with the text.
    bigrams = {text[start : start + 2] for start in range(min(len(text), 40) - 1)} or {text}
    shared = pl.sum_horizontal(pl.col("key").str.contains(bigram, literal=True) for bigram in sorted(bigrams))
    candidates = known.sort(shared, descending=True, maintain_order=True).head(5000)["key"]
    return get_close_matches(text, candidates.to_list(), n=_MAX_SUGGESTIONS)
