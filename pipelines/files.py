"""File operations that a crash or a power cut cannot leave half done."""

import errno
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pipelines.errors import InputError

LEDGER_FORMAT = 1
"""The format of the records in published/. A release may add keys and files without changing it."""
_SYNC_REFUSED = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EACCES, errno.EPERM)


def write_durably(path: Path, data: bytes) -> None:
    """Returns once the bytes are on the disk."""
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def move_durably(source: Path, target: Path) -> None:
    """Renames in one step, and returns once the new name is on the disk."""
    source.replace(target)
    sync_folder(target.parent)
    if source.parent != target.parent:
        sync_folder(source.parent)


def write_atomically(path: Path, data: bytes) -> None:
    """Readers see the old file or the whole new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.tmp")
    try:
        write_durably(draft, data)
        move_durably(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    if os.name != "posix":  # Windows cannot open a folder
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:  # some network shares cannot sync a folder
        if error.errno not in _SYNC_REFUSED:
            raise
    finally:
        os.close(descriptor)


def json_bytes(value: object, *, indent: int | None = 2) -> bytes:
    return (
        json.dumps(value, indent=indent, ensure_ascii=False, allow_nan=False, default=str) + "\n"
    ).encode()


def record_bytes(record: Mapping[str, object], *, indent: int | None = 2) -> bytes:
    """The content of a record in published/."""
    return json_bytes({"format": LEDGER_FORMAT, **record}, indent=indent)


def read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
        if not isinstance(record, dict) or not isinstance(record.get("format"), int):
            raise ValueError("it names no format")
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read ({error}). Without it the same goods might be ordered twice. "
            "Put it back from a backup."
        ) from None
    if record["format"] > LEDGER_FORMAT:
        raise InputError(f"{path} is from a newer release of Restock. Upgrade Restock.")
    return record
