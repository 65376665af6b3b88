import numpy as np
import pytest

from invcore.cash.account import Account
from invcore.cash.allowance import Allowance
from tests.support.planning import RATE, shop, suppliers_with


@pytest.mark.parametrize("credit_limit", [0, np.inf])
def test_credit_is_kept_for_later_days_whatever_the_limit_of_a_supplier_who_is_paid_at_once(credit_limit):
    """The usual lot costs about 1,800. Tomorrow lacks far more than today, so today gets little credit."""
    case = shop(supplier=0, suppliers=suppliers_with(credit_limit=credit_limit))
    loan = {"loan_limit": np.array([2000.0]), "loan_rate": np.array([RATE])}
    allowance = Allowance(Account(100, income=np.zeros(31), **loan), needs=np.bincount([1], [9000.0], 31))
    decision, _ = allowance.choose(case.plan().options, case.suppliers, case.rules)
    assert 100_00 < decision.spend < 500_00
