"""A module for each page. Its `page` takes a view and the query, and gives what the template needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pipelines.workbench.tables import Table

Query = Mapping[str, str]


@dataclass(frozen=True)
class Page:
    template: str
    title: str
    tables: Sequence[Table] = ()
    context: dict[str, Any] = field(default_factory=dict)
