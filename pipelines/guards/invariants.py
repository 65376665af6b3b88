"""What every order must satisfy, worked out afresh from its lines and the day's funds."""

import polars as pl

from pipelines.planning.day import Day


def within_cash(day: Day, lines: pl.DataFrame) -> list[str]:
    """The lines and deliveries cost no more than the cash plus what is borrowed, and no loan
    passes its limit.
    """
    totals = day.read("plan_totals").row(0, named=True)
    if totals["override_shortfall"]:  # the buyer's doing, and held back as that
        return []
    half_a_cent = 0.5 / day.minor_units
    terms, funds, borrowing = day.read("supplier_terms"), day.read("funds"), day.read("borrowing")
    deliveries = terms.join(lines, on="supplier", how="semi")["delivery_cost"]
    spend = float(lines["amount"].sum()) + totals["delivery_cost"]
    capital = funds.filter(kind="cash")["available"].item()
    limits = pl.concat(
        [
            funds.select("kind", "source", "available"),
            terms.select(kind=pl.lit("trade"), source="supplier", available="credit_limit"),
        ]
    )
    over = borrowing.join(limits, on=["kind", "source"], how="left").filter(
        pl.col("amount") > pl.col("available").fill_null(0) + half_a_cent
    )
    faults = [f"More is borrowed from {source} than it will lend." for source in over["source"]]
    if abs(float(deliveries.sum()) - totals["delivery_cost"]) > half_a_cent * (len(deliveries) + 1):
        faults.append("The delivery costs are not those of the suppliers on the order.")
    if spend > (capital + float(borrowing["amount"].sum())) * (1 + 1e-14) + half_a_cent:
        faults.append(f"The order costs {spend:,.2f}, which is more than the cash and the credit.")
    return faults


def whole_packs(day: Day, lines: pl.DataFrame) -> list[str]:
    """Every quantity is a whole number of packs."""
    packs = pl.col("packs")
    broken = lines.filter(((packs - packs.round()).abs() > 1e-5) | (packs < 1))
    return [f"Item {sku} is not ordered in whole packs." for sku in broken["sku"].head(10)]


def no_item_twice(day: Day, lines: pl.DataFrame) -> list[str]:
    """No item has two lines for one location."""
    twice = lines.filter(pl.struct("sku", "location").is_duplicated())
    return [f"Item {sku} is on the order twice." for sku in twice["sku"].unique().sort().head(10)]
