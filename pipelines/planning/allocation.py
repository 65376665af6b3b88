"""The step `allocation`: the solver picks one option for each item, within the day's budget."""

import hashlib
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from invcore.cash.prices import yearly_rate
from invcore.planning import Decision, Reason, spending_curve
from pipelines.files import json_bytes
from pipelines.money import format_money
from pipelines.planning import notices
from pipelines.planning.conversion import (
    DESTINATION,
    names_of,
    rules_of,
    stored_options,
    suppliers_of,
)
from pipelines.planning.day import Day
from pipelines.planning.edits import FROZEN_LINE, Kind, edit_of_day
from pipelines.planning.financing import AHEAD, Financing
from pipelines.planning.funds import DayCash
from pipelines.planning.shards import Tables
from pipelines.text import first_few

HELD = "held"
"""The reason of an item in doubt that is kept out of the order, whether or not there would be cash for it."""
_PLAN_ID_DIGITS = 12
_MAY_BE_NULL = dict.fromkeys(
    ("capital", "balance", "accrued", "reserve", "min_balance", "cash_rate"), pl.Float64
)


@dataclass(frozen=True)
class Allocation:
    rows: pl.DataFrame
    """The chosen option of each item."""
    totals: dict[str, Any]
    borrowing: pl.DataFrame
    cash_curve: pl.DataFrame


def allocate_all(day: Day, financing: Financing) -> tuple[pl.DataFrame, Allocation]:
    """The day's options, with any that buy ahead, and the best order from them."""
    options = day.read("order_options", "option").with_columns(
        is_ahead=False, frozen_as=pl.lit(None, pl.String)
    )
    needed = allocate(day, options, financing)
    totals = needed.totals
    if freeze := edit_of_day(day, Kind.FREEZE):
        options = _frozen(options, pl.DataFrame(freeze["lines"], FROZEN_LINE), financing)
        kept = allocate(day, options, financing)
        bounds = {"k_min": totals["k_min"], "k_max": max(totals["k_max"], kept.totals["spend"])}
        return options, replace(kept, totals=kept.totals | bounds, cash_curve=needed.cash_curve)
    if totals["capital"] is None or totals["spend"] < totals["k_max"]:
        return options, needed
    unspent = totals["capital"] - (totals["spend"] - totals["credit"])
    options = financing.with_lines_ahead(options, needed.rows.filter(pl.col("quantity") > 0), unspent)
    if not options["is_ahead"].any():
        return options, needed
    whole = allocate(day, options, financing)
    return options, replace(whole, totals=whole.totals | {"k_min": totals["k_min"]})


def _frozen(options: pl.DataFrame, lines: pl.DataFrame, financing: Financing) -> pl.DataFrame:
    """Each item's option that `lines` had, as an override beside its ideal one. Other items get nothing.

    An item stays free if it has an override of its own, or if its frozen quantity is no longer an option.
    """
    key, is_override = ["sku", "location"], pl.col("kind") == "override"
    options = financing.with_these_ahead(options, lines.filter(reason=AHEAD))
    was = lines.select(*key, pl.col("supplier", "quantity", "reason").name.prefix("was_"))
    is_same = (
        pl.when(pl.col("was_reason").is_null() | (pl.col("was_quantity") == 0))
        .then(pl.col("quantity") == 0)
        .otherwise(
            (pl.col("quantity") == pl.col("was_quantity")) & (pl.col("supplier") == pl.col("was_supplier"))
        )
        .fill_null(False)
    )
    is_fixed = is_same & (is_same.cum_sum().over("item") == 1) & ~is_override.any().over("item")
    unordered = pl.when(pl.col("ideal")).then(pl.lit("not_needed")).otherwise(pl.lit("left_out"))
    return (
        options.join(was, on=key, how="left", maintain_order="left")
        .with_columns(frozen_as=pl.when(is_fixed).then(pl.coalesce("was_reason", unordered)))
        .filter(
            pl.col("ideal")
            | pl.col("frozen_as").is_not_null()
            | pl.col("frozen_as").is_null().all().over("item")
        )
        .with_columns(kind=pl.when(pl.col("frozen_as").is_null()).then("kind").otherwise(pl.lit("override")))
        .select(options.columns)
    )


def allocate(day: Day, rows: pl.DataFrame, financing: Financing) -> Allocation:
    """The best order from those options."""
    terms, funds = day.read("supplier_terms", "supplier"), day.read("funds", "source")
    options, suppliers = stored_options(rows, terms["supplier"]), suppliers_of(terms)
    rules = rules_of(day)
    destination = rows.select(DESTINATION).to_series().to_numpy()
    decision, capital = financing.choose(options, suppliers, rules, destination)

    ideal = rows.filter("ideal").select(
        "item", ideal_quantity="quantity", ideal_cover_days="cover_days", ideal_cost_minor="cost_minor",
        wanted_from="supplier",
    )  # fmt: skip
    allocation = (
        rows[decision.choice]
        .with_columns(names_of(pl.lit(pl.Series("reason", decision.reason)), Reason))
        .join(ideal, on="item", maintain_order="left")
        .with_columns(
            pl.col("ideal_quantity", "ideal_cost_minor") * ~pl.col("is_ahead"),
            reason=pl.when(~pl.col("is_ahead"))
            .then(pl.coalesce("frozen_as", "reason"))
            .when(pl.col("quantity") > 0)
            .then(pl.lit(AHEAD))
            .otherwise(pl.lit("not_needed")),
        )
    )
    spend, loss = spending_curve(
        options, suppliers, rules, destination, partial=decision.spend < decision.k_min
    )
    return Allocation(
        allocation,
        _totals(day, decision, capital),
        _borrowing(day, decision, funds.filter(kind="loan"), terms),
        pl.DataFrame({"spend": spend / day.minor_units, "loss": loss}),
    )


def allocate_in_turn(
    day: Day, options: pl.DataFrame, last: pl.Series, together: Allocation, financing: Financing
) -> tuple[Allocation, Allocation]:
    """The best order without the `last` items, and the same order with what can then be added of them.

    `together` is the best order of all, which gives the bounds of the second.
    """
    is_last = pl.col("item").is_in(last.implode())
    first = allocate(day, options.filter(~is_last), financing)
    bought = options.join(first.rows.filter(pl.col("quantity") > 0), on="option", how="semi")
    fixed = bought.with_columns(kind=pl.lit("override"), ideal=True)
    both = allocate(day, pl.concat([fixed, options.filter(is_last)]).sort("item", "option"), financing)

    added = both.rows.filter(is_last)
    totals = both.totals | {
        name: together.totals[name] for name in ("k_min", "k_max", "lower_bound", "cash_price", "cash_rate")
    }
    unbought_loss = float(first.rows.filter(quantity=0)["loss"].sum())
    for name in ("profit_loss", "objective"):
        totals[name] += unbought_loss
    totals["lower_bound"] = min(totals["lower_bound"], totals["objective"])
    totals["protection_cost"] += first.totals["protection_cost"]
    is_wanted = (pl.col("quantity") > 0) | (pl.col("reason") == "left_out")
    held = added.with_columns(
        pl.col("quantity", "cost_minor", "goods_minor") * 0,
        reason=pl.when(is_wanted).then(pl.lit(HELD)).otherwise("reason"),
    )
    return (
        replace(first, rows=pl.concat([first.rows, held]).sort("item")),
        Allocation(pl.concat([first.rows, added]).sort("item"), totals, both.borrowing, together.cash_curve),
    )


def finish_allocation(
    day: Day, plan: Allocation, whole: Allocation, more: Tables, found: pl.DataFrame
) -> Tables:
    """Stores `plan`, which is `whole` less any held lines, with `more` tables and notices."""
    counts = {
        "lines": int((plan.rows["quantity"] > 0).sum()),
        "held_lines": int((whole.rows["quantity"] > plan.rows["quantity"]).sum()),
        "plan_id": _plan_id(day, whole.rows),
    }
    tables = more | {
        "allocation": plan.rows.drop("wanted_from", "is_ahead", "frozen_as"),
        "plan_totals": pl.DataFrame([plan.totals | counts], schema_overrides=_MAY_BE_NULL),
        "borrowing": plan.borrowing,
        "cash_curve": plan.cash_curve,
    }
    day.finish("allocation", tables, notices.combined(found, _notices(day, plan)))
    return tables


def _plan_id(day: Day, rows: pl.DataFrame) -> str:
    lines = rows.filter(pl.col("quantity") > 0).sort("sku", "location")
    content = lines.select(
        "sku", "location", "supplier", "quantity", "unit_cost", "cost_minor", "due_day"
    ).rows()
    digest = hashlib.sha256(json_bytes([day.date, day.settings.site.currency, content], indent=None))
    return digest.hexdigest()[:_PLAN_ID_DIGITS]


def _totals(day: Day, decision: Decision, capital: float) -> dict[str, Any]:
    cash = DayCash.read(day)
    in_minor_units = {
        "credit": int(decision.loans.sum() + decision.trade_credit.sum()),
        "spend": decision.spend,
        "delivery_cost": int(decision.delivery.sum()),
        "k_min": decision.k_min,
        "k_max": decision.k_max,
        "override_shortfall": decision.override_shortfall,
    }
    return {
        "currency": day.settings.site.currency,
        "capital": capital if np.isfinite(capital) else None,
        **{name: amount / day.minor_units for name, amount in in_minor_units.items()},
        "profit_loss": decision.profit_loss,
        "credit_cost": decision.credit_cost,
        "objective": decision.profit_loss + decision.credit_cost,
        "lower_bound": decision.lower_bound,
        "cash_price": decision.cash_price * 365,
        "protection_cost": decision.protection_cost,
        "cash_rate": yearly_rate(decision.cash_price, rules_of(day)) if decision.cash_price > 0 else None,
        "balance": cash.balance,
        "accrued": cash.accrued,
        "reserve": None if cash.balance is None else round(cash.available - capital, 6),
        "min_balance": day.settings.money.min_balance if cash.is_bank_balance else None,
    }


def _borrowing(day: Day, decision: Decision, lenders: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    loans = lenders.select(
        "kind",
        "source",
        "rate",
        amount=pl.Series(decision.loans / day.minor_units),
        due_on=pl.lit(day.date + timedelta(day.settings.money.credit_days)),
    )
    trade = terms.select(
        kind=pl.lit("trade"),
        source="supplier",
        rate="credit_rate",
        amount=pl.Series(decision.trade_credit / day.minor_units),
        due_on=pl.lit(day.date) + pl.duration(days="payment_days"),
    )
    return pl.concat([loans, trade]).filter(pl.col("amount") > 0)


def _moved_although_frozen(day: Day, frozen: pl.DataFrame, allocation: pl.DataFrame) -> list[str]:
    key, fixed = (
        ["sku", "location"],
        "SELECT sku, location FROM items WHERE date = $day AND override IS NOT NULL",
    )
    lines = frozen.join(day.frame(fixed), on=key, how="anti").join(
        allocation.select(*key, now="quantity"), on=key, how="left"
    )
    return lines.filter(pl.col("quantity") != pl.col("now").fill_null(0))["sku"].unique().sort().to_list()


def _notices(day: Day, plan: Allocation) -> pl.DataFrame:
    allocation, terms, currency = (
        plan.rows,
        day.read("supplier_terms", "supplier"),
        day.settings.site.currency,
    )
    sent = (
        allocation.filter(pl.col("quantity") > 0)
        .group_by("supplier", "location")
        .agg(pl.col("goods_minor").sum())
    )
    below = terms.join(sent, on="supplier", maintain_order="left").filter(
        pl.col("goods_minor") + 0.5 < pl.col("min_order_value") * day.minor_units
    )
    sentences = [
        f"The overrides for {supplier} fall short of its minimum order value of "
        f"{format_money(minimum, currency)}."
        for supplier, minimum in below.select("supplier", "min_order_value")
        .unique(maintain_order=True)
        .iter_rows()
    ]
    if plan.totals["protection_cost"] * day.minor_units >= 0.5:
        cost = format_money(plan.totals["protection_cost"], currency)
        # With an account, the money that they take is missed by later orders too.
        later = "" if plan.totals["balance"] is None else " on this order and the coming ones"
        sentences.append(
            "Items with a min_fill_rate were spared when the order was cut. "
            f"That loses {cost} of profit a day{later}, compared with cutting all items alike."
        )
    if freeze := edit_of_day(day, Kind.FREEZE):
        sentences.append(
            f"{freeze['made_by']} has frozen the order, so its lines do not follow changes in cash or need."
        )
        if moved := _moved_although_frozen(day, pl.DataFrame(freeze["lines"], FROZEN_LINE), allocation):
            sentences.append(
                "New input or another edit has ruled out some frozen quantities, "
                f"so these items are planned freely: {first_few(moved)}."
            )
    wanted: dict[str, pl.Expr | str] = {
        "quantity": "ideal_quantity",
        "value": pl.col("ideal_cost_minor") / day.minor_units,
    }
    return notices.combined(
        notices.about_day("money", sentences),
        *(
            notices.about_items(reason, allocation.filter(reason=reason), detail="wanted_from", **wanted)
            for reason in ("left_out", "supplier_postponed")
        ),
    )
