"""A placement that takes no search, for a solver to start from or to fall back on."""

import numpy as np

from pointplace.model.arrays import Floats
from pointplace.model.problem import Problem


def rough_placement(problem: Problem, start: int = 0) -> Floats:
    """Each point at its shortest path from the point that is farthest from `start`."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    # A stored 0 would be no edge.
    graph = csr_array((problem.distance + 1e-300, (problem.a, problem.b)), (problem.n_points,) * 2)
    far = np.argmax(dijkstra(graph, directed=False, indices=start))
    return np.nan_to_num(dijkstra(graph, directed=False, indices=far), posinf=0)
