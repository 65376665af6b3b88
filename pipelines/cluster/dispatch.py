"""Sends a batch of tasks to the workers, and requeues any task whose worker was lost."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import dagster as dg
from kombu import Connection
from kombu.exceptions import OperationalError
from redis import RedisError

from pipelines.cluster.job import BROKER_VARIABLE, OWN_KEYS, PARENT_TAG
from pipelines.cluster.serialization import read_result, result_path, write_task
from pipelines.errors import InputError, RestockError
from pipelines.planning.shards import Tables, Task
from pipelines.settings.sections import ClusterSettings

_RUN_BATCH = "import sys; from pipelines.cluster.job import run_batch; run_batch(*sys.argv[1:])"
_FALLBACK_HINT = "Remove [cluster] from the settings to plan on this machine alone."


def run_on_workers(
    tasks: Iterable[Task], cluster: ClusterSettings, instance: dg.DagsterInstance, run_id: str
) -> list[Tables]:
    """The result of each task, in order. `run_id` is that of the daily run that waits for them."""
    for variable in (BROKER_VARIABLE, "DAGSTER_HOME"):
        if not os.environ.get(variable):
            raise InputError(f"[cluster] is set, but the environment has no {variable}. {_FALLBACK_HINT}")
    folder = Path(tempfile.mkdtemp(prefix="batch-", dir=cluster.shared_folder))
    try:
        folder.chmod(cluster.shared_folder.stat().st_mode)  # The workers may run as other users.
        paths = []
        for number, task in enumerate(tasks):
            paths.append(folder / f"task-{number:06}.parquet")
            write_task(paths[-1], task)
        if paths:
            _run_batch(folder, cluster, run_id)
        return [read_result(result_path(path)) for path in paths]
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        for run in instance.get_runs(dg.RunsFilter(tags={PARENT_TAG: run_id})):
            if not run.is_finished:
                instance.report_run_failed(run, "The daily run stopped waiting for this batch.")


def _run_batch(folder: Path, cluster: ClusterSettings, run_id: str) -> None:
    """Run the job in a subprocess that can be killed, since the executor waits for ever without workers."""
    log = folder / "log.txt"
    with log.open("wb") as output:
        batch = subprocess.Popen(
            [sys.executable, "-c", _RUN_BATCH, folder, run_id], stdout=output, stderr=output
        )
    try:
        _supervise(batch, folder, cluster)
    except (OperationalError, RedisError) as error:
        raise RestockError(
            f"The broker in {BROKER_VARIABLE} cannot be used: {error} {_FALLBACK_HINT}"
        ) from None
    finally:
        batch.kill()
        batch.wait()
    if batch.returncode:
        raise RestockError(f"The workers failed:\n{log.read_text(errors='replace')[-3000:]}")


def _supervise(batch: subprocess.Popen[bytes], folder: Path, cluster: ClusterSettings) -> None:
    """Wait for the batch. Requeue tasks that pass the visibility timeout, and fail if progress stops."""
    options = {"visibility_timeout": cluster.lost_after_seconds, **OWN_KEYS}
    with Connection(os.environ[BROKER_VARIABLE], transport_options=options) as broker:
        broker.ensure_connection(max_retries=1)
        done, progress_at = 0, time.monotonic()
        while batch.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                batch.wait(1)
            # Workers requeue overdue tasks too, but only after an hour.
            broker.default_channel.qos.restore_visible(num=1000, interval=1)
            if (now_done := len(list(folder.glob("result-*")))) > done:
                done, progress_at = now_done, time.monotonic()
            elif time.monotonic() - progress_at > cluster.give_up_minutes * 60:
                raise RestockError(
                    f"No worker has finished a shard for {cluster.give_up_minutes:g} minutes "
                    "(cluster.give_up_minutes). "
                    f"Check that they run and can reach {cluster.shared_folder}. {_FALLBACK_HINT}"
                )
