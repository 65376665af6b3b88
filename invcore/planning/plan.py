"""The day's plan, whole or in stages. Only `choose` needs to see all items at once."""

import numpy as np

from invcore.arrays import Floats
from invcore.forecasting import Forecast
from invcore.planning.decision import choose
from invcore.planning.inputs import Cash, Items, Rules, Suppliers
from invcore.planning.options import list_options
from invcore.planning.results import Options, Plan, Positions
from invcore.planning.survey import survey
from invcore.policies import Policy, policy_named


def cash_need(items: Items, suppliers: Suppliers, forecast: Forecast, rules: Rules) -> Floats:
    """The policy's summary of what these items want. Add it up over shards for `cash_premium`."""
    return policy_named(rules.policy).cash_need(survey(items, suppliers, forecast, rules).per_item())


def cash_premium(total_need: Floats, cash: Cash, rules: Rules) -> float:
    """The policy's steady price on cash, per day."""
    if np.isinf(cash.capital):
        return 0.0
    return policy_named(rules.policy).cash_premium(total_need, cash, rules)


def build_options(
    items: Items, suppliers: Suppliers, forecast: Forecast, rules: Rules, premium: float = 0.0
) -> tuple[Positions, Options]:
    """Where each item stands and what it could order. No item's result depends on the others."""
    return list_options(survey(items, suppliers, forecast, rules), policy_named(rules.policy), premium)


def plan_day(
    items: Items,
    suppliers: Suppliers,
    forecast: Forecast,
    cash: Cash,
    rules: Rules,
    policy: Policy | None = None,
) -> Plan:
    """All the stages in one. `policy` stands in for the one that the rules name."""
    policy = policy or policy_named(rules.policy)
    surveyed = survey(items, suppliers, forecast, rules)
    premium = 0.0
    if not np.isinf(cash.capital):
        premium = policy.cash_premium(policy.cash_need(surveyed.per_item()), cash, rules)
    positions, options = list_options(surveyed, policy, premium)
    return Plan(positions, options, choose(options, suppliers, cash, rules))
