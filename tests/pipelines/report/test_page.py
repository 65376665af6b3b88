"""The report as a buyer sees it, opened as a file in Chromium."""

import polars as pl
import pytest
from playwright.sync_api import expect

from pipelines.planning.notices import ITEM_NOTICES
from tests.support.report_site import DAY, HOSTILE_NAME, write_report, write_shop
from tests.support.sites import read_csv
from tests.support.stored_plans import plan

pytestmark = pytest.mark.slow

PLAIN_ITEMS = 200
LINES = PLAIN_ITEMS + 4


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    money = "[money]\ndaily_budget = 30000\ncredit_limit = 5000"
    root = write_shop(tmp_path_factory.mktemp("shop"), plain_items=PLAIN_ITEMS, settings=money)
    return plan(root, DAY), write_report(root)


@pytest.fixture
def opened(browser, report):
    """Opens a report. No test may leave an error in the console, or a request for anything but the file."""
    faults, pages = [], []

    def open_page(path=report[1], **options):
        page = browser.new_page(**options)
        pages.append(page)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert faults == []


def codes(page):
    return page.locator("tr.line code").all_text_contents()


def test_search_sort_filter_and_open_a_line(opened, report):
    (line,) = (row for row in read_csv(report[1].with_name("order.csv")) if row["sku"] == "00450")
    page = opened()
    page.get_by_label("Search the lines").fill("elixir SOUTH")
    assert codes(page) == ["MINIMUM"]
    page.get_by_label("Search the lines").fill("")

    page.get_by_role("button", name="Unit cost").click()
    assert codes(page)[:3] == ["MINIMUM", "00450", "BACKORDER"]
    page.get_by_role("button", name="Unit cost").click()
    assert codes(page)[0] == "CAPPED"

    page.get_by_label("Supplier").select_option("North")
    assert codes(page) == ["CAPPED", "00450"]
    page.get_by_label("Decision").select_option("cut")
    page.get_by_role("button", name="00450").click()
    expect(page.locator(".detail")).to_contain_text(
        f"Cut from the ideal quantity of {line['ideal_quantity']}"
    )
    charts = page.evaluate(
        """[...document.querySelectorAll(".detail canvas")].map((canvas) =>
            Object.fromEntries(Chart.getChart(canvas).data.datasets.map((set) => [set.label, set.data])))"""
    )
    sales, stock, profit = charts
    quantity = int(line["quantity"])
    assert page.locator("tr.line td").nth(2).inner_text() == line["quantity"]
    assert sales["Sold"][-1]["y"] == 140
    assert sales["Forecast"][0]["y"] == pytest.approx(140, rel=0.01)
    assert [point["y"] for point in stock["With this order"][:3]] == pytest.approx(
        [0, quantity - 20, max(quantity - 40, 0)], abs=0.5
    )
    assert profit["Chosen"][0]["x"] < profit["Ideal"][0]["x"] == int(line["ideal_cover_days"])
    # The margin is 40 a day. At the EOQ, ordering and holding cost about 0.55 a day each.
    assert profit["Chosen"][0]["y"] < profit["Ideal"][0]["y"] == pytest.approx(38.9, abs=0.1)


def test_by_keyboard_at_a_phones_width_with_a_hostile_name(opened):
    page = opened(viewport={"width": 360, "height": 740})
    page.get_by_label("Search the lines").focus()
    page.keyboard.type("backorder")
    opener = page.locator(".opener")
    for _ in range(7):  # two filters and four headings come first
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(opener).to_have_attribute("aria-expanded", "true")
    expect(page.locator(".detail")).to_contain_text("+ Backorders4")
    assert opener.text_content() == f"BACKORDER {HOSTILE_NAME}"
    assert page.locator("img").count() == 0
    assert page.title() == "Order of 2026-03-02 · Corner <Shop>"
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.keyboard.press("Escape")
    expect(page.locator(".detail")).to_have_count(0)


def test_the_screen_shows_150_lines_at_first_and_printing_takes_all(opened):
    page = opened()
    assert len(codes(page)) == 150
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert len(codes(page)) == LINES
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    page.get_by_role("button", name=f"Show more ({LINES - 150} left)").click()
    assert len(set(codes(page))) == LINES

    page.locator("#extra").fill("1000000")
    expect(page.locator("#extra-gain")).to_contain_text("that is worth spending")


def test_the_first_screen_needs_no_script(opened, report):
    summary, _ = report
    page = opened(java_script_enabled=False)
    assert summary["credit"] > 0
    figures = [
        summary["spend"],
        summary["spend"] - summary["credit"],
        summary["credit"],
        summary["k_max"] - summary["spend"],
    ]
    assert page.locator(".figure").all_inner_texts() == [f"{figure:,.2f} EUR" for figure in figures]
    page.get_by_text("Totals of 4 suppliers").click()
    shown = page.locator("body").inner_text()
    for words in (
        "not published",
        ITEM_NOTICES["no_price"],
        ITEM_NOTICES["never_pays"],
        "more cash earn?",
        "Was the credit worth it?",
        "</select><b>South",
    ):
        assert words in shown


def test_a_held_back_order_says_so_first(opened, tmp_path):
    write_shop(tmp_path, settings="[money]\ndaily_budget = 0")
    (tmp_path / "inbox" / "overrides.csv").write_text(f"date,sku,quantity\n{DAY},450,10\n")
    summary = plan(tmp_path, DAY, publish=True)
    page = opened(write_report(tmp_path))
    expect(page.locator(".badge")).to_have_text("Held back")
    expect(page.locator("main > :first-child")).to_contain_text(summary["held"][0])
    page.get_by_role("button", name="00450").click()
    expect(page.locator(".detail")).to_contain_text("it was left out to fit the budget")


def test_a_day_with_nothing_to_order(opened, tmp_path):
    stock = write_shop(tmp_path) / "inbox" / "stock.parquet"
    pl.read_parquet(stock).with_columns(on_hand=10_000).write_parquet(stock)
    plan(tmp_path, DAY)
    expect(opened(write_report(tmp_path)).locator("main")).to_contain_text("Nothing is ordered today.")
