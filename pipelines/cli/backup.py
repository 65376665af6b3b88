"""`restock backup`."""

import argparse

from pipelines.cli.console import out, print_json, warn
from pipelines.site import Site
from pipelines.store import site_lock
from pipelines.store.backups import back_up


def execute(args: argparse.Namespace) -> int:
    site = Site.load(args.site)
    with site_lock(site, on_wait=warn):
        path = back_up(site, args.to)
    if args.json:
        print_json({"backup": path, "bytes": path.stat().st_size})
    else:
        out.print(f"The database is copied to {path}. Keep restock.toml and published/ with it.")
    return 0
