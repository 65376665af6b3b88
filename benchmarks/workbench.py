"""The workbench's pages and the answers to edits, over HTTP, beside the daily run of the same site.

python -m benchmarks.workbench [--items N] [--days N]

Each request is made once, after a pause in which a buyer would read the last page. An answer is timed from
sending the form to the end of the page that follows it.
"""

import argparse
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from time import perf_counter, sleep

import lxml.html
import requests

from benchmarks.daily_run import DAY, measure
from pipelines.workbench.app import PAGES

_PAUSE_SECONDS = 4
_LOADING_SECONDS = 20


def _timed(name: str, request: Callable[[], requests.Response], run_seconds: float) -> float:
    started = perf_counter()
    request().raise_for_status()
    seconds = perf_counter() - started
    print(f"  {name:<28}{seconds:6.2f} s  1/{run_seconds / seconds:.1f} of the run", flush=True)
    return seconds


def _visit(url: str, run_seconds: float) -> None:
    session = requests.Session()
    session.trust_env = False
    started = perf_counter()
    today = lxml.html.fromstring(session.get(url).text)
    print(f"  the first page after starting, which copies the database: {perf_counter() - started:.2f} s")
    skus = today.xpath('//table[@data-table="order"]//code/text()')
    paths = [*PAGES, f"/items/{skus[0]}", "/results?by=month", "/items?q=tablets&items.sort=-on_hand"]

    def pages() -> float:
        return max(
            _timed(path[:27], lambda path=path: session.get(url + path), run_seconds) for path in paths
        )

    sleep(_LOADING_SECONDS)
    slowest_page, days = pages(), {"start": DAY + timedelta(2), "end": DAY + timedelta(8)}
    edits = {
        "a quantity": {"action": "quantity", "sku": skus[1], "value": 12},
        "snooze an item": {"action": "snooze", "sku": skus[2], **days},
        "a forecast": {"action": "forecast", "sku": skus[3], "value": 500, **days},
        "a promotion": {"action": "promotion", "sku": skus[4], "name": "Fair", "value": 2, **days},
        "a successor": {"action": "successor", "sku": skus[5], "successor": skus[6]},
        "snooze a supplier": {"action": "supplier_snooze", "supplier": "Corvale Labs", **days},
        "the bank balance": {"action": "cash", "kind": "bank_balance", "value": 1e7},
        "the cash to spend": {"action": "cash", "value": 1.5e6},
        "a quantity, the rest frozen": {"action": "quantity", "sku": skus[7], "value": 0, "freeze": "on"},
    }
    slowest_answer = 0.0
    for name, fields in edits.items():
        page = lxml.html.fromstring(session.get(url).text)
        form = {key: page.xpath(f'//input[@name="{key}"]/@value')[0] for key in ("token", "version")} | fields
        seconds = _timed(name, lambda form=form: session.post(f"{url}/edit", form), run_seconds)
        slowest_answer = max(slowest_answer, seconds)
        if fields["action"] == "quantity":  # The outlook is out of date now, so this is the slowest page.
            seconds = _timed("  /cash, with no pause", lambda: session.get(f"{url}/cash"), run_seconds)
            slowest_page = max(slowest_page, seconds)
        sleep(_PAUSE_SECONDS)
    print("  after the edits:")
    slowest_page = max(slowest_page, pages())
    print(f"The slowest page takes 1/{run_seconds / slowest_page:.1f} of the run.")
    print(f"The slowest answer takes 1/{run_seconds / slowest_answer:.1f} of the run.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--items", type=int, default=40_000)
    parser.add_argument("--days", type=int, default=730)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        run_seconds = measure(Path(folder), args.items, args.days).seconds
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        call = [sys.executable, "-m", "pipelines", "serve", folder, "--port", str(port)]
        with subprocess.Popen(call, stderr=subprocess.PIPE) as server:
            try:
                if server.stderr:
                    server.stderr.readline()
                _visit(f"http://127.0.0.1:{port}", run_seconds)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
