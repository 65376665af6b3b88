import pytest

from tests.support.sites import on


def delivering(shop, days, *, supplier="Slow"):
    """Eight weekly orders of A took that many days, where 5 are stated. B has the same supplier."""
    shop.selling(("A", "B", "C")).configure(defaults={"lead_days": 5})
    shop.export("products.csv", "sku supplier", [("A", "Slow"), ("B", "Slow"), ("C", "Other")])
    rows = [(on(-7 * n), "A", 50, supplier, on(-7 * n - days[n % len(days)])) for n in range(8)]
    return shop.export("goods_receipts.csv", "date sku quantity supplier order_date", rows)


def planned(shop, offset=0):
    with shop.planning(offset, "items") as day:
        return day.read("items", "sku")["lead_days"].to_list()


def test_the_plan_follows_the_receipts_and_tells_the_buyer(shop):
    summary = delivering(shop, [13]).plan()
    assert [line["due_date"] for line in shop.lines()] == [str(on(6)), str(on(13)), str(on(13))]
    told = "Going by its last 8 orders, Slow takes about 12 days where 5 are stated (items concerned: 2)."
    assert told in summary["warnings"] and "12 days, not 5" in shop.restock("explain", "A").out
    assert planned(shop.configure(planning={"learn_lead_times": False})) == [5, 5, 5]


def test_an_unsteady_supplier_gets_more_safety_stock(shop):
    safety = []
    for days in ([13], [7, 19, 10, 16]):
        delivering(shop, days).stock(0, {"A": 70}).plan()
        safety += shop.sql("SELECT safety_stock FROM positions WHERE sku = 'A'")[0]
    assert safety[1] > safety[0] + 10  # two days of sales


@pytest.mark.parametrize(("days", "closed"), [([5], []), ([6], []), ([8], ["sat", "sun"])])
def test_goods_are_on_time_until_their_due_date_which_a_weekend_puts_off(shop, days, closed):
    assert planned(delivering(shop, days).configure(site={"closed_days": closed})) == [5, 5, 5]


def test_a_day_learns_only_from_what_had_come_by_then(shop):
    assert planned(delivering(shop, [13]).configure(site={"first_day": on(-60)}).stock(-42, {}), -42) == [
        5,
        5,
        5,
    ]


def test_a_second_supplier_learns_its_own_time(shop):
    delivering(shop, [21], supplier="Cheap").export(
        "offers.csv", "sku supplier unit_cost", [("A", "Cheap", 5)]
    )
    shop.stock(0, {"A": 0}).export(
        "overrides.csv", "date sku quantity", [(on(0), "B", 0), (on(0), "C", 0)]
    ).plan()
    assert planned(shop) == [5, 5, 5]
    assert shop.sql("SELECT DISTINCT due_day FROM order_options WHERE supplier = 'Cheap'") == [(21,)]


@pytest.mark.parametrize("with_ids", [True, False])
def test_receipts_without_an_order_date_take_that_of_our_line(shop, with_ids):
    shop.selling().configure(defaults={"lead_days": 5}).stock(12, {"A": 300})
    shop.export("overrides.csv", "date sku quantity", [(on(n), "A", 60 + n) for n in range(3)])
    rows = []
    for n in range(3):
        shop.stock(n, {"A": 0}).publish(n)
        rows.append((on(n + 10), "A", 60 + n, shop.lines(n)[0]["order_id"] * with_ids))
    assert planned(shop.export("goods_receipts.csv", "date sku quantity order_id", rows), 12) == [9]
