"""Guards against an export that came broken."""

from datetime import date, timedelta
from statistics import median

import polars as pl

from pipelines.planning.day import Day

_SNAPSHOTS_COMPARED = 7
_WEEKS_OF_HABIT = 8
_LONGEST_SILENCE = timedelta(90)
_TRICKLE = 0.1
"""A day with under this share of the usual number of items sold counts as silent."""


def stock_is_whole(day: Day, lines: pl.DataFrame) -> list[str]:
    """The stock snapshot has not lost many items that recent ones held and that sales cannot account for."""
    limits = day.settings.guards
    for earlier, held, lost in day.rows("guards/lost_stock_rows", snapshots=_SNAPSHOTS_COMPARED):
        if held >= limits.min_items and lost > limits.lost_stock_rows * held:
            return [
                f"The stock snapshot has no row for {lost:,} of the {held:,} items that were in "
                f"stock on {earlier}, "
                "and they have not sold out. The export may be cut short (guards.lost_stock_rows)."
            ]
    return []


def demand_is_arriving(day: Day, lines: pl.DataFrame) -> list[str]:
    """Demand has not been missing for several days on which the site normally sells."""
    silent = silent_days(day, least_items=day.settings.guards.min_items)
    if len(silent) < day.settings.guards.silent_days:
        return []
    return [
        f"Little or no demand has come for {len(silent)} days on which the site normally sells, "
        f"from {silent[0]} on. "
        "The export may have stopped; if the site was shut, "
        "list the days in site.holidays (guards.silent_days)."
    ]


def silent_days(day: Day, *, least_items: int) -> list[date]:
    """The normal selling days since the site last sold as it usually does."""
    since = day.date - _LONGEST_SILENCE - timedelta(weeks=_WEEKS_OF_HABIT)
    items_sold: dict[date, int] = dict(day.rows("guards/items_sold", since=since))
    if not items_sold:
        return []
    trickle = _TRICKLE * median(sorted(items_sold.values())[len(items_sold) // 2 :])
    selling = {each for each, count in items_sold.items() if count >= trickle}
    first, last = min(selling), max(selling)
    if day.store.value("guards/distinct_items", first=last - timedelta(6), last=last) < least_items:
        return []

    def normally_sells(on: date) -> bool:
        latest = last - timedelta((last - on).days % 7)
        alike = [
            then for weeks in range(_WEEKS_OF_HABIT) if (then := latest - timedelta(weeks=weeks)) >= first
        ]
        return len(alike) >= 2 and sum(then in selling for then in alike) >= 0.75 * len(alike)

    after = (last + timedelta(days) for days in range(1, (day.date - last).days + 1))
    return [each for each in after if day.settings.site.is_open(each) and normally_sells(each)]
