"""Guards against an order, or one line, that is out of all proportion."""

import polars as pl

from pipelines.money import format_money
from pipelines.planning.day import Day

_LINES_NAMED = 5


def spend_is_usual(day: Day, lines: pl.DataFrame) -> list[str]:
    """The order is not several times the largest of the last four weeks."""
    limits, currency = day.settings.guards, day.settings.site.currency
    ((orders, largest),) = day.rows("guards/usual_spend")
    spend = day.read("plan_totals")["spend"].item()
    if orders < limits.min_days or not _has_enough_items(day) or spend <= limits.order_factor * largest:
        return []
    return [
        f"The order costs {format_money(spend, currency)}, "
        f"{spend / largest:,.1f} times the largest of the last "
        f"{orders} orders, {format_money(largest, currency)} (guards.order_factor)."
    ]


def lines_are_plausible(day: Day, lines: pl.DataFrame) -> list[str]:
    """No line has a cost that is off by a large factor, or buys years of cover for real money."""
    limits = day.settings.guards
    compares = _has_enough_items(day)
    costs = day.rows("guards/odd_costs", lines=lines, factor=limits.cost_factor, compares=compares)
    findings = [
        f"Item {sku} is ordered at a cost of {cost:g}, where {reference} is {usual:g} (guards.cost_factor)."
        for sku, cost, reference, usual in costs
    ]
    if compares:
        covers = day.rows("guards/long_covers", lines=lines, longest=limits.max_line_cover_days)
        findings += [
            f"Item {sku} is ordered {quantity:,.10g} times, which is {days / 365:,.1f} years of its sales "
            "(guards.max_line_cover_days)."
            for sku, quantity, days in covers
        ]
    if len(findings) > _LINES_NAMED:
        return [*findings[:_LINES_NAMED], f"{len(findings) - _LINES_NAMED:,} more lines are as odd."]
    return findings


def _has_enough_items(day: Day) -> bool:
    return bool(day.store.value("guards/item_count", day=day.date) >= day.settings.guards.min_items)
