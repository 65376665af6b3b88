"""Our own orders are counted exactly once, whatever the ERP shows of them.

Day 0 publishes 50 of A, due on day 7.
"""

import pytest

from pipelines.planning.on_the_way import track_lines
from pipelines.planning.snapshot import find_items
from tests.support.sites import on, published


def taken(shop):
    published(shop).take()
    return shop


def tracked(shop, offset):
    with shop.planning(offset) as day:
        return track_lines(day, find_items(day))


def expected(shop, offset):
    """The units of A that the day counts on, and the kinds of notice about them."""
    found = tracked(shop, offset)
    rows = found.on_the_way.filter(sku="A").drop_nulls("expected_on")
    return rows["quantity"].sum(), set(found.notices.filter(sku="A")["kind"])


def state_of_a(shop, offset):
    return tracked(shop, offset).states.filter(sku="A", order_date=on(0))["state", "received"].row(0)


def days_pass(shop, stock_of_a):
    """From day 1 on, A ends each day with that stock. It sells 5 a day whenever it has had any."""
    sales = []
    for offset, (before, now) in enumerate(zip([0, *stock_of_a], stock_of_a, strict=False), start=1):
        shop.stock(offset, {"A": now, "B": 0})
        sales += [(on(offset), "A", 5 * (before > 0 or now > 0))]
    return shop.export("demand_new.csv", "date sku quantity", sales)


def receipts(shop, *rows):
    return shop.export("goods_receipts.csv", "date sku quantity order_id supplier order_date", rows)


def test_an_item_is_ordered_again_the_next_day_only_if_its_line_was_cancelled(prepared):
    shop = prepared(published)
    assert shop.restock("cancel", "--date", on(0), "B").status == 0
    shop.stock(1, {"A": 0, "B": 0}).plan(1)
    assert shop.ordered(1) == {"B": 50}
    assert shop.sql(f"SELECT sku, quantity, source FROM on_the_way WHERE date = '{on(1)}'") == [
        ("A", 50, "published")
    ]
    # Day 1's plan was not published, so B is still not on the way.
    assert tracked(shop, 2).on_the_way["sku"].to_list() == ["A"]


def test_the_papers_policy_does_not_order_again_what_it_has_published(shop):
    shop.selling().configure(planning={"policy": "unit-profit"}, defaults={"lead_days": 6}).publish()
    assert shop.ordered()["A"] >= 50
    shop.stock(1, {"A": 0}).plan(1)
    assert shop.ordered(1) == {}


@pytest.mark.parametrize("arrives", [1, 6, 7, 10], ids=["next day", "early", "on time", "late"])
def test_without_any_table_a_line_is_on_the_way_until_the_stock_shows_it(prepared, arrives):
    shop = days_pass(prepared(taken), [0] * (arrives - 1) + [45, 40])
    assert [expected(shop, n)[0] for n in (arrives - 1, arrives, arrives + 1)] == [50 * (arrives > 1), 0, 0]
    assert state_of_a(shop, arrives) == ("received", 50)


def test_goods_that_are_a_day_late_are_awaited_listed_and_not_bought_again(prepared):
    shop = days_pass(prepared(taken), [0] * 8)
    summary = shop.publish(8)
    assert (
        shop.ordered(8) == {} and "Late on an open order, and expected tomorrow: A, B." in summary["warnings"]
    )
    assert [(line["sku"], line["state"], line["days_late"]) for line in shop.orders()] == [
        ("A", "late", 1),
        ("B", "late", 1),
    ]


def test_a_weekly_order_is_not_skipped_because_last_weeks_came_on_its_order_day(shop):
    shop.selling(daily=100).in_packs(700, supplier="Weekly").stock(0, {"A": 750})
    shop.export("suppliers.csv", "supplier order_days lead_days", [("Weekly", "mon", 7)]).publish()
    (bought,) = shop.ordered().values()
    shop.take()
    shop.export("demand_new.csv", "date sku quantity", [(on(n), "A", 100) for n in range(1, 8)])
    shop.stock(7, {"A": 50 + bought}).publish(7)
    assert shop.sql(f"SELECT inventory_position FROM positions WHERE date = '{on(7)}'") == [(50 + bought,)]
    assert shop.ordered(7) == {"A": 700}


@pytest.mark.parametrize(
    ("stock", "outstanding"),
    [
        ([0, 0, 0, 0, 0, 0, 25], 20),  # 30 of the 50
        ([0, 0, 0, 0, 0, 0, 43], 0),  # all, and two are broken or miscounted
        ([0, 0, 0, 0, 0, 0, 25, 20, 35], 0),  # the rest follows
    ],
)
def test_the_stock_shows_how_much_has_come(prepared, stock, outstanding):
    assert expected(days_pass(prepared(taken), stock), len(stock))[0] == outstanding


@pytest.mark.parametrize(
    ("sales", "stock"),
    [
        ([5, 5, 5, 5], [0, 0, 0, 0]),  # demand that found no stock
        ([0, 0, 0, 0], [0, 2, 2, 2]),  # a count finds two
        ([0, -20, 0, 0], [0, 20, 20, 20]),  # a customer returns 20
        ([0, 0, 0, 0], [0, -50, 0, 0]),  # a wrong booking is undone
    ],
)
def test_other_moves_of_stock_are_no_delivery(prepared, sales, stock):
    shop = prepared(taken)
    for offset, units in enumerate(stock, start=1):
        shop.stock(offset, {"A": units})
    shop.export("demand_new.csv", "date sku quantity", [(on(n + 1), "A", k) for n, k in enumerate(sales)])
    assert expected(shop, 4)[0] == 50


def test_a_transfer_is_no_delivery_where_locations_are_planned_apart(shop):
    shop.by_fifties().configure(planning={"locations": "separate"}, defaults={"lead_days": 6})
    sales = [(on(-n), "A", 5, place) for n in range(60) for place in ("north", "south")]
    shop.export("demand.csv", "date sku quantity location", sales)
    for offset, north, south in ((0, 0, 300), (1, 50, 250), (2, 100, 250)):
        shop.export(
            f"stock/{on(offset)}.csv", "sku on_hand location", [("A", north, "north"), ("A", south, "south")]
        )
    shop.publish()
    shop.take()
    assert [expected(shop, n)[0] for n in (1, 2)] == [50, 0]


@pytest.mark.parametrize("evidence", ["stock", "receipts"])
@pytest.mark.parametrize(("came", "rows"), [(50, []), (30, [("A", 20, on(7), "PO-77")])], ids=["all", "part"])
def test_goods_that_come_before_the_erp_has_shown_their_order_count_once(prepared, evidence, came, rows):
    shop = days_pass(prepared(taken), [came - 5]).open_orders(0).open_orders(1, *rows)
    if evidence == "receipts":
        receipts(shop, (on(1), "A", came, "PO-77", "", ""))
    assert expected(shop, 1) == (50 - came, set())
    assert state_of_a(shop, 1) == ("received" if came == 50 else "part received", came)


def test_receipts_outrank_open_orders_which_outrank_the_stock(prepared):
    shop, row = days_pass(prepared(taken), [0, 45]), ("A", 50, on(7), "PO-77")
    shop.open_orders(0).open_orders(1, row).open_orders(2, row)
    assert expected(shop, 2)[0] == 50
    assert expected(receipts(shop, (on(2), "A", 30, "PO-77", "", "")), 2)[0] == 20
    shop.open_orders(3, ("A", 20, on(7), "PO-77"))  # the table catches up
    assert expected(shop, 3) == (20, set())


def test_a_receipt_of_another_order_is_not_ours_and_a_reversal_reopens_ours(prepared):
    shop = prepared(taken)
    ours = shop.lines()[0]["order_id"]
    rows = [
        (on(6), "A", 50, "", "", on(-9)),
        (on(7), "A", 50, ours.lower(), "", ""),
        (on(8), "A", -20, ours, "", ""),
    ]
    assert [expected(receipts(shop, *rows), n)[0] for n in (6, 7, 8)] == [50, 0, 20]


def test_a_receipt_that_is_booked_a_day_after_the_stock_rose_is_the_same_delivery(prepared):
    shop = prepared(taken).export("overrides.csv", "date sku quantity", [(on(4), "A", 50)])
    days_pass(shop, [0] * 6 + [45, 40]).publish(4, capital=9000.0)
    shop.take()
    shop.export(f"goods_receipts/{on(8)}.csv", "sku quantity", [("A", 50)])
    assert expected(shop, 8)[0] == 50  # that of day 4


@pytest.mark.parametrize("has_table", [False, True])
def test_a_container_is_awaited_for_half_its_lead_time_and_then_stays_listed(shop, has_table):
    shop.selling(days=range(-59, 140)).in_packs(300).configure(defaults={"lead_days": 90})
    if has_table:
        shop.open_orders(0)
    shop.publish()
    ((line,),) = shop.take().values()
    for offset in (1, 99, 136, 137):
        shop.stock(offset, {"A": 0})
        if has_table:
            shop.open_orders(offset, ("A", line["quantity"], on(91), "PO-1"))
    units = float(line["quantity"])
    assert [expected(shop, n) for n in (99, 136, 137)] == [
        (units, {"late"}),
        (units, {"late"}),
        (0, {"too_late"}),
    ]
    assert state_of_a(shop, 137) == ("late", 0)
    assert expected(shop.configure(planning={"late_days": 7}), 99)[0] == 0


def test_an_order_that_nobody_takes_is_bought_once_and_its_time_runs_from_its_taking(shop):
    shop.by_fifties().open_orders(0).publish()
    for offset in (1, 9, 20):
        summary = shop.stock(offset, {"A": 0}).open_orders(offset).publish(offset)
        assert shop.ordered(offset) == {} and any(
            "has not taken the order" in each for each in summary["warnings"]
        )
    assert [line["state"] for line in shop.orders()] == ["in the outbox"]
    shop.take()
    assert [expected(shop.open_orders(n), n)[0] for n in (23, 24)] == [50, 0]


def test_an_order_counts_as_taken_once_it_shows_although_its_files_stay(prepared):
    shop = prepared(published).open_orders(0).open_orders(1, ("A", 50, on(7), ""), ("B", 50, on(7), ""))
    assert (state_of_a(shop, 1), expected(shop, 1)) == (("confirmed", 0), (50, set()))


def test_a_site_whose_outbox_is_never_emptied_can_say_so(prepared):
    shop = prepared(published).configure(publish={"outbox_is_emptied": False})
    assert (state_of_a(shop, 1), expected(shop, 1)) == (("taken", 0), (50, set()))


def test_a_line_that_leaves_open_orders_without_goods_is_named_and_may_come_back(prepared):
    shop, row = prepared(taken), ("A", 50, on(7), "")
    shop.open_orders(0).open_orders(1, row).open_orders(2).open_orders(3, row)
    assert [expected(shop, n) for n in (2, 3)] == [(0, {"vanished"}), (50, set())]
    assert [state_of_a(shop, n)[0] for n in (2, 3)] == ["cancelled", "confirmed"]


def test_goods_that_come_under_a_new_code_close_the_line_of_the_old(prepared):
    shop = prepared(taken).export("products_new.csv", "date sku replaced_by", [(on(3), "A", "A2")])
    shop.stock(6, {"A": 0}).stock(7, {"A2": 50})
    assert [expected(shop, n)[0] for n in (6, 7)] == [50, 0]


def test_a_line_that_the_erp_shows_a_day_late_counts_once_on_both_days(prepared):
    shop = prepared(taken).open_orders(0).open_orders(1).open_orders(2, ("A", 50, on(8), "PO-77"))
    assert [expected(shop, n) for n in (1, 2)] == [(50, {"unconfirmed"}), (50, set())]


def test_the_table_is_the_truth_about_a_line_that_it_shows_by_id(prepared):
    shop = prepared(taken)
    shop.open_orders(0).open_orders(1, ("A", 20, on(7), shop.lines()[0]["order_id"])).open_orders(2)
    assert [expected(shop, n)[0] for n in (1, 2)] == [20, 0]


def test_a_line_never_shown_lapses_after_three_working_days(prepared):
    shop = (
        prepared(taken).configure(site={"closed_days": ["wed"]}).open_orders(0).open_orders(4).open_orders(5)
    )
    assert [expected(shop, n) for n in (4, 5)] == [(50, {"unconfirmed"}), (0, {"lapsed"})]


OLDER_ORDERS = {
    # The due day of an order of 4 that the ERP showed when we published, its rows a day later, and the total.
    "still open": (3, [(4, 3)], 54),
    "rescheduled early": (3, [(4, 5)], 54),
    "rescheduled on its day": (1, [(4, 4)], 54),
    "arrived": (1, [], 50),
    "arrived, and ours shows": (1, [(50, 7)], 50),
    "open, and ours shows": (3, [(4, 3), (50, 7)], 54),
    "open, and part of ours shows": (3, [(4, 3), (30, 7)], 54),
}


def test_an_older_order_is_not_taken_for_ours(shop):
    """Each case is an item, whose code is the case's name."""
    shop.by_fifties(OLDER_ORDERS).configure(defaults={"lead_days": 6})
    shop.open_orders(0, *((sku, 4, on(due), "") for sku, (due, _, _) in OLDER_ORDERS.items())).publish()
    assert shop.ordered() == dict.fromkeys(OLDER_ORDERS, 50)
    shop.open_orders(
        1, *((sku, n, on(due), "") for sku, (_, rows, _) in OLDER_ORDERS.items() for n, due in rows)
    )
    totals = dict(tracked(shop, 1).on_the_way.select("sku", "quantity").group_by("sku").sum().rows())
    assert totals == {sku: total for sku, (_, _, total) in OLDER_ORDERS.items()}


def test_a_day_ignores_its_own_lines_in_a_later_export(shop):
    shop.by_fifties().configure(defaults={"lead_days": 6}).open_orders(
        0, older := ("A", 4, on(3), "")
    ).publish()
    for order_id in ("", shop.lines()[0]["order_id"]):
        shop.open_orders(0, older, ("A", 50, on(7), order_id))
        assert expected(shop, 0)[0] == 4
    assert expected(shop.open_orders(1, older, ("A", 50, on(7), "")), 1)[0] == 54


def test_a_late_row_is_expected_tomorrow_until_it_is_too_late(shop):
    shop.selling().open_orders(0, ("A", 11, on(-7), ""), ("A", 13, on(-8), ""), ("A", -2, on(3), ""))
    with shop.planning(0, "items", "on_the_way") as day:
        assert day.read("on_the_way", "quantity")["quantity", "expected_on"].rows() == [
            (11, on(1)),
            (13, None),
        ]
        assert dict(day.read("notices")["kind", "quantity"].rows()) == {
            "late": 11,
            "too_late": 13,
            "negative_open_order": -2,
        }
