"""What a day's plan reads, and when it refuses to be made."""

import pytest

from pipelines.errors import InputError
from tests.support.sites import on


def test_yesterdays_stock_stops_the_run(shop):
    with pytest.raises(InputError, match=f"No stock snapshot for {on(1)}: the newest at hand is {on(0)}"):
        shop.selling().plan(1)


def test_a_location_missing_from_the_snapshot_stops_the_run(shop):
    shop.selling().export(
        f"stock/{on(0)}.csv", "sku on_hand location", [("A", 1, "north"), ("A", 1, "south")]
    )
    shop.export(f"stock/{on(1)}.csv", "sku on_hand location", [("A", 1, "north")])
    with pytest.raises(InputError, match=f"lacks location south, last seen on {on(0)}"):
        shop.plan(1)


def test_open_orders_must_come_daily_once_they_have_come(shop):
    shop.selling().open_orders(-1, ("A", 5, on(3), ""))
    with pytest.raises(InputError, match=f"No open_orders for {on(0)}: the newest at hand is {on(-1)}"):
        shop.plan()
    assert shop.open_orders(0).plan()["lines"] == 1


def test_cash_comes_from_the_flag_the_table_or_the_budget_in_that_order(shop):
    summary = shop.selling().plan()
    assert summary["capital"] is None and "Cash is unlimited" in " ".join(summary["warnings"])
    shop.export("cash.csv", "date capital", [(on(-1), 100)])
    with pytest.raises(InputError, match=f"No cash row for {on(0)}: the newest at hand is {on(-1)}"):
        shop.plan()
    assert shop.configure(money={"daily_budget": 200}).plan()["capital"] == 200
    assert shop.export("cash.csv", "date capital", [(on(0), 300)]).plan()["capital"] == 300
    assert shop.plan(capital=0.0)["capital"] == 0


def test_negative_stock_reads_as_none_and_an_unpriced_item_is_listed(shop):
    shop.foreseen().stock(0, {"A": -4}).export("sales_extra.csv", "date sku quantity", [(on(0), "POST", 1)])
    warnings = shop.plan()["warnings"]
    assert shop.ordered() == {"A": 50}
    assert "Negative stock, read as 0: A." in warnings
    assert "No price, so not planned: POST." in warnings


def test_reserved_units_beyond_the_stock_are_added(shop):
    shop.foreseen().export(f"stock/{on(0)}.csv", "sku on_hand reserved", [("A", 10, 14)]).plan()
    assert shop.ordered() == {"A": 54}


def test_expired_lots_are_not_stock(shop):
    lots = [("A", 90, "old", on(-1)), ("A", 3, "new", on(400))]
    summary = shop.foreseen().export(f"stock/{on(0)}.csv", "sku on_hand lot expires_on", lots).plan()
    assert shop.ordered() == {"A": 47}
    assert shop.sql("SELECT quantity, value FROM notices WHERE kind = 'expiring'") == [(90, 900)]
    assert any("expire" in warning for warning in summary["warnings"])


def test_codes_that_look_like_one_number_are_three_items(shop):
    shop.foreseen(("00450", "450", "4E2")).publish()
    assert shop.ordered() == {"00450": 50, "450": 50, "4E2": 50}
    sent = shop.outbox()[f"order-{on(0)}-r1.csv"].decode()
    assert [line.split(",")[4] for line in sent.splitlines()[1:]] == ["00450", "450", "4E2"]


def test_moves_that_are_not_sales_are_filtered_out(shop):
    moves = [(on(0), "A", 20, "sale"), (on(0), "A", 400, "return to supplier"), (on(0), "A", 60, "transfer")]
    shop.selling().export("demand.csv", "date sku quantity Type", moves)
    shop.configure(**{"tables.demand": {"include": {"Type": ["sale"]}}}).plan()
    assert shop.sql("SELECT quantity FROM demand") == [(20,)]


@pytest.mark.parametrize("policy", ["unit-profit", "expected-profit"])
def test_nothing_known_later_changes_a_plan(shop, policy):
    shop.selling().configure(planning={"policy": policy}, money={"daily_budget": 400})
    before = shop.plan(), shop.lines()
    shop.export("sales_later.csv", "date sku quantity", [(on(n), sku, 900) for n in (1, 2) for sku in "AB"])
    shop.export(
        "prices_later.csv", "date sku unit_cost price known_on", [(on(-5), s, 1, 99, on(1)) for s in "AB"]
    )
    shop.export("products.csv", "date sku pack_size", [(on(1), "A", 7)])
    shop.export("offers.csv", "date sku supplier unit_cost", [(on(1), "A", "Cheap", 1)])
    shop.export("forecast.csv", "known_on date sku quantity", [(on(1), on(2), "A", 500)])
    shop.export("overrides.csv", "date sku quantity", [(on(1), "A", 0)])
    shop.stock(1, {"A": 1000}).open_orders(1, ("A", 100, on(2), ""))
    assert (shop.plan(), shop.lines()) == before
    assert before[1]


def test_the_newest_of_the_users_forecasts_wins(shop):
    rows = [(on(-1), on(n), "A", 20) for n in range(1, 120)]
    shop.foreseen().export("forecast_new.csv", "known_on date sku quantity", rows).plan()
    assert shop.ordered() == {"A": 100}  # Wilson: √(2 · 5 · 20 / 0.02)


def test_locations_are_pooled_or_planned_apart(shop):
    places = ("north", "south")
    rows = [(on(-9), on(n), "A", 5, place) for n in range(1, 120) for place in places]
    shop.selling(days=()).export("forecast.csv", "known_on date sku quantity location", rows)
    shop.export(f"stock/{on(0)}.csv", "sku on_hand location", [("A", 0, "north"), ("A", 500, "south")])
    shop.plan()
    assert shop.lines() == []
    shop.configure(planning={"locations": "separate"}).plan()
    assert [(line["location"], line["quantity"]) for line in shop.lines()] == [("north", "50")]
    with pytest.raises(InputError, match=r"open_orders .* name no location"):
        shop.open_orders(0, ("A", 5, on(2), "")).plan()


def test_an_offer_brings_its_own_price_pack_and_lead_time(shop):
    shop.foreseen(("A", "B")).export("products.csv", "sku supplier", [("A", "Usual"), ("B", "Nobody")])
    shop.export("suppliers.csv", "supplier lead_days", [("Usual", 2), ("Other", 1)])
    summary = shop.export("offers.csv", "sku supplier unit_cost pack_size", [("A", "Other", 8, 25)]).plan()
    (line,) = (line for line in shop.lines() if line["sku"] == "A")
    assert (line["supplier"], line["unit_cost"], line["due_date"]) == ("Other", "8", str(on(2)))
    assert float(line["quantity"]) == 25 * float(line["packs"])
    assert any("suppliers table" in warning and warning.endswith(": B.") for warning in summary["warnings"])


@pytest.mark.parametrize("policy", ["unit-profit", "expected-profit"])
def test_the_size_of_shards_changes_nothing(shop, policy, monkeypatch):
    skus = [f"S{n:02}" for n in range(45)]
    shop.selling(skus).configure(planning={"policy": policy}, money={"daily_budget": 2500})
    shop.export(
        "demand.csv",
        "date sku quantity",
        [(on(-n), s, (n * i) % 7) for n in range(60) for i, s in enumerate(skus)],
    )
    whole = shop.plan(), shop.lines()
    shop.configure(storage={"shard_items": 11})
    monkeypatch.setattr("pipelines.planning.forecasts.ITEMS_PER_READ", 23)
    assert (shop.plan(), shop.lines()) == whole
    assert whole[0]["spend"] < whole[0]["k_max"]
