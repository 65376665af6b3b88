"""The `expected-profit` policy: profit per day, in expectation over the forecast."""

from invcore.policies.expected_profit.policy import ExpectedProfit

__all__ = ["ExpectedProfit"]
