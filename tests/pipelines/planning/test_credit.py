"""A credit limit is what may be outstanding."""

from dataclasses import replace

from pipelines.orders.open_lines import cancel_lines
from pipelines.planning.funds import make_funds
from pipelines.planning.snapshot import make_items, make_supplier_terms
from tests.support.sites import on, published


def headroom(day, offset):
    return make_funds(replace(day, date=on(offset))).filter(source="bank")["available"].item()


def test_a_loan_uses_the_limit_until_it_is_repaid(prepared):
    with prepared(published).planning(0) as day:
        assert [headroom(day, n) for n in (0, 1, 9, 10)] == [1000, 190, 190, 1000]


def test_the_cash_tables_limit_is_the_days_headroom(prepared):
    with (
        prepared(published)
        .export("cash.csv", "date capital credit_limit", [(on(1), 0, 700)])
        .planning(1) as day
    ):
        assert headroom(day, 1) == 700


def test_a_cancelled_line_frees_its_credit(prepared):
    with prepared(published).planning(0) as day:
        cancel_lines(day.site, day.store, on(0), ["A"])
        assert headroom(day, 1) == 1000 - (810 - 505)
        cancel_lines(day.site, day.store, on(0), [])
        assert headroom(day, 1) == 1000


def test_the_cheapest_lender_is_used_first(prepared):
    lenders = [{"name": "family", "limit": 300, "rate": 0.0}]
    shop = prepared(published).configure(money={"credit_rate": 0.0001, "lenders": lenders})
    with shop.planning(0, "funds", "allocation") as day:
        assert dict(day.read("borrowing")["source", "amount"].rows()) == {"family": 300, "bank": 510}


def test_trade_credit_falls_due_on_the_suppliers_terms(shop):
    shop.selling(("A", "B")).in_packs(50, supplier="Kind").configure(money={"daily_budget": 200})
    summary = shop.export(
        "suppliers.csv", "supplier payment_days credit_limit", [("Kind", 14, 1500)]
    ).publish()
    assert summary["borrowing"] == [
        {"kind": "trade", "source": "Kind", "amount": 1010, "rate": 0, "due_on": str(on(14))}
    ]
    with shop.stock(13, {"A": 0}).stock(14, {"A": 0}).planning(0) as day:
        for offset, free in [(13, 490), (14, 1500)]:
            make_items(later := replace(day, date=on(offset)))
            assert make_supplier_terms(later)["credit_limit"].item() == free
