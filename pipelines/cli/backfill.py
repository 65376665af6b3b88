"""`restock backfill`."""

import argparse

from pipelines.cli.console import out, print_json
from pipelines.cli.launching import launch
from pipelines.cli.summaries import show_days
from pipelines.errors import InputError
from pipelines.site import Site


def execute(args: argparse.Namespace) -> int:
    if args.first > args.last:
        raise InputError(f"--from {args.first} is after --to {args.last}.")
    site = Site.load(args.site)
    summaries = launch(site, args.first, args.last, backfill=True, policy=args.policy).summaries
    if args.json:
        print_json(summaries)
        return 0
    show_days(summaries)
    closed = (args.last - args.first).days + 1 - len(summaries)
    skipped = f" Closed days passed over: {closed}." if closed else ""
    out.print(f"Days planned: {len(summaries)}, in {site.plans}. Nothing was published.{skipped}")
    return 0
