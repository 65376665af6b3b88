"""`restock demo`: generates a wholesaler and runs its day, or moves it on to the next."""

import argparse
import re
import shlex
import shutil
from datetime import date
from pathlib import Path

from pipelines.cli.console import err, out, progress_bar, warn
from pipelines.cli.plans import run_day
from pipelines.demo import generate
from pipelines.demo.history import run_trial
from pipelines.demo.wholesaler import Wholesaler
from pipelines.errors import InputError
from pipelines.files import write_atomically
from pipelines.site import SETTINGS_FILE, Site
from pipelines.store import site_lock

_MARK = "GENERATED.txt"
_MARK_TEXT = (
    "This site's data is generated. `restock demo` on this folder deletes its inputs and orders, "
    "and starts anew.\n"
)
_MOST_ITEMS_WITH_TRIAL, _LEAST_DAYS_WITH_TRIAL = 5000, 60


def demo(args: argparse.Namespace) -> int:
    if args.next:
        return _move_on(Site.load(args.site), as_json=args.json)
    root: Path = args.site.resolve()
    has_trial = (
        args.items <= _MOST_ITEMS_WITH_TRIAL and args.days >= _LEAST_DAYS_WITH_TRIAL and not args.no_history
    )
    _make_room(root)
    with progress_bar("Generating a drug wholesaler") as progress:
        day = generate(
            root,
            items=args.items,
            days=args.days,
            seed=args.seed,
            last_day=args.date or date.today(),
            progress=progress,
            trial=run_trial if has_trial else None,
        )
    err.print(
        f"Generated {args.items:,} items and {args.days:,} days of sales in {root}, from seed {args.seed}."
    )
    status = run_day(Site.load(root), day, as_json=args.json, publish=True)
    if not args.json:
        site = shlex.quote(str(args.site))
        out.print(f"\nOpen the report, or try:\n  restock serve {site}\n  restock demo {site} --next")
        out.print(f"  restock explain {site} SKU\n  restock outlook {site}\n  restock ui {site}")
    return status


def _move_on(site: Site, *, as_json: bool) -> int:
    with site_lock(site, on_wait=warn):
        day = Wholesaler(site).advance()
        path = site.root / SETTINGS_FILE
        settings = _with_setting(path.read_text("utf-8"), "publish", "approval", '"always"')
        if (ahead := (day - site.today()).days) > site.settings.guards.days_ahead:
            settings = _with_setting(
                settings, "guards", "days_ahead", f"{ahead}  # the generated days lie in the future"
            )
        write_atomically(path, settings.encode())
        return run_day(Site.load(site.root), day, as_json=as_json, publish=True)


def _with_setting(settings: str, section: str, key: str, value: str) -> str:
    settings = re.sub(rf"(?m)^{key}\s*=.*\n?", "", settings)
    if not re.search(rf"(?m)^\[{section}\]", settings):
        settings += f"\n[{section}]\n"
    return re.sub(rf"(?m)^\[{section}\].*\n", rf"\g<0>{key} = {value}\n", settings)


def _make_room(root: Path) -> None:
    """Only an earlier demo is ever deleted, and of it only what a demo or a run makes."""
    if (root / _MARK).is_file():
        for name in ("inbox", "outbox", "plans", "published", "edits", ".restock"):
            shutil.rmtree(root / name, ignore_errors=True)
        for name in ("restock.duckdb", "restock.duckdb.wal"):
            (root / name).unlink(missing_ok=True)
    elif root.exists() and any(root.iterdir()):
        raise InputError(f"{root} is not empty and is no earlier demo. Name a new folder.")
    root.mkdir(parents=True, exist_ok=True)
    (root / _MARK).write_text(_MARK_TEXT, encoding="utf-8")
