import polars as pl
import pytest

from pipelines.explain.suggestions import suggestions

KNOWN = pl.DataFrame(
    {"sku": ["00450", "14500", "AB-1234", "X9"], "name": ["", "", "Aspirin", "Gauze (sterile)"]}
)


@pytest.mark.parametrize(
    ("typed", "meant"), [("450", "00450"), ("x9 ", "X9"), ("AB-1243", "AB-1234"), ("gauze (", "X9")]
)
def test_the_likeliest_code_comes_first(typed, meant):
    assert suggestions(typed, KNOWN).splitlines()[1].split()[0] == meant


def test_nothing_is_suggested_for_what_resembles_nothing():
    assert suggestions("zzzzzz", KNOWN) == ""
