"""What goes out is the plan that a person saw, or nothing."""

import json

import pytest

from pipelines.site import Site
from tests.support.runs import launch, made
from tests.support.sites import on, published

ORDER = f"order-{on(0)}-r1"


@pytest.fixture(autouse=True)
def without_dagster(request, monkeypatch):
    if not request.node.get_closest_marker("slow"):
        monkeypatch.setattr("pipelines.cli.plans.record_publication", lambda *arguments: None)


def waiting(shop):
    shop.by_fifties(("A", "B")).configure(publish={"approval": "always"}, defaults={"lead_days": 6}).publish()
    return shop


def plan_id(shop, offset=0):
    return json.loads((shop.root / "plans" / str(on(offset)) / "summary.json").read_text())["plan_id"]


def taken(shop):
    return {name: {row["sku"]: float(row["quantity"]) for row in rows} for name, rows in shop.take().items()}


@pytest.mark.slow
def test_a_run_plans_alerts_and_waits_and_an_approval_reads_no_input(shop, monkeypatch):
    heard = []
    monkeypatch.setattr(
        "pipelines.definitions.resources.send_alert", lambda site, **alert: heard.append(alert) or []
    )
    shop.by_fifties(("A", "B")).configure(publish={"approval": "always"})
    scheduled = launch(shop, publish=True)
    assert scheduled.success and "published_order" not in made(scheduled)
    assert [(each["exit_status"], plan_id(shop) in each["message"]) for each in heard] == [(3, True)]
    run = shop.restock("run", "--date", on(0), "--json")
    assert run.status == 3 and "awaits approval" in json.loads(run.out)["held"][0] and shop.outbox() == {}
    assert {line["state"] for line in shop.orders()} == {"awaiting approval"}
    report = shop.root / "plans" / str(on(0)) / "report.html"
    assert ">Awaiting approval<" in report.read_text()

    shop.stock(0, {"A": 900, "B": "unreadable"})
    assert shop.restock("approve", "--by", "Night shift").status == 0
    assert (
        taken(shop) == {ORDER: {"A": 50, "B": 50}}
        and "Goes to the outbox as revision 1" in report.read_text()
    )
    record = json.loads((shop.root / "published" / f"approval-{on(0)}-r1.json").read_text())
    assert (record["by"], record["plan_id"], record["spend"]) == ("Night shift", plan_id(shop), 1010)
    assert record["at"].startswith(str(shop.site().today()))
    assert shop.restock("approve").status == 0 and shop.outbox() == {}


@pytest.mark.parametrize(("approval", "is_published"), [(1010, True), (1009.99, False), ("never", True)])
def test_an_order_waits_only_above_the_amount(prepared, approval, is_published):
    assert prepared(waiting).configure(publish={"approval": approval}).publish()["published"] == is_published


def test_the_id_follows_from_the_content(prepared):
    shop = prepared(waiting)
    first = plan_id(shop)
    assert [shop.plan(capital=cash)["plan_id"] == first for cash in (5000.0, 600.0)] == [True, False]


def test_a_what_if_neither_replaces_the_waiting_plan_nor_goes_out_unnamed(prepared):
    shop = prepared(waiting)
    shown = plan_id(shop)
    shop.plan(capital=600.0)
    unnamed = shop.restock("approve")
    assert unnamed.status == 2 and shown in unnamed.err and shop.outbox() == {}
    assert shop.restock("approve", "--plan", shown).status == 0
    assert taken(shop) == {ORDER: {"A": 50, "B": 50}} and shop.ordered() == {"A": 50, "B": 50}


def test_a_what_if_can_be_approved_by_its_id_and_supersedes_the_other(prepared):
    shop = prepared(waiting)
    shown, smaller = plan_id(shop), shop.plan(capital=600.0)["plan_id"]
    assert shop.restock("approve", "--plan", smaller).status == 0
    assert [sum(lines.values()) for lines in taken(shop).values()] == [50]
    assert shop.restock("approve", "--plan", shown).status == 2 and shop.outbox() == {}


SUPERSEDED_BY = {
    "a new plan": lambda shop: shop.publish(capital=600.0),
    "new input": lambda shop: shop.stock(0, {"A": 900, "B": 0}).plan(),
    "the next day's plan": lambda shop: shop.stock(1, {"A": 0, "B": 0}).publish(1),
    "a withdrawal": lambda shop: shop.restock("withdraw", "products.csv"),
}


@pytest.mark.parametrize("event", SUPERSEDED_BY.values(), ids=SUPERSEDED_BY)
def test_a_superseded_plan_is_refused(prepared, event):
    shop = prepared(waiting)
    shown = plan_id(shop)
    event(shop)
    result = shop.restock("approve", "--date", on(0), "--plan", shown)
    assert result.status == 2 and "superseded" in result.err and shop.outbox() == {}


def test_a_restore_does_not_bring_a_superseded_plan_back(prepared, tmp_path):
    shop = prepared(waiting)
    shop.restock("backup", "--to", tmp_path / "copy.duckdb")
    shop.publish(capital=600.0)
    shop.restock("restore", tmp_path / "copy.duckdb")
    assert shop.restock("approve").status == 2 and shop.outbox() == {}


@pytest.mark.parametrize(("today", "status"), [(7, 0), (8, 2)], ids=["Monday", "Tuesday"])
def test_fridays_plan_is_too_old_after_the_next_working_day(shop, monkeypatch, today, status):
    monkeypatch.setattr(Site, "today", lambda site: on(4))
    shop.by_fifties().configure(site={"closed_days": ["sat", "sun"]}, publish={"approval": "always"})
    shop.stock(4, {"A": 0}).publish(4)
    monkeypatch.setattr(Site, "today", lambda site: on(today))
    result = shop.restock("approve")
    assert (result.status, "too old" in result.err, bool(shop.outbox())) == (status, bool(status), not status)


def held_by_a_guard(shop):
    shop.selling().export(
        "prices_new.csv", "date sku unit_cost price", [(on(-1), "A", 1000, 1500), (on(0), "A", 10, 15)]
    )
    shop.publish(capital=150.0)
    return shop


@pytest.mark.slow
def test_a_release_sends_the_plan_that_was_shown_and_no_other(prepared):
    shop = prepared(held_by_a_guard)
    shown = shop.ordered()
    (hold,) = shop.publish(capital=150.0)["held"]
    other = shop.publish(release=True)
    assert other["spend"] > 150 and "not the one that was shown" in other["held"][0] and shop.outbox() == {}
    assert shop.restock("run", *hold.split("`")[1].split()[2:]).status == 0
    assert taken(shop) == {ORDER: shown}


def test_only_a_named_plan_is_approved_against_a_guard(prepared):
    shop = prepared(held_by_a_guard)
    shown = shop.ordered()
    assert shop.restock("approve").status == 3 and shop.outbox() == {}
    assert shop.restock("approve", "--plan", plan_id(shop)).status == 0 and taken(shop) == {ORDER: shown}
    assert shop.sql("SELECT released FROM published.revisions") == [(True,)]


def test_a_revision_is_bound_to_the_plan_that_was_shown(prepared):
    shop = prepared(published)
    shop.take()
    shop.stock(0, {"A": 500, "B": 0}).publish()
    assert not shop.stock(0, {"A": 0, "B": 500}).publish(revise=True)["published"] and shop.outbox() == {}
    assert shop.publish(revise=True)["revision"] == 2


def test_a_flag_alone_is_no_approval(prepared):
    shop = prepared(waiting)
    assert not shop.publish(release=True, revise=True)["published"]
    assert shop.publish(plan=plan_id(shop))["published"]


@pytest.mark.slow
def test_an_approval_succeeds_although_dagsters_history_is_broken(prepared):
    shop = prepared(waiting)
    (shop.root / ".restock" / "dagster").write_text("")
    result = shop.restock("approve")
    assert result.status == 0 and "Dagster's history" in result.err and list(taken(shop)) == [ORDER]


@pytest.mark.parametrize("content", ["{", "{}", "[]"])
def test_a_damaged_ledger_is_named(prepared, content):
    shop = prepared(published)
    (ledger,) = shop.root.glob("published/ledger*")
    ledger.write_text(content)
    (shop.root / "restock.duckdb").unlink()
    result = shop.restock("cancel", "--date", on(0))
    assert result.status == 2 and f"{ledger} cannot be read" in result.err
