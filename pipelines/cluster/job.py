"""The Dagster job that fans a folder of tasks out to the workers."""

import sys
from collections.abc import Iterator
from pathlib import Path

import dagster as dg
from dagster_celery import celery_executor

from pipelines.cluster import BROKER_VARIABLE
from pipelines.cluster.work import work_on

OWN_KEYS = {f"unacked{part}_key": f"restock_unacked{part}" for part in ("", "_index", "_mutex")}
"""Where Redis lists the tasks in work. Under the usual names, requeueing ours would requeue others' too."""
PARENT_TAG = "restock/parent_run"


class BatchConfig(dg.Config):
    folder: str


@dg.op(out=dg.DynamicOut(str), description="One output per task.")
def list_shards(config: BatchConfig) -> Iterator[dg.DynamicOutput[str]]:
    for path in sorted(Path(config.folder).glob("task-*.parquet")):
        yield dg.DynamicOutput(str(path), path.stem.removeprefix("task-"))


@dg.op(
    description="Forecasts one shard, lists its options, plans a week of a backfill, or replays one policy.",
    retry_policy=dg.RetryPolicy(max_retries=1),
)
def work_on_shard(path: str) -> None:
    work_on(Path(path))


@dg.job(executor_def=celery_executor, resource_defs={"io_manager": dg.fs_io_manager})
def shards() -> None:
    list_shards().map(work_on_shard)


def run_batch(folder: str, parent_run: str) -> None:
    """Run the job on a folder of tasks. If a shard fails, exit with a message."""
    # The variable is named, and not read here, so that the password stays out of the stored run config.
    redis = {"env": BROKER_VARIABLE}
    run_config = {
        "ops": {"list_shards": {"config": {"folder": folder}}},
        "resources": {"io_manager": {"config": {"base_dir": str(Path(folder) / "steps")}}},
        "execution": {"config": {"broker": redis, "backend": redis}},
        "loggers": {"console": {"config": {"log_level": "ERROR"}}},
    }
    with dg.DagsterInstance.get() as instance:
        job = dg.reconstructable(shards)
        with dg.execute_job(job, instance, run_config=run_config, tags={PARENT_TAG: parent_run}) as result:
            if not result.success:
                sys.exit(f"Run {result.run_id} of the job `shards` failed.")
