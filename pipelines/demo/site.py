"""Plays the generated wholesaler's history, and writes it down as a site."""

from collections.abc import Callable
from datetime import date, timedelta
from importlib.resources import files
from pathlib import Path

import numpy as np
import polars as pl

from invcore.arrays import Ints
from pipelines.demo import catalogue, terms
from pipelines.demo.market import Market
from pipelines.demo.warehouse import Warehouse
from pipelines.errors import InputError

_SNAPSHOT_DAYS = 31
_STOCKED_DAYS = 45
"""Stock is followed for a while before its first snapshot, so that orders are on their way by then."""
_MOST_CSV_ROWS = 20_000

# The last day's money, as shares of what the wholesaler's own rule would spend. Together they stay below 1.
_CASH_SHARE = 0.34
_BANK_SHARE = 0.20
_TRADE_SHARE = 0.03


def generate(
    root: Path,
    *,
    items: int,
    days: int,
    seed: int,
    last_day: date,
    progress: Callable[[int, int], None] | None = None,
) -> date:
    """Write restock.toml and inbox/ under `root`, and return the day to run.

    The same arguments give the same files. The last day's rows are in files of their own, named by date.
    Memory grows with the items only: the history is written a month at a time.
    """
    if items < 1 or days < 1 or seed < 0:
        raise InputError("The demo needs at least one item and one day, and a seed that is not negative.")
    rng = np.random.default_rng(seed)
    inbox = root / "inbox"
    catalog = catalogue.make_items(items, days, rng)
    needed = _play_history(inbox, catalog, days, last_day, rng, progress or (lambda done, total: None))

    usual_day = float((catalog["rate"] * catalog["unit_cost"]).sum())
    wanted = needed[last_day]
    credit_limit = _round_sum(_BANK_SHARE * wanted)
    earlier = [(day, _round_sum(max(need, usual_day)), credit_limit) for day, need in needed.items()][:-1]
    columns = ["date", "capital", "credit_limit"]
    if earlier:
        _write(pl.DataFrame(earlier, columns, orient="row"), inbox / "cash" / "history")
    squeeze = [(last_day, _round_sum(_CASH_SHARE * wanted), credit_limit)]
    _write(pl.DataFrame(squeeze, columns, orient="row"), inbox / "cash" / str(last_day))

    trade_credit = pl.when(pl.col("payment_days") > 0).then(_round_sum(_TRADE_SHARE * wanted))
    _write(catalogue.make_suppliers(items).with_columns(credit_limit=trade_credit), inbox / "suppliers")
    _write(terms.products(catalog), inbox / "products")
    _write(terms.prices(catalog, last_day - timedelta(days - 1), last_day), inbox / "prices")
    _write(terms.offers(catalog), inbox / "offers")
    _write(terms.overrides(catalog, last_day), inbox / "overrides" / str(last_day))
    settings = (
        files(__package__)
        .joinpath("settings.toml.in")
        .read_text("utf-8")
        .format(
            items=items,
            days=days,
            seed=seed,
            first_day=min(needed),
            credit_limit=credit_limit,
            risk_free_rate=catalogue.RISK_FREE_RATE,
            order_cost=catalogue.ORDER_COST,
            holding_rate=catalogue.HOLDING_RATE,
        )
    )
    (root / "restock.toml").write_text(settings, "utf-8")
    return last_day


def _play_history(
    inbox: Path,
    catalog: pl.DataFrame,
    days: int,
    last_day: date,
    rng: np.random.Generator,
    progress: Callable[[int, int], None],
) -> dict[date, float]:
    """Write demand, stock and open orders. Returns the value of the goods needed on each snapshot's day."""
    market = Market(catalog, rng)
    book = _SalesBook(inbox / "demand", catalog["sku"], last_day)
    dates = [last_day - timedelta(back) for back in reversed(range(days))]
    unstocked = max(0, days - _STOCKED_DAYS)
    for index, day in enumerate(dates[:unstocked]):
        book.record(day, market.demand(index, day))
        progress(index + 1, days)

    recent = [(market.demand(index, dates[index]), market.level) for index in range(unstocked, days)]
    warehouse = Warehouse(catalog, recent[0][1], last_day, rng)
    warehouse.buy_in_bulk(sum((demand for demand, _ in recent[1:]), recent[0][0]), market.level)
    needed = {}
    for index, (demand, level) in enumerate(recent, start=unstocked):
        day, offset = dates[index], index + 1 - days
        book.record(day, warehouse.sell(offset, demand))
        if offset > -_SNAPSHOT_DAYS:
            _write(warehouse.stock(offset), inbox / "stock" / str(day))
            _write(warehouse.open_orders(offset), inbox / "open_orders" / str(day))
        need = float(warehouse.reorder(offset, level).sum())
        if offset > -_SNAPSHOT_DAYS:
            needed[day] = need
        progress(index + 1, days)
    return needed


class _SalesBook:
    """Writes sales as a Parquet file a month, and the last day's apart."""

    def __init__(self, folder: Path, skus: pl.Series, last_day: date) -> None:
        self._folder, self._skus, self._last_day = folder, skus, last_day
        self._month: list[pl.DataFrame] = []
        folder.mkdir(parents=True, exist_ok=True)

    def record(self, day: date, sold: Ints) -> None:
        rows = pl.DataFrame({"sku": self._skus, "quantity": sold}).filter(pl.col("quantity") > 0)
        rows = rows.select(pl.lit(day).alias("date"), "sku", "quantity")
        if day == self._last_day:
            _write(rows, self._folder / str(day))
            return
        self._month.append(rows)
        tomorrow = day + timedelta(1)
        if tomorrow.day == 1 or tomorrow == self._last_day:
            pl.concat(self._month).write_parquet(self._folder / f"history-{day:%Y-%m}.parquet")
            self._month.clear()


def _write(table: pl.DataFrame, stem: Path) -> None:
    """CSV while a person might open it, and Parquet beyond."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    if table.height > _MOST_CSV_ROWS:
        table.write_parquet(stem.with_suffix(".parquet"))
    else:
        table.write_csv(stem.with_suffix(".csv"))


def _round_sum(amount: float) -> int:
    """Two significant digits, as a budget would be set."""
    return int(float(f"{amount:.2g}"))
