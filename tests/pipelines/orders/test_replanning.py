"""Following edits one at a time gives the plan that a whole run makes of them."""

from datetime import timedelta

import pytest
from polars.testing import assert_frame_equal

from pipelines.orders.order import make_order
from pipelines.orders.replanning import Replanner, plan_afresh
from pipelines.planning.account import DayInputs
from pipelines.planning.day import Day
from pipelines.planning.edits import Batch, Edit, Kind
from pipelines.store import open_store
from tests.support.report_site import published_demo
from tests.support.sites import Shop


@pytest.fixture
def day(tmp_path_factory, tmp_path):
    demo, shop = published_demo(tmp_path_factory.getbasetemp()), Shop(tmp_path / "original")
    shop.root = demo.root
    site = shop.copy(tmp_path / "demo").site()
    with open_store(site) as store:
        yield Day(site, store, demo.day)


def test_edits_of_the_order_and_of_the_demand_give_what_a_whole_run_does(day, monkeypatch):
    lines, replanner = day.read("order_lines", "sku"), Replanner()
    days = {"start": day.date + timedelta(2), "end": day.date + timedelta(8)}
    edits = [
        Edit(Kind.QUANTITY, lines["sku"][0], value=7),
        Edit(Kind.SNOOZE, lines["sku"][1], end=day.date),
        Edit(Kind.FORECAST, lines["sku"][2], value=900, **days),
        Edit(Kind.PROMOTION, lines["sku"][3], value=3, subject="Fair", **days),
        Edit(Kind.SUPPLIER_SNOOZE, supplier=lines["supplier"][4], end=days["end"]),
        Edit(Kind.BANK_BALANCE, value=20_000),
    ]
    with monkeypatch.context() as patch:
        patch.delattr("pipelines.orders.replanning.plan_afresh")
        for edit in edits:
            Batch.of([edit], day.date, "kim").insert(day.store)
            replanner.replan(day)
    columns = ("sku", "supplier", "quantity", "reason")
    followed = day.read("allocation", "item").select(columns)
    assert followed.filter(sku=lines["sku"][1]).is_empty() and "override" in followed["reason"]
    plan_afresh(day)
    assert_frame_equal(followed, day.read("allocation", "item").select(columns))


def test_a_successor_and_its_undoing_give_the_items_and_takings_of_a_whole_run(day):
    old, new = day.read("order_lines", "sku")["sku"][:2]
    replanner, batch = Replanner(), Batch.of([Edit(Kind.SUCCESSOR, old, subject=new)], day.date, "kim")
    replanner.prepare(day)
    for each in (batch, Batch.of([Edit(Kind.UNDO, subject=f"{batch.name}.00000")], day.date, "kim")):
        each.insert(day.store)
        replanner.replan(day)
        items, takings = day.read("items", "item"), replanner.inputs.takings
        assert (new in items["replaced_by"]) == (each is batch)
        plan_afresh(day)
        assert_frame_equal(items, day.read("items", "item"))
        assert takings == pytest.approx(DayInputs.read(day).takings)
        make_order(day)
