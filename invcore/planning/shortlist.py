"""Which lots are worth the solver's time."""

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.planning.ranking import Ranking

# A few lots that grow by these factors reach a minimum nearly as cheaply as all of them would.
_GROWTH_BEYOND_IDEAL = 1.25
_GROWTH_OF_TOP_UP = 2.0


def ordinary_lots(ranking: Ranking, quantity: Floats) -> tuple[Ints, Ints]:
    """Rows and columns of the ideal lots, and of smaller ones that no still smaller lot beats."""
    rows = np.flatnonzero(ranking.buys)
    loss, ideal = ranking.loss[rows], ranking.ideal[rows, None]
    columns = np.arange(loss.shape[1])
    unbeaten = (columns < ideal) & (loss <= np.minimum.accumulate(loss, axis=1))
    row, column = np.nonzero((unbeaten | (columns == ideal)) & np.isfinite(loss))
    row = rows[row]
    # Of the lots that come to one quantity, the last loses least.
    last = np.roll(_starts(row, quantity[row, column]), -1)
    return row[last], column[last]


def extra_lots(ranking: Ranking, quantity: Floats, enough: Floats) -> tuple[Ints, Ints]:
    """Rows and columns of lots beyond today's need.

    `enough` is the quantity past which a row's lots help no further; 0 where it needs no extra lots.
    """
    rows = np.flatnonzero(enough > 0)
    units = np.where(np.isfinite(ranking.loss[rows]), quantity[rows], 0.0)
    best = units[np.arange(len(rows)), ranking.ideal[rows]]
    buys = ranking.buys[rows]
    sufficient = np.where(units >= enough[rows, None], units, np.inf).min(axis=1, initial=np.inf)
    largest = np.maximum(np.minimum(sufficient, units.max(axis=1, initial=0.0)), best)
    row, column = np.nonzero((units > (best * buys)[:, None]) & (units <= largest[:, None]))

    size = units[row, column]
    growth = np.log(np.where(buys, _GROWTH_BEYOND_IDEAL, _GROWTH_OF_TOP_UP))
    rung = np.maximum(np.floor(np.log(size / best[row]) / growth[row]), -3)
    starts = _starts(row, size)
    count = starts.cumsum()
    marked = (size == largest[row]) | (size == best[row]) | (size == sufficient[row])
    kept = (_starts(row, rung) | marked)[starts][count - 1]
    row, column = rows[row[kept]], column[kept]
    least_loss = np.lexsort((ranking.loss[row, column], count[kept]))[starts[kept]]
    return row[least_loss], column[least_loss]


def _starts(row: Ints, size: Floats) -> Bools:
    """Marks the first of each run of one row and quantity."""
    starts = np.ones(len(row), dtype=np.bool_)
    starts[1:] = (row[1:] != row[:-1]) | (size[1:] != size[:-1])
    return starts
