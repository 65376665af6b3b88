"""Replays a site with generated lead times, to show what learning them from receipts earns.

python -m benchmarks.random_lead_times SITE --from 2017-05-01 --to 2017-12-31

The items are dealt to ten suppliers. In each case but the first, a supplier's mean lead time is between 0.8 and
2 times the stated one, or is as stated, and each of its orders varies about that mean.
"""

import argparse
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from benchmarks.site_sales import scratch_copy
from invcore.inputs import Suppliers
from invcore.replay import Scenario, Terms, replay
from pipelines.replay import ReplayConfig, load_scenario

SUPPLIERS = 10
CASES = {
    "as stated, always": (np.ones(SUPPLIERS), 0.0),
    "as stated, on average": (np.ones(SUPPLIERS), 0.3),
    "wrongly stated": (np.linspace(0.8, 2.0, SUPPLIERS), 0.3),
}
"""Each supplier's mean as a multiple of the stated time, and the standard deviation of the logarithm."""


def with_lead_times(scenario: Scenario, factor: np.ndarray, sigma: float) -> Scenario:
    def dealt(terms: Terms) -> Terms:
        offers = replace(terms.items.offers, supplier=terms.items.offers.item % SUPPLIERS)
        return Terms(terms.day, replace(terms.items, offers=offers), Suppliers.none(SUPPLIERS))

    items, days = scenario.demand.shape
    offers, supplier = scenario.terms[0].items.offers, np.arange(items) % SUPPLIERS
    stated = offers.lead_days[np.searchsorted(offers.item, np.arange(items))]
    noise = np.random.default_rng(0).lognormal(-(sigma**2) / 2, sigma, (SUPPLIERS, days))
    lead_days = ((stated + 1) * factor[supplier])[:, None] * noise[supplier] - 1
    true_days = np.maximum(lead_days.round(), 0).astype(np.int64)
    return replace(scenario, terms=tuple(map(dealt, scenario.terms)), lead_days=true_days)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("site", type=Path)
    parser.add_argument("--from", dest="first", type=date.fromisoformat, required=True)
    parser.add_argument("--to", dest="last", type=date.fromisoformat, required=True)
    args = parser.parse_args()
    with scratch_copy(args.site) as site:
        scenario = load_scenario(site, ReplayConfig(args.first, args.last), warn=print)
    for name, case in CASES.items():
        changed = with_lead_times(scenario, *case)
        stated, learned = (
            replay(changed, "expected-profit", learns=each).summary() for each in (False, True)
        )
        print(
            f"{name:<22} stated: cost {stated['cost_share']:.2%}, fill rate {stated['fill_rate']:.1%};  "
            f"learned: cost {learned['cost_share']:.2%}, fill rate {learned['fill_rate']:.1%}",
            flush=True,
        )


if __name__ == "__main__":
    main()
