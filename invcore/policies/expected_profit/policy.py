"""Turns each row's levels into lots for the solver, each with its expected profit per day."""

from dataclasses import dataclass

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.policies.base import Candidates, Evaluation, ItemState, Policy, Proposal, Review, UsualLevels
from invcore.policies.expected_profit.cuts import cut_losses
from invcore.policies.expected_profit.levels import Levels, best_levels, cycle_costs, stockout_chances
from invcore.policies.expected_profit.model import Model, model_of

SHARES = np.array([0, 0.04, 0.08, 0.13, 0.2, 0.3, 0.42, 0.57, 0.7, 0.8, 0.9, 1, 1.3, 1.7, 2.3, 3])
"""The lots on offer, as shares of the best one. None is under one pack."""
BEST = SHARES.tolist().index(1)
_REGULAR_DEMAND = 0.1
"""Demand is regular if a lot's standard deviation is at most this share of a review period's demand."""


@dataclass(frozen=True, kw_only=True)
class LevelsReview(Review):
    """The review, with the work that `propose` and `evaluate` go on from."""

    model: Model
    low: Floats
    """The reorder point, counted from today's stock."""
    quantity: Floats
    """The best lot, before packs and the minimum order quantity."""
    least: Floats
    """What it takes to meet the buyer's safety stock and fill rate and the backorders; 0 if they are met."""
    pays: Bools


class ExpectedProfit(Policy):
    """Weighs lost margin against order costs, interest, storage, spoilage and dead stock."""

    values_expiry = True
    looks_ahead = True

    def usual_levels(self, state: ItemState, premiums: Floats) -> UsualLevels:
        model = model_of(state)
        levels = best_levels(model.curves, model.economics, np.repeat(premiums[:, None], len(state), axis=1))
        return UsualLevels(
            safety_stock=np.minimum.accumulate(levels.reorder_point - state.review_requirement),
            cycle_stock=np.minimum.accumulate(
                np.maximum(levels.usual_lot - model.economics["undershoot"], 0)
            ),
            stocked=np.logical_and.accumulate(levels.pays | state.has_floor),
        )

    def review(self, state: ItemState) -> LevelsReview:
        model = model_of(state)
        levels, short = _levels(model), state.review_requirement
        promised = np.clip(short - 1e-4 * state.pack_size, 0, state.backorders)
        least = np.maximum(levels.floor, promised)
        wanted = (levels.urgency > 0) & levels.pays | (least > 0)
        # An item that never pays is due when it runs out, so that the planner lists it for the buyer.
        due = wanted | ~levels.pays & ~state.has_floor & state.runs_short(state.safety_stock)
        # Today's prices and deliveries can outweigh the usual reorder point. It is shown as they leave it.
        low = np.where(due, np.maximum(levels.reorder_point, least), np.minimum(levels.reorder_point, 0))
        safety = np.where(model.economics["lead_deviation"] > 0, low - short, 0.0)
        # The levels count stock that will expire later, and the planner does not.
        expiring = state.items.on_hand[state.item] - state.items.reserved[state.item] > state.usable_stock
        at_least = np.where((state.safety_stock > 0) | expiring & (short < 0), state.safety_stock, -np.inf)
        safety = np.maximum(safety, at_least)

        # An early order, for a top-up or ahead of a price rise, starts from the usual lot.
        quantity, rows = np.where(due, levels.quantity, levels.usual_lot), np.flatnonzero(due & levels.pays)
        quantity[rows] = _until_a_delivery(state.take(rows), model.take(rows), quantity[rows], safety[rows])
        rows = rows[np.isfinite(state.items.shelf_life_days[state.item[rows]]) & (least[rows] == 0)]
        quantity[rows] = _cheaper_rounding(model.take(rows), levels.reorder_point[rows], quantity[rows])
        chance = stockout_chances(model.curves, np.zeros((len(state), 1)))[:, 0]
        return LevelsReview(
            due,
            safety,
            chance,
            model=model,
            low=levels.reorder_point,
            quantity=np.maximum(quantity, least),
            least=least,
            pays=levels.pays,
        )

    def propose(self, state: ItemState, review: Review) -> Proposal:
        assert isinstance(review, LevelsReview)
        best, safety_stock = review.quantity, np.maximum(review.safety_stock, 0)
        pack, shortfall = state.pack_size[:, None], state.net_requirement
        fewest = np.maximum(np.ceil(review.least[:, None] / pack - 1e-9), 1)
        most = np.maximum(np.round(np.maximum(best, shortfall[:, -1] + safety_stock)[:, None] / pack), fewest)
        quantity = np.clip(np.round(best[:, None] * SHARES / pack), fewest, most) * pack
        cover = _cover_days(state, quantity, safety_stock)
        return Proposal(cover, quantity - np.take_along_axis(shortfall, cover - 1, axis=1))

    def evaluate(self, state: ItemState, review: Review, candidates: Candidates) -> Evaluation:
        assert isinstance(review, LevelsReview)
        model, quantity = review.model, candidates.quantity
        ideal = np.maximum(np.round(review.quantity / state.pack_size) * state.pack_size, state.moq)
        with_ideal = np.column_stack([quantity, ideal])
        cut, waiting_loss = cut_losses(model, with_ideal.T)
        costs = cycle_costs(model.curves, model.economics, review.low, with_ideal)
        # An item's offers are compared by this profit, so all count the same sales.
        days = state.rules.max_cover_days
        sales = state.cumulative_demand[:, days] / days
        cycle = (model.economics["margin"] * sales)[:, None] - costs * model.economics["daily_demand"][
            :, None
        ]
        best, loss = cycle[:, -1], np.maximum(cut[:-1] - cut[-1], 0).T
        larger = quantity > (ideal + 1e-6 * state.pack_size)[:, None]
        profit = np.where(larger, np.minimum(cycle[:, :-1], best[:, None]), best[:, None] - loss)
        waiting = np.where(review.least > 0, np.nan, best - waiting_loss)
        chosen = np.full(len(state), min(BEST, quantity.shape[1] - 1))
        return Evaluation(
            profit, chosen, review.pays, waiting, stockout_chance=stockout_chances(model.curves, quantity)
        )


def _levels(model: Model) -> Levels:
    """The levels when cash costs the risk-free rate."""
    no_premium = np.zeros((1, len(model.economics["carry"])))
    return Levels(*(each[0] for each in best_levels(model.curves, model.economics, no_premium)))


def _until_a_delivery(state: ItemState, model: Model, quantity: Floats, safety_stock: Floats) -> Floats:
    """With regular demand, a lot ends at the last delivery that it reaches, since more saves no order."""
    index, economics, pack = np.arange(len(state)), model.economics, state.pack_size
    period = economics["period_demand"]
    lasts = state.days_covered(index, quantity - safety_stock + 1e-4 * period)
    covers, deliveries = np.arange(state.later_deliveries.shape[1]), state.later_deliveries
    last = (covers * (deliveries & (covers <= lasts[:, None]))).max(axis=1, initial=0)
    total = state.lead_demand + state.demand_within(last)
    variance = (economics["dispersion"] + economics["level_variance"] * total) * total
    needed = state.net_requirement[index, last - 1] + safety_stock
    regular = (variance <= (_REGULAR_DEMAND * period) ** 2) & (last > 0) & (needed > 0)
    in_packs = np.ceil(needed / pack - 1e-4) * pack
    return np.where(regular, np.where(in_packs - needed < period / 2, in_packs, needed), quantity)


def _cheaper_rounding(model: Model, low: Floats, quantity: Floats) -> Floats:
    """Each lot rounded up or down to whole packs, whichever costs less. Expiry makes the two unequal."""
    pack = model.economics["pack_size"][:, None]
    lots = np.maximum(np.ceil(quantity[:, None] / pack - 1e-9) - np.array([1, 0]), 1) * pack
    cheaper = cycle_costs(model.curves, model.economics, low, lots).argmin(axis=1)
    rounded: Floats = lots[np.arange(len(lots)), cheaper]
    return rounded


def _cover_days(state: ItemState, quantity: Floats, safety_stock: Floats) -> Ints:
    """How to describe [rows, lots] of `quantity`. A cut gives up cover in proportion, then safety stock."""
    rows, slack = np.arange(len(state))[:, None], 1e-4 * state.pack_size[:, None]
    whole = state.days_covered(rows, quantity[:, BEST:] - safety_stock[:, None] + slack)
    in_proportion = np.ceil(whole[:, :1] * quantity[:, :BEST] / quantity[:, BEST, None]).astype(np.int64)
    lasts = state.days_covered(rows, quantity[:, :BEST] - state.safety_stock[:, None] + slack)
    cover: Ints = np.hstack([np.minimum(in_proportion, lasts), whole])
    return cover.clip(state.review_days[:, None], state.longest_cover[:, None])
