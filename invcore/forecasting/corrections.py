"""What the network's outputs mean. Each corrects the baseline, which stands as it is where they are 0.

Arrays have a column per case.
"""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Floats
from invcore.forecasting.baseline import TINY, Baseline
from invcore.forecasting.distribution import DEAD_DAYS, DEATH_DAYS, WINDOWS
from invcore.forecasting.evidence import HORIZONS

RATE = slice(0, len(HORIZONS) - 1)
NOISE = slice(RATE.stop, RATE.stop + len(WINDOWS))
SKEW = slice(NOISE.stop, NOISE.stop + len(WINDOWS))
DEATH = slice(SKEW.stop, SKEW.stop + len(DEATH_DAYS))
OUTPUTS = DEATH.stop
LEAST_SKEW, MOST_SKEW = 0.05, 1.2


@dataclass(frozen=True)
class Estimate:
    """The baseline in the form that the outputs correct."""

    rate: Floats
    lump: Floats
    drift: Floats
    death_odds: Floats
    """Log odds, a row per day of `DEATH_DAYS`."""

    @classmethod
    def of(cls, base: Baseline) -> "Estimate":
        """Start from the baseline."""
        rate = np.maximum(base.rate, 0.2 * base.level + TINY) * ~base.ended
        orders = DEAD_DAYS * rate[-3] / (base.lump + TINY)
        lasting = np.exp(-0.0003 * (DEATH_DAYS[:, None] + 7)).astype(np.float32)
        selling = np.clip(lasting * base.alive * (1 - (1 + orders / 3) ** -3), 1e-3, 1 - 1e-3)
        return cls(rate, base.lump, base.drift, np.log((1 - selling) / selling))


def factor(outputs: Floats) -> Floats:
    """A multiplier, kept within bounds however strange the case."""
    return np.exp(np.clip(outputs, -5, 3))


def chance(log_odds: Floats) -> Floats:
    """The logistic function."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def skew(outputs: Floats) -> Floats:
    """The law's skew, from nearly normal to a heavy lognormal tail."""
    return LEAST_SKEW + (MOST_SKEW - LEAST_SKEW) * chance(outputs - 0.6)


def skew_slope(skews: Floats) -> Floats:
    """The derivative of `skew` where it takes these values."""
    return (skews - LEAST_SKEW) * (MOST_SKEW - skews) / (MOST_SKEW - LEAST_SKEW)
