"""Publishes a stored plan exactly as it is, on a person's word. No input is read, and nothing is planned."""

import json
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

from pipelines.errors import InputError
from pipelines.files import write_atomically
from pipelines.orders.ledger import catch_up, latest_revision, published_plan_id
from pipelines.orders.order import make_order, read_summary
from pipelines.orders.pending import drop_pending, pending_days, pending_plan, pending_rows, restore_pending
from pipelines.orders.publishing import MarkPublished, Publication, finish_interrupted, refuse_future, send
from pipelines.orders.revisions import Revision
from pipelines.orders.verdict import is_too_old, rejection_of
from pipelines.planning.day import Day, RunConfig
from pipelines.planning.outlook import make_outlook
from pipelines.site import Site
from pipelines.store import Store


def day_to_approve(site: Site, store: Store, plan_id: str | None) -> date:
    """The day of that plan. Without one, the newest day that is pending, or else the newest published."""
    pending = pending_days(site)
    if plan_id:
        query = "SELECT max(date) FROM plan.plan_totals WHERE plan_id = $plan"
        shown = (day for day in pending if (plan := pending_plan(site, day)) and plan.plan_id == plan_id)
        day: date | None = next(shown, None) or store.value(query, plan=plan_id)
        if day is None:
            raise InputError(
                f"No stored plan has the id {plan_id}. A later plan of its day may have superseded it."
            )
        return day
    if pending:
        return pending[-1]
    if newest := latest_revision(store):
        return newest.date
    raise InputError(
        "No plan awaits approval. To publish one that was only planned, give its --date or --plan."
    )


def approve(
    day: Day,
    plan_id: str | None,
    by: str | None,
    report: Callable[[Day], bytes],
    mark_published: MarkPublished,
    reason: str | None = None,
) -> tuple[Publication, list[str]]:
    """Also returns warnings. Only a plan that is named by its id goes out against a guard."""
    site = day.site
    refuse_future(site, day.date)
    warnings = finish_interrupted(site, day.date)
    catch_up(site, day.store)
    current, pending = latest_revision(day.store, day.date), pending_plan(site, day.date)
    sent_id = published_plan_id(day.store, current) if current else None
    wanted = plan_id or _only_candidate(day, sent_id, is_published=current is not None)

    is_pending = pending is not None and pending.plan_id == wanted
    made_on = _made_on(day, wanted, is_pending=is_pending)
    if current and wanted == sent_id and not (is_pending and made_on):
        summary = _published_summary(site, current)
        drop_pending(site, up_to=day.date if is_pending and not summary["held"] else date.min)
        return Publication(summary), warnings
    _refuse_outdated(day, wanted, made_on)

    config = RunConfig(
        publish=True, revise=True, release=plan_id is not None, plan=wanted, by=by, reason=reason
    )
    if pending and is_pending:
        restore_pending(day)
        config = config.model_copy(update={"capital": pending.capital, "policy": pending.policy})
    day = replace(day, config=config)
    make_order(day)
    if day.read("outlook").is_empty():  # The pending copy may have been taken before it.
        make_outlook(day)
    write_atomically(site.plans / str(day.date) / "report.html", report(day))
    return send(day, mark_published), warnings


def _only_candidate(day: Day, sent_id: str | None, *, is_published: bool) -> str:
    """The plan that a call without an id can only mean."""
    pending = pending_plan(day.site, day.date)
    try:
        latest: str | None = read_summary(day.site, day.date).get("plan_id")
    except (OSError, ValueError):
        latest = None
    held = pending.plan_id if pending else sent_id
    if latest and latest != held and (pending or is_published):
        other = f"{held} awaits approval" if pending else "an order is published"
        raise InputError(
            f"For {day.date}, {other}, and the latest plan is another one, {latest}. "
            "Name the one to publish with --plan."
        )
    if not (found := held or latest):
        raise InputError(
            f"{day.date} has no plan that can be approved. `restock run --date {day.date}` makes one."
        )
    return found


def _made_on(day: Day, plan_id: str, *, is_pending: bool) -> date | None:
    """None unless the plan is stored whole, and rests on the inputs and orders that hold now."""
    if is_pending:
        return day.current_since("pending") if pending_rows(day, "plan_totals") is not None else None
    return day.current_since() if day.read("plan_totals")["plan_id"].to_list() == [plan_id] else None


def _refuse_outdated(day: Day, plan_id: str, made_on: date | None) -> None:
    again = f"Nothing was sent. `restock run --date {day.date}` plans the day again."
    if rejection := rejection_of(day):
        raise InputError(f"{rejection} Nothing was sent. Reopen it in the workbench first.")
    if (newest := max(pending_days(day.site), default=day.date)) > day.date:
        raise InputError(
            f"Plan {plan_id} is superseded by that of {newest}. Nothing was sent. To order for {day.date} "
            f"all the same, use `restock run --date {day.date} --plan {plan_id}`."
        )
    pending = pending_plan(day.site, day.date)
    if made_on is None and pending and pending.plan_id != plan_id:
        raise InputError(
            f"Plan {plan_id} is superseded: {pending.plan_id} is now that of {day.date}. Nothing was sent."
        )
    if made_on is None:
        raise InputError(
            f"Plan {plan_id} is superseded: another plan, input, edit or order has come since. {again}"
        )
    if day.read("plan_totals")["currency"].item() != day.settings.site.currency:
        raise InputError(f"Plan {plan_id} is in another currency than the site now has. {again}")
    if is_too_old(day.site, made_on, day.site.today()):
        raise InputError(
            f"Plan {plan_id} was made on {made_on}, and is too old (publish.max_age_days). Nothing was sent. "
            "`restock run` plans from today's stock."
        )


def _published_summary(site: Site, revision: Revision) -> dict[str, Any]:
    summary: dict[str, Any] = json.loads((site.published / f"summary-{revision}.json").read_bytes())
    return summary
