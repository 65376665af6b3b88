"""Replays a site with generated lead times, to show what learning them from receipts earns.

python -m benchmarks.random_lead_times SITE --from 2017-05-01 --to 2017-12-31

The items are dealt to ten suppliers, who take orders on any day. A supplier's lead time is lognormal. It is
drawn anew each day, so that orders overtake each other, or it drifts over months, so that they hardly do.
"""

import argparse
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from benchmarks.policies import changed
from benchmarks.site_sales import scratch_copy
from invcore.inputs import Suppliers
from invcore.replay import Scenario, Terms, replay
from pipelines.replay import ReplayConfig, load_scenario

SUPPLIERS = 10
_AS_STATED, _WRONG = np.ones(SUPPLIERS), np.linspace(0.8, 2.0, SUPPLIERS)
CASES = {
    "always as stated": (_AS_STATED, 0.0, 0.0),
    "random about it": (_AS_STATED, 0.3, 0.0),
    "drifting about it": (_AS_STATED, 0.3, 0.99),
    "wrong, and random": (_WRONG, 0.3, 0.0),
}
"""Each supplier's mean as a multiple of the stated time; the logarithm's deviation; its daily correlation."""


def with_lead_times(scenario: Scenario, factor: np.ndarray, sigma: float, correlation: float) -> Scenario:
    def dealt(terms: Terms) -> Terms:
        offers = replace(terms.items.offers, supplier=terms.items.offers.item % SUPPLIERS)
        return Terms(terms.day, replace(terms.items, offers=offers), Suppliers.none(SUPPLIERS))

    items, days = scenario.demand.shape
    offers, supplier = scenario.terms[0].items.offers, np.arange(items) % SUPPLIERS
    stated = offers.lead_days[np.searchsorted(offers.item, np.arange(items))]
    score = np.random.default_rng(0).normal(size=(SUPPLIERS, days))
    for day in range(1, days):
        score[:, day] = correlation * score[:, day - 1] + np.sqrt(1 - correlation**2) * score[:, day]
    noise = np.exp(sigma * score - sigma**2 / 2)
    lead_days = ((stated + 1) * factor[supplier])[:, None] * noise[supplier] - 1
    true_days = np.maximum(lead_days.round(), 0).astype(np.int64)
    return replace(scenario, terms=tuple(map(dealt, scenario.terms)), lead_days=true_days)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("site", type=Path)
    parser.add_argument("--from", dest="first", type=date.fromisoformat, required=True)
    parser.add_argument("--to", dest="last", type=date.fromisoformat, required=True)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="keep every Nth item, to save time")
    parser.set_defaults(order_cost=None, weekly=False, history=0)
    args = parser.parse_args()
    with scratch_copy(args.site) as site:
        scenario = changed(load_scenario(site, ReplayConfig(args.first, args.last), warn=print), args)
    for name, case in CASES.items():
        trial = with_lead_times(scenario, *case)
        stated, learned = (replay(trial, "expected-profit", learns=each).summary() for each in (False, True))
        print(
            f"{name:<22} stated: cost {stated['cost_share']:.2%}, fill rate {stated['fill_rate']:.1%};  "
            f"learned: cost {learned['cost_share']:.2%}, fill rate {learned['fill_rate']:.1%}",
            flush=True,
        )


if __name__ == "__main__":
    main()
