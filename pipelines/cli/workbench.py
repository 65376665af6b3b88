"""The commands of the buyer's workbench: `serve` and `user`."""

import argparse
import getpass
import json
import os
import signal
import subprocess
import sys
from datetime import date
from functools import partial
from threading import Lock
from typing import Any

from werkzeug.security import generate_password_hash

from pipelines.cli.console import err
from pipelines.demo.wholesaler import is_demo
from pipelines.errors import HeldBackError, InputError, RestockError
from pipelines.processes import PYTHON, python_environment
from pipelines.site import SETTINGS_FILE, Site
from pipelines.workbench import Workbench, create_app, server
from pipelines.workbench.access import require_protection

DAGSTER_VARIABLE = "RESTOCK_DAGSTER_URL"
"""Set by `restock ui`, which serves Dagster too."""
_SHORTEST_PASSWORD = 10


def serve(args: argparse.Namespace) -> int:
    site = Site.load(args.site)
    require_protection(site.settings.workbench, args.host)
    workbench = Workbench(site, _tell_dagster)
    next_day = partial(_next_day, site, Lock()) if is_demo(site.root) else None
    app = create_app(workbench, args.host, os.environ.get(DAGSTER_VARIABLE), next_day)
    address = f"[{args.host}]" if ":" in args.host else args.host
    greeting = f"The workbench of {site.root} is at http://{address}:{args.port}. Stop with Ctrl-C."
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    server.serve(workbench, app, args.host, args.port, lambda: err.print(greeting, style="bold"))
    return 0


def _tell_dagster(site: Site, day: date, figures: dict[str, Any]) -> None:
    """Dagster takes seconds to import, so that waits for the first approval."""
    from pipelines.cli.launching import record_publication

    record_publication(site, day, figures)


def _next_day(site: Site, lock: Lock) -> None:
    """In a process of its own, as any run is."""
    if not lock.acquire(blocking=False):
        raise InputError("The demo is moving on to the next day already.")
    try:
        call = [*PYTHON, "-m", "pipelines", "demo", str(site.root), "--next"]
        ended = subprocess.run(call, capture_output=True, text=True, check=False, env=python_environment())
    finally:
        lock.release()
    if ended.returncode not in (0, HeldBackError.exit_status):
        raise RestockError(ended.stderr.strip().rpartition("Error: ")[2])


def user(args: argparse.Namespace) -> int:
    site = Site.load(args.site)
    if sys.stdin.isatty():
        password = getpass.getpass(f"Password for {args.name}: ")
        if password != getpass.getpass("The same again: "):
            raise InputError("The two passwords differ.")
    else:
        password = sys.stdin.readline().rstrip("\r\n")
    if len(password) < _SHORTEST_PASSWORD:
        raise InputError(f"A password needs at least {_SHORTEST_PASSWORD} characters.")
    err.print(f"Put this at the end of {site.root / SETTINGS_FILE}, in place of any entry of that name:")
    entry = {"name": args.name, "role": args.role, "password_hash": generate_password_hash(password)}
    print(
        "\n[[workbench.users]]",
        *(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in entry.items()),
        sep="\n",
    )
    return 0
