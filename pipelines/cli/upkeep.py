"""The commands that set a site up and keep it safe: `init`, `backup` and `restore`."""

import argparse
import json
from importlib.resources import files
from pathlib import Path
from string import Template

from pipelines.cli.console import out, print_json, warn
from pipelines.errors import InputError
from pipelines.files import write_atomically
from pipelines.ingest import TABLES
from pipelines.ingest.withdrawal import repeat_withdrawals
from pipelines.orders.ledger import catch_up
from pipelines.planning.edits import edit_files, take_in_edits
from pipelines.site import SETTINGS_FILE, Site
from pipelines.store import open_store, site_lock
from pipelines.store.backups import back_up, restore_backup


def init(args: argparse.Namespace) -> int:
    root: Path = args.site.resolve()
    if (root / SETTINGS_FILE).exists():
        raise InputError(f"{root} is a site already. Nothing was changed.")
    for folder in ("inbox", "outbox"):
        (root / folder).mkdir(parents=True, exist_ok=True)
    # Beside the inbox, not in it: an empty table there would count as an export.
    templates = root / "templates"
    for name, table in TABLES.items():
        if not (templates / f"{name}.csv").exists():
            write_atomically(templates / f"{name}.csv", f"{','.join(table.names)}\n".encode())
    settings = Template(files("pipelines.settings").joinpath("template.toml").read_text(encoding="utf-8"))
    write_atomically(
        root / SETTINGS_FILE, settings.substitute(name=json.dumps(root.name, ensure_ascii=False)).encode()
    )
    if args.json:
        print_json({"site": root, "settings": root / SETTINGS_FILE, "templates": templates})
        return 0
    out.print(f"Made the site {root}. Next:")
    out.print(f"  1. Set the currency, time zone and rates in {SETTINGS_FILE}.")
    out.print(
        "  2. Export demand, prices and stock to inbox/. "
        "templates/ shows the columns of these and of the rest."
    )
    out.print(
        "  3. `restock check` says how the files are understood, and `restock run --no-publish` plans a day."
    )
    out.print("  4. `restock run` makes the day's order, and `restock approve` sends it to outbox/.")
    return 0


def backup(args: argparse.Namespace) -> int:
    site = Site.load(args.site)
    with site_lock(site, on_wait=warn):
        if edit_files(site) and site.database.exists():
            with open_store(site) as store:
                take_in_edits(site, store)
        path = back_up(site, args.to)
    if args.json:
        print_json({"backup": path, "bytes": path.stat().st_size})
    else:
        out.print(f"The database is copied to {path}. Keep restock.toml, published/ and edits/ with it.")
    return 0


def restore(args: argparse.Namespace) -> int:
    site = Site.load(args.site)
    with site_lock(site, on_wait=warn):
        replaced = restore_backup(site, args.file)
        with open_store(site) as store:
            catch_up(site, store)
            repeat_withdrawals(site, store, TABLES)
    if args.json:
        print_json({"restored": args.file, "replaced": replaced})
        return 0
    out.print(
        f"The database is restored from {args.file}, and knows all that is recorded in {site.published}."
    )
    if replaced:
        out.print(f"The one that it replaces is kept as {replaced}.")
    out.print("Exports that came after the backup and have left the inbox must be put there again.")
    return 0
