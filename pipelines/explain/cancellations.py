"""What a person must know after cancelling lines, on the command line or in the workbench."""

from collections.abc import Sequence

from pipelines.orders.open_lines import Cancellation
from pipelines.site import Site


def outbox_warnings(site: Site, done: Sequence[Cancellation]) -> list[str]:
    """Plans buy the cancelled goods again, so a file that is taken after all would double them."""
    if site.settings.erp and site.settings.erp.push:
        return []
    return [
        f"{each.revision.manifest} still lies in the outbox, and has the cancelled lines. Unless its "
        "files are taken away, and its other lines cancelled too, the warehouse will order them."
        for each in done
        if (site.outbox / each.revision.manifest).exists()
    ]


def called_back(cancellation: Cancellation) -> str:
    return (
        f"Order {cancellation.revision} had not reached the outbox, and now none of its lines will. "
        "The next run buys what is still needed."
    )
