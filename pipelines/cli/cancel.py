"""`restock cancel`."""

import argparse

from pipelines.cli.console import out, print_json, warn
from pipelines.publishing.cancellation import cancel
from pipelines.site import Site
from pipelines.store import open_store, site_lock


def execute(args: argparse.Namespace) -> int:
    site = Site.load(args.site)
    with site_lock(site, on_wait=warn), open_store(site) as store:
        revision, skus = cancel(site, store, args.date, args.skus)
    if (site.outbox / revision.manifest).exists():
        warn(
            f"{revision.manifest} still lies in the outbox. Take its files away, "
            "or the warehouse will order them."
        )
    if args.json:
        print_json({"date": revision.date, "revision": revision.number, "cancelled": skus})
    else:
        out.print(f"Items cancelled in order {revision}: {len(skus):,}. Later plans no longer expect them.")
        out.print("Nothing is sent to the warehouse system or the supplier: cancel there too.")
    return 0
