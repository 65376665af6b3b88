"""The mathematics of replenishment: arrays in, arrays out."""

from invcore.allocation import Allocation, allocate

__all__ = ["Allocation", "allocate"]
