"""What the workbench does to a site: it follows the runs, saves edits, approves, and cancels lines.

Only approving and cancelling open the site's database. Both give way at once to a run that is under way.
"""

import logging
import math
import secrets
import shutil
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date
from itertools import count
from pathlib import Path
from threading import RLock
from typing import Any

from filelock import FileLock, Timeout

from pipelines.errors import InputError, RestockError, explain_failure
from pipelines.explain.cancellations import called_back, outbox_warnings
from pipelines.orders.approval import approve
from pipelines.orders.ledger import catch_up
from pipelines.orders.open_lines import cancel_lines
from pipelines.orders.order import make_order
from pipelines.orders.pending import copy_plan, keep_pending
from pipelines.orders.publishing import Publication
from pipelines.orders.pushing import push_after_change
from pipelines.orders.replanning import unseen_edits
from pipelines.planning.day import Day
from pipelines.planning.edits import CASH, OF_DEMAND, Batch, Edit, take_in_edits
from pipelines.report import mark_published, plan_report
from pipelines.site import SETTINGS_FILE, Site
from pipelines.store import Store, open_store, site_lock
from pipelines.store.opening import is_locked
from pipelines.workbench.effects import Choice, Effect
from pipelines.workbench.replica import ChangedWhileCopiedError, Replica, Stamp, database_stamp, stamp
from pipelines.workbench.state import OrderState
from pipelines.workbench.view import View, day_inputs

_EFFECTS_KEPT = 20
_COPY_ATTEMPTS = 20
_LOADING_SECONDS = 20
_log = logging.getLogger(__name__)


class OutdatedPageError(RestockError):
    """The plan is no longer the one that the person saw."""


class NoPlanError(RestockError):
    """There is nothing to show yet."""


class BusyError(RestockError):
    """A run holds the site."""


class Workbench:
    def __init__(
        self, site: Site, on_published: Callable[[Site, date, dict[str, Any]], None] | None = None
    ) -> None:
        self.site, self._on_published = site, on_published
        self.folder = site.state / "workbench"
        self._slot_lock, self._scratch = _claim_scratch(self.folder)
        # Closing any handle of a file frees the process's locks on it, so copying and approving take turns.
        self._lock = RLock()
        self._replica: Replica | None = None
        self._settings_stamp = stamp(site.root / SETTINGS_FILE)
        self._ledger_stamp: Stamp = ()
        self._edits_stamp: Stamp = ()
        self._effects = OrderedDict[str, Effect]()
        self._trouble: str | None = None
        self.edited_at = -math.inf
        """By the monotonic clock."""

    def close(self) -> None:
        self._replica = None
        self._slot_lock.release()

    def current_site(self) -> Site:
        """With its settings as they are now or, if they cannot be read, as they last were."""
        with suppress(InputError, OSError):
            self._load_settings()
        return self.site

    @contextmanager
    def view(self) -> Iterator[View]:
        """The newest plan, unless another thread takes long to load it. Raises `NoPlanError`."""
        replica = self._replica
        is_behind = replica and replica.stamp != database_stamp(self.site) and not _is_running(self.site)
        if self._lock.acquire(timeout=-1 if replica is None else _LOADING_SECONDS if is_behind else 0):
            try:
                self._follow_site()
            finally:
                self._lock.release()
        replica, day = self._shown()
        with replica.reading() as store:
            yield View(replace(day, store=store), replica.cache)

    def notes(self) -> list[str]:
        """Why the pages may not show the site as it is now."""
        replica, found = self._replica, [self._trouble]
        if _is_running(self.site):
            found.append("A run is working on the site. Until it ends, you see the plan from before it.")
        elif replica and replica.stamp != database_stamp(self.site) and not self._trouble:
            found.append("The site has changed, and is being loaded. Reload this page in a moment.")
        return [each for each in (*found, replica and replica.problem) if each]

    def prepare(self) -> None:
        """Follows the site, and does ahead of time what the first edit would wait for."""
        with self._lock:
            self._follow_site()
            replica, day = self._shown()
            if day.lacks_only_edits():
                replica.replanner.prepare(day)

    def effect(self, name: str) -> Effect | None:
        return self._effects.get(name)

    def save(self, version: str, by: str, make_edits: Callable[[View], Sequence[Edit]]) -> str:
        """Plans the day with those edits, and stores them only if that works. Returns the effect's name."""
        with self._as_seen(version) as (replica, day):
            edits, before = make_edits(View(day, replica.cache)), Choice.of(day)
            batch = Batch.of(edits, day.date, by)
            try:
                with day.store.transaction():
                    if edits:
                        batch.insert(day.store)
                    changes_demand = unseen_edits(day)["kind"].is_in(OF_DEMAND).any()
                    day = self._replan(replica, day)
                    if edits:
                        batch.save(self.site)
            except BaseException:
                replica.replanner.forget()
                raise
            replica.day, replica.problem, name = day, None, secrets.token_hex(6)
            after, self.edited_at = View(day, replica.cache), time.monotonic()
            if inputs := replica.replanner.inputs:
                day_inputs(after, inputs)
            self._effects[name] = Effect(
                edits, batch.name, before, Choice.of(day), after.version, bool(changes_demand)
            )
            while len(self._effects) > _EFFECTS_KEPT:
                self._effects.popitem(last=False)
            return name

    def approve(
        self, version: str, by: str, reason: str, *, overrules: bool
    ) -> tuple[Publication, list[str]]:
        """Publishes the plan of that version, or nothing. Also returns warnings."""
        with self._holding_site(version) as (replica, shown, store):
            state, plan_id = OrderState.of(shown), shown.read("plan_totals")["plan_id"].item()
            if not state.may_approve:
                raise InputError("This order cannot be approved as it stands. Today's page says why.")
            if state.objections and not overrules:
                raise InputError(
                    "A guard objects to this order. Tick the box to say that you have checked it."
                )
            day = replace(shown, store=store)
            if replica.is_replanned:
                copy_plan(shown, day)
                make_order(day)
                keep_pending(day, plan_id)
            sent, warnings = approve(day, plan_id, by, plan_report, mark_published, reason or None)
            warnings[:0] = push_after_change(self.site, store)
        if sent.is_new and self._on_published:
            self._on_published(self.site, day.date, sent.figures)
        return sent, warnings

    def cancel(self, version: str, by: str, order_date: date, order_id: str, sku: str) -> list[str]:
        """Returns warnings."""
        with self._holding_site(version) as (_, _, store):
            done = cancel_lines(self.site, store, order_date, [sku], by=by, of_order=order_id)
            warnings = [called_back(each) for each in done if each.is_called_back]
            return warnings + outbox_warnings(self.site, done) + push_after_change(self.site, store)

    @contextmanager
    def _as_seen(self, version: str) -> Iterator[tuple[Replica, Day]]:
        """The file lock makes the workbenches of one site take turns."""
        with self._lock, FileLock(self.folder / "edits.lock"):
            self._edits_stamp = ()  # A folder's time is too coarse to be trusted here.
            self._follow_site()
            replica, day = self._shown()
            if View(day, replica.cache).version != version:
                raise OutdatedPageError("The plan has changed since your page was made.")
            yield replica, day

    @contextmanager
    def _holding_site(self, version: str) -> Iterator[tuple[Replica, Day, Store]]:
        def give_way(_: str) -> None:
            if _is_running(self.site):
                raise BusyError("A run is working on the site. Try again when it has ended.")

        with self._lock, site_lock(self.site, on_wait=give_way), self._as_seen(version) as (replica, day):
            if self._trouble or replica.stamp != database_stamp(self.site):
                raise BusyError(self._trouble or "Another program is writing to the database. Try again.")
            with open_store(self.site) as store:
                catch_up(self.site, store)
                yield replica, day, store

    def _shown(self) -> tuple[Replica, Day]:
        if (replica := self._replica) is None or replica.day is None:
            raise NoPlanError(
                "No day has been planned yet. `restock run` plans one, and so does the page Setup."
            )
        return replica, replica.day

    def _follow_site(self) -> None:
        """A failure leaves the last plan on show, with a note."""
        try:
            self._load_changes()
            self._trouble = None
        except Exception as error:
            if (failure := explain_failure(error)) is None:
                raise
            self._trouble = f"The site cannot be read, so what you see may be out of date. {failure}"

    def _load_settings(self) -> Site:
        if (settings := stamp(self.site.root / SETTINGS_FILE)) != self._settings_stamp:
            self.site, self._settings_stamp = Site.load(self.site.root), settings
        return self.site

    def _load_changes(self) -> None:
        site, replica = self._load_settings(), self._replica
        ledger, edits = stamp(site.published, site.outbox), stamp(site.edits)
        is_running = _is_running(site)
        is_outdated = replica is None or replica.stamp != database_stamp(site) or replica.site is not site
        if is_outdated and (replica is None or not is_running) and site.database.exists():
            replica = self._copied() or replica
        if replica is None or replica.day is None:
            self._replica = replica
            return
        if not is_running and ledger != self._ledger_stamp:
            catch_up(site, replica.day.store)
            self._ledger_stamp = ledger
        if replica is not self._replica or edits != self._edits_stamp:
            take_in_edits(site, replica.day.store)
            self._follow_edits(replica, replica.day)
        self._replica, self._edits_stamp = replica, edits

    def _copied(self) -> Replica | None:
        for _ in range(_COPY_ATTEMPTS if self._replica is None else 1):
            try:
                return Replica(self.site, self._scratch)
            except ChangedWhileCopiedError:
                time.sleep(0.1)
        return None

    def _follow_edits(self, replica: Replica, day: Day) -> None:
        """Those that another workbench has saved, or that came too late for the run."""
        if replica.problem is None and unseen_edits(day).height:
            try:
                replica.day = self._replan(replica, day)
            except Exception as error:
                replica.replanner.forget()
                if (failure := explain_failure(error)) is None:
                    _log.exception("The edits could not be planned.")
                replica.problem = (
                    f"The latest edits are not in this plan, which could not be made again. {failure or ''}"
                )

    @staticmethod
    def _replan(replica: Replica, day: Day) -> Day:
        # An edit of the cash takes the place of the --capital with which the plan was made.
        if unseen_edits(day)["kind"].is_in(CASH).any():
            day = replace(day, config=day.config.model_copy(update={"capital": None}))
        replica.replanner.replan(day)
        replica.is_replanned = True
        return day


def _is_running(site: Site) -> bool:
    """It looks twice, since another thread or a sensor takes the lock for an instant to ask the same."""
    if not is_locked(site):
        return False
    time.sleep(0.02)
    return is_locked(site)


def _claim_scratch(folder: Path) -> tuple[Any, Path]:
    """A folder that no other living workbench uses, emptied of what a dead one has left."""
    folder.mkdir(parents=True, exist_ok=True)
    for slot in count():
        lock = FileLock(folder / f"{slot}.lock", thread_local=False)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            continue
        shutil.rmtree(folder / str(slot), ignore_errors=True)
        (folder / str(slot)).mkdir(exist_ok=True)
        break
    return lock, folder / str(slot)
