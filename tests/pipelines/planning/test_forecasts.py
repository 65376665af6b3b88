from pipelines.planning import training
from pipelines.planning.accuracy import bias_findings, record_accuracy
from pipelines.planning.day import Day
from pipelines.store import open_store
from tests.support.sites import on


def test_accuracy_compares_last_weeks_forecast_with_sales_of_items_in_stock(shop):
    shop.foreseen(("A", "B"), daily=6).selling(("A", "B"), daily=4).configure(guards={"min_items": 1})
    shop.stock(-7, {"A": 9, "B": 9}).stock(-3, {"A": 9, "B": 0}).stock(0, {"A": 9, "B": 9})
    shop.plan(-7)
    shop.plan()
    with open_store(shop.site()) as store:
        day = Day(shop.site(), store, on(0))
        accuracy = record_accuracy(day)
    assert accuracy.rows() == [(7, 1, 7 * 6 * 10, 7 * 4 * 10, 0.5, 0.5)]
    assert "50% too high" in bias_findings(day, accuracy)[0]


def test_training_is_repeated_only_when_the_history_behind_it_changes(shop, monkeypatch):
    trainings, fit = [], training.forecasting.fit
    monkeypatch.setattr(training.forecasting, "fit", lambda history: trainings.append(1) or fit(history))
    shop.selling(days=range(-90, 0)).plan()
    shop.selling(days=range(-90, 1)).plan()  # the whole file again, with one more day
    shop.plan()
    assert len(trainings) == 1
    shop.selling(daily=6, days=range(-90, 1)).plan()
    assert len(trainings) == 2
