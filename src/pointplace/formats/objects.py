"""What `read` makes of Python objects other than files."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pointplace.base.errors import InputError
from pointplace.formats.matrices import matrix_reading
from pointplace.formats.options import ReadOptions
from pointplace.formats.readers.common.reading import UNIT, Reading
from pointplace.formats.tables.grid import Source
from pointplace.formats.tables.unpacking import is_file
from pointplace.model.builders import as_matrix, is_frame, is_graph
from pointplace.model.matrices import Matrix
from pointplace.model.problem import Origin, Problem


def has_cells(source: Any, options: ReadOptions) -> bool:
    """Whether it is a file, or a DataFrame that is read like one because its index names no columns."""
    if not is_frame(source):
        return is_file(source)
    shared = (
        set(map(str, source.index)) & set(map(str, source.columns)) if len(source) == source.shape[1] else ()
    )
    numeric = all(kind.kind in "fiu" for kind in source.dtypes)
    return not (shared and numeric and options.format in (None, "matrix", "linkage") and not options.columns)


def read_object(
    source: Any, options: ReadOptions, second: Callable[[Matrix, list[str]], Matrix | None]
) -> Reading:
    """`second` gives the weights of a matrix."""
    name = f"The {type(source).__name__}"
    if isinstance(source, bytes | dict) or not (isinstance(source, Problem) or hasattr(source, "__len__")):
        raise InputError(
            f"{name} cannot be read. Give a path, an open file, a DataFrame, an array or a graph."
        )
    if not isinstance(source, Problem) and not is_graph(source) and not _is_edges(source, options):
        matrix, told = (
            as_matrix(source, name),
            Source(name, b"", options, "frame" if is_frame(source) else "array"),
        )
        return matrix_reading(matrix, second(matrix, told.notes), told).finished(told)
    if replace(options, drop=None) not in [
        ReadOptions(f, weights=w) for f in (None, "edges") for w in (None, "unit")
    ]:
        raise InputError(
            f"{name} takes no option but weights='unit' and drop. For the others, give a file or a DataFrame."
        )
    if isinstance(source, Problem):
        problem = replace(source)
    else:
        problem = Problem.from_networkx(source) if is_graph(source) else Problem.from_edges(source)
    if options.weights:
        problem = replace(
            problem, weight=np.ones(problem.n_measurements), origin=Origin(unit=problem.origin.unit)
        )
    weights = UNIT if (problem.weight == 1).all() else "weights as given"
    return Reading(problem, "edge list", weights).finished(Source(name, b"", options, "array"))


def _is_edges(source: Any, options: ReadOptions) -> bool:
    """Rows that start with a label. Rows of bare numbers are a matrix unless `format` says otherwise."""
    if options.format:
        return options.format == "edges"
    rows = source if isinstance(source, list | tuple) else ()
    return any(isinstance(row, list | tuple) and row and isinstance(row[0], str) for row in rows[:1])
