"""Small sites, written as an ERP would, and two ways to run them."""

import copy
import csv
import json
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from datetime import date, timedelta
from io import StringIO
from pathlib import Path
from types import SimpleNamespace

DAY = date(2026, 3, 2)  # a Monday
ROOT = Path(__file__).parents[2]


def on(offset):
    return DAY + timedelta(offset)


def toml_value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml_value(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return str(value) if isinstance(value, date | float) else json.dumps(value)


class Shop:
    """A site on the default policy, whose forecast is learned from its sales.

    With no interest, an order cost of 5 and a holding cost of 0.02, an item that sells 5 a day has an
    economic order quantity of 50. A line of 50 costs 505.
    """

    def __init__(self, root):
        self.root = root
        self.sections = {}
        self.configure(
            site={"currency": "EUR", "first_day": on(-30)},
            money={"risk_free_rate": 0.0},
            defaults={"order_cost": 5, "lead_days": 0},
        )

    def configure(self, **sections):
        for name, values in sections.items():
            self.sections.setdefault(name, {}).update(values)
        self.root.mkdir(parents=True, exist_ok=True)
        lines = []
        for name, values in self.sections.items():
            lines += [f"[{name}]", *(f"{key} = {toml_value(value)}" for key, value in values.items())]
        (self.root / "restock.toml").write_text("\n".join(lines) + "\n")
        return self

    def export(self, name, header, rows=()):
        path = self.root / "inbox" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header.split(), *rows])
        return self

    def selling(self, skus=("A",), daily=5, days=range(-59, 1)):
        self.skus = skus
        self.export("demand.csv", "date sku quantity", [(on(n), sku, daily) for n in days for sku in skus])
        self.export(
            "prices.csv", "date sku unit_cost price holding_cost", [(on(-99), s, 10, 15, 0.02) for s in skus]
        )
        return self.stock(0, dict.fromkeys(skus, 0))

    def by_fifties(self, skus=("A",)):
        """Each item sells 5 a day and comes in packs of 50, so an item without stock is ordered one pack."""
        return self.selling(skus).in_packs(50)

    def in_packs(self, size, **terms):
        """Whole packs make a quantity that can be worked out by hand, whatever the forecast's spread."""
        rows = [(sku, size, *terms.values()) for sku in self.skus]
        return self.export("products.csv", " ".join(["sku pack_size", *terms]), rows)

    def stock(self, offset, on_hand):
        return self.export(f"stock/{on(offset)}.csv", "sku on_hand", on_hand.items())

    def open_orders(self, offset, *rows):
        return self.export(f"open_orders/{on(offset)}.csv", "sku quantity due_date order_id", rows)

    def site(self):
        from pipelines.site import Site

        return Site.load(self.root)

    def copy(self, root):
        """Lets tests start from one prepared site."""
        twin = copy.deepcopy(self)
        twin.root = shutil.copytree(self.root, root)
        return twin

    def planning(self, offset, *steps, **config):
        from tests.support.stored_plans import planning

        return planning(self.root, on(offset), *steps, **config)

    def plan(self, offset=0, **config):
        from tests.support.stored_plans import plan

        return plan(self.root, on(offset), **config)

    def publish(self, offset=0, **config):
        return self.plan(offset, publish=True, **config)

    def restock(self, command, *arguments):
        """The command line, in this process."""
        from pipelines.cli import main

        with redirect_stdout(StringIO()) as out, redirect_stderr(StringIO()) as err:
            status = main([command, str(self.root), *map(str, arguments)])
        return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue())

    def start(self, command, *arguments, **options):
        """The command line, in a process of its own."""
        call = [sys.executable, "-m", "pipelines", command, str(self.root), *map(str, arguments)]
        return subprocess.Popen(
            call, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, cwd=ROOT, **options
        )

    def lines(self, offset=0):
        return read_csv(self.root / "plans" / str(on(offset)) / "order.csv")

    def ordered(self, offset=0):
        return {line["sku"]: float(line["quantity"]) for line in self.lines(offset)}

    def outbox(self):
        return {path.name: path.read_bytes() for path in sorted((self.root / "outbox").glob("*"))}

    def take(self):
        """Empties the outbox as a warehouse system would, and returns the rows of each order in it."""
        orders = {
            path.stem: read_csv(path.with_suffix(".csv")) for path in sorted(self.root.glob("outbox/*.json"))
        }
        for path in [path for name in orders for path in self.root.glob(f"outbox/{name}[.-]*")]:
            path.unlink()
        return orders

    def orders(self, *arguments):
        return json.loads(self.restock("orders", "--json", *arguments).out)

    def sql(self, query):
        import duckdb

        with duckdb.connect(str(self.root / "restock.duckdb"), read_only=True) as connection:
            return connection.execute(query).fetchall()


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def published(shop):
    """Day 0 has published 50 each of A and B, due on day 7, on 200 in cash and a loan of 810 for ten days."""
    money = {"daily_budget": 200, "credit_limit": 1000, "credit_rate": 0.0, "credit_days": 10}
    shop.by_fifties(("A", "B")).configure(defaults={"lead_days": 6}, money=money).publish()
    return shop
