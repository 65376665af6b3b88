"""Our own orders are counted exactly once, whatever the ERP shows of them."""

import pytest

from tests.support.sites import on


@pytest.fixture
def ordering(shop):
    """Day 0 publishes 50 of A, due on day 7."""
    return shop.foreseen().configure(defaults={"lead_days": 6})


def expected(shop, offset):
    shop.stock(offset, {"A": 0})
    summary = shop.plan(offset)
    query = f"SELECT sum(quantity) FROM on_the_way WHERE date = '{on(offset)}' AND expected_on IS NOT NULL"
    return shop.sql(query)[0][0] or 0, " ".join(summary["warnings"])


@pytest.mark.parametrize("policy", ["unit-profit", "expected-profit"])
def test_an_item_is_not_asked_for_again_the_next_day(ordering, policy):
    ordering.configure(planning={"policy": policy}).publish()
    assert ordering.ordered()["A"] >= 50
    assert expected(ordering, 1)[0] == ordering.ordered()["A"]
    assert ordering.ordered(1) == {}


def test_a_plan_that_was_not_published_is_not_on_the_way(ordering):
    ordering.plan()
    assert expected(ordering, 1)[0] == 0


def test_a_line_is_in_stock_and_no_longer_on_the_way_from_its_due_day(ordering):
    ordering.publish()
    assert [expected(ordering, n)[0] for n in (6, 7)] == [50, 0]


def test_a_line_that_the_erp_shows_a_day_late_counts_once_on_both_days(ordering):
    ordering.open_orders(0).publish()
    quantity, warnings = expected(ordering.open_orders(1), 1)
    assert quantity == 50 and "not yet in open_orders" in warnings
    quantity, warnings = expected(ordering.open_orders(2, ("A", 50, on(8), "PO-77")), 2)
    assert quantity == 50 and "open_orders" not in warnings


def test_the_table_is_the_truth_about_a_line_that_it_shows_by_id(ordering):
    ordering.open_orders(0).publish()
    order_id = ordering.lines()[0]["order_id"]
    assert expected(ordering.open_orders(1, ("A", 20, on(7), order_id)), 1)[0] == 20
    assert expected(ordering.open_orders(2), 2)[0] == 0


def test_a_line_never_shown_lapses_after_three_working_days(ordering):
    ordering.configure(site={"closed_days": ["wed"]}).open_orders(0).publish()
    assert expected(ordering.open_orders(4), 4)[0] == 50
    quantity, warnings = expected(ordering.open_orders(5), 5)
    assert quantity == 0 and "lapsed" in warnings


@pytest.mark.parametrize(
    ("old_due", "next_day", "total"),
    [
        (3, [(4, 3)], 54),  # the older order is still open
        (3, [(4, 5)], 54),  # it has slipped before its day
        (1, [(4, 4)], 54),  # it has slipped on its day
        (1, [], 50),  # it has arrived
        (1, [(50, 7)], 50),  # it has arrived, and ours shows
        (3, [(4, 3), (50, 7)], 54),
        (3, [(4, 3), (30, 7)], 54),  # part of ours shows
    ],
)
def test_an_older_order_is_not_taken_for_ours(ordering, old_due, next_day, total):
    ordering.open_orders(0, ("A", 4, on(old_due), "")).publish()
    assert ordering.ordered() == {"A": 50}
    ordering.open_orders(1, *(("A", quantity, on(due), "") for quantity, due in next_day))
    assert expected(ordering, 1)[0] == total


@pytest.mark.parametrize("by_id", [True, False])
def test_a_day_ignores_its_own_lines_in_a_later_export(ordering, by_id):
    ordering.open_orders(0, ("A", 4, on(3), "")).publish()
    sent = ordering.outbox()
    ordering.open_orders(
        0, ("A", 4, on(3), ""), ("A", 50, on(7), ordering.lines()[0]["order_id"] if by_id else "")
    )
    assert ordering.publish()["published"]
    assert ordering.outbox() == sent
    ordering.open_orders(1, ("A", 4, on(3), ""), ("A", 50, on(7), ""))
    assert expected(ordering, 1)[0] == 54


def test_a_late_row_is_expected_tomorrow_until_it_is_too_late(ordering):
    ordering.open_orders(0, ("A", 11, on(-7), ""), ("A", 13, on(-8), ""), ("A", -2, on(3), ""))
    quantity, warnings = expected(ordering, 0)
    assert quantity == 11
    assert ordering.sql("SELECT expected_on FROM on_the_way WHERE quantity = 11") == [(on(1),)]
    assert all(text in warnings for text in ("Late on", "So late", "Negative open"))


def test_a_cancelled_line_is_ordered_again(ordering):
    ordering.foreseen(("A", "B")).publish()
    assert ordering.restock("cancel", "--date", on(0), "B").status == 0
    ordering.stock(1, {"A": 0, "B": 0}).plan(1)
    assert ordering.ordered(1) == {"B": 50}
