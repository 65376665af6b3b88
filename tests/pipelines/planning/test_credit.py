"""A limit is what may be outstanding."""

import pytest

from tests.support.sites import on


def headroom(shop, offset, table="funds", column="available", where="source = 'bank'"):
    shop.stock(offset, {"A": 0, "B": 0}).plan(offset)
    return shop.sql(f"SELECT {column} FROM {table} WHERE date = '{on(offset)}' AND {where}")[0][0]


@pytest.fixture
def borrowing(shop):
    """Two lines of 505 each, with 200 in cash."""
    return shop.foreseen(("A", "B")).configure(
        money={"daily_budget": 200, "credit_rate": 0.0, "credit_days": 10}
    )


def test_a_loan_uses_the_limit_until_it_is_repaid(borrowing):
    assert borrowing.configure(money={"credit_limit": 1000}).publish()["credit"] == 810
    assert [headroom(borrowing, n) for n in (0, 1, 9, 10)] == [1000, 190, 190, 1000]


def test_the_cash_tables_limit_is_the_days_headroom(borrowing):
    borrowing.configure(money={"credit_limit": 1000}).publish()
    borrowing.export("cash.csv", "date capital credit_limit", [(on(1), 0, 700)])
    assert headroom(borrowing, 1) == 700


def test_a_cancelled_line_frees_its_credit(borrowing):
    borrowing.configure(money={"credit_limit": 1000}).publish()
    borrowing.restock("cancel", "--date", on(0), "A")
    assert headroom(borrowing, 1) == 1000 - (810 - 505)
    borrowing.restock("cancel", "--date", on(0))
    assert headroom(borrowing, 1) == 1000


def test_the_cheapest_lender_is_used_first(borrowing):
    lenders = [{"name": "family", "limit": 300, "rate": 0.0}]
    summary = borrowing.configure(
        money={"credit_limit": 1000, "credit_rate": 0.0001, "lenders": lenders}
    ).plan()
    assert {each["source"]: each["amount"] for each in summary["borrowing"]} == {"family": 300, "bank": 510}


def test_trade_credit_falls_due_on_the_suppliers_terms(borrowing):
    borrowing.export("products.csv", "sku supplier", [("A", "Kind"), ("B", "Kind")])
    summary = borrowing.export(
        "suppliers.csv", "supplier payment_days credit_limit", [("Kind", 14, 1500)]
    ).publish()
    assert summary["borrowing"] == [
        {"kind": "trade", "source": "Kind", "amount": 1010, "rate": 0, "due_on": str(on(14))}
    ]
    assert [headroom(borrowing, n, "supplier_terms", "credit_limit", "true") for n in (13, 14)] == [490, 1500]
