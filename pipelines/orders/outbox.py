"""The handover to the outbox: each file gets there exactly once, whenever the process dies.

1. Every file is staged beside the outbox.
2. Copies go to published/, the manifest last. That rename commits the revision.
3. The staged files are renamed into the outbox, the manifest last.

After a crash, staged files are dropped if their revision was not committed, and moved on if it was. A file
that has left the staging folder has been handed over, whether or not the warehouse system has taken it since.
Until its manifest has left, a revision can still be called back.
"""

import errno
import json
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path

import polars as pl

from pipelines.files import (
    move_durably,
    read_record,
    record_bytes,
    sync_folder,
    write_atomically,
    write_durably,
)
from pipelines.orders.revisions import Revision, revisions_in
from pipelines.planning.on_the_way import State
from pipelines.site import Site

_WAITING = "waiting.json"
_UNSENT = "unsent"
_HANDOVERS = {"date": pl.Date(), "revision": pl.Int32(), "state": pl.String(), "waiting_on": pl.Date()}


def stage_and_commit(
    site: Site, revision: Revision, files: Mapping[str, bytes], record: Mapping[str, bytes]
) -> None:
    """`files` are for the outbox, and include the manifest. `record` is kept with them in published/."""
    site.outbox.mkdir(exist_ok=True)
    _write_stage(_stages(site)[0] / str(revision), files)
    for name, data in {**record, **files}.items():
        if name != revision.manifest:
            write_atomically(site.published / name, data)
    sync_folder(site.root)
    write_atomically(site.published / revision.manifest, files[revision.manifest])


def hand_over_staged(site: Site) -> list[Revision]:
    """Moves on the committed revisions and drops the others. Returns those that had files left to move."""
    _drop_uncommitted(site)
    handed_over = []
    for revision in sorted({revision for revision, _ in _staged(site)}):
        beside, inside = (root / str(revision) for root in _stages(site))
        site.outbox.mkdir(exist_ok=True)
        has_files = any(any(stage.glob("*")) for stage in (beside, inside))
        if not inside.exists():
            try:
                _move_on(site, revision, beside)
            except OSError as error:
                if error.errno != errno.EXDEV:
                    raise
                # A rename cannot cross a mount, so the files are staged again on the outbox's side of it.
                draft = inside.with_name("draft")
                _write_stage(draft, {path.name: path.read_bytes() for path in beside.iterdir()})
                move_durably(draft, inside)
        if inside.exists():
            if beside.exists():
                shutil.rmtree(beside)
                sync_folder(beside.parent)
            _move_on(site, revision, inside)
        handed_over += [revision] * has_files
    _remove_empty_stages(site)
    return handed_over


def staged_revisions(site: Site) -> list[Revision]:
    """Those that are committed, and whose manifest has not reached the outbox."""
    committed = (each for each in _staged(site) if (site.published / each[0].manifest).exists())
    return sorted({revision for revision, stage in committed if (stage / revision.manifest).exists()})


def untaken_revisions(site: Site) -> list[Revision]:
    return revisions_in(site.outbox) if site.settings.publish.outbox_is_emptied else []


def call_back(site: Site, revision: Revision) -> bool:
    """Undoes a staged revision, unless the warehouse system may have taken a file of it. Says if it did."""
    if revision not in staged_revisions(site):
        return False
    manifest = site.published / revision.manifest
    folders = (site.outbox, *(root / str(revision) for root in _stages(site)))
    names = json.loads(manifest.read_bytes())["files"]
    if not all(any((folder / name).exists() for folder in folders) for name in names):
        return False
    unsent = site.published / _UNSENT
    unsent.mkdir(exist_ok=True)
    move_durably(manifest, unsent / f"order-{revision}-{len(list(unsent.iterdir())) + 1}.json")
    _drop_uncommitted(site)
    _remove_empty_stages(site)
    return True


def unsent_revisions(site: Site) -> set[Revision]:
    """Those that have been called back."""
    return set(
        filter(None, (Revision.named(path.name) for path in (site.published / _UNSENT).glob("*.json")))
    )


def note_waiting(site: Site, revisions: Iterable[Revision], day: date) -> None:
    """Records that they had not been taken by that day, since their goods will come that much later."""
    before = _waiting(site)
    after = before | {each: max(day, before.get(each, day)) for each in revisions if each.date < day}
    if after != before:
        days = {str(revision): then for revision, then in sorted(after.items())}
        write_atomically(site.published / _WAITING, record_bytes({"not_taken_on": days}))


def handovers(site: Site) -> pl.DataFrame:
    """The rows of `published.handovers`."""
    waiting = _waiting(site)
    states = (
        dict.fromkeys(waiting, State.TAKEN)
        | dict.fromkeys(untaken_revisions(site), State.IN_THE_OUTBOX)
        | dict.fromkeys(staged_revisions(site), State.STAGED)
    )
    rows = [
        (each.date, each.number, state.value, waiting.get(each)) for each, state in sorted(states.items())
    ]
    return pl.DataFrame(rows, _HANDOVERS, orient="row")


def _waiting(site: Site) -> dict[Revision, date]:
    path = site.published / _WAITING
    days = read_record(path)["not_taken_on"] if path.exists() else {}
    return {each: date.fromisoformat(day) for name, day in days.items() if (each := Revision.named(name))}


def _write_stage(stage: Path, files: Mapping[str, bytes]) -> None:
    shutil.rmtree(stage, ignore_errors=True)
    stage.mkdir(parents=True)
    for name, data in files.items():
        write_durably(stage / name, data)
    for folder in (stage, stage.parent, stage.parent.parent):
        sync_folder(folder)


def _move_on(site: Site, revision: Revision, stage: Path) -> None:
    for path in sorted(stage.iterdir(), key=lambda path: (path.name == revision.manifest, path.name)):
        move_durably(path, site.outbox / path.name)
    shutil.rmtree(stage)


def _drop_uncommitted(site: Site) -> None:
    for revision, stage in _staged(site):
        if not (site.published / revision.manifest).exists():
            for folder in (site.outbox, site.published):
                for path in folder.glob(f"*{revision}[.-]*"):
                    path.unlink()
            shutil.rmtree(stage)


def _remove_empty_stages(site: Site) -> None:
    for root in _stages(site):
        with suppress(OSError):
            root.rmdir()


def _staged(site: Site) -> list[tuple[Revision, Path]]:
    stages = (stage for root in _stages(site) for stage in root.glob("*-r*"))
    return [(revision, stage) for stage in stages if (revision := Revision.named(stage.name))]


def _stages(site: Site) -> tuple[Path, Path]:
    return site.state / "staging", site.outbox / ".staging"
