"""A simulated ERP and its suppliers. It knows the truth about every unit, and shares no code with Restock."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date

from tests.support.sites import DAY, on


@dataclass
class PurchaseLine:
    order_id: str
    own_id: str
    sku: str
    supplier: str
    quantity: float
    entered_on: int
    due: int
    deliveries: list = field(default_factory=list)
    received: float = 0
    is_cancelled: bool = False

    @property
    def open(self):
        return 0 if self.is_cancelled else self.quantity - self.received


class Erp:
    """`ids` says how its exports name an order: by "ours", by its "own" number, or by "none"."""

    def __init__(self, shop, random, stock, tables, ids):
        self.shop, self.random, self.stock, self.tables, self.ids = shop, random, dict(stock), tables, ids
        self.lines, self.taken, self.fates, self.today = {}, {}, Counter(), 0

    def take_orders(self):
        """A revision replaces the lines of the same order id."""
        for name, rows in self.shop.take().items():
            assert name not in self.taken, f"{name} came twice"
            self.taken[name] = rows
            for row in rows:
                key, quantity = (row["order_id"], row["sku"]), float(row["quantity"])
                old = self.lines.get(key)
                if old and old.quantity == quantity:
                    continue
                ordered, due = (offset(row[name]) for name in ("order_date", "due_date"))
                due += self.today - ordered
                own_id = f"PO-{sorted({each for each, _ in (*self.lines, key)}).index(key[0])}-{ordered}"
                line = PurchaseLine(
                    key[0], old.own_id if old else own_id, key[1], row["supplier"], quantity, self.today, due
                )
                line.deliveries = self._deliveries(quantity, due) if quantity else []
                self.lines[key] = line

    def _deliveries(self, quantity, due):
        fate = self.random.choice(["on time", "on time", "early", "late", "partial", "missing"])
        self.fates[fate] += 1
        first = round(quantity * self.random.uniform(0.3, 0.7))
        return {
            "on time": [(due, quantity)],
            "early": [(self.random.randint(self.today + 1, due), quantity)],
            "late": [(due + self.random.randint(1, 5), quantity)],
            "partial": [(due, first), (due + self.random.randint(1, 4), quantity - first)],
            "missing": [],
        }[fate]

    def next_day(self):
        self.today += 1
        receipts, sales = [], []
        for line in self.lines.values():
            for day, units in line.deliveries:
                if day == self.today and line.open:
                    line.received += units
                    self.stock[line.sku] += units
                    receipts.append((line.sku, units, self._id(line)))
        for sku, units in self.stock.items():
            sales.append((sku, min(units, self.random.randint(3, 7))))
            self.stock[sku] -= sales[-1][1]
        self.shop.export(f"demand/{on(self.today)}.csv", "sku quantity", sales)
        if "goods_receipts" in self.tables:
            self.shop.export(f"goods_receipts/{on(self.today)}.csv", "sku quantity order_id", receipts)
        self.export()

    def export(self):
        self.shop.stock(self.today, self.stock)
        if "open_orders" in self.tables:
            rows = [
                (each.sku, each.open, on(each.due), self._id(each))
                for each in self.lines.values()
                if each.open
            ]
            self.shop.open_orders(self.today, *rows)

    def _id(self, line):
        return {"ours": line.order_id, "own": line.own_id, "none": ""}[self.ids]


def offset(text):
    return (date.fromisoformat(text) - DAY).days
