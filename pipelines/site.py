"""One company's folder and its settings."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Self

from pipelines.errors import InputError
from pipelines.settings.reading import read_settings
from pipelines.settings.sections import Settings

SETTINGS_FILE = "restock.toml"


@dataclass(frozen=True)
class Site:
    root: Path
    settings: Settings

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        root = Path(folder).expanduser().resolve()
        if not (root / SETTINGS_FILE).is_file():
            raise InputError(
                f"{root} is not a site: it has no {SETTINGS_FILE}. "
                "Make one with `restock init`, or try `restock demo`."
            )
        return cls(root, read_settings(root / SETTINGS_FILE))

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def database(self) -> Path:
        return self.root / "restock.duckdb"

    @property
    def plans(self) -> Path:
        return self.root / "plans"

    @property
    def outbox(self) -> Path:
        return self.root / "outbox"

    @property
    def published(self) -> Path:
        return self.root / "published"

    @property
    def edits(self) -> Path:
        return self.root / "edits"

    @property
    def backups(self) -> Path:
        return self.root / "backups"

    @property
    def state(self) -> Path:
        """Our own working files: the lock, Dagster's history and caches."""
        return self.root / ".restock"

    @property
    def models(self) -> Path:
        """The cache of trained models."""
        return self.state / "models"

    def today(self) -> date:
        return datetime.now(self.settings.site.zone).date()

    def planning_day(self, at: datetime | None = None) -> date:
        """The day that a run plans if it starts now, or at that time, and is given no date."""
        today = at.astimezone(self.settings.site.zone).date() if at else self.today()
        return today - timedelta(1) if self.settings.site.plans == "yesterday" else today
