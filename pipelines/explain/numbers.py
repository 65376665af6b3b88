"""Figures as a reader wants them."""

import re
from collections.abc import Mapping
from typing import Any

from pipelines.explain.wording import MONEY_FIGURES
from pipelines.money import minor_digits


def number(value: float, decimals: int = 8) -> str:
    """With thousands separators, and no more decimals than it has."""
    text = f"{round(value, decimals) + 0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def money(value: float, currency: str, *, finer: int = 0) -> str:
    """With the currency's decimals, and up to `finer` more where the value has them."""
    digits = minor_digits(currency)
    whole, _, decimals = f"{round(value, digits + finer) + 0:,.{digits + finer}f}".partition(".")
    decimals = decimals.rstrip("0").ljust(digits, "0")
    return f"{whole}.{decimals}" if decimals else whole


def daily_money(value: float, currency: str) -> str:
    """Profit per day, which for one line is often below the smallest coin."""
    return money(value, currency, finer=2 if abs(value) < 10 ** (1 - minor_digits(currency)) else 0)


def fill(sentence: str, figures: Mapping[str, Any], currency: str) -> str:
    """The sentence with each {name} replaced by that figure."""

    def written(match: re.Match[str]) -> str:
        name, value = match[1], figures[match[1]] or 0
        if name == "profit_loss":
            return f"{daily_money(value, currency)} {currency}"
        return f"{money(value, currency, finer=4)} {currency}" if name in MONEY_FIGURES else number(value)

    return (
        re.sub(r"\{(\w+)\}", written, sentence).replace(" 1 days", " 1 day").removesuffix(", in packs of 1")
    )
