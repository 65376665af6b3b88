"""The schedule that plans and publishes each day's order."""

import dagster as dg

from pipelines.definitions.daily import DailyAssets
from pipelines.site import Site


def evening_schedule(daily: DailyAssets) -> dg.ScheduleDefinition:
    at = daily.site.settings.site.run_at

    @dg.schedule(
        name=daily.name("every_evening"),
        job_name=daily.job_name,
        cron_schedule=f"{at.minute} {at.hour} * * *",
        execution_timezone=daily.site.settings.site.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description=(
            "Plans and publishes the day's order at `run_at`. Skips closed days. If exports are late, "
            "the sensor takes over."
        ),
    )
    def every_evening(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        site = Site.load(daily.site.root)  # read again, so that a holiday added today counts today
        day, calendar = site.planning_day(context.scheduled_execution_time), site.settings.site
        if not calendar.is_open(day):
            return dg.SkipReason(f"The site is closed on {day}.")
        if calendar.first_day and day < calendar.first_day:
            return dg.SkipReason(f"{day} is before the site's first_day.")
        config = daily.run_config(publish=True, skip_if_late=calendar.wait_minutes > 0)
        return dg.RunRequest(run_key=str(day), partition_key=str(day), run_config=config)

    return every_evening
