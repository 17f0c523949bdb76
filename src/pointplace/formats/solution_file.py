"""A Solution on disk: the map as a table, or everything as versioned JSON."""

import json
import math
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, get_args

from pointplace.base.errors import InputError
from pointplace.formats.output import FilePath, check_writable, write_whole
from pointplace.formats.output.mapchart import write_mapchart
from pointplace.formats.output.tables import write_table
from pointplace.formats.tables.decoding import decode
from pointplace.formats.tables.unpacking import Loaded, load
from pointplace.model.solution import Solution, Status, solution_from_dict

_FORMAT = "pointplace-solution"
_VERSION = 1
_SUFFIXES = (".csv", ".tsv", ".xlsx", ".mct", ".json")


def check_solution_path(path: FilePath, inputs: Iterable[FilePath | None] = ()) -> None:
    """Refuse, before the solve, a path that `write_solution` would refuse after it."""
    check_writable(path, inputs)
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: the suffix names no format. End the name in {', '.join(_SUFFIXES)}.")


def write_solution(
    solution: Solution,
    path: FilePath,
    extra: Mapping[str, Any],
    columns: Mapping[str, Mapping[str, Any]],
    framework: Collection[str],
) -> None:
    """In the format that the suffix names. JSON gets `extra`, a table `columns`, and MapChart `framework`."""
    check_solution_path(path)
    if Path(path).suffix.lower() == ".json":
        own = {"format": _FORMAT, "version": _VERSION} | solution.to_dict()
        added = {key: value for key, value in extra.items() if key not in own}
        write_whole(path, json.dumps(own | added, indent=1) + "\n")
        return
    if Path(path).suffix.lower() == ".mct":
        write_mapchart(path, solution, framework)
        return
    rows = [
        (label, solution.positions[label], number, *(cells.get(label) for cells in columns.values()))
        for number, component in enumerate(solution.components, 1)
        for label in component
    ]
    write_table(path, ("label", "position", "component", *columns), rows)


def load_solution(path: FilePath | Loaded) -> Solution:
    """Read the JSON that `save_solution` wrote, or `solve` or `map` with --output or --json."""
    file = load(path)
    name = file.name
    way_out = "Give a .json file that solve --output wrote."
    try:
        document = json.loads(decode(name, file.content, None, []))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: not JSON, or cut off ({error.msg}). {way_out}"
        ) from None
    except RecursionError:
        document = None
    if not isinstance(document, dict) or document.get("format", _FORMAT) != _FORMAT:
        raise InputError(f"{name} holds no solution. {way_out}")
    if str(version := document.get("version", _VERSION)).removesuffix(".0") != str(_VERSION):
        raise InputError(
            f"{name} has version {version!r} of the solution format, and this pointplace reads version "
            f"{_VERSION}. Upgrade pointplace."
        )
    try:
        return _checked(solution_from_dict(document))
    except KeyError as error:
        raise InputError(f"{name}: the key {error} is missing. {way_out}") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: the solution is damaged ({error}). {way_out}") from None


def _checked(solution: Solution) -> Solution:
    numbers = [solution.cost, solution.lower_bound, solution.seconds, solution.nodes, solution.power]
    if not all(
        isinstance(number, int | float) and math.isfinite(number)
        for number in (*numbers, *solution.positions.values())
    ):
        raise ValueError("a cost, count or position is not a number")
    if solution.status not in get_args(Status):
        raise ValueError(f"{solution.status!r} is no status")
    members = [label for component in solution.components for label in component]
    if not sorted(solution.order) == sorted(solution.positions) == sorted(members):
        raise ValueError("order, positions and components name different points")
    return solution
