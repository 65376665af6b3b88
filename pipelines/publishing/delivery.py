"""Moves files so that each reaches the outbox once, whenever the process dies."""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from pipelines.files import move_durably, sync_folder, write_atomically, write_durably
from pipelines.publishing.names import Revision
from pipelines.site import Site


def stage_and_commit(
    site: Site, revision: Revision, files: Mapping[str, bytes], record: Mapping[str, bytes]
) -> None:
    """`files` are for the outbox, and include the manifest. `record` is kept with them in published/."""
    site.outbox.mkdir(exist_ok=True)
    site.state.mkdir(exist_ok=True)
    beside, inside = _stages(site)
    # A rename cannot cross file systems, and the outbox may be a mounted share.
    stage = (beside if site.outbox.stat().st_dev == site.state.stat().st_dev else inside) / str(revision)
    stage.mkdir(parents=True)
    for name, data in files.items():
        write_durably(stage / name, data)
    for folder in (stage, stage.parent, stage.parent.parent):
        sync_folder(folder)
    for name, data in {**record, **files}.items():
        if name != revision.manifest:
            write_atomically(site.published / name, data)
    sync_folder(site.root)
    write_atomically(site.published / revision.manifest, files[revision.manifest])


def deliver_staged(site: Site) -> list[Revision]:
    """Finishes every committed delivery, and drops the others. Returns those that had files left to move."""
    delivered = []
    for root in _stages(site):
        for stage in sorted(root.glob("*-r*")):
            revision = Revision.named(stage.name)
            if revision is None:
                continue
            if (site.published / revision.manifest).exists():
                waiting = sorted(
                    stage.iterdir(), key=lambda path: (path.name == revision.manifest, path.name)
                )
                site.outbox.mkdir(exist_ok=True)
                for path in waiting:
                    move_durably(path, site.outbox / path.name)
                delivered += [revision] if waiting else []
            else:
                for path in site.published.glob(f"*{revision}[.-]*"):
                    path.unlink()
            shutil.rmtree(stage)
        with suppress(OSError):
            root.rmdir()
    return delivered


def _stages(site: Site) -> tuple[Path, Path]:
    return site.state / "staging", site.outbox / ".staging"
