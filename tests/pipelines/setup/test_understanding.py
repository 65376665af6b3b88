"""What setup makes of invented reports. The expected rows are worked out by hand."""

# ruff: noqa: E501
import os
import tomllib
from datetime import UTC, date, datetime

import pytest

from pipelines.errors import InputError
from pipelines.ingest import ingest
from pipelines.setup.inbox_study import InboxStudy
from pipelines.setup.knowledge import layout_of, layouts
from pipelines.site import Site
from tests.support.inbox import Inbox, empty_input_tables, march, store_in_memory, workbook

ARRIVAL = march(20)
SALES = "date,sku,quantity\n2026-03-13,A,2\n"
A_AND_B = [(march(13), "A", 2), (march(14), "B", 3)]


@pytest.fixture(scope="module")
def store():
    return store_in_memory()


@pytest.fixture
def set_up(tmp_path, store):
    def run(files, settings="", **answers):
        empty_input_tables(store)
        inbox = Inbox(tmp_path, store)
        inbox.configure(settings)
        moment = datetime(2026, 3, 20, 12, tzinfo=UTC).timestamp()
        for name, content in files.items():
            os.utime(inbox.put(name, content), (moment, moment))
        study = InboxStudy(tmp_path)
        keys = [each.key for each in study.understand({}).questions]
        inbox.understood = study.understand(
            {key: answers[word] for key in keys for word in answers if word in key}
        )
        study.write(inbox.understood)
        inbox.report = ingest(Site.load(tmp_path), store)
        return inbox

    return run


CASES = {
    "any name": ({"Report 7.csv": "Invoice Date;Item No;Qty;Customer\n13.03.2026;A;2;X\n14.03.2026;B;3;Y\n"}, {"demand": A_AND_B}),
    "column per item": ({"sales.csv": "datum,A,B,Year\n3/13/2026,2,,2026\n3/14/2026,,3,2026\n"}, {"demand": A_AND_B}),
    "date in another file": (
        {
            "lines.csv": "orderID,productID,quantity,unitPrice\n1,A,2,5\n2,B,3,5\n3,B,9,5\n",
            "heads.csv": "orderID,orderDate,status\n1,2026-03-13,paid\n2,2026-03-14,paid\n3,2026-03-14,Cancelled\n",
        },
        {"demand": A_AND_B},
    ),
    "cost and price apart": (
        {"prices_cost.csv": "date,sku,unit_cost\n2026-03-01,A,5\n", "prices_sale.csv": "date,sku,price\n2026-03-01,A,8\n"},
        {"prices": [(march(1), "A", 5, 8)]},
    ),
    "line totals": (
        {"prices.csv": "Date,SKU,Qty,Net Sales,Cost Amount\n2026-03-13,A,3,24.00,15.00\n"},
        {"prices": [(march(13), "A", 5, 8)]},
    ),
    "an undated list": (
        {"export.csv": "Part No,Description,Cost,Price,On Hand,Last sold\nA,Mug,5,8,4,2025-01-01\n"},
        {"prices": [(ARRIVAL, "A", 5, 8)], "stock": [(ARRIVAL, "A", 4)], "products": [("A",)]},
    ),
    "subtotals under two header rows": (
        {"x.csv": "Остатки на 15.03.2026\nГруппа,,Склад,Партнер\nАртикул,Номенклатура,Кол-во,Кол-во\nКраны,,12,2\nA,Кран,5,1\nB,Кран 2,7,1\n"},
        {"stock": [(march(15), "A", 5), (march(15), "B", 7)]},
    ),
    "a ledger with types": (
        {"moves.csv": "Date,Item,Movement,Qty\n2026-03-12,A,Purchase,50\n2026-03-13,A,Sale,-3\n2026-03-13,A,Sales return,1\n"
         "2026-03-14,B,Sale,-3\n2026-03-14,B,Transfer out,-9\n"},
        {"demand": A_AND_B},
    ),
    "codes by way of the item list": (
        {
            "sold.csv": "Date,Barcode,Qty\n2026-03-13,4001,2\n2026-03-14,4002,3\n",
            "items.csv": "SKU,Barcode,Cost,Price\nA,4001,1,2\nB,4002,1,2\n",
            "stock.csv": "SKU,On hand\nA,1\nB,2\n",
        },
        {"demand": A_AND_B},
    ),
    "sheets of a workbook": (
        {"all.xlsx": workbook(Sales=[["Date", "SKU", "Qty"], [march(13), "A", 2]], Stock=[["SKU", "Qty"], ["A", 4]])},
        {"demand": A_AND_B[:1], "stock": [(ARRIVAL, "A", 4)]},
    ),
    "Shopify": (
        {
            "orders_export_1.csv": "Name,Financial Status,Created at,Lineitem quantity,Lineitem price,Lineitem sku,Cancelled at\n"
            "#1,paid,2026-03-12 10:00:00 +0100,7,8,A,2026-03-12\n#1,,,7,8,B,\n#2,paid,2026-03-13 10:00:00 +0100,2,8,A,\n",
            "products_export_1.csv": "Handle,Title,Vendor,Option1 Value,Variant SKU,Variant Inventory Qty,Variant Price,Cost per item\n"
            "mug,Mug,Acme,S,A,9,8,5\nmug,,,L,B,9,9,6\nmug,,,,,,,\n",
            "inventory_export_1.csv": "Handle,Title,Option1 Value,SKU,Location,On hand (current),On hand (new)\n"
            "mug,Mug,S,A,Shop,4,\nmug,Mug,L,B,Shop,not stocked,\n",
        },
        {"demand": A_AND_B[:1], "prices": [(ARRIVAL, "A", 5, 8), (ARRIVAL, "B", 6, 9)], "stock": [(ARRIVAL, "A", 4)]},
    ),
    "Square": (
        {
            "items-2026-03-13-2026-03-14.csv": "Date,Item,Qty,Price Point Name,SKU,Gross Sales\n2026-03-13,Tea,2.0,Large,,$9.00\n",
            "catalog.csv": "Token,Item Name,Variation Name,SKU,Price,Default Unit Cost,Current Quantity Hut,New Quantity Hut\n"
            "t,Tea,Large,,4.50,1.00,6,\n",
        },
        {"demand": [(march(13), "Tea/Large", 2)], "stock": [(ARRIVAL, "Tea/Large", 6)]},
    ),
    "WooCommerce": (
        {"wc.csv": "ID,Type,SKU,Name,In stock?,Stock,Sale price,Regular price,Cost of goods\n1,simple,A,Mug,1,4,6,8,5\n2,simple,B,Card,1,,,3,1\n"},
        {"prices": [(ARRIVAL, "A", 5, 8)], "stock": [(ARRIVAL, "A", 4)]},
    ),
    "Zoho": (
        {"Purchase_Order.csv": "Purchase Order Date,Delivery Date,Purchase Order Number,Purchase Order Status,SKU,QuantityOrdered,"
         "QuantityCancelled,QuantityReceived,QuantityBilled\n2026-03-13,,P1,Issued,A,10,1,0,4\n2026-03-13,,P2,Draft,B,5,0,0,0\n"},
        {"open_orders": [(ARRIVAL, "A", 5, march(21))]},
    ),
    "Odoo": (
        {
            "Product (product.template).csv": "Internal Reference,Name,Sales Price,Cost,Quantity On Hand\nA,Mug,8,5,4\n",
            "stock.move.line.csv": "Date,Product,From,To,Quantity,Status\n2026-03-13 09:00:00,[A] Mug,WH/Stock,Partners/Customers,2,Done\n"
            "2026-03-13 09:00:00,[A] Mug,Partners/Vendors,WH/Stock,50,Done\n",
        },
        {"demand": A_AND_B[:1], "stock": [(ARRIVAL, "A", 4)]},
    ),
    "ERPNext": (
        {
            "Stock Ledger.csv": "Date,Item,In Qty,Out Qty,Balance Qty,Warehouse,Voucher Type\n2026-03-12 10:00:00,A,50,0,50,W,Purchase Receipt\n"
            "2026-03-13 10:00:00,A,0,-3,47,W,Delivery Note\n2026-03-13 11:00:00,A,1,0,48,W,Delivery Note\n",
            "Stock Balance.csv": "Item,Warehouse,Balance Qty,Opening Qty,Valuation Rate\nA,W,48,0,7\n",
        },
        {"demand": A_AND_B[:1], "stock": [(ARRIVAL, "A", 48)], "prices": [(ARRIVAL, "A", 7, 10)]},
    ),
    "QuickBooks": (
        {"qb.csv": "Made-up Ltd,,,,,\n\n,Transaction date,Transaction type,Quantity,Sales price,Amount\nA,,,,,\n,03/13/2026,Invoice,2,8,16\n"
         "Total for A,,,2,,$16\nB,,,,,\n,03/14/2026,Invoice,3,1,3\nTotal for B,,,3,,$3\nTOTAL,,,5,,$19\n"},
        {"demand": A_AND_B},
    ),
    "Business Central": (
        {
            "Item Ledger Entries.csv": "Posting Date,Entry Type,Item No.,Quantity\n2026-03-13,Sale,A,-2\n2026-03-13,Purchase,A,9\n",
            "Purchase Lines.csv": "Document Type,Document No.,Buy-from Vendor No.,Type,No.,Quantity,Expected Receipt Date,Outstanding Quantity\n"
            "Order,P1,V,Item,A,9,2026-03-25,4\nQuote,P2,V,Item,A,9,2026-03-25,9\n",
        },
        {"demand": A_AND_B[:1], "open_orders": [(ARRIVAL, "A", 4, march(25))]},
    ),
    "SAP": (
        {"MB51.txt": "20.03.2026   Dynamic List Display\n-----------\n|Material|Plnt|MvT|Pstng Date|Quantity|\n|---------|\n"
         "|A       |1000|601|13.03.2026|   3,0-|\n|A       |1000|602|13.03.2026|   1,0 |\n|A       |1000|101|13.03.2026|  50,0 |\n-----------\n"},
        {"demand": A_AND_B[:1]},
    ),
    "Tally": (
        {"StkSum.xlsx": workbook(S=[["Firm"], ["1-Apr-25 to 15-Mar-26"], ["Particulars", "Closing Balance"], [None, "Quantity", "Rate", "Value"],
                                    ["A", 4, 7, 28], ["B"], ["Grand Total", 4, None, 28]])},
        {"stock": [(march(15), "A", 4)], "prices": [(march(15), "A", 7, 10)]},
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_a_report_gives_its_rows_unasked_and_a_second_setup_changes_nothing(set_up, tmp_path, case):
    files, tables = CASES[case]
    inbox = set_up(files)
    assert {table: inbox.rows(table) for table in tables} == tables
    assert (inbox.understood.left_out, inbox.report.unmatched) == ({}, [])
    again = InboxStudy(tmp_path)
    assert again.understand({}).text == again.text


def test_every_layout_is_told_by_its_own_signature():
    for layout in layouts():
        assert layout_of([heading.split("|")[0] for heading in layout.signature]) is layout


@pytest.mark.parametrize(("period", "dates"), [("week", ["03-01", "03-08", "03-15", "03-22"]), ("month", ["01-31", "02-28", "03-31", "04-30"])])  # fmt: skip
def test_totals_are_spread(set_up, period, dates):
    inbox = set_up({"sales.csv": "date,sku,quantity\n" + "".join(f"2026-{day},A,70\n" for day in dates)})
    first = date(2026, 2, 23) if period == "week" else date(2026, 1, 1)
    assert inbox.query("SELECT min(date), round(sum(quantity)) FROM demand") == [(first, 280)]


UNSURE = {
    "kind": ("x.csv", "date,sku,quantity\n2026-03-13,A,2\n", "sales", "nothing says"),
    "date_order": ("sales.csv", "date,sku,quantity\n03/12/2026,A,2\n", "month-first", "could be 3 December"),
    "units sold": ("sales.csv", "date,sku,a,b\n2026-03-13,A,7,2\n", "b", "no column is known"),
}


@pytest.mark.parametrize("key", UNSURE)
def test_an_unsure_file_is_left_out_until_its_question_is_answered(set_up, key):
    name, content, answer, reason = UNSURE[key]
    files = {name: content, "stock.csv": "sku,on_hand\nA,1\n"}
    inbox = set_up(files)
    assert reason in inbox.understood.left_out[name] and inbox.rows("demand") == []
    assert set_up(files, **{key: answer}).rows("demand", "sku, quantity") == [("A", 2)]


def test_open_orders_that_cannot_be_read_still_stop_a_run(set_up):
    with pytest.raises(InputError, match="open_orders"):
        set_up({"sales.csv": SALES, "open_orders.csv": "sku,quantity\nA,5\n"})


def test_the_same_sales_in_two_reports_count_once(set_up):
    ledger = "Posting Date,Material,Movement type,Quantity\n2026-03-13,A,601,-2\n"
    files = {"invoices.csv": SALES, "MB51.csv": ledger}
    assert set_up(files).rows("demand") == [(march(13), "A", 2)]
    assert set_up(files, demand="parts").rows("demand") == [(march(13), "A", 4)]


def test_stock_files_of_one_day_are_added_only_if_they_are_parts(set_up):
    files = {"inventory 1.csv": "sku,on hand\nA,1\n", "inventory 2.csv": "sku,on hand\nA,2\n"}
    assert set_up(files).rows("stock") == []
    assert set_up(files, **{"files of": "parts"}).query("SELECT sum(on_hand) FROM stock") == [(3,)]


def test_a_foreign_cost_needs_its_rate(set_up):
    files = {"items.csv": "SKU,Cost,Price\nA,USD 10,€12\n"}
    assert set_up(files).rows("prices") == []
    assert set_up(files, rate="0.5").rows("prices") == [(ARRIVAL, "A", 5, 12)]


def test_what_the_user_has_set_stays_with_its_comments(set_up, tmp_path):
    settings = (
        '# Ours.\n[defaults]\nlead_days = 3  # by lorry\n\n[tables.demand]\ncolumns = { quantity = "Packs" }\n'
        'exclude = { Status = ["refunded"] }\n'
    )
    sales = "Order,Status,Date,SKU,Qty,Packs\n1,refunded,2026-03-12,A,6,1\n1,,2026-03-12,B,6,1\n2,paid,2026-03-13,A,12,2\n"
    assert set_up({"sales.csv": sales}, settings).rows("demand") == A_AND_B[:1]
    assert (tmp_path / "restock.toml").read_text().startswith(settings)
    assert (tmp_path / "backups" / "restock-1.toml").read_text() == settings


def test_headings_and_names_stay_text_in_the_settings(set_up, tmp_path):
    name, heading = 'sales "x" [a]\\ #.csv', 'Qty "sold"\\'
    inbox = set_up(
        {name: 'date,sku,"Qty ""sold""\\",b\n2026-03-13,A,2,7\n', "other.csv": "sku,on hand\nA,1\n"}
    )
    assert inbox.rows("demand") == A_AND_B[:1]
    written = tomllib.loads((tmp_path / "restock.toml").read_text())["tables"].get("demand", {})
    assert written.get("columns", {"quantity": heading})["quantity"] == heading


def test_tomorrows_export_is_read_under_its_own_name(set_up):
    inbox = set_up({"Umsatz_2026-03-13 (1).csv": "Datum;Artikel;Menge;Kunde\n13.03.2026;A;2;X\n"})
    inbox.site = Site.load(inbox.root)
    inbox.ingest({"Umsatz_2026-03-14.csv": "Datum;Artikel;Menge;Kunde\n14.03.2026;B;3;X\n"})
    assert inbox.rows("demand") == A_AND_B
