"""Purchase orders, as PDFium reads them."""

import os

import polars as pl
import pypdfium2
import pytest

from pipelines.formats import pdf
from pipelines.order_ids import order_id
from tests.support.sites import on
from tests.support.workbench import waiting

NAMES = ["Ваза", "Καφές", "緑茶ティー", "녹차", "שלום", "قهوة", "चाय", "ชาเขียว"]


def text_of(content):
    return " ".join(
        " ".join(page.get_textpage().get_text_bounded() for page in pypdfium2.PdfDocument(content)).split()
    )


def documents(shop, revision=1):
    names = {
        f"order-{on(0)}-r{revision}-{order_id(on(0), each, '')}.pdf": each for each in ("North", "South")
    }
    return {names[name]: text_of(content) for name, content in shop.outbox().items() if name in names}


@pytest.fixture
def shop(prepared):
    return prepared(waiting).configure(publish={"approval": "never", "formats": ["csv", "pdf"]})


def test_each_supplier_gets_its_own_goods_and_details_and_nothing_else(shop):
    shop.export(
        "products.csv",
        "sku name supplier pack_size unit",
        [("A", "#panic() *x* $", "North", 50, "kg"), ("B", "Beans", "South", 50, "")],
    )
    shop.export(
        "suppliers.csv",
        "supplier email address supplier_id",
        [("North", "a@north.example", "1 Quay\nPort", "007")],
    )
    shop.export(
        "offers.csv",
        "sku supplier unit_cost supplier_sku",
        [("A", "North", 10, "00-N1"), ("A", "South", 99, "S9")],
    )
    shop.configure(**{"publish.pdf": {"address": "2 Market St", "note": "Gate 4"}}).publish()
    north, south = documents(shop)["North"], documents(shop)["South"]
    for shown in (
        "#panic() *x* $",
        "50 kg",
        "00-N1",
        "1 Quay Port",
        "a@north.example",
        "007",
        "2 Market St",
        "Gate 4",
        "EUR 500.00",
    ):
        assert shown in north
    assert not any(other in north for other in ("South", "Beans", "S9", "505", "1,100", "1,010"))
    assert "Beans" in south and "North" not in south


def test_a_revision_says_what_has_changed_and_a_dropped_order_that_it_is_cancelled(shop):
    shop.publish()
    shop.export("overrides.csv", "date sku quantity", [(on(0), "A", 100)]).publish(revise=True)
    found = documents(shop, 2)
    assert "was 50" in found["North"] and "EUR 1,000.00" in found["North"] and "replaces" in found["North"]
    assert "Cancelled: deliver nothing" in found["South"]


def test_a_draft_says_that_it_is_one(prepared, buyer_of):
    buyer = buyer_of(prepared(waiting))
    path = f"/orders/{order_id(on(0), 'North', '')}.pdf"
    assert "Draft: not an order" in text_of(buyer.get(path).data)
    buyer.press("/", "Approve")
    assert "Draft" not in text_of(buyer.get(path).data) and buyer.get(path).data == buyer.get(path).data


def test_any_script_is_shown_and_one_without_a_font_is_warned_of(shop):
    if missing := pdf.missing_glyphs(NAMES):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no font has {missing}")
    unassigned = "\u0378"
    shop.export(
        "products.csv",
        "sku name supplier",
        [("A", " ".join(NAMES), "North"), ("B", f"é{unassigned}", "South")],
    )
    warnings = shop.publish()["warnings"]
    # PDFium gives right-to-left and reordered letters in either order.
    assert set("".join(NAMES)) <= set(documents(shop)["North"]) and "緑茶" in documents(shop)["North"]
    assert [each.split(",")[0] for each in warnings if "font" in each] == [
        f"No font on this machine has {unassigned}"
    ]


def test_a_file_whose_supplier_id_is_its_key_is_read_as_before(shop):
    shop.export("suppliers.csv", "supplier_id supplier_name lead_days", [("North", "Northern Ltd", 9)]).plan()
    assert shop.sql("SELECT supplier, supplier_id FROM suppliers") == [("North", None)]


def test_a_bad_column_that_only_documents_show_does_not_refuse_its_file(shop):
    suppliers = {
        "supplier": ["North"],
        "lead_days": [9],
        "email": [["a", "b"]],
        "address": ["x" * 20_000],
        "supplier_id": [17],
    }
    pl.DataFrame(suppliers).write_parquet(shop.root / "inbox" / "suppliers.parquet")
    assert shop.restock("check").err.count("That column was left unread") == 2
    shop.plan()
    assert shop.sql("SELECT lead_days, email, address, supplier_id FROM suppliers") == [(9, None, None, "17")]
