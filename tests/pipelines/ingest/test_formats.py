"""One small table, saved in the ways that people and programs save it, always gives the same rows."""

import gzip
import io
from datetime import UTC, datetime
from decimal import Decimal

import polars as pl
import pytest
import xlwt

from pipelines.ingest.readers import encoding as encoding_reader
from tests.support.inbox import march, workbook

ROWS = [(march(1), "00123", 5), (march(2), "123", 1250.5), (march(13), "1E5", -3)]
HEADER = ["date", "sku", "quantity"]
BODY = "2026-03-01,00123,5\n2026-03-02,123,1250.5\n2026-03-13,1E5,-3\n"
CLEAN = "date,sku,quantity\n" + BODY


def parquet(**columns):
    buffer = io.BytesIO()
    pl.DataFrame(ROWS, HEADER, orient="row").with_columns(**columns).write_parquet(buffer)
    return buffer.getvalue()


def old_workbook():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sheet1")
    for row, cells in enumerate([["Sales"], HEADER, *ROWS]):
        for column, cell in enumerate(cells):
            sheet.write(
                row, column, cell, xlwt.easyxf(num_format_str="D-MMM-YY" if column == 0 else "General")
            )
    book.save(buffer)
    return buffer.getvalue()


FILES = {
    "demand_no_line_end.csv": CLEAN.rstrip(),
    "SALES.TSV": CLEAN.replace(",", "\t"),
    "demand_pipes.txt": CLEAN.replace(",", "|").replace("\n", "\r\n"),
    "demand_old_mac.csv": CLEAN.replace("\n", "\r"),
    "demand_old_mac_wrapped.csv": CLEAN.replace("\n", ',"two\nlines"\r'),
    "demand_open_quote_2026-03-20.csv": '"Report\n"date","sku","quantity"\n' + BODY,
    "demand_stray_comma.csv": CLEAN.replace(",5\n", ",5,\n"),
    "demand.csv.gz": gzip.compress(CLEAN.encode()),
    "demand_mark.csv": CLEAN.encode("utf-8-sig"),
    "demand_unicode_text.xls": CLEAN.replace(",", "\t").encode("utf-16"),
    "demand_unmarked.csv": CLEAN.encode("utf-16-be"),
    "demand_declared.csv": "sep=;\n" + CLEAN.replace(",", ";"),
    "demand_trailing.csv": CLEAN.replace("\n", ",\n"),
    "demand_trailing_in_rows.csv": "date,sku,quantity\n" + BODY.replace("\n", ",\n"),
    "demand_padded.csv": ' Date , SKU ,Qty\n2026-03-01, "00123", 5\n 2026-03-02,123\xa0,1250.5 \n'
    "2026-03-13,1E5,-3\n",
    "demand_formulas.csv": CLEAN.replace("00123", '="00123"'),
    "demand_report.csv": f"Sales report\nFrom 1 March, all shops\n\n{CLEAN},,\n\nTotal,,1252.5\n"
    f"Printed on 14 March\n",
    "demand_units.csv": "date,sku,quantity\n,,pcs\n" + BODY.replace(",5\n", ",５ pcs\n"),
    "demand_bare_total.csv": CLEAN + ",,1252.5\n",
    "demand_pages.csv": CLEAN.replace("2026-03-13", "Subtotal,,1255.5\n\ndate,sku,quantity\n2026-03-13"),
    "demand_notes.csv": 'note,date,item code,qty\n"two\nlines",2026-03-01,00123,5\n'
    '12" pipe,2026-03-02,123,1250.5\n'
    '"a, ""b""",2026-03-13,1E5,-3\n',
    "demand_german.csv": "Datum;Artikelnummer;Menge\n01.03.2026;00123;5\n02.03.2026;123;1.250,5\n"
    "13.03.2026;1E5;3-\n",
    "demand_american.csv": 'Date,Item #,Qty\n3/1/2026 9:05 AM,00123,5\n3/2/2026,123,"1,250.50"\n'
    "3/13/2026,1E5,(3)\n",
    "demand_wide.csv": "sku,name,01/03/2026,02/03/2026,13/03/2026,Total\n00123,a,5,,,5\n"
    "123,b,,1250.5,,1250.5\n"
    "1E5,c,,,-3,-3\nTotal,,5,1250.5,-3,1252.5\n",
    "demand.parquet": parquet(),
    "demand_typed.parquet": parquet(
        date=pl.col("date").cast(pl.Datetime).dt.replace_time_zone("UTC"),
        sku=pl.col("sku").cast(pl.Categorical),
        quantity=pl.Series([Decimal("5.0"), Decimal("1250.5"), Decimal("-3.0")]),
    ),
    "demand.xlsx": workbook(Sheet1=[HEADER, *ROWS]),
    "demand_report.xlsx": workbook(
        Notes=[["See the next sheet"]],
        Data=[
            [],
            [None, "Sales"],
            [],
            *([None, *row] for row in [HEADER, *ROWS, [], ["Total", None, 1252.5]]),
        ],
    ),
    "demand_mixed.xlsx": workbook(
        Sheet1=[HEADER, ROWS[0], ["02.03.2026", 123, 1250.5], [46094, "1E5", "-3"]]
    ),
    "demand_wide.xlsx": workbook(
        Sheet1=[
            ["Item", march(1), march(2), march(13)],
            ["00123", 5],
            [123, None, 1250.5],
            ["1E5", None, None, -3],
        ]
    ),
    "demand.xls": old_workbook(),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_rows(inbox, name):
    report = inbox.ingest({name: FILES[name]})
    assert inbox.rows("demand") == ROWS
    assert report.warnings == []


@pytest.mark.parametrize("name", ["demand_notes.csv", "demand_german.csv", "demand_unicode_text.xls"])
def test_blocks_may_end_anywhere(inbox, monkeypatch, name):
    monkeypatch.setattr(encoding_reader, "BLOCK_BYTES", 17)
    content = FILES[name]
    inbox.ingest(
        {"demand.csv.gz": gzip.compress(content if isinstance(content, bytes) else content.encode())}
    )
    assert inbox.rows("demand") == ROWS


def test_a_later_block_decides_the_locale_of_an_earlier_one(inbox, monkeypatch):
    monkeypatch.setattr(encoding_reader, "BLOCK_BYTES", 20)
    content = "date;sku;qty\n01/03/2026;A;1.250\n02/03/2026;A;1.500\n13/03/2026;A;2,5\n"
    inbox.ingest({"demand.csv.gz": gzip.compress(content.encode())})
    assert inbox.rows("demand") == [(march(1), "A", 1250), (march(2), "A", 1500), (march(13), "A", 2.5)]


@pytest.mark.parametrize(
    ("encoding", "code", "name"), [("cp1251", "АСП-1", "Аспирин"), ("cp1252", "CRÈME", "Crème")]
)
def test_words_show_the_code_page(inbox, encoding, code, name):
    inbox.ingest({"products.csv": f"sku;name\n{code};{name}\n".encode(encoding)})
    assert inbox.rows("products", "sku, name") == [(code, name)]


@pytest.mark.parametrize(("encoding", "code"), [("cp1251", "Д-1"), ("cp1252", "Ä-1")])
def test_other_tables_codes_or_a_setting_decide_an_ambiguous_code_page(inbox, encoding, code):
    assert "encoding =" in inbox.refusal(
        {"demand.csv": f"date,sku,qty\n2026-03-01,{code},1\n".encode(encoding)}
    )
    inbox.ingest({"prices.csv": f"date,sku,cost,price\n2026-03-01,{code},1,2\n"})
    inbox.ingest({"demand.csv": f"date,sku,qty\n2026-03-02,{code},1\n".encode(encoding)})
    assert inbox.rows("demand", "sku") == [(code,), (code,)]
    inbox.configure(f'[tables.stock]\nencoding = "{encoding}"')
    inbox.ingest({"stock.csv": f"date,sku,qty\n2026-03-01,{code}2,1\n".encode(encoding)})
    assert inbox.rows("stock", "sku") == [(f"{code}2",)]


def test_the_file_name_or_another_column_decides_the_date_order(inbox):
    inbox.ingest(
        {
            "stock/2026-03-02.csv": "date,sku,on_hand\n03/02/2026,A,1\n",
            "open_orders.csv": "date,sku,quantity,due_date\n02/03/2026,A,1,13/03/2026\n",
        }
    )
    assert inbox.rows("stock", "date") == inbox.rows("open_orders", "date") == [(march(2),)]


def test_each_column_has_its_own_decimal_mark(inbox):
    inbox.ingest({"prices.csv": "date;sku;unit_cost;price\n2026-03-01;A;1.250;1.250\n2026-03-01;B;0.5;2,5\n"})
    assert inbox.rows("prices", "unit_cost, price") == [(0.5, 2.5), (1.25, 1250)]


@pytest.mark.parametrize(("price", "row"), [('"1.499,50"', (1250, 1499.5)), ("1.5", (1.25, 1.5))])
def test_another_column_decides_the_decimal_mark_of_a_comma_separated_file(inbox, price, row):
    inbox.ingest({"prices.csv": f"date,sku,unit_cost,price\n2026-03-01,A,1.250,{price}\n"})
    assert inbox.rows("prices", "unit_cost, price") == [row]


@pytest.mark.parametrize("day", ["26.03.01", "26-Mar-01", "26/03/01", "01.03.2026", "1 Mar 2026"])
def test_a_short_year_comes_first_if_the_settings_say_so(inbox, day):
    inbox.configure('[tables.demand]\ndate_order = "year-first"')
    inbox.ingest({"demand.csv": f"date,sku,qty\n{day},A,1\n"})
    assert inbox.rows("demand", "date") == [(march(1),)]


def test_a_timestamp_falls_on_its_day_at_the_site(inbox):
    inbox.configure('[site]\ntimezone = "Europe/Berlin"')
    inbox.ingest({"demand.parquet": parquet(date=pl.lit(datetime(2026, 3, 1, 23, 30, tzinfo=UTC)))})
    assert inbox.rows("demand", "DISTINCT date") == [(march(2),)]


def test_a_total_is_told_from_an_item_called_total(inbox):
    inbox.ingest(
        {
            "stock/2026-03-01.csv": "sku,on hand\nA,1\nB,2\nTotal,3\n",
            "stock/2026-03-02.csv": "sku,on hand\nA,1\nB,2\n,3\n",
            "stock/2026-03-03.csv": "date,sku,on hand\n2026-03-03,A,1\n2026-03-03,B,2\n2026-03-03,TOTAL,9\n",
        }
    )
    assert inbox.rows("stock", "sku") == [("A",)] * 3 + [("B",)] * 3 + [("TOTAL",)]


def test_terms_are_normalized(inbox):
    report = inbox.ingest(
        {
            "products.csv": "sku,status,pack_size,lead time,max_stock,min_fill_rate\n"
            "A,Inactive,0,2.5,inf,95%\nB,Seasonal,0.25,n/a,,0.5\nC,,6,3,10,\n",
            "suppliers.csv": 'vendor,order_days,credit_limit,credit_rate\nX,"Thu, Mon",unlimited,12%\n'
            "Y,,0,0.2\n",
        }
    )
    assert inbox.rows(
        "products", "sku, date, location, status, pack_size, lead_days, max_stock, min_fill_rate"
    ) == [
        ("A", None, "", "discontinued", None, 3, float("inf"), 0.95),
        ("B", None, "", "active", 0.25, None, None, 0.5),
        ("C", None, "", None, 6, 3, 10, None),
    ]
    assert inbox.rows("suppliers", "supplier, order_days, credit_limit, credit_rate") == [
        ("X", "mon thu", float("inf"), 0.12),
        ("Y", None, 0, 0.2),
    ]
    assert [text.partition(": ")[2] for _, text in report.warnings] == [
        "'2.5' is rounded up to whole days.",
        "'0' is read as not given.",
        "'Seasonal' is neither active nor discontinued, and is read as active.",
    ]


def test_a_shelf_life_is_rounded_down_and_only_an_expiry_may_be_in_the_year_9999(inbox):
    stock = "date,sku,on_hand,expires_on\n2026-03-01,A,1,9999-12-31\n"
    inbox.ingest({"products.csv": "sku,shelf_life_days\nA,2.5\nB,0\n", "stock.csv": stock})
    assert inbox.rows("products", "sku, shelf_life_days") == [("A", 2), ("B", None)]
    assert inbox.rows("stock", "year(expires_on)") == [(9999,)]
    assert "outside the years" in inbox.refusal({"stock.csv": stock.replace("2026", "9999")})


def test_a_workbook_column_of_text_is_read_in_its_own_locale(inbox):
    sheet = [["sku", "on_hand"], ["A", "12,50"], ["B", "1.234"]]
    inbox.ingest({"stock_2026-03-01.xlsx": workbook(Sheet1=sheet)})
    assert inbox.rows("stock", "sku, on_hand") == [("A", 12.5), ("B", 1234)]


def test_columns_are_mapped_and_rows_filtered(inbox):
    inbox.configure(
        '[tables.demand]\nfiles = "moves/*.csv"\n'
        'columns = { date = "When", sku = "What", quantity = "Moved" }\n'
        'exclude = { Type = ["transfer", "return to supplier"] }\ninclude = { Firm = 1 }'
    )
    inbox.ingest(
        {
            "Moves/March.CSV": "When,What,Moved,Qty,Type,Firm\n"
            "2026-03-01,A,20,7,sale,1\n2026-03-01,A,9,7,sale,2\n"
            "2026-03-01,A,400,7,Return to supplier,1\n2026-03-02,,lots,7, TRANSFER,1\n",
            "demand_history.csv": "date,sku,quantity\n2026-03-09,A,1\n",
        }
    )
    assert inbox.rows("demand") == [(march(1), "A", 20), (march(9), "A", 1)]
    assert inbox.rows("ingest.coverage", "date, location") == [
        (march(1), ""),
        (march(2), None),
        (march(9), ""),
    ]


def test_a_misspelt_optional_column_is_pointed_out(inbox):
    report = inbox.ingest({"products.csv": "sku,pack_sise\nA,6\n"})
    assert report.warnings == [
        ("products", "inbox/products.csv: the column 'pack_sise' is not used. Is it pack_size?")
    ]


def test_a_supplier_may_be_called_total(inbox):
    inbox.ingest({"suppliers.csv": "supplier,lead_days\nShell\xa0Oil,3\nTotal,5\n-----\n"})
    assert inbox.rows("suppliers") == [("Shell Oil",), ("Total",)]


def test_single_precision_keeps_the_number_that_was_meant(inbox):
    inbox.ingest({"demand.parquet": parquet(quantity=pl.lit(0.1, pl.Float32))})
    assert inbox.rows("demand", "DISTINCT quantity") == [(0.1,)]


def test_a_dash_for_cash_is_zero_unless_the_other_column_may_stand_in(inbox):
    inbox.ingest(
        {
            "cash_a.csv": "date,capital\n2026-03-01,-\n",
            "cash_b.csv": "date,capital,bank_balance\n2026-03-02,-,5\n",
        }
    )
    assert inbox.rows("cash", "day(date), capital, bank_balance") == [(1, 0, None), (2, None, 5)]
