from datetime import datetime, time

import dagster as dg
import pytest

from pipelines.definitions import inputs
from tests.support.runs import definitions_of, launch
from tests.support.sites import on


def tick(shop, offset):
    definitions = definitions_of(shop)
    at = datetime.combine(on(offset), time(22), shop.site().settings.site.zone)
    context = dg.build_schedule_context(
        scheduled_execution_time=at, repository_def=definitions.get_repository_def()
    )
    return definitions.resolve_schedule_def("every_evening").evaluate_tick(context)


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


@pytest.mark.slow
def test_a_run_waits_for_a_late_export(shop, monkeypatch):
    shop.by_fifties()
    (shop.root / "inbox" / "stock" / f"{on(0)}.csv").unlink()
    monkeypatch.setattr(inputs, "sleep", lambda seconds: shop.stock(0, {"A": 3}))
    assert launch(shop, publish=True, wait_minutes=5).success
    assert shop.ordered() == {"A": 50} and len(shop.outbox()) == 2
    assert shop.sql("SELECT on_hand FROM items") == [(3,)]
