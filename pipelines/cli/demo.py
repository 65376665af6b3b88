"""`restock demo`."""

import argparse
import shlex
import shutil
from datetime import date
from pathlib import Path

from pipelines.cli.console import err, out, progress_bar
from pipelines.cli.run import run_day
from pipelines.demo import generate
from pipelines.errors import InputError
from pipelines.site import Site

_MARK = "GENERATED.txt"
_MARK_TEXT = (
    "This site's data is generated. `restock demo` on this folder deletes its inputs and orders, "
    "and starts anew.\n"
)


def execute(args: argparse.Namespace) -> int:
    root: Path = args.site.resolve()
    _make_room(root)
    with progress_bar("Generating a drug wholesaler") as progress:
        last_day = args.date or date.today()
        day = generate(
            root, items=args.items, days=args.days, seed=args.seed, last_day=last_day, progress=progress
        )
    err.print(
        f"Generated {args.items:,} items and {args.days:,} days of sales in {root}, from seed {args.seed}."
    )
    status = run_day(Site.load(root), day, as_json=args.json, publish=True)
    if not args.json:
        site = shlex.quote(str(args.site))
        out.print(f"\nOpen the report, or try:\n  restock explain {site} SKU")
        out.print(f"  restock run {site} --date {day} --capital 50000 --no-publish\n  restock ui {site}")
    return status


def _make_room(root: Path) -> None:
    """Only an earlier demo is ever deleted, and of it only what a demo or a run makes."""
    if (root / _MARK).is_file():
        for name in ("inbox", "outbox", "plans", "published", ".restock"):
            shutil.rmtree(root / name, ignore_errors=True)
        for name in ("restock.duckdb", "restock.duckdb.wal"):
            (root / name).unlink(missing_ok=True)
    elif root.exists() and any(root.iterdir()):
        raise InputError(f"{root} is not empty and is no earlier demo. Name a new folder.")
    root.mkdir(parents=True, exist_ok=True)
    (root / _MARK).write_text(_MARK_TEXT, encoding="utf-8")
