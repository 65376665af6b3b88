"""The problem split by supplier, with a copy of each multi-source item for every supplier that offers it.

A *line* is one supplier's copy of an item. Its first row leaves the item unsupplied, and its other rows are
the supplier's options. An item's *fallback* is its best option outside the suppliers with terms. The first
row is valued at the item's Lagrange multiplier, or at its fallback if just one supplier offers it.
"""

import numpy as np

from invcore.allocation.parameters import PARAMETERS
from invcore.allocation.problem import Problem
from invcore.allocation.segments import Segments
from invcore.arrays import Floats, Ints


class SplitProblem:
    """The subproblems of the suppliers that have terms and offer something."""

    def __init__(self, problem: Problem) -> None:
        self.problem, choices, supplier = problem, problem.choices, problem.terms_supplier
        options = (supplier >= 0).nonzero()[0]
        options = options[supplier[options].argsort(kind="stable")]
        owner = problem.items.owner[options]
        offers = Segments.from_labels(supplier[options].astype(np.int64) * len(problem.items) + owner)
        self.item = owner[offers.starts]
        """Each line's item."""
        self.groups = Segments.from_labels(supplier[options[offers.starts]])
        """The lines of each subproblem."""
        self.supplier = supplier[options[offers.starts[self.groups.starts]]]
        """Each subproblem's supplier."""
        self.lines = Segments(offers.starts + np.arange(len(offers)), offers.sizes + 1)
        """The rows of each line."""
        self.option = np.insert(options, offers.starts, -1)
        """Each row's index in the problem's `Choices`, or -1 for a line's first."""
        # Other types of number would each be compiled anew.
        self.cost = np.append(choices.cost, 0)[self.option].astype(np.int64, copy=False)
        self.goods = np.append(choices.goods, 0)[self.option].astype(np.int64, copy=False)
        self.loss = np.append(choices.loss, 0.0)[self.option].astype(np.float64, copy=False)
        self.other_options = (supplier < 0).nonzero()[0]
        self.other_items = Segments.from_labels(problem.items.owner[self.other_options])

    def fallbacks(self, price: float) -> tuple[Ints, Floats]:
        """Each item's fallback at this price of cash, and its value; -1 and inf if it has none."""
        choices, items, other = self.problem.choices, self.problem.items, self.other_options
        values = choices.loss[other] + price * choices.cost[other]
        best = self.other_items.argmin(values, choices.cost[other])
        item = items.owner[other[best]]
        option, value = np.full(len(items), -1), np.full(len(items), np.inf)
        option[item], value[item] = other[best], values[best]
        return option, value

    def lagrangian(self, unsupplied: Floats, price: float) -> tuple[Ints, float]:
        """The options that the suppliers take, and the lower bound that they prove.

        A multi-source item may have any number of its options among them.

        Args:
            unsupplied: For each item, the value of its first rows. It must be that of the fallback, except
                that a multi-source item's may be less and must be finite.
            price: The loss that one minor unit of cash is worth.
        """
        value = self.loss + price * self.cost
        value[self.lines.starts] = unsupplied[self.item]
        rows, bound = self._solve(value, price)
        # Each item counts once, however many copies it has.
        surplus_copies = np.bincount(self.item, minlength=len(unsupplied)) - 1
        bound -= float((surplus_copies * np.where(surplus_copies, unsupplied, 0.0)).sum())
        return self.option[rows[rows != self.lines.starts]], bound - self.problem.budget_value(price)

    def _solve(self, value: Floats, price: float) -> tuple[Ints, float]:
        """Each line's row in the best purchase orders found, and the sum of the suppliers' lower bounds."""
        # Numba is imported late, so that `import invcore` needs only NumPy.
        from invcore.allocation.suppliers.branch_and_bound import best_purchase_order

        charges, supplier, groups = self.problem.charges, self.supplier, self.groups
        limit = charges.credit_limit[supplier].astype(np.int64)
        fee = charges.delivery_cost[supplier].astype(np.int64)
        saving = np.maximum(price - charges.credit_cost[supplier].astype(np.float64), 0.0) * (limit > 0)
        delivery = charges.delivery_loss[supplier] + (price - saving) * fee
        starts, ends = self.lines.starts, self.lines.starts + self.lines.sizes
        # To be worth opening, a supplier's lines must beat ordering nothing by more than its delivery.
        cutoff = groups.sum(value[starts]) - delivery
        minimum = charges.min_order_value[supplier].astype(np.int64)
        effort = PARAMETERS.branching_nodes, PARAMETERS.branching_lines, PARAMETERS.deepening_passes
        rows, found, total = np.empty_like(starts), np.empty(len(groups)), float(delivery.sum())
        fields = groups.starts, groups.starts + groups.sizes, minimum, limit - fee, saving, cutoff
        for group, (first, end, *terms) in enumerate(zip(*(field.tolist() for field in fields), strict=True)):
            found[group], bound = best_purchase_order(
                starts[first:end],
                ends[first:end],
                rows[first:end],
                value,
                self.cost,
                self.goods,
                effort,
                *terms,
            )
            total += bound
        return np.where((found < cutoff)[groups.owner], rows, starts), total
