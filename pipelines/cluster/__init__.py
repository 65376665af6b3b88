"""Runs tasks in other processes: on this machine, or with the `cluster` extra on Celery workers.

The daily run stays one process, which alone opens DuckDB and allocates the budget. For each sharded step,
`dispatch` writes the tasks to a shared folder (`serialization`), starts a run of the job `shards` (`job`) and
waits for the results. `worker` is the Celery app that the other machines serve. `work` runs a task's file.
`days` makes tasks of a backfill's days.
"""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from pipelines.errors import InputError
from pipelines.planning.shards import Tables, Task
from pipelines.settings.sections import ClusterSettings

if TYPE_CHECKING:
    from dagster import DagsterInstance

BROKER_VARIABLE = "RESTOCK_BROKER"


def on_cluster(
    tasks: Iterable[Task],
    cluster: ClusterSettings,
    parent: "tuple[DagsterInstance, str] | None" = None,
    progress: Callable[[int], None] = lambda _: None,
) -> list[Tables]:
    """The result of each task, in order. `progress` gets the steps that long tasks have done.

    `parent` is the instance and the id of any Dagster run that waits for them.
    """
    try:
        from pipelines.cluster.dispatch import run_on_workers
    except ImportError as missing:
        raise InputError(
            f"[cluster] needs Restock's `cluster` extra, which is not installed: {missing}"
        ) from None
    return run_on_workers(tasks, cluster, parent, progress)
