"""Lists the files in the inbox, and finds the table and the date that each name stands for."""

import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path

from pipelines.errors import InputError
from pipelines.ingest import limits
from pipelines.ingest.parsing.dates import DateOrder, candidate_dates, likely_orders
from pipelines.ingest.schema import TABLES
from pipelines.settings.tables import TableSettings

QUERY = "<query>"
"""Stands for the file's name where a table comes from a database."""

_TABLE_BY_WORD = {name.replace("_", ""): name for name in TABLES} | {"sales": "demand"}
_TWO_WORD_NAMES = re.compile(r"(?<=open)[-_. ](?=orders)|(?<=goods)[-_. ](?=receipts)")
_DATA_EXTENSION = re.compile(r"\.(?:csv|tsv|tab|txt|gz|parquet|pq|xlsx|xlsm|xlsb|xls|ods)$", re.IGNORECASE)
# Hidden files, editors' locks and backups, checksums, and what file managers leave behind.
_IGNORED = re.compile(
    r"^[.~#]|~$|\.(?:lock|lck|swp|bak|done|ok|md5|sha256)$|^(?:thumbs\.db|desktop\.ini|readme(?:\.\w+)?|__macosx)$",
    re.IGNORECASE,
)
_UNFINISHED = re.compile(
    r"\.(?:part|partial|filepart|tmp|temp|crdownload|download)(?:\.\w+)?$", re.IGNORECASE
)
_DATE_IN_NAME = re.compile(
    r"(?<!\d)(?:(\d{4}([-_./])\d\d?\2\d\d?|\d\d?([-_.])\d\d?\3\d{4}|\d\d?[-_ ]?[a-z]{3,9}[-_ ]?\d{4})(?!\d)"
    r"|((?:19|20)\d{6})(?:\d{4}|\d{6})?(?!\d)|(\d\d\.\d\d\.\d\d)(?!\d))",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class InputSource:
    """An input file or a database query, with the table that it belongs to."""

    table: str
    name: str
    """The path within the inbox, with forward slashes, or QUERY."""
    path: str | None

    @property
    def label(self) -> str:
        """How messages name the source."""
        return f"inbox/{self.name}" if self.path else f"the query of [tables.{self.table}]"


@dataclass
class InboxListing:
    sources: list[InputSource] = field(default_factory=list)
    """Sorted by name, with queries last. Where two sources overlap, the later one wins."""
    unmatched: list[str] = field(default_factory=list)
    """Files that belong to no table."""
    problems: dict[str, str] = field(default_factory=dict)
    """Error messages by file name."""


def list_inbox(inbox: Path, settings: Mapping[str, TableSettings], selected: Collection[str]) -> InboxListing:
    """Lists every table's sources. A name that fits several tables is a problem if one is `selected`."""
    listing = InboxListing()
    files = _walk(str(inbox), "", frozenset()) if inbox.is_dir() else ()
    for name, path in sorted(files, key=lambda file: (file[0].casefold(), file[0])):
        if _UNFINISHED.search(name):
            # It is not reported as being copied, because a leftover would then hold up every run.
            listing.unmatched.append(name)
            continue
        tables = [table for table, own in settings.items() if matches_pattern(name, own)]
        if not tables and _DATA_EXTENSION.search(name):
            tables = tables_by_name(name)
        if len(tables) == 1:
            listing.sources.append(InputSource(tables[0], name, path))
        elif not tables:
            listing.unmatched.append(name)
        elif any(table in selected for table in tables):
            listing.problems[name] = (
                f"inbox/{name}: the name fits the tables {' and '.join(tables)}. Rename the file, "
                f'or set files = "{name}" under the one [tables.<name>] that it belongs to.'
            )
    listing.sources += [InputSource(table, QUERY, None) for table, own in settings.items() if own.query]
    return listing


def _walk(folder: str, prefix: str, ancestors: frozenset[str]) -> Iterator[tuple[str, str]]:
    """Yields each file's name within the inbox and its path. It follows links, but not in circles."""
    real = os.path.realpath(folder)
    if real in ancestors:
        return
    try:
        entries = list(os.scandir(folder))
    except OSError as error:
        raise InputError(f"inbox/{prefix} cannot be listed: {error.strerror}.") from None
    for entry in entries:
        # A name in a legacy code page is not valid text, which the database would refuse.
        name = prefix + os.fsencode(entry.name).decode("utf-8", "backslashreplace")
        if _IGNORED.search(entry.name):
            continue
        if entry.is_dir():
            yield from _walk(entry.path, f"{name}/", ancestors | {real})
        elif entry.is_file() or (entry.is_symlink() and not Path(entry.path).exists()):
            yield name, entry.path


def matches_pattern(name: str, settings: TableSettings) -> bool:
    """Whether the table's `files` setting names this file."""
    return any(_glob(pattern).fullmatch(name) for pattern in settings.files)


def tables_by_name(name: str) -> list[str]:
    """The tables that a file belongs to by its name. More than one is an error for the caller to report.

    A folder's name or the first word of the file's name must be a table. If so, every other table that is
    named in the file's name counts too.
    """
    *folders, words = (_words(part) for part in name.split("/"))
    leading = [folder[0] for folder in folders if len(folder) == 1] + words[:1]
    # A table that was added later takes no file away from an older one.
    for added_later in (False, True):
        known = {
            word: name for word, name in _TABLE_BY_WORD.items() if TABLES[name].added_later == added_later
        }
        if any(word in known for word in leading):
            return sorted({known[word] for word in (*leading, *words) if word in known})
    return []


def dates_in_name(name: str, order: DateOrder | None) -> list[date]:
    """Every day that the name can mean. Folders count only if the file's own name has no date."""
    for part in (name.rpartition("/")[2], name):
        days = set()
        for found in _DATE_IN_NAME.finditer(part):
            text = found[1] or found[4] or found[5]
            orders = {order} if order in candidate_dates(text) else likely_orders(text)
            days |= {
                day
                for each, day in candidate_dates(text).items()
                if each in orders and day <= limits.LAST_DATE
            }
        if days:
            return sorted(days)
    return []


def _words(part: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", _TWO_WORD_NAMES.sub("", part.casefold()))


@cache
def _glob(pattern: str) -> re.Pattern[str]:
    """Compiles a pattern in which `*` stays within a folder and `**` crosses folders. Case is ignored."""
    pattern = pattern.replace("\\", "/").removeprefix("./").removeprefix("inbox/")
    wildcards = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}
    pieces = re.split(r"(\*\*/?|[*?]|\[[\w-]+\])", pattern + "**" if pattern.endswith("/") else pattern)
    return re.compile(
        "".join(
            wildcards.get(piece, piece) if position % 2 else re.escape(piece)
            for position, piece in enumerate(pieces)
        ),
        re.IGNORECASE,
    )
