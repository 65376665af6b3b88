"""Where the order on the screen stands: sent, waiting, rejected or in doubt, and if it may be approved."""

from dataclasses import dataclass
from typing import Any, Self

from pipelines.orders.guards import spend_is_usual
from pipelines.orders.ledger import cancelled_skus, latest_revision, published_lines, published_spend
from pipelines.orders.replanning import unseen_edits
from pipelines.orders.revisions import Revision
from pipelines.orders.verdict import Findings, differences, find_obstacles, is_too_old
from pipelines.planning.day import Day
from pipelines.planning.edits import Kind, edit_of_day


@dataclass(frozen=True)
class OrderState:
    revision: Revision | None
    """The day's latest that was published."""
    is_sent: bool
    """Whether that revision is this very order."""
    changed_lines: int
    cancelled_items: int
    is_current: bool
    is_old: bool
    obstacles: list[str]
    objections: list[str]
    """The guards' doubts about lines that are on the order. Approving it overrules them."""
    held_lines: int
    doubts_of_held: list[str]
    harmless: list[str]
    """Doubts about items that are not ordered anyway."""
    rejection: dict[str, Any] | None

    @classmethod
    def of(cls, day: Day) -> Self:
        lines, totals = day.read("order_lines"), day.read("plan_totals").row(0, named=True)
        revision, held = latest_revision(day.store, day.date), totals["held_lines"] or 0
        changed = differences(published_lines(day.store, revision), lines).height if revision else 0
        findings = Findings.of(day.read("guard_results", "guard"), held)
        return cls(
            revision,
            bool(revision and not changed and published_spend(day.store, revision) == totals["spend"]),
            changed,
            len(cancelled_skus(day.store, revision)) if revision else 0,
            day.lacks_only_edits() and unseen_edits(day).is_empty(),
            is_too_old(day.site, day.made_on(), day.site.today()),
            find_obstacles(day, lines, totals),
            [*findings.objections, *spend_is_usual(day, totals["k_max"]).findings],
            held,
            findings.of_held_lines,
            findings.harmless,
            edit_of_day(day, Kind.REJECT),
        )

    @property
    def may_approve(self) -> bool:
        return self.is_current and not (self.is_sent or self.is_old or self.obstacles or self.rejection)
