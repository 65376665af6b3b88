"""The schema's versions: version N is what sql/migrations/001 to N make."""

from pathlib import Path

import duckdb

from pipelines.errors import InputError
from pipelines.store.queries import SQL_FOLDER, Store


def migration_files() -> list[Path]:
    return sorted((SQL_FOLDER / "migrations").glob("[0-9][0-9][0-9]_*.sql"))


def stored_version(connection: duckdb.DuckDBPyConnection, path: Path) -> int:
    """Refuses a database that a newer release, or another program, made."""
    try:
        version: int = Store(connection).value("store/version")
    except duckdb.CatalogException:
        if Store(connection).value("store/table_count"):
            raise InputError(f"{path} is not a Restock database. Move it away, then run again.") from None
        return 0
    if version > len(migration_files()):
        raise InputError(
            f"{path} has format version {version}, from a newer release of Restock; this one reads up to "
            f"{len(migration_files())}. It was left untouched. Upgrade Restock, or restore an older backup."
        )
    return version


def migrate(connection: duckdb.DuckDBPyConnection, version: int) -> None:
    """Applies what follows `version`, all or nothing."""
    store = Store(connection)
    with store.transaction():
        store.run("store/create_versions")
        for number, file in enumerate(migration_files()[version:], start=version + 1):
            connection.execute(file.read_text(encoding="utf-8"))
            store.run("store/record_version", version=number, name=file.stem)
