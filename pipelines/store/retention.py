"""Drops old rows of the bulky tables, which any day's backfill can make again. Inputs and orders are kept."""

from datetime import date, timedelta

from pipelines.store.queries import Store, quoted

BULKY_TABLES = ("items", "demand_forecast", "positions", "order_options")


def prune(store: Store, first_planned: date, keep_days: int) -> None:
    """Counts back from the first day of the run, so that a backfill keeps what it has just made."""
    cutoff = first_planned - timedelta(keep_days)
    with store.transaction():
        for schema in ("main", "published"):
            for table in BULKY_TABLES:
                store.connection.execute(
                    f"DELETE FROM {schema}.{quoted(table)} WHERE date <= $cutoff", {"cutoff": cutoff}
                )
        store.run("plan/forget_pruned_steps", cutoff=cutoff)
