"""The ERP's own spelling of codes.

Tables are joined on a normal form of each code, since two exports may write one accent in two ways. An order
must carry the code as the ERP's master data has it, or the ERP will not know the item.
"""

import polars as pl

from pipelines.ingest.parsing.text import parse_codes
from pipelines.ingest.problems import InvalidCell
from pipelines.ingest.validation import JOINED_CODES
from pipelines.store import Store


def typed_code(typed: str) -> str:
    """A code that a user has typed, as the tables hold it."""
    try:
        return str(parse_codes(pl.Series([typed]))[0] or "")
    except InvalidCell:  # no item has it, which the caller will say
        return typed


def as_spelt(store: Store, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with their items, suppliers and locations as the ERP spells them."""
    if not store.value("SELECT count(*) FROM ingest.spellings"):
        return rows
    found = store.frame("ingest/spellings")
    return rows.with_columns(
        pl.col(name).replace(dict(found.filter(kind=name).select("code", "spelling").iter_rows()))
        for name in JOINED_CODES
        if name in rows.columns
    )
