"""Restock's Dagster pipeline and command line. The command line is the public interface."""
