"""Each supplier's order as a small problem of its own, once cash has a price.

A supplier has up to two baskets: its items when it is ordered from, and the same items when it is not.
"""

from dataclasses import dataclass

import numpy as np

from invcore.allocation.problem import Problem
from invcore.allocation.relaxation import Menu, meet
from invcore.allocation.runs import Runs
from invcore.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Totals:
    """Sums over a basket's lines, or one line's share of them."""

    cost: Ints
    billed: Ints
    """The part of the cost that the basket's supplier bills, which its trade credit can pay."""
    goods: Ints
    loss: Floats

    def __getitem__(self, rows: Ints) -> "Totals":
        return Totals(self.cost[rows], self.billed[rows], self.goods[rows], self.loss[rows])

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(
            self.cost + other.cost,
            self.billed + other.billed,
            self.goods + other.goods,
            self.loss + other.loss,
        )

    def __neg__(self) -> "Totals":
        return Totals(-self.cost, -self.billed, -self.goods, -self.loss)

    @classmethod
    def join(cls, parts: list["Totals"]) -> "Totals":
        columns = zip(*((part.cost, part.billed, part.goods, part.loss) for part in parts), strict=True)
        return cls(*(np.concatenate(column) for column in columns))


@dataclass(frozen=True)
class Baskets:
    """Rows are options, runs of rows are lines, and runs of lines are baskets, in order of supplier."""

    option: Ints
    rows: Totals
    lines: Runs
    baskets: Runs
    suppliers: Runs
    delivery: Totals
    minimum: Ints
    credit_limit: Ints
    credit_cost: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Baskets":
        """No item may be shared, and a minimum that cannot be avoided must be within reach."""
        choices, charges, items = problem.choices, problem.charges, problem.items
        home, own = problem.home[items.owner], problem.tie >= 0
        can_open, can_close = feasible_ways(problem)
        opened = np.append(can_open, False)[home].nonzero()[0]
        closed = (np.append(can_close & problem.gated, False)[home] & ~own).nonzero()[0]
        label = np.concatenate((2 * home[closed], 2 * home[opened] + 1))
        order = label.argsort(kind="stable")
        option, label = np.concatenate((closed, opened))[order], label[order]

        lines = Runs.from_labels(2 * items.owner[option] + label % 2)
        baskets = Runs.from_labels(label[lines.starts])
        supplier, is_open = np.divmod(label[lines.starts[baskets.starts]], 2)
        cost, fee = choices.cost[option], charges.delivery_cost[supplier] * is_open
        return cls(
            option=option,
            rows=Totals(cost, cost * own[option], choices.goods[option] * own[option], choices.loss[option]),
            lines=lines,
            baskets=baskets,
            suppliers=Runs.from_labels(supplier),
            delivery=Totals(fee, fee, np.zeros_like(fee), charges.delivery_loss[supplier] * is_open),
            minimum=charges.min_order_value[supplier] * is_open,
            credit_limit=charges.credit_limit[supplier] * is_open,
            credit_cost=charges.credit_cost[supplier],
        )

    def totals(self, choice: Ints) -> Totals:
        chosen, add = self.rows[choice], self.baskets.sum
        return (
            Totals(add(chosen.cost), add(chosen.billed), add(chosen.goods), add(chosen.loss)) + self.delivery
        )

    def value(self, basket: Ints, totals: Totals, price: float) -> Floats:
        """Loss plus cash at its price; infinite below the minimum."""
        saved = np.maximum(price - self.credit_cost[basket], 0.0)
        value = (
            totals.loss + price * totals.cost - saved * np.minimum(totals.billed, self.credit_limit[basket])
        )
        return np.where(totals.goods >= self.minimum[basket], value, np.inf)


def feasible_ways(problem: Problem) -> tuple[Bools, Bools]:
    """For each supplier, whether its minimum is within reach, and whether its items can do without it."""
    items, home, tied = problem.items, problem.home, problem.tie >= 0
    most = np.zeros(problem.suppliers + 1, dtype=np.int64)
    np.add.at(most, home, items.max(problem.choices.goods * tied))
    captive = np.bincount(home[items.min(tied)], minlength=problem.suppliers)
    return most[:-1] >= problem.charges.min_order_value, captive == 0


@dataclass(frozen=True)
class Priced:
    """Each basket's linear relaxation at a price of cash, and a choice near it that meets the minimum."""

    price: float
    choice: Ints
    bound: Floats
    regret: Floats
    """Each row's reduced cost."""
    subsidy: Floats
    """What a unit of goods is worth for helping to reach the minimum."""
    relief: Floats
    """What trade credit takes off the price of one more unit billed."""
    forgone: Floats
    """The rest of trade credit's saving, which is lost on any part of the limit left unused."""


def price_baskets(baskets: Baskets, price: float) -> Priced:
    """Price the limit of trade credit, then the minimum. Any such prices give a valid bound."""
    rows, lines, groups = baskets.rows, baskets.lines, baskets.baskets
    basket = groups.owner[lines.owner]
    value = rows.loss + price * rows.cost
    choice = lines.argmin(value, rows.cost)

    saved = np.maximum(price - baskets.credit_cost, 0.0) * (baskets.credit_limit > 0)
    room = baskets.credit_limit - baskets.delivery.billed
    relief = np.where((groups.sum(rows.billed[choice]) <= room) & (baskets.minimum < room), saved, 0.0)
    if relief.any():
        eager = lines.argmin(value - relief[basket] * rows.billed, rows.cost)
        capped = (groups.sum(rows.billed[eager]) > room) & (relief > 0)
        poor = np.where(capped[groups.owner], choice, eager)
        meeting = meet(Menu(lines, rows.billed, value), groups, poor, eager, room)
        relief = np.where(capped, np.clip(-meeting.price, 0.0, saved), relief)
        choice, value = meeting.under, value - relief[basket] * rows.billed

    subsidy = np.zeros(len(groups))
    short = groups.sum(rows.goods[choice]) < baskets.minimum
    if short.any():
        fullest = lines.argmin(
            np.where(rows.goods == lines.max(rows.goods)[lines.owner], value, np.inf), rows.cost
        )
        rich = np.where(short[groups.owner], fullest, choice)
        meeting = meet(Menu(lines, rows.goods, value), groups, choice, rich, baskets.minimum - 1)
        subsidy = np.maximum(-meeting.price, 0.0)
        choice, value = meeting.over, value - subsidy[basket] * rows.goods

    least, fee = lines.min(value), baskets.delivery
    bound = groups.sum(least) + fee.loss + (price - relief) * fee.cost
    bound += subsidy * baskets.minimum - (saved - relief) * baskets.credit_limit
    return Priced(price, choice, bound, value - least[lines.owner], subsidy, relief, saved - relief)
