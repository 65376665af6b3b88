"""`restock setup` in the workbench: takes uploads into the inbox, and keeps what is known of it."""

import hashlib
import json
import os
import re
import secrets
import shutil
import subprocess
import time
from collections.abc import Mapping
from pathlib import Path
from threading import Lock
from typing import Any

from werkzeug.datastructures import FileStorage

from pipelines.errors import InputError, RestockError
from pipelines.files import move_durably
from pipelines.ingest.discovery import inbox_files, is_ignored, is_unfinished
from pipelines.processes import PYTHON, python_environment
from pipelines.setup.findings import Finding, findings
from pipelines.setup.inbox_study import InboxStudy
from pipelines.site import SETTINGS_FILE, Site
from pipelines.store.opening import is_locked
from pipelines.workbench.replica import stamp
from pipelines.workbench.service import BusyError

MOST_UPLOADED_BYTES = 1 << 29
_MOST_NAME_BYTES = 200


def save_uploads(site: Site, uploads: list[FileStorage], written_at: list[float]) -> list[str]:
    """`written_at` are the files' own times, if the browser tells them, so that an old export stays old."""
    names = [re.split(r"[/\\]", upload.filename or "")[-1].strip() for upload in uploads]
    if not any(names):
        raise InputError("Choose the files to upload first.")
    for name in names:
        is_plain = name.isprintable() and 0 < len(name.encode()) <= _MOST_NAME_BYTES and ":" not in name
        if not is_plain or is_ignored(name) or is_unfinished(name) or (site.inbox / name).is_dir():
            raise InputError(f"A file named {name!r} would not be read. Rename it, and upload it again.")
        if names.count(name) > 1:
            raise InputError(f"Two of the files are named {name!r}. Rename one, and upload them again.")
    site.inbox.mkdir(exist_ok=True)
    drafts = [site.inbox / f".upload-{secrets.token_hex(4)}" for _ in uploads]
    try:
        for number, (upload, name, draft) in enumerate(zip(uploads, names, drafts, strict=True)):
            upload.save(draft)
            if not draft.stat().st_size:
                raise InputError(f"{name} is empty. Export it again.")
            if len(written_at) == len(uploads) and 0 < written_at[number] < time.time():
                os.utime(draft, (written_at[number], written_at[number]))
        # None is moved until all are sound, since a refusal says that nothing was changed.
        for name, draft in zip(names, drafts, strict=True):
            if (path := site.inbox / name).exists():
                _keep_replaced(site, path)
            move_durably(draft, path)
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)
    return names


def _keep_replaced(site: Site, path: Path) -> None:
    """The last one of each name, since it may not have been read yet."""
    (site.backups / "inbox").mkdir(parents=True, exist_ok=True)
    shutil.copy2(path, site.backups / "inbox" / path.name)


class Setup:
    def __init__(self) -> None:
        self._lock = Lock()
        self._study: tuple[object, InboxStudy] | None = None
        self.outcome: dict[str, Any] | None = None
        """What `restock setup --json` said after the settings were last written."""

    def page(self, site: Site, answers: Mapping[str, str]) -> dict[str, Any]:
        with self._lock:
            state, study = self._current(site)
            understood = study.understand(answers)
            shown = findings(understood)
            return {
                "files": len(study.inbox),
                "findings": shown,
                "left_out": understood.left_out,
                "questions": understood.questions if study.inbox else [],
                "seen": _digest(state, shown),
                "outcome": self.outcome,
            }

    def write(self, site: Site, answers: Mapping[str, str], seen: str) -> bool:
        """Writes the settings and plans, unless the totals are no longer those that were seen."""
        with self._lock:
            state, study = self._current(site)
            understood = study.understand(answers)
            if seen != _digest(state, findings(understood)) or not understood.feeds:
                return False
            study.write(understood)
            # In a process of its own, as any run is.
            call = [*PYTHON, "-m", "pipelines", "setup", str(site.root), "--yes", "--json"]
            ended = subprocess.run(
                call, capture_output=True, text=True, check=False, env=python_environment()
            )
            if not ended.stdout:
                raise RestockError(
                    "The settings are written, but the first plan failed. `restock setup` says why."
                )
            self.outcome = json.loads(ended.stdout)
            return True

    def _current(self, site: Site) -> tuple[object, InboxStudy]:
        state = site.today(), stamp(site.root / SETTINGS_FILE, *map(Path, inbox_files(site).values()))
        if self._study is None or self._study[0] != state:
            if is_locked(site):
                raise BusyError("A run is working on the site. Try again when it has ended.")
            self._study = state, InboxStudy(site.root)
        return self._study


def _digest(state: object, shown: list[Finding]) -> str:
    totals = [(each.table, each.name, each.totals) for each in shown]
    return hashlib.sha256(repr((state, totals)).encode()).hexdigest()[:16]
