"""The sensor sees a day through. Each of its ticks starts afresh from the cursor, as after a restart."""

import signal
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import dagster as dg
import pytest

from pipelines.definitions import attempts, inputs, sensor
from pipelines.definitions.attempts import begin_attempt, end_attempt
from tests.support.postgres import free_port
from tests.support.runs import definitions_of, launch, made
from tests.support.services import wait_until
from tests.support.sites import on

RUN_AT = datetime(2026, 3, 2, 22, tzinfo=UTC).timestamp()


class Service:
    def __init__(self, shop, instance, monkeypatch):
        self.shop, self.now, self.cursor, self.alerts = shop, RUN_AT, None, []
        self.definitions, self.instance = definitions_of(shop), instance
        for module in (sensor, attempts):
            monkeypatch.setattr(module, "time", lambda: self.now)
        monkeypatch.setattr(inputs, "_SETTLING_SECONDS", 0)
        for module in ("sensor", "resources"):
            monkeypatch.setattr(f"pipelines.definitions.{module}.send_alert", self._hear)
        self.tick(-60)

    def stop_schedule(self, monkeypatch):
        stopped = SimpleNamespace(instigator_name="every_evening", is_running=False)
        monkeypatch.setattr(dg.DagsterInstance, "schedule_storage", True)
        monkeypatch.setattr(dg.DagsterInstance, "all_instigator_state", lambda instance: [stopped])

    def _hear(self, site, **alert):
        self.alerts.append(alert["message"])
        return []

    def tick(self, minutes):
        """At so many minutes after `run_at`. Returns the config of the run that it asks for, if any."""
        self.now = RUN_AT + 60 * minutes
        context = dg.build_sensor_context(self.instance, self.cursor, definitions=self.definitions)
        result = self.definitions.resolve_sensor_def("until_ordered").evaluate_tick(context)
        self.cursor = result.cursor
        for request in result.run_requests:
            self.day = request.partition_key
            return {k: v for k, v in request.run_config["resources"]["desk"]["config"].items() if k != "site"}
        return None

    def ran(self, outcome=None):
        begin_attempt(self.shop.site(), on(0))
        if outcome:
            end_attempt(self.shop.site(), on(0), outcome)


@pytest.fixture
def service(shop, monkeypatch):
    shop.by_fifties()
    (shop.root / "inbox" / "stock" / f"{on(0)}.csv").unlink()
    with dg.DagsterInstance.ephemeral() as instance:
        yield Service(shop, instance, monkeypatch)


@pytest.mark.slow
def test_late_exports_are_awaited_outside_any_run_and_the_day_is_ordered_when_they_come(service):
    shop = service.shop
    assert service.tick(0) is None
    scheduled = launch(shop, publish=True, skip_if_late=True)
    assert scheduled.success and made(scheduled) == set() and service.alerts == []
    assert [service.tick(minute) for minute in (1, 2, 3)] == [None] * 3
    shop.stock(0, {"A": 0})
    assert service.tick(4) is None  # the file may still be growing
    assert launch(shop, **service.tick(4.5)).success and shop.ordered() == {"A": 50}
    assert [service.tick(minute) for minute in (5, 200, 1441)] == [None] * 3 and service.alerts == []


@pytest.mark.slow
def test_at_the_deadline_the_run_fails_aloud_and_exports_that_come_even_later_are_ordered(service):
    service.tick(0), service.ran("late")
    assert not launch(service.shop, **service.tick(120)).success
    assert [service.tick(minute) for minute in (121, 300)] == [None, None]
    assert ["No stock snapshot" in each for each in service.alerts] == [True]
    service.shop.stock(0, {"A": 0})
    assert service.tick(400) is None and service.tick(401) == {"publish": True, "skip_if_late": False}


def test_an_erp_is_queried_only_every_quarter_of_an_hour(service):
    service.shop.configure(**{"tables.stock": {"database": "sqlite://", "query": "SELECT 1"}})
    service.tick(0), service.ran("late")
    service.shop.open_orders(0)
    assert [bool(service.tick(minute)) for minute in (1, 2, 14, 15)] == [False, False, False, True]


def test_a_run_that_is_killed_or_never_begins_is_replaced_three_times(service):
    assert [bool(service.tick(minute)) for minute in (1, 2, 3)] == [False, True, False]
    service.ran()
    assert [bool(service.tick(minute)) for minute in (3.5, 6, 9, 12)] == [True, True, False, False]
    assert service.alerts == ["The day has no order: 3 runs were killed or never began."]


def test_days_that_pass_without_an_order_alert_once_and_the_newest_is_ordered(service):
    service.shop.configure(site={"holidays": [on(1)]})
    assert service.tick(3 * 1440 + 600) and service.day == str(on(3))
    service.tick(3 * 1440 + 601)
    assert service.alerts == [f"No order was published for {on(0)}, {on(2)}."]


def test_a_plan_that_waits_for_a_person_is_left_alone_until_its_day_has_passed(service):
    service.tick(0), service.ran("planned")
    service.shop.stock(0, {"A": 7})
    assert [service.tick(minute) for minute in (5, 6, 600)] == [None] * 3 and service.alerts == []
    service.tick(1440)
    assert service.alerts == [f"No order was published for {on(0)}."]


def test_settings_that_cannot_be_read_alert_once(service):
    (service.shop.root / "restock.toml").write_text("[site")
    assert [service.tick(minute) for minute in (5, 6)] == [None, None]
    assert ["restock.toml" in each for each in service.alerts] == [True]


def test_it_rests_while_the_schedule_is_stopped(service, monkeypatch):
    service.stop_schedule(monkeypatch)
    assert [service.tick(minute) for minute in (5, 2000)] == [None, None] and service.alerts == []


def test_a_first_start_does_not_order_for_the_evening_before(service):
    service.cursor = None
    assert service.tick(600) is None and service.tick(1441) is None and service.alerts == []


@pytest.mark.end_to_end
def test_the_real_service_orders_the_day_although_it_is_killed_while_waiting(shop, monkeypatch):
    now = datetime.now(UTC) - timedelta(minutes=3)
    today = (now.date() - on(0)).days
    shop.selling(days=range(today - 59, today + 1)).in_packs(50)
    shop.configure(site={"run_at": f"{now:%H:%M}", "first_day": on(today - 5)})
    for is_first in (True, False):
        with shop.start("ui", "--port", free_port()) as service:
            try:
                if is_first:
                    wait_until(
                        lambda: (
                            getattr(attempts.last_attempt(shop.site(), on(today)), "outcome", "") == "late"
                        ),
                        service,
                    )
                    service.send_signal(signal.SIGKILL)
                else:
                    wait_until(lambda: len(shop.outbox()) == 2, service)
            finally:
                service.terminate()
            # The pipes close only when the webserver, the daemon and their children have all gone.
            service.communicate(timeout=120)
        shop.stock(today, {"A": 0})
    assert service.returncode == 0 and shop.ordered(today) == {"A": 50}
