"""The mathematics of replenishment: arrays in, arrays out."""

from invcore.allocation import Allocation, allocate
from invcore.steady import optimal_period, unit_profit

__all__ = ["Allocation", "allocate", "optimal_period", "unit_profit"]
