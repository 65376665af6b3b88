"""Sends a batch of tasks to the workers, and requeues any task whose worker was lost."""

import os
import shutil
import subprocess
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import dagster as dg
from kombu import Connection
from kombu.exceptions import OperationalError
from redis import RedisError

from pipelines.cluster import BROKER_VARIABLE
from pipelines.cluster.job import OWN_KEYS, PARENT_TAG
from pipelines.cluster.serialization import read_result, result_path, write_tasks
from pipelines.cluster.work import steps_done
from pipelines.errors import InputError, RestockError
from pipelines.planning.shards import Tables, Task
from pipelines.processes import PYTHON, python_environment
from pipelines.settings.sections import ClusterSettings

_RUN_BATCH = "import sys; from pipelines.cluster.job import run_batch; run_batch(*sys.argv[1:])"
_FALLBACK_HINT = "Remove [cluster] from the settings to plan on this machine alone."


def run_on_workers(
    tasks: Iterable[Task],
    cluster: ClusterSettings,
    parent: tuple[dg.DagsterInstance, str] | None,
    progress: Callable[[int], None],
) -> list[Tables]:
    for variable in (BROKER_VARIABLE, "DAGSTER_HOME"):
        if not os.environ.get(variable):
            raise InputError(f"[cluster] is set, but the environment has no {variable}. {_FALLBACK_HINT}")
    if parent is None:
        with dg.DagsterInstance.get() as instance:
            return run_on_workers(tasks, cluster, (instance, str(uuid.uuid4())), progress)
    instance, run_id = parent
    folder = Path(tempfile.mkdtemp(prefix="batch-", dir=cluster.shared_folder))
    try:
        folder.chmod(cluster.shared_folder.stat().st_mode)  # The workers may run as other users.
        if paths := write_tasks(folder, tasks):
            _run_batch(paths, cluster, run_id, progress)
        return [read_result(result_path(path)) for path in paths]
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        for run in instance.get_runs(dg.RunsFilter(tags={PARENT_TAG: run_id})):
            if not run.is_finished:
                instance.report_run_failed(run, "The run stopped waiting for this batch.")


def _run_batch(
    paths: list[Path], cluster: ClusterSettings, run_id: str, progress: Callable[[int], None]
) -> None:
    """Run the job in a subprocess that can be killed, since the executor waits for ever without workers."""
    folder = paths[0].parent
    log = folder / "log.txt"
    with log.open("wb") as output:
        batch = subprocess.Popen(
            [*PYTHON, "-c", _RUN_BATCH, folder, run_id],
            stdout=output,
            stderr=output,
            env=python_environment(),
        )
    try:
        _supervise(batch, paths, cluster, progress)
    except (OperationalError, RedisError) as error:
        raise RestockError(
            f"The broker in {BROKER_VARIABLE} cannot be used: {error} {_FALLBACK_HINT}"
        ) from None
    finally:
        batch.kill()
        batch.wait()
    if batch.returncode:
        raise RestockError(f"The workers failed:\n{log.read_text(errors='replace')[-3000:]}")


def _supervise(
    batch: subprocess.Popen[bytes],
    paths: list[Path],
    cluster: ClusterSettings,
    progress: Callable[[int], None],
) -> None:
    """Wait for the batch. Requeue tasks that pass the visibility timeout, and fail if progress stops."""
    options = {"visibility_timeout": cluster.lost_after_seconds, **OWN_KEYS}
    with Connection(os.environ[BROKER_VARIABLE], transport_options=options) as broker:
        broker.ensure_connection(max_retries=1)
        states, moved_at = dict.fromkeys(paths, (0, False)), dict.fromkeys(paths, time.monotonic())
        while batch.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                batch.wait(1)
            now = time.monotonic()
            for path in paths:
                if (state := (steps_done(path), result_path(path).exists())) != states[path]:
                    states[path], moved_at[path] = state, now
            progress(sum(steps for steps, _ in states.values()))
            silences = [
                now - moved_at[path] for path, (steps, is_done) in states.items() if steps and not is_done
            ]
            # Long tasks that are all getting on are not lost. Workers requeue too, but only after an hour.
            if not silences or max(silences) > cluster.lost_after_seconds:
                broker.default_channel.qos.restore_visible(num=1000, interval=1)
            if now - max(moved_at.values()) > cluster.give_up_minutes * 60:
                raise RestockError(
                    f"No worker has finished a shard for {cluster.give_up_minutes:g} minutes "
                    "(cluster.give_up_minutes). "
                    f"Check that they run and can reach {cluster.shared_folder}. {_FALLBACK_HINT}"
                )
