"""One writer per site. The operating system frees the lock of a process that is killed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from pipelines.errors import RestockError
from pipelines.site import Site


@cache
def _lock_at(path: Path) -> BaseFileLock:
    """One object per path, so that a holder may take it again."""
    return FileLock(path)


@contextmanager
def site_lock(site: Site, on_wait: Callable[[str], None] | None = None) -> Iterator[None]:
    site.state.mkdir(exist_ok=True)
    lock = _lock_at(site.state / "site.lock")
    minutes = site.settings.storage.lock_wait_minutes
    try:
        lock.acquire(timeout=0)
    except Timeout:
        if on_wait:
            on_wait("Another run is working on this site. Waiting for it to end.")
        try:
            lock.acquire(timeout=minutes * 60)
        except Timeout:
            raise RestockError(
                f"Another run has been working on {site.root} for over {minutes:g} minutes "
                "(storage.lock_wait_minutes). Let it end or stop it, then run again."
            ) from None
    try:
        yield
    finally:
        lock.release()
