"""Leaving points out of an experiment's data."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from pointplace.base.arrays import Bools, Ints
from pointplace.model.problem import Problem


def remaining(labels: tuple[str, ...], dropped: Collection[str]) -> tuple[tuple[str, ...], Bools, Ints]:
    """The labels that stay; and for each old point, whether it stays and its new number if it does."""
    gone = set(dropped)
    kept = np.array([label not in gone for label in labels])
    return tuple(label for label in labels if label not in gone), kept, np.cumsum(kept) - 1


def leave_out(problem: Problem, dropped: Collection[str]) -> tuple[Problem, Bools]:
    """The problem without these points, and which of its rows stay."""
    labels, kept, number = remaining(problem.labels, dropped)
    rows = kept[problem.a] & kept[problem.b]
    origin = replace(problem.origin, resample=None, resampled_unit="", assay=None)
    a, b = number[problem.a[rows]], number[problem.b[rows]]
    return Problem(labels, a, b, problem.distance[rows], problem.weight[rows], origin=origin), rows
