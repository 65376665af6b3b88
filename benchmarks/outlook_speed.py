"""Times the planning steps of the demo's day without any look ahead, and what the look ahead adds.

python -m benchmarks.outlook_speed --items 40000
"""

import argparse
import tempfile
from collections.abc import Callable
from datetime import date
from pathlib import Path
from statistics import median
from time import perf_counter

from pipelines.demo import generate
from pipelines.ingest import ingest
from pipelines.orders.guards import make_allocation
from pipelines.planning.day import Day, RunConfig
from pipelines.planning.forecasts import ForecastStep, finish_forecast
from pipelines.planning.funds import make_funds
from pipelines.planning.options import finish_options, options_tasks
from pipelines.planning.outlook import make_outlook
from pipelines.planning.shards import run_here
from pipelines.planning.snapshot import make_items, make_on_the_way, make_supplier_terms
from pipelines.site import Site
from pipelines.store import open_store

DAY = date(2026, 3, 4)


def seconds(day: Day, *steps: Callable[[Day], object]) -> float:
    started = perf_counter()
    for step in steps:
        step(day)
    return perf_counter() - started


def forecast_and_list_options(day: Day) -> None:
    finish_forecast(day, run_here(ForecastStep(day.date).tasks(day)))
    finish_options(day, run_here(options_tasks(day)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=40_000)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        generate(Path(folder), items=args.items, days=730, seed=0, last_day=DAY)
        site, ratios = Site.load(folder), []
        with open_store(site) as store:
            ingest(site, store)
            day = Day(site, store, DAY)
            # Unlimited cash needs no look ahead, and is the solver's easiest case.
            unlimited = Day(site, store, DAY, RunConfig(capital=float("inf")))
            for _ in range(4):
                shared = seconds(
                    day, make_items, make_on_the_way, make_supplier_terms, forecast_and_list_options
                )
                plain = shared + seconds(unlimited, make_funds, make_allocation)
                decision, outlook = seconds(day, make_funds, make_allocation), seconds(day, make_outlook)
                ratios.append((shared + decision + outlook) / plain)
                print(f"without {plain:.1f} s; with {ratios[-1] * plain:.1f} s; the outlook {outlook:.1f} s")
    print(f"ratio {median(ratios[1:]):.2f}, the median of the runs after the first, which trains")


if __name__ == "__main__":
    main()
