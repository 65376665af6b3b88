"""Runs one task from its file, on a Celery worker or in a process that this machine has started."""

import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from pipelines.cluster.serialization import read_result, read_task, result_path, write_result, write_tasks
from pipelines.errors import RestockError
from pipelines.planning.shards import LongTask, Tables, Task
from pipelines.processes import PYTHON, python_environment

_POLL_SECONDS = 0.1
_CHILD = "import sys; from pipelines.cluster.work import work_as_child; work_as_child(sys.argv[1])"


def work_on(path: Path) -> None:
    task = read_task(path)
    write_result(
        result_path(path), task.run(partial(_note_step, path)) if isinstance(task, LongTask) else task.run()
    )


def steps_done(path: Path) -> int:
    """How far the task in that file has got, if it is a long one."""
    try:
        return _progress_path(path).stat().st_size
    except FileNotFoundError:
        return 0


def run_in_processes(tasks: Iterable[Task], processes: int, progress: Callable[[int], None]) -> list[Tables]:
    """For tasks that run too much Python to share a process. `progress` gets the steps done by all."""
    with tempfile.TemporaryDirectory(prefix="restock-") as folder, ExitStack() as started:
        paths = write_tasks(Path(folder), tasks)
        waiting, running = paths[::-1], dict[Path, subprocess.Popen[bytes]]()
        while waiting or running:
            while waiting and len(running) < processes:
                path = waiting.pop()
                log = started.enter_context(path.with_suffix(".log").open("wb"))
                command, environment = [*PYTHON, "-c", _CHILD, str(path)], python_environment()
                running[path] = started.enter_context(
                    subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment)
                )
            time.sleep(_POLL_SECONDS)
            for path in [path for path, child in running.items() if child.poll() is not None]:
                if status := running.pop(path).returncode:
                    cause = path.with_suffix(".log").read_text(errors="replace")[-3000:]
                    raise RestockError(f"A process of this run ended with the status {status}.\n{cause}")
            progress(sum(map(steps_done, paths)))
        return [read_result(result_path(path)) for path in paths]


def work_as_child(path: str) -> None:
    """Ends as soon as the parent closes the pipe, as it does also when it is killed."""
    threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
    work_on(Path(path))


def _note_step(path: Path, done: int) -> None:
    """The count is the file's size, which is never seen half written."""
    with _progress_path(path).open("ab") as file:
        file.write(b"." * (done - file.tell()))


def _progress_path(path: Path) -> Path:
    return path.with_suffix(".progress")
