"""Runs stock, open orders and expiry forward along demand paths, and says what one more unit would do.

Demand that finds no stock is lost. Today's order serves what is left uncovered from its delivery on, and
only it can serve the review period. For a range of quantities x, the result is the share of the review
period's demand that is lost, how long the x-th unit stays on the shelf, and what it loses by expiry, a
markdown or a fall in its cost. docs/policy.md has the equations.

The paths are a fixed quadrature rule, not random draws, so the same input gives the same result. Totals along
them have the distribution of `invcore.forecasting.distribution`. It is written out again here, because a
compiled function must call none from another file.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numba import njit

from invcore.arrays import Floats, Ints, Records
from invcore.compiling import compiled

X, LOST_SHARE, STOCKOUT_CHANCE, DAYS, WASTE, UNSOLD, USUAL_DAYS, USUAL_WASTE, USUAL_UNSOLD = range(9)
"""The curves of a row. `X` is the quantity ordered; below 0 it stands for having that much less stock.

The usual curves leave out what holds for today's order but not for a typical one: deliveries that come after
the review period, and planned changes of prices and costs.
"""
KNOTS = 56
"""The most points of a curve. A row with fewer repeats its last."""

_MOST_STEPS = 20
_STEP_GROWTH = 1.7
"""Days after the delivery are taken in steps that grow by this factor, and that also end at every event."""
_SHORTAGE_KNOTS = np.concatenate(
    [
        [-2.6, -(3**0.5), -1.3, -0.9, -0.6, -0.3],
        np.arange(7) / 4,
        [3**0.5, 2, 2.3, 2.65, 3.05, 3.6, 4.4, 5.6, 8],
    ]
)
"""In standard deviations of the shortage. With certain demand, its curve bends at ±√3."""
_STOCKOUT_KNOTS = np.array([-1, -0.3, 0.3, 0.8, 1.25, 1.7, 2.2, 2.8])
"""In standard deviations of demand."""
_TABLE_STEPS = 40
_LARGEST_VARIANCE = 6.0
"""A review period with a larger relative variance is taken as a small chance of a longer period's demand."""
_TAIL_DAYS = 14
"""Beyond the longest cover, demand goes on at the mean of this many last days."""
_TINY = 1e-12


class Row(Protocol):
    """A row of the record array that `cost_curves` takes. Fields are as in `ItemState` unless described."""

    lead_days: int
    lead_days_deviation: float
    review_days: int
    longest_cover: int
    shelf_life_days: float
    stock: float
    """On hand, less reserved units. Lots that have expired are still in it."""
    reserved: float
    price: float
    """That of the first day of cover, like `holding_cost`."""
    holding_cost: float
    carry: float
    expiry_loss: float
    """What a unit loses if it stays unsold, beyond what carrying it has cost by then."""
    break_even_price: float
    """The price below which a later order would not be placed."""
    write_off_days: float
    """After so many days an unsold unit is written off."""
    period_demand: float
    moq: float


class Changes(NamedTuple):
    """The dated values of all rows, sorted by row, then by kind, and then by day."""

    starts: Ints
    """Where each row's values start, followed by where the last row's end."""
    kind: Ints
    """0 for an arrival, 1 for a lot, 2 for a sale price, 3 for a holding cost, and 4 for what a unit would
    save if it came with a later order, by the first day on which it could then be sold."""
    day: Ints
    value: Floats


def cost_curves(
    rows: Records,
    cumulative_demand: Floats,
    by_window: Floats,
    column: Floats,
    changes: Changes,
    paths: Floats,
) -> tuple[Floats, Floats]:
    """The curves as [rows, curves, `KNOTS`], and each row's mean undershoot of its reorder point.

    Args:
        rows: A `Row` for each row.
        cumulative_demand: As in `ItemState`.
        by_window: As in `Forecast`.
        column: For each number of days, its fractional column in `by_window`.
        changes: Arrivals, lots and planned prices.
        paths: A column per path. The first row is its weight, and the others are standard normal scores: for
            demand in the lead time, for demand after it, for the lead time itself, and for its steps.
    """
    curves, undershoot = np.zeros((len(rows), USUAL_UNSOLD + 1, KNOTS)), np.zeros(len(rows))
    work = _Work(
        column,
        paths,
        calendar=np.zeros((5, cumulative_demand.shape[1] + 1)),
        at_delivery=np.zeros((5, paths.shape[1])),
        uncovered=np.zeros((_MOST_STEPS + 1, paths.shape[1])),
        steps=np.zeros((4, _MOST_STEPS + 1)),
        table=np.zeros((3, _TABLE_STEPS + 1)),
        scratch=np.zeros((5, paths.shape[1])),
    )
    _fill_curves(rows, cumulative_demand, by_window, changes, work, curves, undershoot)
    return curves, undershoot


class _Work(NamedTuple):
    """What all rows share, and the arrays that each of them works in."""

    column: Floats
    paths: Floats
    calendar: Floats
    at_delivery: Floats
    uncovered: Floats
    steps: Floats
    table: Floats
    scratch: Floats


@compiled
def _fill_curves(
    rows: Records,
    demand: Floats,
    by_window: Floats,
    changes: Changes,
    work: _Work,
    curves: Floats,
    undershoot: Floats,
) -> None:
    column, paths, calendar, at_delivery, uncovered, steps, table, scratch = work
    for at in range(len(rows)):
        row, cumulative, spread, own, knots = rows[at], demand[at], (by_window[at], column), curves[at], 0
        unusual = _fill_calendar(row, changes, at, calendar)
        _run_lead_time(row, cumulative, spread, paths, calendar, at_delivery, scratch)
        for first in range(DAYS, USUAL_DAYS + unusual, USUAL_DAYS - DAYS):
            last = _run_cover(
                row,
                cumulative,
                spread,
                paths[2],
                paths[0],
                calendar,
                first > DAYS,
                at_delivery,
                steps,
                uncovered,
                scratch,
            )
            taken = steps[:, : last + 1]
            if first == DAYS:
                undershoot[at], knots = _shortage_curves(
                    row, cumulative, spread, paths[0], at_delivery, taken, table, own
                )
            _holding_curves(
                row, paths[0], taken, uncovered, scratch[4], undershoot[at], own[X, :knots], own[first:]
            )
        for curve in range(len(own)):
            source = curve - (USUAL_DAYS - DAYS) * (curve >= USUAL_DAYS and not unusual)
            for knot in range(KNOTS):
                own[curve, knot] = own[source, min(knot, knots - 1)]


_Spread = tuple[Floats, Floats]
"""A row's entry in `by_window`, and the column there for each number of days."""
_ARRIVING, _EXPIRING, _PRICE, _HOLDING, _SAVING = range(5)
"""The rows of the calendar, which has a column per day from today."""
_USED, _SURPRISE, _LEVEL, _NEAR_LEVEL, _COVERED = range(5)
"""What each path has come to at the delivery: the units sold or expired, the relative error of the lead
time's forecast, the factors by which demand is therefore expected to differ from the forecast in the long run
and in the review period, and the part of the review period's demand that the path covers."""
_END, _MEAN_UNCOVERED, _COST_PER_DAY, _COST_IF_UNSOLD = range(4)
"""The rows of the table of steps: a step's last day of cover, the mean uncovered demand by then, and what a
unit costs beyond its usual carrying, for each day of the step and if it is still there at the end."""


@compiled
def _fill_calendar(row: Row, changes: Changes, at: int, calendar: Floats) -> bool:
    """Spread the row's dated values over the days, and say whether any of them is unusual."""
    lead, last, unusual = row.lead_days, row.lead_days + row.longest_cover, False
    for day in range(last + 2):
        calendar[_ARRIVING, day] = calendar[_EXPIRING, day] = calendar[_SAVING, day] = 0.0
        calendar[_PRICE, day], calendar[_HOLDING, day] = row.price, row.holding_cost
    in_stock = row.stock + row.reserved
    for change in range(changes.starts[at], changes.starts[at + 1]):
        kind, day, value = changes.kind[change], changes.day[change], changes.value[change]
        if day > last:
            continue
        if kind == _ARRIVING:
            calendar[kind, max(day, 1)] += value
            unusual |= day > lead + row.review_days
            if max(day, 1) + row.shelf_life_days - 1 <= last:
                calendar[_EXPIRING, max(day, 1) + int(row.shelf_life_days) - 1] += value
        elif kind == _EXPIRING:
            calendar[kind, max(day, 0)] += min(value, in_stock)
            in_stock -= min(value, in_stock)
        elif day > lead + 1:
            unusual = True
            for later in range(day, last + 2):
                calendar[kind, later] = max(value, calendar[kind, later]) if kind == _SAVING else value
    return unusual


@compiled
def _run_lead_time(
    row: Row,
    cumulative: Floats,
    spread: _Spread,
    paths: Floats,
    calendar: Floats,
    at_delivery: Floats,
    scratch: Floats,
) -> None:
    """Sell from today until the delivery, in steps that end at each arrival and expiry.

    The stock at the end depends on the demand that is still to come after each arrival. Those totals get the
    forecast's distribution, and are joined by a Gaussian copula.
    """
    lead, width = row.lead_days, scratch.shape[1]
    score, to_come, following, delayed = scratch[0], scratch[1], scratch[2], scratch[3]
    used, level, mean = at_delivery[_USED], at_delivery[_LEVEL], cumulative[lead]
    dispersion, level_variance, skew = _spread(spread, lead)
    _quantiles(mean, dispersion, level_variance, skew, paths[1], to_come)
    credibility = _credibility(mean, dispersion, level_variance)
    for path in range(width):
        score[path], used[path], delayed[path] = paths[1, path], 0.0, 0.0
        at_delivery[_SURPRISE, path] = (to_come[path] - mean) / max(mean, _TINY)
        level[path] = 1 + credibility * at_delivery[_SURPRISE, path]
    if row.lead_days_deviation > 0:
        # The lead time is lognormal. A late delivery adds that many days of demand to the last step.
        sigma = math.sqrt(math.log1p((row.lead_days_deviation / (lead + 1)) ** 2))
        demand = (lead + 1) * row.period_demand / row.review_days
        for path in range(width):
            delayed[path] = demand * level[path] * (_exp(sigma * paths[3, path] - sigma**2 / 2) - 1)

    # Reserved units take the earliest lots that are still good.
    supply, expired, step = row.stock - calendar[_EXPIRING, 0], -row.reserved, 0
    for day in range(1, lead + 1):
        supply += calendar[_ARRIVING, day]
        expired += calendar[_EXPIRING, day]
        if day < lead and calendar[_ARRIVING, day + 1] == 0 and calendar[_EXPIRING, day] == 0:
            continue
        rest = cumulative[lead] - cumulative[day]
        variance, rest_variance = (
            _variance(mean, dispersion, level_variance),
            _variance(rest, dispersion, level_variance),
        )
        covariance = rest_variance + level_variance * rest * (mean - rest)
        correlation = min(covariance / math.sqrt(variance * rest_variance + _TINY**2), 1.0)
        innovation, own_part = paths[4 + step % (len(paths) - 4)], math.sqrt(1 - correlation**2)
        for path in range(width):
            score[path] = correlation * score[path] + own_part * innovation[path]
        rest_dispersion, _, rest_skew = _spread(spread, lead - day)
        _quantiles(rest, rest_dispersion, level_variance, rest_skew, score, following)
        least, delay = expired if calendar[_EXPIRING, day] > 0 else -1e300, 1.0 if day == lead else 0.0
        for path in range(width):
            demanded = used[path] + to_come[path] - following[path] + delay * delayed[path]
            used[path], to_come[path] = min(max(demanded, least), max(supply, 0.0)), following[path]
        mean, step = rest, step + 1
    for path in range(width):
        demanded = used[path] + (delayed[path] if lead == 0 else 0.0)
        used[path] = min(max(demanded, expired, 0.0), max(supply, 0.0))


@compiled
def _run_cover(
    row: Row,
    cumulative: Floats,
    spread: _Spread,
    scores: Floats,
    weight: Floats,
    calendar: Floats,
    usual: bool,
    at_delivery: Floats,
    steps: Floats,
    uncovered: Floats,
    scratch: Floats,
) -> int:
    """Sell from the delivery on without today's order, and return the number of steps.

    `uncovered` gets the demand that has gone unmet by the end of each step, which is negative while stock is
    left. The last row of `scratch` gets each path's daily demand beyond the last step.
    """
    lead, width = row.lead_days, scratch.shape[1]
    end = int(min(row.longest_cover, row.shelf_life_days))
    review, level = min(row.review_days, end), at_delivery[_LEVEL]
    demanded, quantile, used, rate = scratch[0], scratch[1], scratch[2], scratch[4]
    supply, expired = row.stock - calendar[_EXPIRING, 0] + calendar[_ARRIVING, lead + 1], -row.reserved
    for day in range(1, lead + 1):
        supply, expired = supply + calendar[_ARRIVING, day], expired + calendar[_EXPIRING, day]
    for path in range(width):
        demanded[path], used[path] = 0.0, at_delivery[_USED, path]
        uncovered[0, path] = used[path] - supply
    unexplained = _unexplained_share(row, cumulative, spread)
    mean = dispersion = level_variance = markdown = arriving = 0.0
    step, planned_end = 0, (review + 1) // 2
    for cover in range(1, end + 1):
        day = lead + cover
        expired += calendar[_EXPIRING, day]
        is_event = calendar[_EXPIRING, day] > 0
        if cover < review or not usual:
            arriving += calendar[_ARRIVING, day + 1]
            is_event |= calendar[_ARRIVING, day + 1] > 0
        if not usual:
            for kind in range(_PRICE, _SAVING + 1):
                is_event |= calendar[kind, day + 1] != calendar[kind, day]
        # When steps run short, an event takes effect at the end of the next planned one.
        is_planned = cover >= planned_end and step < _MOST_STEPS - 2
        if not (cover in (review, end) or is_planned or (is_event and step < _MOST_STEPS // 2)):
            continue
        if cover >= planned_end or cover == review:
            planned_end = math.ceil(cover * _STEP_GROWTH)
        step += 1
        mean = cumulative[day] - cumulative[lead]
        dispersion, _, skew = _spread(spread, cover)
        level_variance = _spread(spread, day)[1] * unexplained
        _quantiles(mean, dispersion, level_variance, skew, scores, quantile)
        for path in range(width):
            total = max(level[path] * quantile[path], demanded[path])
            used[path] += total - demanded[path]
            demanded[path], uncovered[step, path] = total, max(uncovered[step - 1, path], used[path] - supply)
        if cover == review:
            for path in range(width):
                at_delivery[_COVERED, path] = demanded[path] - uncovered[step, path]
        mean_uncovered = 0.0
        for path in range(width):
            if expired > 0:
                used[path] = max(used[path], min(expired, supply))
                uncovered[step, path] = max(uncovered[step, path], used[path] - supply)
            mean_uncovered += weight[path] * uncovered[step, path]
        supply, arriving = supply + arriving, 0.0

        steps[_END, step], steps[_MEAN_UNCOVERED, step] = cover, mean_uncovered
        steps[_COST_PER_DAY, step] = steps[_COST_IF_UNSOLD, step] = 0.0
        if not usual:
            highest = min(row.break_even_price, row.price)
            next_markdown = max(highest - calendar[_PRICE, day + 1], 0.0) + calendar[_SAVING, day + 1]
            steps[_COST_IF_UNSOLD, step], markdown = next_markdown - markdown, next_markdown
            steps[_COST_PER_DAY, step] = calendar[_HOLDING, day] - row.holding_cost

    tail = min(_TAIL_DAYS, end)
    daily = (cumulative[lead + end] - cumulative[lead + end - tail]) / tail
    credibility = _credibility(mean, dispersion, level_variance)
    for path in range(width):
        rate[path] = daily * level[path] * (1 + credibility * (quantile[path] / max(mean, _TINY) - 1))
    return step


@compiled
def _shortage_curves(
    row: Row,
    cumulative: Floats,
    spread: _Spread,
    weight: Floats,
    at_delivery: Floats,
    steps: Floats,
    table: Floats,
    curves: Floats,
) -> tuple[float, int]:
    """Place the knots, and fill in the lost share and the chance of running out. Also returns the undershoot.

    A shortage is rare, so on each path it is integrated over the review period's whole distribution.
    """
    lead, period = row.lead_days, row.period_demand
    review = int(min(row.review_days, row.shelf_life_days))
    demand = cumulative[lead + review] - cumulative[lead]
    size = max(demand, 1e-3 * period, _spread(spread, review)[0] / _LARGEST_VARIANCE)
    dispersion, _, skew = _spread(spread, int(min(max(size / period, 1.0) * review, 999)))
    level_variance = _spread(spread, lead + review)[1] * _unexplained_share(row, cumulative, spread)
    variance = dispersion / size + level_variance
    first_moment, second_moment = _tabulate_loss(variance, skew, table)

    level, covered = at_delivery[_NEAR_LEVEL], at_delivery[_COVERED]
    persistence = _persistence(row, cumulative, spread, demand, _variance(demand, dispersion, level_variance))
    total = mean = square = most = 0.0
    for path in range(len(weight)):
        level[path] = 1 + persistence * at_delivery[_SURPRISE, path]
        share = weight[path] * level[path]
        total, mean, most = total + share, mean + share * covered[path], max(most, covered[path])
    mean /= total
    for path in range(len(weight)):
        square += weight[path] * level[path] * (covered[path] - mean) ** 2 / total
    deviation = math.sqrt(square + size**2 * max(second_moment - first_moment**2, _TINY))
    x, count = curves[X], len(_SHORTAGE_KNOTS)
    for knot in range(count):
        x[knot] = size * first_moment - mean + deviation * _SHORTAGE_KNOTS[knot]
    # If demand varies little, the chance of running out falls within a span that those knots would miss.
    span = math.sqrt(square + size**2 * variance)
    if 0 < span < deviation:
        for score in _STOCKOUT_KNOTS:
            x[count], count = size - mean + span * score, count + 1
    knots = _place_knots(row, count, 0.02 * deviation, -most, steps, x)

    lowest, highest = table[0, 0], table[0, _TABLE_STEPS]
    per_width, often = _TABLE_STEPS**2 / max(highest - lowest, _TINY), min(demand / size, 1.0)
    for path in range(len(weight)):
        # A higher level brings a slow item more customers, and a fast one a larger total.
        scale = 1 + (level[path] - 1) / (1 + variance)
        share, per_unit = weight[path] * level[path] / total, 1 / max(scale * size, _TINY)
        chance = weight[path] * min(often * level[path] / max(scale, _TINY), 1.0)
        for knot in range(knots):
            stock = max(covered[path] + curves[X, knot], 0.0) * per_unit
            if stock >= highest:
                break
            loss, exceeds = 1 - stock, 1.0
            if stock >= lowest:
                left = min(int(math.sqrt((stock - lowest) * per_width)), _TABLE_STEPS - 1)
                to_right = table[0, left + 1] - stock
                fall = (table[1, left] - table[1, left + 1]) / max(table[0, left + 1] - table[0, left], _TINY)
                exceeds = table[1, left + 1] + fall * to_right
                loss = table[2, left + 1] + to_right * (exceeds + table[1, left + 1]) / 2
            curves[LOST_SHARE, knot] += share * loss
            curves[STOCKOUT_CHANCE, knot] += chance * exceeds
    return max(size * first_moment + (period - demand) / 2, period / 2), knots


@compiled
def _place_knots(row: Row, count: int, least_gap: float, lowest: float, steps: Floats, x: Floats) -> int:
    """Add the steps' knots to the first `count` of `x`, sort them, and return how many differ."""
    period = row.period_demand
    for knot in range(count):
        x[knot] = max(x[knot], lowest)
    last = steps.shape[1] - 1
    for step in range(1, last + 1):
        x[count] = max(steps[_MEAN_UNCOVERED, step], lowest)
        count += 1
        # The cost jumps after a markdown, at expiry, and where a delivery on the way takes over.
        growth = steps[_MEAN_UNCOVERED, min(step + 1, last)] - steps[_MEAN_UNCOVERED, step]
        if (steps[_COST_IF_UNSOLD, step] != 0 or growth < period / 2) and count + last - step < KNOTS - 4:
            x[count] = x[count - 1] + period
            count += 1
    top = row.moq
    for knot in range(count):
        top = max(top, x[knot] + row.moq)
    x[count], x[count + 1], x[count + 2] = lowest, top, 2 * top
    count += 3
    for knot in range(1, count):
        value, at = x[knot], knot
        while at > 0 and x[at - 1] > value:
            x[at], at = x[at - 1], at - 1
        x[at] = value
    kept = 1
    for knot in range(1, count):
        if x[knot] > x[kept - 1] + least_gap:
            x[kept], kept = x[knot], kept + 1
    return kept


@compiled
def _holding_curves(
    row: Row,
    weight: Floats,
    steps: Floats,
    uncovered: Floats,
    rate: Floats,
    undershoot: float,
    x: Floats,
    curves: Floats,
) -> None:
    """How long the units at each x stay, what else they cost, and how many of x stay unsold.

    The first two are means over a period's demand below x.
    """
    days, waste, unsold = curves[0], curves[1], curves[2]
    period, last = row.period_demand, steps.shape[1] - 1
    for step in range(1, last + 1):
        length = steps[_END, step] - steps[_END, step - 1]
        per_day, if_unsold = steps[_COST_PER_DAY, step], steps[_COST_IF_UNSOLD, step]
        for path in range(len(weight)):
            before, after = uncovered[step - 1, path], uncovered[step, path]
            # A step without uncovered demand is still spread over a period's, as the mean requires.
            span = after - before if after - before > 1e-6 * period else period
            start = before + period / 2 if after - before > 1e-6 * period else before
            _add_ramp(x, start, span, weight[path] * length, days)
            if per_day != 0:
                _add_ramp(x, start, span, weight[path] * length * per_day, waste)
            if if_unsold != 0:
                _add_ramp(x, after, period, weight[path] * if_unsold, waste)
    life, daily = row.shelf_life_days, period / min(row.review_days, row.shelf_life_days)
    most_days = max(min(life, row.write_off_days) - steps[_END, last], 0.0)
    # A unit that stays unsold is replaced, and lost again once in a shelf life. Those of a usual order, which
    # is twice the undershoot, are lost sooner, since one such order expires in every period.
    again = (row.expiry_loss / life + row.carry) / daily
    sooner = row.expiry_loss * max(1 - 2 * undershoot / (life * daily), 0.0)
    for path in range(len(weight)):
        after = uncovered[last, path]
        if most_days > 0:
            span = max(rate[path] * most_days, period)
            _add_ramp(x, after + (period / 2 if span > period else 0.0), span, weight[path] * most_days, days)
        sold = after + rate[path] * most_days
        if sold < x[-1]:
            _add_ramp(x, sold, 2 * undershoot, weight[path] * sooner, waste)
            for knot in range(len(x)):
                surplus = weight[path] * max(x[knot] - sold, 0.0)
                unsold[knot] += surplus
                waste[knot] += again * surplus


@njit(inline="always")
def _add_ramp(x: Floats, start: float, span: float, height: float, curve: Floats) -> None:
    slope = 1 / span
    for knot in range(len(x)):
        curve[knot] += height * min(max((x[knot] - start) * slope, 0.0), 1.0)


@compiled
def _spread(spread: _Spread, days: int) -> tuple[float, float, float]:
    """The dispersion, level variance and skew of the total over so many days."""
    by_window, columns = spread
    column = columns[min(days, len(columns) - 1)]
    left = min(int(column), by_window.shape[1] - 2)
    right = column - left
    return (
        by_window[0, left] * (1 - right) + by_window[0, left + 1] * right,
        by_window[1, left] * (1 - right) + by_window[1, left + 1] * right,
        max(by_window[2, left] * (1 - right) + by_window[2, left + 1] * right, 0.01),
    )


@compiled
def _variance(mean: float, dispersion: float, level_variance: float) -> float:
    return (dispersion + level_variance * mean) * mean


@compiled
def _credibility(mean: float, dispersion: float, level_variance: float) -> float:
    """The share of a total's variance that comes from the level, and so carries over to later days."""
    return level_variance * mean / (dispersion + level_variance * mean + _TINY)


@compiled
def _persistence(row: Row, cumulative: Floats, spread: _Spread, demand: float, variance: float) -> float:
    """The share of the lead time's relative error that carries over to the review period.

    Busy days come in runs, so it is more than the level explains. It is set so that both periods together
    have the forecast's variance, given the review period's own `demand` and `variance`.
    """
    lead = row.lead_days
    mean = cumulative[lead]
    dispersion, level_variance, _ = _spread(spread, lead)
    least, before = (
        _credibility(mean, dispersion, level_variance),
        _variance(mean, dispersion, level_variance),
    )
    dispersion, level_variance, _ = _spread(spread, lead + row.review_days)
    growth = max(_variance(mean + demand, dispersion, level_variance) - variance, 0.0) / max(before, _TINY)
    return min(max((math.sqrt(growth) - 1) * mean / max(demand, _TINY), least), 1.0)


@compiled
def _unexplained_share(row: Row, cumulative: Floats, spread: _Spread) -> float:
    """The share of the level's variance that is left once the lead time's demand is known."""
    dispersion, level_variance, _ = _spread(spread, row.lead_days)
    credibility = _credibility(cumulative[row.lead_days], dispersion, level_variance)
    return (1 - credibility) / (1 + credibility * level_variance)


@compiled
def _shape(variance: float, skew: float) -> tuple[float, float]:
    """The offset b of the forecast's distribution, and the mean by which it is divided."""
    variance = min(max(variance, 1e-18), 300.0)
    offset = 1 / math.sqrt(variance) - math.log1p(variance)
    zero_score = math.log(max(1 - skew * offset, 1e-6)) / skew
    positive = _normal_tail(zero_score)
    partial_mean = math.exp(skew**2 / 2) * _normal_tail(zero_score - skew)
    return offset, max(offset * positive + (partial_mean - positive) / skew, 1e-4)


@compiled
def _quantiles(
    mean: float, dispersion: float, level_variance: float, skew: float, scores: Floats, quantiles: Floats
) -> None:
    """Fill `quantiles` with those of a total of demand, at standard normal scores."""
    if mean <= _TINY or dispersion + level_variance == 0:
        for path in range(len(scores)):
            quantiles[path] = mean
        return
    offset, divisor = _shape(dispersion / mean + level_variance, skew)
    scale, per_skew = mean / divisor, 1 / skew
    for path in range(len(scores)):
        quantiles[path] = scale * max(offset + (_exp(skew * scores[path]) - 1) * per_skew, 0.0)


@compiled
def _tabulate_loss(variance: float, skew: float, table: Floats) -> tuple[float, float]:
    """Tabulate t, P(D > t) and E(D − t)⁺ for a mean of 1, with t closest together where it is low.

    Returns the first two moments of the equilibrium distribution, whose density is P(D > t).
    """
    offset, divisor = _shape(variance, skew)
    top_score = max(math.log(max(1 - skew * offset, 1e-6)) / skew + 2, 4.2)
    lowest = max(offset + math.expm1(-3.5 * skew) / skew, 0.0) / divisor
    highest = (offset + math.expm1(top_score * skew) / skew) / divisor
    for step in range(_TABLE_STEPS + 1):
        table[0, step] = point = lowest + (highest - lowest) * (step / _TABLE_STEPS) ** 2
        table[1, step] = _normal_tail(math.log(max(1 + skew * (point * divisor - offset), 1e-9)) / skew)
    table[1, _TABLE_STEPS] = table[2, _TABLE_STEPS] = 0.0
    first, second = lowest**2 / 2, lowest**3 / 3
    for step in range(_TABLE_STEPS - 1, -1, -1):
        area = (table[0, step + 1] - table[0, step]) * (table[1, step] + table[1, step + 1]) / 2
        middle = (table[0, step + 1] + table[0, step]) / 2
        table[2, step] = table[2, step + 1] + area
        first, second = first + area * middle, second + area * middle**2
    return first, second


@compiled
def _normal_tail(score: float) -> float:
    return 1.0 if score < -6 else math.erfc(score / math.sqrt(2)) / 2


@njit(inline="always")
def _exp(value: float) -> float:
    """exp for arguments within ±6, to five digits. Unlike `math.exp`, it becomes vector code."""
    part = value / 32
    power = 1 + part * (1 + part * (1 / 2 + part * (1 / 6 + part / 24)))
    for _ in range(5):
        power *= power
    return power
