"""Lead times learned from receipts, by supplier and item.

The model is hierarchical and lognormal. With y = log(lead time + 1) - log(stated lead time + 1),

    y = supplier's effect + item's effect + noise.

Each effect is a credibility-weighted mean (Bühlmann): it starts at 0, which is the stated time, and moves
toward the receipts as they grow in number and agree. The variance of the items' effects is estimated from
all receipts by the method of moments. Old receipts count for less.
"""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Floats, Ints

LEAST_ORDERS = 3
"""A supplier's stated lead times stand until this many of its orders have come."""
_HALF_LIFE_DAYS = 365
_STATED_ERROR = 0.5
"""The standard deviation of the suppliers' effects, before any receipt."""
_USUAL_NOISE = 0.25
"""That of the noise. It counts as one order when effects are weighed, so that three alike are no proof."""
_STATED_DEVIATION_ORDERS = 2
"""The buyer's own `lead_days_deviation` counts as this many orders."""
_OUTLIER = np.log(4)
"""A lead time counts as at most four times, and at least a quarter of, its supplier's median."""


@dataclass(frozen=True)
class Receipts:
    """An entry for each delivery of one item."""

    source: Ints
    """A number for the pair of item and supplier."""
    order: Ints
    """A number for the purchase order. Its lines travel together, so they count as one observation."""
    lead_days: Floats
    age_days: Floats
    """The days since the delivery."""
    quantity: Floats


@dataclass(frozen=True)
class LeadTimes:
    """The distribution of the next lead time, with an entry per source."""

    mean: Floats
    median: Floats
    deviation: Floats
    orders: Ints
    """The orders of the source's supplier that have come. Below `LEAST_ORDERS` the stated figures stand."""


def learn_lead_times(
    receipts: Receipts, supplier: Ints, stated_days: Floats, stated_deviation: Floats
) -> LeadTimes:
    """The other arguments have an entry per source, and `supplier` numbers the suppliers from 0."""
    sources, suppliers = len(supplier), int(supplier.max(initial=0)) + 1
    source, owner = receipts.source, supplier[receipts.source]
    _, first, order = np.unique(receipts.order * suppliers + owner, return_index=True, return_inverse=True)
    _, line = np.unique(order * sources + source, return_inverse=True)
    orders = np.bincount(owner[first], minlength=suppliers)[supplier]

    # A line that came in parts counts once for its item, and an order once for its supplier.
    part = receipts.quantity / np.bincount(line, receipts.quantity)[line]
    for_item = part * 0.5 ** (receipts.age_days / _HALF_LIFE_DAYS)
    for_supplier = for_item / np.bincount(order, part)[order]
    y = np.log1p(receipts.lead_days) - np.log1p(stated_days)[source]
    centre = _medians(y, owner, suppliers)[owner]
    y = np.clip(y, centre - _OUTLIER, centre + _OUTLIER)

    weight, mean, squares = _moments(y, for_supplier, owner, suppliers)
    noise = (squares + _USUAL_NOISE**2) / np.maximum(weight, 1)
    supplier_effect = mean * weight / (weight + noise / _STATED_ERROR**2)

    item_weight, item_mean, item_squares = _moments(y - mean[owner], for_item, source, sources)
    typical_weight = np.bincount(source, for_item**2, sources) / np.maximum(item_weight, 1e-300)
    between = _variance_between(item_weight, typical_weight, item_mean, item_squares)
    credibility = item_weight * between / (item_weight * between + noise[supplier])
    effect = supplier_effect[supplier] + credibility * item_mean

    # Each receipt's own pull on the estimate makes its residual too small, by about the weight of one.
    residual = y - mean[owner] - (credibility * item_mean)[source]
    pull = (credibility / np.maximum(item_weight, 1))[source]
    unexplained = np.bincount(owner, for_supplier * residual**2 / np.maximum(1 - pull, 0.25), suppliers)
    stated_variance = np.log1p((stated_deviation / (stated_days + 1)) ** 2)
    stated_weight = _STATED_DEVIATION_ORDERS * (stated_deviation > 0)
    freedom = np.maximum(weight - 1, 0.5)[supplier]
    variance = (unexplained[supplier] + stated_weight * stated_variance) / (freedom + stated_weight)

    known = orders >= LEAST_ORDERS
    median = (stated_days + 1) * np.exp(effect)
    average = median * np.exp(variance / 2)
    return LeadTimes(
        mean=np.where(known, np.maximum(average - 1, 0), stated_days),
        median=np.where(known, np.maximum(median - 1, 0), stated_days),
        deviation=np.where(known, average * np.sqrt(np.expm1(variance)), stated_deviation),
        orders=orders,
    )


def _moments(values: Floats, weights: Floats, group: Ints, groups: int) -> tuple[Floats, Floats, Floats]:
    """Each group's weight, mean, and sum of squares about that mean."""
    weight = np.bincount(group, weights, groups).astype(np.float64)
    mean = np.bincount(group, weights * values, groups) / np.maximum(weight, 1e-300)
    squares = np.bincount(group, weights * (values - mean[group]) ** 2, groups).astype(np.float64)
    return weight, mean, squares


def _variance_between(weight: Floats, typical_weight: Floats, mean: Floats, squares: Floats) -> float:
    """What the groups' means vary by, beyond what the noise within the groups explains."""
    freedom = (weight - typical_weight).sum()
    if freedom < 1:
        return 0.0
    excess = weight @ mean**2 - typical_weight.sum() * squares.sum() / freedom
    return float(max(excess, 0.0) / weight.sum())


def _medians(values: Floats, group: Ints, groups: int) -> Floats:
    counts = np.bincount(group, minlength=groups)
    ordered = np.append(values[np.lexsort((values, group))], 0.0)
    medians: Floats = ordered[counts.cumsum() - counts + counts // 2]
    return medians
