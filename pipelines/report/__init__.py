"""report.html: one file in which a buyer can question the day's order."""

from pipelines.report.page import render_report

__all__ = ["render_report"]
