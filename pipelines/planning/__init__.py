"""The steps of a day's plan.

Each reads with queries, calls `invcore`, and replaces its tables for the day.
"""
