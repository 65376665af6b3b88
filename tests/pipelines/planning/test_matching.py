"""The units that the matching still expects are those that a simulated supplier still owes."""

import random
from collections import Counter
from datetime import date

import pytest

from pipelines.order_ids import order_id
from pipelines.planning.matching import Arrival, ItemLines, Line, Row
from tests.support.sites import on


def outstanding(lines):
    return sum(line.unlisted + line.listed + min(line.missing, 0) for line in lines.lines)


def weeks_of_orders(chance, has_table, has_receipts, ids=("ours", "own", "none")):
    """Yields the units expected and the units owed, for each day."""
    lines, orders = ItemLines(), []
    lead, names = chance.choice([0, 2, 6, 13]), chance.choice(ids)
    sizes = chance.choice([[50], [48, 60, 72, 96], range(30, 90)])
    for day in range(60):
        rows, arrivals = Counter(), []
        for order in orders:
            name = {"ours": order["id"], "own": f"PO-{order['day']}", "none": ""}[names]
            if units := order["deliveries"].pop(day, 0):
                arrivals.append(Arrival(on(day), units, True, name))
            if order["due"] == day and chance.random() < 0.3:
                order["due"] += 2  # the ERP is told a new date
            if order["deliveries"] and day >= order["shown_from"]:
                rows[Row("A", name, on(order["due"]))] += sum(order["deliveries"].values())
        if arrivals and not has_receipts:
            arrivals = [Arrival(on(day), sum(each.quantity for each in arrivals), False)]
        lines.observe(on(day), rows if has_table else None, arrivals)
        yield outstanding(lines), sum(sum(order["deliveries"].values()) for order in orders)

        if chance.random() < 0.3:
            units, due, name = chance.choice(sizes), day + lead + 1, order_id(on(day), "", "")
            first, part = max(due + chance.randint(-4, 4), day + 1), round(units * chance.uniform(0.3, 0.7))
            deliveries = chance.choice([{due: units}, {first: units}, {first: part, first + 2: units - part}])
            shown_from = day + chance.randint(1, 3)
            orders.append(
                {"id": name, "day": day, "due": due, "deliveries": deliveries, "shown_from": shown_from}
            )
            lines.lines.append(Line("A", name, "", on(day), on(due), units, units, date.max))


@pytest.mark.parametrize("has_receipts", [False, True], ids=["stock", "receipts"])
@pytest.mark.parametrize("has_table", [False, True], ids=["no open orders", "open orders"])
def test_without_our_ids_the_count_is_nearly_always_exact(has_table, has_receipts):
    """Overlapping part deliveries of one item can look alike, so that no rule can always tell them apart."""
    runs = (
        weeks_of_orders(random.Random(seed), has_table, has_receipts, ["own", "none"]) for seed in range(300)
    )
    errors = [abs(expected - owed) for days in runs for expected, owed in days]
    assert sum(error > 1e-6 for error in errors) < 0.02 * len(errors)
    assert sum(error > 9 for error in errors) < 0.002 * len(errors)  # a tenth of the largest line


@pytest.mark.parametrize("has_table", [False, True], ids=["no open orders", "open orders"])
def test_with_our_ids_on_the_receipts_it_is_always_exact(has_table):
    for seed in range(300):
        assert all(
            expected == owed
            for expected, owed in weeks_of_orders(random.Random(seed), has_table, True, ["ours"])
        )


def awaiting(*dues):
    return ItemLines(Line("A", f"ours {due}", "", on(due - 7), on(due), 50, 50, on(due + 7)) for due in dues)


def test_a_delivery_that_never_came_does_not_take_the_goods_of_later_ones():
    lines = awaiting(7, 10, 13)
    for day in (10, 13):
        lines.observe(on(day), None, [Arrival(on(day), 50, False)])
    assert [line.received for line in lines.lines] == [0, 50, 50]


def test_short_deliveries_leave_their_own_rests_which_can_then_be_given_up():
    lines = awaiting(7, 10, 13)
    for day in (7, 10, 13):
        lines.observe(on(day), None, [Arrival(on(day), 40, True)])
    assert [line.received for line in lines.lines] == [40, 40, 40]


def test_someone_elses_goods_mislead_only_until_the_lines_own_come():
    lines = awaiting(7, 10)
    for day, units in ((2, 52.5), (7, 50)):
        lines.observe(on(day), None, [Arrival(on(day), units, False)])
    assert outstanding(lines) == 50
