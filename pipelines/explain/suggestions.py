"""The items that a mistyped code may have meant."""

from difflib import get_close_matches

import polars as pl

_SUGGESTIONS = 5


def suggestions(typed: str, known: pl.DataFrame) -> str:
    """Codes that differ in case or leading zeros, codes and names that hold the text, then near misses."""
    text = typed.strip().lower()
    known = known.with_columns(key=pl.col("sku").str.to_lowercase())
    same = known.filter(pl.col("key").str.strip_chars_start("0") == text.lstrip("0"))
    holding = known.filter(
        (pl.col("key") + " " + pl.col("name").str.to_lowercase()).str.contains(text, literal=True)
    )
    found = pl.concat([same, holding.head(_SUGGESTIONS)])
    if same.is_empty() and found.height < _SUGGESTIONS:
        found = pl.concat([found, *(known.filter(key=key) for key in _near_misses(text, known))])
    shown = found.unique("sku", maintain_order=True).head(_SUGGESTIONS).select("sku", "name")
    lines = "".join(f"\n  {sku}  {name}".rstrip() for sku, name in shown.iter_rows())
    return f" Did you mean one of these?{lines}" if lines else ""


def _near_misses(text: str, known: pl.DataFrame) -> list[str]:
    # difflib is slow, so it sees only the codes that share the most pairs of characters with the text.
    pairs = {text[start : start + 2] for start in range(min(len(text), 40) - 1)} or {text}
    shared = pl.sum_horizontal(pl.col("key").str.contains(pair, literal=True) for pair in sorted(pairs))
    candidates = known.sort(shared, descending=True, maintain_order=True).head(5000)["key"]
    return get_close_matches(text, candidates.to_list(), n=_SUGGESTIONS)
