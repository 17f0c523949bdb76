"""Python objects to the columns of a Problem."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pointplace.model.arrays import Floats, Ints
from pointplace.model.errors import InputError

Columns = tuple[tuple[str, ...], Ints, Ints, Floats, Floats]


def from_edges(edges: Iterable[Sequence[Any]], labels: Iterable[Any]) -> Columns:
    index = {label: i for i, label in enumerate(dict.fromkeys(labels))}
    rows = []
    for number, edge in enumerate(edges, 1):
        try:
            a, b, distance, weight = (*edge, 1.0) if len(edge) == 3 else edge
            values = [np.nan if value is None else float(value) for value in (distance, weight)]
            rows.append((index.setdefault(a, len(index)), index.setdefault(b, len(index)), *values))
        except (TypeError, ValueError):
            raise InputError(
                f"Edge {number} is {edge!r}. Give (a, b, distance) or (a, b, distance, weight)."
            ) from None
    a, b, distance, weight = np.array(rows, dtype=float).reshape(-1, 4).T
    return tuple(index), a.astype(np.int64), b.astype(np.int64), distance, weight


def from_matrix(distances: Any, weights: Any, labels: Iterable[Any] | None) -> Columns:
    matrix = np.asarray(distances, dtype=float)
    a, b = np.triu_indices(len(matrix), 1)
    weight = np.ones(len(a)) if weights is None else np.asarray(weights, dtype=float)[a, b]
    return tuple(range(len(matrix)) if labels is None else labels), a, b, matrix[a, b], weight


def from_networkx(graph: Any, distance: str, weight: str) -> Columns:
    rows = [(a, b, data[distance], data.get(weight, 1.0)) for a, b, data in graph.edges(data=True)]
    return from_edges(rows, graph.nodes)
