"""Scoring a policy on past demand, in a closed loop through the daily run's own planning function."""

from invcore.replay.loop import REPLAY_POLICIES, replay
from invcore.replay.scenario import ACTIVE_DAYS, Funding, PriceList, Scenario, Terms
from invcore.replay.score import PARTS, Score

__all__ = [
    "ACTIVE_DAYS",
    "PARTS",
    "REPLAY_POLICIES",
    "Funding",
    "PriceList",
    "Scenario",
    "Score",
    "Terms",
    "replay",
]
