"""The generated wholesaler's items and suppliers. The medicines are real generics; all else is invented."""

from importlib.resources import files

import numpy as np
import polars as pl

HOLDING_RATE = 0.10
RISK_FREE_RATE = 0.12
ORDER_COST = 4.0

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
_LABELS = ("", " (Norvia)", " (Tessal)", " (Quillon)", " (Ombra)", " (Verrin)", " (Kaldis)")
_FAST_DAILY_VALUE = 400


def make_suppliers(items: int) -> pl.DataFrame:
    """Suppliers' terms. A small wholesaler gets small minimums, or it could never order."""
    return _SUPPLIERS.drop("share").with_columns(
        (pl.col("min_order_value") * min(1, items / 2000)).round(0).cast(pl.Int64),
        pl.col("order_days").replace("", None),
    )


def make_items(count: int, days: int, rng: np.random.Generator) -> pl.DataFrame:
    """A row per item: its name, terms and prices, and the hidden truth about its demand.

    Special cases go by position, not by chance, so that thirty items show each of them.
    """
    position = np.arange(count)
    medicines = _medicines(count, rng)
    # These live off one bulk purchase that runs low on the last day, so there is always something to buy.
    running_low = (position < 5) | (position % 100 == 50)
    lumpy = ~running_low & (position % 10 == 7)
    new = position % 25 == 11
    dying = position % 25 == 13

    unit_cost = np.round(medicines["cost"].to_numpy() * rng.lognormal(0.3, 0.25, count), 2)
    rate = rng.lognormal(-0.1, 1.35, count).clip(0.02, 80) * (unit_cost / 10) ** -0.35
    fast_rate = np.maximum(3, _FAST_DAILY_VALUE * rng.uniform(0.6, 1.4, count) / unit_cost)
    rate = np.where(running_low, fast_rate, rate)
    daily_holding = unit_cost * (HOLDING_RATE + RISK_FREE_RATE) / 365
    lot = np.minimum(np.sqrt(2 * ORDER_COST * rate / daily_holding), 75 * rate)
    pack_sizes = np.array([1, 5, 6, 10, 12, 20, 24, 50])
    pack_size = pack_sizes[np.searchsorted(pack_sizes[1:], lot * rng.uniform(0.03, 0.2, count))]
    supplier = np.where(
        position < 5, position % 2, rng.choice(_SUPPLIERS.height, count, p=_SUPPLIERS["share"].to_numpy())
    )
    return medicines.drop("cost").with_columns(
        position=position,
        sku="RX" + pl.Series(10001 + rng.permutation(count)).cast(pl.String),
        supplier=_SUPPLIERS["supplier"].gather(supplier),
        lead_days=_SUPPLIERS["lead_days"].gather(supplier),
        order_days=_SUPPLIERS["order_days"].gather(supplier),
        unit_cost=unit_cost,
        price=np.round(unit_cost * rng.uniform(1.10, 1.32, count), 2),
        pack_size=pack_size,
        lot=lot,
        rate=rate,
        basket=np.where(lumpy, 6 + 8 * rate, 1 + 0.35 * np.sqrt(rate)),
        swing=np.where(
            running_low, 0, rng.uniform(0.4, 0.9, count) * medicines["peak_day"].is_not_null().to_numpy()
        ),
        born=np.where(new, days - rng.integers(10, 90, count), -(10**6)),
        fades=np.where(dying, days - rng.integers(30, 200, count), 10**6),
        running_low=running_low,
        vital=pl.col("vital").is_not_null() | pl.Series(position == 0),
    )


def _medicines(count: int, rng: np.random.Generator) -> pl.DataFrame:
    """Names: every strength of every medicine, then again in other box sizes and under other labels."""
    listed = pl.read_csv(files(__package__).joinpath("medicines.csv").read_bytes())
    strengths = listed.with_columns(pl.col("strengths").str.split("|")).explode("strengths")
    repeat, row = np.divmod(np.arange(count), strengths.height)
    label, size = np.divmod(repeat, 4)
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
        + pl.Series(_LABELS).gather(label % len(_LABELS)),
        cost=pl.col("cost") * pl.when(counted).then(box / 28).otherwise(box) ** 0.8,
        peak_day=pl.col("season").replace_strict(_SEASON_PEAKS, default=None),
        chilled=pl.col("form").is_in(["pens", "syringes", "eye drops"]),
    )
