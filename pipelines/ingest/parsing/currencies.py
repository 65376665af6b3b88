"""Finds amounts that are marked with another currency than the site's."""

import re

import polars as pl

from pipelines.ingest.parsing.numbers import CURRENCY_WORDS

_DOLLARS = "USD AUD CAD NZD SGD HKD TWD MXN BRL ARS CLP COP UYU DOP CUP JMD TTD BBD BSD BZD FJD NAD XCD"
_CURRENCIES_BY_MARK = {
    "$": _DOLLARS,
    "us$": "USD", "a$": "AUD", "au$": "AUD", "c$": "CAD NIO", "ca$": "CAD", "nz$": "NZD", "s$": "SGD",
    "hk$": "HKD", "nt$": "TWD", "mx$": "MXN", "r$": "BRL",
    "€": "EUR", "£": "GBP EGP GIP LBP SYP", "¥": "JPY CNY", "￥": "JPY CNY", "円": "JPY", "元": "CNY TWD",
    "rmb": "CNY", "₽": "RUB", "руб": "RUB BYN", "р": "RUB BYN", "₴": "UAH", "грн": "UAH", "₸": "KZT",
    "тг": "KZT", "лв": "BGN", "zł": "PLN", "kč": "CZK", "kr": "SEK NOK DKK ISK", "ft": "HUF",
    "fr": "CHF XAF XOF XPF", "lei": "RON MDL", "₹": "INR", "rs": "INR PKR LKR NPR MUR", "rp": "IDR",
    "₺": "TRY", "tl": "TRY", "₩": "KRW", "₪": "ILS", "฿": "THB", "₫": "VND", "₦": "NGN", "₱": "PHP",
}  # fmt: skip


def is_foreign(mark: str, currency: str) -> bool:
    """Whether a code or symbol cannot stand for `currency`. A mark that we do not know may.

    >>> is_foreign("gbp", "EUR"), is_foreign("$", "CAD"), is_foreign("US$", "CAD")
    (True, False, True)
    """
    mark = mark.strip().lower().removesuffix(".")
    if mark in _CURRENCIES_BY_MARK:
        return currency not in _CURRENCIES_BY_MARK[mark].split()
    return bool(re.fullmatch(CURRENCY_WORDS, mark)) and mark.upper() != currency


def foreign_cells(texts: pl.Series, currency: str) -> pl.Series:
    """Marks the cells, such as `9.50 GBP` or just `GBP`, that name another currency."""
    marks = texts.str.extract(r"(?i)([a-z]{0,2}\p{Sc}|\p{L}+)")
    foreign = [mark for mark in marks.drop_nulls().unique() if is_foreign(mark, currency)]
    return marks.is_in(foreign).fill_null(False)
