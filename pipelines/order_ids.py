"""Order ids, which follow from date, supplier and location alone."""

import hashlib
import json
from datetime import date

import polars as pl


def order_id(day: date, supplier: str, location: str) -> str:
    digest = hashlib.sha256(json.dumps([supplier, location]).encode()).hexdigest()
    return f"RS-{day:%Y%m%d}-{digest[:12].upper()}"


def date_of_order(ids: pl.Expr) -> pl.Expr:
    """The day of each id that is one of ours; null for any other."""
    digits = ids.str.to_uppercase().str.extract(r"^RS-(\d{8})-[0-9A-F]{12}$")
    return digits.str.to_date("%Y%m%d", strict=False)
