"""The user's text, with nothing in it that acts on what shows it."""

import re

# Control characters, line separators, overrides of the writing direction, and what is no character in XML.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(text: str) -> str:
    """Each such character is spelt as Python would, such as `\\x1b`. Every script's letters stay."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)
