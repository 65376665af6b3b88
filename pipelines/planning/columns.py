"""Turns the planner's results into table rows, and back."""

from dataclasses import fields
from enum import IntEnum
from typing import Any

import numpy as np
import polars as pl

from invcore.arrays import Floats
from invcore.planning import Bend, Kind, Options, Positions, Status

_IN_MINOR_UNITS = {"cost": "cost_minor", "goods": "goods_minor"}


def names_of(codes: pl.Expr, enum: type[IntEnum]) -> pl.Expr:
    return codes.replace_strict({each.value: each.name.lower() for each in enum}, return_dtype=pl.String)


def codes_of(names: pl.Expr, enum: type[IntEnum]) -> pl.Expr:
    return names.replace_strict({each.name.lower(): each.value for each in enum}, return_dtype=pl.Int64)


def supplier_index(names: pl.Expr, suppliers: pl.Series) -> pl.Expr:
    return names.replace_strict(suppliers, range(len(suppliers)), default=-1, return_dtype=pl.Int64)


def supplier_names(index: pl.Expr, suppliers: pl.Series) -> pl.Expr:
    return index.replace_strict(range(len(suppliers)), suppliers, default="", return_dtype=pl.String)


def as_lists(matrix: Floats) -> pl.Series:
    return pl.Series(np.ascontiguousarray(matrix, np.float32)).arr.to_list()


def as_matrix(lists: pl.Series) -> Floats:
    matrix: Floats = lists.explode().to_numpy().reshape(len(lists), -1)
    return matrix


def as_arrays(rows: pl.DataFrame, *names: str) -> dict[str, Any]:
    """Columns as the planner takes them: whole numbers are int64."""
    widened = rows.select(names).cast({pl.Int32: pl.Int64, pl.UInt32: pl.Int64})
    return {name: widened[name].to_numpy(writable=True) for name in names}


def position_rows(positions: Positions) -> pl.DataFrame:
    return pl.DataFrame(vars(positions)).with_columns(names_of(pl.col("status"), Status))


def option_rows(options: Options) -> pl.DataFrame:
    """`supplier` stays an index."""
    rows = pl.DataFrame(vars(options)).rename(_IN_MINOR_UNITS)
    return rows.with_columns(names_of(pl.col("kind"), Kind), names_of(pl.col("bend"), Bend))


def stored_options(rows: pl.DataFrame, suppliers: pl.Series) -> Options:
    coded = rows.rename({column: name for name, column in _IN_MINOR_UNITS.items()}).with_columns(
        codes_of(pl.col("kind"), Kind),
        codes_of(pl.col("bend"), Bend),
        supplier_index(pl.col("supplier"), suppliers),
    )
    return Options(**as_arrays(coded, *(field.name for field in fields(Options))))
