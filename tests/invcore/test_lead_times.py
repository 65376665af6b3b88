import numpy as np
import pytest

from invcore.lead_times import Receipts, learn_lead_times


def learned(lead_days, source=None, *, order=None, age=0, stated=5, deviation=0):
    """All sources have one supplier. By default there is one source, and each receipt is an order."""
    count = len(lead_days)
    source = np.zeros(count, int) if source is None else np.asarray(source)
    order = np.arange(count) if order is None else np.asarray(order)
    receipts = Receipts(
        source, order, np.asarray(lead_days, float), np.full(count, age, float), np.ones(count)
    )
    ones = np.ones(source.max(initial=0) + 2)
    return learn_lead_times(receipts, np.zeros(len(ones), int), stated * ones, deviation * ones)


@pytest.mark.parametrize("receipts", [{"lead_days": []}, {"lead_days": [20] * 50, "order": [0, 1] * 25}])
def test_the_stated_time_stands_until_three_orders_have_come(receipts):
    result = learned(**receipts, deviation=2)
    assert (result.mean[0], result.deviation[0]) == (5, 2)


def test_a_supplier_who_keeps_its_word_changes_nothing():
    result = learned([5] * 8)
    assert result.mean == pytest.approx([5, 5]) and result.deviation == pytest.approx([0, 0])


def test_the_mean_and_deviation_of_generated_lead_times_are_found_also_for_an_item_never_received():
    days = np.random.default_rng(0).gamma(16, 20 / 16, 2000)  # a mean of 20 and a deviation of 5
    result = learned(days)
    assert result.mean == pytest.approx([20, 20], abs=0.4) and result.deviation == pytest.approx(
        [5, 5], abs=0.4
    )


def test_an_item_that_is_always_slower_than_its_suppliers_others_gets_its_own_time():
    source = np.arange(120) % 6
    result = learned(np.where(source == 0, 20, 8) + np.random.default_rng(0).integers(-1, 2, 120), source)
    assert result.mean[:6] == pytest.approx([20, 8, 8, 8, 8, 8], abs=1) and result.deviation.max() < 3


def test_old_receipts_fade_and_a_mistyped_date_does_little_harm():
    assert learned([30] * 10 + [10] * 10, age=[1000] * 10 + [10] * 10).median[0] < 13
    assert learned([10] * 20 + [3650]).mean[0] < 13
