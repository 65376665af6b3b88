"""The sensor that sees each day through: it waits for late exports, makes up for lost runs, and alerts.

It looks only at files, and keeps what it knows in its cursor, so a restart at any moment loses nothing.
"""

import json
from dataclasses import asdict, dataclass, field
from datetime import date, datetime, timedelta
from time import time

import dagster as dg

from pipelines.alerts import send_alert
from pipelines.definitions.attempts import Attempt, inbox_state, last_attempt
from pipelines.definitions.daily import DailyAssets
from pipelines.errors import InputError
from pipelines.orders.outbox import staged_revisions
from pipelines.orders.revisions import revisions_in
from pipelines.site import Site
from pipelines.store.opening import is_locked
from pipelines.text import first_few

_TICK_SECONDS = 30
_START_SECONDS = 120
"""A run that has not begun this long after it was due or asked for is taken to be lost."""
_RETRY_SECONDS = 900
"""A late day is tried this often even if no file changes. An ERP is queried no more often than this."""
_MOST_LOST_RUNS = 3
_DAY_SECONDS = 86_400


@dataclass
class _Cursor:
    since: float
    """Days whose run was due earlier are not its business."""
    day: str = ""
    requested_at: float = 0.0
    lost_runs: int = 0
    inbox: str = ""
    """The inbox's digest at the last tick."""
    checked_to: str = ""
    """The last day that has passed, and has had its order or its alert."""
    alerted: list[str] = field(default_factory=list)
    """What else has been said about `day`."""


def order_sensor(daily: DailyAssets) -> dg.SensorDefinition:
    @dg.sensor(
        name=daily.name("until_ordered"),
        job_name=daily.job_name,
        minimum_interval_seconds=_TICK_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description=(
            "Runs the day again when late exports have come or a run was lost, and alerts if a day passes "
            "with no order. It rests while the schedule is stopped."
        ),
    )
    def until_ordered(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        now = time()
        first_since = now - daily.site.settings.site.wait_minutes * 60
        cursor = _Cursor(**json.loads(context.cursor)) if context.cursor else _Cursor(first_since)
        if _schedule_is_stopped(context.instance, daily):
            cursor.since = now
            answer: dg.RunRequest | dg.SkipReason = dg.SkipReason("The schedule is stopped.")
        else:
            answer = _Watch(daily, context, cursor, now).tick()
        context.update_cursor(json.dumps(asdict(cursor)))
        return answer

    return until_ordered


def _schedule_is_stopped(instance: dg.DagsterInstance, daily: DailyAssets) -> bool:
    states = instance.all_instigator_state() if instance.schedule_storage else []
    own = [state for state in states if state.instigator_name == daily.name("every_evening")]
    return any(not state.is_running for state in own)


class _Watch:
    """One tick."""

    def __init__(
        self, daily: DailyAssets, context: dg.SensorEvaluationContext, cursor: _Cursor, now: float
    ) -> None:
        self.daily, self.context, self.cursor, self.now = daily, context, cursor, now
        self.site, self.unreadable = daily.site, ""
        try:
            self.site = Site.load(daily.site.root)
        except InputError as error:  # the settings from the service's start still say whom to tell
            self.unreadable = str(error)
        self.staged = staged_revisions(self.site)
        self.ordered = {each.date for each in revisions_in(self.site.published) if each not in self.staged}

    def tick(self) -> dg.RunRequest | dg.SkipReason:
        cursor, days = self.cursor, self._due_days()
        passed = [day for day in days if self.now >= self._due_at(day) + _DAY_SECONDS or day < days[-1]]
        if missed := [day for day in passed if str(day) > cursor.checked_to and day not in self.ordered]:
            self._alert(missed[-1], f"No order was published for {first_few(missed)}.")
        cursor.checked_to = max([cursor.checked_to, *map(str, passed)])
        today = self.site.today()
        if not days or any(days[-1] <= day <= today for day in self.ordered):
            return dg.SkipReason("No order is due.")
        day = days[-1]
        if cursor.day != str(day):
            cursor.day, cursor.requested_at, cursor.lost_runs, cursor.alerted = str(day), 0.0, 0, []
        if self.unreadable:
            return self._give_up(day, f"The day cannot be planned. {self.unreadable}")
        if is_locked(self.site):
            return dg.SkipReason("A run is working on the site.")
        attempt = last_attempt(self.site, day)
        if attempt and attempt.started_at < max(self._due_at(day), cursor.requested_at):
            attempt = None
        is_staged = any(each.date == day for each in self.staged)
        if attempt is None or attempt.outcome == "started" or (is_staged and attempt.outcome == "planned"):
            return self._replace_lost_run(day, was_killed=attempt is not None)
        return self._try_again(day, attempt)

    def _replace_lost_run(self, day: date, *, was_killed: bool) -> dg.RunRequest | dg.SkipReason:
        if not was_killed and self.now < max(self._due_at(day), self.cursor.requested_at) + _START_SECONDS:
            return dg.SkipReason(f"The run of {day} is about to start.")
        if self.cursor.lost_runs >= _MOST_LOST_RUNS:
            return self._give_up(
                day, f"The day has no order: {_MOST_LOST_RUNS} runs were killed or never began."
            )
        self.cursor.lost_runs += 1
        return self._request(day)

    def _try_again(self, day: date, attempt: Attempt) -> dg.RunRequest | dg.SkipReason:
        if attempt.outcome == "planned":
            return dg.SkipReason(f"The plan of {day} waits for a person.")
        # Another user's program may still be writing a file, which shows only by its changing.
        digest = inbox_state(self.site).digest
        is_settled, self.cursor.inbox = digest == self.cursor.inbox, digest
        has_rested = self.now >= attempt.started_at + _RETRY_SECONDS
        if is_settled and digest != attempt.inbox and (has_rested or not self.site.settings.has_queries):
            return self._request(day)
        if attempt.outcome == "late" and (has_rested or self.now >= self._deadline(day)):
            return self._request(day)
        return dg.SkipReason(f"Waiting for the exports of {day} to change.")

    def _request(self, day: date) -> dg.RunRequest:
        self.cursor.requested_at = self.now
        config = self.daily.run_config(publish=True, skip_if_late=self.now < self._deadline(day))
        return dg.RunRequest(run_key=f"{day} {self.now:.0f}", partition_key=str(day), run_config=config)

    def _give_up(self, day: date, message: str) -> dg.SkipReason:
        if message not in self.cursor.alerted:
            self.cursor.alerted.append(message)
            self._alert(day, message)
        return dg.SkipReason(message)

    def _alert(self, day: date, message: str) -> None:
        for text in (message, *send_alert(self.site, day=str(day), message=message, exit_status=1)):
            self.context.log.warning(text)

    def _due_days(self) -> list[date]:
        """The open days whose run has been due since the sensor began, oldest first."""
        calendar = self.site.settings.site
        days: list[date] = []
        day = self.site.planning_day(datetime.fromtimestamp(self.now, calendar.zone))
        while self._due_at(day) >= self.cursor.since and day >= (calendar.first_day or date.min):
            if self._due_at(day) <= self.now and calendar.is_open(day):
                if days and str(day) <= self.cursor.checked_to:
                    break
                days.append(day)
            day -= timedelta(1)
        return days[::-1]

    def _due_at(self, day: date) -> float:
        calendar = self.site.settings.site
        on = day + timedelta(calendar.plans == "yesterday")
        return datetime.combine(on, calendar.run_at, calendar.zone).timestamp()

    def _deadline(self, day: date) -> float:
        return self._due_at(day) + self.site.settings.site.wait_minutes * 60
