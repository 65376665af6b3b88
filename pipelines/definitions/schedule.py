"""The daily partitions, and the schedule that runs them."""

from datetime import date, timedelta
from itertools import pairwise

import dagster as dg

from pipelines.site import Site

_DAYS_SHOWN_WITHOUT_FIRST_DAY = timedelta(365)


def daily_partitions(site: Site, reach: tuple[date, date] | None = None) -> dg.DailyPartitionsDefinition:
    """Up to today at the site. `reach` widens them to days that the command line names."""
    today = site.today()
    first, last = reach or (today, today)
    start = site.settings.site.first_day or min(first, (today - _DAYS_SHOWN_WITHOUT_FIRST_DAY).replace(day=1))
    return dg.DailyPartitionsDefinition(
        start_date=str(start),
        timezone=site.settings.site.timezone,
        end_offset=1 + max((last - today).days, 0),
    )


def longest_gap(site: Site) -> timedelta:
    """The most time between two runs of an ordinary week."""
    open_days = [n for n in range(14) if n % 7 not in site.settings.site.closed_days]
    return timedelta(max(later - earlier for earlier, later in pairwise(open_days)))


def evening_schedule(site: Site, job_name: str) -> dg.ScheduleDefinition:
    at = site.settings.site.run_at

    @dg.schedule(
        job_name=job_name,
        cron_schedule=f"{at.minute} {at.hour} * * *",
        execution_timezone=site.settings.site.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description=(
            "Plans and publishes the day's order at `run_at`, waiting for late exports. Skips closed days."
        ),
    )
    def every_evening(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        calendar = Site.load(site.root).settings.site  # a holiday added today counts today
        day = context.scheduled_execution_time.astimezone(calendar.zone).date()
        if calendar.plans == "yesterday":
            day -= timedelta(1)
        if not calendar.is_open(day):
            return dg.SkipReason(f"The site is closed on {day}.")
        if calendar.first_day and day < calendar.first_day:
            return dg.SkipReason(f"{day} is before the site's first_day.")
        asked = {"site": str(site.root), "publish": True, "wait_minutes": calendar.wait_minutes}
        return dg.RunRequest(
            run_key=str(day), partition_key=str(day), run_config={"resources": {"desk": {"config": asked}}}
        )

    return every_evening
