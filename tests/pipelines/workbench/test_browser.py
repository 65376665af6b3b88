"""The buyer's day in Chromium, against `restock serve`."""

import json
import socket
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from pipelines.workbench.app import PAGES
from tests.support.sites import on
from tests.support.workbench import waiting

pytestmark = pytest.mark.end_to_end
PATIENCE_MS = 90_000
expect.set_options(timeout=PATIENCE_MS)


@contextmanager
def served(shop, browser, **options):
    """No page may leave an error in the console, or ask any other address for anything."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    url, faults, server = f"http://127.0.0.1:{port}", [], shop.start("serve", "--port", port)
    page = browser.new_page(base_url=url, **options)
    try:
        assert url in server.stderr.readline()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
        page.goto("/")
        yield page
    finally:
        page.close()
        server.terminate()
        logged = server.communicate(timeout=60)[1]
    assert (faults, logged, server.returncode) == ([], "", 0)


def tab_to(page, target):
    """By the Tab key alone."""
    expect(target).to_be_visible()
    page.wait_for_load_state()
    for _ in range(150):
        if target.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"Tab never reaches {target}")


def sent(shop):
    (rows,) = shop.take().values()
    return {row["sku"]: float(row["quantity"]) for row in rows}


def test_a_buyers_day_by_keyboard_alone(prepared, browser):
    shop = prepared(waiting)
    with served(shop, browser) as page:
        keys = page.keyboard
        tab_to(page, page.get_by_label("Quantity of B"))
        keys.press("ArrowDown")
        expect(page.get_by_label("Quantity of C")).to_be_focused()
        keys.type("50")
        expect(page.get_by_role("button", name="Approve")).to_be_disabled()
        keys.press("Enter")
        expect(page.get_by_label("What your change does")).to_be_focused()
        expect(page.locator("[data-table=moved] tbody code")).to_have_text(["C", "B"])

        tab_to(page, page.get_by_text("Change the cash"))
        keys.press("Enter")
        tab_to(page, page.get_by_label("Amount"))
        keys.type("1600\n")
        expect(page.locator("[data-table=moved] tbody code")).to_have_text(["B"])
        tab_to(page, page.get_by_role("button", name="Approve 1,515.00"))
        keys.press("Enter")
        expect(page.get_by_text("Sent as revision 1")).to_be_visible()
    assert sent(shop) == {"A": 50, "B": 50, "C": 50}


def test_the_day_needs_no_script_and_a_run_goes_through_beside_it(prepared, browser):
    shop = prepared(waiting).configure(storage={"busy_wait_seconds": 0})
    with served(shop, browser, java_script_enabled=False) as page:
        page.get_by_label("Quantity of A").fill("0")
        page.get_by_role("button", name="Save quantities").click()
        expect(page.get_by_text("Saved.")).to_be_visible()
        shop.stock(0, {"A": 0, "B": 900, "C": 0, "D": 200}).publish()
        page.goto("/")
        page.get_by_role("button", name="Approve 505.00").click()
        expect(page.get_by_text("Sent as revision 1")).to_be_visible()
    assert sent(shop) == {"C": 50}


def test_the_demos_next_day_goes_from_review_to_the_outbox_and_no_page_is_empty_or_too_wide(shop, browser):
    (shop.root / "restock.toml").unlink()
    result = shop.restock("demo", "--items", 150, "--days", 120, "--date", on(0), "--json")
    summary = json.loads(result.out)
    assert result.status == 0 and summary["published"] and "Generated" in result.err
    assert summary["cut_lines"] > 0 and summary["credit"] > 0
    assert summary["spend"] <= round(summary["capital"] + summary["credit"], 2) < summary["k_max"]

    with served(shop, browser, viewport={"width": 390, "height": 800}) as page:
        page.get_by_role("button", name="Move on to the next day").click()
        expect(page.get_by_text("Awaiting approval")).to_be_visible()
        assert shop.outbox() == {}
        item = page.locator("[data-table=order] td.item a").first.get_attribute("href")
        for path in (*PAGES, item):
            page.goto(path)
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), path
            assert page.locator("tbody tr").count() > 1, path
            assert page.evaluate(
                "[...document.querySelectorAll('canvas')].every((each) => Chart.getChart(each))"
            )
        page.goto("/results")
        expect(page.locator("#result-error")).to_be_visible()
        expect(page.locator("[data-table=judged]")).to_contain_text("generated buyer")

        page.goto(item)
        quantity = page.get_by_label("Quantity", exact=True)
        quantity.fill(str(int(quantity.input_value()) + 1))
        page.get_by_role("button", name="Set the quantity").click()
        page.get_by_role("link", name="Go to today's order").click()
        typed = page.locator("input[form=quantities][type=number]").evaluate_all(
            "inputs => inputs.map((input) => [JSON.parse(input.name.slice(8))[0], +input.value])"
        )
        with page.expect_download() as download:
            page.get_by_label("Download as XLSX: Lines").last.click()
        assert download.value.suggested_filename == f"today-order-{on(1)}.xlsx"
        page.get_by_role("button", name="Approve").click()
        expect(page.get_by_text("Sent as revision 1")).to_be_visible()
        document = page.request.get(page.get_by_role("link", name="PDF of").first.get_attribute("href"))
        assert document.body() in shop.outbox().values()
    assert sent(shop) == {sku: units for sku, units in typed if units} != {}
