"""Edits, their answers, and approval. Each item of the shop needs one pack of 50, which costs 505."""

import json
import shutil
import subprocess
import sys
from contextlib import contextmanager
from datetime import timedelta

import pytest

from pipelines.site import Site
from tests.support.sites import on
from tests.support.workbench import figure, waiting

_HOLD = """
import sys
from pipelines.site import Site
from pipelines.store import open_store, site_lock
site = Site.load(sys.argv[1])
with site_lock(site), open_store(site) as store:
    store.run("DELETE FROM order_lines")
    print("held", flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def shop(prepared):
    return prepared(waiting)


@pytest.fixture
def buyer(shop, buyer_of):
    return buyer_of(shop)


def sent(shop):
    return {name: {row["sku"]: float(row["quantity"]) for row in rows} for name, rows in shop.take().items()}


def next_day(shop, offset=1):
    return shop.stock(offset, {"A": 0, "B": 0, "C": 0, "D": 200})


@contextmanager
def run_under_way(shop):
    with subprocess.Popen(
        [sys.executable, "-c", _HOLD, shop.root], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as run:
        assert run.stdout.readline() == b"held\n"
        yield


def test_an_edit_says_what_it_costs_and_what_moves_and_that_very_order_goes_out(shop, buyer):
    before = buyer.get()
    assert before.order == {"A": 50, "B": 50}
    page = buyer.set_quantities(C=50)
    assert page.order == {"A": 50, "C": 50} and shop.outbox() == {}
    assert page.column("moved", "Change in amount") == {"C": "505.00", "B": "-505.00"}
    # B now loses by waiting, in the place of C, whose margin is lower.
    was, now = (
        figure(each.column("order", "Lost profit a day")[sku]) for each, sku in ((before, "C"), (page, "B"))
    )
    assert figure(page.table("moved", "tfoot")[0]["Change in profit a day"]) == round(was - now, 2) < 0

    page = buyer.press(page, "Approve 1,010.00", reason="Corn is promised")
    assert sent(shop) == {f"order-{on(0)}-r1": {"A": 50, "C": 50}}
    assert "Sent as revision 1" in page.text and not page.has_button("Approve")
    record = json.loads((shop.root / "published" / f"approval-{on(0)}-r1.json").read_bytes())
    assert record["reason"] == "Corn is promised"
    assert shop.ordered() == {"A": 50, "C": 50}
    assert shop.publish()["revision"] == 1 and shop.outbox() == {}


def test_an_unchanged_order_is_approved_once_however_often_the_form_is_sent(shop, buyer):
    page = buyer.get()
    assert [buyer.press(page, "Approve").status for _ in range(2)] == [200, 409]
    assert sent(shop) == {f"order-{on(0)}-r1": {"A": 50, "B": 50}}


def test_a_change_after_sending_is_a_revision_that_waits_even_where_orders_do_not(shop, buyer):
    shop.configure(publish={"approval": "never"}).publish()
    shop.take()
    page = buyer.set_quantities(B=0, freeze=True)
    assert "Changed since revision 1" in page.text and shop.outbox() == {}
    buyer.press(page, "Approve 505.00")
    assert sent(shop) == {f"order-{on(0)}-r2": {"A": 50, "B": 0}}


def test_the_other_lines_can_be_kept_as_they_were_and_the_next_run_keeps_them_too(shop, buyer):
    page = buyer.set_quantities(B=0)
    assert page.order == {"A": 50, "C": 50}
    page = buyer.press(page, "Keep the other lines")
    assert page.order == {"A": 50}
    assert page.column("order", "Decision") == {"A": "Ideal", "B": "Blocked", "C": "Left out"}
    assert shop.publish()["k_max"] == 1010 and shop.ordered() == {"A": 50}
    assert buyer.press("/", "Unfreeze").order == {"A": 50, "C": 50}


def test_a_frozen_order_that_the_cash_cannot_pay_is_not_sent_until_there_is_more(shop, buyer):
    page = buyer.set_quantities(C=50, freeze=True)
    assert page.order == {"A": 50, "B": 50, "C": 50}
    assert "exceed all cash and credit by 415.00" in page.text and not page.has_button("Approve")
    form = page.form("Reject")
    assert buyer.client.post("/approve", data=form.fields).status_code == 400 and shop.outbox() == {}
    buyer.press(buyer.press(page, "Use this amount", value=1515), "Approve 1,515.00")
    assert shop.ordered() == {"A": 50, "B": 50, "C": 50} and shop.outbox()


def test_an_added_item_comes_in_whole_packs_and_can_be_undone(buyer):
    page = buyer.press("/", "Add", sku=" D ", value=30)
    assert page.order == {"A": 50, "D": 50} and "D gets 50, not 30" in page.text
    page = buyer.press(page, "Undo this change")
    assert page.order == {"A": 50, "B": 50}
    assert buyer.get("/changes").table("changes")[0]["State"].startswith("Undone by ")


def test_snoozes_last_through_their_day_and_a_backfill_sees_each_edit_as_of_its_own(shop, buyer):
    shop.stock(-1, {"A": 0, "B": 0, "C": 0, "D": 200}).configure(money={"daily_budget": 9999}).publish()
    assert buyer.press("/items/A", "Snooze", end=on(1)).status == 200
    assert buyer.press("/", "Snooze", supplier="South", end=on(2)).order == {}
    expected = {-1: {"A", "B", "C"}, 0: set(), 1: set(), 2: {"A"}, 3: {"A", "B", "C"}}
    for offset, skus in expected.items():
        next_day(shop, offset).plan(offset)
        assert shop.ordered(offset).keys() == skus, offset


def test_an_undo_holds_from_its_own_day_on(shop, buyer):
    buyer.press("/items/A", "Snooze", end=on(9))
    next_day(shop).publish(1)
    buyer.press("/changes", "Undo")
    for offset, is_ordered in ((0, False), (1, True)):
        shop.plan(offset)
        assert ("A" in shop.ordered(offset)) == is_ordered


def test_an_edit_outranks_the_overrides_table_which_outranks_an_older_snooze(shop, buyer):
    shop.export("overrides.csv", "date sku quantity", [(on(0), "A", 100), (on(1), "A", 100)]).publish()
    assert buyer.set_quantities(A=50).order["A"] == 50
    buyer.press("/items/A", "Snooze", end=on(9))
    assert "A" not in buyer.get().order
    next_day(shop).plan(1)
    assert shop.ordered(1)["A"] == 100


@pytest.mark.parametrize(
    ("button", "fields", "week"),
    [("Use this forecast", {"value": 2100}, 2100), ("Add the promotion", {"name": "Fair", "value": 3}, 105)],
)
def test_a_forecast_or_promotion_changes_the_plan_as_the_next_run_does(shop, buyer, button, fields, week):
    page = buyer.press("/items/D", button, start=on(1), end=on(7), **fields)
    (forecast,) = [row for key in range(6) for row in page.table(f"why{key}") if row.get("") == "= Forecast"]
    assert figure(forecast["Week 1"]) == pytest.approx(week, rel=0.02)
    shown = buyer.get().order
    shop.publish()
    assert shop.ordered() == shown and ("D" in shown) == (week > 200)


def test_a_successor_takes_over_the_stock(shop, buyer):
    buyer.press("/items/D", "Replace it", successor="A")
    assert buyer.get().order == {"B": 50, "C": 50}
    assert buyer.press("/items/A", "Replace it", successor="D").status == 400
    shop.publish()
    assert shop.ordered() == {"B": 50, "C": 50}


@pytest.mark.parametrize(
    ("path", "button", "fields", "cause"),
    [
        ("/", "Add", {"sku": "Appl", "value": 1}, "Did you mean A Apples?"),
        ("/", "Add", {"sku": "A", "value": "1,5"}, "must be a number"),
        ("/", "Add", {"sku": "A", "value": "nan"}, "must be a number"),
        ("/", "Use this amount", {"value": -1}, "must be a number from 0"),
        ("/", "Save quantities", {}, "No quantity was changed"),
        ("/", "Reject", {"reason": " "}, "Say why"),
        ("/", "Snooze", {"supplier": "West"}, "no supplier 'West'"),
        ("/items/A", "Snooze", {"end": on(-1)}, "must be a day from"),
        ("/items/A", "Use this forecast", {"value": 1, "start": on(5), "end": on(4)}, "The last day"),
        ("/items/A", "Add the promotion", {"name": "New"}, "cannot be learned"),
        ("/items/A", "Replace it", {"successor": "A"}, "itself"),
    ],
)
def test_a_wrong_edit_is_refused_with_its_cause_and_not_stored(shop, buyer, path, button, fields, cause):
    page = buyer.press(path, button, **fields)
    assert page.status == 400 and cause in page.text
    assert not (shop.root / "edits").exists()


def test_two_people_never_overwrite_each_other_in_silence(shop, buyer, buyer_of):
    other = buyer_of(shop)
    mine, theirs = buyer.get(), other.get()
    other.set_quantities(theirs, A=100)
    assert buyer.press(mine, "Approve").status == 409 and shop.outbox() == {}
    conflict = buyer.set_quantities(mine, A=0)
    assert conflict.status == 409 and "Quantity 100, in place of 50 A Apples" in conflict.text
    assert buyer.get().order == {"A": 100}
    assert buyer.press(conflict, "all the same").order == other.get().order == {"B": 50, "C": 50}


@pytest.mark.parametrize("offset", [0, 1])
def test_a_new_plan_is_never_approved_from_the_old_page(shop, buyer, offset):
    page = buyer.get()
    shop.stock(offset, {"A": 900, "B": 0, "C": 0, "D": 200}).publish(offset)
    conflict = buyer.press(page, "Approve")
    assert conflict.status == 409 and not conflict.has_button("all the same") and shop.outbox() == {}
    assert buyer.get().order == {"B": 50, "C": 50}


def test_changes_that_never_went_out_are_named_on_the_next_day(shop, buyer):
    buyer.set_quantities(C=50)
    next_day(shop).publish(1)
    assert f"1 change to the order of {on(0)} never went out" in buyer.get().text


def test_the_command_line_does_not_approve_a_plan_that_lacks_an_edit(shop, buyer):
    buyer.set_quantities(C=50)
    result = shop.restock("approve")
    assert result.status == 2 and "superseded" in result.err and shop.outbox() == {}


def test_a_rejected_order_stays_in_until_it_is_reopened(shop, buyer):
    page = buyer.press("/", "Reject", reason="Stock count tomorrow")
    assert not page.has_button("Approve") and shop.orders() == []
    assert "Stock count tomorrow" in shop.restock("approve").err
    summary = shop.configure(publish={"approval": "never"}).publish()
    assert "has rejected the order" in summary["held"][0] and shop.outbox() == {}
    buyer.press(buyer.press("/", "Reopen"), "Approve")
    assert sent(shop) == {f"order-{on(0)}-r1": {"A": 50, "B": 50}}


@pytest.mark.parametrize("is_sent", [False, True])
def test_a_what_if_does_not_hide_the_order(shop, buyer, is_sent):
    if is_sent:
        buyer.press("/", "Approve")
    shop.plan(capital=600)
    assert buyer.get().order == {"A": 50, "B": 50}
    buyer.press(buyer.set_quantities(C=50), "Approve")
    assert list(sent(shop).values())[-1] == {"A": 50, "C": 50} | ({"B": 0} if is_sent else {})


def test_a_plan_whose_inputs_have_changed_is_made_again_before_it_can_go(shop, buyer):
    with shop.stock(0, {"A": 900, "B": 0, "C": 0, "D": 200}).planning(0):
        pass
    page = buyer.get()
    assert not page.has_button("Approve")
    buyer.press(buyer.press(page, "Plan the day again"), "Approve")
    assert sent(shop) == {f"order-{on(0)}-r1": {"B": 50, "C": 50}}


def test_an_edit_does_not_make_an_old_plan_young(shop, buyer, monkeypatch):
    later = shop.site().today() + timedelta(5)
    monkeypatch.setattr(Site, "today", lambda site: later)
    page = buyer.set_quantities(C=50)
    assert "too old to be sent" in page.text and not page.has_button("Approve")


def test_held_lines_go_out_only_when_added_and_overruled(shop, buyer):
    prices = [(on(-99), sku, 10, 15) for sku in "ABCD"] + [(on(0), "B", 0.01, 15)]
    shop.export("prices.csv", "date sku unit_cost price", prices).configure(guards={"min_items": 1})
    shop.configure(money={"daily_budget": 9999}).publish()
    page = buyer.get()
    assert page.order.keys() == {"A", "C"} and buyer.get("/exceptions").column("items", "Cause") == {
        "B": "In doubt"
    }
    buyer.press(page, "Approve")
    page = buyer.press("/", "Add the held lines")
    assert page.order.keys() == {"A", "B", "C"}
    assert buyer.press(page, "Approve").status == 400 and len(sent(shop)) == 1
    buyer.press(page, "Approve", overrule="on")
    assert sent(shop) == {f"order-{on(0)}-r2": page.order}


def test_edits_are_in_a_backup_and_outlast_the_restoring_of_an_older_one(shop, buyer, tmp_path):
    shop.restock("backup", "--to", tmp_path / "before.duckdb")
    buyer.set_quantities(C=50)
    shop.restock("backup", "--to", tmp_path / "after.duckdb")
    shop.restock("restore", tmp_path / "before.duckdb")
    assert shop.sql("SELECT sku, value, planned, made_by <> '' FROM edits") == [("C", 50, 0, True)]
    shutil.rmtree(shop.root / "edits")
    shop.restock("restore", tmp_path / "after.duckdb")
    shop.plan()
    assert shop.ordered() == {"A": 50, "C": 50}


@pytest.mark.slow
def test_pages_and_edits_go_on_while_a_run_holds_the_site_but_approval_gives_way(shop, buyer):
    buyer.get()
    with run_under_way(shop):
        page = buyer.set_quantities(C=50)
        assert page.order == {"A": 50, "C": 50} and "A run is working" in page.text
        assert buyer.press(page, "Approve").status == 503 and shop.outbox() == {}
    buyer.press("/", "Approve")
    assert sent(shop) == {f"order-{on(0)}-r1": {"A": 50, "C": 50}}


@pytest.mark.slow
def test_a_workbench_that_starts_during_a_run_shows_the_waiting_plan(shop, buyer_of):
    with run_under_way(shop):
        page = buyer_of(shop).get()
    assert page.order == {"A": 50, "B": 50}


def test_locations_that_are_planned_apart_are_edited_apart(shop, buyer_of):
    places = ("East", "West")
    shop.export(
        "demand.csv",
        "date sku quantity location",
        [(on(n), "A", 5, at) for n in range(-59, 1) for at in places],
    )
    shop.export(f"stock/{on(0)}.csv", "sku on_hand location", [("A", 0, at) for at in places])
    shop.configure(planning={"locations": "separate"}, money={"daily_budget": 9999}).publish()
    buyer = buyer_of(shop)
    buyer.press("/items/A?location=West", "Set the quantity", value=150)
    buyer.press("/", "Approve")
    (rows,) = shop.take().values()
    assert {row["location"]: row["quantity"] for row in rows} == {"East": "50", "West": "150"}


def test_the_answer_names_the_minimums_that_a_fixed_line_breaks(shop, buyer):
    shop.export("products.csv", "sku supplier min_quantity", [("D", "North", 40)])
    shop.export("suppliers.csv", "supplier min_order_value", [("North", 300)]).publish()
    text = buyer.press("/", "Add", sku="D", value=5).html.get_element_by_id("moved").text_content()
    assert "minimum order quantity of 40" in text and "minimum order value of 300.00" in text


def test_lines_that_are_bought_ahead_stay_when_the_order_is_frozen(shop, buyer):
    """D and E will be due within the week, whose days have too little cash. D comes first."""
    shop.selling(("A", "D", "E")).in_packs(50).stock(0, {"A": 0, "D": 20, "E": 25})
    shop.configure(money={"daily_budget": 10}).export("cash.csv", "date capital", [(on(0), 1400)]).publish()
    decisions = {"A": "Ideal", "D": "Bought ahead"}
    assert buyer.get().column("order", "Decision") == decisions
    page = buyer.set_quantities(A=100, freeze=True)
    assert page.order == {"A": 100, "D": 50} and not page.has_button("Approve")
    assert page.column("order", "Decision") == decisions | {"A": "Override"}


def test_an_edit_does_not_pass_a_plan_off_as_one_in_a_new_currency(shop, buyer):
    shop.configure(site={"currency": "GBP"})
    assert "The plan is in EUR" in buyer.set_quantities(C=50).text
    assert buyer.press("/", "Approve").status == 400 and shop.outbox() == {}


def test_a_frozen_line_that_new_input_rules_out_is_named(shop, buyer):
    assert "planned freely" not in buyer.set_quantities(B=0, freeze=True).text
    summary = shop.in_packs(60).publish()
    assert shop.ordered() == {"A": 60}
    assert any(each.endswith("planned freely: A.") for each in summary["warnings"])
