"""A map in the text format of MapChart, which draws linkage maps."""

import re
from collections.abc import Collection

from pointplace.base.errors import InputError
from pointplace.formats.output.files import FilePath, write_whole
from pointplace.model.solution import Solution

# A bare name ends at a space, a semicolon starts a comment, and these words start a section.
_NEEDS_QUOTES = re.compile(r"[\s;=]|^(group|chrom|segments|qtls)$", re.IGNORECASE)
_UNWRITABLE = re.compile(r'["\x00-\x1f\x7f\x85\u2028\u2029]')


def write_mapchart(path: FilePath, solution: Solution, framework: Collection[str]) -> None:
    """A group for each component, numbered as in the table of the map, and a line for each locus.

    The loci of the framework get MapChart's code for bold type, B.
    """
    lines = ["; Map from pointplace" + f", in {' '.join(solution.unit.split())}" * bool(solution.unit)]
    bold = set(framework)
    if bold:
        lines.append("; The loci in bold (B) are the framework: their order is sure")
    for number, component in enumerate(solution.components, 1):
        positions = [solution.positions[label] for label in component]
        decimals = _decimals(max(positions) - min(positions))
        lines += ["", f"group {number}"]
        lines += [
            f"{_name(path, label)}\t{x:.{decimals}f}" + ("\tB" if label in bold else "")
            for label, x in zip(component, positions, strict=True)
        ]
    write_whole(path, "\r\n".join([*lines, ""]))


def _decimals(length: float) -> int:
    """Three, and more for a short map, so that it has five digits."""
    return next((k for k in range(3, 17) if length * 10**k >= 10_000), 3)


def _name(path: FilePath, label: str) -> str:
    if _UNWRITABLE.search(label) or not label:
        raise InputError(
            f"{path}: MapChart cannot hold the label {label!r}. Rename it, or write a .csv file."
        )
    return f'"{label}"' if _NEEDS_QUOTES.search(label) else label
