"""Scores a policy on past demand, in a simulation that plans each day as the daily run does.

`scenario` is the input, `simulator` runs it, `forecasts` holds what the policy learns on the way, and `score`
is the output. docs/replay.md defines the simulation and the score.
"""

from invcore.replay.bank import BankAccount
from invcore.replay.forecasts import ExponentialSmoothing, NormalForecast
from invcore.replay.scenario import ACTIVE_DAYS, Payments, PriceList, Scenario, Terms
from invcore.replay.score import COST_PARTS, Score
from invcore.replay.simulator import CashAccount, replay

__all__ = [
    "ACTIVE_DAYS",
    "COST_PARTS",
    "BankAccount",
    "CashAccount",
    "ExponentialSmoothing",
    "NormalForecast",
    "Payments",
    "PriceList",
    "Scenario",
    "Score",
    "Terms",
    "replay",
]
