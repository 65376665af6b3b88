"""A run on a cluster, with real Redis, PostgreSQL and Celery workers, all on loopback."""

import json
import os
import signal
import sys
from contextlib import ExitStack

import dagster as dg
import pytest
import redis

from pipelines.definitions import resources
from tests.support.postgres import postgres_server
from tests.support.services import celery_worker, process, redis_server, wait_until
from tests.support.sites import Shop, on

pytestmark = pytest.mark.slow

# This worker hangs in the middle of its first shard, where the test kills it.
STALLING_WORKER = """
import pathlib, sys, time
import pipelines.cluster.work as work
from pipelines.cluster.worker import app
work.write_result = lambda *_: (pathlib.Path(sys.argv[1]).touch(), time.sleep(600))
app.worker_main(["worker", "--pool", "solo", "--hostname", "stalling"])
"""


@pytest.fixture
def broker(tmp_path, monkeypatch):
    with redis_server(tmp_path) as address:
        monkeypatch.setenv("RESTOCK_BROKER", address)
        yield


@pytest.fixture
def history(tmp_path, monkeypatch):
    """The PostgreSQL server that holds Dagster's history."""
    home = tmp_path / "home"
    home.mkdir()
    with postgres_server() as database:
        (home / "dagster.yaml").write_text(database.dagster_yaml)
        monkeypatch.setenv("PGPASSWORD", database.password)
        monkeypatch.setenv("DAGSTER_HOME", str(home))
        yield database


def short_of_cash(shop):
    skus = [f"S{n:02}" for n in range(21)]
    sales = [(on(-n), sku, (n * i) % 9) for n in range(90) for i, sku in enumerate(skus)]
    shop.selling(skus).export("demand.csv", "date sku quantity", sales)
    return shop.configure(
        planning={"policy": "expected-profit"},
        money={"daily_budget": 4000, "credit_limit": 500, "risk_free_rate": 0.1},
    )


@pytest.mark.end_to_end
def test_the_order_is_the_same_on_workers_even_if_one_is_killed_midway(
    shop, tmp_path, monkeypatch, broker, history
):
    alone = short_of_cash(Shop(tmp_path / "alone"))
    assert alone.publish()["cut_lines"] > 0

    shared, stalled, log = (tmp_path / name for name in ("shared", "stalled", "stalling.log"))
    shared.mkdir()
    short_of_cash(shop).configure(
        storage={"shard_items": 10}, cluster={"shared_folder": str(shared), "lost_after_seconds": 8}
    )
    with ExitStack() as running:
        instance = running.enter_context(dg.DagsterInstance.get())
        stalling = running.enter_context(process([sys.executable, "-c", STALLING_WORKER, stalled], log))
        run = shop.start("run", "--date", on(0))
        running.callback(run.kill)
        wait_until(lambda: stalled.exists() or run.poll() is not None, stalling, seconds=180)
        for name in ("one", "two"):
            running.enter_context(celery_worker(name, tmp_path))
        stalling.send_signal(signal.SIGKILL)
        _, errors = run.communicate(timeout=400)

        logs = "".join(path.read_text() for path in tmp_path.glob("*.log"))
        assert run.returncode == 0 and stalled.exists(), errors + logs
        assert shop.outbox() == alone.outbox()
        assert {each.status.value for each in instance.get_runs()} == {"SUCCESS"}
        batches = len(instance.get_runs(dg.RunsFilter(job_name="shards")))
        assert batches >= 2

        policies = ("--policy", "eoq", "--policy", "expected-profit")
        replay = ("replay", "--from", on(-9), "--to", on(0), *policies, "--json")
        assert json.loads(shop.restock(*replay).out) == json.loads(alone.restock(*replay).out)
        assert len(instance.get_runs(dg.RunsFilter(job_name="shards"))) == batches + 1

        monkeypatch.setattr(resources, "LEAST_DAYS", 2)
        backfill = ("backfill", "--from", on(-1), "--to", on(0), "--json")
        for each in (shop, alone):
            each.stock(-1, dict.fromkeys(each.skus, 3))
        on_workers = json.loads(shop.restock(*backfill).out)
        assert len(instance.get_runs(dg.RunsFilter(job_name="shards"))) == batches + 2
        monkeypatch.setattr(resources, "LEAST_DAYS", 3)
        assert on_workers == json.loads(alone.restock(*backfill).out) and shop.lines(-1) == alone.lines(-1)
    assert list(shared.iterdir()) == []


@pytest.mark.end_to_end
def test_a_backfill_logs_in_to_postgresql_less_often_than_it_writes_an_event(shop, history):
    shop.selling().stock(-1, dict.fromkeys(shop.skus, 3))
    assert shop.restock("backfill", "--from", on(-1), "--to", on(0)).status == 0
    [(events,)] = history.execute("SELECT count(*) FROM event_logs")
    [(logins,)] = history.execute("SELECT sessions FROM pg_stat_database WHERE datname = current_database()")
    assert 0 < logins < events


def test_without_workers_the_run_gives_up_and_says_why(shop, tmp_path, monkeypatch, broker):
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path))
    shop.selling().configure(cluster={"shared_folder": str(tmp_path), "give_up_minutes": 0.01})
    result = shop.restock("run", "--date", on(0))
    assert result.status == 1 and "No worker has finished a shard" in result.err and shop.outbox() == {}


def test_another_applications_overdue_message_is_left_alone(shop, tmp_path, monkeypatch, broker):
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path))
    client = redis.Redis.from_url(os.environ["RESTOCK_BROKER"])
    client.zadd("unacked_index", {"theirs": 1})  # kombu's own keys, with a message taken in 1970
    client.hset("unacked", "theirs", json.dumps([{"properties": {}, "headers": {}}, "", "their queue"]))
    shop.selling().configure(cluster={"shared_folder": str(tmp_path), "give_up_minutes": 0.01})
    assert shop.restock("run", "--date", on(0)).status == 1 and client.hexists("unacked", "theirs")
