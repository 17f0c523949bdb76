"""A quick map, by which an assay judges the settings that it tries."""

import numpy as np

from pointplace.base.arrays import Floats
from pointplace.model.blocks import components, join, split
from pointplace.model.merge import merge_pairs
from pointplace.model.problem import Problem
from pointplace.model.run import Run

MAP_LENGTH = 100
"""Where positions have no unit of their own, they are scaled so that the longest group is about so long."""


def trial_map(problem: Problem, run: Run, start: Floats | None = None) -> Floats:
    """The heuristic's first placement, or the local minimum nearest to `start`.

    Points are taken in the order of their labels, so that the order of a file's rows changes nothing.
    """
    with run.untimed():  # Reading a file imports the assays, and must not wait for numba.
        from pointplace.heuristics.quick_start import polish, quick_start

    by_label = np.array(sorted(range(problem.n_points), key=problem.labels.__getitem__))
    rank = np.argsort(by_label)
    labels = tuple(sorted(problem.labels))
    merged, _ = merge_pairs(
        Problem(labels, rank[problem.a], rank[problem.b], problem.distance, problem.weight)
    )
    blocks, placements = split(merged, at_cut_vertices=start is None), []
    for block in blocks:
        own = block.problem
        length = float(own.distance.mean()) or 1.0
        scaled = Problem(own.labels, own.a, own.b, own.distance / length, own.weight / own.weight.max())
        if own.n_points == 2:
            x = np.append(0, scaled.distance)
        elif start is None:
            x = quick_start(scaled, run.aside())
        else:
            x = polish(scaled, start[by_label[block.points]] / length)
        placements.append(x * length)
    return join(problem.n_points, blocks, placements)[rank]


def longest_group(problem: Problem, x: Floats) -> float:
    """The length of the longest component of a map, or 1 if none has a length."""
    return max(float(np.ptp(x[points])) for points in components(problem)) or 1.0
