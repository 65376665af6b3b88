"""A replay says how the daily run would have done only if both forecast alike."""

import numpy as np

from invcore.replay.forecasts import LearnedForecast
from pipelines.ingest import ingest
from pipelines.planning.day import Day
from pipelines.planning.forecasts import ForecastStep, finish_forecast, stored_forecast
from pipelines.planning.shards import run_here
from pipelines.planning.snapshot import make_items, make_supplier_terms
from pipelines.replay.scenario import read_scenario
from pipelines.store import open_store
from tests.support.scenarios import lumpy_sales
from tests.support.sites import on

ITEMS, PAST_DAYS = 12, 800
FIRST, LAST = -4, 0
"""The network is trained on days -29 and -1, so before the replay and within it."""


def test_the_replay_and_the_daily_run_give_the_same_forecast_from_the_same_history(shop, monkeypatch):
    # The sample is smaller than the site, so the two must also draw the same items.
    monkeypatch.setattr("invcore.forecasting.forecaster.SAMPLE_ITEMS", 5)
    skus = [f"S{item:02}" for item in range(ITEMS)]
    sales = lumpy_sales(ITEMS, PAST_DAYS + 1 + LAST - FIRST)
    days = range(FIRST - PAST_DAYS, LAST + 1)
    in_stock = {day: (np.arange(ITEMS) + day) % 4 > 0 for day in range(FIRST, LAST + 1)}
    # The cost and the price change long ago, between the training days, and by a plan announced on day -2.
    changes = [
        (-900, -900, 10, 15),
        (-500, -500, 9, 13),
        (-90, -90, 8, 17),
        (-10, -10, 12, 19),
        (5, -2, 12, 16),
    ]
    prices = [
        (on(day), on(known), sku, cost + item, price + item)
        for day, known, cost, price in changes
        for item, sku in enumerate(skus)
    ]
    sales[:, : days.index(-90)] *= 2  # so that the price has an effect
    demand = [(on(days[day]), skus[item], sales[item, day]) for item, day in np.argwhere(sales)]
    shop.configure(site={"holidays": [on(3)]})
    shop.export("demand.csv", "date sku quantity", demand)
    shop.export("prices.csv", "date known_on sku unit_cost price", prices)
    shop.export("products.csv", "sku category", [(sku, "ABCDEF"[item % 6]) for item, sku in enumerate(skus)])
    stock = [(on(day), sku, int(has[item])) for day, has in in_stock.items() for item, sku in enumerate(skus)]
    shop.export("stock.csv", "date sku on_hand", stock)

    promotions = [(-200, -210), (-40, -50), (-3, -3), (4, -1), (9, 2)]
    events = [("sale", on(start), on(start + 3), "A", on(known)) for start, known in promotions]
    shop.export("events.csv", "name start end category known_on", events)

    site = shop.site()
    with open_store(site) as store:
        ingest(site, store)
        scenario = read_scenario(Day(site, store, on(FIRST)), on(LAST))
        replayed = LearnedForecast(scenario)
        for offset, demanded in zip(in_stock, scenario.demand.T, strict=True):
            replayed.observe(demanded, sold_out=~in_stock[offset])
            if offset not in (FIRST, LAST):
                continue
            day = Day(site, store, on(offset))
            make_items(day)
            make_supplier_terms(day)
            daily = stored_forecast(finish_forecast(day, run_here(ForecastStep(day.date).tasks(day))))
            forecast = replayed.forecast(daily.mean.shape[1], unit_cost=12.0 + np.arange(ITEMS))
            assert daily.total(28).min() > 0
            np.testing.assert_array_equal(forecast.mean, daily.mean)
            np.testing.assert_array_equal(forecast.spread, daily.spread)
