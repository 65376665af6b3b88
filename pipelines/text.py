"""Text for people."""

import re
from collections.abc import Sequence


def printable(text: str) -> str:
    """Users' text, with nothing left in it that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def first_few(values: Sequence[object], most: int = 8) -> str:
    """Up to `most` of the values with commas between them, and how many more there are."""
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(str, values[:most])) + more
