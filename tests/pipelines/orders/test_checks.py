import polars as pl
import pytest

from pipelines.orders import checks, feeds, guards
from tests.support.sites import on, published

SKUS = [f"S{n:02}" for n in range(30)]
WELL_STOCKED = dict.fromkeys(SKUS, 100) | {"S00": 0}


def busy(shop):
    """Thirty items that sell 5 a day, of which only S00 needs ordering."""
    shop.by_fifties(SKUS).stock(-1, dict.fromkeys(SKUS, 105) | {"S00": 5}).stock(0, WELL_STOCKED).plan()
    return shop


def judged(check, shop, *steps, offset=0, **line):
    """`line` changes the one line of the stored order."""
    with shop.planning(offset, *steps) as day:
        if check is guards.lines_are_plausible:
            return check(day, day.read("order_lines").with_columns(**line))
        return check(day, 505.0) if check is guards.spend_is_usual else check(feeds.Feeds(day))


def test_a_snapshot_cut_short_holds_the_order_until_it_is_released(prepared):
    shop = prepared(busy).stock(0, dict.fromkeys(SKUS[:15], 100))
    hold = shop.publish()["held"][-1]
    assert "no row for 15 of the 30" in hold and "--release" in hold

    shop.stock(1, dict.fromkeys(SKUS[:15], 95)).stock(2, dict.fromkeys(SKUS[:15], 90))
    summary = shop.publish(1, release=True)
    assert summary["published"] and any(
        "Released against a guard: The stock" in each for each in summary["warnings"]
    )
    assert judged(feeds.stock_is_whole, shop, offset=2).findings == []


def test_explicit_zeros_and_items_that_sold_out_are_not_lost_rows(prepared):
    shop = (
        prepared(busy)
        .stock(-1, WELL_STOCKED | dict.fromkeys(SKUS[17:], 5))
        .stock(0, dict.fromkeys(SKUS[:15], 0))
    )
    result = judged(feeds.stock_is_whole, shop)
    assert (result.value, result.threshold, result.findings) == (2 / 29, 0.2, [])  # S15 and S16 are lost


def test_a_few_items_make_no_norm(shop):
    shop.selling(SKUS[:5], days=range(-59, -6)).stock(-1, dict.fromkeys(SKUS[:5], 100)).stock(0, {"S00": 1})
    assert shop.publish()["published"]


@pytest.mark.parametrize(
    ("last_sale", "holidays", "silent"),
    [(-1, [], 1), (-4, [], 2), (-5, [], 3), (-40, [], 28), (-5, [-4, -3], 1)],
)
def test_demand_may_pause_for_a_weekend_and_a_holiday_but_not_stop(shop, last_sale, holidays, silent):
    """Day 0 is a Monday, and the site sells on weekdays."""
    sales = [(on(n), sku, 5) for n in range(-90, last_sale + 1) if on(n).weekday() < 5 for sku in SKUS]
    shop.export("demand.csv", "date sku quantity", sales).configure(
        site={"holidays": [on(n) for n in holidays]}
    )
    result = judged(feeds.demand_is_arriving, shop)
    assert (result.value, result.threshold, bool(result.findings)) == (silent, 3, silent >= 3)


def test_an_order_far_above_the_usual_is_held_once_there_is_a_usual(prepared):
    shop = prepared(busy).configure(guards={"min_days": 1})
    assert judged(guards.spend_is_usual, shop).value is None
    shop.configure(
        guards={"unexplained_stock": 1}, money={"daily_budget": 600}
    )  # which cuts the order to one line
    (hold,) = shop.stock(1, dict.fromkeys(SKUS, 0)).publish(1)["held"]
    assert "costs 15,150.00 EUR, 30.0 times the largest of the last 1 orders, 505.00 EUR" in hold


@pytest.mark.parametrize(
    ("since", "cost", "price", "finding"),
    [
        (0, 0.1, 15, "unit cost of 0.1, but a recent cost of it was 10"),
        (-99, 0.1, 15, "unit cost of 0.1, but its price and the usual markup imply 10"),
        (0, 1000, 1500, "unit cost of 1000, but a recent cost of it was 10"),  # both in cents
    ],
)
def test_a_cost_off_by_a_hundred_is_implausible(prepared, since, cost, price, finding):
    shop = prepared(busy).export(
        "prices_new.csv", "date sku unit_cost price", [(on(since), "S00", cost, price)]
    )
    result = judged(guards.lines_are_plausible, shop, "items", unit_cost=float(cost))
    assert result.findings == [f"Item S00 is ordered at a {finding} (guards.cost_factor)."]


@pytest.mark.parametrize(("years", "count"), [(1.9, 0), (3, 1)])
def test_years_of_cover_are_implausible(prepared, years, count):
    result = judged(guards.lines_are_plausible, prepared(busy), quantity=5.0 * 365 * years)
    assert (
        result.value
        == count
        == sum("quantity of 5,475, which is 3.0 years" in each for each in result.findings)
    )


@pytest.mark.parametrize(
    ("check", "limit", "value", "spoil"),
    [
        ("within_cash", 1010, 1010.02, lambda lines: lines.with_columns(pl.col("amount") + 0.01)),
        ("whole_packs", 0, 1, lambda lines: lines.with_columns(packs=pl.Series([1, 1.5], strict=False))),
        ("no_item_twice", 0, 1, lambda lines: pl.concat([lines, lines.head(1)])),
    ],
)
def test_each_invariant_catches_its_fault(prepared, check, limit, value, spoil):
    with prepared(published).planning(0) as day:
        lines = day.read("order_lines")
        sound, spoilt = (checks.INVARIANTS[check](day, each) for each in (lines, spoil(lines)))
    assert (sound.value, sound.threshold, sound.findings) == (limit, limit, [])
    assert (spoilt.value, spoilt.threshold, len(spoilt.findings)) == (value, limit, 1)
