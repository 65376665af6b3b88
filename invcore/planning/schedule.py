"""When an order can be placed, and when it arrives."""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Bools, Ints
from invcore.planning.inputs import Offers, Rules, Suppliers


@dataclass(frozen=True)
class Schedule:
    """One entry per offer."""

    open_today: Bools
    ever_open: Bools
    lead_days: Ints
    """Lengthened where the goods would come on a closed day."""
    next_order: Ints
    """The first day after today on which an order can be placed."""
    review_days: Ints
    """From the delivery of today's order to that of the next."""


def schedule(offers: Offers, suppliers: Suppliers, rules: Rules) -> Schedule:
    # Each holiday can put off a weekly order, and then its delivery, by a week.
    holidays = np.array([(day - rules.today).days for day in rules.holidays if day > rules.today], dtype=int)
    wait = 8 + 7 * len(holidays)
    days = np.arange(int(offers.lead_days.max(initial=0)) + 2 * wait + 2)
    weekday = (rules.today.weekday() + days) % 7
    site_open = ~np.isin(weekday, rules.closed_weekdays) & ~np.isin(days, holidays)
    if not site_open.any():
        site_open[:] = True
    next_open = np.minimum.accumulate(np.where(site_open, days, days[-1])[::-1])[::-1]

    # The last row serves items without a supplier.
    takes_orders = np.vstack([suppliers.order_days, np.ones(7, dtype=np.bool_)])[:, weekday[: wait + 1]]
    chances = (takes_orders & site_open[: wait + 1])[:, 1:]
    chances = np.where(chances.any(axis=1, keepdims=True), chances, takes_orders[:, 1:])
    next_order = (chances.argmax(axis=1) + 1)[offers.supplier]

    due_day = next_open[offers.lead_days + 1]
    return Schedule(
        open_today=takes_orders[offers.supplier, 0],
        ever_open=np.count_nonzero(chances, axis=1)[offers.supplier] > 0,
        lead_days=due_day - 1,
        next_order=next_order,
        review_days=np.maximum(next_open[next_order + offers.lead_days + 1] - due_day, 1),
    )
