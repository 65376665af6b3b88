from datetime import date, timedelta

import pytest

from pipelines.demo import generate
from tests.support.stored_plans import plan


@pytest.mark.parametrize(("items", "seed", "weekday"), [(30, 0, 6), (60, 1, 2), (300, 2, 0)])
def test_the_last_day_both_cuts_and_borrows(tmp_path, items, seed, weekday):
    day = generate(tmp_path, items=items, days=100, seed=seed, last_day=date(2026, 3, 2) + timedelta(weekday))
    summary = plan(tmp_path, day, policy="expected-profit", publish=True)
    assert summary["cut_lines"] > 0
    assert summary["capital"] < summary["spend"] < summary["k_max"]
    assert summary["held"] == []
