"""Runs `restock` as a user would, and measures the whole process."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any


@dataclass(frozen=True)
class Measured:
    seconds: float
    gibibytes: float
    result: Any
    workers_share: float
    """Of the processor time, that of the processes which it started."""

    def __str__(self) -> str:
        return f"{self.seconds:7.1f} s {self.gibibytes:5.2f} GiB"


def python(*arguments: object, checkout: Path | None = None) -> Measured:
    """Wall time and peak resident memory, start-up included. `checkout` has another version's code."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        started = perf_counter()
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)], stdout=out, stderr=err, cwd=checkout
        )
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
        # User and system time: its own, and then its children's.
        ticks = list(map(int, Path(f"/proc/{process.pid}/stat").read_text().rsplit(")")[-1].split()[11:15]))
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = perf_counter() - started, os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if process.returncode:
            sys.exit(err.read().decode())
        result = json.loads(out.read() or "null")
        return Measured(seconds, usage.ru_maxrss / 2**20, result, sum(ticks[2:]) / sum(ticks))


def restock(*arguments: object, checkout: Path | None = None) -> Measured:
    return python("-m", "pipelines", *arguments, "--json", checkout=checkout)
