"""The stress bound: cheap, and strong where the distances nearly add up."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.bounds.stress.certificate import DualBound, certify, hints_for, widest_weights
from pointplace.bounds.stress.smacof import Smacof
from pointplace.heuristics.fit import fit_with
from pointplace.heuristics.tempered import tempered
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.numerics.green import green_regardless
from pointplace.search.bound import Evaluation
from pointplace.search.node import Node
from pointplace.search.pairs import count_undecided

_DIMENSIONS = 8
_LONG = 30
"""A distance over this many times the lower quartile is stretched only as much as one of that length."""
_LEAST_BEND = 0.005
_STEPS = 15
_ROUNDS = 30
_WORK_OF_A_CALL = 15_000_000
_WORK_OF_FAILURES, _HASTE = 4e9, 10
"""Each try at a certificate takes N³ operations, and on a long chain most fail. Past so many, the first that
succeeds will do, and each failure multiplies the loss that is allowed by this."""
_NOISE = 0.03
_SETTLED = 0.05
"""The relaxation has settled when a round gains less than this share of its distance from the cutoff."""
_SHARE_TO_ALIGN = 0.01
"""The points are aligned if the cutoff is over this share of the signed measurements' Σ w·d². Many signs turn
them soon enough. And near an exact fit, aligned points never settle, and give lengths that fix no pair."""
_SHARE_TO_FIX = 0.05
"""A node is bounded again, and not branched on, when more than this share of its open pairs got fixed."""


class Stress:
    """The cost of the same problem in several dimensions, proved by its dual.

    Valid because 2|Δ| ≤ Δ²/ℓ + ℓ for any ℓ > 0, so a free measurement costs at least a quadratic in Δ. Where
    the sum of those is convex its minimum is a bound, whatever the ℓ. Good ℓ are the relaxation's lengths.
    """

    name = "stress"
    trees: ClassVar[tuple[str, ...]] = ("pairs",)
    concurrent = True
    most_points = 1500  # Beyond this, single steps outlast the second in which a run must stop.

    def __init__(self, problem: Problem, run: Run) -> None:
        self._given = problem
        problem = tempered(problem, run, widest_weights(problem.n_points))
        self._problem, self._run = problem, run
        self._most_steps = 1 + _WORK_OF_A_CALL // (problem.n_measurements + problem.n_points**2 // 4)
        self._green = green_regardless(problem)
        self._strength = problem.weight * problem.distance**2
        self._importance = problem.weight * problem.distance**3
        positive = np.sort(problem.distance[problem.distance > 0])
        self._long = _LONG * float(positive[len(positive) // 4]) if len(positive) else 1.0
        size = np.minimum(problem.distance, self._long).sum() / problem.n_measurements
        self._noise = run.rng.normal(size=(4, problem.n_points, _DIMENSIONS)) * size

    @staticmethod
    def memory(problem: Problem) -> int:
        return 60 * problem.n_points**2 + 200 * problem.n_measurements

    @staticmethod
    def work(n_points: int, n_measurements: float) -> float:
        """The arithmetic operations of one call, roughly: 100 steps of SMACOF, a few tries, and Python."""
        return 100 * (100 * n_measurements + _DIMENSIONS * n_points**2) + 4 * n_points**3 + 1e7

    def bound(self, node: Node, cutoff: float) -> Evaluation:
        problem, signs = self._problem, node.signs
        noise = self._noise[node.depth % len(self._noise)]
        start = noise if node.state is None else node.state + _NOISE * noise / problem.n_points
        aligning = cutoff > _SHARE_TO_ALIGN * float(self._strength @ np.abs(signs))
        relaxation = Smacof(problem, self._green, signs, start, aligning)
        certificate = self._converge(relaxation, signs, cutoff)
        value = certificate.value if certificate else 0.0
        hints = certificate.hints if certificate and self._run.certify else None
        if value >= cutoff:
            return Evaluation(value, hints=hints)
        points = relaxation.points.copy()
        implied = certificate.implied(problem, node.before, cutoff) if certificate else None
        undecided = count_undecided(node.before)
        return Evaluation(
            value,
            state=points,
            positions=fit_with(problem, self._green, points[:, 0]),
            branch=self._pair_to_branch_on(relaxation),
            implied=implied,
            unfinished=implied is not None and len(implied) > _SHARE_TO_FIX * undecided,
            hints=hints and {**hints, "fixed": np.array(implied, np.uint16)},
        )

    def _converge(self, relaxation: Smacof, signs: Floats, cutoff: float) -> DualBound | None:
        """Iterate until the node is pruned, or until more steps would matter little beside the gap.

        The relaxation's own lengths leave the Laplacian singular, so they are stretched. What that loses
        depends on how firmly the fixed signs hold the points, and `caution` learns it from each try.
        """
        best, reached, caution, steps = None, math.inf, 1.0, _STEPS
        failures = 0
        for _ in range(_ROUNDS):
            earlier, reached = reached, relaxation.improve(min(steps, self._most_steps))
            gap = abs(cutoff - reached) if cutoff < math.inf else 0.01 * abs(reached)
            if self._run.should_stop():
                return best
            if earlier - reached > _SETTLED * gap:
                continue
            allowed = gap * (0.7 if reached > cutoff else 0.2)
            certificate = self._certificate(relaxation, signs, allowed * caution)
            failures += certificate is None
            hurried = failures * self._problem.n_points**3 > _WORK_OF_FAILURES
            if hurried and best:
                return certificate if certificate and certificate.value > best.value else best
            if certificate is None:
                caution *= _HASTE if hurried else 1.5
                steps = min(2 * steps, 4 * _STEPS)
                continue
            if not best or certificate.value > best.value:
                best = certificate
            loss = reached - certificate.value
            if best.value >= cutoff or (reached < cutoff and loss < 2 * allowed):
                return best
            caution *= max(0.05, min(0.7, 0.7 * allowed / max(loss, 1e-300)))
        return best

    def _certificate(self, relaxation: Smacof, signs: Floats, allowed: float) -> DualBound | None:
        """Stretch the lengths, most where they leave the line, by as much as should lose about `allowed`."""
        points, lengths = relaxation.points, np.zeros(self._problem.n_measurements)
        free = relaxation.a, relaxation.b, relaxation.pull
        lengths[relaxation.free], stretch = _stretched(points, *free, self._long, allowed)
        found = certify(self._problem, signs, lengths, points[:, 0], self._run)
        if not (found and self._run.certify):
            return found
        recipe = _LEAST_BEND * stretch, stretch, self._long
        return replace(found, hints=hints_for(self._problem, self._given, points, found.centre, *recipe))

    def _pair_to_branch_on(self, relaxation: Smacof) -> tuple[int, int] | None:
        """The free measurement that gains most from the other dimensions, favouring long, heavy ones."""
        if not len(relaxation.a):
            return None
        e = _most_bent(relaxation.points, relaxation.a, relaxation.b, self._importance[relaxation.free])
        return int(relaxation.a[e]), int(relaxation.b[e])


@kernel(vector=True)
def _stretched(
    points: Floats, a: Ints, b: Ints, pull: Floats, long: float, allowed: float
) -> tuple[Floats, float]:
    """Each length times 1 + stretch·shape, and the stretch at which the estimated loss is `allowed`."""
    lengths, shapes = np.empty(len(a)), np.empty(len(a))
    linear = quadratic = 0.0
    for e in range(len(a)):
        along, across = _squares(points, a[e], b[e])
        lengths[e] = length = math.sqrt(along + across)
        bent = across / (along + across)
        shapes[e] = shape = (_LEAST_BEND + bent) * (long / length if length > long else 1.0)
        linear += pull[e] * length * bent * shape
        quadratic += 60 * pull[e] * length * shape * shape
    if not len(a):
        return lengths, 0.0
    stretch = 2 * allowed / (linear + math.sqrt(linear * linear + 4 * quadratic * allowed) + 1e-300)
    for e in range(len(a)):
        lengths[e] *= 1 + stretch * shapes[e]
    return lengths, stretch


@kernel(vector=True)
def _most_bent(points: Floats, a: Ints, b: Ints, importance: Floats) -> int:
    chosen, most = 0, 0.0
    for e in range(len(a)):
        along, across = _squares(points, a[e], b[e])
        score = importance[e] * (math.sqrt(along + across) - math.sqrt(along))
        if score > most:
            chosen, most = e, score
    return chosen


@kernel(vector=True, _nrt=False, forceinline=True, no_cpython_wrapper=True)
def _squares(points: Floats, i: int, j: int) -> tuple[float, float]:
    """The squared distance of two points along the line, and across it. The latter is never 0."""
    across = 1e-30
    for axis in range(1, _DIMENSIONS):
        across += (points[i, axis] - points[j, axis]) ** 2
    return (points[i, 0] - points[j, 0]) ** 2, across
