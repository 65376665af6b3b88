"""What a forecast may know."""

from dataclasses import dataclass
from datetime import date

from invcore.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class History:
    """Items' past, a row per item and a column per day. The last column is `today`."""

    today: date
    sales: Floats
    """Net units sold (float32); negative on a day when returns exceed sales."""
    sold_out: Bools
    """Days known to have ended with no stock. Holds only the latest columns of `sales`, maybe none."""
    category: Ints
    """Items with one code are alike; -1 where unknown."""
    unit_cost: Floats
    """Today's purchase price, which says how much an item's error matters."""
