"""An order's lines as the formats take them, with the ERP's own codes and what documents show besides."""

import polars as pl

from pipelines.formats import OutgoingOrder, pdf
from pipelines.ingest.spellings import as_spelt
from pipelines.orders.ledger import published_lines
from pipelines.orders.revisions import Revision
from pipelines.planning.day import Day


def outgoing_order(day: Day, lines: pl.DataFrame, revision: int) -> OutgoingOrder:
    """`lines` are rows of `order_lines` with their `pack_size`."""
    site, key = day.settings.site, ["order_id", "sku"]
    before = published_lines(day.store, Revision(day.date, revision - 1))
    detailed = _with_details(day, lines).join(
        before.select(*key, quantity_before="quantity"), on=key, how="left", maintain_order="left"
    )
    spelt = as_spelt(day.store, detailed).with_columns(amount="amount_minor", order_date=pl.lit(day.date))
    return OutgoingOrder(day.date, revision, site.name, site.currency, site.minor_digits, spelt)


def planned_lines(day: Day) -> pl.DataFrame:
    """Those of the day's latest plan, and at quantity 0 those of earlier revisions that it drops."""
    sizes = day.read("allocation").select("item", "pack_size")
    sized = day.read("order_lines").join(sizes, on="item", maintain_order="left")
    return pl.concat([sized, day.frame("orders/dropped_lines")], how="diagonal")


def font_warnings(day: Day, lines: pl.DataFrame) -> list[str]:
    settings = day.settings
    if "pdf" not in settings.publish.formats or lines.is_empty():
        return []
    texts = _with_details(day, lines).select(pl.concat_str(pl.col(pl.String), ignore_nulls=True)).to_series()
    missing = pdf.missing_glyphs([*texts, settings.site.name, settings.publish.pdf.model_dump_json()])
    sentence = (
        f"No font on this machine has {', '.join(missing)}, so the purchase orders show boxes there. "
        "Install fonts for that script, such as Debian's fonts-noto-core and fonts-noto-cjk."
    )
    return [sentence] * bool(missing)


def _with_details(day: Day, lines: pl.DataFrame) -> pl.DataFrame:
    details = day.frame("orders/document_details", lines=lines.select("order_id", "supplier", "sku"))
    return lines.join(details, on=["order_id", "sku"], maintain_order="left")
