"""Draws the figures of docs/model.md. Run ``python -m docs.figures`` in the checkout; it needs matplotlib."""

from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from invcore import optimal_period, unit_profit
from invcore.arrays import Floats
from invcore.steady import break_even_order_cost, optimality_curve

EXAMPLE = {"demand": 1, "price": 1, "holding_cost": 0.03, "rate": 0.1}
ORDER_COST, UNIT_COST = 2, 0.25
CURVE, MARK = "#1f5fa8", "#b3470f"
STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "restock",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def chart(periods: Floats, values: Floats, name: str, best: float, at_best: float) -> Axes:
    axes = Figure(figsize=(4.4, 2.9), layout="constrained").subplots()
    axes.plot(periods, values, color=CURVE)
    axes.plot(best, at_best, "o", color=MARK)
    axes.set(xlabel="T, periods between orders", ylabel=name, xlim=(0, periods[-1]))
    return axes


def draw() -> dict[str, Figure]:
    best = optimal_period(order_cost=ORDER_COST, **EXAMPLE)
    periods = np.linspace(0, 40, 161)
    level = 1 - ORDER_COST / break_even_order_cost(**EXAMPLE)
    root = chart(periods, optimality_curve(periods, rate=EXAMPLE["rate"]), "W(T)", best, level)
    root.axhline(level, color=MARK, linestyle="--", linewidth=1)
    root.text(40, level + 0.02, f"1 − α/γ = {level:.3f}", color=MARK, ha="right")
    root.text(best + 0.5, level + 0.04, f"T* = {best:.2f}", color=MARK)
    root.set_ylim(0, 1.05)

    item = {"order_cost": ORDER_COST, "unit_cost": UNIT_COST, **EXAMPLE}
    peak = unit_profit(best, **item)
    profit = chart(periods[6:], unit_profit(periods[6:], **item), "U(T), profit per period", best, peak)
    profit.axhline(0, color="gray", linewidth=0.6)
    profit.text(best, peak + 0.03, f"U({best:.2f}) = {peak:.3f}", color=MARK)
    profit.set_ylim(-0.4, 0.2)
    return {"model-w": root.figure, "model-u": profit.figure}


if __name__ == "__main__":
    with mpl.rc_context(STYLE):
        for name, figure in draw().items():
            figure.savefig(
                Path(__file__).parent / "img" / f"{name}.svg", metadata={"Date": None, "Creator": None}
            )
