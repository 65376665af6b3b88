"""Seasons, events and launches, on generated sales whose true rates are known."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from dateutil.easter import easter

from invcore.forecasting import Events, SalePrices, fit, predict
from invcore.forecasting.fading import Fading
from tests.support import scenarios

pytestmark = pytest.mark.filterwarnings("error")

TODAY = date(2026, 12, 1)


def history(rate, today=TODAY, **known):
    return scenarios.history(np.random.default_rng(0).poisson(rate), today, **known)


def forecast(past, days):
    return predict(fit(past), past, days)


def events(*rows, notice=np.inf):
    """Each row is an item, a name, a first day, a length and maybe a lift."""
    item, name, start, length, lift = np.array(sorted((*row, np.nan)[:5] for row in rows)).T
    item, name, start, end = (each.astype(np.int64) for each in (item, name, start, start + length - 1))
    return Events(item, name, start, end, lift, start - notice).known_on(0)


def rates(items, days, known, lifts, dip=1.0):
    """10 a day, and `lifts[name]` times that in an event."""
    rate, day = np.full((items, days), 10.0), np.arange(1 - days, 1)
    for item, name, start, end in zip(known.item, known.name, known.start, known.end, strict=True):
        rate[item, (day >= start) & (day <= end)] *= lifts[name]
        rate[item, (day > end) & (day <= end + 7)] *= dip
    return rate


def test_the_days_that_recur_by_date_by_weekday_and_with_easter_are_learned():
    def factor(day):
        fourth_thursday = day.month == 11 and day.weekday() == 3 and 22 <= day.day <= 28
        closed = fourth_thursday or day == easter(day.year) + timedelta(1) or (day.month, day.day) == (12, 25)
        return 0 if closed else 3 if day.month == 12 and 18 <= day.day <= 24 else 1

    today = date(2026, 11, 1)
    truth = np.array([5 * factor(today + timedelta(day)) for day in range(-1100, 171)])
    mean = forecast(history(np.tile(truth[:-170], (30, 1)), today), 170).mean.mean(axis=0)
    assert (truth[-170:] == 0).sum() == 3
    np.testing.assert_allclose(mean, truth[-170:], rtol=0.2, atol=0.2)


def test_a_categorys_season_is_seen_most_of_a_year_ahead():
    day = np.arange(-799, 1)
    rate = np.vstack([np.tile(np.where((day - 250) % 365 < 56, 0.9, 0.3), (60, 1)), np.full((60, 800), 0.3)])
    mean = forecast(history(rate, category=np.repeat([0, 1], 60)), 330).mean
    assert mean[:60, 260:300].mean() == pytest.approx(0.9, rel=0.25)
    assert [mean[:60, 100:230].mean(), mean[60:, 260:300].mean()] == pytest.approx([0.3, 0.3], rel=0.2)


def test_a_peak_that_was_sold_out_last_year_is_known_from_the_years_before():
    day = np.arange(-1199, 1)
    rate = np.full((12, 1200), 10.0)
    rate[0, (day - 20) % 365 < 42] = 50
    sold_out = np.zeros(rate.shape, bool)
    sold_out[0, (day >= -345) & (day < -303)] = True
    mean = forecast(history(rate * ~sold_out, sold_out=sold_out), 70).mean[0]
    assert [mean[:14].mean(), mean[24:56].mean()] == pytest.approx([10, 50], rel=0.2)


def test_an_item_that_has_no_stock_out_of_season_is_not_expected_to_sell_then():
    day = np.arange(-799, 1)
    rate = np.full((12, 800), 10.0)
    rate[0] = 20 * ((day - 60) % 365 < 90)
    mean = forecast(history(rate, sold_out=rate == 0), 140).mean[0]
    assert mean[:55].sum() == 0 and mean[62:].mean() == pytest.approx(20, rel=0.15)


@pytest.mark.parametrize("yearly_growth", [0.3, 3])
def test_a_trend_or_a_step_is_not_taken_for_a_season(yearly_growth):
    day = np.arange(-799, 1)
    rate = np.full((12, 800), 10.0)
    rate[0], rate[1] = 10 * yearly_growth ** (day / 365), np.where(day > -180, 10, 10 / yearly_growth)
    by_month = forecast(history(rate), 336).mean[:2].reshape(2, 12, 28).mean(axis=2)
    assert ((by_month > 6.5) & (by_month < 15)).all()


def test_an_item_that_sells_on_past_its_usual_season_is_not_cut_off():
    day = np.arange(-799, 1)
    rate = np.full((12, 800), 10.0)
    rate[0] = 20 * (((day + 100) % 365 < 90) | (day > -20))
    assert forecast(history(rate), 7).mean[0].mean() > 8


def test_each_name_has_its_lift_and_its_dip_also_where_they_overlap():
    lifts = {1: 3.0, 2: 1.5}
    past = [(item, 1, -250 + 10 * item, 7) for item in range(20)]
    past += [(item, 2, -250 + 10 * item + (0 if item % 2 else 25), 7) for item in range(20)]
    known = events(*past, (20, 1, 8, 7), (21, 2, 8, 7), (22, 1, 8, 7), (22, 2, 8, 7))
    result = forecast(history(rates(24, 300, known, lifts, dip=0.8), events=known), 28)
    weeks = result.mean[20:].reshape(4, 4, 7).mean(axis=2)
    expected = [[10, 30, 8, 10], [10, 15, 8, 10], [10, 45, 6.4, 10], [10, 10, 10, 10]]
    np.testing.assert_allclose(weeks, expected, rtol=0.15)
    relative = result.quantiles(14, [0.95])[:, 0] / result.total(14)
    assert relative[20] > relative[23]


def test_a_lift_that_varies_from_event_to_event_is_covered_by_the_quantiles():
    random = np.random.default_rng(3)
    known = events(*((item, 1, start, 7) for item in range(60) for start in range(-279 + item % 30, -7, 40)))
    rate = np.full((60, 300), 10.0)
    for item, start in zip(known.item, known.start, strict=True):
        rate[item, 299 + start : 306 + start] *= 3 * random.lognormal(0, 0.5)
    coming = events(
        *zip(known.item, known.name, known.start, [7] * 999, strict=False),
        *((item, 1, 1, 7) for item in range(60)),
    )
    result = forecast(history(rate, events=coming), 7)
    outcomes = random.poisson(210 * random.lognormal(0, 0.5, (60, 2000)))
    assert result.total(7).mean() == pytest.approx(outcomes.mean(), rel=0.12)
    assert (outcomes <= result.quantiles(7, [0.9])).mean() == pytest.approx(0.9, abs=0.05)


def test_a_price_cut_adds_to_an_events_lift():
    """An event doubles demand, and the elasticity is -2. Every other event comes with a cut of 30%."""
    starts = [*range(-240, -30, 8), 3, 3]
    known = events(*((item, 1, start, 7) for item, start in enumerate(starts)))
    rate, cut = rates(len(starts), 280, known, {1: 2.0}), np.arange(0, len(starts), 2)
    for item in cut:
        rate[item, 279 + starts[item] : 286 + starts[item]] /= 0.49
    days = np.array([[-300, starts[item], starts[item] + 7] for item in cut])
    prices = SalePrices(np.repeat(cut, 3), days.ravel(), np.tile([10.0, 7.0, 10.0], len(cut)))
    mean = forecast(history(rate, events=known, prices=prices), 14).mean[-2:]
    assert mean[:, 4] / mean[:, 0] == pytest.approx([2, 2 / 0.49], rel=0.1)


def test_a_past_one_off_leaves_no_trace_and_a_running_event_is_judged_by_its_first_days():
    known = events((0, 1, -12, 10), (1, 2, -4, 12))
    mean = forecast(history(4 * rates(12, 200, known, {1: 6.0, 2: 4.0}), events=known), 28).mean
    assert [mean[0, 7:].mean(), mean[1, :7].mean(), mean[1, 14:].mean()] == pytest.approx(
        [40, 160, 40], rel=0.2
    )


def test_frequent_promotions_are_expected_to_go_on_beyond_their_notice():
    known = events(
        *((item, 1, start, 7) for item in range(12) for start in range(-400 + item, 0, 28)), notice=14
    )
    mean = forecast(history(rates(12, 420, known, {1: 5.0}), events=known), 70).mean.mean(axis=0)
    assert [mean[7:14].mean(), mean[28:].mean()] == pytest.approx([10, 20], rel=0.15)


def first_sale(launched_rate, cost=1.0):
    """The forecast for an item that sold one unit today, where earlier new items went on at that rate."""
    rate = np.full((41, 200), 2.0)
    rate[20:40] = launched_rate * (np.arange(200) >= np.arange(40, 160, 6)[:, None])
    past = history(rate, unit_cost=np.append(np.ones(40), cost))
    past.sales[40] = np.arange(200) == 199
    model = fit(past)
    return predict(replace(model, network=None), past, 28).total(28)[40]


def test_a_first_sale_is_judged_by_the_items_cost_and_by_earlier_launches():
    assert first_sale(0.05) * 1.4 < first_sale(2) > first_sale(2, cost=100) * 1.4


def launch(earlier_exponent, exponent, age, days_in_stock=np.inf):
    """The forecast of a launch's next four weeks, over what its true rate gives. It began at 2,000 a day."""
    start = np.concatenate([np.full(20, -1), np.arange(40, 260, 20), [300 - age]])
    size = np.concatenate([np.full(20, 3.0), np.geomspace(50, 800, 11), [2000]])
    exponents = np.concatenate([np.zeros(20), np.full(11, earlier_exponent), [exponent]])
    ages = np.arange(328) - start[:, None]
    rate = size[:, None] * (ages >= 0) * (1.0 + np.maximum(ages, 0)) ** -exponents[:, None]
    sold_out = np.zeros((32, 300), bool)
    sold_out[-1] = ages[-1, :300] >= days_in_stock
    past = replace(history(rate[:, :300] * ~sold_out), sold_out=sold_out)
    return forecast(past, 28).total(28)[-1] / rate[-1, 300:].sum()


@pytest.mark.parametrize(("age", "days_in_stock"), [(1, np.inf), (4, np.inf), (7, 2), (20, np.inf)])
def test_a_launch_is_expected_to_fade_where_earlier_ones_did(age, days_in_stock):
    assert 0.6 < launch(1.25, 1.25, age, days_in_stock) < 2


def test_a_launch_that_fades_shows_it_within_ten_days_where_no_earlier_one_did():
    assert 0.6 < launch(0, 1.25, 10) < 2


@pytest.mark.parametrize(("earlier_exponent", "age"), [(0, 4), (1.25, 10)])
def test_a_launch_that_lasts_is_not_taken_to_fade(earlier_exponent, age, monkeypatch):
    bounded = launch(earlier_exponent, 0, age)
    monkeypatch.setattr(Fading, "bound", lambda *_: None)
    assert bounded == launch(earlier_exponent, 0, age)


def test_the_buyers_forecast_of_a_new_item_is_as_uncertain_as_an_ordinary_item_of_its_size():
    past = history(np.repeat([0.2, 2, 0], [20, 20, 1])[:, None] * np.ones(300))
    past.sales[20:40] *= 12
    model = fit(past)
    learned = predict(model, past, 14)
    for rate, alike in (0.2, slice(20)), (24, slice(20, 40)):
        given = learned.take([40]).with_buyers_forecast([[rate] * 14], model.ordinary)
        assert given.quantiles(14, [0.95]) == pytest.approx(
            learned.quantiles(14, [0.95])[alike].mean(), rel=0.2
        )
        assert given.total(14) == pytest.approx(14 * rate) and given.death_chance(91) == 0


def test_seasons_and_events_give_the_same_bytes_in_any_shard():
    day = np.arange(-799, 1)
    known = events(
        *((item, item % 2, start, 5) for item in range(0, 9, 2) for start in range(-700, 30, 45)), notice=20
    )
    rate = rates(9, 800, known, {0: 2.0, 1: 4.0})
    rate[:4] *= (day - 10) % 365 < 120
    past = history(rate, events=known)
    model = fit(past)
    whole = predict(model, past, 120)
    for rows in [0], [1], [5], [2, 7, 8]:
        part = predict(model, past.take(np.array(rows)), 120)
        assert part.mean.tobytes() == whole.mean[rows].tobytes()
        assert part.spread.tobytes() == whole.spread[rows].tobytes()
