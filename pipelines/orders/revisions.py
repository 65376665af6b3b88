"""The revisions of a day's order, and the names of their files."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Self


@dataclass(frozen=True, order=True)
class Revision:
    """One version of a day's order, numbered from 1, and the names of its files."""

    date: date
    number: int

    def __str__(self) -> str:
        return f"{self.date}-r{self.number}"

    @classmethod
    def named(cls, name: str) -> Self | None:
        found = re.search(r"(\d{4}-\d\d-\d\d)-r(\d+)", name)
        return cls(date.fromisoformat(found[1]), int(found[2])) if found else None

    @property
    def manifest(self) -> str:
        return f"order-{self}.json"

    @property
    def ledger(self) -> str:
        return f"ledger-{self}.json"

    @property
    def approval(self) -> str:
        return f"approval-{self}.json"

    @property
    def cancellations(self) -> str:
        return f"cancelled-{self}.json"


def revisions_in(folder: Path) -> list[Revision]:
    """Those whose manifest lies in the folder, oldest first."""
    named = ((Revision.named(path.name), path.name) for path in folder.glob("order-*.json"))
    return sorted(revision for revision, name in named if revision and name == revision.manifest)
