"""Choosing one option per item within the cash, the credit and the suppliers' terms."""

from invcore.allocation.curve import CashCurve, cash_curve
from invcore.allocation.purse import UNLIMITED, Choices, Purse, Settlement, Shortfall, SupplierCharges
from invcore.allocation.settlement import settle
from invcore.allocation.single_lender import Allocation, allocate

__all__ = [
    "UNLIMITED",
    "Allocation",
    "CashCurve",
    "Choices",
    "Purse",
    "Settlement",
    "Shortfall",
    "SupplierCharges",
    "allocate",
    "cash_curve",
    "settle",
]
