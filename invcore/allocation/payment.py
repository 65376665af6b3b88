"""How a given order is paid for: free trade credit, then cash, then the cheapest credit first."""

import numpy as np

from invcore.allocation.purse import Choices, Purse, Settlement, Shortfall, SupplierCharges
from invcore.arrays import Ints


def per_supplier(supplier: Ints, money: Ints, count: int) -> Ints:
    """Exact totals by supplier, leaving out what belongs to none."""
    totals = np.zeros(count + 1, dtype=np.int64)
    np.add.at(totals, supplier, money)
    return totals[:-1]


def pay(choices: Choices, charges: SupplierCharges, purse: Purse, choice: Ints) -> Settlement:
    """The cheapest way to pay for `choice`. Its bound and price are left for the solver to fill in."""
    count = len(charges.delivery_cost)
    supplier, cost = choices.supplier[choice], choices.cost[choice]
    used = np.bincount(supplier + 1, minlength=count + 1)[1:] > 0
    delivery = np.where(used, charges.delivery_cost, 0)
    spend = int(cost.sum()) + int(delivery.sum())
    on_account = np.minimum(per_supplier(supplier, cost, count) + delivery, charges.credit_limit)

    free = charges.credit_cost == 0
    due = max(spend - int(on_account[free].sum()) - purse.capital, 0)
    limits = np.concatenate((np.where(free, 0, on_account), np.minimum(purse.loan_limit, due)))
    rates = np.concatenate((charges.credit_cost, purse.loan_cost))
    order = rates.argsort(kind="stable")
    drawn = np.zeros_like(limits)
    drawn[order] = np.diff(np.minimum(limits[order].cumsum(), due), prepend=0)
    if drawn.sum() < due:
        raise Shortfall(due - int(drawn.sum()))

    credit_cost = float((drawn * rates).sum())
    return Settlement(
        choice=choice,
        spend=spend,
        delivery=delivery,
        loans=drawn[count:],
        trade_credit=np.where(free, on_account, drawn[:count]),
        credit_cost=credit_cost,
        objective=float(choices.loss[choice].sum() + charges.delivery_loss[used].sum()) + credit_cost,
        lower_bound=-np.inf,
        cash_price=0.0,
    )
