"""A normal day's forecast beside statsforecast's IMAPA, on two years of generated sales and one process each.

python -m benchmarks.forecast_speed [--items N]
"""

import argparse
from datetime import date
from time import perf_counter

import numpy as np
from statsforecast.models import IMAPA

from invcore.forecasting import RETRAIN_DAYS, SAMPLE_ITEMS, History, fit, predict

DAYS = 730
HORIZON = 90


def generated_history(items: int) -> History:
    """Slow and fast items with a weekday pattern, a yearly season and lumpy orders."""
    random = np.random.default_rng(0)
    day = np.arange(DAYS)
    calendar = np.resize([1.3, 1.2, 1.1, 1.1, 1.3, 0.8, 0.2], DAYS) * (
        1 + 0.3 * np.sin(day * 2 * np.pi / 365)
    )
    orders = random.poisson(random.lognormal(-1, 1.5, (items, 1)) * calendar)
    return History(
        today=date(2026, 3, 2),
        sales=(orders * random.choice([1, 2, 6, 12], (items, 1))).astype(np.float32),
        sold_out=random.random((items, 90)) < 0.02,
        category=random.integers(0, 50, items),
        unit_cost=random.lognormal(2, 1, items),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--items", type=int, default=40_000)
    items = parser.parse_args().items
    history = generated_history(items)
    sample = history.take(np.arange(min(items, SAMPLE_ITEMS)))

    started = perf_counter()
    trained = fit(sample)
    training = perf_counter() - started

    started = perf_counter()
    predict(fit(sample, trained), history, HORIZON)
    daily = perf_counter() - started

    imapa, series = IMAPA(), history.sales.astype(np.float64)
    imapa.forecast(series[0], HORIZON)
    started = perf_counter()
    for sales in series:
        imapa.forecast(sales, HORIZON)
    baseline = perf_counter() - started

    ours = daily + training / RETRAIN_DAYS
    print(f"{items:,} items, {DAYS} days")
    print(f"restock {ours:6.2f} s a day ({daily:.2f} s, and {training:.1f} s every {RETRAIN_DAYS} days)")
    print(f"IMAPA   {baseline:6.2f} s, {baseline / ours:.1f} times as long")


if __name__ == "__main__":
    main()
