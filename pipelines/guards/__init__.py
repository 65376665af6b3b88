"""Checks on a day's order. Each returns a sentence for everything that it finds wrong.

An invariant can fail only by a fault in Restock, and stops the run. A guard suspects the inputs, and holds
the order back until a person releases it. A check's docstring is its description in Dagster.
"""

from collections.abc import Callable

import polars as pl

from pipelines.guards.feeds import demand_is_arriving, stock_is_whole
from pipelines.guards.invariants import no_item_twice, whole_packs, within_cash
from pipelines.guards.size import lines_are_plausible, spend_is_usual
from pipelines.planning.day import Day

Check = Callable[[Day, pl.DataFrame], list[str]]


def _by_name(*checks: Check) -> dict[str, Check]:
    return {check.__name__: check for check in checks}


INVARIANTS = _by_name(within_cash, whole_packs, no_item_twice)
GUARDS = _by_name(stock_is_whole, demand_is_arriving, spend_is_usual, lines_are_plausible)
