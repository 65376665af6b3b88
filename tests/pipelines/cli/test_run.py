"""The command line, through Dagster."""

import json
import subprocess
import sys
from datetime import date, timedelta
from decimal import Decimal
from itertools import product

import dagster as dg
import pytest

from pipelines.site import Site
from tests.support.sites import ROOT, on, read_csv

ITEMS = {"A": (20, 10.0, 12.0, 0.02, 7), "B": (3, 40.5, 55.0, 0.05, 0), "C": (8, 2.25, 3.0, 0.01, 2)}
"""Daily demand, unit cost, price, holding cost and stock."""


def papers_options(demand, cost, price, holding, stock):
    """Section 4 of the paper, typed as printed: (quantity, amount, loss) for each cover up to the
    first peak.
    """
    discount = 1.12 ** (-1 / 365)

    def profit(cover):
        days = range(1, cover + 1)
        revenue = sum(price * demand * discount**t for t in days)
        storage = sum((demand * (cover - t) + demand / 2) * holding * discount**t for t in days)
        return (revenue - 5 - cost * demand * cover - storage) / cover

    best = next(cover for cover in range(1, 90) if profit(cover + 1) < profit(cover))
    quantities = {cover: demand * cover - stock for cover in range(1, best + 1)}
    return [(x, 5 + Decimal(str(cost)) * x, profit(best) - profit(cover)) for cover, x in quantities.items()]


@pytest.mark.slow
def test_the_papers_order_from_files_to_outbox(shop):
    capital, daily_interest = 700, (1.8 / 1.12) ** (1 / 365) - 1

    def objective(lines):
        return sum(loss for *_, loss in lines) + daily_interest * max(
            0, float(sum(a for _, a, _ in lines)) - capital
        )

    best = min(product(*(papers_options(*item) for item in ITEMS.values())), key=objective)
    spend = float(sum(amount for _, amount, _ in best))

    shop.configure(planning={"policy": "unit-profit"})
    shop.configure(money={"risk_free_rate": "12%", "credit_rate": 0.8, "credit_limit": 5000})
    shop.export(
        "sales.csv", "date sku quantity", [(on(-n), s, v[0]) for n in range(56) for s, v in ITEMS.items()]
    )
    shop.export(
        "prices.csv",
        "date sku unit_cost price holding_cost",
        [(on(-60), s, *v[1:4]) for s, v in ITEMS.items()],
    )
    shop.export("cash.csv", "date capital", [(on(0), capital)]).stock(0, {s: v[4] for s, v in ITEMS.items()})
    result = shop.restock("run", "--date", on(0), "--json")

    assert result.status == 0, result.err
    sent = read_csv(shop.root / "outbox" / f"order-{on(0)}-r1.csv")
    assert [(row["sku"], int(row["quantity"]), Decimal(row["amount"]), row["due_date"]) for row in sent] == [
        (sku, quantity, amount, str(on(1))) for sku, (quantity, amount, _) in zip(ITEMS, best, strict=True)
    ]
    summary = json.loads(result.out)
    assert summary == json.loads((shop.root / "plans" / str(on(0)) / "summary.json").read_text())
    assert (summary["spend"], summary["credit"], summary["published"]) == (spend, spend - capital, True)
    assert capital < spend < summary["k_max"]  # part is cut and part is borrowed
    assert summary["objective"] == pytest.approx(objective(best), rel=1e-5)
    assert (
        (shop.root / "published" / f"report-{on(0)}-r1.html").read_text().lower().startswith("<!doctype html")
    )

    what_if = shop.restock("run", "--date", on(0), "--capital", 100000, "--no-publish")
    assert what_if.status == 0 and "Against the previous plan" in what_if.out
    changed = shop.restock("run", "--date", on(0), "--capital", 100000)
    assert changed.status == 3 and "--revise" in changed.err
    assert len(shop.outbox()) == 2


@pytest.mark.slow
def test_a_backfill_skips_closed_days_equals_single_days_and_never_publishes(shop):
    shop.selling(("A", "B")).configure(site={"closed_days": ["sun"]})
    shop.export("demand.csv", "date sku quantity", [(on(-n), s, n % 5 + 1) for n in range(70) for s in "AB"])
    for offset in (-3, -2):
        shop.stock(offset, {"A": 1, "B": -offset})
    result = shop.restock("backfill", "--from", on(-3), "--to", on(0), "--json")
    assert [each["date"] for each in json.loads(result.out)] == [str(on(n)) for n in (-3, -2, 0)]
    assert shop.outbox() == {} and not (shop.root / "published").exists()
    for summary, offset in zip(json.loads(result.out), (-3, -2, 0), strict=True):
        lines = shop.lines(offset)
        assert (shop.plan(offset), shop.lines(offset)) == (summary, lines)

    with dg.DagsterInstance.from_config(str(shop.root / ".restock" / "dagster")) as instance:
        records = instance.fetch_materializations(dg.AssetKey("order"), limit=9).records
        plotted = {each.partition_key: each.asset_materialization.metadata.get("spend") for each in records}
        assert instance.fetch_materializations(dg.AssetKey("published_order"), limit=9).records == []
        key = dg.AssetCheckKey(dg.AssetKey("order"), "whole_packs")
        checked = instance.event_log_storage.get_asset_check_execution_history(key, limit=9)
    assert sorted((each.partition, each.status.value) for each in checked) == [
        (str(on(n)), "SUCCEEDED") for n in range(-3, 1)
    ]
    assert [plotted[each["date"]].value for each in json.loads(result.out)] == [
        each["spend"] for each in json.loads(result.out)
    ]


@pytest.mark.slow
def test_run_plans_yesterday_if_the_site_says_so(shop, monkeypatch):
    monkeypatch.setattr(Site, "today", lambda site: on(1))
    late = shop.by_fifties().restock("run")
    assert late.status == 2 and f"No stock snapshot for {on(1)}" in late.err
    assert shop.configure(site={"plans": "yesterday"}).restock("run").status == 0
    assert f"order-{on(0)}-r1.json" in shop.outbox()


@pytest.mark.slow
def test_bad_input_exits_2_names_its_place_and_alerts(shop):
    alert = [sys.executable, "-c", "import sys; open('alert.json', 'w').write(sys.stdin.read())"]
    shop.selling().configure(alerts={"command": alert}).stock(0, {"A": 1, "B": "lots"})
    result = shop.restock("run", "--date", on(0))
    assert result.status == 2 and "Traceback" not in result.err
    assert all(part in result.err for part in (f"{on(0)}.csv", "line 3", "on_hand", "lots"))
    sent = json.loads((shop.root / "alert.json").read_text())
    assert (sent["status"], sent["exit_status"], sent["date"]) == ("failed", 2, str(on(0)))
    assert shop.sql("SELECT count(*) FROM demand") == [(0,)]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (["run", "--date", on(-31)], "site.first_day"),
        (["run", "--no-publish", "--revise"], "cannot go with"),
        (["backfill", "--from", on(1), "--to", on(0)], "is after"),
        (["init"], "is a site already"),
        (["demo"], "not empty"),
    ],
)
def test_a_wrong_call_exits_2(shop, call, cause):
    result = shop.restock(*call)
    assert result.status == 2 and cause in result.err


def test_a_new_sites_settings_load_also_with_every_example_switched_on(shop):
    settings = shop.root / "restock.toml"
    settings.unlink()
    assert shop.restock("init").status == 0
    assert shop.site().settings.site.name == "shop"
    assert (shop.root / "templates" / "demand.csv").read_text().startswith("date,sku,quantity")
    lines = settings.read_text().splitlines()
    settings.write_text(
        "\n".join(
            line[2:] if line[:3] == "# [" or (line[:2] == "# " and " = " in line) else line for line in lines
        )
    )
    assert shop.site().settings.money.daily_budget == 200000


@pytest.mark.slow
@pytest.mark.parametrize(
    "code", ["import invcore", "from pipelines.cli.parser import build_parser as b; b().format_help()"]
)
def test_the_library_and_the_help_need_neither_dagster_nor_duckdb(code):
    probe = f"{code}\nimport sys; print(sorted({{'dagster', 'duckdb', 'polars'}} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True, cwd=ROOT).strip() == "[]"


@pytest.mark.slow
def test_a_demo_of_a_future_day_is_published_too(shop):
    (shop.root / "restock.toml").unlink()
    assert (
        shop.restock("demo", "--items", 30, "--days", 59, "--date", date.today() + timedelta(40)).status == 0
    )
