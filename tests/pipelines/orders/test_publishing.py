import errno
import hashlib
import json
import os
import shutil
import stat
from dataclasses import replace
from pathlib import Path

import pytest

from pipelines.errors import InputError
from pipelines.orders.open_lines import cancel_lines
from pipelines.orders.order import make_order
from pipelines.orders.publishing import publish
from pipelines.site import Site
from tests.support.sites import Shop, on, published, read_csv
from tests.support.stored_plans import RUN_STEP, empty_database

FIRST, SECOND = f"order-{on(0)}-r1", f"order-{on(0)}-r2"


def test_running_again_sends_nothing_even_after_the_order_is_taken(prepared):
    shop = prepared(published)
    sent = shop.outbox()
    assert list(sent) == [f"{FIRST}.csv", f"{FIRST}.json"]
    shutil.rmtree(shop.root / "outbox")
    assert shop.publish()["revision"] == 1 and shop.outbox() == {}
    assert all((shop.root / "published" / name).read_bytes() == data for name, data in sent.items())


def test_a_copy_of_the_site_sends_the_same_bytes(shop, tmp_path):
    twin = Shop(tmp_path / "twin")
    for each in (shop, twin):
        each.by_fifties(("A", "B")).configure(publish={"formats": ["xlsx", "odoo", "edifact"]}).publish()
    assert twin.outbox() == shop.outbox()
    manifest = json.loads(shop.outbox()[f"{FIRST}.json"])
    others = {name: data for name, data in shop.outbox().items() if name != f"{FIRST}.json"}
    assert manifest["files"] == {name: hashlib.sha256(data).hexdigest() for name, data in others.items()}
    assert (len(others), manifest["lines"], manifest["value"], manifest["spend"]) == (4, 2, 1000, 1010)


def test_a_day_with_nothing_to_buy_sends_an_empty_order_and_points_out_the_one_before(prepared):
    shop = prepared(published).stock(1, {"A": 500, "B": 500})
    assert f"still lies in the outbox: {FIRST}.json" in shop.publish(1)["warnings"][-1]
    assert shop.outbox()[f"order-{on(1)}-r1.csv"].count(b"\n") == 1
    assert json.loads(shop.outbox()[f"order-{on(1)}-r1.json"])["lines"] == 0


def test_a_changed_plan_is_held_until_it_is_revised(prepared):
    shop = prepared(published)
    sent = shop.outbox()
    shop.stock(0, {"A": 500, "B": 0}).export("overrides.csv", "date sku quantity", [(on(0), "B", 100)])
    summary = shop.publish()
    assert not summary["published"] and "--revise" in summary["held"][0] and shop.outbox() == sent

    assert shop.publish(revise=True)["revision"] == 2
    old, new = (read_csv(shop.root / "outbox" / f"{name}.csv") for name in (FIRST, SECOND))
    assert [(line["sku"], line["quantity"]) for line in new] == [("A", "0"), ("B", "100")]
    assert {line["order_id"] for line in old} == {line["order_id"] for line in new}
    assert [(line["sku"], line["quantity"]) for line in shop.orders()] == [("B", 100)]
    manifest = json.loads(shop.outbox()[f"{SECOND}.json"])
    assert manifest["replaces"] == 1
    changes = [(each["sku"], each["quantity_before"], each["quantity"]) for each in manifest["differences"]]
    assert changes == [("A", 50, 0), ("B", 50, 100)]
    with shop.planning(0, publish=True, revise=True) as day:
        make_order(day)
        assert day.read("plan_verdicts")["publishes_as"].item() == 2
        assert day.rows("SELECT sku, quantity FROM published.standing_lines") == [("B", 100)]


def test_a_day_before_a_published_one_is_held(prepared):
    with prepared(published).planning(0, publish=True, release=True, revise=True) as day:
        day.store.run("UPDATE published.revisions SET date = $later", later=on(1))
        (hold,) = make_order(day).summary["held"]
        assert f"later day, {on(1)}" in hold and day.read("plan_verdicts")["publishes_as"].item() is None


def test_a_what_if_leaves_the_published_plan_alone(prepared):
    shop = prepared(published).configure(money={"credit_limit": 0})
    with shop.planning(0, "funds", "allocation", capital=600.0, compare=True) as day:
        (change,) = make_order(day).summary["changes"]
        assert day.rows("SELECT revision, sum(quantity) FROM plan.allocation GROUP BY 1 ORDER BY 1") == [
            (0, 50),
            (1, 100),
        ]
    assert (change["quantity_before"], change["quantity"]) == (50, 0)


def test_overrides_beyond_the_cash_are_held_even_if_released(shop):
    shop.selling().export("overrides.csv", "date sku quantity", [(on(0), "A", 100)])
    summary = shop.publish(capital=900.0, release=True)
    assert "exceed all cash and credit by 105.00 EUR" in summary["held"][0] and shop.outbox() == {}


def test_a_plan_is_not_published_by_another_run_or_after_the_ledger_has_changed(prepared):
    shop = prepared(published).stock(1, {"A": 0, "B": 0})
    with shop.planning(1, *RUN_STEP, publish=True) as day:
        make_order(day)
        assert day.is_planned_by_this_run()
        with pytest.raises(InputError, match="may be out of date"):
            publish(replace(day, run_id="another"), None)
        cancel_lines(day.site, day.store, on(0), ["A"])
        with pytest.raises(InputError, match="may be out of date"):
            publish(day, None)
    assert len(shop.outbox()) == 2


@pytest.mark.parametrize("loss", ["restored", "deleted"])
def test_nothing_is_ordered_twice_after_the_database_goes_back(prepared, tmp_path, loss):
    backup = tmp_path / "before-the-order.duckdb"
    backup.write_bytes(empty_database())
    shop = prepared(published)
    shop.restock("cancel", "--date", on(0), "B")
    shutil.rmtree(shop.root / "outbox")
    if loss == "restored":
        assert shop.restock("restore", backup).status == 0
    else:
        (shop.root / "restock.duckdb").unlink()
    assert shop.publish()["published"] and shop.outbox() == {}
    with shop.stock(1, {"A": 0, "B": 0}).planning(1, "items", "on_the_way", "funds") as day:
        assert day.read("on_the_way")["sku", "quantity"].rows() == [("A", 50)]
        assert day.read("funds").filter(kind="loan")["available"].item() == 1000 - (810 - 505)


def test_a_lost_ledger_stops_the_run_rather_than_risk_a_double(prepared):
    shop = prepared(published)
    (shop.root / "restock.duckdb").unlink()
    (shop.root / "published" / f"ledger-{on(0)}-r1.json").unlink()
    with pytest.raises(InputError, match="ordered twice"):
        shop.publish()


def test_cancelling_names_what_is_wrong_and_changes_nothing(prepared):
    shop = prepared(published)
    wrong_day, wrong_code = (
        shop.restock("cancel", "--date", *call) for call in ([on(1)], [on(0), "A", "AA"])
    )
    assert (wrong_day.status, wrong_code.status) == (2, 2)
    assert f"that of {on(0)}" in wrong_day.err and "Did you mean A?" in wrong_code.err
    assert shop.sql("FROM published.cancellations") == []


def test_a_supplier_is_cancelled_on_one_day_or_wherever_it_owes_goods(shop):
    shop.by_fifties().configure(planning={"locations": "separate"}, defaults={"lead_days": 6})
    places = [("north", "Near"), ("south", "Far")]
    shop.export(
        "demand.csv",
        "date sku quantity location",
        [(on(-n), "A", 5, at) for n in range(60) for at, _ in places],
    )
    shop.export("products.csv", "sku pack_size location supplier", [("A", 50, *place) for place in places])
    for day in (0, 1):
        shop.export(f"stock/{on(day)}.csv", "sku on_hand location", [("A", 0, at) for at, _ in places])
    shop.export("overrides.csv", "date sku quantity location", [(on(1), "A", 50, at) for at, _ in places])
    shop.publish(0), shop.publish(1), shop.take()

    def still_open():
        return [(line["order_date"], line["supplier"]) for line in shop.orders()]

    assert "Did you mean Far?" in shop.restock("cancel", "--supplier", "Fars").err
    assert shop.restock("cancel", "--date", on(1), "--supplier", "Near").status == 0
    assert still_open() == [(str(on(0)), "Far"), (str(on(0)), "Near"), (str(on(1)), "Far")]
    assert shop.restock("cancel", "--supplier", "Far").status == 0
    (shop.root / "restock.duckdb").unlink()
    shop.plan(1)
    assert still_open() == [(str(on(0)), "Near")]
    assert [line["state"] for line in shop.orders("--all")].count("cancelled") == 3


@pytest.mark.parametrize("fault", [errno.EXDEV, errno.EINVAL], ids=["a mount", "a share without fsync"])
def test_an_outbox_on_a_mount_or_a_share_gets_the_order(shop, monkeypatch, fault):
    rename, fsync = Path.replace, os.fsync

    def refusing_replace(source, target):
        if fault == errno.EXDEV and ("outbox" in source.parts) != ("outbox" in Path(target).parts):
            raise OSError(fault, os.strerror(fault))
        return rename(source, target)

    def refusing_fsync(descriptor):
        if fault == errno.EINVAL and stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(fault, os.strerror(fault))
        fsync(descriptor)

    monkeypatch.setattr(Path, "replace", refusing_replace)
    monkeypatch.setattr(os, "fsync", refusing_fsync)
    shop.by_fifties().publish()
    assert list(shop.outbox()) == [f"{FIRST}.csv", f"{FIRST}.json"]
    shop.take()
    assert shop.publish()["published"] and shop.outbox() == {}


@pytest.mark.slow
def test_a_day_far_ahead_is_refused_and_cancelling_one_frees_the_site(shop, monkeypatch):
    monkeypatch.setattr(Site, "today", lambda site: on(0))
    ahead = shop.by_fifties().stock(30, {"A": 0}).restock("run", "--date", on(30))
    assert ahead.status == 2 and "is in the future" in ahead.err and shop.outbox() == {}

    shop.publish(30), shop.take()  # as an earlier release would have
    assert f"restock cancel --date {on(30)}" in shop.publish()["held"][0]
    assert shop.restock("cancel", "--date", on(30)).status == 0
    assert shop.publish()["published"] and shop.ordered() == {"A": 50}
    shop.take()
    monkeypatch.setattr(Site, "today", lambda site: on(30))
    assert shop.publish(30)["revision"] == 2 and shop.ordered(30) == {"A": 50}


@pytest.mark.parametrize("backup", ["before it was read", "after it was read", "lost"])
def test_a_withdrawal_outlasts_the_database(shop, tmp_path, backup):
    copy = tmp_path / "copy.duckdb"
    shop.by_fifties().plan()
    shop.export("overrides.csv", "date sku quantity", [(on(0), "A", 5000)])
    if backup == "before it was read":
        shop.restock("backup", "--to", copy)
    shop.plan()
    if backup == "after it was read":
        shop.restock("backup", "--to", copy)
    assert shop.ordered() == {"A": 5000} and shop.restock("withdraw", "overrides.csv").status == 0
    shop.restock("restore", copy) if copy.exists() else (shop.root / "restock.duckdb").unlink()
    assert shop.publish()["published"] and shop.ordered() == {"A": 50}

    for quantity in (100, 5000):  # the same content counts again once the file has changed
        shop.export("overrides.csv", "date sku quantity", [(on(0), "A", quantity)]).plan()
        assert shop.ordered() == {"A": quantity}


@pytest.mark.slow
def test_a_name_that_edifact_cannot_carry_is_foreseen_and_the_report_tells_the_truth(shop):
    shop.selling().in_packs(50, supplier="Фармация").configure(publish={"formats": ["edifact"]})
    checked, run = shop.restock("check"), shop.restock("run", "--date", on(0))
    assert (checked.status, run.status, shop.outbox()) == (2, 2, {})
    report = (shop.root / "plans" / str(on(0)) / "report.html").read_text()
    assert all("Фармация" in text and "UNOY" in text for text in (checked.err, run.err, report))
    assert ">Held back<" in report and "Goes to the outbox" not in report


def test_an_order_spells_codes_as_the_erps_master_data_does(shop):
    spelt = {"10k\u2126": "10k\u03a9", "A\xa0B": "A B", "cafe\u0301": "caf\xe9"}
    shop.selling(list(spelt.values())).export(
        "products.csv", "sku pack_size supplier", [(sku, 50, "Mu\u0308ller\xa0AG") for sku in spelt]
    )
    shop.publish()
    (rows,) = shop.take().values()
    assert {(row["sku"], row["supplier"], row["quantity"]) for row in rows} == {
        (sku, "Mu\u0308ller\xa0AG", "50") for sku in spelt
    }
    assert shop.restock("cancel", "--date", on(0), "10k\u2126").status == 0
    assert {line["sku"] for line in shop.orders()} == {"A\xa0B", "cafe\u0301"}
