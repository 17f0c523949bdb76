"""The synthetic family of Redstone and Ruzzo's experiments. The paper names no noise, so that is ours."""

import numpy as np

from pointplace.model.arrays import Ints
from pointplace.model.errors import InputError
from pointplace.model.problem import Origin, Problem

_LEAST_SPACING = 0.03
_MOST_DRAWS = 2000
_MOST_POINTS = 10_000


def generate(
    points: int, seed: int = 0, *, cells: int = 100, density: float = 0.5, weights: str = "inverse-variance"
) -> tuple[Problem, dict[str, float]]:
    """A problem of the paper's family, and the true position of each label.

    Points are 1 apart on average. Each pair is measured with probability `density`, as the mean of `cells`
    exponential draws around its true distance. `weights` is "inverse-variance" or "unit".
    """
    _check(points, seed, cells, density, weights)
    rng = np.random.default_rng(seed)
    gaps = _LEAST_SPACING + (1 - _LEAST_SPACING) * (points - 1) * rng.dirichlet(np.ones(points - 1))
    truth = rng.permutation(np.append(0, np.cumsum(gaps)))
    a, b = _measured_pairs(points, density, rng)
    distance = rng.gamma(cells, np.abs(truth[a] - truth[b]) / cells)
    weighted = weights == "inverse-variance"
    weight = cells / distance**2 if weighted else np.ones(len(a))
    labels = tuple(f"p{i + 1:0{len(str(points))}d}" for i in range(points))
    problem = Problem(labels, a, b, distance, weight, _origin=Origin(inverse_variance=weighted))
    return problem, dict(zip(labels, truth.tolist(), strict=True))


def _measured_pairs(points: int, density: float, rng: np.random.Generator) -> tuple[Ints, Ints]:
    from pointplace.model.blocks import components

    for _ in range(_MOST_DRAWS):
        partners = [i + 1 + np.flatnonzero(rng.random(points - 1 - i) < density) for i in range(points)]
        a, b = np.repeat(np.arange(points), [len(row) for row in partners]), np.concatenate(partners)
        if np.bincount(np.append(a, b), minlength=points).min() >= 2:
            graph = Problem(tuple(map(str, range(points))), a, b, np.ones(len(a)), np.ones(len(a)))
            if len(components(graph)) == 1:
                return a, b
        if points * np.exp(-density * points) > 20:
            break
    raise InputError(
        f"At density {density:g}, {points} points are hardly ever connected with two neighbours each. "
        "Raise the density."
    )


def _check(points: int, seed: int, cells: int, density: float, weights: str) -> None:
    for valid, message in (
        (3 <= points <= _MOST_POINTS, f"points is {points}. Give from 3 to {_MOST_POINTS:,}."),
        (seed >= 0, f"seed is {seed}. Give 0 or more."),
        (cells >= 1, f"cells is {cells}. Give 1 or more."),
        (0 < density <= 1, f"density is {density}. Give a probability above 0, up to 1."),
        (weights in ("inverse-variance", "unit"), f"weights is {weights!r}. Use inverse-variance or unit."),
    ):
        if not valid:
            raise InputError(message)
