"""An order as the files that other systems import.

`FormatName` in pipelines/settings/publish.py lists the formats. Each name there is a module here with one
function, ``files(order: OutgoingOrder, settings: PublishSettings) -> dict[str, bytes]``, which gives the
content of each of its files by file name. It reads no clock and no disk, so the same order always gives the
same bytes.
"""

from dataclasses import replace
from importlib import import_module

from pipelines.formats import edifact
from pipelines.formats.csv import plan_csv
from pipelines.formats.order import SORT_ORDER, Codes, OutgoingOrder
from pipelines.settings.publish import FORMATS, PublishSettings

__all__ = ["OutgoingOrder", "plan_csv", "refusals", "render"]

_REFUSALS_NAMED = 5


def refusals(codes: Codes, buyer: str, settings: PublishSettings) -> list[str]:
    """Why `render` would refuse an order with those codes. Only EDIFACT refuses valid ones."""
    found = edifact.refusals(codes, buyer, settings) if "edifact" in settings.formats else []
    if len(found) > _REFUSALS_NAMED:
        found[_REFUSALS_NAMED:] = [f"It cannot carry {len(found) - _REFUSALS_NAMED:,} more codes either."]
    return found


def render(order: OutgoingOrder, settings: PublishSettings) -> dict[str, bytes]:
    """Every file of the order by name: the csv, and those of each format that the settings ask for.

    Raises `InputError` if a format cannot carry one of the order's codes.
    """
    order = replace(order, lines=order.lines.sort(SORT_ORDER))
    files: dict[str, bytes] = {}
    for name in FORMATS:
        if name == "csv" or name in settings.formats:
            files |= import_module(f"{__name__}.{name}").files(order, settings)
    return files
