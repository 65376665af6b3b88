"""When an order can be placed and when it arrives, given suppliers' calendars and the site's."""

from dataclasses import dataclass, replace

import numpy as np

from invcore.arrays import Bools, Ints
from invcore.inputs import Offers, Rules, Suppliers

LONGEST_LEAD_DAYS = 1095
"""A longer lead time is taken for a mistake. Planning for it would need a forecast of that length."""
_EVERY_WEEKDAY = 0b1111111
_LONGEST_CLOSURE_DAYS = 366
"""A supplier is taken to be open again this many days ahead, so that no order covers years of demand."""


@dataclass(frozen=True)
class OrderCalendar:
    """Days count from today = 0. The arrays have an entry per offer, except for `latest_order_day`."""

    open_today: Bools
    """Whether the supplier takes orders today."""
    ever_open: Bools
    """Whether the supplier takes orders on any weekday."""
    lead_days: Ints
    """The offer's lead time, lengthened where the goods would arrive on a closed day."""
    next_order_day: Ints
    """The first day after today on which an order can be placed."""
    review_days: Ints
    """The review period: the days from the delivery of today's order to that of the next."""
    longest_cover: Ints
    """`max_cover_days`, or the review period if that is longer."""
    later_deliveries: Bools
    """Column T is True where a later order can be sold from T days after today's order can."""
    horizon: int
    """The last day that an order on any of the offers can cover."""
    pattern: Ints
    """The offer's pattern of order days, as a row of `latest_order_day`."""
    latest_order_day: Ints
    """For each pattern and each day: the last order day from tomorrow up to that day, or 0 if none."""

    def last_order_day(self, rows: Ints, day: Ints) -> Ints:
        """The last day after today, and by `day`, on which those offers can be ordered; else the next one."""
        return np.maximum(self.latest_order_day[self.pattern[rows], day], self.next_order_day[rows])


def forecast_days(offers: Offers, suppliers: Suppliers, rules: Rules) -> int:
    """How many days of forecast the planner needs for these offers."""
    return order_calendar(offers, suppliers, rules).horizon


def order_days(suppliers: Suppliers, rules: Rules, days: int) -> Bools:
    """Whether each supplier can be ordered from on days 0 to `days`. A last row stands for "no supplier"."""
    count = len(suppliers) + 1
    index, ones = np.append(np.arange(count - 1), -1), np.ones(count)
    offers = Offers(index, index, ones, ones, ones, np.zeros(count, dtype=np.int64))
    calendar = order_calendar(offers, suppliers, replace(rules, max_cover_days=days))
    can_order: Bools = calendar.latest_order_day[calendar.pattern, : days + 1] == np.arange(days + 1)
    can_order[:, 0] = calendar.open_today
    return can_order


def order_calendar(offers: Offers, suppliers: Suppliers, rules: Rules) -> OrderCalendar:
    offers = replace(offers, lead_days=offers.lead_days * (offers.lead_days <= LONGEST_LEAD_DAYS))
    # Each holiday can put off a weekly order, and then its delivery, by a week.
    holidays = np.array([(day - rules.today).days for day in rules.holidays if day > rules.today], dtype=int)
    closures = _coming_closures(suppliers, rules)
    longest_wait = 8 + 7 * len(holidays) + int(closures[:, 2].max(initial=0))
    days = np.arange(int(offers.lead_days.max(initial=0)) + rules.max_cover_days + 2 * longest_wait + 2)
    weekday = (rules.today.weekday() + days) % 7
    site_open = ~np.isin(weekday, rules.closed_weekdays) & ~np.isin(days, holidays)
    if not site_open.any():
        site_open[:] = True
    next_open = np.minimum.accumulate(np.where(site_open, days, days[-1])[::-1])[::-1]

    # Suppliers share a few weekly patterns, held as bits. Items without a supplier can order on any day.
    bits = np.append(suppliers.order_days @ (1 << np.arange(7)), _EVERY_WEEKDAY)
    # A supplier with closures has a pattern of its own.
    bits[closures[:, 0]] |= (closures[:, 0] + 1) << 7
    patterns, pattern_of_supplier = np.unique(bits, return_inverse=True)
    pattern = pattern_of_supplier[offers.supplier]
    takes_orders = (patterns[:, None] >> weekday) & 1 > 0
    for supplier, start, end in closures:
        takes_orders[pattern_of_supplier[supplier], start : end + 1] = False
    can_order = takes_orders & site_open & (days > 0)
    # If a supplier takes orders only on days when the site is closed, they are placed on those days.
    can_order = np.where(can_order.any(axis=1, keepdims=True), can_order, takes_orders & (days > 0))
    next_order_day = np.maximum(can_order.argmax(axis=1), 1)[pattern]

    due_day = next_open[offers.lead_days + 1]
    lead_days = due_day - 1
    review_days = np.maximum(next_open[next_order_day + offers.lead_days + 1] - due_day, 1)
    longest_cover = np.maximum(rules.max_cover_days, review_days)
    return OrderCalendar(
        open_today=takes_orders[pattern, 0],
        ever_open=patterns[pattern] & _EVERY_WEEKDAY > 0,
        lead_days=lead_days,
        next_order_day=next_order_day,
        review_days=review_days,
        longest_cover=longest_cover,
        later_deliveries=_later_deliveries(can_order, next_open, pattern, offers.lead_days, longest_cover),
        horizon=int((lead_days + longest_cover).max(initial=rules.max_cover_days)),
        pattern=pattern,
        latest_order_day=np.maximum.accumulate(days * can_order, axis=1),
    )


def _coming_closures(suppliers: Suppliers, rules: Rules) -> Ints:
    """A row for each known closure that is not over: its supplier, and its first and last day."""
    rows = [
        (each.supplier, (each.start - rules.today).days, (each.end - rules.today).days)
        for each in suppliers.closures
        if each.known_on <= rules.today <= each.end
        and (each.start - rules.today).days <= _LONGEST_CLOSURE_DAYS
    ]
    closures = np.array(rows, dtype=np.int64).reshape(-1, 3)
    closures[:, 1:] = closures[:, 1:].clip(0, _LONGEST_CLOSURE_DAYS)
    return closures


def _later_deliveries(can_order: Bools, next_open: Ints, pattern: Ints, lead: Ints, longest: Ints) -> Bools:
    """`OrderCalendar.later_deliveries`, which is worked out once for each pair of pattern and lead time."""
    pairs, pair_of_offer = np.unique(lead * len(can_order) + pattern, return_inverse=True)
    deliveries = np.zeros((len(pairs), longest.max(initial=0) + 1), dtype=np.bool_)
    pair, order_day = np.nonzero(can_order[pairs % len(can_order)])
    first_day = pairs[pair] // len(can_order) + 1
    cover = next_open[np.minimum(order_day + first_day, len(next_open) - 1)] - next_open[first_day]
    inside = cover < deliveries.shape[1]
    deliveries[pair[inside], cover[inside]] = True
    return deliveries[pair_of_offer]
