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
from datetime import UTC, date, datetime
from functools import cache, cached_property
from itertools import count
from pathlib import Path
from typing import NamedTuple

import polars as pl

from pipelines.ingest import limits
from pipelines.ingest.discovery import InputSource, dates_in_name, table_settings
from pipelines.ingest.readers.delimited import ends_in_mid_line
from pipelines.ingest.reading import SourceSummary
from pipelines.ingest.schema import TABLES
from pipelines.settings.tables import SourceSettings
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
    last_date: date | None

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


def settings_digest(site: Site, table: str, settings: SourceSettings | None = None) -> str:
    """A hash of the settings that could make the same file give other rows.

    It is stored with every version, so a change to how it is computed makes every site read all its files
    again. Settings at their defaults are left out, so that adding a setting is no such change.
    """
    settings = settings or table_settings(site, table)
    own = settings.model_dump_json(exclude={"password_env", "sources"}, exclude_defaults=True)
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
    stamps_before_reading: dict[str, str] = field(default_factory=dict)
    """By path."""
    stale: list[InputSource] = field(default_factory=list)
    """Stock that is dated by its arrival, and has come again on a later day with the very same content."""

    def changed_while_read(self, source: InputSource) -> bool:
        """Whether the file was written to, or removed, after `find_changes` looked at it."""
        try:
            return any(_stamp(Path(path).stat()) != self.stamps_before_reading[path] for path in source.paths)
        except OSError:
            return True


def find_changes(
    site: Site, sources: Sequence[InputSource], latest: LatestVersions, *, reads_all: bool = False
) -> InboxChanges:
    """Compares the sources with their stored versions, and numbers new ones. A query is always pending."""
    finder = _ChangeFinder(site, latest, reads_all)
    for source in sources:
        try:
            finder.add(source)
        except OSError as error:
            finder.changes.problems[source.name] = f"{source.label} cannot be read: {error.strerror}."
    return finder.changes


class _ChangeFinder:
    def __init__(self, site: Site, latest: LatestVersions, reads_all: bool) -> None:
        self.changes, self._reads_all = InboxChanges(), reads_all
        self._site, self._latest, self._writers = site, latest, _WriterDetector()
        self._numbers = count(max((version.number for version in latest.values()), default=0) + 1)
        self._digests: dict[tuple[str, int], str] = {}
        self._status, self._sha256 = (
            cache(self._look_at),
            cache(lambda path: _file_sha256(Path(path), self._status(path))),
        )

    def add(self, source: InputSource) -> None:
        changes, previous = self.changes, self._latest.get((source.table, source.name))
        digest = self._digest(source)
        still_valid = previous is not None and previous.is_valid_under(digest) and not self._reads_all
        sha256, stamp, arrival = "", None, None
        if source.path:
            status = self._status(source.path)
            if previous and still_valid and previous.stamp == _stamp(status):
                changes.unchanged.append(source)
                return
            sha256, stamp = self._sha256(source.path), _reliable_stamp(status)
            changed = source.paths[1:] if previous and previous.sha256 == sha256 else source.paths
            if any(self._writers.is_being_written(Path(path), self._status(path)) for path in changed):
                changes.copying.append(source)
                return
            if source.settings.dated == "arrival" and not dates_in_name(
                source.name, source.settings.date_order
            ):
                arrival = self._arrival(source, sha256)
        if previous and previous.sha256 == sha256 and not _is_exported_anew(previous, arrival):
            if still_valid:
                changes.unchanged.append(source)
                if stamp:
                    changes.new_stamps[previous.number] = stamp
                return
            number = previous.number
        else:
            number = next(self._numbers)
        summary = SourceSummary(source, arrival)
        changes.pending.append(PendingVersion(summary, number, sha256, stamp, digest, previous))

    def _look_at(self, path: str) -> os.stat_result:
        status = os.stat(path)  # noqa: PTH116 (making a Path for years of daily files is slow)
        self.changes.stamps_before_reading[path] = _stamp(status)
        return status

    def _digest(self, source: InputSource) -> str:
        """A file is also read again when one that it looks up has changed."""
        key = source.table, id(source.settings)
        if key not in self._digests:
            digest = settings_digest(self._site, source.table, source.settings)
            if looked_up := "".join(map(self._sha256, source.paths[1:])):
                digest += hashlib.sha256(looked_up.encode()).hexdigest()[:16]
            self._digests[key] = digest
        return self._digests[key]

    def _arrival(self, source: InputSource, sha256: str) -> date:
        """The day on which the file was written. Stock and prices keep the day on which they first came.

        A job that copies an old export anew would otherwise make it today's. Open orders and cash can well
        stay the same for days.
        """
        site, paths = self._site, source.paths if source.table == "prices" else source.paths[:1]
        written = min(time.time(), max(self._status(path).st_mtime for path in paths))
        day = site.planning_day(datetime.fromtimestamp(written, UTC))
        stored = [each for (table, _), each in self._latest.items() if table == source.table]
        if source.table == "stock" or (source.table == "prices" and len(paths) == 1):
            first = min(
                (each.last_date for each in stored if each.sha256 == sha256 and each.last_date), default=day
            )
            is_rewritten = all(each.stamp != _stamp(self._status(paths[0])) for each in stored)
            # Prices that stay the same are no news, unless a different list has come in between.
            matters = source.table == "stock" or any((each.last_date or first) > first for each in stored)
            if first < day and matters and is_rewritten:
                self.changes.stale.append(source)
            day = min(day, first)
        return min(day, source.settings.holds_from or day) if not stored else day


def _is_exported_anew(previous: StoredVersion, arrival: date | None) -> bool:
    """Whether the same content now speaks for a later day."""
    return bool(arrival and previous.last_date and arrival > previous.last_date and not previous.withdrawn)


def stale_warning(source: InputSource) -> str:
    return (
        f"{source.label} has come again with the very same content, so it keeps its old date. "
        "If it is really of today, put the day in the file's name."
    )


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
        if _age_seconds(status) < _GROWTH_WAIT_SECONDS and ends_in_mid_line(path):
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


def record_versions(store: Store, versions: Sequence[PendingVersion]) -> None:
    """Records versions that have been read, with the days and locations that each covers."""
    if reread := [version.number for version in versions if version.is_reread]:
        for table in ("ingest.deliveries", "ingest.delivered_days", "ingest.spellings", "ingest.set_aside"):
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
    if aside := [(each.number, *row) for each in versions for row in each.summary.untidy.rows]:
        schema = {
            "delivery": pl.Int32,
            "line": pl.Int64,
            "sku": pl.String,
            "date": pl.Date,
            "cause": pl.String,
        }
        store.insert("ingest.set_aside", pl.DataFrame(aside, schema, orient="row"))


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
