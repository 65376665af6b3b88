"""Programs that run beside a test or a benchmark: Redis on a free loopback port, and Celery workers."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from tests.support.postgres import free_port
from tests.support.sites import ROOT


def wait_until(condition, child, seconds=300):
    """Fails as soon as the process that is to bring it about has ended."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert child.poll() is None, f"{child.args} ended with {child.returncode}"
        assert time.monotonic() < deadline, f"still waiting for {child.args} after {seconds} s"
        time.sleep(0.1)


@contextmanager
def process(command, log, ready=""):
    """The running process, once its log says `ready`."""
    with log.open("wb") as output, subprocess.Popen(command, stdout=output, stderr=output, cwd=ROOT) as child:
        try:
            wait_until(lambda: ready in log.read_text() or child.poll() is not None, child, seconds=180)
            assert ready in log.read_text(), log.read_text()
            yield child
        finally:
            child.kill()


@contextmanager
def redis_server(folder):
    """The broker's address."""
    if not shutil.which("redis-server"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("redis-server is not installed")
    port = free_port()
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", "", "--dir", folder]
    with process(command, folder / "redis.log", "Ready to accept"):
        yield f"redis://127.0.0.1:{port}/0"


def celery_worker(name, folder):
    command = [sys.executable, "-m", "celery", "-A", "pipelines.cluster.worker", "worker", "--pool", "solo"]
    return process([*command, "--hostname", name, "--loglevel", "INFO"], folder / f"{name}.log", " ready.")
