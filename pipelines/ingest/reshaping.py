"""The steps that make a plain table of a report. Each takes a `RawTable` and gives another.

A step reads only the columns that are asked of it, but all their rows at once.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace

import duckdb
import polars as pl

from pipelines.ingest.headers import heading_at, last_row, list_headings, positions_of
from pipelines.ingest.parsing.dates import as_dates
from pipelines.ingest.parsing.text import TOTAL_LABEL, as_text, is_total_label
from pipelines.ingest.problems import FileProblem, quote_value
from pipelines.ingest.readers.parquet import cast_for_parsing
from pipelines.ingest.readers.raw_table import BATCH_ROWS, LINE, RawTable, with_line_numbers
from pipelines.ingest.subtotals import (
    STARTS_AS_TOTAL,
    find_subtotals,
    is_total_column,
    labelled_totals,
    sum_across,
)
from pipelines.settings.tables import Lookup, SourceSettings, Unpivot
from pipelines.text import first_few

Header = tuple[str, ...]
HEADING_ROW = "heading row"
"""The column that `heading_rows` adds."""
KEY_SEPARATOR = "/"
_RULE = r"^[-=_ ]{3,}$"
_LABEL_COLUMNS = 3


def reshape(
    raw: RawTable, settings: SourceSettings, quantity: str, others: Sequence[RawTable], *, rows_hold: bool
) -> RawTable:
    """Applies the steps that the settings name. `others` are the lookups' files.

    `quantity` is the table's column that takes the cells of unpivoted columns. With `rows_hold`, a row holds
    until its item's next, as a price does and a sale does not.
    """
    if settings.subtotals:
        raw = _without_subtotals(raw, settings.subtotals)
    if raw.header_line and (settings.heading_rows or settings.fill_down or settings.unpivot):
        raw = _without_non_data(raw, settings)
    if settings.heading_rows:
        raw = _under_headings(raw, settings.heading_rows)
    if settings.fill_down:
        raw = _filled_down(raw, settings.fill_down, settings.fill_within)
    if settings.extract:
        raw = _extracted(raw, settings.extract)
    for lookup, other in zip(settings.lookup, others, strict=True):
        raw = _looked_up(raw, other, lookup, settings, rows_hold=rows_hold)
    if settings.unpivot:
        raw = _unpivoted(raw, settings.unpivot, quantity)
    if settings.sql:
        raw = _queried(raw, settings.sql)
    for parts in settings.columns.values():
        if isinstance(parts, tuple):
            raw = _with_key(raw, parts)
    return raw


def reshaped_header(
    header: Header, settings: SourceSettings, quantity: str, others: Sequence[RawTable]
) -> Header:
    """The header that the steps would make of this one, by which a row can be judged as the header."""
    if settings.heading_rows:
        header = (*header, HEADING_ROW)
    for other in others:
        header = with_added(header, other.header)
    if settings.unpivot:
        stacked = _stacked_columns(header, settings.unpivot)
        header = _unpivoted_header(header, stacked, settings.unpivot, quantity) if stacked else header
    keys = (parts for parts in settings.columns.values() if isinstance(parts, tuple))
    return (
        *header,
        *(key_heading(parts) for parts in keys if all(positions_of(header, each) for each in parts)),
    )


def key_heading(parts: Sequence[str]) -> str:
    return " + ".join(parts)


def _position(raw: RawTable, name: str, setting: str) -> int:
    if not (positions := positions_of(raw.header, name)):
        raise FileProblem(
            f"there is no column {quote_value(name)}, which the settings give under `{setting}`; "
            f"the header has {list_headings(raw.header)}",
            line=raw.header_line,
        )
    return positions[0]


def _derived(raw: RawTable, header: Header, make: Callable[[Sequence[int]], pl.DataFrame]) -> RawTable:
    def batches(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        return make(wanted).select(LINE, *map(str, wanted)).iter_slices(BATCH_ROWS)

    return replace(raw, header=header, batches=batches, unchecked=None)


def subtotal_lines(raw: RawTable, positions: Sequence[int]) -> pl.Series:
    """Several columns, such as one for each month, are judged by their sum."""
    cells, names = raw.whole(range(len(raw.header)), lenient=True), list(map(str, positions))
    amounts = sum_across([cells[name] for name in names])
    return cells[LINE].filter(find_subtotals(amounts, cells.drop(LINE, *names).get_columns()))


def _without_subtotals(raw: RawTable, column: str) -> RawTable:
    _position(raw, column, "subtotals")
    lines = subtotal_lines(raw, positions_of(raw.header, column))
    raw.read_as["subtotals left out"] = f"{len(lines):,}"
    return _without_lines(raw, lines)


def _without_non_data(raw: RawTable, settings: SourceSettings) -> RawTable:
    """Leaves out rules, repeated headers and totals, which would pass for data once they are reshaped."""
    names = {at: last_row(name) for at, name in enumerate(raw.header) if name}

    def texts_at(positions: Iterable[int]) -> tuple[pl.Series, pl.DataFrame]:
        cells = raw.whole(positions, lenient=True)
        return cells[LINE], pl.DataFrame([as_text(each) for each in cells.drop(LINE)])

    # Most files have no such row. A few columns show that, which spares holding them all.
    filled = (at for name in settings.fill_down for at in positions_of(raw.header, name))
    _, few = texts_at([*range(len(raw.header))[:_LABEL_COLUMNS], *filled])
    if not any(
        (each.str.contains(f"{_RULE}|{TOTAL_LABEL}") | (each == names.get(int(each.name), ""))).any()
        for each in few
    ):
        return raw
    lines, texts = texts_at(range(len(raw.header)))
    is_rule = pl.all_horizontal(pl.all().str.contains(_RULE).fill_null(True))
    is_header = pl.all_horizontal(bool(names), *(pl.col(str(at)) == name for at, name in names.items()))
    found = texts.select((is_rule | is_header).fill_null(False)).to_series()
    if not settings.heading_rows:  # There a total ends its heading.
        found |= labelled_totals(texts)
    if told := lines.filter(
        found & texts.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    ).to_list():
        raw.read_as["not data, before reshaping"] = first_few(told, 10)
    return _without_lines(raw, lines.filter(found)) if told else raw


def _without_lines(raw: RawTable, lines: pl.Series) -> RawTable:
    def make(wanted: Sequence[int], *, lenient: bool = False) -> pl.DataFrame:
        return raw.whole(wanted, lenient=lenient).remove(pl.col(LINE).is_in(lines.implode()))

    # A later step may still look at columns that are not used, whose faults must not count.
    return replace(_derived(raw, raw.header, make), unchecked=lambda at: iter([make(at, lenient=True)]))


def _under_headings(raw: RawTable, column: str) -> RawTable:
    """Rows in which that column is empty are headings or totals. A heading names the rows below it."""
    width, is_detail = len(raw.header), str(_position(raw, column, "heading_rows"))
    cells = raw.whole(range(width), lenient=True)
    texts = pl.DataFrame([as_text(each) for each in cells.drop(LINE)])
    headings = heading_texts(texts, texts[is_detail]).alias(str(width))
    details = pl.DataFrame([cells[LINE], headings]).filter(texts[is_detail].is_not_null())

    def make(wanted: Sequence[int]) -> pl.DataFrame:
        return raw.whole([0, *(at for at in wanted if at < width)]).join(
            details, on=LINE, maintain_order="left"
        )

    return _derived(raw, (*raw.header, HEADING_ROW), make)


def heading_texts(texts: pl.DataFrame, details: pl.Series) -> pl.Series:
    """For each row, the first text of the nearest row above that has none in `details`, unless a total."""
    first = pl.when(details.is_null()).then(pl.coalesce(pl.all())).forward_fill()
    return texts.select(pl.when(~first.str.contains(STARTS_AS_TOTAL)).then(first)).to_series()


def extract(cells: pl.Series, pattern: str) -> pl.Series:
    """What the pattern's first group matches. A cell that it does not match stays as it is."""
    texts = as_text(cells)
    return texts.str.extract(pattern).fill_null(texts)


def _extracted(raw: RawTable, patterns: Mapping[str, str]) -> RawTable:
    by_position = {_position(raw, name, "extract"): pattern for name, pattern in patterns.items()}

    def make(wanted: Sequence[int]) -> pl.DataFrame:
        cells = raw.whole(wanted)
        try:
            return cells.with_columns(
                extract(cells[str(at)], by_position[at]) for at in by_position.keys() & wanted
            )
        except pl.exceptions.ComputeError as error:
            cause = " ".join(str(error).split())
            raise FileProblem(f"`extract` has no valid regular expression: {cause}") from None

    return _derived(raw, raw.header, make)


def _filled_down(raw: RawTable, columns: Sequence[str], within: str | None) -> RawTable:
    """An empty cell takes the value above it, but never from another group of the column `within`."""
    filled = {_position(raw, name, "fill_down") for name in columns}
    group = [_position(raw, within, "fill_within")] if within else []

    def make(wanted: Sequence[int]) -> pl.DataFrame:
        cells = raw.whole([*wanted, *group])
        # A blank row would otherwise become a copy of the row above it.
        cells = cells.filter(
            pl.any_horizontal(False, *(as_text(each).is_not_null() for each in cells.drop(LINE)))
        )
        run = (
            as_text(cells[str(group[0])]).forward_fill().rle_id()
            if group
            else pl.zeros(len(cells), eager=True)
        )
        for name in map(str, filled.intersection(wanted)):
            given = pl.when(as_text(cells[name]).is_not_null()).then(name)
            cells = cells.with_columns(given, run=run).with_columns(pl.col(name).forward_fill().over("run"))
        return cells

    return _derived(raw, raw.header, make)


def with_added(header: Header, added: Header) -> Header:
    """A heading that both files have means this file's column. The other's is `lookup <heading>`."""
    return (*header, *(f"lookup {name}" if name and positions_of(header, name) else name for name in added))


def _looked_up(
    raw: RawTable, other: RawTable, lookup: Lookup, settings: SourceSettings, *, rows_hold: bool
) -> RawTable:
    width, pairs = len(raw.header), lookup.on | lookup.as_of
    own = [_position(raw, name, "lookup") for name in pairs]
    theirs = [_position(other, name, "lookup") for name in pairs.values()]
    keys = [f"key {number}" for number in range(len(own))]

    def keyed(cells: pl.DataFrame, positions: list[int]) -> pl.DataFrame:
        values = [as_text(cells[str(at)]) for at in positions]
        if lookup.as_of:
            values[-1] = as_dates(values[-1], settings.date_order)
        return cells.with_columns(each.alias(key) for each, key in zip(values, keys, strict=True))

    def make(wanted: Sequence[int]) -> pl.DataFrame:
        added = [at - width for at in wanted if at >= width]
        cells = keyed(raw.whole([*own, *(at for at in wanted if at < width)]), own)
        found = keyed(other.whole([*theirs, *added]), theirs).drop_nulls(keys)
        for key in keys[: len(lookup.on)]:
            cells, found = (
                cells.with_columns(_as_whole_numbers(cells[key], found[key])),
                found.with_columns(_as_whole_numbers(found[key], cells[key])),
            )
        found = found.select(*keys, *(pl.col(str(at)).alias(str(at + width)) for at in added))
        found = found.unique(maintain_order=True)
        if lookup.duplicates == "last":
            found = found.group_by(keys).agg(pl.all().drop_nulls().last())
        if len(twice := found.filter(found.select(keys).is_duplicated())):
            raise FileProblem(
                f"the lookup's file, {lookup.files[0]}, has rows that differ for "
                f"{' and '.join(map(quote_value, twice.select(keys).row(0)))}; "
                'add a column to its `on`, or give it duplicates = "last"'
            )
        if lookup.as_of and rows_hold:
            return _merged_by_date(cells, found, keys, str(own[-1]))
        if lookup.as_of:
            return _joined_by_date(cells, found, keys)
        return cells.join(found, on=keys, how="left", maintain_order="left")

    return _derived(raw, with_added(raw.header, other.header), make)


def _as_whole_numbers(keys: pl.Series, others: pl.Series) -> pl.Series:
    """Some programs write every 1001 as 1001.0, which would then match none of the other file's keys."""
    if keys.str.contains(r"^[0-9]+\.0+$").all() and not others.str.contains(".", literal=True).any():
        return keys.str.replace(r"\.0+$", "")
    return keys


def _joined_by_date(cells: pl.DataFrame, found: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """Each row once, with the other file's row that holds on its day."""
    *item, day = keys
    dated = cells.drop_nulls(keys).sort(day, maintain_order=True)
    joined = dated.join_asof(found.sort(day), on=day, by=item, check_sortedness=False)
    undated = cells.filter(pl.any_horizontal(pl.col(keys).is_null()))
    return pl.concat([joined, undated], how="diagonal_relaxed").sort(LINE, maintain_order=True)


def _merged_by_date(cells: pl.DataFrame, found: pl.DataFrame, keys: list[str], date: str) -> pl.DataFrame:
    """A row for each day on which either file changes, from the first on which both have begun."""
    *item, day = keys
    dated, undated = (
        cells.drop_nulls(keys).sort(day, maintain_order=True),
        cells.filter(pl.any_horizontal(pl.col(keys).is_null())),
    )
    days = pl.concat([dated.select(keys), found.select(keys)]).unique().sort(day, *item)
    merged = days.join_asof(dated, on=day, by=item, check_sortedness=False).drop_nulls(LINE)
    merged = merged.join_asof(
        found.sort(day).with_columns(has_begun=True), on=day, by=item, check_sortedness=False
    )
    merged = merged.filter(pl.col("has_begun") | pl.col("has_begun").is_null().all().over(item))
    # Rows without a key or a date stay as they were written, so that validation can name them.
    written = (
        merged.with_columns(pl.col(day).cast(pl.String).alias(date)),
        undated.with_columns(as_text(undated[date])),
    )
    return pl.concat(written, how="diagonal_relaxed").sort(LINE, day)


def _stacked_columns(header: Header, unpivot: Unpivot) -> dict[int, str]:
    """By position, the item, location or date that each matching heading names."""
    kept = {at for name in unpivot.keep for at in positions_of(header, name)}
    before, after = (re.escape(part) for part in unpivot.match.split("*"))
    pattern = re.compile(f"{before}(.+){after}", re.IGNORECASE | re.DOTALL)
    return {
        at: found[1].strip()
        for at, name in enumerate(header)
        if at not in kept
        and (found := pattern.fullmatch(name))
        and (unpivot.names != "date" or re.search(r"\d", found[1]))
    }


def _unpivoted_header(header: Header, stacked: dict[int, str], unpivot: Unpivot, quantity: str) -> Header:
    """The other columns keep their positions."""
    return (*("" if at in stacked else name for at, name in enumerate(header)), unpivot.names, quantity)


def _unpivoted(raw: RawTable, unpivot: Unpivot, quantity: str) -> RawTable:
    stacked, width = _stacked_columns(raw.header, unpivot), len(raw.header)
    if not stacked:
        cause = f"no heading fits {quote_value(unpivot.match)} of `unpivot`"
        raise FileProblem(f"{cause}; the header has {list_headings(raw.header)}", line=raw.header_line)
    raw.read_as["layout"] = f"a column for each {unpivot.names}, {len(stacked):,} in all"

    def make(wanted: Sequence[int]) -> pl.DataFrame:
        kept = [at for at in wanted if at < width and at not in stacked]
        cells, names = raw.whole([*kept, *stacked]), {str(at): name for at, name in stacked.items()}
        items = {at: name for at, name in names.items() if not is_total_label(name)}
        names = {
            at: name
            for at, name in names.items()
            if at in items or not is_total_column(cells[at], [cells[each] for each in items])
        }
        if not all(cells[name].dtype.is_numeric() or cells[name].dtype == pl.Null for name in names):
            cells = cells.with_columns(as_text(cells[name]) for name in names)
        rows = cells.unpivot(list(names), index=[LINE, *map(str, kept)], value_name=str(width + 1))
        return (
            rows.drop_nulls(str(width + 1))
            .sort(LINE, maintain_order=True)
            .with_columns(
                pl.col("variable").replace_strict(names, return_dtype=pl.String).alias(str(width)),
                *(pl.lit(None, pl.String).alias(str(at)) for at in wanted if at in stacked),
            )
        )

    return _derived(raw, _unpivoted_header(raw.header, stacked, unpivot, quantity), make)


def _queried(raw: RawTable, sql: str) -> RawTable:
    """The query sees the table `file`, all as text, and can reach no file, address or extension."""
    cells = raw.whole(range(len(raw.header)), lenient=True)
    for line, cause in raw.broken_lines.items():
        raise FileProblem(cause, line=line)
    file = pl.DataFrame(
        [as_text(cells[str(at)]).alias(heading_at(raw.header, at)) for at in range(len(raw.header))]
    )
    file = file if LINE in file else file.with_columns(cells[LINE])
    closed = {"enable_external_access": False, "autoload_known_extensions": False, "lock_configuration": True}
    with closing(duckdb.connect(config={**closed, "threads": 1})) as connection:
        connection.register("file", file.to_arrow())
        try:
            result = connection.sql(sql).pl()
        except (duckdb.Error, AttributeError) as error:  # a statement that is no query gives None
            raise FileProblem(f"the `sql` of the settings failed: {' '.join(str(error).split())}") from None
    rows = pl.DataFrame([cast_for_parsing(column).alias(str(at)) for at, column in enumerate(result)])
    raw.read_as["sql"] = f"{len(file):,} rows gave {len(rows):,}"
    return _derived(
        replace(raw, header_line=None), tuple(result.columns), lambda _: with_line_numbers(rows, 1)
    )


def _with_key(raw: RawTable, parts: Sequence[str]) -> RawTable:
    """Adds a column that joins the filled cells of several."""
    positions, width = [_position(raw, name, "columns") for name in parts], len(raw.header)

    def make(wanted: Sequence[int]) -> pl.DataFrame:
        cells = raw.whole([*positions, *(at for at in wanted if at < width)])
        texts = (as_text(cells[str(at)]) for at in positions)
        key = pl.concat_str(texts, separator=KEY_SEPARATOR, ignore_nulls=True).replace("", None)
        return cells.with_columns(key.alias(str(width)))

    return _derived(raw, (*raw.header, key_heading(parts)), make)
