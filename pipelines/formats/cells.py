"""Numbers and tables as plain text."""

import polars as pl


def decimal(column: str) -> pl.Expr:
    """A float as people write it: 24 and 0.00001, without exponent, trailing zeros or binary dust."""
    value = pl.col(column).cast(pl.Float64)
    value = pl.when(value.is_finite()).then(value)
    # A float holds 15 digits, so a large one is given fewer decimals.
    fine, coarse = (value.cast(pl.Decimal(38, scale), strict=False).cast(pl.String) for scale in (10, 4))
    digits = pl.when(value.abs() < 1e5).then(fine).otherwise(coarse)
    return digits.str.strip_chars_end("0").str.strip_suffix(".").alias(column)


def money(column: str, minor_digits: int) -> pl.Expr:
    """Whole minor units as major units, with all of the currency's decimals."""
    minor = pl.col(column)
    if minor_digits == 0:
        return minor.cast(pl.String)
    scale = 10**minor_digits
    return pl.concat_str(
        pl.when(minor < 0).then(pl.lit("-")).otherwise(pl.lit("")),
        minor.abs() // scale,
        pl.lit("."),
        (minor.abs() % scale).cast(pl.String).str.zfill(minor_digits),
    ).alias(column)


def csv_bytes(table: pl.DataFrame) -> bytes:
    """UTF-8 without a mark. Empty text is an empty cell, not a pair of quotes."""
    return table.with_columns(pl.col(pl.String).replace("", None)).write_csv().encode()
