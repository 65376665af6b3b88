"""Chooses between reports that feed the same table, so that nothing is counted twice or lost."""

from dataclasses import dataclass
from itertools import combinations

from pipelines.setup.proposals import Proposal
from pipelines.setup.questions import Interview, Unsure
from pipelines.setup.reports import Keys
from pipelines.setup.trials import Reading
from pipelines.text import first_few

_SAME_ITEMS = 0.2
_PARTS = {"same": "the same, so one of them is enough", "parts": "different parts, to be added up"}


class Superfluous(Unsure):
    """The table is fed by another report."""


@dataclass(eq=False)
class Feed:
    """A report that gives a table its rows."""

    proposal: Proposal
    reading: Reading
    own: Keys
    """What the user has set for it."""
    is_kept: bool = False
    """Whether it was read before setup, so that it stays whatever else there is."""
    adds_up: bool = False


def admit(feed: Feed, chosen: list[Feed], interview: Interview) -> None:
    """Raises Unsure unless the feed can stand beside those that are chosen for its table."""
    table, name = feed.proposal.table, feed.proposal.report.name
    if not feed.reading.rows and table != "open_orders":
        raise Unsure(f"it gives no rows of {table}")
    for other in chosen:
        other_name = other.proposal.report.name
        if feed.proposal.report.files.keys() & other.proposal.report.files.keys():
            raise Superfluous(
                f"{table} is taken from {other_name}, and a file can give a table only one sheet"
            )
        if table in ("prices", "products"):
            is_repeated = _share_items(feed.reading.items, other.reading.items) or (
                not feed.proposal.rank and table == "products"
            )
        elif table == "demand":
            is_repeated = _days_overlap(feed.reading, other.reading)
        else:
            is_repeated = bool(set(feed.reading.dates) & set(other.reading.dates))
        if not is_repeated:
            continue
        if table in ("demand", "stock", "open_orders"):
            question = (
                f"{name} and {other_name} both give {table} for the same days. Are they the same, or parts?"
            )
            is_unlike = table == "open_orders" and not _share_items(feed.reading.items, other.reading.items)
            if (
                interview.choose(f"{table} in {name}", question, _PARTS, "parts" if is_unlike else "same")
                == "parts"
            ):
                feed.adds_up = True
                continue
        raise Superfluous(f"{table} is taken from {other_name}")
    if table in ("demand", "stock", "open_orders") and len(feed.reading.by_file) > 1:
        _admit_files(feed, interview)


def _admit_files(feed: Feed, interview: Interview) -> None:
    """Files that differ on a day may each be a warehouse's, or be one export that was made twice."""
    reading, name, table = feed.reading, feed.proposal.report.name, feed.proposal.table
    days = reading.contested.filter("differs")["date"].unique().sort()
    if days.is_empty():
        return
    proposal = None
    if table == "demand":
        # An export that was made in mid-day is completed by the next one.
        proposal = "same" if len(days) < min(len(reading.by_file), len(reading.dates) / 2) else None
    elif not any(
        _share_items(*pair) for pair in combinations((frozenset(each["sku"]) for each in reading.by_file), 2)
    ):
        proposal = "parts"
    question = (
        f"{name} differ on {first_few(days.to_list(), 3)}. Do they give the same {table} there, or parts?"
    )
    answer = interview.choose(f"files of {name}", question, _PARTS, proposal)
    if answer is None:
        raise Unsure("they differ on the same days, and may be parts or old copies; take any old ones out")
    feed.adds_up |= answer == "parts"


def _share_items(one: frozenset[str], other: frozenset[str]) -> bool:
    return len(one & other) > _SAME_ITEMS * min(len(one), len(other))


def _days_overlap(one: Reading, other: Reading) -> bool:
    """A day or two is only where one export ends and the next begins."""
    if not (one.dates and other.dates):
        return False
    shared = (min(one.dates[-1], other.dates[-1]) - max(one.dates[0], other.dates[0])).days + 1
    return shared > 2 or shared >= min(len(one.dates), len(other.dates))
