"""A periodic-review simulation with lost sales. Each day it receives, sells, forecasts, plans and orders.

Days count from the replay's first, which is day 0.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np

from invcore.arrays import Bools, Floats, Ints
from invcore.cash.account import Account
from invcore.cash.decision import plan_from_account
from invcore.forecasting import Forecast
from invcore.inputs import DatedValues, Items, Rules, Suppliers
from invcore.money import Budget
from invcore.planning import Plan, forecast_days, plan_day
from invcore.policies import Policy, policy_named
from invcore.policies.baselines import Baseline
from invcore.replay.bank import BankAccount, CashBook
from invcore.replay.deliveries import Deliveries
from invcore.replay.forecasts import ExponentialSmoothing, LearnedForecast, RollingForecast
from invcore.replay.scenario import Payments, Scenario
from invcore.replay.score import Score

# These four constants define the score, so no policy may read them.
_STARTING_COVER_DAYS = 7
"""Each item starts with stock for its lead time and this many days more."""
_STARTING_MEAN_DAYS = 28
"""That stock is worked out from the mean sales of this many days."""
_DEAD_STOCK_DAYS = 60
"""What is left at the end is dead stock if the item had no demand in this many last days."""
_DEAD_STOCK_WRITE_DOWN = 0.5
"""The share of its cost that dead stock loses."""

_QUANTITY_DIGITS = 9
"""Stock is rounded to this, or goods sold by weight would leave a remainder and never count as sold out."""


@dataclass(frozen=True)
class CashAccount:
    """The money for stock and open orders: trade credit first, then working capital, then the credit line."""

    working_capital: float = math.inf
    credit_limit: float = 0.0
    credit_rate: float = 0.0
    """The credit line's interest per day."""
    payables: Floats = field(default_factory=lambda: np.zeros((0, 0)), repr=False, compare=False)
    """What is owed to suppliers, with a row per day and a column per supplier. `opened` makes room for it."""

    def opened(self, days: int, suppliers: int) -> "CashAccount":
        """A new account on the same terms, which owes nothing."""
        return replace(self, payables=np.zeros((days, suppliers)))

    def balance(self, today: int, invested: float) -> float:
        """The cash left while `invested` is tied up in goods. Below 0, the credit line is in use."""
        return float(self.working_capital + self.payables[today].sum() - invested)

    def budget(self, today: int, invested: float, rules: Rules) -> Budget:
        """What today's order may spend, apart from trade credit."""
        balance = self.balance(today, invested)
        unused_credit = max(0.0, self.credit_limit + min(balance, 0.0))
        return Budget.from_amounts(
            max(0.0, balance),
            unused_credit,
            self.credit_rate,
            risk_free_rate=rules.rate,
            minor_units=rules.minor_units,
        )

    def with_unused_trade_credit(self, today: int, suppliers: Suppliers) -> Suppliers:
        """The suppliers, with what each is owed taken off its credit limit."""
        return replace(suppliers, credit_limit=np.maximum(suppliers.credit_limit - self.payables[today], 0))

    def take_trade_credit(self, today: int, suppliers: Suppliers, amount: Floats) -> None:
        """Records an amount for each supplier, which is owed until that supplier's payment days are over."""
        if amount.any():
            days_ahead = np.arange(len(self.payables) - today)[:, None]
            self.payables[today:] += (days_ahead < suppliers.payment_days) * amount

    def extra_interest(self, today: int, invested: float, suppliers: Suppliers, rate: float) -> float:
        """A day's interest on all debts beyond the risk-free `rate`, which all goods are charged anyway."""
        borrowed = min(max(0.0, -self.balance(today, invested)), self.credit_limit)
        on_payables = self.payables[today] @ np.maximum(suppliers.credit_rate - rate, 0)
        return float(borrowed * max(0.0, self.credit_rate - rate) + on_payables)


class Inventory:
    """Each item's stock on hand and on order. Perishable goods are sold first-expired-first-out."""

    def __init__(self, stock: Floats, shelf_life_days: Floats) -> None:
        self.on_hand = np.zeros(len(stock))
        self._on_order = self._lots = DatedValues.none()
        self._put_away(0, stock, shelf_life_days)

    @property
    def position(self) -> Floats:
        """The inventory position: units on hand and on order. Unmet demand is lost, never backordered."""
        return self.on_hand + self._per_item(self._on_order)

    def stocked(self, items: Items, today: int) -> Items:
        """The items with this stock in place of the site's own, and with no reservations or overrides."""
        return replace(
            items,
            on_hand=self.on_hand,
            arrivals=replace(self._on_order, day=self._on_order.day - today),
            lots=replace(self._lots, day=self._lots.day - today),
            reserved=np.zeros(len(items)),
            override=np.full(len(items), np.nan),
        )

    def order(self, item: Ints, due_day: Ints, quantity: Floats) -> None:
        self._on_order = self._on_order.merged(DatedValues(item, due_day, quantity))

    def receive(self, today: int, shelf_life_days: Floats) -> None:
        """Takes the orders that are due into stock."""
        due = self._on_order.day <= today
        self._put_away(today, self._per_item(self._on_order.take(due)), shelf_life_days)
        self._on_order = self._on_order.take(~due)

    def sell(self, demand: Floats) -> Floats:
        """Serves as much of the demand as the stock allows, and returns the units sold."""
        sold = np.minimum(self.on_hand, demand)
        self.on_hand = np.round(self.on_hand - sold, _QUANTITY_DIGITS)
        lots = self._lots
        in_earlier_lots = np.cumsum(lots.value) - lots.value
        in_earlier_lots -= in_earlier_lots[np.searchsorted(lots.item, lots.item)]
        taken = np.clip(sold[lots.item] - in_earlier_lots, 0, lots.value)
        left = np.round(lots.value - taken, _QUANTITY_DIGITS)
        self._lots = replace(lots, value=left).take(left > 0)
        return sold

    def discard_expired(self, today: int) -> Floats:
        """Throws away the lots whose last day this was, and returns each item's units."""
        expires = self._lots.day <= today
        expired = np.minimum(self._per_item(self._lots.take(expires)), self.on_hand)
        self.on_hand = np.round(self.on_hand - expired, _QUANTITY_DIGITS)
        self._lots = self._lots.take(~expires)
        return expired

    def _put_away(self, today: int, quantity: Floats, shelf_life_days: Floats) -> None:
        self.on_hand = self.on_hand + quantity
        item = np.flatnonzero((quantity > 0) & np.isfinite(shelf_life_days))
        last_day = today + shelf_life_days[item].astype(np.int64) - 1
        self._lots = self._lots.merged(DatedValues(item, last_day, quantity[item]))

    def _per_item(self, quantities: DatedValues) -> Floats:
        return quantities.totals(len(self.on_hand))


def replay(
    scenario: Scenario,
    policy: str | Policy,
    account: CashAccount | BankAccount | None = None,
    progress: Callable[[int, int], None] | None = None,
    *,
    same_forecast: bool = False,
    learns: bool = True,
    planner: Callable[[Items, Suppliers, Forecast, Account, Rules, Policy], Plan] = plan_from_account,
) -> Score:
    """Lets a policy do the ordering throughout the scenario, and adds up what that costs.

    Args:
        scenario: The items, their demand and their terms.
        policy: A policy, or its name.
        account: The money at the start, which is left unchanged. Without it, cash is unlimited.
        progress: Is told after each day how many days are done, and how many there are.
        same_forecast: Gives a baseline the daily run's forecast too, in place of exponential smoothing.
        learns: Whether true lead times that differ from the stated ones are learned from the receipts.
        planner: Makes the day's plan where the money is a `BankAccount`.
    """
    if isinstance(policy, str):
        policy = policy_named(policy)
    rolling: RollingForecast = (
        ExponentialSmoothing(scenario.past_sales, scenario.rules.today)
        if isinstance(policy, Baseline) and not same_forecast
        else LearnedForecast(scenario)
    )
    days, terms = scenario.demand.shape[1], scenario.terms[0]
    new_terms = {each.day: each for each in scenario.terms}
    inventory = Inventory(_starting_stock(scenario), terms.items.shelf_life_days)
    score = Score.zeros(*scenario.demand.shape)
    money: CashAccount | CashBook
    if isinstance(account, BankAccount):
        past_sales = terms.items.price @ np.maximum(scenario.past_sales, 0)
        money = CashBook(
            account, scenario.payments or Payments.none(), past_sales, days, scenario.rules.minor_units
        )
        score = replace(score, cash_book=money)
    else:
        money = (account or CashAccount()).opened(days, len(terms.suppliers))
    deliveries = None if scenario.lead_days is None else Deliveries(scenario.lead_days, learns=learns)
    for day in range(days):
        terms = new_terms.get(day, terms)
        items, suppliers = terms.items_on(day), terms.suppliers
        if scenario.launch_day is not None:
            items = replace(items, discontinued=items.discontinued | (scenario.launch_day > day))
            launched = np.flatnonzero(scenario.launch_day == day)
            coming = scenario.demand[launched, day : day + _STARTING_MEAN_DAYS]
            inventory.order(launched, np.full(len(launched), day), _stock_for(coming, items.take(launched)))
        rules = replace(scenario.rules, today=scenario.rules.today + timedelta(day))
        unit_cost = _of_usual_offer(items, items.offers.unit_cost)
        sold = _serve_demand(inventory, items, scenario.demand[:, day], day, score)
        rolling.observe(sold, sold_out=inventory.on_hand <= 0)
        if isinstance(money, CashBook):
            money.settle(day, float(sold @ items.price))

        if rules.today.weekday() not in rules.closed_weekdays and rules.today not in rules.holidays:
            known = inventory.stocked(items, day)
            known = deliveries.as_known(known, day) if deliveries else known
            forecast = rolling.forecast(forecast_days(known.offers, suppliers, rules), unit_cost)
            if isinstance(money, CashBook):
                unused = money.with_unused_trade_credit(suppliers)
                plan = planner(known, unused, forecast, money.account(day), rules, policy)
                money.pay(day, plan.decision, suppliers)
            else:
                budget = money.budget(day, float(inventory.position @ unit_cost), rules)
                unused = money.with_unused_trade_credit(day, suppliers)
                plan = plan_day(known, unused, forecast, budget, rules, policy)
                money.take_trade_credit(day, suppliers, plan.decision.trade_credit / rules.minor_units)
            lines, decision = plan.lines, plan.decision
            due_day = day + lines.due_day
            arrives = deliveries.order(day, lines.item, due_day, lines.quantity) if deliveries else due_day
            inventory.order(lines.item, arrives, lines.quantity)
            delivery_cost = decision.delivery.sum() / rules.minor_units
            score.lines[day] = len(lines)
            score.ordering[day] = items.order_cost[lines.item].sum() + delivery_cost
            score.discounts[day] = (unit_cost[lines.item] - lines.unit_cost) @ lines.quantity

        score.invested[day] = invested = float(inventory.position @ unit_cost)
        if isinstance(money, CashBook):
            extra_interest = money.close(day, suppliers, rules)
        else:
            extra_interest = money.extra_interest(day, invested, suppliers, rules.rate)
        score.capital[day] = rules.rate * invested + extra_interest
        if progress:
            progress(day + 1, days)
    score.dead[-1] += _DEAD_STOCK_WRITE_DOWN * (inventory.position * _no_longer_sold(scenario)) @ unit_cost
    return score


def _serve_demand(inventory: Inventory, items: Items, demand: Floats, day: int, score: Score) -> Floats:
    """Receives, sells and discards the day's goods, enters that in the score, and returns the units sold."""
    unit_cost = _of_usual_offer(items, items.offers.unit_cost)
    margin = items.price - unit_cost
    inventory.receive(day, items.shelf_life_days)
    opening_stock = inventory.on_hand
    sold = inventory.sell(demand)
    score.storage[day] = items.holding_cost @ (opening_stock + inventory.on_hand) / 2
    score.dead[day] = inventory.discard_expired(day) @ unit_cost
    score.lost[day], score.margin[day] = (demand - sold) @ margin, demand @ margin
    score.units_demanded[day], score.units_sold[day] = demand.sum(dtype=np.float64), sold.sum()
    return sold


def _starting_stock(scenario: Scenario) -> Floats:
    stock = _stock_for(scenario.past_sales[:, -_STARTING_MEAN_DAYS:], scenario.terms[0].items)
    return stock if scenario.launch_day is None else stock * (scenario.launch_day < 0)


def _stock_for(sales: Floats, items: Items) -> Floats:
    """The first stock of items that sell like that. At a launch it stands for the buyer's own first order."""
    mean = np.maximum(sales, 0).mean(axis=1, dtype=np.float64)
    cover = _of_usual_offer(items, items.offers.lead_days) + _STARTING_COVER_DAYS
    stock: Floats = np.ceil(np.round(cover * mean, _QUANTITY_DIGITS))
    return stock


def _no_longer_sold(scenario: Scenario) -> Bools:
    latest = np.hstack([scenario.past_sales[:, -_DEAD_STOCK_DAYS:], scenario.demand[:, -_DEAD_STOCK_DAYS:]])
    return np.asarray(latest[:, -_DEAD_STOCK_DAYS:].max(axis=1) <= 0)


def _of_usual_offer(items: Items, by_offer: Floats | Ints) -> Floats:
    """Each item's entry in a column of its offers."""
    return by_offer[np.searchsorted(items.offers.item, np.arange(len(items)))].astype(np.float64)
