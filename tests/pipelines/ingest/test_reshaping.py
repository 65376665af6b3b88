"""The settings that make a plain table of a printed report. Each expected row is worked out by hand."""

import io
from datetime import date

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from pipelines.errors import InputError
from pipelines.ingest import subtotals
from pipelines.ingest.subtotals import find_subtotals
from tests.support.inbox import march, workbook

TWO_ROWS = "Group,,Depot,,Partner\nItem,Name,Qty,Value,Qty\nA,Tap,5,50,1\nB,Pipe,2,,3\n"
STOCK = [(march(1), "A", 5), (march(1), "B", 2)]
PRICES = "date, sku, unit_cost, price"


def read(inbox, table, settings, files, columns=None):
    inbox.configure(f'[site]\ncurrency = "EUR"\n[tables.{table}]\n{settings}')
    inbox.report = inbox.ingest(files)
    return inbox.rows(table, columns)


@pytest.mark.parametrize(
    "settings",
    [
        'header_rows = 2\ncolumns = { on_hand = "Depot Qty" }',
        'columns = { on_hand = "Depot Qty" }',
        "columns = { on_hand = 3 }",
        "header_line = 2\ncolumns = { sku = 1, on_hand = 3 }",
    ],
)
def test_a_header_of_two_rows(inbox, settings):
    assert read(inbox, "stock", settings, {"stock_2026-03-01.csv": TWO_ROWS}) == STOCK


def test_a_file_without_a_header(inbox):
    settings = "header_rows = 0\ncolumns = { sku = 1, on_hand = 2 }"
    files = {"stock_2026-03-01.csv": "A;5\nB;2\n", "stock_2026-03-02.xlsx": workbook(A=[["C", 1], ["D", 4]])}
    assert read(inbox, "stock", settings, files) == [*STOCK, (march(2), "C", 1), (march(2), "D", 4)]


def test_merged_cells(inbox):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:A2", "Item")
        sheet.merge_range("B1:C1", "Closing")
        sheet.write_row("B2", ["Value", "Qty"])
        sheet.merge_range("A3:A4", "A")
        for row, cells in enumerate([[20, 2], [30, 3]], start=2):
            sheet.write_row(row, 1, cells)
    settings = 'header_rows = 2\nfill_down = "Item"\ncolumns = { on_hand = "Closing Qty" }'
    rows = read(inbox, "stock", settings, {"stock_2026-03-01.xlsx": buffer.getvalue()})
    assert rows == [(march(1), "A", 2), (march(1), "A", 3)]


def test_the_item_as_a_heading_row(inbox):
    report = (
        "Made-up Ltd,,,\n,,Date,Qty\nCups,,,\n,M1 (Mug),,\n,,2026-03-01,2\n,,2026-03-02,3\n"
        ",Total M1 (Mug),,5\n,C1 (Cup),,\n,,2026-03-02,1\n,Total C1 (Cup),,1\nTotal Cups,,,6\n"
    )
    settings = (
        'heading_rows = "Date"\ncolumns = { sku = "heading row" }\nextract = { "heading row" = \'^(\\S+) \' }'
    )
    rows = read(inbox, "demand", settings, {"sales.csv": report})
    assert rows == [(march(1), "M1", 2), (march(2), "C1", 1), (march(2), "M1", 3)]


ORDERS = "Order,Cancelled,Day,Qty,SKU\n#1,yes,2026-03-01,1,A\n#1,,,2,B\n#2,,2026-03-02,3,A\n#2,,,4,B\n"


def test_cells_are_filled_down_only_within_their_order(inbox):
    settings = 'fill_down = ["Cancelled", "Day"]\nfill_within = "Order"\ninclude = { Cancelled = "" }'
    assert read(inbox, "demand", settings, {"sales.csv": ORDERS}) == [(march(2), "A", 3), (march(2), "B", 4)]
    assert inbox.report.warnings == []


def test_a_status_on_first_lines_alone_is_warned_of(inbox):
    read(inbox, "demand", 'fill_down = "Day"\nexclude = { Cancelled = "yes" }', {"sales.csv": ORDERS})
    ((_, warning),) = inbox.report.warnings
    assert 'fill_down = "Cancelled" and fill_within = "Order"' in warning


@pytest.mark.parametrize(
    ("table", "settings", "content", "columns", "rows"),
    [
        (
            "demand",
            'unpivot = { names = "sku", keep = ["Day", "Year"] }',
            "Day,A,B,Year\n2026-03-01,2,,2026\n2026-03-02,3,1.5,2026\n",
            None,
            [(march(1), "A", 2), (march(2), "A", 3), (march(2), "B", 1.5)],
        ),
        (
            "stock",
            'unpivot = { names = "location", match = "Current *" }',
            "Date,SKU,Current North,New North,Current South\n2026-03-01,A,1,9,2\n",
            "location, on_hand",
            [("North", 1), ("South", 2)],
        ),
        (
            "demand",
            'period = "month"\nheader_rows = 2\nunpivot = { names = "date", match = "* › Qty" }',
            "SKU,Feb 2026,,Total,\n,Qty,Value,Qty,Value\nA,56,9,56,9\n",
            "min(date), max(date), max(quantity)",
            [(date(2026, 2, 1), date(2026, 2, 28), 2)],
        ),
        (
            "stock",
            'columns = { location = ["Plant", "Bin"] }',
            "Date,Plant,Bin,SKU,Qty\n2026-03-01,P1,L1,A,4\n2026-03-01,P2,,A,6\n",
            "location, on_hand",
            [("P1/L1", 4), ("P2", 6)],
        ),
        (
            "demand",
            'formulas = { quantity = "-[Qty]" }\ninclude = { Type = [601, 602] }',
            "Date;SKU;Type;Qty\n2026-03-01;A;601;10,5-\n2026-03-01;A;602;2\n2026-03-01;A;101;500\n",
            None,
            [(march(1), "A", 8.5)],
        ),
        (
            "prices",
            'formulas = { price = "[Net] / [Qty]", unit_cost = "[COGS] / [Qty]" }',
            "Date,SKU,Qty,Net,COGS\n2026-03-01,A,3,24,15\n2026-03-02,A,0,5,0\n2026-03-03,A,1,0,5\n",
            PRICES,
            [(march(1), "A", 5, 8)],
        ),
        (
            "open_orders",
            'formulas = { quantity = "max([Qty] - [Got], 0)", due_date = "[ETA] or [Placed] + 7" }',
            "Date,SKU,Qty,Got,Placed,ETA\n2026-03-09,A,9,4,2026-03-01,2026-03-20\n"
            "2026-03-09,B,5,,2026-03-03,\n2026-03-09,C,5,6,,\n",
            "sku, quantity, due_date",
            [("A", 5, march(20)), ("B", 5, march(10))],
        ),
        (
            "prices",
            'margin = "20%"',
            "Date,SKU,Cost,Price\n2026-03-01,A,0,10\n2026-03-01,B,4,\n2026-03-01,C,1,2\n2026-03-01,D,,\n",
            "sku, unit_cost, price",
            [("A", 8, 10), ("B", 4, 5), ("C", 1, 2)],
        ),
        (
            "prices",
            "rates = { USD = 0.5, GBP = 2 }",
            "Date,SKU,Cost,Price,Currency\n2026-03-01,A,£1,€9,\n2026-03-01,B,4,6,USD\n2026-03-01,C,1,2,EUR\n",
            "sku, unit_cost, price",
            [("A", 2, 9), ("B", 2, 3), ("C", 1, 2)],
        ),
        (
            "offers",
            'currency = "USD"\nrates = { USD = 0.5 }',
            "SKU,Vendor,Cost\nA,X,3\nB,X,$5\n",
            "sku, unit_cost",
            [("A", 1.5), ("B", 2.5)],
        ),
        (
            "demand",
            'sql = "SELECT Day AS date, upper(Code) AS sku, Boxes::INT * Size::INT AS quantity FROM file"',
            "Weekly report\nDay,Code,Boxes,Size\n2026-03-01,a,2,6\n",
            None,
            [(march(1), "A", 12)],
        ),
    ],
    ids="items locations months key ledger totals open margin marks currency sql".split(),  # noqa: SIM905
)
def test_a_step(inbox, table, settings, content, columns, rows):
    assert read(inbox, table, settings, {f"{table}.csv": content}, columns) == rows


FILLED = 'fill_down = ["Date", "SKU"]'
HEADED = 'heading_rows = "Date"\ncolumns = { sku = "heading row" }'
STACKED = 'unpivot = { names = "location", match = "Q *" }'


@pytest.mark.parametrize(
    ("settings", "content"),
    [
        (FILLED, "Order,Date,SKU,Qty\n1,2026-03-01,A,2\n,,,3\nTotal,,,5\n"),
        (FILLED, "Date,SKU,Qty\n2026-03-01,A,2\n,Total,2\n,A,3\n,Total,3\n,Grand total,5\n"),
        (FILLED, "Date,SKU,Qty\n2026-03-01,A,2\nDate,SKU,Qty\n,,3\n"),
        (HEADED, "Item,Date,Qty\nA,,\n,2026-03-01,2\n-----,,\n,2026-03-01,3\n"),
        (HEADED, "Item,Date,Qty\nA,,\n,2026-03-01,2\nItem,Date,Qty\n,2026-03-01,3\n"),
        (STACKED, "Date,SKU,Q North,Q South\n2026-03-01,A,2,3\n2026-03-01,Total,2,3\n"),
        (STACKED, "Date,SKU,Q North,Q South,Q Total\n2026-03-01,A,2,3,5\n"),
    ],
)
def test_totals_rules_and_repeated_headers_are_not_reshaped_into_sales(inbox, settings, content):
    read(inbox, "demand", settings, {"sales.csv": content})
    assert inbox.query("SELECT sku, sum(quantity) FROM demand GROUP BY sku") == [("A", 5)]


@pytest.mark.parametrize(
    ("settings", "content"),
    [
        (FILLED, "Brand,Date,SKU,Qty\nShell,2026-03-01,A,2\nTotal,,B,2\n"),
        (FILLED, "Date,SKU,Qty\n2026-03-01,A,1\n,Total,3\n"),
        (STACKED, "Date,SKU,Q Shell,Q Total\n2026-03-01,A,1,3\n"),
    ],
)
def test_what_is_only_called_total_is_reshaped(inbox, settings, content):
    assert read(inbox, "demand", settings, {"sales.csv": content}, "sum(quantity)") == [(4,)]


def offer(inbox, site, settings, heading, cell, currency):
    inbox.configure(f'[site]\ncurrency = "{site}"\n[tables.offers]\n{settings}')
    return {"offers.csv": f"sku;supplier;{heading};currency\nA;X;{cell};{currency}\n"}


@pytest.mark.parametrize(
    ("code", "heading", "cell", "currency"),
    [
        ("CAD", "cost", "$8 CAD", ""),
        ("CAD", "cost", "＄8,– CAD", ""),
        ("CAD", "cost", "$8", "CAD"),
        ("CAD", "cost ($)", "8", "CAD"),
        ("EUR", "cost", "8E+0 EUR", ""),
        ("GBP", "cost", "￡8", ""),
        ("CRC", "cost", "₡8", ""),
        ("JMD", "cost", "J$8", ""),
        ("MYR", "cost (MYR)", "8", ""),
        ("MYR", "cost", "8", "myr"),
    ],
)
def test_a_foreign_amount_needs_its_rate(inbox, code, heading, cell, currency):
    refusal = inbox.refusal(offer(inbox, "USD", "", heading, cell, currency))
    assert f"has no rate. Set rates = {{ {code} = ... }}" in refusal
    inbox.ingest(offer(inbox, "USD", f"rates = {{ {code} = 0.5 }}", heading, cell, currency))
    assert inbox.rows("offers", "unit_cost") == [(4,)]


@pytest.mark.parametrize(
    ("site", "heading", "cell"),
    [("CAD", "cost", "$8 CAD"), ("GYD", "cost", "G$8"), ("USD", "cost (KGS)", "8"), ("USD", "cost", "$8 ea")],
)
def test_an_amount_of_the_site_needs_no_rate(inbox, site, heading, cell):
    inbox.ingest(offer(inbox, site, "", heading, cell, ""))
    assert inbox.rows("offers", "unit_cost") == [(8,)]


def test_an_amount_cannot_have_two_currencies(inbox):
    refusal = inbox.refusal(offer(inbox, "EUR", "", "cost", "€8 USD", ""))
    assert "line 2, column 'cost': '€8 USD' names two currencies" in refusal


@pytest.mark.parametrize(
    ("formula", "cost"),
    [
        ("[n] * [net]", 8),
        ("[net] / [n]", 2),
        ("[none] or [net]", 4),
        ("[net] + [fee]", 7),
        ("[fee] + [net]", 7),
    ],
)
def test_each_column_of_a_formula_has_its_own_currency(inbox, formula, cost):
    files = {"offers.csv": "sku,supplier,n,none,net,fee\nA,X,2,,$8,€3\n"}
    settings = f'formulas = {{ unit_cost = "{formula}" }}\n'
    with pytest.raises(InputError, match=r"line 2, column 'net'.*has no rate"):
        read(inbox, "offers", settings, files)
    assert read(inbox, "offers", settings + "rates = { USD = 0.5 }", files, "unit_cost") == [(cost,)]


@pytest.mark.parametrize("days", ["14", "2 * 7", "-7", "max(7, 14)"])
def test_days_after_an_empty_date_are_no_date(inbox, days):
    files = {"open_orders.csv": "date,sku,qty,placed\n2026-03-09,A,5,\n"}
    with pytest.raises(InputError, match="line 2, column 'placed': the cell is empty"):
        read(inbox, "open_orders", f'formulas = {{ due_date = "[placed] + {days}" }}', files)


@pytest.mark.parametrize(("ours", "theirs"), [(".0", ""), ("", ".0"), (".0", ".0")])
def test_a_key_that_was_saved_as_a_fraction_is_looked_up(inbox, ours, theirs):
    files = {
        "sales.csv": f"order,date,sku,qty\n7{ours},2026-03-01,A,2\n8{ours},2026-03-01,B,3\n",
        "heads.csv": f"order,state\n7{theirs},ok\n8{theirs},void\n",
    }
    settings = 'lookup = { files = "heads.csv", on = "order" }\nexclude = { state = "void" }'
    assert read(inbox, "demand", settings, files) == [(march(1), "A", 2)]


def test_a_lookup_by_position(inbox):
    files = {"sales.csv": "order,sku,qty\n7,A,2\n", "heads.csv": "id,date\n7,2026-03-01\n"}
    assert read(inbox, "demand", 'lookup = { files = "heads.csv", on = [1] }', files) == [(march(1), "A", 2)]


GROUPED = {
    "nested": "Code,Name,Qty\nAll,,21\nTaps,,12\nK1,a,5\nK2,b,7\nPipes,,9\nT1,c,4\nT2,d,5\n",
    "below": "Code,Qty\nK1,5\nK2,7\nTotal taps,12\nT1,4\nT2,5\nTotal pipes,9\n",
    "unmarked": "Code,Qty\nTaps,12\nK1,5\nK2,7\nPipes,9\nT1,4\nT2,5\nNuts,0.3\nN1,0.1\nN2,0.2\n",
}


@pytest.mark.parametrize("shape", GROUPED)
def test_subtotals_are_warned_of_and_left_out_by_the_setting_that_is_named(inbox, shape):
    ((_, warning),) = inbox.ingest({"stock_2026-03-01.csv": GROUPED[shape]}).warnings
    assert 'Set subtotals = "Qty"' in warning
    rows = read(inbox, "stock", 'subtotals = "Qty"', {}, "sku, on_hand")
    assert [row for row in rows if row[0][0] != "N"] == [("K1", 5), ("K2", 7), ("T1", 4), ("T2", 5)]


def test_items_that_add_up_by_chance_are_no_subtotals(inbox):
    rng = np.random.default_rng(0)
    for size in (5, 12, 40, 300):
        for _ in range(25):
            names = pl.Series([None if lacks else "x" for lacks in rng.random(size) < 0.15], dtype=pl.String)
            found = find_subtotals(pl.Series(rng.integers(0, 200, size)), [names])
            assert not found.any()


def test_the_search_for_unmarked_groups_is_linear(monkeypatch):
    compared, are_equal = [], subtotals._are_equal
    monkeypatch.setattr(
        subtotals, "_are_equal", lambda sums, value: compared.append(len(sums)) or are_equal(sums, value)
    )
    assert not find_subtotals(pl.Series([2] * 4000), []).any()
    assert sum(compared) < 50 * 4000
    groups = [each for size in (2, 64, 65, 500) for each in (size, *[1] * size)]
    assert find_subtotals(pl.Series(groups), []).arg_true().to_list() == [0, 3, 68, 134]


@pytest.mark.parametrize(
    ("column", "formula", "cell", "value"),
    [
        ("lead_days", "[Given] * 7", "1.5", 11),
        ("min_fill_rate", "[Given] / 100", "95", 0.95),
        ("min_fill_rate", "1 - [Given]", "5%", 0.95),
        ("lead_days", "[Given] * 7", "", None),
    ],
)
def test_only_a_formulas_result_must_be_whole_days_or_a_rate(inbox, column, formula, cell, value):
    files = {"products.csv": f"sku,Given\nA,{cell}\n"}
    assert read(inbox, "products", f'formulas = {{ {column} = "{formula}" }}', files, column) == [(value,)]


def test_the_rounding_of_a_formulas_result_is_told_of_its_own_column(inbox):
    read(inbox, "products", 'formulas = { lead_days = "[Hours] / 24" }', {"products.csv": "sku,Hours\nA,36"})
    ((_, warning),) = inbox.report.warnings
    assert "column 'Hours': '36' gives a lead_days that is rounded up" in warning


def test_a_lookup_by_date_neither_loses_nor_invents_sales(inbox):
    settings = (
        'lookup = { files = "packs.csv", on = "sku", as_of = "date" }\n'
        'formulas = { quantity = "[Boxes] * ([Size] or 1)" }'
    )
    files = {
        "sales.csv": "date,sku,Boxes\n2026-03-06,A,1\n2026-03-02,A,5\n2026-03-02,A,1\n2026-03-02,B,3\n",
        "packs.csv": "date,sku,Size\n2026-03-01,A,10\n2026-03-05,A,12\n",
    }
    rows = read(inbox, "demand", settings, files)
    assert rows == [(march(2), "A", 60), (march(2), "B", 3), (march(6), "A", 12)]


def test_the_date_and_the_status_in_another_file(inbox):
    settings = (
        'lookup = { files = "heads*.csv", on = { Order = "Id" } }\nexclude = { State = "void" }\n'
        'columns = { date = "Placed" }'
    )
    files = {
        "sales.csv": "Order,SKU,Qty\n1,A,2\n2,A,3\n",
        "heads.csv": "Id,Placed,State\n1,2026-03-01,ok\n2,2026-03-02,ok\n",
    }
    assert read(inbox, "demand", settings, files) == [(march(1), "A", 2), (march(2), "A", 3)]
    assert inbox.report.unmatched == []
    inbox.ingest({"heads_later.csv": "State,Id,Placed\nvoid,2,2026-03-02\n"})
    assert inbox.rows("demand") == [(march(1), "A", 2)]


def test_cost_and_price_that_change_in_different_files(inbox):
    files = {
        "prices_cost.csv": "date,sku,cost\n2026-03-01,A,5\n2026-03-10,A,6\n",
        "prices_sale.csv": "date,sku,price\n2026-03-02,A,8\n2026-03-20,A,9\n",
    }
    rows = read(inbox, "prices", 'lookup = { files = "prices_sale.csv", on = "sku", as_of = "date" }', files)
    assert rows == [(march(2), "A", 5, 8), (march(10), "A", 6, 8), (march(20), "A", 6, 9)]


def test_one_file_feeds_several_tables_and_is_withdrawn_from_all(inbox):
    inbox.configure('[tables.prices]\nfiles = "items*"\n[tables.stock]\nfiles = "items*"')
    inbox.ingest({"items_2026-03-01.csv": "SKU,Cost,Price,On hand\nA,5,8,4\n"})
    inbox.ingest({"items_2026-03-02.csv": "SKU,Cost,Price,On hand\nA,50,80,40\n"})
    assert len(inbox.rows("prices")) == len(inbox.rows("stock")) == 2
    inbox.withdraw("items_2026-03-02.csv")
    inbox.ingest()
    assert (inbox.rows("prices"), inbox.rows("stock")) == ([(march(1), "A", 5, 8)], [(march(1), "A", 4)])


def test_each_source_has_only_its_own_settings(inbox):
    settings = '[[tables.demand.sources]]\nfiles = "moves.csv"\nformulas = { quantity = "-[qty]" }'
    files = {"moves.csv": "date,sku,qty\n2026-03-02,A,-3\n", "sales.csv": "date,sku,qty\n2026-03-01,A,2\n"}
    assert read(inbox, "demand", settings, files) == [(march(1), "A", 2), (march(2), "A", 3)]


@pytest.mark.parametrize("separator", ",|")
def test_a_space_does_not_separate_a_file_with_commas_or_bars(inbox, separator):
    content = "Item stock report\nHandle,Main Product Category,Variant Code,Variant Stock Level\nm,,A,4\n"
    assert "'Variant Code'" in inbox.refusal({"stock_2026-03-01.csv": content.replace(",", separator)})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("formulas = { quantity = \"__import__('os').getcwd() + [qty]\" }", "is no formula"),
        ('formulas = { quantity = "[qty] ** 2" }', "is no formula"),
        ('formulas = { quantity = "2 # [qty]" }', "is no formula"),
        ('formulas = { quantity = "[qty] * True" }', "is no formula"),
        ('formulas = { sku = "[qty]" }', "a number or a date"),
        ('formulas = { quantity = "[Units] * 2" }', "no column 'Units'"),
        ('fill_down = "Shop"', "no column 'Shop', which the settings give under `fill_down`"),
        ('extract = { sku = "(" }', "no valid regular expression"),
        ('dated = "arrival"', "is only for"),
        ("margin = 0.2", "only for prices"),
        ('lookup = { files = "none.csv", on = "sku" }', "no file in the inbox fits 'none.csv'"),
        ('lookup = { files = "twice.csv", on = "sku" }\ncolumns = { location = "shop" }', "differ for 'A'"),
        ("sql = \"FROM read_csv('restock.toml')\"", "the `sql` of the settings failed"),
        ('[[tables.demand.sources]]\nperiod = "week"', "each source needs `files`"),
    ],
)
def test_a_step_that_does_not_fit_is_refused_with_its_cause(inbox, settings, message):
    files = {"sales.csv": "date,sku,qty\n2026-03-01,A,1\n", "twice.csv": "sku,shop\nA,1\nA,2\n"}
    with pytest.raises(InputError) as refusal:
        read(inbox, "demand", settings, files)
    assert message in str(refusal.value)
