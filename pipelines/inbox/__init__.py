"""From the ERP's exports to the input tables in DuckDB."""

from pipelines.inbox.report import IngestReport, Progress, TableReport
from pipelines.inbox.tables import TABLES, Column, Table

__all__ = ["TABLES", "Column", "IngestReport", "Progress", "Table", "TableReport"]
