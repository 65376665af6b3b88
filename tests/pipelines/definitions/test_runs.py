"""What a run from the launchpad, the lineage view or a backfill does, and what Dagster then shows."""

import json
import subprocess
import sys

import dagster as dg
import pytest

from pipelines.definitions import defs, site_definitions
from pipelines.orders import checks
from pipelines.planning.day import STEPS
from tests.support.runs import daily_order, definitions_of, failure, launch, made
from tests.support.sites import ROOT, Shop, on

pytestmark = pytest.mark.slow

FROM_ALLOCATION = ["allocation", "order", "report", "published_order"]


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """For runs that are refused, and so change nothing."""
    shop = Shop(tmp_path_factory.mktemp("planned")).selling()
    shop.plan()
    return shop, definitions_of(shop).resolve_job_def("daily_order")


@pytest.mark.parametrize(
    ("selection", "config", "cause"),
    [
        (
            FROM_ALLOCATION,
            {"capital": 100.0},
            "`capital` cannot be obeyed, because this run leaves out `funds`",
        ),
        (["allocation"], {"policy": "unit-profit"}, "leaves out `position`, `order_options`"),
        (["report"], {"compare": True}, "leaves out `order`"),
        (["items"], {"wait_minutes": 5.0}, "leaves out `demand`, `stock`"),
        (["published_order"], {"publish": True}, "`publish` cannot be obeyed"),
        (["order"], {"release": True}, "no effect unless `publish` is on"),
        (["funds"], {"capital": -1.0}, "must be 0 or more"),
        (["position", "order_options"], {"policy": "eoq"}, "There is no policy 'eoq'"),
    ],
)
def test_an_option_that_the_selection_cannot_obey_is_refused(planned, selection, config, cause):
    shop, job = planned
    result = launch(shop, selection, job=job, **config)
    assert cause in failure(result) and made(result) == set() and shop.outbox() == {}


def test_capital_is_obeyed_from_funds_on_without_forecasting_again(shop):
    shop.selling().in_packs(10).plan()
    assert launch(shop, ["funds"], capital=205.0).success
    outdated = launch(shop, ["order"])
    assert f"`allocation` of {on(0)} is missing or out of date" in failure(outdated)
    assert launch(shop, ["funds", *FROM_ALLOCATION], capital=205.0).success
    assert shop.ordered() == {"A": 20}  # at 10 each, plus an order cost of 5


def test_a_re_execution_of_later_steps_refuses_the_capital_too(shop, monkeypatch):
    monkeypatch.setenv("RESTOCK_SITE", str(shop.selling().root))
    job = dg.reconstructable(daily_order)
    config = {"resources": {"desk": {"config": {"site": str(shop.root), "capital": 205.0}}}}
    with dg.instance_for_test() as instance:
        first = dg.execute_job(job, instance, run_config=config, tags={"dagster/partition": str(on(0))})
        assert first.success
        steps = dg.ReexecutionOptions(first.run_id, ["allocation.solve", "order"])
        again = dg.execute_job(
            job, instance, reexecution_options=steps, tags={"dagster/partition": str(on(0))}
        )
        assert "`capital` cannot be obeyed" in failure(again)


def test_an_input_table_is_read_alone(shop):
    assert made(launch(shop.selling(), ["prices"])) == {"prices"}
    assert shop.sql("SELECT count(*), (SELECT count(*) FROM demand) FROM prices") == [(1, 0)]


def test_a_late_export_leaves_the_last_plan_whole_and_alerts_once_from_the_lineage_view(shop, monkeypatch):
    heard = []
    monkeypatch.setattr(
        "pipelines.definitions.resources.send_alert", lambda site, **alert: heard.append(alert) or []
    )
    shop.selling().plan()
    shop.open_orders(-1)
    result = launch(shop, job=definitions_of(shop).resolve_implicit_global_asset_job_def())
    assert len(result.get_step_failure_events()) == 2  # items and funds, neither of which waits for the other
    assert [(each["day"], each["exit_status"], each["message"][:14]) for each in heard] == [
        (str(on(0)), 2, "No open_orders")
    ]
    assert {step for (step,) in shop.sql("SELECT step FROM plan_steps")} == STEPS.keys()


def test_a_guard_shows_as_a_failed_check_and_the_report_is_still_written(shop):
    shop.selling().export("prices_new.csv", "date sku unit_cost price", [(on(0), "A", 0.1, 15)])
    result = launch(shop, publish=True)
    (failed,) = (each for each in result.get_asset_check_evaluations() if not each.passed)
    assert (failed.check_name, failed.severity.value, failed.partition) == (
        "lines_are_plausible",
        "ERROR",
        str(on(0)),
    )
    assert (failed.metadata["value"].value, failed.metadata["threshold"].value) == (1, 0)
    assert "published_order" not in made(result) and not result.success and shop.outbox() == {}
    assert "--release" in (shop.root / "plans" / str(on(0)) / "report.html").read_text()


@pytest.mark.parametrize("days", [(0, 0), (-1, 0)], ids=["one day", "a range"])
def test_a_broken_invariant_stops_the_run(shop, monkeypatch, days):
    def whole_packs(day, lines):
        return checks.CheckResult("Lines", 1, 0, ["Item A is not ordered in whole packs."])

    monkeypatch.setitem(checks.INVARIANTS, "whole_packs", whole_packs)
    result = launch(shop.selling().stock(-1, {"A": 0}), days=days, publish=True)
    assert not result.success and "report" not in made(result) and shop.outbox() == {}


@pytest.mark.parametrize("days", [(0, 0), (-1, 0)], ids=["one day", "a range"])
def test_a_backfill_sends_nothing_and_keeps_each_days_checks_apart(shop, days):
    shop.selling().in_packs(10).stock(-1, {"A": 0})
    shop.export("cash.csv", "date capital", [(on(-1), 120), (on(0), 230)])
    instance = dg.DagsterInstance.ephemeral()
    result = launch(shop, days=days, tags={"dagster/backfill": "abc"}, instance=instance, publish=True)
    assert result.success and "report" in made(result), failure(result)
    assert "published_order" not in made(result) and shop.outbox() == {}

    key = dg.AssetCheckKey(dg.AssetKey("order"), "within_cash")
    kept = {
        record.partition: [record.evaluation.metadata[name].value for name in ("value", "threshold")]
        for record in instance.event_log_storage.get_asset_check_execution_history(key, limit=9)
    }
    expected = {-1: [105, 120], 0: [205, 230]}  # whole packs of 10 at 10 each, plus an order cost of 5
    assert kept == {str(on(offset)): expected[offset] for offset in days}


class Untouched(dg.IOManager):
    def handle_output(self, context, obj):
        assert context.asset_key == dg.AssetKey("stock"), "Restock used the user's I/O manager"

    def load_input(self, context):
        raise AssertionError("Restock used the user's I/O manager")


def test_the_definitions_merge_with_a_users_own_and_with_another_sites(shop, tmp_path, monkeypatch):
    @dg.asset
    def stock():
        return 1

    own = dg.Definitions(
        assets=[stock],
        jobs=[dg.define_asset_job("daily_order", [stock])],
        resources={"io_manager": Untouched(), "desk": object()},
        executor=dg.multiprocess_executor,
    )
    shop.by_fifties().configure(dagster={"key_prefix": "north"})
    other = Shop(tmp_path / "other").configure(dagster={"key_prefix": "south"})
    monkeypatch.setenv("RESTOCK_SITE", str(shop.root))
    merged = dg.Definitions.merge(own, defs(), site_definitions(other.root))
    dg.Definitions.validate_loadable(merged)
    assert {each.name for each in merged.schedules} == {"north_every_evening", "south_every_evening"}

    result = merged.resolve_job_def("north_daily_order").execute_in_process(partition_key=str(on(0)))
    assert {key.split("/")[0] for key in made(result)} == {"north"} and "north/report" in made(result)
    command = shop.restock("run", "--date", on(0), "--json")
    assert json.loads(command.out)["published"] and shop.ordered() == {"A": 50}


@pytest.mark.end_to_end
def test_a_process_for_each_step_publishes_once(shop, monkeypatch, tmp_path):
    """The lineage view's Materialize uses the location's executor, which by default does so."""
    shop.by_fifties()
    monkeypatch.setenv("RESTOCK_SITE", str(shop.root))
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path))
    (tmp_path / "dagster.yaml").write_text("telemetry: {enabled: false}")
    start = {"forkserver": {"preload_modules": ["pipelines.definitions"]}}
    config = {
        "resources": {"desk": {"config": {"site": str(shop.root), "publish": True}}},
        "execution": {"config": {"multiprocess": {"start_method": start}}},
    }
    command = [sys.executable, "-m", "dagster", "asset", "materialize", "-m", "pipelines.definitions"]
    command += ["--select", "*", "--partition", str(on(0)), "--config-json", json.dumps(config)]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0 and "multiprocess executor" in run.stderr, run.stderr[-3000:]
    assert shop.ordered() == {"A": 50} and len(shop.outbox()) == 2


def test_an_order_that_nobody_takes_alerts_and_is_not_bought_again(shop, monkeypatch):
    heard = []
    monkeypatch.setattr(
        "pipelines.definitions.resources.send_alert", lambda site, **alert: heard.append(alert) or []
    )
    shop.by_fifties().stock(-1, {"A": 0}).publish(-1)
    assert launch(shop, publish=True).success and shop.ordered() == {}
    (alert,) = heard
    assert (
        alert["exit_status"] == 0
        and "has not taken" in alert["message"]
        and f"{on(-1)}-r1" in alert["message"]
    )
