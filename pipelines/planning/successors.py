"""Item codes that have been replaced. The successor takes over their history, stock and open orders."""

import polars as pl

from pipelines.planning.day import Day
from pipelines.text import first_few


def find_successors(day: Day) -> tuple[pl.DataFrame, list[str]]:
    """Each replaced `sku` with the last `successor` in its chain, and warnings."""
    replaced_by: dict[str, str] = dict(day.rows("snapshot/replacements"))
    successors, circular = {}, []
    for sku in replaced_by:
        code, passed = sku, set()
        while code in replaced_by and code not in passed:
            passed.add(code)
            code = replaced_by[code]
        if code in passed:
            circular.append(sku)
        else:
            successors[sku] = code
    rows = pl.DataFrame(list(successors.items()), {"sku": pl.String, "successor": pl.String}, orient="row")
    warning = f"replaced_by leads in a circle, so it is ignored for: {first_few(circular)}."
    return rows, [warning] * bool(circular)


def all_codes(items: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """`columns`, with a row for each `sku` and `location` whose records count as an item's.

    `is_own` is false for the codes of its predecessors. A replaced item has no row under its own number.
    """
    own = items.filter(pl.col("replaced_by").is_null()).select(*columns, "sku", "location", is_own=True)
    inherited = items.drop_nulls("predecessors").select(
        *columns, pl.col("predecessors").alias("sku"), "location"
    )
    return pl.concat([own, inherited.explode("sku").with_columns(is_own=False)])
