"""`restock ui`: Dagster's webserver and daemon, which live and die together, and the workbench."""

import argparse
import signal
import socket
import subprocess
import time
from contextlib import suppress

from pipelines.cli.console import err, warn
from pipelines.cli.workbench import DAGSTER_VARIABLE
from pipelines.definitions import STANDALONE_VARIABLE
from pipelines.definitions.instance import dagster_home
from pipelines.definitions.metadata import WORKBENCH_VARIABLE
from pipelines.errors import InputError, RestockError
from pipelines.processes import PYTHON, python_environment
from pipelines.site import Site

_HOST = "127.0.0.1"
_STOP_SECONDS = 30
# Each stops when its standard input closes, so that none outlives this process, however that dies.
_SERVE = """
import importlib, os, signal, sys, threading
watched = os.dup(0)
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
def stop():
    os.read(watched, 1)
    signal.raise_signal(signal.SIGTERM)
threading.Thread(target=stop, daemon=True).start()
importlib.import_module(sys.argv.pop(1)).main()
"""


def ui(args: argparse.Namespace) -> int:
    site = Site.load(args.site)
    with _reserve(args.port, "--port"):
        workbench_port = _workbench_port(args)
    environment = python_environment() | {
        "RESTOCK_SITE": str(site.root),
        "DAGSTER_HOME": str(dagster_home(site)),
        STANDALONE_VARIABLE: "1",
        WORKBENCH_VARIABLE: f"http://{_HOST}:{workbench_port}",
        DAGSTER_VARIABLE: f"http://{_HOST}:{args.port}",
    }
    calendar = site.settings.site
    err.print(f"Serving http://{_HOST}:{args.port} for {site.root}. Stop with Ctrl-C.", style="bold")
    outcome = "published" if site.settings.publish.approval == "never" else "planned"
    err.print(
        f"While it runs, the day's order is {outcome} at {calendar.run_at:%H:%M} {calendar.timezone}, "
        "or as soon after as its exports are in."
    )
    site.state.mkdir(exist_ok=True)
    common = ["--module-name", "pipelines.definitions", "--working-directory", str(site.state)]
    common += ["--log-level", "warning", "--code-server-log-level", "warning"]
    commands = {
        "webserver": ["dagster_webserver.cli", "--host", _HOST, "--port", str(args.port), *common],
        "daemon": ["dagster._daemon.cli", "run", *common],
        "workbench": ["pipelines.cli", "serve", str(site.root), "--port", str(workbench_port)],
    }
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    services: dict[str, subprocess.Popen[bytes]] = {}
    try:
        for name, command in commands.items():
            call = [*PYTHON, "-c", _SERVE, *command]
            services[name] = subprocess.Popen(call, stdin=subprocess.PIPE, cwd=site.root, env=environment)
        while (ended := _first_to_end(services)) == "workbench":  # The evening's order does not need it.
            warn("The workbench has stopped. The schedule goes on, and `restock serve` starts it again.")
            del services[ended]
    except KeyboardInterrupt:
        return 0
    finally:
        _stop(list(services.values()))
    raise RestockError(
        f"Dagster's {ended} has stopped, so no order is made until `restock ui` is started again."
    )


def _first_to_end(services: dict[str, subprocess.Popen[bytes]]) -> str:
    while not (ended := [name for name, service in services.items() if service.poll() is not None]):
        time.sleep(0.5)
    return ended[0]


def _reserve(port: int, flag: str) -> socket.socket:
    try:
        return socket.create_server((_HOST, port))
    except (OSError, OverflowError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"Port {port} cannot be used: {cause}. Choose another with {flag}.") from None


def _workbench_port(args: argparse.Namespace) -> int:
    try:
        listener = _reserve(args.workbench_port or args.port + 1, "--workbench-port")
    except InputError:
        if args.workbench_port:
            raise
        listener = _reserve(0, "--workbench-port")
    with listener:
        return int(listener.getsockname()[1])


def _stop(services: list[subprocess.Popen[bytes]]) -> None:
    for service in services:
        if service.stdin:
            service.stdin.close()
    for service in services:
        with suppress(subprocess.TimeoutExpired):
            service.wait(_STOP_SECONDS)
        service.kill()
