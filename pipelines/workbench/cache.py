"""Results that several pages and people share."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from threading import Lock
from typing import Any, TypeVar

T = TypeVar("T")
_MOST_ENTRIES = 32


@dataclass
class _Entry:
    lock: Lock = field(default_factory=Lock)
    values: list[Any] = field(default_factory=list)


class Cache:
    """Keeps the results that were used last. A thread that wants one which is being made waits for it."""

    def __init__(self) -> None:
        self._lock, self._entries = Lock(), OrderedDict[Hashable, _Entry]()
        self._lasting: dict[Hashable, _Entry] = {}

    def get(self, key: Hashable, make: Callable[[], T], *, lasting: bool = False) -> T:
        """A `lasting` result is never dropped."""
        with self._lock:
            entry = (self._lasting if lasting else self._entries).setdefault(key, _Entry())
            if not lasting:
                self._entries.move_to_end(key)
            if len(self._entries) > _MOST_ENTRIES:
                self._entries.popitem(last=False)
        with entry.lock:
            if not entry.values:
                entry.values.append(make())
            value: T = entry.values[0]
            return value
