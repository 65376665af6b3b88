from datetime import date, timedelta
from functools import cache
from pathlib import Path

import polars as pl
import pytest

from pipelines.demo import generate
from pipelines.demo.wholesaler import Wholesaler
from pipelines.errors import InputError
from pipelines.site import Site
from tests.support.sites import read_csv
from tests.support.stored_plans import plan

LAST_DAY = date(2026, 3, 2)


def generated(root, items=30, days=70, seed=1):
    generate(root, items=items, days=days, seed=seed, last_day=LAST_DAY)
    return {path.relative_to(root): path.read_bytes() for path in root.rglob("*") if path.is_file()}


@cache
def table(root, name):
    paths = sorted([*root.glob(f"inbox/{name}/*"), *root.glob(f"inbox/{name}.*")])
    frames = [
        pl.read_csv(p, try_parse_dates=True) if p.suffix == ".csv" else pl.read_parquet(p) for p in paths
    ]
    return pl.concat([frame for frame in frames if frame.height], how="vertical_relaxed")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("demo")
    generated(root)
    return root


def test_the_seed_alone_decides_the_files(tmp_path):
    first = generated(tmp_path / "a", days=9)
    assert generated(tmp_path / "b", days=9) == first
    # The settings name the seed, so they would differ even if it were ignored.
    sales = Path("inbox", "demand", f"{LAST_DAY}.csv")
    assert generated(tmp_path / "c", days=9, seed=2)[sales] != first[sales]


def test_the_site_is_named_as_generated_and_starts_at_its_first_snapshot(root):
    settings = Site.load(root).settings.site
    assert "generated" in settings.name
    assert settings.first_day == table(root, "stock")["date"].min() == LAST_DAY - timedelta(30)


@pytest.mark.parametrize("name", ["demand", "stock", "open_orders", "cash", "overrides"])
def test_the_last_day_has_a_file_of_its_own(root, name):
    own = pl.read_csv(root / "inbox" / name / f"{LAST_DAY}.csv", try_parse_dates=True)
    assert own.height == table(root, name).filter(date=LAST_DAY).height > 0
    assert set(own["date"]) == {LAST_DAY}


def test_stock_moves_only_by_sales_and_deliveries(root):
    def by_day(frame, column, name):
        return frame.group_by("date", "sku").agg(pl.col(column).sum().alias(name))

    stock = by_day(table(root, "stock"), "on_hand", "stock").sort("date")
    days = stock.with_columns(change=pl.col("stock").diff().over("sku")).drop_nulls()
    arriving = table(root, "open_orders").filter(pl.col("due_date") == pl.col("date") + timedelta(1))
    # The late order has a due date on which it does not arrive.
    late = table(root, "open_orders").filter(pl.col("due_date") < pl.col("date"))["sku"].unique()
    moves = (
        days.join(by_day(table(root, "demand"), "quantity", "sold"), on=["date", "sku"], how="left")
        .join(
            by_day(arriving.with_columns(date="due_date"), "quantity", "came"), on=["date", "sku"], how="left"
        )
        .fill_null(0)
        .filter(~pl.col("sku").is_in(late.implode()))
    )
    assert len(late) == 1
    assert moves["came"].sum() > 0
    assert moves["change"].to_list() == (moves["came"] - moves["sold"]).to_list()


def test_thirty_items_use_every_column(root):
    products, suppliers, prices = (table(root, name) for name in ("products", "suppliers", "prices"))
    for frame in (products, suppliers, table(root, "offers"), table(root, "stock")):
        assert all(column.null_count() < frame.height for column in frame)
    assert products["sku"].n_unique() == products["name"].n_unique() == 30
    assert set(products["supplier"]) <= set(suppliers["supplier"])
    assert (prices["date"] > LAST_DAY).any()
    assert (prices["known_on"] <= LAST_DAY).all()
    assert sorted(table(root, "overrides")["quantity"] > 0) == [False, True]


def test_the_smallest_demo_is_one_item_for_one_day(tmp_path):
    assert generated(tmp_path, items=1, days=1)
    assert table(tmp_path, "products").height == 1
    with pytest.raises(InputError, match="at least one item"):
        generated(tmp_path, items=0)


def test_a_demo_moves_on_by_its_sales_its_deliveries_and_its_published_order(tmp_path):
    generate(tmp_path, items=30, days=50, seed=1, last_day=LAST_DAY)
    summary = plan(tmp_path, LAST_DAY, publish=True)
    ordered = pl.read_csv(tmp_path / "outbox" / f"order-{LAST_DAY}-r1.csv")
    days = [Wholesaler(Site.load(tmp_path)).advance() for _ in range(12)]
    assert days[-1] == LAST_DAY + timedelta(12) and not list((tmp_path / "outbox").iterdir())

    def total(name, column, *wanted):
        files = (tmp_path / "inbox" / name / f"{day}.csv" for day in wanted)
        return sum(float(row[column]) for path in files for row in read_csv(path))

    came, sold = total("goods_receipts", "quantity", *days), total("demand", "quantity", *days)
    assert total("stock", "on_hand", days[-1]) == total("stock", "on_hand", LAST_DAY) + came - sold
    awaited = total("open_orders", "quantity", LAST_DAY) - total("open_orders", "quantity", days[-1])
    assert came == awaited + ordered["quantity"].sum() > 0
    prices = dict(table(tmp_path, "prices").unique("sku", keep="first")["sku", "price"].rows())
    first_sales = read_csv(tmp_path / "inbox" / "demand" / f"{days[0]}.csv")
    takings = sum(float(row["quantity"]) * prices[row["sku"]] for row in first_sales)
    paid = (
        summary["spend"]
        - summary["credit"]
        + table(tmp_path, "payments").filter(date=days[0])["amount"].sum()
    )
    assert total("cash", "bank_balance", days[0]) == pytest.approx(summary["balance"] + takings - paid)
