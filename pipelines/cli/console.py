"""Terminal output. Results go to `out`; progress and warnings go to `err`."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.measure import Measurement
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column, Table
from rich.text import Text

from pipelines.text import printable

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def warn(text: str) -> None:
    err.print(f"Warning: {printable(text)}", style="yellow")


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False, default=str))


def new_progress() -> Progress:
    """Shown only on a terminal, and gone when done."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    return Progress(*columns, TimeElapsedColumn(), console=err, transient=True, disable=not err.is_terminal)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function to call with the work done and the total."""
    with new_progress() as progress:
        task = progress.add_task(label, total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)


def print_table(rows: list[list[str]]) -> None:
    """A heading and rows, whose first column is text and whose others are figures."""
    heading, *body = rows
    table = Table(
        heading[0], *(Column(name, justify="right") for name in heading[1:]), box=None, pad_edge=False
    )
    for row in body:
        table.add_row(*map(Text, row))
    # At its natural width, since a narrow terminal would otherwise cut the figures short.
    Console(width=Measurement.get(out, out.options.update_width(1000), table).maximum).print(table)
