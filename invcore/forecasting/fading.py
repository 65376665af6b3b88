"""Launches that fade: a game or a novelty sells most on its first day, and then ever less.

The sales of a selling day are taken to fall as (1 + age)^−exponent, with gamma noise. Only selling days
count, since every item has a sale on its first day, and so slow ones would seem to fade. A new item's
exponent has the prior of the site's earlier launches that began most like it. Arrays have a row per item.
"""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting.parameters import FADING, HISTORY_DAYS, LAUNCH

_EXPONENTS = np.array(FADING.exponents)
_PRIOR = np.where(_EXPONENTS == 0, FADING.flat_prior, (1 - FADING.flat_prior) / (len(_EXPONENTS) - 1))


@dataclass(frozen=True)
class _Evidence:
    """What items' first days say about each exponent."""

    start: Ints
    """The first day with a fair share of the best day's sales. Earlier ones are advance orders."""
    log_size: Floats
    """Of that day's sales."""
    days: Ints
    """The days that count."""
    log_level: Floats
    """By exponent, of the fitted sales at age 0."""
    likelihood: Floats
    """By exponent."""

    @classmethod
    def of(cls, sales: Floats, ran_out: Bools) -> "_Evidence":
        sales = np.ascontiguousarray(sales, np.float64)
        start = (sales >= FADING.start_share * sales.max(axis=1, keepdims=True)).argmax(axis=1)
        size, age = sales[np.arange(len(sales)), start], np.arange(sales.shape[1]) - start[:, None]
        # Low sales on a day that ran out show a lack of stock, not of demand.
        counts = (sales > 0) & (age >= 0) & (~ran_out | (sales >= FADING.ran_out_share * size[:, None]))
        days, log_age = counts.sum(axis=1), np.log1p(np.maximum(age, 0)) * counts
        at_start = (sales * counts)[:, None] * np.exp(_EXPONENTS[:, None] * log_age[:, None])
        log_level = np.log(at_start.sum(axis=2) / days[:, None])
        # Pearson's estimate of the noise about the best curve, so that lumpy sales prove little.
        squares = (np.square(at_start / np.exp(log_level)[..., None]).sum(axis=2) - days[:, None]).min(axis=1)
        noise = (squares + FADING.noise_days * FADING.noise) / (np.maximum(days - 2, 0) + FADING.noise_days)
        fit = (_EXPONENTS * log_age.sum(axis=1)[:, None] - days[:, None] * log_level) / noise[:, None]
        return cls(start, np.log(size), days, log_level, np.exp(fit - fit.max(axis=1, keepdims=True)))

    def posterior(self, prior: Floats) -> Floats:
        weight = prior * self.likelihood
        chances: Floats = weight / weight.sum(axis=1, keepdims=True)
        return chances


def earlier_launches(demand: Floats, ran_out: Bools, launched: Bools) -> Floats:
    """A row per launch: its log size, then the chance of each exponent. The arguments have a row per day."""
    days = len(demand)
    first = days - launched.sum(axis=0, dtype=np.int16).astype(np.int64)
    earliest = max(first.min(initial=days) + LAUNCH.followed_days, days - HISTORY_DAYS)
    items = np.flatnonzero((first >= earliest) & (first + LAUNCH.followed_days <= days))
    cells = first[items, None] + np.arange(LAUNCH.followed_days), items[:, None]
    seen = _Evidence.of(demand[cells], _padded(ran_out, days)[cells])
    return np.column_stack([seen.log_size, seen.posterior(_PRIOR)])[seen.days >= FADING.least_days]


@dataclass(frozen=True)
class Fading:
    """The new items that are more likely than not to fade."""

    items: Ints
    rate: Floats
    """What each would sell on each coming day, if it is an average day and has a sale."""
    weight: Floats
    """How far that bounds its forecast, from 0 to 1."""

    @classmethod
    def of(
        cls,
        launches: Floats,
        demand: Floats,
        exposure: Floats,
        ran_out: Bools,
        is_new: Bools,
        days_ahead: int,
    ) -> "Fading":
        """`launches` is from `earlier_launches`. The next three have a row per day."""
        recent = slice(-FADING.new_days, None)
        items = np.flatnonzero(is_new & (demand[recent] > 0).any(axis=0))
        sales = demand[recent, items] / np.maximum(exposure[recent, items], FADING.least_exposure)
        seen = _Evidence.of(sales.T, _padded(ran_out[recent, items], len(sales)).T)
        distance = np.abs(seen.log_size[:, None] - launches[:, 0])
        nearest = launches[np.argsort(distance, axis=1, kind="stable")[:, : FADING.neighbours], 1:]
        chances = seen.posterior(nearest.sum(axis=1) + FADING.prior_launches * _PRIOR)
        weight = 2 * chances[:, FADING.least_exponent <= _EXPONENTS].sum(axis=1) - 1
        # Logarithms are averaged, or the small chance of no fading would make most of the rate.
        log_level, exponent = ((chances * each).sum(axis=1)[:, None] for each in (seen.log_level, _EXPONENTS))
        age = np.minimum((len(sales) - seen.start)[:, None] + np.arange(days_ahead), FADING.last_age)
        fades = weight > 0
        return cls(items[fades], np.exp(log_level - exponent * np.log1p(age))[fades], weight[fades])

    def bound(self, rate: Floats) -> None:
        """Lowers `rate`, which has a row per coming day and a column per item."""
        usual = rate[:, self.items].T
        share = self.rate / np.maximum(usual, self.rate)
        rate[:, self.items] = (usual * share ** self.weight[:, None]).T


def _padded(latest: Bools, days: int) -> Bools:
    return np.pad(latest, ((days - len(latest), 0), (0, 0)))
