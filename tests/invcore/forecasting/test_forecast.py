"""What every forecast must do, on generated sales whose true rates are known."""

import io
import os
import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from invcore.forecasting import SEASON_DAYS, Forecast, Model, SalePrices, fit, predict
from tests.support.scenarios import history

pytestmark = pytest.mark.filterwarnings("error")


def forecast(sales, days=28, **known):
    past = history(sales, **known)
    return predict(fit(past), past, days)


def poisson(rate, items, days):
    return np.random.default_rng(1).poisson(rate, (items, days)).astype(np.float32)


def mixed_sales(items, days):
    """Fast, slow and lumpy items, each selling a geometric number of units per order."""
    random = np.random.default_rng(days)
    orders = random.poisson(np.geomspace(0.05, 20, items)[:, None], (items, days))
    size = np.resize([1, 3, 12], (items, 1))
    return orders + random.negative_binomial(np.maximum(orders, 1), 1 / size) * (orders > 0)


@pytest.fixture(scope="module")
def mixed():
    sales = mixed_sales(240, 400)
    past = history(sales, category=np.arange(240) % 5, sold_out=poisson(0.02, 240, 60) > 0)
    return past, fit(past)


@pytest.mark.parametrize("today", [date(2026, 3, 1), date(2026, 3, 26)])
@pytest.mark.parametrize("items", [1, 40])
@pytest.mark.parametrize(("before", "days"), [(0, 14), (0, 730), (742, 14), (30, 100)])
def test_steady_demand_is_forecast_exactly(today, items, before, days):
    result = forecast(np.tile([0] * before + [7] * days, (items, 1)), 120, today=today)
    np.testing.assert_allclose(result.mean, 7, rtol=1e-6)
    np.testing.assert_allclose(result.quantiles(10, [0.01, 0.999]), 70, rtol=1e-6)
    assert not result.death_chance(90).any()


@pytest.mark.parametrize("days", [1, 2, 5])
def test_a_few_days_give_their_mean_with_a_wide_distribution(days):
    result = forecast([7] * days)
    np.testing.assert_allclose(result.mean, 7, rtol=0.01)
    assert result.quantiles(7, [0.95]) > 55


def test_a_steady_item_stays_exact_among_noisy_ones():
    sales = poisson(np.resize([9, 9, 9, 9, 20, 30, 2], 140), 30, 140)
    sales[0] = 7
    np.testing.assert_allclose(forecast(sales).mean[0], 7, rtol=1e-6)


@pytest.mark.parametrize("shape", [(0, 0), (0, 30), (3, 0), (3, 30)])
def test_no_sales_give_no_demand(shape):
    result = forecast(np.zeros(shape))
    assert result.mean.shape == (shape[0], 28)
    assert not result.mean.any()
    assert not result.quantiles(7, [0.99]).any()


@pytest.mark.parametrize("items", [1, 30])
def test_closed_weekdays_are_learned(items):
    week = [10, 10, 10, 10, 20, 0, 0]
    daily = forecast(poisson(np.tile(week, 20), items, 140), 7).mean.mean(axis=0)
    np.testing.assert_allclose(daily, week, rtol=0.2)


def test_declared_closed_days_sell_nothing():
    result = forecast(
        [7] * 5, 8, today=date(2026, 3, 6), closed_weekdays=(5, 6), holidays=(date(2026, 3, 10),)
    )
    np.testing.assert_allclose(result.mean[0], [0, 0, 7, 0, 7, 7, 7, 0], rtol=0.01)


def test_a_site_that_sells_on_its_closed_days_goes_on_doing_so():
    np.testing.assert_allclose(forecast([7] * 28, closed_weekdays=(6,)).mean, 7, rtol=1e-6)


@pytest.mark.parametrize("closed", [slice(-3, -2), slice(-12, None)])
def test_a_shutdown_is_not_a_fall_in_demand(closed):
    sales = np.full((20, 100), 7)
    sales[:, closed] = 0
    np.testing.assert_allclose(forecast(sales).mean, 7, rtol=1e-6)


@pytest.mark.parametrize("items", [1, 40])
def test_last_years_peak_is_expected_again(items):
    day = np.arange(-729, 57)
    rate = np.where((day - 15) % 365 < 28, 60, 20)
    mean = forecast(poisson(rate[:730], items, 730), 56).mean.mean(axis=0)
    assert mean[:14].mean() == pytest.approx(20, rel=0.15)
    assert mean[14:42].mean() == pytest.approx(60, rel=0.3)


def test_a_new_item_takes_the_weekday_factors_and_season_of_its_category():
    day = np.arange(-399, 1)
    seasonal = np.where((day - 15) % 364 < 28, 3, 1) * np.where(day % 7 == 6, 4, 1)
    sales = np.vstack([poisson(5 * seasonal, 20, 400), poisson(5, 20, 400)])
    sales[[0, 20], :-5] = 0
    mean = forecast(sales, 42, category=np.repeat([0, 1], 20)).mean[[0, 20]]
    saturday = mean[:, 12] / mean[:, 11]
    peak = mean[:, 14:].mean(axis=1) / mean[:, :14].mean(axis=1)
    assert saturday == pytest.approx([4, 1], rel=0.2)
    assert peak[0] > 1.5 * peak[1]


def test_a_lasting_shift_is_followed():
    sales = poisson(np.repeat([20, 60], [200, 28]), 1, 228)
    assert forecast(sales).mean.mean() == pytest.approx(60, rel=0.15)


@pytest.mark.parametrize("items", [1, 30])
@pytest.mark.parametrize(("rate", "idle_days"), [(50, 90), (0.3, 120), (7, 200), (7, 380)])
def test_an_item_that_stopped_selling_long_ago_is_obsolete(items, rate, idle_days):
    sales = poisson(rate, items, 600)
    sales[:, -idle_days:] = 0
    result = forecast(sales, 90)
    assert result.total(90).max() < 1
    assert result.death_chance(0).min() > 0.9


def test_the_chance_of_obsolescence_is_learned_from_the_items_that_stopped_selling():
    sales = poisson(3, 150, 300)
    lasting = forecast(sales)
    sales[np.arange(300) > np.linspace(30, 500, 150)[:, None]] = 0
    active = sales[:, -1] > 0
    risk = forecast(sales).take(active)
    assert lasting.death_chance(91).mean() < 0.04
    assert risk.death_chance(0).mean() < 0.1 < risk.death_chance(91).mean() < risk.death_chance(200).mean()


@pytest.mark.parametrize("days_later", [1, 3, 20])
@pytest.mark.parametrize("days", [25, 200])
def test_a_cancelled_giant_order_has_no_effect(days_later, days):
    sales = np.full(days, 7)
    sales[-22] += 74_215
    sales[-22 + days_later] -= 74_215
    np.testing.assert_allclose(forecast(sales).mean, 7, rtol=1e-6)


def test_a_cancelled_order_of_an_item_without_other_sales_has_no_effect():
    assert not forecast([0] * 30 + [74_215, 0, 0, -74_215, 0]).mean.any()


def test_a_one_off_giant_order_is_not_expected_again():
    sales = poisson(5, 1, 100)
    usual = forecast(sales).total(28)
    sales[0, -2] = 5_000
    assert forecast(sales).total(28) == pytest.approx(usual, rel=0.08)


def test_days_without_stock_are_not_days_without_demand():
    sales = np.array([[7] * 60 + [3] + [0] * 45])
    np.testing.assert_allclose(forecast(sales, sold_out=sales[:, -50:] < 7).mean, 7, rtol=1e-6)


def test_stocking_only_the_forecast_does_not_spiral_down():
    demand = poisson(10, 12, 200)
    sales, sold_out = demand.copy(), np.zeros(demand.shape, bool)
    for day in range(20, 200, 10):
        stock = np.round(forecast(sales[:, :day], 1, sold_out=sold_out[:, :day]).mean)
        sales[:, day:], sold_out[:, day:] = np.minimum(demand[:, day:], stock), demand[:, day:] >= stock
    assert stock.mean() == pytest.approx(10, rel=0.1)


def test_a_planned_price_cut_lifts_demand_as_past_ones_did():
    changes = np.array([-199, -150, -136, -80, -66, -20, -6, 8])
    price = np.resize([10.0, 7.0], 8)
    daily = price[np.searchsorted(changes, np.arange(-199, 1), side="right") - 1]
    prices = SalePrices(np.repeat(np.arange(10), 8), np.tile(changes, 10), np.tile(price, 10))
    mean = forecast(poisson(20 * (daily / 10) ** -2, 10, 200), 14, prices=prices).mean.mean(axis=0)
    np.testing.assert_allclose(mean, np.repeat([20, 20 / 0.49], 7), rtol=0.1)


@pytest.mark.parametrize("days", [1, 7, 30])
def test_mean_and_quantiles_hold_for_slow_and_fast_items(mixed, days):
    past, model = mixed
    result = predict(model, past, 30)
    outcomes = mixed_sales(240, 8400).reshape(240, -1, days).sum(axis=2)
    quantiles = result.quantiles(days, [0.9, 0.99])
    for rows in np.split(np.arange(240), 3):
        assert result.total(days)[rows].sum() == pytest.approx(outcomes[rows].mean(axis=1).sum(), rel=0.12)
        covered = (outcomes[rows, :, None] <= quantiles[rows, None].round()).mean(axis=(0, 1))
        assert (covered > [0.85, 0.975]).all()
        assert (covered < [0.96, 0.9995]).all()


def test_the_distribution_has_the_forecasts_mean_and_grows_with_level_and_window(mixed):
    past, model = mixed
    result = predict(model, past, 30)
    levels = (np.arange(4000) + 0.5) / 4000
    quantiles = result.quantiles(10, levels)
    np.testing.assert_allclose(quantiles.mean(axis=1), result.total(10), rtol=0.03)
    assert (np.diff(quantiles, axis=1) >= 0).all()
    assert (quantiles[:, 0] < quantiles[:, -1])[result.total(10) > 0].all()
    by_window = np.stack([result.quantiles(days, [0.9, 0.99]) for days in range(31)])
    assert not by_window[0].any()
    assert (np.diff(by_window, axis=0) >= 0).mean() > 0.99


def test_a_given_mean_replaces_the_forecasts_and_keeps_its_uncertainty(mixed):
    past, model = mixed
    learned = predict(model, past, 10).take(np.array([100, 200]))
    given = learned.with_mean([[500] * 10, [np.nan] * 10])
    low, high = given.quantiles(10, [0.05, 0.95])[0]
    assert 1_000 < low < 5_000 < high < 15_000
    assert (given.mean[1] == learned.mean[1]).all()


def test_certain_demand_has_no_spread():
    known = Forecast.certain([[1, 2, 3], [4, 5, 6]])
    assert known.quantiles(np.array([2, 3]), [0.01, 0.99]).tolist() == [[3, 3], [15, 15]]
    assert not known.death_chance(400).any()


@pytest.mark.parametrize("shards", [2, 7, 240])
def test_shards_and_a_stored_model_give_the_same_bytes(mixed, shards):
    past, model = mixed
    whole = predict(model, past, 30)
    file = io.BytesIO()
    np.savez(file, **model.to_arrays())
    stored = Model.from_arrays(np.load(io.BytesIO(file.getvalue())))
    for rows in np.array_split(np.arange(240), shards)[:: shards // 20 + 1]:
        part = predict(stored, past.take(rows), 30)
        assert part.mean.tobytes() == whole.mean[rows].tobytes()
        assert part.spread.tobytes() == whole.spread[rows].tobytes()


@pytest.mark.slow
def test_the_thread_count_does_not_change_the_bytes():
    script = (
        "import datetime, numpy as np; from invcore.forecasting import *;"
        "s = np.random.default_rng(0).poisson(3, (100, 90)).astype('f4');"
        "h = History(datetime.date(2026, 3, 1), s, s == 9, np.zeros(100, int), np.ones(100));"
        "f = predict(fit(h), h, 9); print(f.mean.tobytes().hex(), f.spread.tobytes().hex())"
    )
    one, four = (
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"OPENBLAS_NUM_THREADS": count}
        )
        for count in "14"
    )
    assert one == four


def test_days_beyond_the_stated_window_are_never_read():
    long = history(poisson(4, 3, SEASON_DAYS + 50))
    short = replace(long, sales=long.sales[:, -SEASON_DAYS:])
    assert (predict(fit(short), short, 9).mean == predict(fit(long), long, 9).mean).all()


def test_the_network_takes_no_input_that_only_its_latest_examples_have():
    """The inputs about last year appear on about day 378."""
    sales = mixed_sales(30, 420)

    def inputs_used(days):
        least, greatest = fit(history(sales[:, :days])).network.inputs[:2]
        return np.count_nonzero(greatest > least)

    assert inputs_used(360) == inputs_used(385) < inputs_used(420)


def test_a_model_stored_by_the_first_release_still_forecasts():
    """It had one network with 83 inputs and 24 outputs. This one doubles every rate."""
    past = history(poisson(4, 3, 60))
    names = ["is_open", "keeps_calendar", "elasticity", "pattern", "usual_rate", "orders", "exposure"]
    arrays = {name: values for name, values in fit(past).to_arrays().items() if name in names}
    shapes = {"inputs": (4, 83), "layer0": (84, 64), "layer1": (65, 48), "layer2": (49, 24)}
    network = {name: np.zeros(shape, np.float32) for name, shape in shapes.items()}
    network["layer2"][-1, :9] = np.log(2)
    plain, doubled = (predict(Model.from_arrays(each), past, 9).mean for each in (arrays, arrays | network))
    np.testing.assert_allclose(plain.mean(), 4, rtol=0.15)
    np.testing.assert_allclose(doubled, 2 * plain, rtol=1e-6)
