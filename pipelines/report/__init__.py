"""report.html: one file, loading nothing from outside, in which a buyer reviews the day's order."""

from pipelines.report.page import chart_library, mark_published, plan_report, render_report

__all__ = ["chart_library", "mark_published", "plan_report", "render_report"]
