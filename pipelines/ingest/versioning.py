"""Records which version of each input file has been read, and finds the files that have changed since.

A file version is the content that a file had when it was read. Versions are numbered in the order of reading.
The database keeps them in the table `ingest.deliveries`, and calls a version's number `delivery`.

A file whose size and times are as recorded is not opened. Any other file is compared by its SHA-256.
"""

import hashlib
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import NamedTuple

import polars as pl

from pipelines.ingest import limits
from pipelines.ingest.discovery import InputSource
from pipelines.ingest.reading import SourceSummary, table_settings
from pipelines.ingest.schema import TABLES
from pipelines.site import Site
from pipelines.store import Store

_TIMESTAMP_RESOLUTION_SECONDS = 2.0
"""FAT and some network shares record times no more finely than this."""
_WRITER_TIMEOUT_SECONDS = 300.0
"""A file that has not changed for this long counts as complete, even if a program still has it open."""
_GROWTH_WAIT_SECONDS = 0.25
"""How long to wait and see whether a file that ends in mid-line still grows."""


class StoredVersion(NamedTuple):
    """A file version that the database has recorded."""

    number: int
    sha256: str
    stamp: str | None
    """The file's size and times on disk."""
    settings_digest: str
    rows: int
    withdrawn: bool

    def is_valid_under(self, settings_digest: str) -> bool:
        """Whether the same content need not be read again. Withdrawn content never is."""
        return self.withdrawn or self.settings_digest == settings_digest


LatestVersions = Mapping[tuple[str, str], StoredVersion]
"""The latest stored version of each file, by table and file name."""


@dataclass
class PendingVersion:
    """A source that must be read, because it is new, has changed, or has new settings."""

    summary: SourceSummary
    number: int
    file_sha256: str
    """It is empty for a query, whose result is known only once it has been read."""
    stamp: str | None
    settings_digest: str
    previous: StoredVersion | None

    @property
    def source(self) -> InputSource:
        return self.summary.source

    @property
    def sha256(self) -> str:
        return self.file_sha256 or self.summary.result_sha256

    @property
    def is_reread(self) -> bool:
        """Whether only the settings are new. The version then keeps its number, and so its precedence."""
        return self.previous is not None and self.previous.number == self.number


def latest_versions(store: Store) -> LatestVersions:
    rows = store.rows("ingest/latest_versions")
    return {(table, file): StoredVersion(*rest) for table, file, *rest in rows}


def settings_digest(site: Site, table: str) -> str:
    """A hash of the settings that could make the same file give other rows.

    It is stored with every version, so a change to how it is computed makes every site read all its files
    again. Settings at their defaults are left out, so that adding a setting is no such change.
    """
    own = table_settings(site, table).model_dump_json(exclude={"password_env"}, exclude_defaults=True)
    if TABLES[table].has_money:
        own += f" {site.settings.site.stated_currency}"
    return hashlib.sha256(f"{site.settings.site.timezone} {own}".encode()).hexdigest()[:16]


@dataclass
class InboxChanges:
    """How the inbox differs from what the database has read."""

    pending: list[PendingVersion] = field(default_factory=list)
    unchanged: list[InputSource] = field(default_factory=list)
    copying: list[InputSource] = field(default_factory=list)
    """Files that are still being written."""
    problems: dict[str, str] = field(default_factory=dict)
    """Error messages, one for each source."""
    new_stamps: dict[int, str] = field(default_factory=dict)
    """By version number, the stamps of files whose times have changed while their content has not."""
    stamps_before_reading: dict[InputSource, str] = field(default_factory=dict)

    def changed_while_read(self, source: InputSource) -> bool:
        """Whether the file was written to, or removed, after `find_changes` looked at it."""
        if source.path is None:
            return False
        try:
            return _stamp(Path(source.path).stat()) != self.stamps_before_reading[source]
        except OSError:
            return True


def find_changes(site: Site, sources: Sequence[InputSource], latest: LatestVersions) -> InboxChanges:
    """Compares the sources with their stored versions, and numbers new ones. A query is always pending."""
    changes, writers = InboxChanges(), _WriterDetector()
    digests = {table: settings_digest(site, table) for table in TABLES}
    numbers = count(max((version.number for version in latest.values()), default=0) + 1)
    for source in sources:
        previous = latest.get((source.table, source.name))
        still_valid = previous is not None and previous.is_valid_under(digests[source.table])
        sha256, stamp = "", None
        if source.path:
            try:
                status = os.stat(source.path)  # noqa: PTH116 (making a Path for years of daily files is slow)
                if previous and still_valid and previous.stamp == _stamp(status):
                    changes.unchanged.append(source)
                    continue
                changes.stamps_before_reading[source], stamp = _stamp(status), _reliable_stamp(status)
                sha256 = _file_sha256(Path(source.path), status)
                same_content = previous is not None and previous.sha256 == sha256
                if not same_content and writers.is_being_written(Path(source.path), status):
                    changes.copying.append(source)
                    continue
            except OSError as error:
                changes.problems[source.name] = f"{source.label} cannot be read: {error.strerror}."
                continue
        if previous and previous.sha256 == sha256:
            if still_valid:
                changes.unchanged.append(source)
                if stamp:
                    changes.new_stamps[previous.number] = stamp
                continue
            number = previous.number
        else:
            number = next(numbers)
        changes.pending.append(
            PendingVersion(SourceSummary(source), number, sha256, stamp, digests[source.table], previous)
        )
    return changes


def _stamp(status: os.stat_result) -> str:
    """It includes ctime, because a program that copies a file can set mtime back but not ctime."""
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _reliable_stamp(status: os.stat_result) -> str | None:
    """The stamp, or None while the file is so new that another write could leave the same times."""
    return _stamp(status) if _age_seconds(status) > _TIMESTAMP_RESOLUTION_SECONDS else None


def _age_seconds(status: os.stat_result) -> float:
    now = time.time()
    return min(abs(now - status.st_mtime), abs(now - status.st_ctime))


def _file_sha256(path: Path, status: os.stat_result) -> str:
    if status.st_size > limits.MAX_FILE_BYTES:
        raise OSError(0, f"it is larger than the limit of {limits.MAX_FILE_BYTES // limits.GIB} GiB")
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class _WriterDetector:
    """Looks for signs that a file is still being written. It does not wait for a file that looks complete."""

    def is_being_written(self, path: Path, status: os.stat_result) -> bool:
        # A spreadsheet program holds its file open for hours, so only a recent change counts.
        if _age_seconds(status) > _WRITER_TIMEOUT_SECONDS:
            return False
        if (status.st_dev, status.st_ino) in self._open_for_writing or not status.st_size:
            return True
        if _age_seconds(status) < _GROWTH_WAIT_SECONDS and _ends_in_mid_line(path):
            time.sleep(_GROWTH_WAIT_SECONDS)  # A writer on another machine shows only by growth.
            return _stamp(path.stat()) != _stamp(status)
        return False

    @cached_property
    def _open_for_writing(self) -> set[tuple[int, int]]:
        """The device and inode of each such file, found as `lsof` does. There are none without /proc."""
        files = set()
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                for link in list(os.scandir(process / "fd")):
                    with suppress(OSError):
                        if link.stat(follow_symlinks=False).st_mode & 0o200:
                            target = link.stat()
                            files.add((target.st_dev, target.st_ino))
        return files


def _ends_in_mid_line(path: Path) -> bool:
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return False
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read(1) not in b"\r\n\0"


def record_versions(store: Store, versions: Sequence[PendingVersion]) -> None:
    """Records versions that have been read, with the days and locations that each covers."""
    if reread := [version.number for version in versions if version.is_reread]:
        for table in ("ingest.deliveries", "ingest.delivered_days", "ingest.spellings"):
            store.run(f"DELETE FROM {table} WHERE delivery IN (SELECT unnest($old::INTEGER[]))", old=reread)
    now = datetime.now(UTC).replace(tzinfo=None)
    records = [_as_record(version, now) for version in versions]
    store.insert("ingest.deliveries", pl.DataFrame(records, infer_schema_length=None))
    days = [
        (version.number, day, location, rows)
        for version in versions
        for (day, location), rows in version.summary.coverage.items()
    ]
    schema = {"delivery": pl.Int32, "date": pl.Date, "location": pl.String, "rows": pl.Int64}
    store.insert("ingest.delivered_days", pl.DataFrame(days, schema, orient="row"))
    if spelt := [(each.number, *pair) for each in versions for pair in each.summary.spellings.items()]:
        store.insert("ingest.spellings", pl.DataFrame(spelt, ["delivery", "code", "spelling"], orient="row"))


def _as_record(version: PendingVersion, now: datetime) -> dict[str, object]:
    summary = version.summary
    return {
        "delivery": version.number,
        "table_name": version.source.table,
        "file": version.source.name,
        "read_at": now,
        "sha256": version.sha256,
        "stamp": version.stamp,
        "settings": version.settings_digest,
        "rows": summary.rows,
        "first_date": min(summary.dates, default=None),
        "last_date": max(summary.dates, default=None),
        "first_known_on": min(summary.known_on, default=None),
        "last_known_on": max(summary.known_on, default=None),
        "replaces_all": summary.undated,
        "withdrawn": False,
    }


def record_stamps(store: Store, stamps: Mapping[int, str]) -> None:
    """Updates the stamps of stored versions, so that the next ingest need not hash their files."""
    if stamps:
        store.run(
            "UPDATE ingest.deliveries SET stamp = stamps.stamp FROM stamps WHERE delivery = stamps.version",
            stamps=pl.DataFrame({"version": list(stamps), "stamp": list(stamps.values())}),
        )


def mark_withdrawn(store: Store, versions: Sequence[int]) -> None:
    if versions:
        store.run(
            "UPDATE ingest.deliveries SET withdrawn = true "
            "WHERE delivery IN (SELECT unnest($versions::INTEGER[]))",
            versions=list(versions),
        )
