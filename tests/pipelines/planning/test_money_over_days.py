"""Budgets, debts and the bank balance from one published day to the next."""

import json

import pytest
from lxml import html

from pipelines.errors import InputError
from pipelines.orders.open_lines import cancel_lines
from pipelines.planning.funds import make_funds
from pipelines.planning.outlook import make_outlook
from pipelines.report import render_report
from tests.support.sites import on, published

SKUS = tuple(f"S{n:02}" for n in range(20))


def empty_again(shop, offset, daily=5):
    shop.export(f"demand/{on(offset)}.csv", "sku quantity", [(sku, daily) for sku in shop.skus])
    return shop.stock(offset, dict.fromkeys(shop.skus, 0))


def says(summary, words):
    return any(words in warning for warning in summary["warnings"])


def on_short_credit(shop, **money):
    """Twenty items need 505 each, and the bank lends 4,000 for a day."""
    money |= {"daily_budget": 100, "credit_limit": 4000, "credit_days": 1, "credit_rate": 0.1}
    shop.by_fifties(SKUS).configure(money=money, guards={"min_items": 99})
    return shop.publish(), empty_again(shop, 1).publish(1)


def test_with_carry_over_debts_are_repaid_out_of_the_budget(shop):
    first, second = on_short_credit(shop, carry_over=True)
    assert first["credit"] > 3000
    assert first["spend"] + second["spend"] <= 4200
    assert second["balance"] == pytest.approx(200 - first["spend"] - first["owed"][0]["interest"])


def test_without_it_a_notice_says_what_falls_due(shop):
    first, second = on_short_credit(shop)
    due = round(first["credit"] * 1.1 ** (1 / 365), 2)
    assert says(second, f"{due:,.2f} EUR of them today. They are not repaid out of the daily budget")


def thursdays(shop, **money):
    """Seven items sell 5 a day at a cost of 14.28, so a week needs 3,500."""
    shop.selling(SKUS[:7], days=range(-60, -4)).in_packs(35, supplier="Weekly", max_stock=35, order_cost=0)
    shop.export("prices.csv", "date sku unit_cost price", [(on(-99), sku, 100 / 7, 25) for sku in shop.skus])
    shop.export("suppliers.csv", "supplier order_days", [("Weekly", "thu")])
    shop.configure(money={"daily_budget": 1000, **money})
    for offset in range(-4, 4):
        empty_again(shop, offset)
    return [shop.publish(offset) for offset in (0, 2, 3)][-1]


def test_a_budget_that_carries_over_pays_for_the_weekly_order(shop):
    summary = thursdays(shop, carry_over=True)
    assert (summary["balance"], summary["spend"]) == (4000, 3500)


def test_a_budget_that_lapses_before_the_order_day_gets_a_notice(shop):
    summary = thursdays(shop)
    assert summary["spend"] == 1000
    assert says(
        summary, "The order lacks 2,500.00 EUR, while 6,000.00 EUR of this week's daily budget lapses"
    )


def test_carrying_over_starts_when_it_is_switched_on_and_survives_a_lost_database(prepared):
    shop = prepared(published).configure(money={"carry_over": True})
    for offset in (3, 10):
        shop.stock(offset, {"A": 500, "B": 500})
    assert shop.publish(3, release=True)["balance"] == 200
    (shop.root / "restock.duckdb").unlink()
    # Seven more days of budget, less the loan of day 0.
    assert shop.plan(10)["balance"] == 200 + 7 * 200 - 810


def test_a_cancelled_line_gives_its_money_back_to_the_budget(shop):
    shop.by_fifties(("A", "B")).configure(money={"daily_budget": 1100, "carry_over": True}).publish()
    shop.take()
    with shop.planning(1) as day:
        assert make_funds(day)["balance"][0] == 2200 - 1010
        cancel_lines(day.site, day.store, on(0), ["A"])
        assert make_funds(day)["balance"][0] == 2200 - 505


def test_what_has_come_of_a_cancelled_line_is_still_owed(prepared):
    shop = prepared(published)
    order_id = next(iter(shop.take().values()))[0]["order_id"]
    shop.export("goods_receipts.csv", "date sku quantity order_id", [(on(1), "A", 20, order_id)])
    with shop.stock(1, {"A": 20, "B": 0}).planning(1, "items") as day:
        cancel_lines(day.site, day.store, on(0), ["A"])
        make_funds(day)
        assert day.read("debts")["amount"].to_list() == [810 - 505 * 30 / 50]


def short_week(shop, stock, **settings):
    """Twenty items in lots of 505 use up 1,000 a day, and a day has 600."""
    shop.by_fifties(SKUS).stock(0, dict(zip(SKUS, stock, strict=True)))
    return shop.configure(money={"daily_budget": 600, **settings})


def test_cash_that_would_lapse_buys_ahead_for_days_that_will_be_short(shop):
    summary = short_week(shop, [12] + [22] * 19).plan()
    assert [(line["sku"], line["reason"], float(line["quantity"])) for line in shop.lines()] == [
        ("S00", "ahead", 50)
    ]
    assert (summary["spend"], summary["credit"], summary["left_out"]) == (505, 0, [])
    assert "cash that would lapse" in " ".join(shop.restock("explain", "S00").out.split())
    assert shop.plan(policy="unit-profit")["spend"] == 0
    assert shop.configure(money={"daily_budget": 20_000}).plan()["spend"] == 0


def test_credit_is_kept_for_the_days_that_need_it_more(shop):
    def borrowed(others):
        return short_week(shop, [0] * 4 + [others] * 16, credit_limit=1400).in_packs(1).plan()["credit"]

    assert borrowed(900) > 1000
    assert 0 < borrowed(22) < 700


def test_a_day_that_borrows_nothing_says_what_is_owed_and_when(prepared):
    shop = prepared(published).stock(1, {"A": 0, "B": 0})
    summary = shop.plan(1)
    assert summary["credit"] == 0
    assert summary["owed"] == [
        {"due_on": str(on(10)), "kind": "loan", "source": "bank", "amount": 810, "interest": 0}
    ]
    with shop.planning(1) as day:
        page = html.fromstring(render_report(day.store, day.site, day.date, 0))
    tiles = page.find_class("tiles")[0].text_content()
    assert "No credit is used" not in tiles
    assert f"Earlier orders still owe 810.00, due from {on(10)}" in tiles


def test_more_cash_is_worth_the_rate_of_the_loan_that_it_would_replace(shop):
    money = {"daily_budget": 100, "credit_limit": 5000, "risk_free_rate": 0.12, "credit_rate": 0.24}
    shop.selling().configure(money=money)
    result = shop.restock("run", "--date", on(0))
    assert "would earn 24% a year" in result.out
    assert f"on {on(30)}" in result.out.partition("Owed")[2]


def before_tax(shop):
    """Ten items earn 250 a day. The tax of day 6 takes all the money, and most of what they earn by then."""
    shop.selling(SKUS[:10]).in_packs(1, supplier="Acme").configure(money={"min_balance": 500})
    shop.export("cash.csv", "date bank_balance", [(on(0), 6500)])
    rows = [
        (on(6), 6000, "Tax", ""),
        (on(6), 400, "Tax", ""),
        (on(0), 99_999, "Paid", ""),
        (on(9), 99_999, "Unknown", on(1)),
    ]
    shop.export("payments.csv", "date amount name known_on", rows).publish()
    with shop.planning(0) as day:
        make_outlook(day)
    return shop


def outlook(shop, *arguments):
    result = shop.restock("outlook", "--json", *arguments)
    assert result.status == 0, result.err
    return json.loads(result.out)


def test_a_bank_balance_is_split_into_capital_and_reserve(prepared):
    summary = prepared(before_tax).plan()
    assert summary["capital"] + summary["reserve"] == 6500
    assert 500 < summary["spend"] <= summary["capital"] < 0.7 * summary["k_max"]
    (warning,) = summary["warnings"]
    assert warning.endswith(f"to save for coming payments. The largest is 6,400.00 EUR on {on(6)}: Tax.")


def test_the_outlook_keeps_the_minimum_and_its_weeks_add_up(prepared):
    shop, balance = prepared(before_tax), 6500
    weeks = outlook(shop, "--latest")
    assert [week["week"] for week in weeks] == [str(on(1 + 7 * n)) for n in range(13)]
    assert [week["payments"] for week in weeks[:2]] == [6400, 0]
    assert weeks[-1]["receipts"] == pytest.approx(7 * 750, rel=0.05)
    for week in weeks:
        balance += week["receipts"] - week["purchases"] - week["payments"]
        assert week["balance"] == pytest.approx(balance, abs=0.2)
        assert 499.99 <= week["balance_low"] <= week["balance"]
        assert week["lowest_balance"] >= 499.99
        assert week["by_supplier"].get("Acme", 0) == pytest.approx(week["purchases"], abs=0.01)
    assert outlook(shop) == weeks  # the published plan has none stored, so it is projected again
    assert len(outlook(shop, "--weeks", 20)) == 20


@pytest.mark.parametrize(
    "what_if", [("--move-payment", f"tax={on(60)}"), ("--credit-limit", 5000), ("--payment-days", "Acme=30")]
)
def test_easier_terms_earn_more(prepared, what_if):
    shop = prepared(before_tax)
    assert sum(week["profit_change"] for week in outlook(shop, *what_if)) > 0
    assert "higher than as planned" in shop.restock("outlook", *what_if).out


def test_a_what_if_names_what_it_cannot_find(prepared):
    result = prepared(before_tax).restock("outlook", "--move-payment", f"Rent={on(9)}")
    assert result.status == 2
    assert f"Tax on {on(6)}" in result.err


def test_a_payment_that_no_plan_can_meet_is_said_plainly(prepared):
    shop = prepared(before_tax).export("payments.csv", "date amount", [(on(1), 9000)])
    shop.configure(defaults={"lead_days": 100})
    summary = shop.plan()
    assert summary["spend"] == 0
    assert summary["warnings"][0].startswith(
        f"No plan can keep the minimum balance of 500.00 EUR. On {on(1)} it falls short by 3,000.00 EUR"
    )
    assert "Further credit of 3,000.00 EUR would close the gap" in summary["warnings"][0]
    assert shop.sql("SELECT date, amount FROM payments") == [(on(1), 9000)]


def test_capital_is_used_where_a_file_has_both_and_one_of_them_is_needed(shop):
    shop.selling().export("cash.csv", "date capital bank_balance", [(on(0), 100, 9000)])
    assert (shop.plan()["capital"], shop.plan()["reserve"]) == (100, None)
    with pytest.raises(InputError, match=r"cash.csv, line 2.*a value is needed"):
        shop.export("cash.csv", "date capital bank_balance", [(on(0), "", "")]).plan()


def test_a_replay_pays_the_sites_payments_from_its_opening_balance(shop):
    shop.selling().export("payments.csv", "date amount", [(on(-2), 5000)])
    flags = ("--from", on(-9), "--to", on(0), "--policy", "min-max", "--json", "--opening-balance")
    poor, rich = (json.loads(shop.restock("replay", *flags, amount).out)["min-max"] for amount in (100, 9000))
    assert (poor["days_below_minimum"], rich["days_below_minimum"]) == (3, 0)


def test_an_approved_plan_keeps_its_own_outlook_after_a_what_if(shop):
    shop.by_fifties().configure(publish={"approval": "always"})
    waiting = shop.export("cash.csv", "date bank_balance", [(on(0), 2000)]).publish()
    shop.plan(capital=0)
    assert shop.restock("approve", "--plan", waiting["plan_id"]).status == 0
    assert shop.sql("SELECT count(*), first(daily_balance[1] ORDER BY week) FROM published.outlook") == [
        (13, pytest.approx(2000 - 505 + 75, abs=3))
    ]


def test_no_credit_is_kept_from_protected_items(shop):
    short_week(shop, [0] * 4 + [22] * 16, credit_limit=3000).in_packs(1, min_fill_rate=0.9)
    summary = shop.plan()
    assert summary["credit"] > 1000
    assert summary["spend"] == summary["k_max"]


def test_a_debt_to_a_supplier_that_has_gone_is_still_repaid(shop):
    shop.selling().in_packs(50, supplier="Old", lead_days=40).configure(money={"daily_budget": 0})
    shop.export("suppliers.csv", "supplier payment_days", [("Old", 5)])
    owed = shop.publish()["credit"]
    shop.in_packs(50, supplier="New", lead_days=40).export("suppliers.csv", "supplier", [("New",)])
    summary = shop.stock(1, {"A": 0}).export("cash.csv", "date bank_balance", [(on(1), 100)]).plan(1)
    assert f"On {on(5)} it falls short by {owed - 100:,.2f} EUR" in summary["warnings"][0]
