"""Files without a date, which are dated by their arrival."""

import os
from datetime import UTC, datetime

import pytest

from tests.support.inbox import march

STOCK, PRICES = "sku,on_hand\nA,4\n", "sku,cost,price\nA,5,8\n"


@pytest.fixture
def arrive(inbox):
    def put(name, content, day, hour=12):
        moment = datetime(2026, 3, day, hour, tzinfo=UTC).timestamp()
        os.utime(inbox.put(name, content), (moment, moment))
        return inbox.ingest()

    inbox.configure(
        "".join(f'[tables.{name}]\ndated = "arrival"\n' for name in ("stock", "prices", "open_orders"))
    )
    return put


def test_each_export_is_of_the_day_on_which_it_was_written(inbox, arrive):
    arrive("stock.csv", STOCK, 1)
    arrive("stock.csv", STOCK.replace("4", "3"), 2)
    assert inbox.rows("stock") == [(march(1), "A", 4), (march(2), "A", 3)]


@pytest.mark.parametrize("name", ["stock.csv", "stock (1).csv"])
def test_old_stock_that_is_copied_again_stays_old(inbox, arrive, name):
    arrive("stock.csv", STOCK, 1)
    assert "keeps its old date" in arrive(name, STOCK, 2).warnings[-1][1]
    inbox.configure('[tables.stock]\ndated = "arrival"\ndecimal = "."')
    inbox.ingest()
    assert inbox.rows("stock") == [(march(1), "A", 4)]


def test_open_orders_may_stay_the_same_for_days(inbox, arrive):
    for day in (1, 2):
        arrive("open_orders.csv", "sku,quantity,due_date\nA,5,2026-03-09\n", day)
    assert inbox.rows("open_orders", "date") == [(march(1),), (march(2),)]


@pytest.mark.parametrize(
    ("name", "title", "day"),
    [
        ("stock.csv", "As of March 3, 2026", 3),
        ("stock.csv", "1-Apr-25 to 31-Mar-26", 9),
        ("stock_2026-03-05.csv", "As of March 3, 2026", 5),
    ],
)
def test_a_date_in_the_name_or_the_title_goes_first(inbox, arrive, name, title, day):
    arrive(name, f'"{title}"\n{STOCK}', 9)
    assert inbox.rows("stock", "date") == [(march(day),)]


def test_the_day_is_the_one_that_the_site_would_plan(inbox, arrive):
    inbox.configure('[site]\ntimezone = "Asia/Tokyo"\nplans = "yesterday"\n[tables.stock]\ndated = "arrival"')
    arrive("stock.csv", STOCK, 5, hour=16)
    assert inbox.rows("stock", "date") == [(march(5),)]


def test_only_the_first_price_list_holds_from_the_given_day(inbox, arrive):
    inbox.configure('[tables.prices]\ndated = "arrival"\nholds_from = 2026-03-01')
    arrive("prices.csv", PRICES, 5)
    arrive("prices.csv", PRICES, 6)
    arrive("prices.csv", PRICES.replace("8", "9"), 7)
    assert inbox.rows("prices", "date, price") == [(march(1), 8), (march(7), 9)]


def test_a_price_list_that_comes_again_gets_a_warning_only_if_another_came_between(arrive):
    lists = [PRICES, PRICES, PRICES.replace("5", "4"), PRICES]
    reports = [arrive(f"prices ({day}).csv", text, day) for day, text in enumerate(lists, start=1)]
    warned = [any("keeps its old date" in text for _, text in each.warnings) for each in reports]
    assert warned == [False, False, False, True]
