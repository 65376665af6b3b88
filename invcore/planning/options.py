"""The first stage of planning: each item's status, and the options that the solver may pick from.

The stage nets the forecast, asks the policy which items need ordering, sizes and ranks their quantities, and
writes the results as rows of `Options`. Two kinds of option do not come from the policy: the buyer's
overrides, and the backorders of items that are not worth stocking.
"""

from dataclasses import fields

import numpy as np
from numpy.typing import ArrayLike

from invcore.arrays import Bools, Floats, Ints
from invcore.forecasting import Forecast
from invcore.inputs import Items, Rules, Suppliers
from invcore.money import line_cost
from invcore.planning.lot_sizing import (
    EvaluatedQuantities,
    evaluate_quantities,
    quantity_limits,
    sold_within_shelf_life,
)
from invcore.planning.needs import need_columns
from invcore.planning.netting import Netting, days_until_reorder_point, net_demand
from invcore.planning.overrides import Overrides, value_overrides
from invcore.planning.ranking import (
    DELAY_LOSS_SHARE,
    Ranking,
    cost_rise_by,
    ordinary_candidates,
    rank,
    rank_forward_buys,
    top_up_candidates,
)
from invcore.planning.results import BindingConstraint, OptionKind, Options, Positions, Status
from invcore.planning.review import reviewed
from invcore.policies import Policy, policy_named

TOP_UP_DAYS = 14
"""An item may top up a supplier's order if it will need ordering within this many days of the next order day.

This plays the part of the can-order level in joint replenishment, stated in days and not in units.
"""

_DTYPE_OF_ALIAS: dict[object, type] = {Ints: np.int64, Floats: np.float64, Bools: np.bool_}
_OPTION_DTYPES = {field.name: _DTYPE_OF_ALIAS[field.type] for field in fields(Options)}


def build_options(
    items: Items,
    suppliers: Suppliers,
    forecast: Forecast,
    rules: Rules,
    policy: Policy | None = None,
    *,
    all_early: bool = False,
) -> tuple[Positions, Options]:
    """Where each item stands and what it could order. No item's result depends on the other items.

    If `policy` is given, it is used in place of the one that the rules name. With `all_early`, every item
    that can wait gets the options of a top-up, of which the last is its usual lot.
    """
    policy = policy or policy_named(rules.policy)
    netting, review = reviewed(net_demand(items, suppliers, forecast, rules), policy)
    state, preferred, item = netting.state, netting.preferred, netting.state.item

    # These arrays have an entry per item. Its preferred offer decides when it is ordered.
    status, orderable = netting.status.copy(), state.orderable[preferred]
    needs_ordering = review.needs_ordering[preferred] & orderable
    days_left = np.where(orderable, days_until_reorder_point(state, review.safety_stock)[preferred], -1)
    days_left[needs_ordering] = 0
    days_until_order = np.where(days_left >= 0, netting.calendar.last_order_day(preferred, days_left), -1)

    # These have an entry per row. Only the rows that may be ordered today are evaluated.
    can_order = state.orderable & netting.calendar.open_today
    may_order = can_order & review.needs_ordering & needs_ordering[item]
    status[needs_ordering & (np.bincount(item, may_order, len(items)) == 0)] = Status.NOT_ORDER_DAY
    early = ~needs_ordering & (_may_order_early(netting, days_until_order) | all_early)
    may_order[preferred] |= can_order[preferred] & early

    # An empty table comes first, to give the columns their types on a day without options.
    parts = [_waiting_options(netting, np.zeros(0, dtype=np.int64))]
    if may_order.any():
        rows = np.flatnonzero(may_order)
        evaluated = evaluate_quantities(netting, rows, review, policy)
        ranking = rank(evaluated, needs_ordering[item[rows]], days_until_order[item[rows]])
        if len(items.cost_changes.item):
            ranking = rank_forward_buys(netting, evaluated, ranking, days_until_order[item[rows]])
        _set_status_without_candidates(status, evaluated, ranking, needs_ordering)
        parts += _policy_options(netting, evaluated, ranking, days_left, all_early)

    unstocked = np.isin(status, (Status.NO_DEMAND, Status.NEVER_PAYS, Status.SHELF_LIFE))
    backordered = np.flatnonzero(unstocked & (netting.stock.backorders > netting.stock.on_the_way))
    if len(backordered):
        parts += _backorder_options(netting, backordered)
    options = Options.concatenate(parts)

    overridden = items.override > 0
    if overridden.any():
        overrides = value_overrides(netting, review, policy, options.take(options.ideal), days_until_order)
        options = _with_overrides(netting, options, overrides)
        # This status remains only for an override that is too large to get an option.
        status[overridden & (status != Status.LEAD_TOO_LONG)] = Status.TOO_LARGE

    options = options.take(np.lexsort((options.cost, options.item)))
    ordered = options.item[(options.ideal | (options.kind == OptionKind.OVERRIDE)) & (options.quantity > 0)]
    status[ordered], days_until_order[ordered] = Status.DUE, 0
    days_until_order[(days_left == 0) & ~np.isin(status, (Status.COVERED, Status.NOT_ORDER_DAY))] = 0
    return netting.positions(status, review, days_until_order), options


def _may_order_early(netting: Netting, days_until_order: Ints) -> Bools:
    """For each item: it could top up a supplier's order, or today is its last order day at the old price."""
    next_order_day = netting.calendar.next_order_day[netting.preferred]
    joint = netting.of_supplier(netting.suppliers.joint_replenishment)[netting.preferred]
    early = joint & (days_until_order < next_order_day + TOP_UP_DAYS)
    if len(netting.items.cost_changes.item):
        early |= cost_rise_by(netting, np.arange(len(early)), next_order_day) > 0
    return early & (days_until_order >= 0)


def _set_status_without_candidates(
    status: Ints, evaluated: EvaluatedQuantities, ranking: Ranking, needs_ordering: Bools
) -> None:
    """Write into `status` why an item that needs ordering has no quantity to buy."""
    state, item, limits = evaluated.state, evaluated.state.item, evaluated.limits
    is_best_row = ranking.best_row == np.arange(len(item))
    unbought = needs_ordering[item] & ~np.isfinite(evaluated.ideal_profit) & is_best_row
    least = np.where(evaluated.packs_needed > 0, evaluated.packs_needed, np.inf).min(axis=1)
    capped = (limits.max_packs < limits.min_packs) | (np.isfinite(least) & (limits.max_packs < least))
    # An item that has probably stopped selling is not listed as unprofitable, since its prices are no fault.
    obsolete = state.forecast.death_chance(0) > 0.5
    expires = (sold_within_shelf_life(state) < state.moq) & (state.prices[:, 0] > state.unit_cost)
    unprofitable = np.select([obsolete, expires], [Status.NO_DEMAND, Status.SHELF_LIFE], Status.NEVER_PAYS)
    cause = np.select(
        [capped, ~evaluated.worth_stocking], [limits.status_if_capped, unprofitable], Status.COVERED
    )
    status[item[unbought]] = cause[unbought]


def _largest_useful_top_up(netting: Netting, rows: Ints) -> Floats:
    """The quantity that reaches the supplier's minimum value alone.

    It is inf with a delivery cost, because every longer cover spreads that cost further.
    """
    offers, suppliers = netting.items.offers, netting.suppliers
    minimum = np.append(suppliers.min_order_value, 0.0)[offers.supplier[rows]]
    shares_delivery = netting.of_supplier(suppliers.delivery_cost > 0)[rows]
    return np.where(shares_delivery, np.inf, minimum / np.maximum(offers.unit_cost[rows], 1e-9))


def _policy_options(
    netting: Netting, evaluated: EvaluatedQuantities, ranking: Ranking, days_left: Ints, all_early: bool
) -> list[Options]:
    """The candidates that are worth keeping, and an option to wait for each item that has any."""
    state, candidates, rows = evaluated.state, evaluated.candidates, evaluated.rows
    ordinary = ordinary_candidates(ranking, candidates.quantity)
    enough = state.pack_size if all_early else _largest_useful_top_up(netting, rows)
    top_ups = top_up_candidates(ranking, candidates.quantity, enough)
    row, column = np.concatenate([ordinary, top_ups], axis=1)
    is_top_up = np.arange(len(row)) >= len(ordinary[0])

    at, quantity = (row, column), candidates.quantity[row, column]
    lasts = state.days_covered(row, quantity + 1e-4 * state.pack_size[row])
    priority = evaluated.priority[ranking.best_row]
    buying = _buying_options(
        netting,
        rows[row],
        quantity,
        **need_columns(evaluated, row, ranking.ideal[row], ranking.orders_today[row]),
        cover_days=np.clip(lasts, 1, candidates.cover_days[at]),
        stockout_chance=evaluated.stockout_chance[at],
        profit=ranking.ideal_profit[row] - ranking.loss[at],
        loss=ranking.loss[at],
        ideal=ranking.orders_today[row] & (ranking.best_row[row] == row) & (column == ranking.ideal[row]),
        kind=np.where(is_top_up, OptionKind.EXTRA, OptionKind.ORDINARY),
        cost_rise=ranking.cost_rise[row],
        priority=priority[row],
    )

    # Waiting is an ordinary option where it is ideal. Unless the item is protected, it is also one where the
    # policy values it, or where the order is only a forward buy. Elsewhere it is a last resort.
    best = np.unique(ranking.best_row[row])
    waits = ~ranking.orders_today[best]
    only_forward_buy = (ranking.cost_rise > 0) & ~state.runs_short(state.safety_stock)
    may_wait = (only_forward_buy | np.isfinite(evaluated.waiting_profit)) & (state.min_fill_rate <= 0)
    waiting = _waiting_options(
        netting,
        rows[best],
        cover_days=np.maximum(days_left[state.item[best]], 0),
        profit=ranking.ideal_profit[best] - ranking.waiting_loss[best],
        loss=ranking.waiting_loss[best],
        ideal=waits,
        kind=np.where(waits | may_wait[best], OptionKind.ORDINARY, OptionKind.LAST_RESORT),
        priority=priority[best],
    )
    return [buying, waiting]


def _with_overrides(netting: Netting, options: Options, overrides: Overrides | None) -> Options:
    """An item with an override keeps its ideal option alone, and gets the buyer's quantity beside it."""
    others = options.take(~(netting.items.override > 0)[options.item])
    if overrides is None:
        return others
    evaluated, rows = overrides.evaluated, overrides.evaluated.rows
    item, index = evaluated.state.item, np.arange(len(rows))
    ideal = options.take(options.ideal & (options.quantity > 0) & np.isin(options.item, item))
    waits = ~np.isin(item, ideal.item)
    best_profit = overrides.profit + overrides.loss
    waiting = _waiting_options(netting, rows[waits], profit=best_profit[waits], ideal=True)
    need = need_columns(evaluated, index, evaluated.ideal, ~waits)
    need |= {"binding_constraint": BindingConstraint.OVERRIDE, "need_quantity": overrides.quantity}
    fixed = _buying_options(
        netting,
        rows,
        overrides.quantity,
        **need,
        cover_days=overrides.cover_days,
        profit=overrides.profit,
        loss=overrides.loss,
        stockout_chance=overrides.stockout_chance,
        kind=OptionKind.OVERRIDE,
    )
    return Options.concatenate([others, ideal, waiting, fixed])


def _backorder_options(netting: Netting, items: Ints) -> list[Options]:
    """For items that are not worth stocking: buy only the backorders, if their margin pays for the order."""
    rows = netting.preferred[items]
    state = netting.state.take(rows)
    limits = quantity_limits(netting, rows, state)
    need = state.backorders - state.on_the_way
    packs = limits.packs_needed(need[:, None], np.full((1, 1), 1e-9))
    quantity = limits.allowed_quantity(packs)[:, 0]
    profit = state.price * np.minimum(need, quantity) - state.unit_cost * quantity
    profit -= state.order_cost
    worthwhile = (profit > 0) | (state.min_fill_rate > 0)
    kept = np.flatnonzero((quantity > 0) & worthwhile & netting.calendar.open_today[rows])
    rows, quantity, need, profit = rows[kept], quantity[kept], need[kept], profit[kept]
    buying = _buying_options(
        netting,
        rows,
        quantity,
        covered=state.on_the_way[kept],
        need=need,
        need_quantity=quantity,
        profit=profit,
        ideal=True,
        binding_constraint=limits.binding_constraint(kept, packs[kept, 0], need, quantity),
    )
    loss = np.maximum(DELAY_LOSS_SHARE * profit, 1e-9)
    waiting = _waiting_options(netting, rows, profit=profit - loss, loss=loss, kind=OptionKind.LAST_RESORT)
    return [buying, waiting]


def _buying_options(netting: Netting, rows: Ints, quantity: Floats, **columns: ArrayLike) -> Options:
    """Options to buy `quantity` on those rows of the netting."""
    offers, state = netting.items.offers, netting.state
    unit_cost, minor_units = offers.unit_cost[rows], state.rules.minor_units
    purchase: dict[str, ArrayLike] = {
        "offer": rows - netting.usual[offers.item[rows]],
        "supplier": offers.supplier[rows],
        "quantity": quantity,
        "cost": line_cost(state.order_cost[rows], unit_cost, quantity, minor_units),
        "goods": line_cost(np.zeros(len(rows)), unit_cost, quantity, minor_units),
    }
    return _options_table(netting, rows, purchase | columns)


def _waiting_options(netting: Netting, rows: Ints, **columns: ArrayLike) -> Options:
    """Options to buy nothing today. They show the terms of `rows`, on which the items would be bought."""
    return _options_table(netting, rows, {"offer": -1, "supplier": -1, "backorders": 0} | columns)


def _options_table(netting: Netting, rows: Ints, columns: dict[str, ArrayLike]) -> Options:
    """The given columns beside the terms of those rows. All the other columns are 0."""
    offers, state = netting.items.offers, netting.state
    terms: dict[str, ArrayLike] = {
        "item": offers.item[rows],
        "unit_cost": offers.unit_cost[rows],
        "pack_size": state.pack_size[rows],
        "min_quantity": offers.min_quantity[rows],
        "due_day": state.lead_days[rows] + 1,
        "backorders": state.backorders[rows],
        "protected": state.min_fill_rate[rows] > 0,
        "priority": np.nan,
        "stockout_chance": np.nan,
    }
    given = terms | columns
    return Options(
        **{name: np.full(len(rows), given.get(name, 0), dtype) for name, dtype in _OPTION_DTYPES.items()}
    )
