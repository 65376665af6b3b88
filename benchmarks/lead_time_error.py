"""Scores learned lead times out of sample, against each supplier's median.

python -m benchmarks.lead_time_error FILE

FILE is a CSV with the columns supplier, sku, order_date, receipt_date and quantity. Each line is predicted on
its order date, from the lines that had been received before. The median of all those is the stated time.
"""

import argparse
from pathlib import Path
from statistics import NormalDist

import numpy as np
import polars as pl

from invcore.lead_times import LEAST_ORDERS, Receipts, learn_lead_times

SERVICE_LEVEL = 0.9


def predictions(lines: pl.DataFrame) -> pl.DataFrame:
    """For the lines whose supplier had delivered often enough: each method's median and 90% quantile."""
    supplier = lines.unique("source").sort("source")["supplier"].to_numpy()
    predicted = []
    for (day,), today in lines.group_by("order_date"):
        past = lines.filter(pl.col("receipt_date") < day)
        if past.is_empty():
            continue
        age = (day - past["receipt_date"]).dt.total_days().to_numpy()
        columns = (past[name].to_numpy() for name in ("source", "order", "lead"))
        stated = np.full(len(supplier), past["lead"].median())
        learned = learn_lead_times(
            Receipts(*columns, age, past["quantity"].to_numpy()), supplier, stated, np.zeros(len(supplier))
        )
        sigma = np.sqrt(np.log1p((learned.deviation / (learned.mean + 1)) ** 2))
        high = (learned.median + 1) * np.exp(sigma * NormalDist().inv_cdf(SERVICE_LEVEL)) - 1
        usual = past.group_by("supplier").agg(
            supplier_median=pl.col("lead").median(),
            supplier_high=pl.col("lead").quantile(SERVICE_LEVEL, "linear"),
        )
        rows = today["source"].to_numpy()
        today = today.with_columns(learned_median=learned.median[rows], learned_high=high[rows])
        predicted.append(today.filter(learned.orders[rows] >= LEAST_ORDERS).join(usual, on="supplier"))
    return pl.concat(predicted)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file", type=Path)
    lines = pl.read_csv(parser.parse_args().file, try_parse_dates=True)
    numbered = {"supplier": ["supplier"], "source": ["supplier", "sku"], "order": ["supplier", "order_date"]}
    lines = lines.with_columns(
        lead=(pl.col("receipt_date") - pl.col("order_date")).dt.total_days().cast(pl.Float64),
        **{name: pl.struct(key).rank("dense").cast(pl.Int64) - 1 for name, key in numbered.items()},
    )
    scored = predictions(lines)
    print(
        f"{scored.height:,} of {lines.height:,} lines, which took a mean of {scored['lead'].mean():.0f} days"
    )
    for method in ("supplier", "learned"):
        error, beyond = scored["lead"] - scored[f"{method}_median"], scored["lead"] - scored[f"{method}_high"]
        pinball = (beyond * (SERVICE_LEVEL - (beyond < 0).cast(pl.Float64))).mean()
        print(
            f"  {method:<9} mean absolute error {error.abs().mean():.1f} days; the 90% quantile holds "
            f"{(beyond <= 0).mean():.1%}, with a pinball loss of {pinball:.1f} days"
        )


if __name__ == "__main__":
    main()
