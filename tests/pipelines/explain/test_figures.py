from datetime import date
from decimal import Decimal
from math import ceil

import polars as pl
import pytest

from invcore.planning.results import Bend, Reason, Status
from pipelines.demo import generate
from pipelines.explain import wording
from pipelines.explain.figures import item_figures, with_legible_sum
from pipelines.explain.numbers import daily_money, money, number
from pipelines.explain.stored import StoredPlan
from pipelines.site import Site
from pipelines.store import open_store
from tests.support.stored_plans import plan


def read(value):
    """A figure as a reader takes it from the screen."""
    return Decimal(number(value).replace(",", ""))


@pytest.mark.parametrize("policy", ["unit-profit", "expected-profit"])
def test_a_reader_can_work_out_every_line_of_the_demo(tmp_path, policy):
    day = generate(tmp_path, items=200, days=60, seed=3, last_day=date(2026, 3, 2))
    plan(tmp_path, day, policy=policy)
    with open_store(Site.load(tmp_path), read_only=True) as store:
        lines = item_figures(StoredPlan.find(store, day)).filter(pl.col("quantity") > 0).to_dicts()
    assert len(lines) > 5
    for line in lines:
        need = (
            read(line["cover_demand"])
            + read(line["safety_stock"])
            + read(line["owed"])
            - read(line["covered"])
        )
        assert need == read(line["need"])
        pack, quantity = read(line["pack_size"]), read(line["quantity"])
        if line["bend"] in ("max_stock", "shelf_life"):
            assert quantity < need
        elif line["bend"] in ("minimum", "price_break"):
            assert need < quantity == ceil(read(line["min_quantity"]) / pack) * pack
        elif line["bend"] != "override":
            assert quantity == ceil(need / pack) * pack


@pytest.mark.parametrize(
    ("demand", "need", "shown"),
    [
        (20.12345, 20.12345, 20.12),
        (24.0004, 24.0004, 24.0004),
        (24.0000004, 24, 24),
        (240000.04, 240000, 240000),
    ],
)
def test_a_need_shows_the_decimals_that_decide_its_packs(demand, need, shown):
    line = {"cover_demand": demand, "need": need, "pack_size": 12, "quantity": 1}
    figures = pl.DataFrame([line | {"safety_stock": 0, "owed": 0, "covered": 0}]).cast(pl.Float64)
    assert with_legible_sum(figures).select("cover_demand", "need").row(0) == (shown, shown)


def test_every_code_of_the_planner_has_words():
    def names(codes):
        return {code.name.lower() for code in codes}

    assert names(Bend) == set(wording.BENDS)
    assert names(Reason) - {"not_needed"} == set(wording.REASONS)
    assert names(Status) - {"due"} <= set(wording.STATUSES)


def test_figures_are_written_for_people():
    assert [number(1200.0), number(1200.0, 0), number(-0.001, 2), number(0.125)] == [
        "1,200",
        "1,200",
        "0",
        "0.125",
    ]
    assert [money(1200.5, "EUR"), money(1200, "JPY"), money(0.125, "EUR", finer=4)] == [
        "1,200.50",
        "1,200",
        "0.125",
    ]
    assert [daily_money(0.00123, "EUR"), daily_money(3.14159, "EUR")] == ["0.0012", "3.14"]
