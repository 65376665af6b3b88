import json
import threading
from datetime import datetime, time
from http.server import BaseHTTPRequestHandler, HTTPServer

import dagster as dg
import pytest

from pipelines.alerts import send_alert
from pipelines.definitions import defs, inputs
from pipelines.definitions.assembly import JOB, build_definitions
from tests.support.sites import on


def tick(shop, offset):
    site = shop.site()
    definitions = build_definitions(site, (on(0), on(0)))
    at = datetime.combine(on(offset), time(22), site.settings.site.zone)
    context = dg.build_schedule_context(
        scheduled_execution_time=at, repository_def=definitions.get_repository_def()
    )
    return definitions.resolve_schedule_def("every_evening").evaluate_tick(context)


def launch(shop, tags=None, selection=None, **asked):
    job = build_definitions(shop.site(), (on(0), on(0))).resolve_job_def(JOB)
    return job.execute_in_process(
        run_config={"resources": {"desk": {"config": {"site": str(shop.root), **asked}}}},
        partition_key=str(on(0)),
        tags=tags,
        asset_selection=selection and [dg.AssetKey(name) for name in selection],
        raise_on_error=False,
    )


def test_every_asset_is_described_and_its_schema_is_the_tables(shop, monkeypatch):
    shop.selling().plan()
    monkeypatch.setenv("RESTOCK_SITE", str(shop.root))
    definitions = defs()
    dg.Definitions.validate_loadable(definitions)
    specs = definitions.resolve_all_asset_specs()
    assert {
        "demand",
        "forecast",
        "position",
        "order_options",
        "allocation",
        "order",
        "report",
        "published_order",
    } <= {spec.key.to_user_string() for spec in specs}
    assert all(
        each.can_subset for each in definitions.assets if len(each.keys) > 1
    )  # or backfills are refused
    for spec in specs:
        assert spec.description and spec.kinds and spec.partitions_def
        if table := spec.metadata.get("dagster/table_name"):
            stored = {name for name, *_ in shop.sql(f"DESCRIBE {table}")} - {"delivery"}
            assert {column.name for column in spec.metadata["dagster/column_schema"].columns} == stored


def test_the_schedule_publishes_open_days_in_the_sites_zone(shop):
    shop.configure(site={"timezone": "America/Los_Angeles", "closed_days": ["sun"], "holidays": [on(-2)]})
    (request,) = tick(shop, 0).run_requests
    assert (
        request.partition_key == str(on(0)) and request.run_config["resources"]["desk"]["config"]["publish"]
    )
    assert all("closed" in tick(shop, offset).skip_message for offset in (-1, -2))
    shop.configure(site={"plans": "yesterday"})
    assert "closed" in tick(shop, 0).skip_message
    assert tick(shop, 1).run_requests[0].partition_key == str(on(0))


def test_a_run_waits_for_a_late_export(shop, monkeypatch):
    shop.foreseen()
    (shop.root / "inbox" / "stock" / f"{on(0)}.csv").unlink()
    monkeypatch.setattr(inputs, "sleep", lambda seconds: shop.stock(0, {"A": 3}))
    assert launch(shop, publish=True, wait_minutes=5).success
    assert shop.ordered() == {"A": 47} and len(shop.outbox()) == 2


def test_neither_a_backfill_nor_a_lone_asset_can_publish(shop):
    backfill = launch(shop.foreseen(), tags={"dagster/backfill": "abc"}, publish=True)
    assert (
        backfill.success and len(backfill.get_asset_materialization_events()) == 22
    )  # or the daemon fails it
    lone = launch(shop, selection=["published_order"], publish=True)
    assert "same run" in lone.get_step_failure_events()[0].step_failure_data.error.to_string()
    assert shop.outbox() == {}


def test_a_guard_shows_as_a_failed_check_and_the_report_is_still_written(shop):
    shop.foreseen().export("prices_new.csv", "date sku unit_cost price", [(on(0), "A", 0.1, 15)])
    result = launch(shop, publish=True)
    failed = [
        (each.check_name, each.severity.value)
        for each in result.get_asset_check_evaluations()
        if not each.passed
    ]
    assert failed == [("lines_are_plausible", "ERROR")] and not result.success and shop.outbox() == {}
    assert "--release" in (shop.root / "plans" / str(on(0)) / "report.html").read_text()


@pytest.mark.parametrize(("reply", "problems"), [(200, []), (500, ["The alert webhook failed (500)."])])
def test_the_webhook_hears_of_a_held_order_and_its_address_stays_secret(shop, monkeypatch, reply, problems):
    heard = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            heard.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(reply)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        monkeypatch.setenv("HOOK", f"http://127.0.0.1:{server.server_port}/secret")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        site = shop.configure(alerts={"webhook_env": "HOOK"}).site()
        assert send_alert(site, day=str(on(0)), message="too large", exit_status=3) == problems
    assert (heard[0]["status"], heard[0]["message"]) == ("held", "too large")
