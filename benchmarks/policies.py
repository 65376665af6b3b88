"""Replays a site beside the baselines tuned in hindsight, also under changed conditions.

python -m benchmarks.policies SITE --from 2020-11-01 --to 2021-10-31 --working-capital 15e6
"""

import argparse
import math
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.site_sales import scratch_copy
from invcore.inputs import Suppliers
from invcore.policies import Policy
from invcore.policies.baselines import EconomicOrderQuantity, MinMax
from invcore.replay import COST_PARTS, CashAccount, Scenario, Terms, replay
from pipelines.replay import ReplayConfig, load_scenario

SETTINGS = {
    MinMax: ((-28, -14, -7, -3, -1, 0, 1, 3, 7, 14, 21, 35, 56), (0, 1, 3, 7, 14, 28, 56)),
    EconomicOrderQuantity: ((-1, -0.5, 0, 0.5, 1, 1.5, 2, 3, 4, 5), (0, 0.1, 0.25, 0.5, 1, 1.5)),
}
"""The values that each rule's two parameters may take."""
STARTS = MinMax(3, 7), EconomicOrderQuantity(1.5, 0.5)


def tuned(start: Policy, cost: Callable[[Policy], float]) -> Policy:
    """The setting from which no step of one parameter lowers the cost, reached by coordinate descent."""
    best, before = start, None
    while best != before:
        before = best
        for name, values in zip(vars(start), SETTINGS[type(start)], strict=True):
            for step in (1, -1):
                while 0 <= (at := values.index(getattr(best, name)) + step) < len(values):
                    if cost(trial := replace(best, **{name: values[at]})) >= cost(best):
                        break
                    best = trial
    return best


def changed(scenario: Scenario, args: argparse.Namespace) -> Scenario:
    """The scenario with the conditions that the flags ask for."""
    kept = slice(None, None, args.every)

    def changed_terms(terms: Terms) -> Terms:
        items, suppliers = terms.items.take(kept), terms.suppliers
        if args.order_cost is not None:
            items = replace(items, order_cost=np.full(len(items), args.order_cost))
        if args.weekly:
            items = replace(
                items, offers=replace(items.offers, supplier=np.zeros_like(items.offers.supplier))
            )
            suppliers = replace(Suppliers.none(1), order_days=np.arange(7)[None] == 0)
        return Terms(terms.day, items, suppliers)

    return Scenario(
        scenario.rules,
        scenario.past_sales[kept, -args.history :],
        scenario.demand[kept],
        scenario.category[kept],
        tuple(map(changed_terms, scenario.terms)),
        scenario.prices if args.every == 1 else None,
        scenario.frame[scenario.frame % args.every == 0] // args.every,
        {day: costs[kept] for day, costs in scenario.training_costs.items()},
        None if scenario.launch_day is None else scenario.launch_day[kept],
        scenario.events and scenario.events.take(np.arange(len(scenario.demand))[kept]),
    )


def print_spread(scenario: Scenario, account: CashAccount, seeds: int) -> None:
    """Shuffling the sampling frame gives the networks other examples, in another order."""
    costs = []
    for seed in range(seeds):
        frame = np.random.default_rng(seed).permutation(scenario.frame) if seed else scenario.frame
        costs.append(
            replay(replace(scenario, frame=frame), "expected-profit", account).summary()["cost_share"]
        )
        print(f"  {costs[-1]:.2%}", flush=True)
    print(f"mean {np.mean(costs):.2%}, standard deviation {np.std(costs, ddof=min(seeds - 1, 1)):.3%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("--from", dest="first", type=date.fromisoformat, required=True)
    parser.add_argument("--to", dest="last", type=date.fromisoformat, required=True)
    parser.add_argument("--working-capital", type=float, default=math.inf)
    parser.add_argument("--weekly", action="store_true", help="order on Mondays only, from one supplier")
    parser.add_argument("--order-cost", type=float, help="in place of every item's")
    parser.add_argument("--history", type=int, default=0, help="days of history to keep; default: all")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="keep every Nth item, to save time")
    parser.add_argument("--all-items", action="store_true", help="include launched and very slow items")
    parser.add_argument(
        "--same-forecast", action="store_true", help="also tune the best rule on our forecast"
    )
    parser.add_argument(
        "--seeds", type=int, metavar="N", help="only replay the policy N times, trained on other random draws"
    )
    args = parser.parse_args()

    config = ReplayConfig(args.first, args.last, all_items=args.all_items)
    with scratch_copy(args.site) as site:
        scenario = changed(load_scenario(site, config, warn=print), args)
    print(f"{len(scenario.demand):,} items, {scenario.demand.shape[1]} days")
    if args.seeds:
        print_spread(scenario, CashAccount(args.working_capital), args.seeds)
        return

    @cache
    def cost(policy: str | Policy, same_forecast: bool = False) -> float:
        account = CashAccount(args.working_capital)
        figures = replay(scenario, policy, account, same_forecast=same_forecast).summary()
        shares = "  ".join(f"{name} {figures[name]:.2%}" for name in ("cost_share", *COST_PARTS, "fill_rate"))
        print(f"  {shares}  {policy}{' on our forecast' * same_forecast}", flush=True)
        return figures["cost_share"] or 0.0

    ours = cost("expected-profit")
    best = min((tuned(start, cost) for start in STARTS), key=cost)
    print(f"expected-profit {ours:.2%}, {best} {cost(best):.2%}, ratio {ours / cost(best):.2f}")
    if args.same_forecast:
        best = tuned(best, lambda rule: cost(rule, True))
        print(f"on our forecast, {best} {cost(best, True):.2%}")


if __name__ == "__main__":
    main()
