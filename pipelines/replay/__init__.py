"""Scoring policies on a site's own history."""
