"""Writes the generated wholesaler as a site: its settings, and its history as input files."""

from collections.abc import Callable
from copy import deepcopy
from datetime import UTC, date, datetime, timedelta
from importlib.resources import files
from pathlib import Path

import numpy as np
import polars as pl

from invcore.arrays import Ints
from pipelines.demo import catalogue
from pipelines.demo.simulation import DemandProcess, ReorderPointStock
from pipelines.errors import InputError
from pipelines.files import json_bytes

Trial = Callable[[Path, date, int], pl.DataFrame | None]
"""Gets the site, a day whose exports are written, and the days left. It may give the day's order lines."""
STATE_FILE = "generated.json"
"""How the site was generated, and how far it has got."""

_SNAPSHOT_DAYS = 31
"""Stock and open orders are exported for this many of the last days."""
_STOCKED_DAYS = 45
"""Stock is simulated for this many days, so that there are open orders by the first snapshot."""
_MAX_CSV_ROWS = 20_000

# The last day's capital and credit, as shares of what the wholesaler's own policy would spend. They add up to
# less than 1, so that the order has to be cut.
_CASH_SHARE = 0.34
_BANK_SHARE = 0.20
_TRADE_SHARE = 0.03

_BALANCE_DAYS = 3
"""The bank balance pays for the last day's order and this many days of purchases."""
_DAYS_TO_TAX = 12
_TAX_FROM_STOCK_DAYS = 1
"""So many days of purchases must be saved to pay the tax."""
_WAGE_SHARE = 0.4
"""Of the margin."""


def generate(
    root: Path,
    *,
    items: int,
    days: int,
    seed: int,
    last_day: date,
    progress: Callable[[int, int], None] | None = None,
    tax_day: bool = True,
    trial: Trial | None = None,
) -> date:
    """Write restock.toml and inbox/ under `root`, and return the day to run.

    The same arguments give the same files. The last day's rows are in files of their own, named by date.
    Memory use depends only on the number of items, because the history is written a month at a time.
    Without `tax_day`, each day has its own capital in place of a bank balance and payments.
    With a `trial`, there are goods receipts and promotions too.
    """
    if items < 1 or days < 1 or seed < 0:
        raise InputError("The demo needs at least one item and one day, and a seed that is not negative.")
    rng = np.random.default_rng(seed)
    inbox = root / "inbox"
    item_table = catalogue.make_items(items, days, rng)
    history = _History(root, item_table, days, last_day, rng, progress or (lambda done, total: None), trial)
    policy_spend = history.policy_spend()

    daily_cost_of_sales = float((item_table["rate"] * item_table["unit_cost"]).sum())
    last_spend = policy_spend[last_day]
    credit_limit = _round_budget(_BANK_SHARE * last_spend)
    if tax_day:
        balance = _round_budget(last_spend + _BALANCE_DAYS * daily_cost_of_sales)
        cash = pl.DataFrame({"date": list(policy_spend)}).with_columns(bank_balance=balance)
        write_table(_payments(item_table, last_day, balance + credit_limit), inbox / "payments")
        state = {"items": items, "days": days, "seed": seed, "last_day": last_day, "today": last_day}
        (root / STATE_FILE).write_bytes(json_bytes(state))
    else:
        capital = [max(spend, daily_cost_of_sales) for spend in policy_spend.values()]
        capital[-1] = _CASH_SHARE * last_spend
        cash = pl.DataFrame({"date": list(policy_spend), "capital": map(_round_budget, capital)})
        cash = cash.with_columns(credit_limit=credit_limit)
    if cash.height > 1:
        write_table(cash.head(-1), inbox / "cash" / "history")
    write_table(cash.tail(1), inbox / "cash" / str(last_day))

    trade_credit = pl.when(pl.col("payment_days") > 0).then(_round_budget(_TRADE_SHARE * last_spend))
    suppliers = catalogue.make_suppliers(items).with_columns(credit_limit=trade_credit)
    if trial:
        suppliers = catalogue.with_hopeful_lead_time(suppliers)
        write_table(catalogue.events(item_table, last_day), inbox / "events")
    write_table(suppliers, inbox / "suppliers")
    write_table(catalogue.products(item_table), inbox / "products")
    write_table(catalogue.prices(item_table, last_day - timedelta(days - 1), last_day), inbox / "prices")
    write_table(catalogue.offers(item_table), inbox / "offers")
    write_table(catalogue.overrides(item_table, last_day), inbox / "overrides" / str(last_day))
    template = files(__package__).joinpath("settings.toml.in").read_text("utf-8")
    settings = template.format(
        items=items,
        days=days,
        seed=seed,
        first_day=min(policy_spend),
        credit_limit=credit_limit,
        risk_free_rate=catalogue.RISK_FREE_RATE,
        order_cost=catalogue.ORDER_COST,
        holding_rate=catalogue.HOLDING_RATE,
        formats=', "pdf"' * bool(trial),
    )
    if (days_ahead := (last_day - datetime.now(UTC).date()).days) > 1:
        settings += f"\n[guards]\ndays_ahead = {days_ahead}  # the generated days lie in the future\n"
    (root / "restock.toml").write_text(settings, "utf-8")
    history.write_recent_days()
    if trial:  # Its orders have used up the trade credit, and the last day needs some too.
        write_table(suppliers.with_columns(pl.col("credit_limit") * 2), inbox / "suppliers")
    return last_day


def _payments(item_table: pl.DataFrame, last_day: date, at_hand: float) -> pl.DataFrame:
    """Wages every Friday, and a tax that takes all the money at hand and part of what is in the stock."""
    cost = float((item_table["rate"] * item_table["unit_cost"]).sum())
    margin = float((item_table["rate"] * item_table["price"]).sum()) - cost
    coming = (last_day + timedelta(offset) for offset in range(1, 120))
    rows = [(day, _round_budget(7 * _WAGE_SHARE * margin), "Wages") for day in coming if day.weekday() == 4]
    tax = at_hand + _DAYS_TO_TAX * (1 - _WAGE_SHARE) * margin + _TAX_FROM_STOCK_DAYS * cost
    rows.append((last_day + timedelta(_DAYS_TO_TAX), _round_budget(tax), "Tax"))
    return pl.DataFrame(sorted(rows), ["date", "amount", "name"], orient="row")


class _History:
    """Demand, stock and open orders. The sales before the stocked days are written at once."""

    def __init__(
        self,
        root: Path,
        item_table: pl.DataFrame,
        days: int,
        last_day: date,
        rng: np.random.Generator,
        progress: Callable[[int, int], None],
        trial: Trial | None,
    ) -> None:
        self._root, self._days, self._last_day, self._progress, self._trial = (
            root,
            days,
            last_day,
            progress,
            trial,
        )
        process = DemandProcess(item_table, rng)
        daily_from = last_day - timedelta(_SNAPSHOT_DAYS * bool(trial))
        self._sales = _SalesWriter(root / "inbox" / "demand", item_table["sku"], daily_from)
        self._recent = []
        for index, offset in enumerate(range(1 - days, 1)):
            day = last_day + timedelta(offset)
            demand = process.demand(index, day)
            if offset > -_STOCKED_DAYS:
                lifted = catalogue.with_lifts(demand, item_table, last_day, day) if trial else demand
                self._recent.append((offset, lifted, process.level))
            else:
                self._sales.record(day, demand)
                progress(index + 1, days)
        self._inventory = ReorderPointStock(item_table, self._recent[0][2], last_day, rng)
        self._inventory.set_up_running_low(
            np.sum([demand for _, demand, _ in self._recent], axis=0), process.level
        )

    def policy_spend(self) -> dict[date, float]:
        """What the wholesaler's own rule would spend on each snapshot's day."""
        inventory, spend = deepcopy(self._inventory), {}
        for offset, demand, level in self._recent:
            inventory.sell(offset, demand)
            spend[self._last_day + timedelta(offset)] = float(inventory.reorder(offset, level).sum())
        return dict(list(spend.items())[-_SNAPSHOT_DAYS:])

    def write_recent_days(self) -> None:
        inventory, inbox = self._inventory, self._root / "inbox"
        for offset, demand, level in self._recent:
            day, lines, receipts = self._last_day + timedelta(offset), None, inventory.receipts(offset)
            self._sales.record(day, inventory.sell(offset, demand))
            if offset > -_SNAPSHOT_DAYS:
                write_table(inventory.stock(offset), inbox / "stock" / str(day))
                write_table(inventory.open_orders(offset), inbox / "open_orders" / str(day))
                if self._trial:
                    write_table(receipts, inbox / "goods_receipts" / str(day))
                    lines = self._trial(self._root, day, -offset)
            if lines is None:
                inventory.reorder(offset, level)
            else:
                inventory.place(offset, lines)
            self._progress(self._days + offset, self._days)


class _SalesWriter:
    """Writes sales as a Parquet file a month, and from a day on as a file a day."""

    def __init__(self, folder: Path, skus: pl.Series, daily_from: date) -> None:
        self._folder, self._skus, self._daily_from = folder, skus, daily_from
        self._month: list[pl.DataFrame] = []
        folder.mkdir(parents=True, exist_ok=True)

    def record(self, day: date, sold: Ints) -> None:
        rows = pl.DataFrame({"sku": self._skus, "quantity": sold}).filter(pl.col("quantity") > 0)
        rows = rows.select(pl.lit(day).alias("date"), "sku", "quantity")
        if day >= self._daily_from:
            write_table(rows, self._folder / str(day))
            return
        self._month.append(rows)
        tomorrow = day + timedelta(1)
        if tomorrow.day == 1 or tomorrow == self._daily_from:
            pl.concat(self._month).write_parquet(self._folder / f"history-{day:%Y-%m}.parquet")
            self._month.clear()


def write_table(table: pl.DataFrame, stem: Path) -> None:
    """Write CSV if the table is small enough for a person to open, and otherwise Parquet."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    if table.height > _MAX_CSV_ROWS:
        table.write_parquet(stem.with_suffix(".parquet"))
    else:
        table.write_csv(stem.with_suffix(".csv"))


def _round_budget(amount: float) -> int:
    """Round to two significant digits, as a person would in setting a budget."""
    return int(float(f"{amount:.2g}"))
