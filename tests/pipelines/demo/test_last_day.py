"""The demo's last day, planned under the default settings."""

from datetime import date
from decimal import Decimal
from math import ceil

import polars as pl
import pytest

from pipelines.explain import StoredPlan, wording
from pipelines.site import Site
from pipelines.store import open_store
from tests.support.report_site import published_demo
from tests.support.sites import read_csv


@pytest.fixture(params=[(), (300, 20, date(2026, 7, 1))], ids=["sunday", "wednesday"])
def demo(request, tmp_path_factory):
    return published_demo(tmp_path_factory.getbasetemp(), *request.param)


def test_the_order_both_cuts_and_borrows(demo):
    assert demo.summary["cut_lines"] > 0
    assert demo.summary["capital"] < demo.summary["spend"] < demo.summary["k_max"]
    assert demo.summary["held"] == []


def test_it_keeps_money_back_for_a_tax_that_the_balance_cannot_pay(demo):
    (tax,) = [row for row in read_csv(demo.root / "inbox" / "payments.csv") if row["name"] == "Tax"]
    assert 0 < demo.summary["reserve"] < demo.summary["balance"] < float(tax["amount"])
    assert any(warning.endswith(f"on {tax['date']}: Tax.") for warning in demo.summary["warnings"])


def test_the_figures_on_screen_add_up_to_every_published_quantity(demo):
    with open_store(Site.load(demo.root), read_only=True) as store:
        lines = StoredPlan.find(store, demo.day).figures().filter(pl.col("quantity") > 0).to_dicts()

    def quantity_of(line):
        if line["bend"] == "override":
            return line["override"]
        forecast, safety_stock, backorders, covered, net_requirement, pack = (
            Decimal(wording.number(line[name]).replace(",", ""))
            for name in ("cover_demand", "safety_stock", "owed", "covered", "need", "pack_size")
        )
        assert forecast + safety_stock + backorders - covered == net_requirement
        sized = line["quantity"] if line["need_quantity"] is None else line["need_quantity"]
        if line["bend"] == "margin":
            assert sized < net_requirement
        else:
            assert sized == max(ceil(net_requirement / pack), 0) * pack
        assert (sized > line["quantity"]) == (line["reason"] == "cut")
        return line["quantity"]

    published = read_csv(demo.root / "outbox" / f"order-{demo.day}-r1.csv")
    assert len(published) >= 5  # Five items are generated to run low.
    assert {line["sku"]: quantity_of(line) for line in lines} == {
        row["sku"]: Decimal(row["quantity"]) for row in published
    }
