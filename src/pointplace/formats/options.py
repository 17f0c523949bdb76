"""How to read a source, where its content does not say."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from pointplace.base.column_names import WEIGHT_ROLES
from pointplace.base.errors import InputError, unknown
from pointplace.base.ways_out import Way, WayOutError, flag, typed
from pointplace.formats.tables.numerals import is_number, parse

CHOICES = {
    "format": (
        *("edges", "matrix", "condensed", "phylip", "linkage", "spots"),
        *("mash", "indexed", "tsplib", "nexus", "mega"),
    ),
    "half": ("lower", "upper"),
    "second_spots": ("drop", "mean"),
    "map_function": ("haldane", "kosambi", "none"),
    "cross": ("riself", "risib", "bc", "dh", "f2"),
    "weights": ("unit", "lod", "lod2"),
    "decimal": ("point", "comma", ".", ","),
}
KINDS: dict[str, tuple[type, ...]] = {
    "columns": (str, dict),
    "sheet": (str, int),
    "symmetrize": (bool,),
    "fish": (bool,),
    "missing": (float, str),
    "min_lod": (float,),
    "max_rf": (float,),
    "drop": (str, list),
}
"""The types of the options that are not only text."""
ROLES = {
    "edges": (("a", "b", "distance"), (*WEIGHT_ROLES, "trace")),
    "linkage": (("a", "b", "rf"), ("lod",)),
    "spots": (("trace", "locus", "x", "y"), ("z", "chrom", "chrom_start", "chrom_end")),
}
"""For each format with columns, the roles that it needs in their usual order, and those that it may have."""

_KNOWN = list(dict.fromkeys(role for groups in ROLES.values() for group in groups for role in group))
_LINKAGE = ("linkage", "linkage matrix")


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read`, which describes them."""

    format: str | None = None
    columns: str | Mapping[str, str | int] | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None
    weights: str | None = None
    weight_matrix: Any = None
    symmetrize: bool = False
    fish: bool = False
    map_function: str | None = None
    missing: float | str | None = None
    similarity: str | None = None
    min_lod: float | None = None
    max_rf: float | None = None
    cross: str | None = None
    drop: str | Iterable[Any] | None = None
    half: str | None = None
    second_spots: str | None = None

    def __post_init__(self) -> None:
        several = isinstance(self.drop, Iterable) and not isinstance(self.drop, str)
        drop: Any = self.drop if several else [] if self.drop is None else [self.drop]
        object.__setattr__(self, "drop", tuple(map(str, drop)) or None)
        for option, choices in CHOICES.items():
            value = getattr(self, option)
            if value is not None and not (isinstance(value, str) and value in choices):
                hint = " A matrix of weights goes in --weight-matrix." if option == "weights" else ""
                raise InputError(f"{flag(option)}: {unknown('choice', str(value)[:40], choices)}{hint}")
        if self.half and self.symmetrize:
            raise InputError("this --half takes one half, and this --symmetrize both. Give one of them.")
        for option, most, said in (("min_lod", math.inf, "0 or more"), ("max_rf", 1, "from 0 to 1")):
            value = getattr(self, option)
            if value is not None and (isinstance(value, str) or not 0 <= parse(str(value))[0] <= most):
                raise InputError(f"{flag(option)} is {value!r}. Give a number, {said}.")
        if not (self.similarity in (None, "none", "percent", "fraction") or 0 < self.count_power < math.inf):
            raise InputError(
                f"--similarity is {self.similarity!r}. Give percent for 100 − s, fraction for 1 − s, counts "
                "for s^(−1/3), counts:P for s^(−P) with P above 0, or none for distances."
            )

    @property
    def count_power(self) -> float:
        """The P of `counts:P`, or NaN."""
        kind, colon, power = str(self.similarity).partition(":")
        return math.nan if kind != "counts" else parse(power)[0] if colon else 1 / 3

    @property
    def converts(self) -> bool:
        return self.similarity not in (None, "none")

    @property
    def placeholder(self) -> float:
        """The number that `missing` names, or NaN, which equals nothing."""
        return parse(str(self.missing))[0] if is_number(str(self.missing)) else math.nan

    @property
    def grouped(self) -> bool:
        return self.min_lod is not None or self.max_rf is not None

    @property
    def says_linkage(self) -> bool:
        asked = self.map_function or self.cross or self.grouped or self.weights in ("lod", "lod2")
        return self.format == "linkage" or (self.format is None and bool(asked))

    def flags(self) -> tuple[str, ...]:
        """The options that were given, as they are typed on the command line."""
        given = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "drop"}
        if not isinstance(matrix := self.weight_matrix, str | os.PathLike | None):
            name = getattr(matrix, "name", None)  # An array has none.
            given["weight_matrix"] = name if isinstance(name, str) else "FILE"
        pairs = [*given.items(), *(("drop", labels) for labels in self.drop or ())]
        return tuple(typed(key, value) for key, value in pairs if value is not None and value is not False)

    def asked_columns(self) -> dict[str, str | int]:
        """The name or number that `columns` gives for each role."""
        if self.columns is None or isinstance(self.columns, Mapping):
            asked = dict(self.columns or {})
        else:
            asked = _parsed_columns(self.columns)
        for role, column in asked.items():
            if isinstance(column, list | tuple):
                asked[role] = "+".join(map(str, column))
            if role not in _KNOWN:
                raise InputError(f"--columns: {unknown('role', str(role), _KNOWN)}")
        if len({*map(str, asked.values())}) < len(asked) or sum(role in asked for role in WEIGHT_ROLES) > 1:
            raise InputError("this --columns gives one column two roles, or the weights twice. Keep one.")
        return asked

    def taking(self, way: Way) -> "ReadOptions":
        """With the way's options too. Its columns join those that were asked for."""
        changes = dict(way.options)
        if "columns" in changes:
            changes["columns"] = self.asked_columns() | changes["columns"]
        return replace(self, **changes)

    def check_they_apply(self, name: str, kind: str) -> None:
        """Refuse an option that would be passed over, since the result would not be what was asked for."""
        for option, given, kinds in (
            ("fish", self.fish, ("edges", "spots")),
            ("weight_matrix", self.weight_matrix is not None, ("matrix", "linkage matrix")),
            ("half", self.half, ("matrix", "linkage matrix")),
            ("second_spots", self.second_spots, ("spots",)),
            ("map_function", self.map_function, _LINKAGE),
            ("cross", self.cross, _LINKAGE),
            ("weights", self.weights in ("lod", "lod2"), _LINKAGE),
            ("min_lod", self.min_lod is not None, _LINKAGE),
            ("max_rf", self.max_rf is not None, _LINKAGE),
            ("columns", self.columns, tuple(ROLES)),
            ("similarity", self.converts, () if self.fish else ("edges", "matrix")),
        ):
            if given and kind not in kinds:
                meant = " or ".join(other for other in kinds if other != "linkage matrix")
                ways = [Way("it holds recombination fractions", {"format": "linkage"})] * (kinds == _LINKAGE)
                raise WayOutError(
                    f"{name} has the format {kind}, and this {flag(option)} is for {meant or 'other rows'}. "
                    "Leave the option out.",
                    *ways,
                )


def _parsed_columns(columns: Any) -> dict[str, str | int]:
    items = columns.split(",") if isinstance(columns, str) else map(str, columns)
    pairs = [item.split("=", 1) for item in items]
    if len(pairs) in (3, 4) and all(len(pair) == 1 for pair in pairs):
        pairs = [[role, *pair] for role, pair in zip(("a", "b", "distance", "weight"), pairs, strict=False)]
    if any(len(pair) == 1 for pair in pairs):
        raise InputError(f"--columns {columns} lacks a role. Write it like a=from,b=to,distance=3.")
    return {role.strip().lower(): name.strip() for role, name in pairs}
