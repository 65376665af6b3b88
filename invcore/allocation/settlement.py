"""Choose and pay for an order under suppliers' terms."""

from dataclasses import replace

import numpy as np

from invcore.allocation.knapsack import cut
from invcore.allocation.payment import pay, per_supplier
from invcore.allocation.purse import Choices, Purse, Settlement, SupplierCharges
from invcore.allocation.runs import Runs


def settle(choices: Choices, charges: SupplierCharges, purse: Purse) -> Settlement:
    """One option per item within every limit. Raises `Shortfall` if there is none."""
    items, count = Runs.from_offsets(choices.offsets), len(charges.delivery_cost)
    allowed, reserve = np.ones(len(choices.cost), dtype=np.bool_), 0
    while True:
        rows = allowed.nonzero()[0]
        left = replace(purse, capital=purse.capital - reserve)
        found = cut(Runs.from_labels(items.owner[rows]), choices.cost[rows], choices.loss[rows], left)
        choice = rows[found.choice]
        supplier = choices.supplier[choice]
        used = per_supplier(supplier, np.ones_like(choice), count) > 0
        short = used & (per_supplier(supplier, choices.goods[choice], count) < charges.min_order_value)
        for closing in short.nonzero()[0]:
            trial = allowed & (choices.supplier != closing)
            if np.logical_or.reduceat(trial, items.starts).all():
                allowed = trial
        delivery = int(charges.delivery_cost[used].sum())
        if allowed.sum() == len(rows) and delivery <= reserve:
            break
        reserve = max(reserve, delivery)
    paid = pay(choices, charges, purse, choice)
    plain = not any(
        term.any() for term in (charges.delivery_cost, charges.min_order_value, charges.credit_limit)
    )
    bound = paid.objective - found.gap if plain else np.minimum.reduceat(choices.loss, items.starts).sum()
    return replace(paid, lower_bound=float(bound), cash_price=found.price)
