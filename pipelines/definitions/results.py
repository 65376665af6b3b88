"""What a step tells Dagster when it is done."""

from collections.abc import Mapping, Sequence

import dagster as dg
import polars as pl

from pipelines.planning.day import Day

Figures = Mapping[str, object]


def describe(asset: str, day: Day, figures: Figures) -> None:
    """Per day, so that numbers plot over partitions even when one run makes many."""
    context = dg.AssetExecutionContext.get()
    if dg.AssetKey(asset) in context.selected_asset_keys:
        context.add_asset_metadata(dict(figures), asset_key=asset, partition_key=str(day.date))


def row_count(rows: pl.DataFrame) -> Figures:
    return {"dagster/partition_row_count": rows.height}


def check_result(name: str, findings: Sequence[str], *, severe: bool) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=name,
        passed=not findings,
        severity=dg.AssetCheckSeverity.ERROR if severe else dg.AssetCheckSeverity.WARN,
        description="\n".join(findings) or None,
    )


def as_table(rows: pl.DataFrame) -> dg.TableMetadataValue:
    """Unlike Markdown, a table shows users' text as text."""
    schema = dg.TableSchema([dg.TableColumn(name, str(kind)) for name, kind in rows.schema.items()])
    return dg.MetadataValue.table([dg.TableRecord(row) for row in rows.to_dicts()], schema)
