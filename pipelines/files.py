"""File operations that a crash or a power cut cannot leave half done."""

import json
import os
from pathlib import Path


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
    finally:
        os.close(descriptor)


def json_bytes(value: object, *, indent: int | None = 2) -> bytes:
    return (
        json.dumps(value, indent=indent, ensure_ascii=False, allow_nan=False, default=str) + "\n"
    ).encode()
