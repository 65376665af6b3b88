"""Finds the rows of a grouped report that are no items, but the sums of the items below or above them."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pipelines.ingest.parsing.numbers import as_numbers
from pipelines.ingest.parsing.text import TOTAL_LABEL, as_text

_Mask = NDArray[np.bool_]
_Floats = NDArray[np.float64]
STARTS_AS_TOTAL = r"(?i)^[*\s]*(?:(?:grand |sub-?)?total|summe|zwischensumme|gesamt|итого?|всего)\b"
_ADDING_UP = 0.6
"""The share of marked rows that must add up. A group in mixed units may print another figure."""
_LEAST_UNMARKED_GROUPS = 3
_MOST_GROUPS_AHEAD = 2_000


def find_subtotals(amounts: pl.Series, others: Sequence[pl.Series]) -> pl.Series:
    """Marks the subtotals among `amounts`, given the rows' other cells. Groups may be nested.

    One sum can be chance. So rows that look alike must add up, or the whole file must fall into groups.

    >>> names = pl.Series([None, "a", "b", None, "c", "d"])
    >>> find_subtotals(pl.Series([12, 5, 7, 9, 4, 5]), [names]).to_list()
    [True, False, False, True, False, False]
    """
    numbers = as_numbers(amounts)
    values, has_number = numbers.fill_null(0).to_numpy(), numbers.is_not_null().to_numpy()
    found = np.zeros(len(values), bool)
    for marked in _markings(others, has_number):
        # A report may have subtotals above their items, and a grand total below.
        for way in (slice(None), slice(None, None, -1)):
            rest, adds_up = ~found[way], np.zeros(len(values), bool)
            if tested := (marked & ~found & (values != 0)).sum():
                adds_up[rest] = _marked_sums(values[way][rest], marked[way][rest])
                sums, items = values[adds_up[way]], values[~marked & ~found]
                if len(sums) >= _ADDING_UP * tested and _is_beyond_chance(sums, items):
                    found |= adds_up[way]
    if not found.any():
        rows = np.flatnonzero(values)
        found[rows[_partition(values[rows])]] = True
    return pl.Series(found)


def labelled_totals(texts: pl.DataFrame) -> pl.Series:
    """Marks the rows that say "Total", and whose figures all sum their group or all the rows above.

    An item or a supplier may be called Total, so any other text in the row must repeat the one above it.
    """
    labels = texts.select(pl.all().str.contains(TOTAL_LABEL).fill_null(False))
    is_labelled = labels.select(pl.any_horizontal(pl.all())).to_series()
    group = is_labelled.shift(1, fill_value=False).cum_sum()
    all_fit, has_sum = is_labelled, pl.repeat(False, len(texts), eager=True)
    for cells, is_label in zip(texts, labels, strict=True):
        numbers = as_numbers(cells)
        above = numbers.fill_null(0).set(is_labelled, 0)
        sums = pl.DataFrame({"all": above.cum_sum(), "each": above, "group": group})
        sums = sums.select("all", pl.col("each").cum_sum().over("group"))
        adds_up = sums.select(pl.any_horizontal((pl.all() - numbers).abs() < 0.0051)).to_series()
        repeats = numbers.is_null() & (cells == cells.forward_fill().shift(1))
        all_fit = all_fit & (cells.is_null() | is_label | adds_up | repeats).fill_null(False)
        has_sum = has_sum | adds_up.fill_null(False)
    return all_fit & has_sum


def is_total_column(cells: pl.Series, others: Sequence[pl.Series]) -> bool:
    """Whether each of its figures is the sum of its row."""
    return bool(others) and ((as_numbers(cells) - sum_across(others).fill_null(0)).abs() < 0.0051).all()


def sum_across(columns: Sequence[pl.Series]) -> pl.Series:
    """Each row's sum, or null if it has no number."""
    numbers = pl.DataFrame([as_numbers(each).alias(str(at)) for at, each in enumerate(columns)])
    return numbers.select(
        pl.when(pl.any_horizontal(pl.all().is_not_null())).then(pl.sum_horizontal(pl.all()))
    ).to_series()


def _markings(others: Sequence[pl.Series], has_number: _Mask) -> Iterator[_Mask]:
    """Ways in which a report may set its subtotals apart: a label, or a cell that only items fill."""
    texts = [as_text(cells) for cells in others if cells.dtype == pl.String or cells.has_nulls()]
    for marked in (
        *(each.str.contains(STARTS_AS_TOTAL) for each in texts),
        *(each.is_null() for each in texts),
    ):
        rows = marked.fill_null(False).to_numpy() & has_number
        if 0 < rows.sum() <= 0.7 * has_number.sum():
            yield rows


def _marked_sums(values: _Floats, marked: _Mask) -> _Mask:
    """The marked rows that equal the sum of the unmarked ones from there to some later marked row."""
    items = np.concatenate([[0], np.cumsum(np.where(marked, 0, values))])
    starts = np.flatnonzero(marked)
    sums_at_ends = items[[*starts[1:], len(values)]]
    adds_up = np.zeros(len(values), bool)
    for number, start in enumerate(starts):
        sums = sums_at_ends[number : number + _MOST_GROUPS_AHEAD] - items[start]
        adds_up[start] = (
            values[start] != 0 and _are_equal(np.append(sums, items[-1] - items[start]), values[start]).any()
        )
    return adds_up


def _is_beyond_chance(sums: _Floats, items: _Floats) -> bool:
    """Subtotals stand for most of a file. A few items without a name that happen to add up do not."""
    is_one_pair = len(sums) == 1 and np.count_nonzero(items) < 2
    return bool(np.abs(sums).sum() >= 0.5 * np.abs(items).sum()) and not is_one_pair


def _partition(values: _Floats) -> list[int]:
    """The first rows of the groups, if every row is one or belongs to one. Else none."""
    sums, heads, at = np.cumsum(values), [], 0
    while at < len(values):
        last = _end_of_group(sums, at, values[at])
        if last is None:
            return []
        heads.append(at)
        at = last + 1
    # Items with equal quantities would pass for groups of one.
    sizes = np.diff([*heads, len(values)]) - 1
    return heads if (sizes > 1).sum() >= max(_LEAST_UNMARKED_GROUPS, len(heads) / 2) else []


def _end_of_group(sums: _Floats, head: int, value: float) -> int | None:
    """The first row at which those below the head add up to its value. `sums` are the running sums."""
    # To search the rest of the file for each of many small groups would take quadratic time.
    start, rows = head + 1, 64
    while start < len(sums):
        is_end = _are_equal(sums[start : start + rows] - sums[head], value)
        if is_end.any():
            return start + int(is_end.argmax())
        start, rows = start + rows, 2 * rows
    return None


def _are_equal(sums: _Floats, value: float) -> _Mask:
    return np.abs(sums - value) <= 0.0051 + 1e-9 * abs(value)
