"""Serves the workbench, and keeps its pages ready while nobody is asking for them."""

import logging
from collections.abc import Callable
from contextlib import suppress
from threading import Event, Thread
from time import monotonic

from flask import Flask
from waitress import create_server

from pipelines.errors import InputError, RestockError
from pipelines.workbench.pages import cash, open_orders, results
from pipelines.workbench.service import Workbench
from pipelines.workbench.view import item_facts

_POLL_SECONDS = 1
_ANSWER_SECONDS = 1
_THREADS = 8
_SLOW_PARTS = (
    item_facts,
    open_orders.open_lines,
    open_orders.lead_times,
    cash.outlook,
    results.weeks,
    results.months,
    results.judged_changes,
)
_log = logging.getLogger(__name__)


def serve(workbench: Workbench, app: Flask, host: str, port: int, on_listening: Callable[[], None]) -> None:
    """Returns when it is interrupted."""
    try:
        # Waitress would remove a proxy's X-Forwarded-* headers, which `access` judges for itself.
        server = create_server(
            app, host=host, port=port, threads=_THREADS, ident="Restock", clear_untrusted_proxy_headers=False
        )
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{host}, port {port}, cannot be used: {cause}. Choose another with --host or --port."
        ) from None
    stop = Event()
    watcher = Thread(target=_watch, args=(workbench, stop))
    watcher.start()
    try:
        on_listening()
        server.run()
    finally:
        stop.set()
        watcher.join()
        workbench.close()


def warm_up(workbench: Workbench, stop: Event) -> None:
    with workbench.view() as view:
        if monotonic() < workbench.edited_at + _ANSWER_SECONDS:  # The page with its answer goes first.
            return
        for part in _SLOW_PARTS:
            if not stop.is_set():
                part(view)
    if not stop.is_set():
        workbench.prepare()


def _watch(workbench: Workbench, stop: Event) -> None:
    """A fault is logged once, and not at every turn."""
    logged = set()
    while not stop.is_set():
        try:
            with suppress(RestockError):  # The page that needs it will say so.
                warm_up(workbench, stop)
        except Exception as error:
            if repr(error) not in logged:
                logged.add(repr(error))
                _log.exception("The pages could not be prepared.")
        stop.wait(_POLL_SECONDS)
