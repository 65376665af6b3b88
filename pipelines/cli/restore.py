"""`restock restore`."""

import argparse

from pipelines.cli.console import out, print_json, warn
from pipelines.publishing.ledger import catch_up
from pipelines.site import Site
from pipelines.store import open_store, site_lock
from pipelines.store.backups import restore


def execute(args: argparse.Namespace) -> int:
    site = Site.load(args.site)
    with site_lock(site, on_wait=warn):
        replaced = restore(site, args.file)
        with open_store(site) as store:
            catch_up(site, store)
    if args.json:
        print_json({"restored": args.file, "replaced": replaced})
        return 0
    out.print(f"The database is restored from {args.file}, and knows every order in {site.published}.")
    if replaced:
        out.print(f"The one that it replaces is kept as {replaced}.")
    out.print("Exports that came after the backup and have left the inbox must be delivered again.")
    return 0
