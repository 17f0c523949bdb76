"""Seeded problems made of the cases that break solvers and bounds."""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.model.merge import merge_pairs
from pointplace.model.problem import Problem

Pairs = list[tuple[int, int]]

_CONNECTED = {"complete": 0.36, "dense": 0.25, "sparse": 0.18, "cycle": 0.07, "hinged": 0.11, "tree": 0.03}
_DISTANCES = {
    "exact": 0.08,
    "nearly exact": 0.17,
    "noisy": 0.3,
    "uniform": 0.23,
    "whole": 0.18,
    "equal": 0.04,
}
_INEXACT = {"nearly exact": 0.08, "noisy": 0.62, "uniform": 0.2, "whole": 0.1}
_WEIGHTS = {"unit": 0.3, "equal": 0.08, "mild": 0.17, "inverse square": 0.12, "wide": 0.25, "two kinds": 0.08}


def awkward_problem(seed: int, max_points: int = 7) -> Problem:
    """Any mixture of ties, zeros, exact and nearly exact fits, repeated pairs, cut vertices, isolated points,
    several components, weights over eight orders of magnitude, and lengths from 1e-6 to 1e6.
    """
    rng = np.random.default_rng([seed, max_points])
    n = int(rng.integers(1, min(2, max_points) + 1) if rng.random() < 0.02 else _size(rng, max_points))
    n = min(n, max_points)
    cut = int(rng.integers(1, n)) if n > 3 and rng.random() < 0.15 else n
    pairs = _connected(rng, cut) + [(a + cut, b + cut) for a, b in _connected(rng, n - cut)]
    problem = _measured(rng, n, pairs)
    length, weight = (10.0 ** rng.integers(-6, 7) if rng.random() < 0.4 else 1.0 for _ in range(2))
    return replace(problem, distance=problem.distance * length, weight=problem.weight * weight)


def awkward_block(seed: int, max_points: int = 7) -> Problem:
    """The like, as a solver is given it: connected, 3 points or more, each pair once, and means near 1."""
    rng = np.random.default_rng([seed, max_points, 1])
    n = _size(rng, max_points)
    return _as_given(_measured(rng, n, _connected(rng, n)))


def sized_block(seed: int, points: int) -> Problem:
    """A block of just this many points, with no cut vertex. Few fit exactly, since those need no bound."""
    rng = np.random.default_rng([seed, points, 2])
    density = rng.choice([1.0, 0.6, 5 / points])
    ring = {(0, points - 1), *pairwise(range(points))}
    pairs = [pair for pair in combinations(range(points), 2) if pair in ring or rng.random() < density]
    return _as_given(_measured(rng, points, pairs, _INEXACT))


def with_extreme_weights(problem: Problem, rng: np.random.Generator) -> Problem:
    """New weights, up to 1e16 times the lightest: one heavy, several, most, or log-uniform."""
    m, digits = problem.n_measurements, rng.choice([10, 12, 14, 16, rng.uniform(8, 16)])
    place = rng.permutation(m)
    heaviness = [place < 1, place < rng.integers(2, 5), place < 0.75 * m, rng.random(m)][rng.integers(4)]
    light = rng.uniform(1, 5, m) if rng.random() < 0.5 else np.ones(m)
    return replace(problem, weight=np.minimum(light * 10.0 ** (digits * heaviness), 1e16))


def with_huge_distances(problem: Problem, rng: np.random.Generator) -> Problem:
    """One point, or half of them, moved away by 1e4 to 1e9 times the longest distance."""
    n = problem.n_points
    far = rng.permutation(n) < (1 if rng.random() < 0.5 else n // 2)
    away = 10.0 ** rng.integers(4, 10) * (problem.distance.max(initial=0) or 1)
    return replace(problem, distance=problem.distance + away * (far[problem.a] != far[problem.b]))


def two_scale_problem(seed: int) -> Problem:
    """A small problem, outnumbered by measurements of another scale of distance, of weight or of both.

    The others are a chain of up to 150 points, which fits exactly. Its first point is tied to two of the
    small problem's. Any tolerance that is taken from the whole problem lets the chain excuse the rest.
    """
    rng = np.random.default_rng([seed, 3])
    n, links = int(rng.integers(4, 7)), int(rng.choice([3, 30, 150]))
    small = _measured(rng, n, _connected(rng, n), _INEXACT if rng.random() < 0.8 else {"exact": 1.0})
    scales = _one_of(rng, {"distances": 0.4, "weights": 0.3, "both": 0.3})
    step = 1.0 if scales == "weights" else 10.0 ** rng.choice([-6, 3, 6, 9])
    weight = 1.0 if scales == "distances" else 10.0 ** rng.choice([-12, -6, 6, 12, 16])
    chain = np.arange(n, n + links)
    a = np.concatenate([small.a, rng.choice(n, 2, replace=False), chain])
    b = np.concatenate([small.b, [n, n], chain + 1])
    distances = np.concatenate([small.distance, step + rng.random(2), np.full(links, step)])
    weights = np.concatenate([small.weight, [weight, 1e-3 * weight], np.full(links, weight)])
    labels = tuple(f"p{point}" for point in rng.permutation(n + links + 1))
    return Problem(labels, a, b, distances, weights)


def _as_given(problem: Problem) -> Problem:
    block, _ = merge_pairs(problem)
    return replace(block, distance=_near_one(block.distance), weight=_near_one(block.weight))


def _size(rng: np.random.Generator, max_points: int) -> int:
    return int(rng.integers(4, max_points + 1)) if max_points > 3 and rng.random() < 0.92 else 3


def _connected(rng: np.random.Generator, n: int) -> Pairs:
    shape = _one_of(rng, _CONNECTED)
    if shape == "hinged" and n > 3:
        hinge = int(rng.integers(1, n - 1))
        return [*combinations(range(hinge + 1), 2), *combinations(range(hinge, n), 2)]
    if shape == "cycle" and n > 2:
        return [(point, (point + 1) % n) for point in range(n)]
    tree = {(int(rng.integers(point)), point) for point in range(1, n)}
    density = {"dense": 0.7, "sparse": 0.35, "tree": 0.0}.get(shape, 1.0)
    return [pair for pair in combinations(range(n), 2) if pair in tree or rng.random() < density]


def _measured(
    rng: np.random.Generator, n: int, pairs: Pairs, kinds: dict[str, float] = _DISTANCES
) -> Problem:
    if pairs and rng.random() < 0.2:
        pairs = pairs + [pairs[e] for e in rng.integers(len(pairs), size=rng.integers(1, 4))]
    ends = rng.permutation(n)[np.array(pairs, dtype=np.int64).reshape(-1, 2)]
    a, b = rng.permutation(ends).T
    distance = _distances(rng, n, a, b, kinds)
    return Problem(tuple(f"p{point}" for point in range(n)), a, b, distance, _weights(rng, distance))


def _distances(rng: np.random.Generator, n: int, a: Ints, b: Ints, kinds: dict[str, float]) -> Floats:
    tied = rng.random() < 0.35
    x = rng.integers(0, n, n).astype(float) if tied else rng.uniform(0, n, n)
    true, m = np.abs(x[a] - x[b]), len(a)
    distance = {
        "exact": true,
        "nearly exact": np.abs(true + 10 ** rng.uniform(-8, -2) * rng.normal(size=m)),
        "noisy": true * np.exp(rng.uniform(0.03, 0.6) * rng.normal(size=m)),
        "uniform": rng.uniform(0, 2, m),
        "whole": rng.integers(0, 4, m).astype(float),
        "equal": np.ones(m),
    }[_one_of(rng, kinds)]
    return np.where(rng.random(m) < 0.25, 0.0, distance) if rng.random() < 0.12 else distance


def _weights(rng: np.random.Generator, distance: Floats) -> Floats:
    m = len(distance)
    return {
        "unit": np.ones(m),
        "equal": np.full(m, rng.uniform(0.1, 10)),
        "mild": rng.uniform(0.2, 5, m),
        "inverse square": np.maximum(distance, 0.01) ** -2,
        "wide": 10 ** rng.uniform(-4, 4, m),
        "two kinds": rng.choice([1e-4, 1e4], m),
    }[_one_of(rng, _WEIGHTS)]


def _one_of(rng: np.random.Generator, chances: dict[str, float]) -> str:
    return str(rng.choice(list(chances), p=list(chances.values())))


def _near_one(values: Floats) -> Floats:
    """Rescaled by a power of two, which keeps exact fits exact."""
    return np.ldexp(values, -np.frexp(values.mean())[1])
