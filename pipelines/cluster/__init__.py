"""Shards on other machines: Dagster's Celery executor runs them, and Parquet on shared storage carries them.

The daily run itself stays in one process, which alone opens DuckDB and solves for the whole purse. It hands
each batch of shards to a run of the `shards` job and waits. Needs the `cluster` extra.
"""
