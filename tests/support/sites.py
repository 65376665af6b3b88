"""Small sites, written as an ERP would, and two ways to run them."""

import csv
import json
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
    """With no interest, order cost 5 and storage 0.02, an item that sells 5 a day is best bought
    50 at a time.
    """

    def __init__(self, root):
        self.root = root
        self.sections = {}
        self.configure(
            site={"currency": "EUR", "first_day": on(-30)},
            money={"risk_free_rate": 0.0},
            planning={"policy": "unit-profit"},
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
        self.export("demand.csv", "date sku quantity", [(on(n), sku, daily) for n in days for sku in skus])
        self.export(
            "prices.csv", "date sku unit_cost price holding_cost", [(on(-99), s, 10, 15, 0.02) for s in skus]
        )
        return self.stock(0, dict.fromkeys(skus, 0))

    def foreseen(self, skus=("A",), daily=5):
        """The user's own forecast, so that expected quantities do not depend on ours."""
        rows = [(on(-30), on(n), sku, daily) for n in range(-29, 200) for sku in skus]
        return self.selling(skus, daily).export("forecast.csv", "known_on date sku quantity", rows)

    def stock(self, offset, on_hand):
        return self.export(f"stock/{on(offset)}.csv", "sku on_hand", on_hand.items())

    def open_orders(self, offset, *rows):
        return self.export(f"open_orders/{on(offset)}.csv", "sku quantity due_date order_id", rows)

    def site(self):
        from pipelines.site import Site

        return Site.load(self.root)

    def plan(self, offset=0, **request):
        from tests.support.stored_plans import plan

        return plan(self.root, on(offset), **request)

    def publish(self, offset=0, **request):
        return self.plan(offset, publish=True, **request)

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

    def sql(self, query):
        import duckdb

        with duckdb.connect(str(self.root / "restock.duckdb"), read_only=True) as connection:
            return connection.execute(query).fetchall()


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
