"""Checks on Restock's own work: the invariants of an order, and the forecast's bias.

An invariant can fail only through a fault in Restock, and stops the run. The checks on the inputs are in
`guards`. A check's docstring is its description in Dagster.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from pipelines.planning.day import Day

_FAULTY_ITEMS_NAMED = 10
_BIAS_DAYS = 7
"""A whole week, so that a misjudged weekday is no bias."""
DOUBTS = pl.Schema({"sku": pl.String, "location": pl.String, "cause": pl.String})


@dataclass(frozen=True)
class CheckResult:
    measure: str
    """What `value` and `threshold` measure."""
    value: float | None
    """None where there is too little data to judge."""
    threshold: float
    findings: list[str]
    """A sentence for each thing that is wrong. The check passes if there is none."""
    doubts: pl.DataFrame | None = field(default=None, compare=False)
    """The items that a guard's findings concern, as `DOUBTS`. None if they concern the whole order."""

    @property
    def holds_all(self) -> bool:
        return bool(self.findings) and self.doubts is None


def within_cash(day: Day, lines: pl.DataFrame) -> CheckResult:
    """The order costs no more than the cash plus what is borrowed, and no loan exceeds its limit."""
    totals = day.read("plan_totals").row(0, named=True)
    half_a_cent = 0.5 / day.minor_units
    terms, funds, borrowing = day.read("supplier_terms"), day.read("funds"), day.read("borrowing")
    deliveries = terms.join(lines.select("supplier", "location").unique(), on="supplier")["delivery_cost"]
    spend = float(lines["amount"].sum()) + totals["delivery_cost"]
    cash = funds.filter(kind="cash")["available"].item() - (totals["reserve"] or 0)
    available = cash + float(borrowing["amount"].sum())
    measure = "The order's cost, against the cash plus what is borrowed"
    if totals["override_shortfall"]:  # no fault of ours, and the order is held back for it anyway
        return CheckResult(
            f"{measure} plus what the overrides lack", spend, available + totals["override_shortfall"], []
        )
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
        faults.append("The delivery costs are not those of the purchase orders.")
    if spend > available * (1 + 1e-14) + half_a_cent:
        faults.append(f"The order costs {spend:,.2f}, which is more than the cash and the credit.")
    return CheckResult(measure, spend, available, faults)


def whole_packs(day: Day, lines: pl.DataFrame) -> CheckResult:
    """Every quantity is a whole number of packs."""
    packs = pl.col("packs")
    skus = lines.filter(((packs - packs.round()).abs() > 1e-5) | (packs < 1))["sku"]
    faults = [f"Item {sku} is not ordered in whole packs." for sku in skus.head(_FAULTY_ITEMS_NAMED)]
    return CheckResult("Lines that are not in whole packs", len(skus), 0, faults)


def no_item_twice(day: Day, lines: pl.DataFrame) -> CheckResult:
    """No item has two lines for one location."""
    skus = lines.filter(pl.struct("sku", "location").is_duplicated())["sku"].unique().sort()
    faults = [f"Item {sku} is on the order twice." for sku in skus.head(_FAULTY_ITEMS_NAMED)]
    return CheckResult("Items that are on the order twice", len(skus), 0, faults)


def forecast_is_unbiased(day: Day, accuracy: pl.DataFrame) -> CheckResult:
    """Last week's forecast, summed over the items at cost, was near to what sold."""
    limits = day.settings.guards
    measure = "The week's forecast less its sales, as a share of the sales, in either direction"
    judged = accuracy.filter(pl.col("items") >= limits.min_items, days=_BIAS_DAYS)["bias"]
    findings = [
        f"The forecast for the week to {day.date} was {abs(bias):.0%} too {'high' if bias > 0 else 'low'} "
        "(guards.forecast_bias)."
        for bias in judged
        if abs(bias) > limits.forecast_bias
    ]
    return CheckResult(measure, next(iter(judged), None), limits.forecast_bias, findings)


OrderCheck = Callable[[Day, pl.DataFrame], CheckResult]
INVARIANTS: dict[str, OrderCheck] = {
    check.__name__: check for check in (within_cash, whole_packs, no_item_twice)
}
