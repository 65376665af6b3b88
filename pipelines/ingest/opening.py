"""Opens a source as a plain table: finds its header, reshapes it, and matches its columns."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import polars as pl

from pipelines.ingest.discovery import InputSource
from pipelines.ingest.headers import ColumnMapping, match_header, positions_of, score_as_any_header
from pipelines.ingest.problems import FileProblem
from pipelines.ingest.readers import open_file
from pipelines.ingest.readers.encoding import KnownCodes
from pipelines.ingest.readers.raw_table import LINE, HeaderScore, RawTable
from pipelines.ingest.reshaping import Header, key_heading, reshape, reshaped_header
from pipelines.ingest.schema import TABLES
from pipelines.settings.tables import Lookup, SourceSettings

_MOST_HEADER_ROWS_TRIED = 3
_ROWS_HOLD = ("prices", "products", "offers")
"""In these tables a row holds until its item's next. In the others it is of its own day."""


def open_source(
    source: InputSource, known_codes: KnownCodes, unread: Sequence[str] = (), result: RawTable | None = None
) -> tuple[RawTable, ColumnMapping]:
    """`unread` are columns to do without, and `result` is a query's, which takes the place of a file."""
    settings, table = source.settings, TABLES[source.table]
    quantity = "on_hand" if "on_hand" in table.names else "quantity"
    others = [
        _open_lookup(lookup, files, settings, known_codes)
        for lookup, files in zip(settings.lookup, source.lookups, strict=True)
    ]
    renames = {
        ours: key_heading(name) if isinstance(name, tuple) else name
        for ours, name in settings.columns.items()
    }
    renames |= dict.fromkeys(unread, "")
    if settings.unpivot:
        renames = {
            name: name for name in (settings.unpivot.names, quantity) if name not in settings.formulas
        } | renames

    def match(header: Header) -> ColumnMapping:
        formulas = tuple(settings.formulas.items())
        return match_header(table.name, header, tuple(renames.items()), formulas, settings.margin is not None)

    def score(cells: Header) -> HeaderScore:
        if settings.sql:
            return score_as_any_header(cells)
        complete, known = match(reshaped_header(cells, settings, quantity, others)).score
        named = list(filter(None, (*settings.fill_down, settings.heading_rows, settings.subtotals)))
        return HeaderScore(complete and all(positions_of(cells, name) for name in named), known)

    raw = result or _open(Path(source.path or ""), table.name, settings, score, known_codes)
    raw = reshape(raw, settings, quantity, others, rows_hold=table.name in _ROWS_HOLD)
    return raw, match(raw.header)


def _open(
    path: Path,
    table: str,
    settings: SourceSettings,
    score: Callable[[Header], HeaderScore],
    known: KnownCodes,
) -> RawTable:
    """If the settings name columns that no single row has, a header of several rows may have them."""
    raw = open_file(path, table, settings, score, known)
    names_columns = settings.columns or settings.formulas or settings.unpivot
    if names_columns and settings.header_rows is None and not settings.sql and not score(raw.header).complete:
        for rows in range(2, _MOST_HEADER_ROWS_TRIED + 1):
            with suppress(FileProblem):
                taller = open_file(
                    path, table, settings.model_copy(update={"header_rows": rows}), score, known
                )
                if score(taller.header).complete:
                    return taller
    return raw


def _open_lookup(
    lookup: Lookup, files: Mapping[str, str], settings: SourceSettings, known: KnownCodes
) -> RawTable:
    """The lookup's files as one table, under the last one's header. Of two files' rows, the later counts."""
    keys = [*lookup.on.values(), *lookup.as_of.values()]

    def score(cells: Header) -> HeaderScore:
        found = sum(bool(positions_of(cells, name)) for name in keys)
        return HeaderScore(found == len(keys) < sum(map(bool, cells)), found + 1)

    if not files:
        raise FileProblem(
            f"no file in the inbox fits {lookup.files[0]!r}, in which the settings look up columns"
        )
    own, parts = SourceSettings(encoding=settings.encoding, sheet=lookup.sheet), []
    for name, path in files.items():
        try:
            raw = _open_named(Path(path), own, score, known, keys)
            cells = raw.whole(range(len(raw.header)), lenient=True)
            for line, cause in raw.broken_lines.items():
                raise FileProblem(cause, line=line)
        except FileProblem as problem:
            raise FileProblem(
                f"its lookup fails at {problem.describe(f'inbox/{name}', '').removesuffix('.')}"
            ) from None
        parts.append((raw, cells))
    last = parts[-1][0]
    aligned = [cells if raw is last else _aligned(raw, cells, last) for raw, cells in parts]
    rows = pl.concat([cells.with_columns(file=n) for n, cells in enumerate(aligned)], how="diagonal_relaxed")
    rows = rows.filter(
        pl.col("file") == pl.col("file").max().over([str(positions_of(last.header, k)[0]) for k in keys])
    )
    return replace(last, batches=lambda wanted: iter([rows.select(LINE, *map(str, wanted))]), unchecked=None)


def _open_named(
    path: Path,
    settings: SourceSettings,
    score: Callable[[Header], HeaderScore],
    known: KnownCodes,
    keys: list[str],
) -> RawTable:
    raw = open_file(path, "", settings, score, known)
    for name in keys:
        if not positions_of(raw.header, name):
            raise FileProblem(f"there is no column {name!r}", line=raw.header_line)
    return raw


def _aligned(raw: RawTable, cells: pl.DataFrame, like: RawTable) -> pl.DataFrame:
    places = {at: positions_of(raw.header, name) for at, name in enumerate(like.header)}
    return cells.select(
        LINE, *(pl.col(str(found[0])).alias(str(at)) for at, found in places.items() if found)
    )
