"""What an edit has done to the order: which lines have moved, and what that costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import polars as pl

from pipelines.explain.wording import number
from pipelines.planning.allocation import HELD
from pipelines.planning.day import Day
from pipelines.planning.edits import FROZEN_LINE, Edit, Kind
from pipelines.workbench.view import KEY


@dataclass(frozen=True)
class Choice:
    """What a plan buys."""

    lines: pl.DataFrame
    totals: dict[str, Any]
    remarks: list[str]
    """About its money."""

    @classmethod
    def of(cls, day: Day) -> Self:
        lines = day.frame("workbench/chosen").with_columns(amount=pl.col("cost_minor") / day.minor_units)
        query = "SELECT detail FROM notices WHERE date = $day AND kind IN ('money', 'cash_gap') ORDER BY ALL"
        return cls(lines, day.read("plan_totals").row(0, named=True), day.frame(query)["detail"].to_list())

    def freeze(self) -> Edit:
        """A line that a guard holds gets no quantity, and so stays free to be released."""
        lines = self.lines.filter((pl.col("quantity") > 0) | (pl.col("ideal_quantity") > 0))
        lines = lines.with_columns(pl.when(pl.col("reason") != HELD).then("quantity"))
        return Edit(Kind.FREEZE, lines=lines.select(FROZEN_LINE.names()).sort(KEY).to_dicts())


@dataclass(frozen=True)
class Effect:
    edits: Sequence[Edit]
    batch: str
    """The name under which they are saved."""
    before: Choice
    after: Choice
    version: str
    """That of the plan after."""
    changes_demand: bool
    """Then the two plans expect different sales, and their profits cannot be compared."""

    @property
    def moved(self) -> pl.DataFrame:
        """The lines that were edited, and then the others that have moved, the largest change first."""
        both = self.after.lines.join(self.before.lines, on=KEY, how="full", coalesce=True, suffix="_before")
        named = pl.DataFrame(
            [(each.sku, each.location) for each in self.edits if each.sku],
            dict.fromkeys(KEY, pl.String),
            orient="row",
        )
        both = both.join(named.unique().with_columns(is_edited=True), on=KEY, how="left")
        # A blocked or covered item has no options. It earns what the other plan says of waiting.
        now = pl.coalesce("profit", "waiting_profit_before")
        then = pl.coalesce("profit_before", "waiting_profit")
        quantity, before = pl.col("quantity"), pl.col("quantity_before")
        is_resourced = (quantity > 0) & (pl.col("supplier") != pl.col("supplier_before"))
        return (
            both.with_columns(
                pl.col("^(quantity|amount)(_before)?$").fill_null(0), pl.col("is_edited").fill_null(False)
            )
            .with_columns(change=pl.col("amount") - pl.col("amount_before"))
            .filter((quantity != before) | (pl.col("change") != 0) | is_resourced)
            .select(
                *KEY,
                "is_edited",
                "quantity_before",
                "quantity",
                "change",
                name=pl.coalesce("name", "name_before"),
                supplier=pl.when(quantity > 0).then("supplier").otherwise("supplier_before"),
                profit=pl.when((now - then).is_finite()).then(now - then),
            )
            .sort(~pl.col("is_edited"), -pl.col("change").abs(), *KEY)
        )

    @property
    def undoable(self) -> str | None:
        return None if any(each.kind == Kind.UNDO for each in self.edits) else self.batch

    @property
    def moves_others_aside(self) -> bool:
        """Whether it fixes some lines, so that the others move only to make room for them or to fill it."""
        return all(each.kind in (Kind.QUANTITY, Kind.SNOOZE, Kind.SUPPLIER_SNOOZE) for each in self.edits)

    def change_in(self, total: str) -> float:
        return float(self.after.totals[total] - self.before.totals[total])

    @property
    def remarks(self) -> list[str]:
        """Where a quantity is not the one typed or breaks its terms, and what is new about the money."""
        named = self.after.lines.filter(pl.col("sku").is_in([each.sku for each in self.edits if each.sku]))
        lines, found = named[*KEY, "quantity", "min_quantity"].rows(), []
        planned = {(sku, location): figures for sku, location, *figures in lines}
        for edit in (each for each in self.edits if each.kind == Kind.QUANTITY and each.value):
            units, least = planned.get((edit.sku, edit.location), (0, 0))
            if abs(units - (edit.value or 0)) > 1e-9:
                cause = "It comes in whole packs." if units else "Its page says why."
                found.append(f"{edit.sku} gets {number(units)}, not {number(edit.value or 0)}. {cause}")
            if 0 < units < least:
                found.append(f"{edit.sku} is below its minimum order quantity of {number(least)}.")
        resourced = named.filter(pl.col("quantity") > 0).join(
            self.before.lines.filter(pl.col("quantity") > 0), on=KEY
        )
        found += [
            f"{sku} now comes from {supplier}, not {before}."
            for sku, supplier, before in resourced["sku", "supplier", "supplier_right"].rows()
            if supplier != before
        ]
        return found + [each for each in self.after.remarks if each not in self.before.remarks]
