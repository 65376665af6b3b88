"""Guards that reconcile the ERP's exports with each other and with an earlier day.

Real stock never adds up exactly. So no single item is suspect: a feed is, if one kind of mismatch shows in a
large share of a location's items at once. A guard's docstring is its description in Dagster.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from statistics import median

import polars as pl

from pipelines.orders.checks import DOUBTS, CheckResult
from pipelines.planning.day import Day
from pipelines.planning.evidence import PERISHABLE_DAYS, snapshot_days, stock_balance
from pipelines.planning.history import demand_period
from pipelines.planning.successors import find_successors
from pipelines.text import first_few

_SNAPSHOTS_COMPARED = 7
_WEEKS_COMPARED = 8
"""A weekday counts as a selling day by what happened on it in this many weeks."""
_LONGEST_SILENCE = timedelta(90)
_SILENT_SHARE = 0.1
"""A day with under this share of the usual number of items sold counts as a day without demand."""
_OLDEST_REFERENCE = timedelta(28)
_LEAST_MISMATCHES = 5
_BROKEN_SHARE = 0.5
"""A mismatch in more than this share of all the site's items means that the whole feed is broken."""
_STALE_SHARE = 0.8
"""Stock and sales that are merely a day apart disagree on fewer items than this."""
_FALL = 0.8
"""A count or some shrinkage takes less than this share of an item's stock."""

_now, _before, _sold = pl.col("now"), pl.col("before"), pl.col("sold")
_left = _before - _sold


@dataclass(frozen=True)
class _Mismatch:
    rows: pl.DataFrame
    """The `sku` and `location` of the items that can be compared, and whether each is `off`."""
    threshold: float
    sentence: str
    """With {off}, {of} and {where}."""
    cause: str
    buys_too_little: bool = False
    """Holding lines cannot help then, since the lines that matter are not on the order."""


class Feeds:
    """What the guards compare, read once for all of them."""

    def __init__(self, day: Day) -> None:
        self.day = day
        self.successors = find_successors(day)[0]
        self._balances: dict[date, pl.DataFrame] = {}

    @cached_property
    def earlier_snapshots(self) -> list[date]:
        return snapshot_days(self.day, "stock", self.day.date - _OLDEST_REFERENCE)[:-1]

    @cached_property
    def reference(self) -> date | None:
        """The last day that passed or was released, so that a feed which stays broken is never the norm."""
        query = "SELECT arg_max(in_doubt, revision), date FROM published.revisions GROUP BY date"
        passed = {then for in_doubt, then in self.day.rows(query) if not in_doubt}
        earlier = self.earlier_snapshots
        return max(passed.intersection(earlier) or earlier, default=None)

    @cached_property
    def stray_codes(self) -> pl.DataFrame:
        return self.day.frame("checks/stray_codes")

    @cached_property
    def codes(self) -> pl.DataFrame:
        """Each code with a price or a successor, and the code under which it counts."""
        priced = self.day.frame("SELECT DISTINCT sku, sku AS code FROM items WHERE date = $day")
        return pl.concat([self.successors.rename({"successor": "code"}), priced]).unique("sku", keep="first")

    def balance_since(self, then: date) -> pl.DataFrame:
        """By item and location, without the items whose code is in doubt. `gap` is summed over locations."""
        if then not in self._balances:
            rows = stock_balance(self.day, [then, self.day.date], self.codes).drop("date")
            if (rows.filter(_sold != 0)["location"] == "").all():
                rows = rows.with_columns(location=pl.lit("")).group_by("sku", "location").sum()
            due = self.day.frame("checks/due_goods", since=then, perishable=PERISHABLE_DAYS)
            strays = pl.concat([self.stray_codes["sku"], self.stray_codes["stray"]]).implode()
            self._balances[then] = (
                rows.filter(~pl.col("sku").is_in(strays))
                .join(due, on="sku", how="left")
                .with_columns(
                    pl.col("is_due", "is_perishable").fill_null(False),
                    gap=(_now - _left - pl.col("received")).sum().over("sku"),
                )
            )
        return self._balances[then]


def stock_is_whole(feeds: Feeds) -> CheckResult:
    """The stock snapshot has not lost many items that recent ones held and that have not sold out."""
    day, limits = feeds.day, feeds.day.settings.guards
    compared = [
        (earlier, held, lost)
        for earlier, held, lost in day.rows(
            "checks/lost_stock_rows", snapshots=_SNAPSHOTS_COMPARED, strays=feeds.stray_codes
        )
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


def stock_adds_up(feeds: Feeds) -> CheckResult:
    """The stock follows from an earlier day's, sales and receipts. It is not empty, stale or doubled."""
    day, limit, mismatches = feeds.day, feeds.day.settings.guards.unexplained_stock, []
    gap, no_goods = pl.col("gap"), ~pl.col("is_due") & (pl.col("received") == 0)
    if then := feeds.reference:
        held = feeds.balance_since(then).filter(_left > 0)
        times = _now / _left
        mismatches += [
            _Mismatch(
                held.filter(~pl.col("is_perishable"), expired=0).with_columns(
                    off=(_now <= (1 - _FALL) * _left) & (gap <= -_left / 2)
                ),
                limit,
                f"Since {then}, {{off}} of {{of}} items{{where}} have lost nearly all their stock, "
                "and neither sales nor transfers explain it.",
                f"its stock has gone since {then} without being sold",
            ),
            _Mismatch(
                held.filter(no_goods).with_columns(
                    off=(times >= 2) & ((times - times.round()).abs() < 1e-6) & (gap >= _left)
                ),
                max(limit, _BROKEN_SHARE),
                f"The stock of {{off}} of {{of}} items{{where}} is an exact multiple of what sales have left "
                f"since {then}, and no goods were due. "
                "The export may repeat its rows, or count in another unit.",
                "its stock has multiplied",
                buys_too_little=True,
            ),
        ]
    if then and demand_period(day) == "day":
        then = feeds.earlier_snapshots[-1]
        mismatches.append(
            _Mismatch(
                feeds.balance_since(then)
                .filter(no_goods, _sold > 0, _before > 0)
                .with_columns(
                    off=(_now > 0) & (_before - _now).is_between(0, _sold / 2) & (gap >= _sold / 2 - 1e-9)
                ),
                max(limit, _STALE_SHARE),
                f"Since {then}, {{off}} of {{of}} items{{where}} have sold, but their stock has not "
                "fallen to match. The snapshot may be an old one under a new date, "
                "or sales may be reported twice.",
                "its stock does not follow its sales",
                buys_too_little=True,
            )
        )
    measure = "The largest share of a location's items whose stock is off in one way"
    return _judged(day, measure, "unexplained_stock", mismatches)


def open_orders_add_up(feeds: Feeds) -> CheckResult:
    """Open orders have not vanished without their goods arriving, and have not doubled."""
    day, limit, then = feeds.day, feeds.day.settings.guards.vanished_orders, feeds.reference
    mismatches = []
    if then and {then, day.date} <= set(snapshot_days(day, "open_orders", then)):
        came = (
            feeds.balance_since(then)
            .group_by("sku")
            .agg(came=pl.col("gap").first() + pl.col("received").sum(), booked=pl.col("received").sum())
        )
        rows = (
            day.frame("checks/open_order_changes", since=then, successors=feeds.successors)
            .join(feeds.stray_codes, on="sku", how="anti")
            .join(feeds.codes, on="sku", how="semi")
            .join(came, on="sku", how="left")
        )
        has_left = pl.col("gone") > 0
        has_come = has_left & (pl.max_horizontal("came", "booked", 0) >= pl.col("gone") / 2)
        mismatches = [
            _Mismatch(
                rows.filter(~has_come).with_columns(off=has_left),
                limit,
                f"Since {then}, the open orders of {{off}} of {{of}} items{{where}} have vanished, "
                "and their goods have not come. The export may be empty or cut short.",
                f"its open order has vanished since {then}, and no goods came",
            ),
            _Mismatch(
                rows.with_columns(off="has_doubled"),
                max(limit, _BROKEN_SHARE),
                f"Since {then}, the same open orders of {{off}} of {{of}} items{{where}} have doubled. "
                "The export may repeat its rows.",
                "its open orders have doubled",
                buys_too_little=True,
            ),
        ]
    measure = "The largest share of a location's items on order whose open orders are off in one way"
    return _judged(day, measure, "vanished_orders", mismatches)


def codes_match(feeds: Feeds) -> CheckResult:
    """No table has an item under a damaged code, such as 123 for 00123, in the place of its own."""
    strays = feeds.stray_codes
    pairs = strays.group_by("table_name", maintain_order=True).agg(
        pl.format("{} for {}", "stray", "sku").unique(maintain_order=True)
    )
    findings = [
        f"Codes in {table} match no item with a price, and are likely damaged ones: {first_few(matches)}."
        for table, matches in pairs.iter_rows()
    ]
    cause = pl.format("{} has it as {}", "table_name", "stray")
    doubts = strays.select("sku", "location", cause=cause)
    return CheckResult(
        "Items that a table has under a damaged code", doubts["sku"].n_unique(), 0, findings, doubts
    )


def demand_is_arriving(feeds: Feeds) -> CheckResult:
    """Demand has not been missing for several days on which the site, or a location, normally sells."""
    day, limits = feeds.day, feeds.day.settings.guards
    silences = {"": silent_days(day, least_items=limits.min_items)}
    if len(silences[""]) < limits.silent_days:
        for (location,) in day.rows("checks/selling_locations"):
            silent = silent_days(day, least_items=limits.min_items, location=location)
            if silent and not _was_shut(feeds, location, silent[0]):
                silences[location] = silent
    missing = {location: days for location, days in silences.items() if len(days) >= limits.silent_days}
    advice = "; if the site was shut, list the days in site.holidays"
    findings = [
        f"Little or no demand has come for {len(days)} days on which {location or 'the site'} normally "
        f"sells, from {days[0]} on. The export may have stopped{'' if location else advice} "
        "(guards.silent_days)."
        for location, days in missing.items()
    ]
    doubts = None
    if day.settings.planning.locations == "separate" and "" not in missing:
        items = day.frame("SELECT sku, location FROM items WHERE date = $day")
        doubts = items.filter(pl.col("location").is_in(list(missing))).with_columns(
            cause=pl.lit("its location's demand is missing")
        )
    measure = "Selling days in a row without demand; reaching the threshold fails"
    return CheckResult(measure, max(map(len, silences.values())), limits.silent_days, findings, doubts)


def silent_days(day: Day, *, least_items: int, location: str | None = None) -> list[date]:
    """The days since the last usual sales on which the site, or that location, would normally have sold."""
    items_sold: dict[date, int] = dict(
        day.rows(
            "SELECT date, count(*) FROM demand WHERE date BETWEEN $since AND $day AND quantity > 0 "
            "AND coalesce(location = $location, true) GROUP BY date",
            location=location,
            since=day.date - _LONGEST_SILENCE - timedelta(weeks=_WEEKS_COMPARED),
        )
    )
    if not items_sold:
        return []
    usual = median(sorted(items_sold.values())[len(items_sold) // 2 :])
    selling = {each for each, count in items_sold.items() if count >= _SILENT_SHARE * usual}
    first, last = min(selling), max(selling)
    last_week = (
        "SELECT count(DISTINCT sku) FROM demand "
        "WHERE date BETWEEN $first AND $last AND coalesce(location = $location, true)"
    )
    if day.store.value(last_week, first=last - timedelta(6), last=last, location=location) < least_items:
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


def _was_shut(feeds: Feeds, location: str, since: date) -> bool:
    """Whether the location's stock agrees that it has sold nothing: it has none, or none has left."""
    snapshots = snapshot_days(feeds.day, "stock", since - timedelta(1))
    ((held, fallen, stocked),) = feeds.day.rows("checks/fallen_stock", since=snapshots[0], location=location)
    if not held:  # it has closed, or its sales are served from another location's stock
        ever = "SELECT 1 FROM stock WHERE location = $location AND date <= $day LIMIT 1"
        return bool(feeds.day.rows(ever, location=location))
    return not stocked or (len(snapshots) > 1 and fallen < _SILENT_SHARE * held)


def _judged(day: Day, measure: str, setting: str, mismatches: list[_Mismatch]) -> CheckResult:
    limits, is_separate = day.settings.guards, day.settings.planning.locations == "separate"
    off, share = pl.col("off"), pl.col("off") / pl.col("of")
    findings, doubts, shares, is_broken = [], [DOUBTS.to_frame()], [], False
    for each in mismatches if has_enough_items(day) else ():
        counts = each.rows.group_by("location").agg(off.sum(), of=pl.len()).sort("location")
        shares += counts.select(share * (off >= _LEAST_MISMATCHES)).to_series().to_list()
        suspect = counts.filter(off >= _LEAST_MISMATCHES, share > each.threshold)
        for location, count, of in suspect.iter_rows():
            where = f" at {location}" if location else ""
            sentence = each.sentence.format(off=f"{count:,}", of=f"{of:,}", where=where)
            findings.append(f"{sentence.removesuffix('.')} (guards.{setting}).")
        if suspect.height:
            is_broken |= float(counts["off"].sum()) > _BROKEN_SHARE * each.rows.height
            is_broken |= each.buys_too_little and not is_separate
            items = each.rows.filter(off).join(suspect, on="location", how="semi")
            doubts.append(items.select("sku", "location", cause=pl.lit(each.cause)))
    threshold = getattr(limits, setting)
    return CheckResult(
        measure, max(shares, default=None), threshold, findings, None if is_broken else pl.concat(doubts)
    )


def has_enough_items(day: Day) -> bool:
    count = day.store.value("SELECT count(*) FROM items WHERE date = $day", day=day.date)
    return bool(count >= day.settings.guards.min_items)
