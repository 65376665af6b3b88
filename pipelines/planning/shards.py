"""Shards: work on a range of items, which needs no database and so can go to any thread or machine."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

import numpy as np
import polars as pl

from invcore.arrays import Ints

Tables = dict[str, pl.DataFrame]
_MOST_THREADS = 8


class Task(Protocol):
    def run(self) -> Tables: ...


def spans(count: int, size: int) -> Iterator[slice]:
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def run_here(tasks: Iterable[Task]) -> list[Tables]:
    """On this machine's cores. Tasks are drawn only as threads come free, which bounds memory."""
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    results: list[Tables] = []
    running: deque[Future[Tables]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for task in tasks:
            running.append(pool.submit(task.run))
            if len(running) > threads:
                results.append(running.popleft().result())
        return results + [future.result() for future in running]


def by_horizon(days: Ints, run: Callable[[Ints, int], Tables]) -> Tables:
    """Runs the items of each forecast horizon apart, so that only those that need a long one pay for it.

    `run` takes their rows and the horizon. Its tables need the column `item`, which counts among those rows.
    """
    parts = []
    for horizon in np.unique(days):
        rows = np.flatnonzero(days == horizon)
        tables = run(rows, int(horizon))
        parts.append(
            {name: each.with_columns(item=rows[each["item"].to_numpy()]) for name, each in tables.items()}
        )
    return {name: joined(parts, name).sort("item", maintain_order=True) for name in parts[0]}


def joined(results: list[Tables], table: str) -> pl.DataFrame:
    return pl.concat([result[table] for result in results], rechunk=False)
