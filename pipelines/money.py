"""Currencies' minor units, and amounts as text."""

_MINOR_DIGITS = {
    **dict.fromkeys(("BIF", "CLP", "DJF", "GNF", "ISK", "JPY", "KMF", "KRW", "PYG"), 0),
    **dict.fromkeys(("RWF", "UGX", "UYI", "VND", "VUV", "XAF", "XOF", "XPF"), 0),
    **dict.fromkeys(("BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"), 3),
    **dict.fromkeys(("CLF", "UYW"), 4),
}


def minor_digits(currency: str) -> int:
    """Decimal places of the currency, by ISO 4217."""
    return _MINOR_DIGITS.get(currency, 2)


def format_money(amount: float, currency: str) -> str:
    """An amount in major units, for people to read."""
    return f"{amount:,.{minor_digits(currency)}f} {currency}"
