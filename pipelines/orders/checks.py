"""Checks on a day's order and on the forecast behind it.

An invariant can fail only through a fault in Restock, and stops the run. A guard suspects the inputs, and
holds the order back until a person releases it. A check's docstring is its description in Dagster.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import median

import polars as pl

from pipelines.money import format_money
from pipelines.planning.day import Day
from pipelines.planning.history import demand_period

_FAULTY_ITEMS_NAMED = 10
_ODD_LINES_NAMED = 5
_SNAPSHOTS_COMPARED = 7
_WEEKS_COMPARED = 8
"""A weekday counts as a selling day by what happened on it in this many weeks."""
_LONGEST_SILENCE = timedelta(90)
_SILENT_SHARE = 0.1
"""A day with under this share of the usual number of items sold counts as a day without demand."""
_BIAS_DAYS = 7
"""A whole week, so that a misjudged weekday is no bias."""


@dataclass(frozen=True)
class CheckResult:
    measure: str
    """What `value` and `threshold` measure."""
    value: float | None
    """None where there is too little data to judge."""
    threshold: float
    findings: list[str]
    """A sentence for each thing that is wrong. The check passes if there is none."""


def within_cash(day: Day, lines: pl.DataFrame) -> CheckResult:
    """The order costs no more than the cash plus what is borrowed, and no loan exceeds its limit."""
    totals = day.read("plan_totals").row(0, named=True)
    half_a_cent = 0.5 / day.minor_units
    terms, funds, borrowing = day.read("supplier_terms"), day.read("funds"), day.read("borrowing")
    deliveries = terms.join(lines.select("supplier", "location").unique(), on="supplier")["delivery_cost"]
    spend = float(lines["amount"].sum()) + totals["delivery_cost"]
    available = funds.filter(kind="cash")["available"].item() + float(borrowing["amount"].sum())
    measure = "The order's cost, against the cash plus what is borrowed"
    if totals["override_shortfall"]:  # no fault of ours, and the order is held back for it anyway
        return CheckResult(
            f"{measure} plus what the overrides lack", spend, available + totals["override_shortfall"], []
        )
    limits = pl.concat(
        [
            funds.select("kind", "source", "available"),
            terms.select(kind=pl.lit("trade"), source="supplier", available="credit_limit"),
        ]
    )
    over = borrowing.join(limits, on=["kind", "source"], how="left").filter(
        pl.col("amount") > pl.col("available").fill_null(0) + half_a_cent
    )
    faults = [f"More is borrowed from {source} than it will lend." for source in over["source"]]
    if abs(float(deliveries.sum()) - totals["delivery_cost"]) > half_a_cent * (len(deliveries) + 1):
        faults.append("The delivery costs are not those of the purchase orders.")
    if spend > available * (1 + 1e-14) + half_a_cent:
        faults.append(f"The order costs {spend:,.2f}, which is more than the cash and the credit.")
    return CheckResult(measure, spend, available, faults)


def whole_packs(day: Day, lines: pl.DataFrame) -> CheckResult:
    """Every quantity is a whole number of packs."""
    packs = pl.col("packs")
    skus = lines.filter(((packs - packs.round()).abs() > 1e-5) | (packs < 1))["sku"]
    faults = [f"Item {sku} is not ordered in whole packs." for sku in skus.head(_FAULTY_ITEMS_NAMED)]
    return CheckResult("Lines that are not in whole packs", len(skus), 0, faults)


def no_item_twice(day: Day, lines: pl.DataFrame) -> CheckResult:
    """No item has two lines for one location."""
    skus = lines.filter(pl.struct("sku", "location").is_duplicated())["sku"].unique().sort()
    faults = [f"Item {sku} is on the order twice." for sku in skus.head(_FAULTY_ITEMS_NAMED)]
    return CheckResult("Items that are on the order twice", len(skus), 0, faults)


def stock_is_whole(day: Day, lines: pl.DataFrame) -> CheckResult:
    """The stock snapshot has not lost many items that recent ones held and that have not sold out."""
    limits = day.settings.guards
    compared = [
        (earlier, held, lost)
        for earlier, held, lost in day.rows("checks/lost_stock_rows", snapshots=_SNAPSHOTS_COMPARED)
        if held >= limits.min_items
    ]
    findings = [
        f"The stock snapshot has no row for {lost:,} of the {held:,} items that were in stock on {earlier}, "
        "and they have not sold out. The export may be cut short (guards.lost_stock_rows)."
        for earlier, held, lost in compared
        if lost > limits.lost_stock_rows * held
    ]
    return CheckResult(
        "The largest share of a recent snapshot's items that have lost their row",
        max((lost / held for _, held, lost in compared), default=None),
        limits.lost_stock_rows,
        findings[:1],
    )


def demand_is_arriving(day: Day, lines: pl.DataFrame) -> CheckResult:
    """Demand has not been missing for several days on which the site normally sells."""
    limits = day.settings.guards
    silent = silent_days(day, least_items=limits.min_items)
    findings = []
    if len(silent) >= limits.silent_days:
        findings.append(
            f"Little or no demand has come for {len(silent)} days on which the site normally sells, "
            f"from {silent[0]} on. The export may have stopped; if the site was shut, "
            "list the days in site.holidays (guards.silent_days)."
        )
    measure = "Selling days in a row without demand; reaching the threshold fails"
    return CheckResult(measure, len(silent), limits.silent_days, findings)


def silent_days(day: Day, *, least_items: int) -> list[date]:
    """The days since the last usual sales on which the site would normally have sold."""
    items_sold: dict[date, int] = dict(
        day.rows(
            "SELECT date, count(*) FROM demand WHERE date BETWEEN $since AND $day AND quantity > 0 "
            "GROUP BY date",
            since=day.date - _LONGEST_SILENCE - timedelta(weeks=_WEEKS_COMPARED),
        )
    )
    if not items_sold:
        return []
    usual = median(sorted(items_sold.values())[len(items_sold) // 2 :])
    selling = {each for each, count in items_sold.items() if count >= _SILENT_SHARE * usual}
    first, last = min(selling), max(selling)
    last_week = "SELECT count(DISTINCT sku) FROM demand WHERE date BETWEEN $first AND $last"
    if day.store.value(last_week, first=last - timedelta(6), last=last) < least_items:
        return []

    def normally_sells(on: date) -> bool:
        latest = last - timedelta((last - on).days % 7)
        alike = [
            then for weeks in range(_WEEKS_COMPARED) if (then := latest - timedelta(weeks=weeks)) >= first
        ]
        return len(alike) >= 2 and sum(then in selling for then in alike) >= 0.75 * len(alike)

    # A total is not due before its period is over.
    first_due = {"day": 1, "week": 7, "month": 31}[demand_period(day)]
    after = (last + timedelta(days) for days in range(first_due, (day.date - last).days + 1))
    return [each for each in after if day.settings.site.is_open(each) and normally_sells(each)]


def spend_is_usual(day: Day, lines: pl.DataFrame) -> CheckResult:
    """The order is not several times as large as the largest of the last four weeks."""
    limits, currency = day.settings.guards, day.settings.site.currency
    measure = "The order's cost, as a multiple of the largest of the last four weeks"
    ((orders, largest),) = day.rows("checks/usual_spend")
    spend = day.read("plan_totals")["spend"].item()
    if orders < limits.min_days or not _has_enough_items(day):
        return CheckResult(measure, None, limits.order_factor, [])
    findings = []
    if spend > limits.order_factor * largest:
        findings.append(
            f"The order costs {format_money(spend, currency)}, {spend / largest:,.1f} times the largest of "
            f"the last {orders} orders, {format_money(largest, currency)} (guards.order_factor)."
        )
    return CheckResult(measure, spend / largest, limits.order_factor, findings)


def lines_are_plausible(day: Day, lines: pl.DataFrame) -> CheckResult:
    """No line has a unit cost that is off by a large factor, and no costly line buys years of sales."""
    limits = day.settings.guards
    compares = _has_enough_items(day)
    costs = day.rows("checks/odd_costs", lines=lines, factor=limits.cost_factor, compares=compares)
    findings = [
        f"Item {sku} is ordered at a unit cost of {cost:g}, but {reference} {usual:g} (guards.cost_factor)."
        for sku, cost, reference, usual in costs
    ]
    if compares:
        covers = day.rows("checks/long_covers", lines=lines, longest=limits.max_line_cover_days)
        findings += [
            f"Item {sku} is ordered in a quantity of {quantity:,.10g}, which is {days / 365:,.1f} years "
            "of its sales (guards.max_line_cover_days)."
            for sku, quantity, days in covers
        ]
    count = len(findings)
    if count > _ODD_LINES_NAMED:
        findings[_ODD_LINES_NAMED:] = [f"{count - _ODD_LINES_NAMED:,} more lines are as implausible."]
    measure = (
        f"Lines whose unit cost is off by a factor of {limits.cost_factor:g}, "
        f"or that cover over {limits.max_line_cover_days:g} days"
    )
    return CheckResult(measure, count, 0, findings)


def forecast_is_unbiased(day: Day, accuracy: pl.DataFrame) -> CheckResult:
    """Last week's forecast, summed over the items at cost, was near to what sold."""
    limits = day.settings.guards
    measure = "The week's forecast less its sales, as a share of the sales, in either direction"
    judged = accuracy.filter(pl.col("items") >= limits.min_items, days=_BIAS_DAYS)["bias"]
    findings = [
        f"The forecast for the week to {day.date} was {abs(bias):.0%} too {'high' if bias > 0 else 'low'} "
        "(guards.forecast_bias)."
        for bias in judged
        if abs(bias) > limits.forecast_bias
    ]
    return CheckResult(measure, next(iter(judged), None), limits.forecast_bias, findings)


def _has_enough_items(day: Day) -> bool:
    count = day.store.value("SELECT count(*) FROM items WHERE date = $day", day=day.date)
    return bool(count >= day.settings.guards.min_items)


OrderCheck = Callable[[Day, pl.DataFrame], CheckResult]
INVARIANTS: dict[str, OrderCheck] = {
    check.__name__: check for check in (within_cash, whole_packs, no_item_twice)
}
GUARDS: dict[str, OrderCheck] = {
    check.__name__: check
    for check in (stock_is_whole, demand_is_arriving, spend_is_usual, lines_are_plausible)
}
