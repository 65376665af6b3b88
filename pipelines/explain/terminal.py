"""An item's explanation, laid out for a terminal."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from pipelines.explain.item import Figures
from pipelines.explain.tables import FigureTable, decision, figure_tables
from pipelines.explain.wording import number
from pipelines.planning.notices import ITEM_NOTICES
from pipelines.text import printable


def describe(explanation: Figures) -> Iterator[RenderableType]:
    """The lines and tables to print for a result of `explain_item`."""
    revision, currency = explanation["revision"], explanation["currency"]
    source = f"Published revision {revision}" if revision else "Latest plan"
    policy = f", {explanation['policy']} policy" if explanation["policy"] else ""
    yield _text(f"{explanation['sku']}  {explanation['name']}".rstrip(), "bold")
    yield _text(f"{source} of {explanation['date']}{policy}", "dim")
    if explanation["cancelled"]:
        yield _text("This line was cancelled after it was published.", "yellow")
    for item in explanation.get("locations", [explanation]):
        yield ""
        outcome, *reasons = decision(item, currency)
        yield _text(outcome, "bold green" if item["quantity"] > 0 else "bold")
        yield from map(_text, reasons)
        for table in figure_tables(item, currency):
            yield ""
            yield _table(table)
    already_said = (explanation.get("status"), explanation.get("reason"))
    if notices := [notice for notice in explanation["notices"] if notice["kind"] not in already_said]:
        yield ""
        yield from map(_notice, notices)


def _notice(notice: Figures) -> Text:
    units = notice["quantity"] and f"{number(notice['quantity'], 2)} units"
    details = ", ".join(filter(None, [notice["location"], units, notice["detail"]]))
    title = ITEM_NOTICES.get(notice["kind"], notice["kind"])
    return _text(f"{title} ({details})." if details else f"{title}.", "yellow")


def _table(figures: FigureTable) -> Table:
    table = Table(
        title=figures.title,
        title_justify="left",
        title_style="bold",
        header_style="dim",
        show_header=any(figures.headings),
        box=None,
        pad_edge=False,
        min_width=48,
    )
    for index, heading in enumerate(figures.headings):
        # A cell that is too wide is folded, because cutting it short could drop digits.
        table.add_column(
            heading, justify="right" if index and not figures.is_series else "left", overflow="fold"
        )
    for index, cells in enumerate(figures.rows):
        table.add_row(*map(_text, cells), style="bold" if index in figures.totals else "")
    return table


def _text(text: str, style: str = "") -> Text:
    """Plain text on one line, so that an item's name can neither act as markup nor fake a line of output."""
    return Text(printable(text).replace("\n", " "), style)
