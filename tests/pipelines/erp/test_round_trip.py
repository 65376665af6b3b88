"""Several days with a real ERP. What it holds is read by its staff, and never through the connector."""

import json
from collections import Counter
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest

from pipelines.erp import pulling
from pipelines.order_ids import order_id
from pipelines.site import Site
from tests.support.odoo_staff import OdooStaff
from tests.support.relay import relay_to
from tests.support.sites import read_csv
from tests.support.tryton import TrytonStaff, tryton_server

pytestmark = pytest.mark.end_to_end
NORTH, SOUTH = "North", "Süd & <Söhne>"
ITEMS = {
    # unit, price, supplier, units in a pack, the pack's cost, lead time
    "BOLT": ("piece", 0.05, NORTH, 1000, 4.00, 5),
    "EGG": ("piece", 0.60, NORTH, 12, 3.60, 5),
    "FLOUR": ("kg", 2.50, SOUTH, 1, 1.25, 5),
}
COSTS = {"BOLT": 0.004, "EGG": 0.3, "FLOUR": 1.25}
DAILY = {"BOLT": 900, "EGG": 30, "FLOUR": 7.5}
FIRST = datetime.now(UTC).date() - timedelta(2)
HISTORY = [FIRST - timedelta(n) for n in range(14)]


@pytest.fixture(params=["tryton", "odoo"])
def staff(request, tmp_path):
    with ExitStack() as held:
        if request.param == "odoo":
            staff = OdooStaff()
        else:
            staff = TrytonStaff(held.enter_context(tryton_server(tmp_path)))
        held.callback(staff.close)
        yield staff


class Days:
    def __init__(self, shop, staff, relay, monkeypatch):
        self.shop, self.staff, self.relay, self.today, self.said = shop, staff, relay, FIRST, ""
        monkeypatch.setattr(Site, "today", lambda _: self.today)
        for name, value in {
            "URL": relay.url,
            "DATABASE": staff.database,
            "USER": staff.user,
            "KEY": staff.key,
        }.items():
            monkeypatch.setenv(f"RESTOCK_ERP_{name}", value)

    def restock(self, *arguments, status=0, on_write=None):
        self.relay.reset(on_write)
        result = self.shop.restock(*arguments)
        self.said += result.out + result.err
        assert result.status == status, result.err
        return result

    def plan_and_approve(self, *flags, status=0, on_write=None):
        self.restock("run", *flags, status=3)
        return self.restock("approve", status=status, on_write=on_write)

    def override(self, *rows):
        self.shop.export("overrides.csv", "date sku location quantity", [(self.today, *row) for row in rows])

    def published(self):
        """Each order's units by item, from the outbox's newest revision of each day."""
        newest = {path.name[:16]: path for path in sorted((self.shop.root / "outbox").glob("*.csv"))}
        orders = {}
        for row in (row for path in newest.values() for row in read_csv(path) if float(row["quantity"])):
            orders.setdefault((row["order_id"], row["location"]), {})[row["sku"]] = float(row["quantity"])
        return orders

    def assert_erp_is_as_published(self, but=()):
        held = [each for each in self.staff.orders() if each[0] not in but]
        wanted = {key: units for key, units in self.published().items() if key[0] not in but}
        assert sorted((reference, code) for reference, _, code, _, _ in held) == sorted(wanted)
        for reference, _, code, total, units in held:
            assert units == pytest.approx(wanted[reference, code])
            assert total == pytest.approx(sum(COSTS[sku] * each for sku, each in units.items()), abs=0.006)

    def position(self):
        """On hand, reserved and on the way, as the day's plan saw them."""
        query = (
            "SELECT sku, location, on_hand, reserved, (SELECT coalesce(sum(quantity), 0) FROM on_the_way "
            "WHERE (date, sku, location) = (items.date, items.sku, items.location)) "
            f"FROM items WHERE date = '{self.today}'"
        )
        return {(sku, code): tuple(figures) for sku, code, *figures in self.shop.sql(query)}


def test_a_round_trip(shop, staff, monkeypatch):
    for code in "AB":
        staff.add_warehouse(code)
    for sku, terms in ITEMS.items():
        staff.add_product(sku, *terms)
    places = [(code, sku) for code in "AB" for sku in ITEMS]
    staff.book_history(
        {(HISTORY[-1], code, sku): DAILY[sku] * (len(HISTORY) + 3) for code, sku in places},
        {(day, code, sku): DAILY[sku] for day in HISTORY for code, sku in places},
    )
    del shop.sections["site"]["first_day"]
    shop.configure(
        site={"currency": "USD"},
        planning={"locations": "separate"},
        publish={"approval": "always", "max_age_days": 9, "outbox_is_emptied": False},
        erp={"system": staff.system, "push": False, "page_rows": 50, "timeout_seconds": 60},
    )
    with relay_to(staff.url) as relay:
        days = Days(shop, staff, relay, monkeypatch)
        first_order(days)
        revisions(days)
        monkeypatch.setattr(pulling, "_LONGEST_TRANSACTION", timedelta(0))
        later_days(days)
        monkeypatch.setenv("RESTOCK_ERP_KEY", "not-the-key")
        assert "RESTOCK_ERP_KEY" in days.restock("push", status=2).err
    if len(staff.key) > 8:
        assert staff.key not in days.said
        assert not [
            path
            for path in shop.root.rglob("*")
            if path.is_file() and staff.key.encode() in path.read_bytes()
        ]


def first_order(days):
    days.restock("run", status=3)
    assert max(days.relay.rows_read("stock.move")) == 50
    assert days.position() == {(sku, code): (3 * DAILY[sku], 0, 0) for sku in ITEMS for code in "AB"}
    assert dict(days.shop.sql("SELECT sku, sum(quantity) FROM demand GROUP BY sku")) == {
        sku: 2 * len(HISTORY) * each for sku, each in DAILY.items()
    }
    assert dict(days.shop.sql("SELECT DISTINCT sku, unit_cost FROM items")) == COSTS
    days.restock("approve")
    assert (len(days.published()), days.staff.orders()) == (4, [])

    # The push dies with one order made, and the second one's lines written but not yet answered.
    days.relay.reset(lambda number, deliver: deliver() if number < 4 else (deliver(), process.kill())[1])
    process = days.shop.start("push")
    process.communicate()
    assert (process.returncode, len(days.staff.orders())) == (-9, 2)

    # The third order's first step is lost, is repeated, and arrives after all.
    late = []
    days.restock("push", on_write=lambda number, deliver: deliver() if number > 1 else late.append(deliver))
    days.assert_erp_is_as_published()
    late[0]()
    days.restock("push")
    days.assert_erp_is_as_published()
    outcomes = [each["outcome"] for each in json.loads(days.restock("push", "--json").out)]
    assert (outcomes, days.relay.writes) == (["unchanged"] * 4, 0)


def revisions(days):
    days.shop.configure(erp={"push": True})
    days.override(("FLOUR", "A", 400), ("FLOUR", "B", 0), ("EGG", "A", 0))
    days.plan_and_approve(
        "--revise", on_write=lambda number, deliver: deliver() if number > 1 else (deliver(), None)[1]
    )
    assert len(days.published()) == 3 and days.published()[order_id(FIRST, SOUTH, "A"), "A"] == {"FLOUR": 400}
    days.assert_erp_is_as_published()

    changed, confirmed = order_id(FIRST, NORTH, "B"), order_id(FIRST, NORTH, "A")
    days.staff.change(changed)
    days.staff.confirm(confirmed)
    before = [each for each in days.staff.orders() if each[0] in (changed, confirmed)]
    days.override(("FLOUR", "A", 400), ("FLOUR", "B", 300), ("EGG", "A", 0), ("EGG", "B", 2400))
    said = days.plan_and_approve("--revise", status=1).err
    assert f"{changed} to North was left as it is in the ERP: a person has changed it" in said
    assert confirmed not in said
    assert "a person has confirmed it" in days.restock("push", status=3).out
    assert [each for each in days.staff.orders() if each[0] in (changed, confirmed)] == before
    days.assert_erp_is_as_published(but=[changed])
    days.staff.confirm(changed)


def later_days(days):
    staff, ordered = days.staff, Counter()
    for _, _, code, _, units in staff.orders():
        ordered.update({(sku, code): each for sku, each in units.items()})
    stock = {(sku, code): 3 * DAILY[sku] for sku in ITEMS for code in "AB"}

    for day in (1, 2):
        days.today = FIRST + timedelta(day)
        for code in "AB":
            staff.sell(days.today, code, DAILY)
        stock = {key: units - DAILY[key[0]] for key, units in stock.items()}
        if day == 2:
            staff.receive(days.today, order_id(FIRST, NORTH, "A"), "BOLT", packs=2)
            staff.sell(days.today, "B", {"FLOUR": 2.5}, ships=False)
            stock["BOLT", "A"], ordered["BOLT", "A"] = stock["BOLT", "A"] + 2000, ordered["BOLT", "A"] - 2000
        days.shop.configure(publish={"approval": "never"})
        days.restock("run")
        assert day == 1 or sum(days.relay.rows_read("stock.move")) < 40  # of over 100
        reserved = {("FLOUR", "B"): 2.5} if day == 2 else {}
        assert days.position() == {key: (stock[key], reserved.get(key, 0), ordered[key]) for key in stock}
        days.assert_erp_is_as_published(but=[order_id(FIRST, NORTH, "B")])
        # Only the eggs that the buyer struck off are bought, and only once.
        today = {key[1]: units for key, units in days.published().items() if f"{days.today:%Y%m%d}" in key[0]}
        assert {code: set(units) for code, units in today.items()} == ({"A": {"EGG"}} if day == 1 else {})
        ordered.update({("EGG", code): units["EGG"] for code, units in today.items()})

    lines = {(each["order_id"], each["sku"]): each for each in days.shop.orders()}
    bolts = lines[order_id(FIRST, NORTH, "A"), "BOLT"]
    assert (bolts["state"], bolts["received"]) == ("part received", 2000)
    days.restock("cancel", "--date", FIRST, "--supplier", SOUTH)
    assert not any("FLOUR" in units for *_, units in staff.orders())
