"""One number as people write it."""

import math
import re
from functools import lru_cache

POINT, COMMA, DOUBTFUL, UNREAD = 1, 2, 4, 8
"""A numeral's decimal mark, or 0 if it shows none. DOUBTFUL is added where it may group thousands."""

_MISSING = {"", "na", "nan", "-nan", "n/a", "n/c", "#n/a", "<na>", "null", "none"}
_MISSING |= {"-", "--", "---", "----", "–", "—", ".", "?"}
_TO_ASCII = str.maketrans("−－．０１２３４５６７８９", "--.0123456789")
_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[+-]?[0-9]+)?|[+-]?inf(?:inity)?")
_USUAL = re.compile(r"(?![1-9][0-9]{0,2}\.[0-9]{3}$)[0-9]+(?:\.[0-9]+)?")
_DOUBTFUL = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,'’\s])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")


def parse(text: str) -> tuple[float, int]:
    """The value, NaN if it is missing, and the mark. A DOUBTFUL numeral is valued as a decimal."""
    if _USUAL.fullmatch(text):
        return float(text), POINT if "." in text else 0
    text = text.strip().lower()
    if text in _MISSING:
        return math.nan, 0
    text = text.translate(_TO_ASCII).removeprefix("'")
    if _PLAIN.fullmatch(text):
        mark = POINT if "." in text else COMMA if "," in text else 0
        return float(text.replace(",", ".")), mark + DOUBTFUL if _DOUBTFUL.fullmatch(text) else mark
    if grouped := _GROUPED.fullmatch(text):
        mark = {".": POINT, ",": COMMA}.get(grouped[2]) or {",": POINT, ".": COMMA}.get(grouped[1], 0)
        return float(text.replace(grouped[1], "").replace(",", ".")), mark
    return math.nan, UNREAD


@lru_cache(maxsize=1024)  # Each reader looks at the same first cells.
def is_value(text: str) -> bool:
    """Whether a cell holds a number, or says that it is missing."""
    return parse(text)[1] != UNREAD


def is_number(text: str) -> bool:
    return not math.isnan(parse(text)[0])


def is_missing(text: str) -> bool:
    return text.strip().lower() in _MISSING


def is_count(text: str) -> bool:
    return len(text) < 19 and text.isascii() and text.isdigit()


def is_data(row: list[str], labels: int = 2) -> bool:
    return len(row) >= 3 and any(cell and is_value(cell) for cell in row[labels:])
