"""The generated wholesaler's items and suppliers, and the tables in which its ERP would export them.

The medicines are real generics. Everything else is invented.
"""

from datetime import date, timedelta
from importlib.resources import files

import numpy as np
import polars as pl

from invcore.arrays import Ints

HOLDING_RATE = 0.10
RISK_FREE_RATE = 0.12
ORDER_COST = 4.0
MAX_COVER_DAYS = 75

_SUPPLIERS = pl.DataFrame(
    [
        ("Alderwick Pharma", 0.24, 2, "", 0, 0, 0),
        ("Brenholm Generics", 0.18, 3, "", 0, 0, 30),
        ("Corvale Labs", 0.14, 1, "", 15, 0, 0),
        ("Dunmarrow Medical", 0.11, 3, "mon thu", 0, 1000, 0),
        ("Elsworth & Pike", 0.09, 4, "tue fri", 25, 0, 45),
        ("Farrowgate Health", 0.08, 2, "mon wed fri", 0, 500, 0),
        ("Greymoor Biologics", 0.07, 2, "", 40, 750, 0),
        ("Halden Remedies", 0.05, 5, "wed", 30, 1500, 0),
        ("Isenfeld Imports", 0.04, 7, "", 0, 0, 0),
    ],
    schema=[
        "supplier",
        "share",
        "lead_days",
        "order_days",
        "delivery_cost",
        "min_order_value",
        "payment_days",
    ],
    orient="row",
)
_SEASON_PEAKS = {"winter": 20, "spring": 125, "summer": 205}
"""The day of the year on which each season's demand peaks."""
_BRANDS = ("", " (Norvia)", " (Tessal)", " (Quillon)", " (Ombra)", " (Verrin)", " (Kaldis)")
_FAST_DAILY_VALUE = 400
"""About how much each of the items that run low sells in a day, at cost."""


def make_suppliers(items: int) -> pl.DataFrame:
    """Suppliers' terms. Minimum order values shrink with the catalogue, so that a small one can meet them."""
    return _SUPPLIERS.drop("share").with_columns(
        (pl.col("min_order_value") * min(1, items / 2000)).round(0).cast(pl.Int64),
        pl.col("order_days").replace("", None),
    )


def make_items(count: int, days: int, rng: np.random.Generator) -> pl.DataFrame:
    """A row for each item, with its name, terms and prices, and the true parameters of its demand.

    `rate` is the mean daily demand and `order_size` the mean units that a customer takes. `seasonality` is
    the amplitude of the yearly cycle in log demand. `launch_day` and `decline_day` count days from the start
    of the history. `lot_size` is the economic order quantity (F. W. Harris, 1913, "How many parts to make at
    once"), capped at `MAX_COVER_DAYS` of demand.

    Special cases are assigned by row number and not at random, so that even thirty items show most of them.
    """
    number = np.arange(count)
    medicines = _medicines(count, rng)
    # These items are never reordered and run low on the last day, so there is always something to order.
    running_low = (number < 5) | (number % 100 == 50)
    lumpy = ~running_low & (number % 10 == 7)
    new = number % 25 == 11
    declining = number % 25 == 13

    unit_cost = np.round(medicines["cost"].to_numpy() * rng.lognormal(0.3, 0.25, count), 2)
    rate = rng.lognormal(-0.1, 1.35, count).clip(0.02, 80) * (unit_cost / 10) ** -0.35
    fast_rate = np.maximum(3, _FAST_DAILY_VALUE * rng.uniform(0.6, 1.4, count) / unit_cost)
    rate = np.where(running_low, fast_rate, rate)
    daily_holding = unit_cost * (HOLDING_RATE + RISK_FREE_RATE) / 365
    lot_size = np.minimum(np.sqrt(2 * ORDER_COST * rate / daily_holding), MAX_COVER_DAYS * rate)
    pack_sizes = np.array([1, 5, 6, 10, 12, 20, 24, 50])
    pack_size = pack_sizes[np.searchsorted(pack_sizes[1:], lot_size * rng.uniform(0.03, 0.2, count))]
    supplier = np.where(
        number < 5, number % 2, rng.choice(_SUPPLIERS.height, count, p=_SUPPLIERS["share"].to_numpy())
    )
    return medicines.drop("cost").with_columns(
        number=number,
        sku="RX" + pl.Series(10001 + rng.permutation(count)).cast(pl.String),
        supplier=_SUPPLIERS["supplier"].gather(supplier),
        lead_days=_SUPPLIERS["lead_days"].gather(supplier),
        order_days=_SUPPLIERS["order_days"].gather(supplier),
        unit_cost=unit_cost,
        price=np.round(unit_cost * rng.uniform(1.10, 1.32, count), 2),
        pack_size=pack_size,
        lot_size=lot_size,
        rate=rate,
        order_size=np.where(lumpy, 6 + 8 * rate, 1 + 0.35 * np.sqrt(rate)),
        seasonality=np.where(
            running_low, 0, rng.uniform(0.4, 0.9, count) * medicines["peak_day"].is_not_null().to_numpy()
        ),
        launch_day=np.where(new, days - rng.integers(10, 90, count), -(10**6)),
        decline_day=np.where(declining, days - rng.integers(30, 200, count), 10**6),
        running_low=running_low,
        vital=pl.col("vital").is_not_null() | pl.Series(number == 0),
    )


def _medicines(count: int, rng: np.random.Generator) -> pl.DataFrame:
    """Names and base costs: each strength of each medicine, repeated in other box sizes and brands."""
    listed = pl.read_csv(files(__package__).joinpath("medicines.csv").read_bytes())
    strengths = listed.with_columns(pl.col("strengths").str.split("|")).explode("strengths")
    repeat, row = np.divmod(np.arange(count), strengths.height)
    brand, size = np.divmod(repeat, 4)
    counted = pl.col("form").is_in(["tablets", "capsules", "sachets"])
    box = (
        pl.when(counted)
        .then(pl.Series([28, 56, 14, 100]).gather(size))
        .otherwise(pl.Series([1, 2, 3, 5]).gather(size))
    )
    return strengths[rng.permutation(strengths.height)[row]].select(
        "category",
        "vital",
        name=pl.format("{} {} {} ×{}", "molecule", "strengths", "form", box)
        + pl.Series(_BRANDS).gather(brand % len(_BRANDS)),
        cost=pl.col("cost") * pl.when(counted).then(box / 28).otherwise(box) ** 0.8,
        peak_day=pl.col("season").replace_strict(_SEASON_PEAKS, default=None),
        chilled=pl.col("form").is_in(["pens", "syringes", "eye drops"]),
    )


def products(items: pl.DataFrame) -> pl.DataFrame:
    return items.select(
        "sku",
        "name",
        "category",
        "supplier",
        "pack_size",
        min_quantity=pl.when(_every(12, 6)).then(_lots_in_units(0.5)),
        max_stock=pl.when(_every(20, 8)).then(
            _lots_in_units(0.8) + (15 * pl.col("rate")).ceil().cast(pl.Int64)
        ),
        shelf_life_days=pl.when("chilled").then(120),
        min_fill_rate=pl.when("vital").then(0.98),
        status=pl.when(_every(75, 13)).then(pl.lit("discontinued")),
    ).sort("sku")


def prices(items: pl.DataFrame, first_day: date, last_day: date) -> pl.DataFrame:
    """Current prices, and two kinds of coming change announced a week ago: a cost rise and a promotion."""
    announced = max(first_day, last_day - timedelta(7))

    def rows(which: pl.Expr, day: date, known_on: date, cost: float = 1, price: float = 1) -> pl.DataFrame:
        return items.filter(which).select(
            date=day,
            sku="sku",
            unit_cost=(pl.col("unit_cost") * cost).round(2),
            price=(pl.col("price") * price).round(2),
            known_on=known_on,
        )

    return pl.concat(
        [
            rows(~_every(1000, 111), first_day, first_day),  # a new item that nobody has priced yet
            rows(_every(120, 16), last_day + timedelta(5), announced, cost=1.06, price=1.06),
            rows(_every(120, 19), last_day + timedelta(8), announced, price=0.96),
        ]
    ).sort("date", "sku")


def offers(items: pl.DataFrame) -> pl.DataFrame:
    """A price break at the usual supplier for some items, and a costlier but quicker source for others."""
    price_break = items.filter(_every(15, 14)).select(
        "sku",
        "supplier",
        (pl.col("unit_cost") * 0.985).round(2),
        min_quantity=_lots_in_units(1.5),
        pack_size="pack_size",
        lead_days="lead_days",
    )
    express = items.filter(_every(15, 5) & (pl.col("lead_days") > 1)).select(
        "sku",
        supplier=pl.lit("Corvale Labs"),
        unit_cost=(pl.col("unit_cost") * 1.04).round(2),
        min_quantity=None,
        pack_size=1,
        lead_days=1,
    )
    return pl.concat([price_break, express], how="vertical_relaxed").sort("sku")


def overrides(items: pl.DataFrame, day: date) -> pl.DataFrame:
    """The buyer fixes one item's quantity at one pack, and blocks another item."""
    return items.filter(pl.col("number").is_in([4, 21])).select(
        date=day, sku="sku", quantity=pl.when(pl.col("number") == 4).then("pack_size").otherwise(0)
    )


def events(items: pl.DataFrame, last_day: date) -> pl.DataFrame:
    """A promotion of a few items that has run lately, and will run again."""
    spans = pl.DataFrame({"start": [last_day - timedelta(12), last_day + timedelta(9)]})
    return (
        items.filter(_every(100, 3))
        .join(spans, how="cross")
        .select(
            pl.lit("Pharmacy week").alias("name"),
            "start",
            "sku",
            end=pl.col("start") + timedelta(6),
            lift=2.0,
        )
    )


def with_lifts(demand: Ints, items: pl.DataFrame, last_day: date, day: date) -> Ints:
    running = events(items, last_day).filter(pl.lit(day).is_between("start", "end"))
    lift = items.join(running, on="sku", how="left", maintain_order="left")["lift"].fill_null(1)
    return np.asarray(np.rint(demand * lift.to_numpy()), np.int64)


def with_hopeful_lead_time(suppliers: pl.DataFrame) -> pl.DataFrame:
    """The slowest supplier states two days less than it takes."""
    lead = pl.col("lead_days")
    return suppliers.with_columns(lead - 2 * (lead == lead.max()))


def _every(step: int, first: int) -> pl.Expr:
    """Selects every `step`-th item, starting with row number `first`."""
    return pl.col("number") % step == first


def _lots_in_units(lots: float) -> pl.Expr:
    """That multiple of the item's lot size, in units, rounded up to whole packs."""
    return (lots * pl.col("lot_size") / pl.col("pack_size")).ceil().cast(pl.Int64) * pl.col("pack_size")
