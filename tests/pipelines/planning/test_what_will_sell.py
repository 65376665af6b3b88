"""Items that a buyer worries about, from the input files to the order, planted among noisy ones.

The plain item sells about 10 a day, costs 10, sells for 14, and has a lead time of 5 days and no stock.
"""

import json
from datetime import date, timedelta

import numpy as np
import pytest

from pipelines.planning.forecasts import stored_forecast
from tests.support.scenarios import lumpy_sales
from tests.support.sites import DAY, on

PLAIN_ORDER = np.sqrt(2 * 5 * 10 / (10 * (0.12 + 0.10) / 365))
"""Wilson's formula gives 129. The first order also fills the safety stock."""
NOISY = [f"N{item:02}" for item in range(20)]


def poisson(days, rate=10, seed=0):
    counts = np.random.default_rng(seed).poisson(rate, len(days))
    return dict(zip(days, counts.tolist(), strict=True))


def planted(shop, sales, past_days=300, prices=()):
    """`sales` has each planted item's units by day. PLAIN and the noisy items are added."""
    days = range(1 - past_days, 1)
    noisy = lumpy_sales(len(NOISY), past_days).tolist()
    sales = {sku: dict(zip(days, row, strict=True)) for sku, row in zip(NOISY, noisy, strict=True)} | sales
    sales["PLAIN"] = poisson(days, seed=99)
    rows = [(on(day), sku, units) for sku, sold in sales.items() for day, units in sold.items() if units]
    shop.export("demand.csv", "date sku quantity", rows)
    terms = dict.fromkeys(sales, (10, 14)) | dict(prices)
    shop.export(
        "prices.csv", "date sku unit_cost price", [(on(-2000), sku, *each) for sku, each in terms.items()]
    )
    shop.configure(money={"risk_free_rate": 0.12}, defaults={"lead_days": 5})
    return shop.stock(0, dict.fromkeys(terms, 0))


def orders(shop):
    shop.plan()
    return {line["sku"]: float(line["quantity"]) for line in shop.lines()}


def forecast_of(shop, sku):
    with shop.planning(0) as day:
        return stored_forecast(day.read("demand_forecast").filter(sku=sku))


def explained(shop, sku):
    return json.loads(shop.restock("explain", sku, "--json").out)


def warnings(shop):
    return " ".join(json.loads((shop.root / "plans" / str(DAY) / "summary.json").read_text())["warnings"])


def two_seasons(start):
    days = [start - 365 * years + day for years in (3, 2, 1) for day in range(90)]
    return poisson([day for day in days if start - 730 <= day <= 0], rate=20)


def test_a_season_seen_twice_is_bought_before_it_starts_and_not_for_after_its_end(shop):
    # Each has its lead time, and the day on which its third season starts.
    cases = {
        "S12": (12, 10),
        "S60": (60, 50),
        "S117": (117, 110),
        "S250": (250, 240),
        "LATE": (117, 25),
        "EARLY": (12, 80),
    }
    planted(shop, {sku: two_seasons(start) for sku, (_, start) in cases.items()}, past_days=760)
    shop.export("products.csv", "sku lead_days", [(sku, lead) for sku, (lead, _) in cases.items()])
    ordered = orders(shop)
    for sku in "S12", "S60", "S117", "S250":
        lead, start = cases[sku]
        assert np.sqrt(2) * PLAIN_ORDER <= ordered[sku] < 20 * (start + 90 - lead)
        mean = forecast_of(shop, sku).mean[0]
        assert mean[start + 2 : start + 85].mean() == pytest.approx(20, rel=0.15)
        assert mean[: start - 3].sum() == 0
    assert "LATE" not in ordered and "EARLY" not in ordered
    assert [forecast_of(shop, sku).mean.shape[1] for sku in ("PLAIN", "S250")] == [12 + 90, 250 + 90]
    parts = explained(shop, "S60")["forecast_parts"]
    assert parts["season"][0] == -parts["base"][0] < 0 < parts["base"][10] < parts["season"][10]


def test_a_seasonal_item_that_missed_its_last_season_is_dead(shop):
    sales = poisson([10 - 365 * years + day for years in (3, 2) for day in range(90)], rate=20)
    assert "OLD" not in orders(planted(shop, {"OLD": sales}, past_days=1100))


@pytest.mark.parametrize("snapshots", [range(-182, 0), (-182,)], ids=["daily", "one"])
def test_one_sale_of_a_dear_item_after_half_a_year_on_the_shelf_buys_next_to_nothing(shop, snapshots):
    planted(shop, {"DEAR": {0: 1}}, prices={"DEAR": (400, 560)})
    rows = [(on(day), sku, 1) for day in snapshots for sku in ("DEAR", "PLAIN", *NOISY)]
    assert orders(shop.export("stock_history.csv", "date sku on_hand", rows)).get("DEAR", 0) <= 2


@pytest.mark.parametrize(("days_out", "every"), [(130, 1), (130, 7), (450, 1)])
def test_an_item_that_is_sold_out_for_months_is_bought_about_like_the_plain_one(shop, days_out, every):
    planted(shop, {"OUT": poisson(range(-days_out - 200, 1 - days_out))}, past_days=days_out + 200)
    rows = [(on(day), sku, 50) for day in range(-days_out, 0, every) for sku in ("PLAIN", *NOISY)]
    ordered = orders(shop.export("stock_history.csv", "date sku on_hand", rows))
    assert ordered["OUT"] == pytest.approx(ordered["PLAIN"], rel=0.3)
    assert forecast_of(shop, "OUT").total(28) == pytest.approx(280, rel=0.15)


def test_a_bulk_order_shipped_over_three_days_is_not_expected_again(shop):
    usual = poisson(range(-299, 1))
    bulk = {f"B{last}": usual | dict.fromkeys(range(-last - 2, 1 - last), 400) for last in (0, 5, 20)}
    smaller = usual | dict.fromkeys(range(-5, -1), 80)
    ordered = orders(planted(shop, bulk | {"SMALLER": smaller}))
    assert max(ordered[sku] for sku in (*bulk, "SMALLER")) < 2 * PLAIN_ORDER


@pytest.mark.parametrize("units", [1, 12])
def test_seven_equal_days_are_about_as_uncertain_as_six(shop, units):
    sales = {f"D{days}": dict.fromkeys(range(1 - days, 1), units) for days in (6, 7)}
    planted(shop, sales).plan()
    six, seven = (np.ptp(forecast_of(shop, sku).quantiles(14, [0.1, 0.9])) for sku in sales)
    assert six > 5 * units and seven == pytest.approx(six, rel=0.3)


def monthly(shop, header):
    months = [(date(2026, month, 1), date(2026, month + 1, 1) - timedelta(1)) for month in range(3, 8)]
    rows = [(DAY, first, "PLAIN", 300, last)[: len(header.split())] for first, last in months]
    planted(shop, {}).export("forecast.csv", header, rows).plan()
    april = (date(2026, 4, 1) - DAY).days - 1
    return forecast_of(shop, "PLAIN").mean[0, april : april + 30]


def test_a_forecast_with_an_end_is_the_total_of_its_days(shop):
    np.testing.assert_allclose(monthly(shop, "known_on date sku quantity end"), 10, rtol=1e-6)
    assert "totals" not in warnings(shop)
    parts = explained(shop, "PLAIN")["forecast_parts"]
    assert (parts["own"][5], parts["base"][5]) == (70, 0)


def test_a_monthly_forecast_without_an_end_gets_a_warning(shop):
    assert monthly(shop, "known_on date sku quantity")[0] == 300
    assert "If they are totals, give each its `end`: PLAIN" in warnings(shop)


def test_a_total_is_spread_over_open_days_and_yields_to_a_shorter_row(shop):
    shop.selling(days=[day for day in range(-59, 1) if on(day).weekday() < 5])
    rows = [(DAY, on(7), "A", 100, on(20)), (DAY, on(8), "A", 33, "")]
    shop.configure(site={"closed_days": ["sat", "sun"]}).export(
        "forecast.csv", "known_on date sku quantity end", rows
    )
    shop.plan()
    assert forecast_of(shop, "A").mean[0, 6:14].tolist() == [10, 33, 10, 10, 10, 0, 0, 10]


def replaced(shop, left):
    planted(shop, {"OLD": poisson(range(-299, -3)), "NEW": poisson(range(-3, 1))})
    return shop.export("products.csv", "sku replaced_by", [("OLD", "NEW")]).stock(0, {"OLD": left, "NEW": 0})


def test_a_successor_has_the_old_codes_history_and_stock(shop):
    assert not {"OLD", "NEW"} & set(orders(replaced(shop, 500)))
    new, old = explained(shop, "NEW"), explained(shop, "OLD")
    assert (new["on_hand"], old["on_hand"]) == (500, 0)
    assert np.mean(new["weekly_sales"]) == pytest.approx(70, rel=0.15)
    assert forecast_of(shop, "NEW").total(28) == pytest.approx(280, rel=0.15)
    assert "replaced by NEW" in old["why"] and "those of OLD" in new["why"]


def test_a_successor_counts_the_old_codes_open_orders_and_is_bought_without_them(shop):
    ordered = orders(replaced(shop, 0))
    assert "OLD" not in ordered and ordered["NEW"] == pytest.approx(ordered["PLAIN"], rel=0.2)
    assert "NEW" not in orders(shop.open_orders(0, ("OLD", 500, on(2), "PO-1")))
    assert explained(shop, "NEW")["deliveries"][0]["order_id"] == "PO-1"


def test_a_chain_of_codes_leads_to_the_last_at_each_location_and_a_circle_is_reported(shop):
    shop.selling(("C", "X", "Y")).configure(planning={"locations": "separate"})
    sales = [
        (on(day), sku, 5, place) for day in range(-59, 1) for sku, place in (("A", "north"), ("X", "south"))
    ]
    shop.export("demand.csv", "date sku quantity location", sales)
    shop.export(f"stock/{DAY}.csv", "sku on_hand location", [("B", 2, "north"), ("X", 0, "south")])
    shop.export("products.csv", "sku replaced_by", [("A", "B"), ("B", "C"), ("X", "Y"), ("Y", "X")])
    assert orders(shop) == {"C": 48, "X": 50}
    assert "circle, so it is ignored for: X, Y" in warnings(shop) and "No price" not in warnings(shop)


def test_a_new_item_is_bought_like_its_model_until_its_own_sales_say_otherwise(shop):
    gone = poisson(range(-299, -100))
    planted(shop, {"NEW": {}, "SLOW": poisson(range(-20, 1), rate=2), "GONE": gone, "NEXT": {}, "LOST": {}})
    rows = [("NEW", "PLAIN"), ("SLOW", "PLAIN"), ("NEXT", "GONE"), ("LOST", "TYPO")]
    ordered = orders(shop.export("products.csv", "sku like", rows))
    assert ordered["NEW"] == pytest.approx(ordered["PLAIN"], rel=0.4)
    new, plain, slow, successor = (forecast_of(shop, sku) for sku in ("NEW", "PLAIN", "SLOW", "NEXT"))
    assert [each.total(28)[0] for each in (new, slow, successor)] == pytest.approx([280, 56, 280], rel=0.25)
    assert new.quantiles(28, [0.9]) > 1.2 * plain.quantiles(28, [0.9])
    assert "LOST" not in ordered and "tells nothing about them: LOST" in warnings(shop)


def test_a_promotion_is_learned_from_other_items_and_shown_as_a_part(shop):
    days, starts = range(-299, 1), {"P0": -200, "P1": -120, "P2": -60, "P3": -9}
    sales = {
        sku: poisson(days, np.where([start <= day < start + 7 for day in days], 30, 10), seed=-start)
        for sku, start in starts.items()
    }
    events = [("Leaflet", on(start), on(start + 6), sku, "", "") for sku, start in starts.items()]
    events += [
        ("leaflet", on(8), on(14), "PLAIN", "", ""),
        ("leaflet", on(8), on(14), "P0", "", on(1)),
        ("fair", on(8), on(14), "P1", 2, ""),
        ("opening", on(8), on(14), "P2", "", ""),
        ("fair", on(8), on(14), "TYPO", 2, ""),
    ]
    planted(shop, sales).export("events.csv", "name start end sku lift known_on", events).plan()
    week = {sku: forecast_of(shop, sku).mean[0, 7:14].mean() for sku in ("PLAIN", *starts)}
    assert week == pytest.approx({"PLAIN": 30, "P0": 10, "P1": 20, "P2": 10, "P3": 10}, rel=0.2)
    assert "so they add nothing: opening" in warnings(shop) and "bought for them: TYPO" in warnings(shop)
    assert explained(shop, "PLAIN")["forecast_parts"]["events"][1] == pytest.approx(140, rel=0.3)
    assert "Events and planned prices" in shop.restock("explain", "PLAIN").out


def test_an_event_reaches_its_category_and_only_its_share_of_pooled_locations(shop):
    shop.selling(("A", "B")).export("products.csv", "sku category", [("A", "Tea"), ("B", "Coffee")])
    sales = [
        (on(day), sku, units, place)
        for day in range(-59, 1)
        for sku in "AB"
        for place, units in (("x", 1), ("y", 4))
    ]
    rows = [
        ("sale", on(1), on(2), "", "tea", "", 3),
        ("sale", on(2), on(2), "A", "", "", 4),
        ("fair", on(4), on(4), "", "", "x", 6),
    ]
    shop.export("demand.csv", "date sku quantity location", sales)
    shop.export("events.csv", "name start end sku category location lift", rows).plan()
    np.testing.assert_allclose(forecast_of(shop, "A").mean[0, :5], [15, 20, 5, 10, 5], rtol=1e-5)
    np.testing.assert_allclose(forecast_of(shop, "B").mean[0, :5], [5, 5, 5, 10, 5], rtol=1e-5)


def totals(shop, period, label):
    """Forty items with orders of 6 at 10 units a day, so with a variance of 60 a day."""
    days = [on(day) for day in range(-730, 1)]
    daily = 6 * np.random.default_rng(0).poisson(10 / 6, (40, len(days)))
    labels = np.array([label(day) for day in days])
    whole = [each for each in np.unique(labels)[1:] if each != label(on(1))]
    skus = [f"T{item:02}" for item in range(40)]
    rows = [
        (each, sku, sold[labels == each].sum())
        for sku, sold in zip(skus, daily, strict=True)
        for each in whole
    ]
    shop.selling(skus).export("demand.csv", "date sku quantity", rows)
    return shop.configure(**{"tables.demand": {"period": period}}), sum(row[2] for row in rows)


def week_end(day):
    return day + timedelta((2 - day.weekday()) % 7)


def month_end(day):
    return (day.replace(day=28) + timedelta(4)).replace(day=1) - timedelta(1)


@pytest.mark.parametrize(
    ("period", "label"), [("week", week_end), ("month", month_end), ("month", lambda day: day.replace(day=1))]
)
def test_totals_give_the_true_rate_and_uncertainty(shop, period, label):
    shop, sold = totals(shop, period, label)
    assert shop.publish() and len(shop.ordered()) == 40 and shop.outbox()
    assert shop.sql("SELECT sum(quantity) FROM demand")[0][0] == pytest.approx(sold)
    with shop.planning(0) as day:
        forecast = stored_forecast(day.read("demand_forecast"))
    assert forecast.mean[:, :14].mean() == pytest.approx(10, rel=0.05)
    for days in 1, 7, 28:
        outcomes = 6 * np.random.default_rng(1).poisson(days * 10 / 6, (40, 2000))
        assert 0.86 < (outcomes <= forecast.quantiles(days, [0.9])).mean() < 0.97


@pytest.mark.parametrize(("label", "advice"), [(week_end, '"week"'), (month_end, '"month"')])
def test_totals_without_the_setting_get_a_warning(shop, label, advice):
    shop, _ = totals(shop, "day", label)
    assert f"set period = {advice}" in shop.restock("check").err
    shop.plan()
    assert f"set period = {advice}" in warnings(shop)


@pytest.mark.parametrize(
    ("name", "header", "row", "message"),
    [
        ("events.csv", "name start end", ("sale", on(3), on(1)), "is before the row's start"),
        ("events.csv", "name start end lift", ("sale", on(1), on(3), -2), "is negative"),
        (
            "forecast.csv",
            "known_on date sku quantity end",
            (DAY, on(3), "A", 9, on(1)),
            "is before the row's date",
        ),
    ],
)
def test_a_wrong_row_is_refused_with_its_place(shop, name, header, row, message):
    checked = shop.selling().export(name, header, [row]).restock("check")
    said = checked.out + checked.err
    assert checked.status == 2 and f"{name}, line 2" in said and message in said


def test_a_period_is_refused_for_other_tables_and_in_a_replay(shop):
    shop.selling().configure(**{"tables.demand": {"period": "week"}})
    assert "only totals by week" in shop.restock("replay", "--from", on(-9), "--to", DAY).err
    checked = shop.configure(**{"tables.forecast": {"period": "month"}}).restock("check")
    assert checked.status == 2 and "`period` is only for demand" in checked.out + checked.err
