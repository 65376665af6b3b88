import hashlib
import json
import shutil

import pytest

from pipelines.errors import InputError
from tests.support.sites import Shop, on, read_csv

FIRST, SECOND = f"order-{on(0)}-r1", f"order-{on(0)}-r2"


def test_three_runs_send_one_order_even_after_it_is_taken(shop):
    shop.foreseen().publish()
    sent = shop.outbox()
    assert list(sent) == [f"{FIRST}.csv", f"{FIRST}.json"]
    assert shop.publish()["published"] and shop.outbox() == sent
    shutil.rmtree(shop.root / "outbox")
    assert shop.publish()["published"] and shop.outbox() == {}
    assert all((shop.root / "published" / name).read_bytes() == data for name, data in sent.items())


def test_a_copy_of_the_site_sends_the_same_bytes(shop, tmp_path):
    twin = Shop(tmp_path / "twin")
    for each in (shop, twin):
        each.foreseen(("A", "B")).configure(publish={"formats": ["xlsx", "odoo", "edifact"]}).publish()
    assert twin.outbox() == shop.outbox()
    manifest = json.loads(shop.outbox()[f"{FIRST}.json"])
    others = {name: data for name, data in shop.outbox().items() if name != f"{FIRST}.json"}
    assert manifest["files"] == {name: hashlib.sha256(data).hexdigest() for name, data in others.items()}
    assert (len(others), manifest["lines"], manifest["value"], manifest["spend"]) == (4, 2, 1000, 1010)


def test_a_day_with_nothing_to_buy_sends_an_empty_order(shop):
    shop.foreseen().stock(0, {"A": 500}).publish()
    assert shop.outbox()[f"{FIRST}.csv"].count(b"\n") == 1
    assert json.loads(shop.outbox()[f"{FIRST}.json"])["lines"] == 0


def test_a_changed_plan_is_held_until_it_is_revised(shop):
    shop.foreseen(("A", "B")).publish()
    sent = shop.outbox()
    summary = shop.stock(0, {"A": 500, "B": 2}).publish()
    assert not summary["published"] and "--revise" in summary["held"][0] and shop.outbox() == sent

    assert shop.publish(revise=True)["revision"] == 2
    old, new = (read_csv(shop.root / "outbox" / f"{name}.csv") for name in (FIRST, SECOND))
    assert [(line["sku"], line["quantity"]) for line in new] == [("A", "0"), ("B", "48")]
    assert {line["order_id"] for line in old} == {line["order_id"] for line in new}
    manifest = json.loads(shop.outbox()[f"{SECOND}.json"])
    assert manifest["replaces"] == 1
    changes = [(each["sku"], each["quantity_before"], each["quantity"]) for each in manifest["differences"]]
    assert changes == [("A", 50, 0), ("B", 50, 48)]
    assert shop.publish(revise=True)["revision"] == 2
    assert shop.sql("SELECT sku, quantity FROM published.standing_lines") == [("B", 48)]


def test_a_day_before_a_published_one_is_held(shop):
    shop.foreseen().stock(1, {"A": 0}).publish(1)
    assert "later day" in shop.publish(0, release=True, revise=True)["held"][0]
    assert f"{FIRST}.json" not in shop.outbox()


def test_an_order_left_in_the_outbox_is_pointed_out(shop):
    shop.foreseen().publish()
    assert f"{FIRST}.json" in shop.stock(1, {"A": 45}).publish(1)["warnings"][-1]


def test_a_what_if_leaves_the_published_plan_alone(shop):
    shop.foreseen().publish()
    summary = shop.plan(capital=205.0, compare=True)
    assert shop.ordered() == {"A": 20}
    assert [(each["quantity_before"], each["quantity"]) for each in summary["changes"]] == [(50, 20)]
    assert shop.sql("SELECT revision, quantity FROM plan.allocation ORDER BY 1") == [(0, 20), (1, 50)]


def test_overrides_beyond_the_cash_are_held_even_if_released(shop):
    shop.foreseen().export("overrides.csv", "date sku quantity", [(on(0), "A", 100)])
    summary = shop.publish(capital=900.0, release=True)
    assert "exceed all cash and credit by 105.00 EUR" in summary["held"][0] and shop.outbox() == {}


@pytest.mark.parametrize("loss", ["restored", "deleted"])
def test_nothing_is_ordered_twice_after_the_database_goes_back(shop, loss):
    shop.foreseen(("A", "B")).configure(
        defaults={"lead_days": 6}, money={"daily_budget": 0, "credit_limit": 2000}
    )
    shop.configure(money={"credit_rate": 0.0}).plan()
    backup = json.loads(shop.restock("backup", "--json").out)["backup"]
    shop.publish()
    shop.restock("cancel", "--date", on(0), "B")
    shutil.rmtree(shop.root / "outbox")
    if loss == "restored":
        assert shop.restock("restore", backup).status == 0
    else:
        (shop.root / "restock.duckdb").unlink()
    assert shop.publish()["published"] and shop.outbox() == {}
    shop.stock(1, {"A": 0, "B": 0}).plan(1)
    assert shop.ordered(1) == {"B": 50}
    assert shop.sql(f"SELECT available FROM funds WHERE date = '{on(1)}' AND kind = 'loan'") == [
        (2000 - 505,)
    ]


def test_a_lost_ledger_stops_the_run_rather_than_risk_a_double(shop):
    shop.foreseen().publish()
    (shop.root / "restock.duckdb").unlink()
    (shop.root / "published" / f"ledger-{on(0)}-r1.json").unlink()
    with pytest.raises(InputError, match="ordered twice"):
        shop.publish()


def test_cancelling_names_what_is_wrong_and_changes_nothing(shop):
    shop.foreseen(("APPLE",)).publish()
    wrong_day, wrong_code = (
        shop.restock("cancel", "--date", *call) for call in ([on(1)], [on(0), "APPLE", "APLE"])
    )
    assert (wrong_day.status, wrong_code.status) == (2, 2)
    assert f"that of {on(0)}" in wrong_day.err and "Did you mean APPLE?" in wrong_code.err
    assert shop.sql("FROM published.cancellations") == []
