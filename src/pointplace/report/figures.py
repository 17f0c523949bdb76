"""The one matplotlib set-up. It needs no screen, and leaves the user's own settings as they were.

Draw inside `styled`, which is also a decorator, and pass all of the user's text through `label`.
"""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from matplotlib import font_manager, style
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text

from pointplace.report.visible import visible

# Okabe and Ito's colours, which readers with any colour blindness tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#000000", "#999999")
BLUE, RED, GREEN, _, PINK, _, _, GREY = COLOURS
PALE, INK = "#b9c0c8", "#1c2127"

_FONT = "DejaVu Sans"
_SETTINGS: dict[str, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    "svg.fonttype": "none",
    "svg.hashsalt": "pointplace",
}
_NO_DATE: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def styled() -> Iterator[None]:
    with style.context(["default", _SETTINGS]):
        yield


def new_figure(width: float = 9.0, height: float = 4.0) -> Figure:
    """An empty figure that lays itself out. The size is in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def label(text: str, longest: int = 60) -> str:
    """The user's text, such that matplotlib draws it as typed. A long one loses its middle."""
    text = visible(text)
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[-((longest - 1) // 2) :]}"
    # A legend leaves out an entry that starts with an underscore, unless something invisible comes first.
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def render(figure: Figure, format: str) -> bytes:
    """The file's content as "png", "svg" or "pdf". The same figure gives the same bytes."""
    buffer = io.BytesIO()
    with styled(), warnings.catch_warnings(), _quiet_about_weights():
        # An SVG holds the characters themselves, and its viewer finds the fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        if format != "svg":
            _find_glyphs(figure)
        figure.savefig(buffer, format=format, metadata=_NO_DATE[format])
    return buffer.getvalue()


@contextmanager
def _quiet_about_weights() -> Iterator[None]:
    """A borrowed font may have no bold face. Its regular one will do, and is worth no message."""

    def matters(record: logging.LogRecord) -> bool:
        return "font weight" not in record.getMessage()

    log = logging.getLogger("matplotlib.font_manager")
    log.addFilter(matters)
    try:
        yield
    finally:
        log.removeFilter(matters)


def _find_glyphs(figure: Figure) -> None:
    """Borrow missing characters from installed fonts. One that no font has is spelt by its code."""
    for axis in figure.findobj(Axis):
        names = [tick.get_text() for tick in axis.get_ticklabels()]
        if any(name != _spelt(name) for name in names):
            axis.set_ticklabels([_spelt(name) for name in names])
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            families = filter(None, map(_family_with, text.get_text()))
            text.set(fontfamily=list(dict.fromkeys([_FONT, *families])), text=_spelt(text.get_text()))


def _spelt(text: str) -> str:
    return "".join(character if _family_with(character) else ascii(character)[1:-1] for character in text)


@cache
def _family_with(character: str) -> str | None:
    if character.isascii():
        return _FONT
    regular = {
        font.name for font in font_manager.fontManager.ttflist if (font.style, font.weight) == ("normal", 400)
    }
    names = [_FONT, *sorted(name for name in regular if not name.startswith(("Last Resort", "cm")))]
    return next((name for name in names if ord(character) in _characters(name)), None)


@cache
def _characters(family: str) -> frozenset[int]:
    try:
        path = font_manager.findfont(font_manager.FontProperties(family=[family]))
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()
