"""An order as the files that other systems import.

Each format is a module with one function, ``files(order, settings) -> {name: bytes}``. It reads no clock
and no disk, so the same order always gives the same bytes.
"""

from collections.abc import Callable
from dataclasses import replace

from pipelines.formats import csv, edifact, erpnext, odoo, ubl, xlsx
from pipelines.formats.order import SORT_ORDER, OutgoingOrder
from pipelines.formats.plan import plan_csv
from pipelines.settings.publish import Format, PublishSettings

__all__ = ["OutgoingOrder", "plan_csv", "render"]

_WRITERS: dict[Format, Callable[[OutgoingOrder, PublishSettings], dict[str, bytes]]] = {
    "csv": csv.files,
    "xlsx": xlsx.files,
    "odoo": odoo.files,
    "erpnext": erpnext.files,
    "edifact": edifact.files,
    "ubl": ubl.files,
}


def render(order: OutgoingOrder, settings: PublishSettings) -> dict[str, bytes]:
    """Every file of the order by name: the csv, and each format that the settings ask for.

    Raises `InputError` if a format cannot carry one of the order's codes.
    """
    order = replace(order, lines=order.lines.sort(SORT_ORDER))
    files: dict[str, bytes] = {}
    for name, write in _WRITERS.items():
        if name == "csv" or name in settings.formats:
            files |= write(order, settings)
    return files
