import polars as pl
import pytest

from pipelines.guards import INVARIANTS
from pipelines.planning.day import Day
from pipelines.store import open_store
from tests.support.sites import on

SKUS = [f"S{n:02}" for n in range(30)]
WELL_STOCKED = dict.fromkeys(SKUS, 100) | {"S00": 0}


@pytest.fixture
def busy(shop):
    return shop.selling(SKUS).stock(-1, WELL_STOCKED).stock(0, WELL_STOCKED)


def held(shop, offset=0):
    summary = shop.publish(offset)
    assert summary["published"] == (f"order-{on(offset)}-r1.json" in shop.outbox()) != bool(summary["held"])
    return " ".join(summary["held"])


def test_a_snapshot_cut_short_is_held_until_released(busy):
    busy.stock(0, dict.fromkeys(SKUS[:15], 100))
    assert any("no row for 15 of the 29" in warning for warning in busy.plan()["warnings"])
    assert "--release" in held(busy) and len(busy.lines()) == 15
    assert "no row for 15 of the 29" in held(busy.stock(1, dict.fromkeys(SKUS[:15], 95)), 1)
    assert busy.publish(1, release=True)["published"]
    assert "no row" not in held(busy.stock(2, dict.fromkeys(SKUS[:15], 90)), 2)


def test_explicit_zeros_and_items_that_sold_out_are_not_lost_rows(busy):
    busy.stock(-1, WELL_STOCKED | dict.fromkeys(SKUS[15:], 5)).stock(0, dict.fromkeys(SKUS[:15], 0))
    assert held(busy) == ""


def test_a_few_items_make_no_norm(shop):
    shop.selling(SKUS[:5], days=range(-59, -6)).stock(-1, dict.fromkeys(SKUS[:5], 100)).stock(0, {"S00": 1})
    assert held(shop) == ""


@pytest.mark.parametrize(("last_sale", "is_held"), [(-1, False), (-4, False), (-5, True), (-40, True)])
def test_demand_may_pause_for_a_weekend_and_a_holiday_but_not_stop(busy, last_sale, is_held):
    weekdays = [n for n in range(-90, last_sale + 1) if on(n).weekday() < 5]
    busy.selling(SKUS, days=weekdays).stock(0, WELL_STOCKED)
    assert ("Little or no demand" in held(busy)) == is_held


def test_listed_holidays_are_no_silence(busy):
    busy.selling(SKUS, days=range(-59, -4)).stock(0, WELL_STOCKED)
    assert held(busy.configure(site={"holidays": [on(n) for n in range(-4, 0)]})) == ""


def test_an_order_far_above_the_usual_is_held_once_there_is_a_usual(busy):
    busy.stock(0, dict.fromkeys(SKUS, 0))
    assert not any("times the largest" in warning for warning in busy.plan()["warnings"])
    for offset in (-3, -2, -1):
        busy.stock(offset, WELL_STOCKED).plan(offset)
    assert "times the largest of the last 3 orders" in held(busy)


@pytest.mark.parametrize("since", [0, -99])
def test_a_cost_off_by_a_hundred_is_held(busy, since):
    busy.export("prices_new.csv", "date sku unit_cost price", [(on(since), "S00", 0.1, 15)])
    assert "Item S00 is ordered at a cost of 0.1, where" in held(busy)


def test_cost_and_price_in_cents_are_held(busy):
    busy.export("prices_new.csv", "date sku unit_cost price", [(on(0), "S00", 1000, 1500)])
    assert "its cost of late is 10" in held(busy)


def test_years_of_cover_are_held(busy):
    busy.export("overrides.csv", "date sku quantity", [(on(0), "S01", 5 * 365 * 3)])
    assert "Item S01 is ordered 5,475 times, which is 3.0 years" in held(busy)


@pytest.mark.parametrize(
    ("check", "spoil"),
    [
        ("within_cash", lambda lines: lines.with_columns(pl.col("amount") + 0.01)),
        ("whole_packs", lambda lines: lines.with_columns(packs=1.5)),
        ("no_item_twice", lambda lines: pl.concat([lines, lines])),
    ],
)
def test_each_invariant_catches_its_fault(shop, check, spoil):
    shop.foreseen().plan(capital=505.0)
    with open_store(shop.site()) as store:
        day = Day(shop.site(), store, on(0))
        lines = day.read("order_lines")
        assert INVARIANTS[check](day, lines) == []
        assert len(INVARIANTS[check](day, spoil(lines))) == 1
