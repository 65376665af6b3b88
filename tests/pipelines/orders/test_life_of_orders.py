"""Weeks of a buyer's work against a simulated ERP, in a seeded random order of mishaps.

What was approved must be what the ERP gets, once, and each evening's plan must count every unit that is still
to come exactly once. RESTOCK_SEEDS=N tries N seeds of each case in place of one.
"""

import os
import random
from collections import Counter
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import pytest

from pipelines.orders import publishing
from tests.support.erp import Erp, offset
from tests.support.sites import on, read_csv

pytestmark = pytest.mark.end_to_end

DAYS = 22
STOCK = {"A": 0, "B": 12, "C": 25, "D": 31, "E": 40, "F": 55, "G": 18, "H": 5}
APPROVAL_ABOVE = 400
MISHAPS = ("none", "what-if", "crash", "revision", "restore", "cancel", "stuck outbox", "unapproved", "crash")


class Killed(BaseException):
    pass


@contextmanager
def dying(chance):
    """The process dies before one of the renames of the handover."""
    left, replace, commit = [None], os.replace, publishing.stage_and_commit

    def counted(source, target):
        if left[0] is not None:
            left[0] -= 1
            if left[0] < 0 and Path(target).parent.name in ("published", "outbox"):
                raise Killed
        replace(source, target)

    def armed(*arguments):
        left[0] = chance.randint(3, 7)
        commit(*arguments)

    with pytest.MonkeyPatch.context() as patch, suppress(Killed):
        patch.setattr(os, "replace", counted)
        patch.setattr(publishing, "stage_and_commit", armed)
        patch.setattr(Path, "replace", lambda source, target: counted(source, target))
        yield


class Buyer:
    def __init__(self, shop, erp, chance):
        self.shop, self.erp, self.chance = shop, erp, chance
        self.approved = {}
        """By revision, the lines that were on the screen when it was approved or went out unasked."""
        self.cancelled, self.backups, self.seen = set(), [], Counter()

    def evening(self, mishap):
        shop, day = self.shop, self.erp.today
        if mishap == "restore" and self.backups:
            assert shop.restock("restore", self.chance.choice(self.backups)).status == 0
            self.seen["restore"] += 1
        if mishap == "cancel":
            self.cancel()
        self.order(mishap)
        if mishap == "revision":
            if self.chance.random() < 0.5:
                self.erp.take_orders()
                self.erp.export()
            sku = self.chance.choice(list(STOCK))
            shop.export(
                f"overrides/{on(day)}.csv", "sku quantity", [(sku, shop.ordered(day).get(sku, 0) + 30)]
            )
            self.seen["revision"] += self.order("none")
        if day % 5 == 0:
            self.backups.append(shop.root.parent / f"backup-{day}.duckdb")
            assert shop.restock("backup", "--to", self.backups[-1]).status == 0

    def order(self, mishap):
        """Returns whether a plan was approved by hand."""
        shop, day, summary = self.shop, self.erp.today, None
        before = self.committed()
        with dying(self.chance) if mishap == "crash" else nullcontext():
            summary = shop.publish(day)
        shown = shop.ordered(day)
        self.check_counts()
        by_hand = bool(summary and summary["held"] and mishap != "unapproved")
        if self.committed() - before:
            assert sum(float(line["amount"]) for line in shop.lines(day)) <= APPROVAL_ABOVE
        if mishap == "what-if":
            shop.plan(day, capital=60.0)
            self.seen["what-if"] += shop.ordered(day) != shown
        if by_hand:
            self.seen["approval"] += 1
            with dying(self.chance) if mishap == "crash" else nullcontext():
                result = shop.restock("approve", "--plan", summary["plan_id"])
                assert result.status == 0, result.err
        for revision in self.committed() - before:
            assert mishap != "unapproved" or summary["published"]
            self.approved[revision] = shown
        self.seen["crash"] += any(shop.root.glob(".restock/staging/*"))
        return by_hand

    def committed(self):
        return {path.stem for path in self.shop.root.glob("published/order-*.json")}

    def cancel(self):
        """An overdue line is given up, in the ERP and in Restock, or else all that its supplier owes."""
        late = [line for line in self.erp.lines.values() if line.open and line.due < self.erp.today]
        if not late:
            return
        line = self.chance.choice(late)
        is_all_taken = self.committed() == self.erp.taken.keys()
        if is_all_taken and self.chance.random() < 0.5:
            call = ["--supplier", line.supplier]
            lines = [each for each in self.erp.lines.values() if each.supplier == line.supplier and each.open]
        else:
            call, lines = ["--date", on(self.ordered_on(line.order_id)), line.sku], [line]
        result = self.shop.restock("cancel", *call)
        assert result.status == 0, result.err
        for each in lines:
            each.is_cancelled = True
        self.erp.export()
        self.seen["cancel"] += 1

    def ordered_on(self, order_id):
        return next(
            offset(row["order_date"])
            for rows in self.erp.taken.values()
            for row in rows
            if row["order_id"] == order_id
        )

    def check_counts(self):
        """What earlier days' orders still owe, be they with the ERP or on their way to it."""
        day = self.erp.today
        owed = {key: line.open for key, line in self.erp.lines.items() if self.ordered_on(key[0]) < day}
        for name in sorted(self.committed() - self.erp.taken.keys()):
            for row in read_csv(self.shop.root / "published" / f"{name}.csv"):
                if offset(row["order_date"]) < day:
                    owed[row["order_id"], row["sku"]] = float(row["quantity"])
        truth = Counter()
        for (_, sku), units in owed.items():
            truth[sku] += units
        counted = self.shop.sql(
            f"SELECT sku, sum(quantity) FROM on_the_way WHERE date = '{on(day)}' GROUP BY sku"
        )
        assert +Counter(dict(counted)) == +truth, f"on day {day}"


@pytest.mark.parametrize("seed", range(int(os.environ.get("RESTOCK_SEEDS", "1"))))
@pytest.mark.parametrize(
    ("tables", "ids"),
    [
        ((), "none"),
        (("open_orders",), "none"),
        (("goods_receipts",), "ours"),
        (("open_orders", "goods_receipts"), "own"),
    ],
    ids=["stock alone", "open orders", "receipts", "both"],
)
def test_the_erp_holds_what_was_approved_once_and_no_unit_is_counted_twice(
    shop, monkeypatch, tables, ids, seed
):
    monkeypatch.setattr("pipelines.cli.plans.record_publication", lambda *arguments: None)
    chance = random.Random(f"{tables} {seed}")
    ids = chance.choice(["ours", "own", "none"]) if seed else ids
    shop.selling(list(STOCK)).configure(publish={"approval": APPROVAL_ABOVE}, defaults={"order_cost": 2})
    terms = [(sku, "North" if n % 2 else "South", 2 + n % 5) for n, sku in enumerate(STOCK)]
    shop.export("products.csv", "sku supplier lead_days", terms)
    erp = Erp(shop, chance, STOCK, tables, ids)
    buyer = Buyer(shop, erp, chance)
    erp.export()
    mishaps = ["none", *(each for _ in range(3) for each in chance.sample(MISHAPS, len(MISHAPS)))]
    for mishap in mishaps[:DAYS]:
        buyer.evening(mishap)
        if mishap != "stuck outbox":
            erp.take_orders()
        erp.next_day()
    buyer.evening("none")
    erp.take_orders()

    got = {
        name: {row["sku"]: float(row["quantity"]) for row in rows if float(row["quantity"])}
        for name, rows in erp.taken.items()
    }
    assert got == buyer.approved
    if not seed:  # the case is as hard as it is meant to be
        assert min(erp.fates[fate] for fate in ("early", "late", "partial", "missing")) > 0, erp.fates
        assert (
            min(
                buyer.seen[each] for each in ("crash", "what-if", "approval", "revision", "restore", "cancel")
            )
            > 0
        ), buyer.seen
