"""One item's explanation as plain data: what `restock explain --json` prints."""

from datetime import date, timedelta
from typing import Any

import polars as pl

from pipelines.errors import InputError
from pipelines.explain.figures import item_figures, weekly_sales
from pipelines.explain.numbers import fill
from pipelines.explain.stored import LATEST, StoredPlan
from pipelines.explain.suggestions import suggestions
from pipelines.explain.wording import REASONS, REMARKS, STATUSES
from pipelines.money import minor_digits
from pipelines.settings.values import WEEKDAYS
from pipelines.site import Site

SALES_WEEKS = 8


def explain_item(plan: StoredPlan, site: Site, sku: str) -> dict[str, Any]:
    """The plan's facts, with the item's figures at the top level.

    Where locations are planned separately, the top level sums them and `locations` has each one's figures.
    """
    totals = plan.totals
    figures = item_figures(plan, sku)
    if figures.is_empty():
        figures = _unplanned(plan, sku, figures)
    places = _with_details(plan, site, figures)
    item = places[0]
    if len(places) > 1:
        sums = {name: round(figures[name].sum(), 9) for name in ("quantity", "packs", "amount")}
        item = {"sku": sku, "name": item["name"], **sums, "locations": places}
    revision = plan.revision if plan.revision != LATEST else None
    return {
        "date": plan.day,
        "revision": revision,
        "policy": totals["policy"],
        "currency": totals["currency"],
        "cancelled": plan.frame("cancelled", sku=sku).item(),
        **item,
        "notices": plan.frame("notices", sku=sku).drop("sku", "name").to_dicts(),
    }


def _with_details(plan: StoredPlan, site: Site, figures: pl.DataFrame) -> list[dict[str, Any]]:
    currency = plan.totals["currency"]
    sales = weekly_sales(plan, figures, SALES_WEEKS)
    wanted = figures.select("row", "sku", "location")
    deliveries, forecasts = plan.frame("deliveries", wanted=wanted), plan.frame("forecasts", wanted=wanted)
    options = plan.frame("options", sku=figures["sku"][0]).with_columns(
        pl.col("profit", "loss").fill_nan(None)
    )
    options = options.with_columns(amount=pl.col("cost_minor") / 10 ** minor_digits(currency)).drop(
        "cost_minor"
    )
    places = figures.to_dicts()
    for place in places:
        row, due_day, due_in = place.pop("row"), place.pop("due_day"), place.pop("due_in_days")
        bought = place["quantity"] > 0
        daily = forecasts.filter(row=row)["daily"].explode().to_list()
        weeks = range(min(len(daily) // 7, SALES_WEEKS))
        place |= {
            "why": _why(place, currency),
            "due_date": plan.day + timedelta(due_day) if bought else None,
            "next_order": None if bought else _next_order(plan, site, place, due_in),
            "weekly_sales": sales[row].tolist(),
            "weekly_forecast": [round(sum(daily[7 * week : 7 * week + 7]), 2) for week in weeks],
            "deliveries": deliveries.filter(row=row).drop("row").to_dicts(),
            "options": options.filter(location=place["location"]).drop("location").to_dicts(),
        }
    return places


def _why(place: dict[str, Any], currency: str) -> str:
    reason = REASONS.get(place["reason"])
    sentences = [reason.sentence if reason else STATUSES.get(place["status"], STATUSES["covered"])]
    if reason:
        sentences += [remark for figure, remark in REMARKS.items() if place[figure]]
    return fill(" ".join(sentences), place, currency)


def _next_order(plan: StoredPlan, site: Site, place: dict[str, Any], due_in: int | None) -> date | None:
    """The last chance to order before the item falls due or, if there is none, the first chance after."""
    if due_in is None or place["status"] not in ("due", "covered", "not_order_day", "at_max_stock"):
        return None
    order_days = (plan.frame("order_days", supplier=place["supplier"]).item() or " ".join(WEEKDAYS)).lower()
    coming = (plan.day + timedelta(ahead) for ahead in range(1, due_in + 60))
    chances = [
        day for day in coming if WEEKDAYS[day.weekday()][:3] in order_days and site.settings.site.is_open(day)
    ]
    in_time = [day for day in chances if day <= plan.day + timedelta(due_in)]
    return max(in_time) if in_time else min(chances, default=None)


def _unplanned(plan: StoredPlan, sku: str, no_figures: pl.DataFrame) -> pl.DataFrame:
    """The one row of an item that the plan holds no figures for. An unknown code is an error."""
    known = plan.frame("known_items")
    if sku not in known["sku"]:
        raise InputError(f"No item has the code {sku!r} on {plan.day}.{suggestions(sku, known)}")
    priceless = plan.frame("has_positions").item() or "no_price" in plan.frame("notices", sku=sku)["kind"]
    row = known.filter(sku=sku).with_row_index("row")
    row = row.with_columns(
        location=pl.lit(""),
        supplier=pl.lit(""),
        status=pl.lit("no_price" if priceless else "not_kept"),
        **dict.fromkeys(("quantity", "packs", "amount"), pl.lit(0.0)),
    )
    return pl.concat([no_figures, row], how="diagonal")
