"""Records that published lines will not come."""

import difflib
from collections.abc import Sequence
from datetime import date

from pipelines.errors import InputError
from pipelines.publishing.ledger import catch_up, record_cancellation
from pipelines.publishing.names import Revision
from pipelines.publishing.verdict import latest_revision, published_lines
from pipelines.site import Site
from pipelines.store import Store


def cancel(site: Site, store: Store, day: date, skus: Sequence[str]) -> tuple[Revision, list[str]]:
    """Cancels those items, or all, in the day's latest revision. One wrong code cancels nothing."""
    catch_up(site, store)
    revision = latest_revision(store, day)
    if revision is None:
        newest = latest_revision(store)
        hint = f" The newest published is that of {newest.date}." if newest else ""
        raise InputError(f"No order was published for {day}.{hint}")
    ordered = set(published_lines(store, revision)["sku"])
    for sku in skus:
        if sku not in ordered:
            near = difflib.get_close_matches(sku, ordered)
            hint = f" Did you mean {' or '.join(near)}?" if near else ""
            raise InputError(f"Item {sku} is not on order {revision}, so nothing was cancelled.{hint}")
    cancelled = set(skus) or ordered
    earlier = {sku for (sku,) in store.rows("publishing/cancellations", day=day, revision=revision.number)}
    record_cancellation(site, store, revision, sorted(cancelled | earlier))
    return revision, sorted(cancelled)
