import numpy as np

from invcore.replay.warehouse import Warehouse


def test_the_lot_that_expires_first_is_sold_first():
    life = np.array([3, np.inf, 3])
    warehouse = Warehouse(np.array([5.0, 5.0, 4.0]), life)
    warehouse.order(np.array([0, 2]), np.array([1, 1]), np.array([10.0, 6.0]))
    warehouse.receive(1, life)
    warehouse.sell(np.array([2.0, 2.0, 7.0]))
    assert warehouse.discard_expired(2).tolist() == [3, 0, 0]
    assert warehouse.discard_expired(3).tolist() == [10, 0, 3]
    assert warehouse.on_hand.tolist() == [0, 3, 0]


def test_goods_sold_by_weight_leave_no_crumbs():
    warehouse = Warehouse(np.array([0.1 + 0.2]), np.array([np.inf]))
    warehouse.sell(np.array([0.3]))
    assert warehouse.on_hand.tolist() == [0]
