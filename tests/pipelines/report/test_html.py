"""What the report's file holds before any script runs. test_page.py opens it in a browser."""

import json
from decimal import Decimal

import pytest
from lxml import html

from pipelines.report import render_report
from pipelines.site import Site
from pipelines.store import open_store
from tests.support.report_site import published_demo
from tests.support.sites import on, read_csv


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return published_demo(tmp_path_factory.getbasetemp())


@pytest.fixture(scope="module")
def page(demo):
    site = Site.load(demo.root)
    with open_store(site, read_only=True) as store:
        return html.fromstring(render_report(store, site, demo.day, 1))


@pytest.fixture(scope="module")
def published(demo):
    return read_csv(demo.root / "outbox" / f"order-{demo.day}-r1.csv")


def test_the_suppliers_totals_are_those_of_the_published_order(page, published):
    totals = {}
    for row in published:
        totals[row["supplier"]] = totals.get(row["supplier"], 0) + Decimal(row["amount"])
    rows = [[cell.text for cell in row] for row in page.xpath("//*[@id='supplier-totals']//tbody/tr")]
    assert len(totals) > 1
    assert {supplier: amount for supplier, lines, *_, amount in rows if lines != "0"} == {
        supplier: f"{amount:,}" for supplier, amount in totals.items()
    }
    assert page.find_class("badge")[0].text == "Goes to the outbox as revision 1"


def test_the_scripts_get_every_published_line_with_its_charts(page, published):
    texts, numbers = json.loads(page.get_element_by_id("line-data").text)
    lines = zip(texts["sku"], numbers["quantity"], numbers["sales"], strict=True)
    assert {sku: (quantity, len(weeks)) for sku, quantity, weeks in lines if quantity} == {
        row["sku"]: (float(row["quantity"]), 13) for row in published
    }


def test_a_list_of_exceptions_that_is_cut_short_says_so_even_if_it_has_few_items(shop):
    shop.selling().open_orders(0, *(("A", 1, on(-1), f"P{number}") for number in range(201))).plan()
    with open_store(shop.site(), read_only=True) as store:
        assert "Only the 200 largest are shown" in render_report(store, shop.site(), on(0), 0)
