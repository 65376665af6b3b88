"""Who may see the pages and who may change things, and the guards against other web sites."""

import hashlib
import ipaddress
import os
import secrets
import socket
import time
from collections import defaultdict, deque
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

from flask import abort, request, session
from werkzeug.security import check_password_hash, generate_password_hash

from pipelines.errors import InputError
from pipelines.orders.publishing import system_user
from pipelines.settings.workbench import Role, User, WorkbenchSettings

_MOST_FAILURES, _FAILURE_SECONDS = 5, 60


@dataclass(frozen=True)
class Person:
    name: str
    role: Role
    has_session: bool = False

    @property
    def may_edit(self) -> bool:
        return self.role == "buyer"


def is_loopback(host: str) -> bool:
    address = _ip_address(host)
    return address.is_loopback if address else host == "localhost"


def require_protection(settings: WorkbenchSettings, host: str) -> None:
    if not (is_loopback(host) or settings.needs_login):
        raise InputError(
            f"On {host}, anyone on the network could approve orders. Add users to restock.toml with "
            "`restock user`, or set workbench.proxy_header and workbench.trusted_proxies."
        )


def secret_key(path: Path) -> bytes:
    """It signs the session cookies. It is kept, so that a restart signs nobody out."""
    if not path.exists() or not path.stat().st_size:
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
            file.write(secrets.token_bytes(32))
    return path.read_bytes()


class Access:
    def __init__(self, host: str) -> None:
        self._host = host
        self._own_names = {
            "localhost",
            host.lower(),
            *([] if is_loopback(host) else [socket.gethostname().lower()]),
        }
        self._failures: defaultdict[tuple[str | None, str], deque[float]] = defaultdict(deque)

    def check_host(self, settings: WorkbenchSettings) -> None:
        """Another site's name can be made to lead here (DNS rebinding). An address in figures cannot."""
        name = _host_name(f"//{request.host}")
        address = _ip_address(name)
        is_own_address = address and (address.is_loopback or not is_loopback(self._host))
        if not (is_own_address or name in self._own_names or name in _public_names(settings)):
            abort(400, "The workbench is not known under that name. Add it to workbench.hosts.")

    def check_origin(self, settings: WorkbenchSettings) -> None:
        """For a request that changes something. The token alone would do; the headers are a second guard."""
        origin, token = request.headers.get("Origin"), session.get("token")
        is_own = (
            origin is None
            or origin.partition("://")[2] == request.host
            or _host_name(origin) in _public_names(settings)
        )
        if not is_own or request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin"):
            abort(403, "This request came from another web site, so nothing was changed.")
        if not (token and secrets.compare_digest(token.encode(), request.form.get("token", "").encode())):
            abort(403, "This form has expired, so nothing was changed. Go back and reload the page.")

    def person(self, settings: WorkbenchSettings) -> Person | None:
        """None if nobody is signed in."""
        if not settings.needs_login:
            if not is_loopback(self._host):
                abort(403, "The settings no longer name any user.")
            return Person(system_user(), "buyer")
        users, peer = {user.name: user for user in settings.users}, _ip_address(request.remote_addr or "")
        is_proxy = peer and any(peer in network for network in settings.trusted_proxies)
        if is_proxy and (name := request.headers.get(settings.proxy_header or "", "").strip()):
            with suppress(UnicodeError):  # WSGI reads every header as Latin-1
                name = name.encode("latin-1").decode()
            return Person(name, users[name].role if name in users else settings.proxy_role)
        if (user := users.get(session.get("user", ""))) and session.get("password") == _mark(user):
            return Person(user.name, user.role, has_session=True)
        return None

    def sign_in(self, settings: WorkbenchSettings, name: str, password: str) -> bool:
        user = next((each for each in settings.users if each.name == name and each.password_hash), None)
        failures, now = self._failures[request.remote_addr, name if user else ""], time.monotonic()
        while failures and failures[0] < now - _FAILURE_SECONDS:
            failures.popleft()
        if len(failures) >= _MOST_FAILURES:
            abort(429, "Too many wrong passwords. Try again in a minute.")
        # An unknown name takes as long as a known one.
        if not (check_password_hash((user and user.password_hash) or _decoy(), password) and user):
            failures.append(now)
            return False
        session.clear()
        session.update(user=user.name, password=_mark(user))
        session.permanent = True
        return True


def form_token() -> str:
    return str(session.setdefault("token", secrets.token_urlsafe(24)))


def _mark(user: User) -> str:
    """It changes with the password, which ends the user's sessions."""
    return hashlib.sha256(f"{user.name} {user.password_hash}".encode()).hexdigest()[:16]


@cache
def _decoy() -> str:
    return generate_password_hash(secrets.token_hex())


def _public_names(settings: WorkbenchSettings) -> set[str]:
    return {*(name.lower() for name in settings.hosts), _host_name(settings.url or "")} - {""}


def _host_name(url: str) -> str:
    with suppress(ValueError):
        return urlsplit(url).hostname or ""
    return ""


def _ip_address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with suppress(ValueError):
        return ipaddress.ip_address(text)
    return None
