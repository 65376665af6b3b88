"""How figures are rounded and written, and which items are suggested for a mistyped code."""

import polars as pl
import pytest

from invcore.planning.results import BindingConstraint, Reason, Status
from pipelines.explain import wording
from pipelines.explain.item import similar_items
from pipelines.explain.stored_plan import round_net_requirement
from pipelines.explain.wording import daily_money, money, number

KNOWN = pl.DataFrame(
    {"sku": ["00450", "14500", "AB-1234", "X9"], "name": ["", "", "Aspirin", "Gauze (sterile)"]}
)


@pytest.mark.parametrize(
    ("demand", "need", "shown"),
    [
        (20.12345, 20.12345, 20.12),
        (24.0004, 24.0004, 24.0004),
        (24.0000004, 24, 24),
        (240000.04, 240000, 240000),
    ],
)
def test_a_net_requirement_shows_the_decimals_that_decide_its_packs(demand, need, shown):
    line = {"cover_demand": demand, "need": need, "pack_size": 12, "quantity": 1}
    figures = pl.DataFrame([line | {"safety_stock": 0, "owed": 0, "covered": 0}]).cast(pl.Float64)
    assert round_net_requirement(figures).select("cover_demand", "need").row(0) == (shown, shown)


def test_every_code_of_the_planner_has_words():
    def names(codes):
        return {code.name.lower() for code in codes}

    assert names(BindingConstraint) == set(wording.BINDING_CONSTRAINTS)
    assert names(Reason) - {"not_needed"} | {"held", "ahead"} == set(wording.REASONS)
    assert names(Status) - {"due"} <= set(wording.STATUSES)


def test_figures_have_thousands_separators_and_only_the_decimals_that_they_need():
    assert [number(1200.0), number(1200.0, 0), number(-0.001, 2), number(0.125)] == [
        "1,200",
        "1,200",
        "0",
        "0.125",
    ]
    assert [money(1200.5, "EUR"), money(1200, "JPY"), money(0.125, "EUR", extra_decimals=4)] == [
        "1,200.50",
        "1,200",
        "0.125",
    ]
    assert [daily_money(0.00123, "EUR"), daily_money(3.14159, "EUR")] == ["0.0012", "3.14"]


@pytest.mark.parametrize(
    ("typed", "meant"), [("450", "00450"), ("x9 ", "X9"), ("AB-1243", "AB-1234"), ("gauze (", "X9")]
)
def test_the_likeliest_code_is_suggested_first(typed, meant):
    assert similar_items(typed, KNOWN)[0][0] == meant


def test_nothing_is_suggested_for_text_that_resembles_no_item():
    assert similar_items("zzzzzz", KNOWN) == []
