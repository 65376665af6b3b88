"""Order ids, which follow from date, supplier and location alone."""

import hashlib
import json
import re
from datetime import date

_OUR_ID = re.compile(r"RS-\d{8}-[0-9A-F]{12}", re.IGNORECASE)


def order_id(day: date, supplier: str, location: str) -> str:
    digest = hashlib.sha256(json.dumps([supplier, location]).encode()).hexdigest()
    return f"RS-{day:%Y%m%d}-{digest[:12].upper()}"


def is_our_id(text: str) -> bool:
    return bool(text) and _OUR_ID.fullmatch(text) is not None
