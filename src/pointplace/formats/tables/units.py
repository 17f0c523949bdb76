"""Units of length, as headers and comments spell them."""

import re
from typing import NamedTuple
from unicodedata import normalize

_METRIC = {"pm": "pico", "nm": "nano", "µm": "micro", "mm": "milli", "cm": "centi", "m": "", "km": "kilo"}
_SPELLINGS = {
    "Å": "å angstrom angstroms ångström",
    "µm": "μm um μ âμm mu mum micron microns",
    "cM": "centimorgan centimorgans",
    "px": "px pix pixel pixels voxel voxels",
    "slices": "slice slices plane planes",
} | {"bp": "bp", "kb": "kb kbp", "Mb": "mb mbp", "mi": "mi mile miles", "%": "% percent pct"}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_UNITS |= {unit: unit for unit in _METRIC}
_UNITS |= {f"{start}met{end}": unit for unit, start in _METRIC.items() for end in ("er", "ers", "re", "res")}
# Units that convert into each other, as powers of ten.
_FAMILIES = (
    {"pm": -12, "Å": -10, "nm": -9, "µm": -6, "mm": -3, "cm": -2, "m": 0, "km": 3},
    {"bp": 0, "kb": 3, "Mb": 6},
)
_STATED = r"(\d+\.?\d*(?:e[+-]?\d\d?)?)? *([^\W\d_²]+|%)(\^?2|²|\*\*2)?"
_ECSV_UNIT = re.compile(r"\bunit: *[\"']*" + _STATED)
_FOF_UNIT = re.compile(r"\bxyz_unit\s*=[\s,;\"]*" + _STATED, re.IGNORECASE)
_AT_END = re.compile(r"(?i)(?:[\s_./,(\[{-]|^[xyz](?=[nuµμ]m$))([^\W\d_²]+|%)(\^?2|²)?\s*[)\]}.]?$")


def unit_named(text: str) -> str:
    """The usual sign of a unit, or "" if the text is none."""
    text = text.strip(" ()[]")
    return text if text == "cM" else _UNITS.get(text.casefold(), "")


class Unit(NamedTuple):
    """`100 nm` has the sign nm and the scale 100."""

    sign: str = ""
    scale: float = 1.0


def unit_of(name: str) -> Unit:
    """The unit at the end of a name such as `z (um)`, `x_nm` or `variance [nm^2]`."""
    name = re.sub(r"(?<=[(\[])A(?=[)\]])", "Å", normalize("NFKC", name[-100:]).strip())
    if not (found := _AT_END.search(name)) or not (sign := unit_named(found[1])):
        return Unit()
    # Other numbers in brackets are wavelengths or the sizes of bins.
    times = re.search(r"[(\[](10+|0\.0*1|1e-?\d\d?) ?$", name[: found.start(1)])
    return Unit(sign + "²" * bool(found[2]), float(times[1]) if times and sign in _FAMILIES[0] else 1.0)


def stated_unit(data: bytes, column: str, is_axis: bool) -> Unit:
    """The unit that the comments of ECSV give a column, or those of FOF-CT all axes."""
    if b"#" not in (opening := data[:20_000]):
        return Unit()
    text, found = opening.decode(errors="ignore"), None
    if "%ECSV" in text.upper():
        entries = re.split(r"[\r\n]\W*?# *- ", text)  # Each column has an entry in a list of YAML.
        named = re.compile(rf"""\bname: *["']*{re.escape(column)}["']* *(?:[,;\t}}\r\n]|$)""", re.IGNORECASE)
        found = _ECSV_UNIT.search(next(filter(named.search, entries), ""))
    if not (found := found or (_FOF_UNIT.search(text) if is_axis else None)) or not float(found[1] or 1):
        return Unit()
    return Unit((unit_named(found[2]) or found[2]) + "²" * bool(found[3]), float(found[1] or 1))


def factor(unit: str, into: str) -> float | None:
    """What turns one unit into the other, or None if nothing does. Both are squares, or neither."""
    if unit == into:
        return 1.0
    one, other = unit.removesuffix("²"), into.removesuffix("²")
    for family in _FAMILIES:
        if one in family and other in family and (one == unit) == (other == into):
            return 10.0 ** ((family[one] - family[other]) * (1 if one == unit else 2))
    return None
