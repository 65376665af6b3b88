"""The record of what was ordered. published/ is its master, and the database follows it."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.errors import InputError
from pipelines.files import json_bytes, write_atomically
from pipelines.planning.day import Day
from pipelines.publishing.names import Revision, revisions_in
from pipelines.site import Site
from pipelines.store import Store
from pipelines.store.queries import quoted

LEDGER_FORMAT = 1
_LEDGER_TABLES = ("order_lines", "borrowing", "on_the_way", "plan_totals")


def freeze_plan(day: Day, revision: Revision) -> None:
    """Copies the day's latest plan to where no later run alters it."""
    with day.store.transaction():
        for table in _clear(day.store, revision):
            day.store.connection.execute(
                f"INSERT INTO published.{quoted(table)} BY NAME "
                f"SELECT $revision AS revision, * FROM main.{quoted(table)} WHERE date = $day",
                {"revision": revision.number, "day": day.date},
            )


def ledger_file(day: Day, spend: float, *, released: bool) -> bytes:
    """What later plans need to know of this order, should the database be lost."""
    tables = {table: day.read(table) for table in _LEDGER_TABLES}
    tables["on_the_way"] = tables["on_the_way"].join(
        tables["order_lines"], on="sku", how="semi", maintain_order="left"
    )
    columns = {table: rows.to_dict(as_series=False) for table, rows in tables.items()}
    return json_bytes({"format": LEDGER_FORMAT, "spend": spend, "released": released, **columns}, indent=None)


def catch_up(site: Site, store: Store) -> None:
    """Brings in the revisions and cancellations that the database lacks, as after a crash or a restore."""
    known = {Revision(*row) for row in store.rows("publishing/revisions")}
    for revision in revisions_in(site.published):
        if revision not in known:
            _take_in(store, revision, _read(site.published / revision.ledger))
    for path in site.published.glob("cancelled-*.json"):
        if cancelled := Revision.named(path.name):
            skus = _read(path)["skus"]
            store.run(
                "publishing/add_cancellations", day=cancelled.date, revision=cancelled.number, skus=skus
            )


def record_cancellation(site: Site, store: Store, revision: Revision, skus: Sequence[str]) -> None:
    """`skus` are all of the revision's cancelled items, earlier ones included."""
    write_atomically(
        site.published / revision.cancellations, json_bytes({"format": LEDGER_FORMAT, "skus": skus})
    )
    catch_up(site, store)


def _read(path: Path) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read ({error}). Without it the same goods might be ordered twice. "
            "Put it back from a backup."
        ) from None
    if record["format"] > LEDGER_FORMAT:
        raise InputError(f"{path} is from a newer release of Restock. Upgrade Restock.")
    return record


def _take_in(store: Store, revision: Revision, ledger: dict[str, Any]) -> None:
    key = {"date": revision.date, "revision": revision.number}
    with store.transaction():
        if not _is_frozen(store, revision, ledger):
            _clear(store, revision)
            for table in _LEDGER_TABLES:
                rows = pl.DataFrame(ledger[table], strict=False)
                if rows.height:
                    store.insert(
                        f"published.{table}", rows.with_columns(**{k: pl.lit(v) for k, v in key.items()})
                    )
        entry = {**key, "spend": ledger["spend"], "released": ledger["released"]}
        store.insert("published.revisions", pl.DataFrame([entry]))


def _is_frozen(store: Store, revision: Revision, ledger: dict[str, Any]) -> bool:
    """Whether the database holds this very plan, and not that of an attempt which never committed."""
    key = {"day": revision.date, "revision": revision.number}
    lines = store.frame("publishing/lines", **key).select("sku", "quantity").rows()
    in_ledger = zip(ledger["order_lines"]["sku"], ledger["order_lines"]["quantity"], strict=True)
    return store.value("publishing/frozen_spend", **key) == ledger["spend"] and sorted(lines) == sorted(
        in_ledger
    )


def _clear(store: Store, revision: Revision) -> list[str]:
    """Removes what an attempt that never committed left behind. Returns the tables of a plan."""
    tables = [table for (table,) in store.rows("publishing/plan_tables")]
    for table in tables:
        store.connection.execute(
            f"DELETE FROM published.{quoted(table)} WHERE date = $day AND revision = $revision",
            {"day": revision.date, "revision": revision.number},
        )
    return tables
