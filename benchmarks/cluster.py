"""The Celery workers' share of a backfill's and a replay's processor time, beside the same without a cluster.

python -m benchmarks.cluster [--items N] [--days N] [--replay-days N]

It starts Redis, PostgreSQL and two workers on loopback. The share is of all the time that the machine is
busy, so the servers' time counts against the workers, and nothing else should run.
"""

import argparse
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from pathlib import Path

import tomlkit

from benchmarks.backfill import LAST, orders
from benchmarks.commands import Measured, restock
from pipelines.cluster import BROKER_VARIABLE
from pipelines.demo import generate
from pipelines.site import SETTINGS_FILE
from tests.support.postgres import postgres_server
from tests.support.services import celery_worker, redis_server

TICKS_PER_SECOND = os.sysconf("SC_CLK_TCK")


def machine_seconds() -> float:
    user, nice, system = map(int, Path("/proc/stat").read_text().split()[1:4])
    return (user + nice + system) / TICKS_PER_SECOND


def process_seconds(pid: int) -> float:
    """User and system time, with that of its finished children."""
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")")[-1].split()
    return sum(map(int, fields[11:15])) / TICKS_PER_SECOND


@contextmanager
def cluster(home: Path) -> Iterator[list[int]]:
    """The workers' process ids. Later commands find the cluster through the environment."""
    with ExitStack() as running:
        database = running.enter_context(postgres_server())
        (home / "dagster.yaml").write_text(database.dagster_yaml)
        os.environ.update(DAGSTER_HOME=str(home), PGPASSWORD=database.password)
        os.environ[BROKER_VARIABLE] = running.enter_context(redis_server(home))
        yield [running.enter_context(celery_worker(name, home)).pid for name in ("one", "two")]


def measure(title: str, workers: list[int], *arguments: object) -> Measured:
    busy, working = machine_seconds(), sum(map(process_seconds, workers))
    measured = restock(*arguments)
    busy, working = machine_seconds() - busy, sum(map(process_seconds, workers)) - working
    share = f", {working / busy:.0%} of them in workers" if workers else ""
    print(f"{title:20} {measured.seconds:6.1f} s, {busy:6.1f} processor seconds{share}", flush=True)
    return measured


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--items", type=int, default=40_000)
    parser.add_argument("--days", type=int, default=30, help="of the backfill")
    parser.add_argument("--replay-days", type=int, default=30)
    args = parser.parse_args()
    first = LAST - timedelta(args.days - 1)
    backfill = "--from", first, "--to", LAST
    replay = "--from", LAST - timedelta(args.replay_days - 1), "--to", LAST
    policies = "--policy", "expected-profit", "--policy", "eoq"
    with tempfile.TemporaryDirectory() as folder:
        alone, spread, home, shared = (Path(folder, name) for name in ("alone", "spread", "home", "shared"))
        home.mkdir()
        shared.mkdir()
        generate(alone, items=args.items, days=730, seed=0, last_day=LAST)
        restock("run", alone, "--date", first, "--no-publish")  # neither side pays for the first load
        shutil.copytree(alone, spread)
        with (spread / SETTINGS_FILE).open("a") as settings:
            settings.write("\n" + tomlkit.dumps({"cluster": {"shared_folder": str(shared)}}))

        measure("backfill, alone", [], "backfill", alone, *backfill)
        scores = measure("replay, alone", [], "replay", alone, *replay, *policies).result
        with cluster(home) as workers:
            measure("backfill, on Celery", workers, "backfill", spread, *backfill)
            on_celery = measure("replay, on Celery", workers, "replay", spread, *replay, *policies).result
        same = orders(alone) == orders(spread) and len(orders(alone)) == args.days and scores == on_celery
    print(f"{args.items:,} items; the orders and the scores are {'the same' if same else 'DIFFERENT'}")


if __name__ == "__main__":
    main()
