"""What the pages show, on a shop whose past can be worked out by hand, and on the demo."""

import gzip
from io import BytesIO

import openpyxl
import pytest

from pipelines.planning.edits import Batch, Edit, Kind
from pipelines.planning.notices import ITEM_NOTICES
from pipelines.workbench.app import PAGES, item_url
from pipelines.workbench.pages.exceptions import CAUSES
from tests.support.report_site import HOSTILE_NAME, published_demo
from tests.support.sites import ROOT, Shop, on
from tests.support.workbench import figure, waiting

ODD_CODES = ["a/b", "/x", "..", "50%+#?é", "=1+1"]


def with_a_past(shop):
    """All cost 10 and sell for 15, and take 3 days. All but DEAD and OUT have sold 5 a day for 200 days.

    OUT has had no stock, and so no sales, for the last 7 of the 21 days of stock exports.
    """
    skus, past = ("DEAD", "EXCESS", "LATE", "OLD", "OUT"), range(-199, 1)
    shop.selling(skus).configure(defaults={"lead_days": 3}, planning={"max_cover_days": 27})
    sales = [(on(n), sku, 5) for n in past for sku in skus[1:] if sku != "OUT" or n <= -7]
    shop.export("demand.csv", "date sku quantity", sales)
    shop.export("products.csv", "sku supplier", [(sku, "Slow" if sku == "LATE" else "Quick") for sku in skus])
    shop.export("suppliers.csv", "supplier", [("Slow",), ("Quick",)])
    for n in range(-20, 1):
        rows = [
            ("DEAD", 30, ""),
            ("EXCESS", 1000, ""),
            ("LATE", 5, ""),
            ("OLD", 100, ""),
            ("OLD", 20, on(-30)),
        ]
        shop.export(f"stock/{on(n)}.csv", "sku on_hand expires_on", [*rows, ("OUT", 45 * (n <= -7), "")])
    shop.open_orders(0, ("LATE", 40, on(-2), "P1"), ("EXCESS", 70, on(5), "P2"))
    receipts = [(on(-60), "LATE", 50, on(-66)), (on(-40), "LATE", 50, on(-50)), (on(-40), "OLD", 50, on(-44))]
    shop.export("goods_receipts.csv", "date sku quantity order_date", receipts)
    shop.configure(planning={"learn_lead_times": False}).plan()
    return shop


@pytest.fixture
def buyer(prepared, buyer_of):
    return buyer_of(prepared(with_a_past))


@pytest.fixture
def demo(tmp_path_factory, tmp_path, buyer_of):
    shop = Shop(tmp_path / "original")
    shop.root = published_demo(tmp_path_factory.getbasetemp()).root
    return buyer_of(shop.copy(tmp_path / "demo"))


def test_every_kind_of_notice_has_a_cause_and_a_remedy():
    assert CAUSES.keys() == {*ITEM_NOTICES, "blocked"}


def test_an_exception_is_listed_once_under_its_true_cause_and_opens_at_its_remedy(buyer):
    page = buyer.get("/exceptions")
    rows = {row["Item"]: row for row in page.table("items")}
    assert {sku: row["Cause"] for sku, row in rows.items()} == {
        "OLD": "Expiring",
        "OUT": "Will run out",
        "LATE": "Late",
    }
    assert figure(rows["OLD"]["At stake"]) == 20 * 10
    assert figure(rows["OUT"]["At stake"]) == pytest.approx(3 * 5 * 5, rel=0.1)
    at_stake = [figure(row["At stake"]) for row in rows.values()]
    assert at_stake == sorted(at_stake, reverse=True) and len(page.table("items")) == 3
    for link in page.html.xpath('//td[@class="control"]/a/@href'):
        path, _, part = link.partition("#")
        assert buyer.get(path).html.get_element_by_id(part) is not None


def test_a_left_out_item_is_ordered_from_its_row(prepared, buyer_of):
    buyer = buyer_of(prepared(waiting))
    page = buyer.press("/exceptions", "Order 50 of C")
    assert page.column("items", "Cause") == {"B": "Left out"} and buyer.get().order == {"A": 50, "C": 50}


def test_stock_health_says_what_each_list_would_free(buyer):
    def listed(name, heading):
        return {
            sku: figure(text)
            for sku, text in buyer.get(f"/stock?list={name}").column("items", heading).items()
        }

    # Thirty days of sales, and a safety stock of a few days, are kept.
    assert listed("excess", "Units") == {"EXCESS": pytest.approx(1000 - 150 - 10, abs=12)}
    assert listed("unneeded", "Cash it would free") == {"EXCESS": 700}
    assert listed("dead", "Cash it would free") == {"DEAD": 30 * 10 / 2}
    assert listed("expiring", "At cost") == {"OLD": 200}
    assert listed("out", "Lost margin a day") == {"OUT": pytest.approx(25, rel=0.1)}
    assert buyer.get("/stock").column("classes", "Items", "Class") == {"A": "4", "C": "1"}


def test_open_orders_show_what_is_late_and_the_real_lead_times(buyer):
    slow, quick = buyer.get("/orders").table("suppliers")
    assert (slow["Supplier"], slow["Late value"], slow["Stated lead time"]) == ("Slow", "400.00", "3")
    # Goods that come 6 and 10 days after their order are 2 and 6 days past their due date.
    assert (slow["Real lead time"], slow["9 in 10 within"], slow["On time"]) == ("7", "9", "0.0%")
    assert (quick["Open value"], quick["Late value"], quick["On time"]) == ("700.00", "0.00", "100.0%")
    assert buyer.get("/orders?timing==late").column("orders", "Days late") == {"LATE": "2"}


def test_a_cancelled_line_is_no_longer_open(prepared, buyer_of):
    shop = prepared(waiting)
    buyer = buyer_of(shop)
    buyer.press("/", "Approve")
    assert buyer.press("/orders", "Cancel B").column("orders", "To come") == {"A": "50"}
    assert [line["sku"] for line in shop.orders()] == ["A"]


def test_cancelling_warns_while_the_warehouse_can_still_take_the_line(prepared, buyer_of):
    shop = prepared(waiting)
    buyer = buyer_of(shop)
    buyer.press("/", "Approve")
    assert "still lies in the outbox" in buyer.press("/orders", "Cancel B").text
    shop.take()
    page = buyer.press("/orders", "Cancel A")
    assert "The line is cancelled" in page.text and "outbox" not in page.text


def test_the_oldest_month_has_its_availability_and_lost_margin_too(shop, buyer_of):
    """The oldest month is March 2025, which begins more than a year before the plan."""
    shop.selling(days=[n for n in range(-420, 1) if n != -360]).stock(-366, {"A": 9}).stock(-360, {"A": 0})
    shop.plan()
    oldest = buyer_of(shop).get("/results?by=month").table("periods")[-1]
    assert (oldest["Month from"], oldest["In stock"]) == ("2025-03-01", "50.0%")
    assert figure(oldest["Lost margin"]) > 0


def test_results_count_availability_lost_margin_and_turns(buyer):
    page = buyer.get("/results")
    (total,), weeks = page.table("periods", "tfoot"), page.table("periods")
    assert (total["Days"], figure(total["Lost margin"])) == ("21", 7 * 5 * 5)
    assert figure(total["Sales at cost"]) == (3 * 21 + 14) * 5 * 10
    out_days = sum((1 - figure(week["In stock"][:-1]) / 100) * 4 * int(week["Days"]) for week in weeks)
    assert out_days == pytest.approx(7, abs=0.05)
    assert (weeks[-1]["Stock value"], weeks[-1]["Turns a year"]) == ("12,000.00", f"{365 * 200 / 12000:.1f}")
    assert (
        sum(figure(month["Lost margin"]) for month in buyer.get("/results?by=month").table("periods")) == 175
    )


def test_a_change_is_judged_by_what_the_stock_then_did(prepared, buyer_of):
    shop = prepared(waiting).configure(publish={"approval": "never"}, money={"daily_budget": 9999})
    edits = [Edit(Kind.QUANTITY, "A", value=100, planned=50), Edit(Kind.QUANTITY, "B", value=0, planned=50)]
    Batch.of([*edits, Edit(Kind.QUANTITY, "D", value=50, planned=0)], on(0), "kim").save(shop.site())
    shop.publish()
    shop.export("demand/later.csv", "date sku quantity", [(on(1), "A", 35), (on(2), "A", 35)])
    shop.stock(1, {"A": 65, "B": 0, "C": 50, "D": 250}).stock(2, {"A": 30, "B": 0, "C": 50, "D": 250}).plan(2)
    rows = {row["Item"]: row for row in buyer_of(shop).get("/results").table("judged")}
    # A sold 20 more than 50 would have allowed, at a margin of 7. A unit costs 0.02 a day to keep.
    assert (rows["A"]["Margin won"], rows["A"]["Gain"], rows["A"]["By"]) == ("140.00", "138.00", "kim")
    assert (rows["D"]["Gain"], rows["D"]["Verdict"]) == ("-2.00", "Hurt")
    assert figure(rows["B"]["Margin won"]) == pytest.approx(-2 * 5 * 6, rel=0.1)


def test_an_items_page_has_its_weeks_and_stock_outs(buyer):
    page = buyer.get("/items/OUT")
    assert [(row["Sold"], row["Days out of stock"]) for row in page.table("weeks")[:4]] == [
        ("0", "7"),
        ("35", "0"),
        ("35", "0"),
        ("35", ""),
    ]
    missing = buyer.get("/items/LAT")
    assert missing.status == 404 and "LATE" in missing.text


def test_the_figures_of_every_page_add_up_and_every_table_downloads(demo):
    seen = set()
    for path in (*PAGES, item_url(demo.get().table("order")[0]["Item"])):
        page = demo.get(path)
        assert page.status == 200 and not page.html.xpath("//table[not(@data-table)]")
        for key in page.html.xpath("//table/@data-table"):
            rows, link = page.table(key), page.html.xpath(f'//*[@id="{key}"]//a[@download]/@href')[0]
            sheet = list(openpyxl.load_workbook(BytesIO(demo.get(link).data)).active.values)
            for total in page.table(key, "tfoot"):
                is_whole = "of all" not in next(iter(total.values()))
                for heading, text in list(total.items())[1:]:
                    if text:
                        seen.add((path, key))
                        *cells, last = (row[sheet[0].index(heading)] or 0 for row in sheet[1:])
                        assert round(sum(cells), 3) == last == figure(text), (path, key, heading)
                        assert not is_whole or round(sum(figure(row[heading]) for row in rows), 3) == last
    assert len(seen) >= 9

    today = demo.get()
    order_value = figure(today.html.xpath('//p[@class="figure"]/text()')[0])
    (orders,), (lines,) = today.table("suppliers", "tfoot"), today.table("order", "tfoot")
    assert (
        order_value
        == figure(orders["Total"])
        == round(figure(lines["Amount"]) + figure(orders["Delivery"]), 2)
    )
    for line in today.table("order"):
        goods = figure(line["Quantity"]) * figure(line["Unit cost"])
        assert round(goods + figure(line["Order cost"]), 2) == figure(line["Amount"])
    for week in demo.get("/cash").table("weeks"):
        signed = [figure(text) * {"+": 1, "−": -1}[name[0]] for name, text in week.items() if name[0] in "+−"]
        assert round(figure(week["Opening balance"]) + sum(signed), 2) == figure(week["= Balance"])


def test_a_what_if_moves_the_payment_and_changes_nothing(demo):
    before = demo.get("/cash")
    tax = next(row for row in before.table("payments") if row["Payment"] == "Tax")
    last_week = before.table("weeks")[-1]
    page = demo.get(f"/cash?payment={tax['Day']}&moved_to={last_week['Week from']}")
    assert figure(page.table("weeks")[-1]["− Payments"]) - figure(last_week["− Payments"]) >= figure(
        tax["Amount"]
    )
    assert "than as planned" in page.text and demo.get("/cash").table("weeks") == before.table("weeks")
    assert demo.get("/cash?credit_limit=much").status == 400


def test_tables_sort_search_and_turn_pages(demo):
    stock = [figure(row["On hand"]) for row in demo.get("/items?items.sort=-on_hand").table("items")]
    assert stock == sorted(stock, reverse=True) and len(stock) == 30
    assert {row["Supplier"] for row in demo.get("/items?q=ALDERWÍCK+pharma").table("items")} == {
        "Alderwick Pharma"
    }
    payments = [demo.get(f"/cash?payments.page={page}").table("payments") for page in ("x", 2, 99)]
    assert len(payments[0]) == 12 and payments[1] == payments[2] != payments[0]


def test_users_text_stays_text_and_any_code_opens(shop, buyer_of):
    shop.selling(ODD_CODES).export(
        "products.csv", "sku name supplier", [(sku, HOSTILE_NAME, "<b>S") for sku in ODD_CODES]
    ).plan()
    buyer = buyer_of(shop)
    buyer.press("/", "Add", sku="a/b", value=7, reason="<script>1</script>")
    for path in (*PAGES, *map(item_url, ODD_CODES)):
        page = buyer.get(path)
        assert page.status == 200 and not page.html.xpath("//img | //td//b | //option//b | //main//script"), (
            path
        )
    assert [buyer.get(item_url(sku)).html.findtext(".//h1").split()[0] for sku in ODD_CODES] == ODD_CODES
    sheet = openpyxl.load_workbook(BytesIO(buyer.get("/?xlsx=order").data)).active
    assert {cell.value for cell in sheet["A"][1:-1] if cell.data_type == "s"} == set(ODD_CODES)


def test_a_site_without_a_plan_says_so_until_it_has_one(shop, buyer_of):
    buyer = buyer_of(shop.by_fifties())
    assert "No day has been planned yet" in buyer.get().text and not (shop.root / "restock.duckdb").exists()
    shop.stock(0, {"A": 999}).plan()
    assert "No item needs ordering today" in buyer.get().text
    assert [buyer.get(path).status for path in (*PAGES, "/items/A")] == [200] * (len(PAGES) + 1)
    (shop.root / "restock.toml").write_text("[site")
    assert "may be out of date" in buyer.get().text


def test_an_upload_that_is_refused_puts_none_of_its_files_in_the_inbox(shop, buyer_of):
    buyer = buyer_of(shop)
    files = [(BytesIO(b"sku,on_hand\nA,1\n"), "stock.csv"), (BytesIO(), "sales.csv")]
    answer = buyer.client.post("/upload", data=buyer.get("/setup").form("Upload").fields | {"files": files})
    assert answer.status_code == 400 and "sales.csv is empty" in answer.text
    assert not list(shop.root.glob("inbox/*"))


@pytest.mark.parametrize("version", [2, 7])
def test_an_older_database_is_shown_and_left_as_it_is(shop, buyer_of, version):
    stored = ROOT / "tests" / "pipelines" / "store" / "stored" / f"format-{version}.duckdb.gz"
    content = gzip.decompress(stored.read_bytes())
    shop.site().database.write_bytes(content)
    buyer = buyer_of(shop)
    assert buyer.get().order == {"A": 50, "B": 50} and "Sent as revision 1" in buyer.get().text
    assert {buyer.get(path).status for path in (*PAGES, "/items/A")} == {200}
    assert shop.site().database.read_bytes() == content


def test_the_day_of_selling_out_loses_what_is_likely_to_have_been_asked_for_beyond_the_stock(shop, buyer_of):
    """Sales are 60 or 140 a day. The last day's stock lasts for 100, so on average 20 to 40 are lost."""
    sales = [(on(n), "A", 100 if n == 0 else 60 + 80 * (n % 2)) for n in range(-59, 1)]
    shop.selling().export("demand.csv", "date sku quantity", sales)
    for n in range(-14, 0):
        shop.stock(n, {"A": 500})
    shop.plan()
    (total,) = buyer_of(shop).get("/results").table("periods", "tfoot")
    assert 20 * 5 <= figure(total["Lost margin"]) <= 40 * 5
