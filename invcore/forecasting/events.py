"""What promotions, feasts and one-offs do to demand, during them and in the dip afterwards.

An event's *lift* is its demand over that of the plain days around it. Lifts are estimated for each name over
all items, and an item's own is shrunk towards its name's, by credibility. Arrays by day have a row per day
and a column per item.
"""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting.calendar import LEAST_DIVISOR
from invcore.forecasting.history import Events, ranges
from invcore.forecasting.parameters import EVENT, SEASON_DAYS, YEAR
from invcore.forecasting.sums import CumulativeSums

_EXACT_UNITS = 2**24


@dataclass(frozen=True)
class EventDays:
    """The days of events and of their dips, with an entry for each item, day and name."""

    shape: tuple[int, int]
    """That of the arrays by day."""
    cell: Ints
    """The flat index in those arrays."""
    event: Ints
    """The row of `Events`."""
    is_dip: Bools

    @classmethod
    def of(cls, events: Events, items: int, first: int, last: int) -> "EventDays":
        """Those from day `first` to day `last`, today being day 0."""
        shape = last - first + 1, items
        stop = np.minimum(events.end + EVENT.dip_days, last) + 1
        event, day = ranges(np.maximum(events.start, first), stop)
        cell, is_dip = (day - first) * items + events.item[event], day > events.end[event]
        busy = np.zeros(shape, np.bool_).ravel()
        busy[cell[~is_dip]] = True
        kept = np.flatnonzero(~(is_dip & busy[cell]))[::-1]
        name = np.unique(events.name, return_inverse=True)[1]
        _, unique = np.unique(name[event[kept]] * busy.size + cell[kept], return_index=True)
        kept = kept[unique]
        return cls(shape, cell[kept], event[kept], is_dip[kept])

    def by_day(self, values: Floats | Bools) -> Floats:
        """The sums of a value for each entry."""
        sums = np.bincount(self.cell, values, self.shape[0] * self.shape[1])
        return sums.astype(np.float32).reshape(self.shape)


@dataclass(frozen=True)
class _Comparison:
    """Each entry of `EventDays` beside the plain days around it. Entries that say nothing are 0."""

    sold: Floats
    plain: Floats
    """What a plain day would have sold."""
    plain_days: Floats
    """The exposure from which that is known."""
    days: Floats
    """The entry's own exposure."""
    dispersion: Floats
    """The item's, on plain days."""
    overlap: Floats
    """The number of entries for the same item and day."""

    @classmethod
    def of(cls, entries: EventDays, demand: Floats, exposure: Floats) -> "_Comparison":
        past, items = demand.shape
        overlap = entries.by_day(np.ones(len(entries.cell)))
        is_plain = overlap[:past] == 0
        day, item = np.divmod(entries.cell, items)
        plain_sold, plain_days = demand * is_plain, exposure * is_plain
        sold, days = CumulativeSums(plain_sold), CumulativeSums(plain_days)
        rate = sold.running[-1] / (days.running[-1] + LEAST_DIVISOR)
        residual = np.square(plain_sold - rate * plain_days).sum(axis=0)
        dispersion = (residual + 1) / (sold.running[-1] + 1)

        near = day + np.array([[-EVENT.compared_days], [EVENT.compared_days + 1]])
        prior_days = np.minimum(days.running[-1], EVENT.prior_days)[item]
        known_days = days.between(near, item)[0] + prior_days
        local_rate = (sold.between(near, item)[0] + prior_days * rate[item]) / (known_days + LEAST_DIVISOR)
        cell = np.minimum(entries.cell, demand.size - 1)
        own_days = exposure.ravel()[cell] * (day < past) * (local_rate > 0)
        return cls(
            sold=demand.ravel()[cell] * (own_days > 0),
            plain=local_rate * own_days,
            plain_days=known_days,
            days=own_days,
            dispersion=np.maximum(dispersion, EVENT.least_dispersion * np.minimum(rate, 1))[item],
            overlap=overlap.ravel()[entries.cell],
        )

    def by_group(self, group: Ints, log_lift: Floats) -> "_Evidence":
        """How each group of entries sold against `log_lift`, each entry's lift of all its day's events."""
        expected = self.plain * np.exp(log_lift)
        days = np.bincount(group, self.days)
        per_day = self.days / (days[group] + LEAST_DIVISOR)
        # The plain days are a sample too, and its error is shared by all days of the event.
        plain_orders = np.bincount(group, self.plain * self.plain_days / self.dispersion) / (
            days + LEAST_DIVISOR
        )
        return _Evidence(
            sold=np.bincount(group, self.sold / self.dispersion).astype(np.float64),
            expected=np.bincount(group, expected / self.dispersion).astype(np.float64),
            plain_orders=plain_orders,
            overlap=np.maximum(np.bincount(group, self.overlap * per_day), 1),
        )


@dataclass(frozen=True)
class _Evidence:
    """Demand in customer orders, which are units over the dispersion."""

    sold: Floats
    expected: Floats
    plain_orders: Floats
    overlap: Floats

    def sampling_variance(self) -> Floats:
        """That of `ratio`."""
        return 1 / (self.expected + LEAST_DIVISOR) + 1 / (self.plain_orders + LEAST_DIVISOR)

    def ratio(self) -> Floats:
        return self.sold / (self.expected + LEAST_DIVISOR)


@dataclass(frozen=True)
class _Occurrences:
    """Groups the entries of `EventDays` by event, an event's dip being an occurrence of its own."""

    of_entry: Ints
    item: Ints
    name: Ints
    is_dip: Ints
    start: Ints

    @classmethod
    def of(cls, entries: EventDays, events: Events) -> "_Occurrences":
        key, of_entry = np.unique(2 * entries.event + entries.is_dip, return_inverse=True)
        return cls(of_entry, events.item[key // 2], events.name[key // 2], key % 2, events.start[key // 2])


def learn_lifts(events: Events, demand: Floats, exposure: Floats) -> tuple[Ints, Floats]:
    """The names in ascending order, and their lifts as [names, during and after, 3].

    The three are the log lift, its variance between items, and its variance between one item's events.
    Events that overlap multiply, and are told apart by fitting them in turn.
    """
    entries = EventDays.of(events, demand.shape[1], 1 - len(demand), 0)
    if not len(entries.cell):
        return np.zeros(0, np.int64), np.zeros((0, 2, 3))
    comparison, each = _Comparison.of(entries, demand, exposure), _Occurrences.of(entries, events)
    names, name = np.unique(each.name, return_inverse=True)
    kind, kinds = 2 * name + each.is_dip, 2 * len(names)
    prior_variance = np.tile([EVENT.name_variance, EVENT.dip_variance], len(names))
    log_lift = np.zeros(kinds)
    for _ in range(EVENT.iterations):
        total = entries.by_day(log_lift[kind][each.of_entry]).ravel()[entries.cell]
        evidence = comparison.by_group(each.of_entry, total)
        weight = 1 / (evidence.sampling_variance() + EVENT.event_variance)
        precision = np.bincount(kind, weight, kinds)
        overlap = np.bincount(kind, weight * evidence.overlap, kinds) / (precision + LEAST_DIVISOR)
        # The prior counts as an occurrence without any lift.
        prior = 1 / prior_variance
        ratio = (np.bincount(kind, weight * evidence.ratio(), kinds) + prior * np.exp(-log_lift)) / (
            precision + prior
        )
        log_lift += np.log(ratio) / np.maximum(overlap, 1)
    between_items, between_events = _variance_components(evidence, kind, each.item, kinds)
    between_items[1::2] = EVENT.dip_item_variance
    lifts = np.stack([log_lift, between_items + 1 / (precision + prior), between_events], axis=1)
    return names, lifts.reshape(-1, 2, 3)


def _variance_components(evidence: _Evidence, kind: Ints, item: Ints, kinds: int) -> tuple[Floats, Floats]:
    """For each kind, the variance of the log lift between items and within one, by the method of moments."""
    rows = np.flatnonzero(evidence.sampling_variance() < EVENT.most_sampling_variance)
    kind, sampling = kind[rows], evidence.sampling_variance()[rows]
    error = np.log((evidence.sold[rows] + 0.5) / (evidence.expected[rows] + 0.5))

    def scatter(group: Ints, prior: float) -> Floats:
        count = np.bincount(group)[group]
        freedom = 1 - 1 / count
        excess = np.square(error - np.bincount(group, error)[group] / count) - freedom * sampling
        squares, degrees = (np.bincount(kind, each, kinds) for each in (excess, freedom))
        return (np.maximum(squares, 0) + EVENT.prior_events * prior) / (degrees + EVENT.prior_events)

    within = scatter(np.unique(item[rows] * kinds + kind, return_inverse=True)[1], EVENT.event_variance)
    total = scatter(kind, EVENT.event_variance + EVENT.item_variance)
    return np.maximum(total - within, EVENT.dip_item_variance), within


@dataclass(frozen=True)
class EventEffects:
    """Arrays by day, from the history's first day to the forecast's last."""

    in_event: Bools
    event_share: Floats
    """For each coming day, the share of its demand that belongs to events whose lift is learned."""
    realised: Floats
    """The factor by which events did raise demand. It covers only the past."""
    expected: Floats
    """The factor that was to be expected from earlier events, or that the buyer gave."""
    log_length: Floats
    """The logarithm of the event's length in days."""
    deviation: Floats
    """The standard deviation of the logarithm of `expected`."""


def event_effects(
    events: Events, names: Ints, lifts: Floats, demand: Floats, exposure: Floats, days_ahead: int
) -> EventEffects | None:
    """The effects on each item, given the `names` and `lifts` of `learn_lifts`. None if there are none."""
    past, items = demand.shape
    entries = EventDays.of(events, items, 1 - past, days_ahead)
    if not len(entries.cell):
        return None
    comparison, each = _Comparison.of(entries, demand, exposure), _Occurrences.of(entries, events)
    unknown = [[[0, each, EVENT.event_variance] for each in (EVENT.name_variance, EVENT.dip_variance)]]
    at = np.searchsorted(names, each.name)
    at[np.append(names, 0)[at] != each.name] = len(names)
    log_lift, variance, own_variance = np.concatenate([lifts, unknown])[at, each.is_dip].T
    evidence = comparison.by_group(
        each.of_entry, entries.by_day(log_lift[each.of_entry]).ravel()[entries.cell]
    )

    name = np.unique(each.name, return_inverse=True)[1]
    own = np.unique((2 * name + each.is_dip) * items + each.item, return_inverse=True)[1]
    weight = 1 / (evidence.sampling_variance() + own_variance)
    error = weight * (evidence.ratio() ** (1 / evidence.overlap) - 1)
    earlier_weight, earlier_error = _of_earlier(own, each.start, np.stack([weight, error]))
    all_weight, all_error = earlier_weight + weight, earlier_error + error

    def shrunk(weight: Floats, error: Floats) -> Floats:
        return np.asarray(log_lift + np.log1p(error / (weight + 1 / variance)))

    # One occurrence says more of itself than of the next, so the past is judged by its own error too.
    expected, usual = shrunk(earlier_weight, earlier_error), shrunk(all_weight, all_error)
    own_ratio = evidence.ratio() ** (1 / evidence.overlap) * np.exp(log_lift - usual)
    realised = usual + np.log1p(EVENT.own_weight * weight * own_variance * (own_ratio - 1))

    is_past, of_entry = entries.cell < past * items, each.of_entry
    log_factor = np.where(is_past, expected[of_entry], usual[of_entry])
    doubt = (1 / (earlier_weight + 1 / variance) + own_variance)[of_entry]
    given = events.lift[entries.event]
    is_given = ~np.isnan(given) & ~entries.is_dip
    log_factor[is_given] = np.log(np.maximum(given[is_given], EVENT.least_lift))
    doubt[is_given] = EVENT.event_variance
    factor, in_event = np.exp(entries.by_day(log_factor)), entries.by_day(~entries.is_dip) > 0
    chance, usual_lift = _unannounced(events, factor[:past], in_event[:past], days_ahead)
    chance *= ~in_event[past:]
    factor[past:] += chance * (usual_lift - factor[past:])
    return EventEffects(
        in_event=in_event,
        event_share=np.where(
            in_event[past:], entries.by_day(is_given)[past:] == 0, chance * usual_lift / factor[past:]
        ),
        realised=np.exp(entries.by_day(realised[of_entry])[:past]),
        expected=factor,
        log_length=entries.by_day(
            np.log((events.end - events.start + 1).clip(1, YEAR))[entries.event] * ~entries.is_dip
        ),
        deviation=np.sqrt(entries.by_day(np.minimum(doubt, EVENT.most_variance) * ~entries.is_dip)),
    )


def _of_earlier(group: Ints, start: Ints, values: Floats) -> Floats:
    """For each column, the sums over the others of its group that started before it, and not too long ago."""
    day = np.clip(start, -SEASON_DAYS, 1) + SEASON_DAYS + EVENT.remembered_days
    key = group * (day.max() + 1) + day
    order = np.argsort(key, kind="stable")
    # Whole numbers add up exactly, so no item's sums depend on which other items are present.
    running = np.pad(np.round(values[:, order] * _EXACT_UNITS).astype(np.int64), ((0, 0), (1, 0))).cumsum(
        axis=1
    )
    first, last = np.searchsorted(key[order], [key - EVENT.remembered_days, key])
    sums: Floats = (running[:, last] - running[:, first]) / _EXACT_UNITS
    return sums


def _unannounced(events: Events, factor: Floats, in_event: Bools, days_ahead: int) -> tuple[Floats, Floats]:
    """Each coming day's chance of an event that is not yet announced, and each item's mean lift in one.

    Beyond their usual notice, an item's frequent events are expected to go on as in the last year.
    """
    counted = np.isfinite(events.known_day) & (events.start <= 0) & (events.end > -YEAR)
    item, items = events.item[counted], factor.shape[1]
    count = np.bincount(item, minlength=items)
    notice, length = (
        np.bincount(item, days[counted], items) / np.maximum(count, 1)
        for days in (events.start - events.known_day, events.end - events.start + 1)
    )
    ahead, busy = np.arange(1, days_ahead + 1)[:, None], in_event[-YEAR:]
    unknown = np.clip((ahead - notice) / np.maximum(length, 1), 0, 1) * (count >= EVENT.frequent)
    lift = (factor[-YEAR:] * busy).sum(axis=0) / np.maximum(busy.sum(axis=0), 1)
    return (unknown * busy.mean(axis=0)).astype(np.float32), lift.astype(np.float32)
