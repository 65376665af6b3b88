"""Whether a plan goes to the outbox, and as which revision."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from pipelines.money import format_money
from pipelines.planning.day import Day
from pipelines.publishing.names import Revision
from pipelines.store import Store

_LINE_KEY = ["supplier", "location", "sku"]
_COMPARED = ["quantity", "packs", "unit_cost", "amount", "due_date"]


@dataclass(frozen=True)
class Verdict:
    publishes_as: int | None = None
    holds: tuple[str, ...] = ()
    """Each says why the order is held back, and how to release it."""
    warnings: tuple[str, ...] = ()


def latest_revision(store: Store, day: date | None = None) -> Revision | None:
    """Of that day, or of any day."""
    revisions = (Revision(*row) for row in store.rows("publishing/revisions"))
    return max((each for each in revisions if day in (None, each.date)), default=None)


def published_lines(store: Store, revision: Revision) -> pl.DataFrame:
    return store.frame("publishing/lines", day=revision.date, revision=revision.number)


def differences(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """The lines that differ, with each compared column as `<name>_before` and `<name>`."""
    old = before.select(*_LINE_KEY, pl.col(_COMPARED).name.suffix("_before"))
    both = old.join(after.select(*_LINE_KEY, *_COMPARED), on=_LINE_KEY, how="full", coalesce=True)
    changed = pl.any_horizontal(pl.col(name).ne_missing(pl.col(f"{name}_before")) for name in _COMPARED)
    return (
        both.filter(changed).with_columns(pl.col("^(quantity|packs|amount).*$").fill_null(0)).sort(_LINE_KEY)
    )


def judge(day: Day, lines: pl.DataFrame, totals: dict[str, float], objections: Sequence[str]) -> Verdict:
    """`objections` are the guards'. They hold back only an order that is about to be published."""
    request = day.request
    unpayable = []
    if shortfall := totals["override_shortfall"]:
        unpayable.append(
            "The overrides alone exceed all cash and credit by "
            f"{format_money(shortfall, day.settings.site.currency)}. "
            "Lower them, or find the money and give it with --capital."
        )
    if not request.publish:
        return Verdict(warnings=(*unpayable, *objections))

    current = latest_revision(day.store, day.date)
    again = f"`restock run --date {day.date}"
    holds, warnings = unpayable, []
    if current:
        key = {"day": day.date, "revision": current.number}
        changed = differences(published_lines(day.store, current), lines).height
        cancelled = day.store.rows("publishing/cancellations", **key)
        if (
            not changed
            and day.store.value("publishing/frozen_spend", **key) == totals["spend"]
            and not unpayable
        ):
            note = f"Cancelled lines of revision {current.number} ({len(cancelled)}) are not sent again."
            return Verdict(current.number, warnings=(note,) if cancelled else ())
        if not request.revise:
            holds.append(
                f"Revision {current.number} of {day.date} is published, and the plan has changed since "
                f"(lines that differ: {changed}). "
                f"{again} --revise` publishes it as revision {current.number + 1}."
            )
        elif cancelled:
            warnings.append(
                "A revision is whole, so it orders cancelled lines anew unless an override of 0 blocks them."
            )
    newest = latest_revision(day.store)
    if newest and newest.date > day.date:
        holds.append(
            f"The order of a later day, {newest.date}, is already published, so this day can no longer be. "
            "Use --no-publish to plan it."
        )
    if request.release:
        warnings += [f"Released against a guard: {objection}" for objection in objections]
    else:
        holds += [
            f"{objection} If the order is right, publish it with {again} --release`."
            for objection in objections
        ]
    return Verdict(None if holds else (current.number + 1 if current else 1), tuple(holds), tuple(warnings))
