"""Each of the solver's allowances for rounding, against exact arithmetic and with no tolerance.

Real errors are far below their worst case, so one allowance often hides the lack of another. Where no input
shows that one is missing, the test is of the inequality that it stands for. Those of `lifted` are tested in
tests/bounds/lifted/.
"""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from fractions_reference import edge, exact_value, exactly, inverse_of, laplacian_of

from pointplace import Problem, Run, least_squares
from pointplace.analysis.order import reversal_bound
from pointplace.analysis.order.rivals import Rivals
from pointplace.backends import ortools_mip
from pointplace.backends.exhaustive import Exhaustive
from pointplace.backends.subset_dp import SubsetDP
from pointplace.bounds.decomposition.cycles import cycle_bounds
from pointplace.bounds.decomposition.division import Division, Subproblem
from pointplace.bounds.decomposition.subproblems import Proved, bound_of
from pointplace.bounds.frontier import Frontier
from pointplace.bounds.qp import checked_value
from pointplace.bounds.qp_active_set import ActiveSetQP, _checked_value
from pointplace.bounds.springs import measurement_matrices
from pointplace.bounds.stress.certificate import certify
from pointplace.engine.parts import Parts
from pointplace.harness.checking.rational import exact_cost, is_exact_fit
from pointplace.harness.checking.reference import node_value, optimum
from pointplace.instances.uniform import uniform
from pointplace.model.merge import merge_pairs
from pointplace.numerics.green import green
from pointplace.numerics.least_squares import signs_of
from pointplace.numerics.rounding import EPSILON, fits_exactly, round_down
from pointplace.search.append import AppendTree


def near_a_line(seed, noise, n=4, weights=2):
    """The smaller the noise, the more digits cancel. The weights span so many orders of magnitude."""
    rng = np.random.default_rng(seed)
    x, (a, b) = rng.random(n), np.triu_indices(n, 1)
    distance = np.abs(np.abs(x[a] - x[b]) + noise * rng.normal(size=len(a)))
    return Problem(tuple(map(str, range(n))), a, b, distance, 10 ** rng.uniform(0, weights, len(a))), x


NOISES = [0.3, 1e-4, 1e-9, 1e-14]


@pytest.mark.parametrize("noise", NOISES)
def test_least_squares(noise):
    for seed in range(20):
        problem, x = near_a_line(seed, noise)
        signs = signs_of(problem, x)
        assert least_squares(problem, signs)[1] <= exact_value(problem, signs)


def test_round_down_allows_for_a_relative_error_and_for_an_absolute_one():
    """The root of the value may be off by n²·ε of itself, and by n·ε·√(Σ w·d²)."""
    assert round_down(1.0, 0.0, 10) <= (1 - 100 * Fraction(EPSILON)) ** 2
    assert round_down(1.0, 1e20, 10) <= (1 - 10 * Fraction(EPSILON) * 10**10) ** 2


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("solver", [Exhaustive, SubsetDP])
def test_the_solvers_that_try_every_order(solver, noise):
    for seed in range(10):
        problem = near_a_line(seed, noise, weights=0)[0]
        assert solver().solve(problem, Run(stops_at_exact_fit=False)).lower_bound <= optimum(problem)


def nodes_down_to(problem, order):
    tree = AppendTree(problem)
    nodes = [tree.root()]
    for point in order:
        if point in tree.moves(nodes[-1]):
            nodes.append(tree.child(nodes[-1], int(point)))
    return nodes


@pytest.mark.parametrize("noise", NOISES)
def test_frontier(noise):
    for seed in range(10):
        problem, x = near_a_line(seed, noise)
        bound = Frontier(problem, Run())
        for node in nodes_down_to(problem, np.argsort(x)):
            assert bound.bound(node, math.inf) <= exact_value(problem, node.signs)


def test_the_active_set_qp():
    """A random order ties some points, and then the value is the QP's own."""
    for seed in range(30):
        problem = near_a_line(seed, 0.3)[0]
        bound = ActiveSetQP(problem, Run())
        for node in nodes_down_to(problem, np.random.default_rng([seed, 1]).permutation(4)):
            assert bound.bound(node, math.inf) <= node_value(problem, node)


def test_the_dual_value_of_the_active_set_qp():
    """Four points in their order, at any gaps. The slope of a gap is twice the forces that span it."""
    for seed in range(20):
        problem, gaps = near_a_line(seed, 0.3)[0], np.random.default_rng(seed).random(4)
        x, work = np.zeros(4), np.zeros(4)
        value = _checked_value(measurement_matrices(problem), np.arange(4), 4, gaps, x, work, 2.0)
        residuals = exactly(x[problem.b]) - exactly(x[problem.a]) - exactly(problem.distance)
        forces = exactly(problem.weight) * residuals
        slopes = [2 * forces[(problem.a < gap) & (gap <= problem.b)].sum() for gap in (1, 2, 3)]
        exact = 2 * sum(min(slope, 0) for slope in slopes) - forces @ (
            2 * exactly(problem.distance) + residuals
        )
        assert value <= exact


def test_the_dual_value_of_the_qp():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        design, target, residuals = rng.normal(size=(6, 3)), rng.normal(size=6), rng.normal(size=6)
        r = exactly(residuals)
        exact = 2 * sum(min(2 * slope, 0) for slope in r @ exactly(design)) - r @ (2 * exactly(target) + r)
        assert checked_value(design, target, residuals, 2.0) <= exact


@pytest.mark.parametrize("noise", NOISES)
def test_the_bound_of_a_cycle(noise):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        distance, weight = rng.random(5), 10 ** rng.uniform(0, 2, 5)
        distance[0] = distance[1:].sum() + noise
        excess = min(abs(np.array(signs) @ exactly(distance)) for signs in product([1, -1], repeat=5))
        exact = excess**2 / sum(1 / exactly(weight))
        assert cycle_bounds(distance, weight, np.arange(5), np.array([0, 5]))[0] <= exact


def test_a_cycle_allows_for_the_rounding_of_its_excess_and_again_for_that_of_its_weights():
    """Each may be off by 4·(3 + 2)·ε. The excess counts twice, being squared, and would hide the other."""
    bound = cycle_bounds(np.array([1.0, 0, 0]), np.full(3, 3.0), np.arange(3), np.array([0, 3]))[0]
    assert bound <= 1 - 55 * EPSILON


def rounded_down(fraction):
    return float(fraction) if float(fraction) <= fraction else math.nextafter(float(fraction), 0)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("repeated", [False, True])
def test_the_sum_over_blocks_and_merged_pairs(noise, repeated):
    """Each block is given its exact optimum as a bound, so that only the sum and the merging can err."""
    for seed in range(20):
        rng, rows = np.random.default_rng(seed), []
        for block in range(3):
            own = near_a_line(3 * seed + block, noise, n=3)[0]
            rows += zip(3 * block + own.a, 3 * block + own.b, own.distance, own.weight, strict=True)
        if repeated:
            rows += [(a, b, d * (1 + noise * rng.random()), rng.random()) for a, b, d, _ in rows]
        problem = Problem.from_edges(rows)
        parts = Parts(problem)
        for part in parts.smallest_first:
            part.raise_bound(rounded_down(optimum(part.problem)))
        assert parts.lower_bound() <= optimum(problem)


def test_the_sums_over_subproblems_and_over_their_blocks():
    """Each of four triangles is a block, and a subproblem, whose bound is a given number."""
    rows = [(3 * k + a, 3 * k + b, 1) for k in range(4) for a, b in ((0, 1), (0, 2), (1, 2))]
    problem = merge_pairs(Problem.from_edges(rows))[0]
    for seed in range(10):
        values = 10 ** np.random.default_rng(seed).uniform(-3, 0, 4)
        division = Division(problem, np.zeros(12), np.ones(12), np.arange(12, dtype=np.int32) // 3)
        division.bounds[:] = values
        left = list(values)
        method = SimpleNamespace(bound=lambda *_, left=left: Proved(left.pop(), ()))
        whole = Subproblem(problem, np.zeros(12), np.arange(12))
        for total in (division.lower_bound, bound_of(whole, method, Run(certify=True)).value):
            assert 0.99 * values.sum() < total <= exactly(values).sum()


def test_a_cost_keeps_its_digits_where_the_difference_of_two_positions_does_not():
    problem, x = Problem.from_edges([("A", "B", 1e9)]), [1e9, 1e-9]
    assert problem.cost(x) == pytest.approx(float(exact_cost(problem, x)), rel=1e-12, abs=0)


def test_a_cost_does_not_underflow():
    problem, x = Problem.from_edges([("A", "B", 0, 1e240), ("A", "C", 1, 1e240)]), [0, 1e-170, 1]
    assert problem.cost(x) == pytest.approx(1e-100, rel=1e-12, abs=0)


def test_the_last_placement_that_passes_as_an_exact_fit_is_one():
    for distance in np.random.default_rng(0).uniform(1, 2, 20):
        problem = Problem.from_edges([("A", "B", distance)])
        left = edge(lambda x: fits_exactly(problem, [x, distance]), 0.0, 1e-7)  # noqa: B023
        assert is_exact_fit(problem, [left, distance])


def test_scip_s_dual_bound_may_be_too_high_by_its_tolerance(monkeypatch):
    """It is told to keep constraints to 1e-9. Here it is ten times that off."""
    problem = merge_pairs(uniform(5, 0))[0]
    least = optimum(problem)
    answer = SimpleNamespace(dual_bound=float(least) * (1 + 1e-8), signs=None, nodes=1, ending="solved")
    monkeypatch.setattr(ortools_mip, "ask", lambda question, run: answer)
    assert 0 < ortools_mip.OrTools().solve(problem, Run()).lower_bound <= least


class StressCase:
    """A node with two signs known, and lengths that are `stretch` times the distances."""

    def __init__(self, seed, noise):
        self.problem, self.x = near_a_line(seed, noise)
        self.signs = signs_of(self.problem, self.x) * (np.random.default_rng(seed).permutation(6) < 2)

    def lengths(self, stretch):
        return np.where(self.signs == 0, stretch * self.problem.distance, 0.0)

    def certified(self, stretch, x=None):
        return certify(self.problem, self.signs, self.lengths(stretch), self.x if x is None else x, Run())

    def exact(self, stretch):
        """The inverse of the quadratic's matrix, and its least value and place; None if it has no least."""
        problem, free = self.problem, self.signs == 0
        w, d, length = exactly(problem.weight), exactly(problem.distance), exactly(self.lengths(stretch))
        inverse = inverse_of(laplacian_of(problem, w - free * w * d / np.where(free, length, 1)))
        if inverse is None:
            return None
        load = exactly(np.zeros(4))
        np.add.at(load, problem.a, exactly(self.signs) * w * d)
        np.subtract.at(load, problem.b, exactly(self.signs) * w * d)
        x = inverse @ load[:-1]
        return np.pad(inverse, (0, 1)), np.sum(w * d * (d - length)) - load[:-1] @ x, np.append(x, 0)


def test_stress_accepts_no_matrix_that_is_not_definite():
    for seed in range(12):
        case = StressCase(seed, 0.1)
        stretch = edge(lambda own: case.certified(own) is not None, 2.0, 0.01)  # noqa: B023
        assert (exact := case.exact(stretch)) and case.certified(stretch).value <= exact[1]


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("stretch", [1.5, 1 + 1e-6, 1 + 1e-11])
def test_the_value_of_stress(noise, stretch):
    """Just above 1 the matrix is nearly singular, and Newton's steps stop short of the least."""
    for seed in range(8):
        case = StressCase(seed, noise)
        for start in (case.x, 1e3 * case.x):
            if found := case.certified(stretch, start):
                inverse, value, x = case.exact(stretch)
                off = exactly(found.centre) - x
                off = (off - off[-1])[:-1]
                assert found.value <= value
                assert (found.inverse.diagonal() >= inverse.diagonal()).all()  # The shift outweighs rounding.
                assert off @ inverse_of(inverse[:-1, :-1]) @ off <= Fraction(found.doubt) ** 2


@pytest.mark.parametrize("stretch", [1.5, 1 + 1e-9])
def test_the_highest_cutoff_at_which_stress_fixes_a_pair_is_under_the_cost_of_its_reversal(stretch):
    for seed in range(8):
        case = StressCase(seed, 0.01)
        problem, found, (inverse, value, x) = case.problem, case.certified(stretch), case.exact(stretch)
        nothing = np.zeros((4, 4), dtype=bool)
        for i, j in found.implied(problem, nothing, found.value).tolist():
            fixes = lambda cutoff: [i, j] in found.implied(problem, nothing, cutoff).tolist()  # noqa: B023, E731
            resistance = inverse[i, i] + inverse[j, j] - 2 * inverse[i, j]
            rise = max(0, x[j] - x[i]) ** 2 / resistance
            (e,) = np.flatnonzero((problem.a == min(i, j)) & (problem.b == max(i, j)))
            if length := Fraction(case.lengths(stretch)[e]):
                softness = length / Fraction(problem.weight[e]) / Fraction(problem.distance[e])
                rise = max(rise, max(0, x[j] - x[i] + length) ** 2 / (resistance + softness))
            assert edge(fixes, found.value, 1e9) <= value + rise


def test_stress_fixes_safely_with_an_inverse_that_is_off_as_far_as_the_shift_allows():
    """Each entry is off by n·√ε of the diagonal, and all by a further thousandth."""
    problem = Problem.from_edges([("A", "B", 1), ("B", "C", 1)])
    found = certify(problem, np.array([-1.0, -1.0]), np.zeros(2), np.arange(3.0), Run())
    nothing = np.zeros((3, 3), dtype=bool)
    # The resistance between A and B is 1, and they are 1 apart, so their reversal costs 1.
    for far in (1.0, 1e8):
        off = 3 * math.sqrt(EPSILON) * far
        inverse = np.array([[far + 1 - off, far + off, 0], [0, far - off, 0], [0, 0, 0]]) * (1 - 1e-3)
        assert [0, 1] not in replace(found, inverse=inverse).implied(problem, nothing, 1 + 1e-12).tolist()
    # If the true centre may be half of that away, the reversal may cost as little as 1/4.
    assert [0, 1] not in replace(found, doubt=0.5).implied(problem, nothing, 0.26).tolist()


def resistances(problem):
    inverse = np.pad(inverse_of(laplacian_of(problem, exactly(problem.weight))), (0, 1))
    return inverse.diagonal()[:, None] + inverse.diagonal() - 2 * inverse


def test_the_resistances_of_rival_maps_are_rounded_up():
    for seed in range(10):
        problem, x = near_a_line(seed, 0.1)
        give = Rivals(problem, x, green(problem, Run()), 1.0).give
        assert (exactly(give) ** 2 >= resistances(problem)).all()


def test_the_spring_of_a_reversal_takes_back_all_that_it_can_add():
    class Echo:
        """Says what cutoff it was given."""

        trees = ("pairs",)

        def __init__(self, problem, run):
            pass

        def bound(self, node, cutoff):
            cutoffs.append(cutoff)
            return 0.0

    cutoffs, node = [], SimpleNamespace(depth=0, unordered=(), before=np.zeros((4, 4), bool), state=None)
    for seed in range(20):
        problem, x = near_a_line(seed, 0.01)
        left, right = np.argsort(x)[1:3].tolist()
        line = SimpleNamespace(problem=problem, inverse=green(problem, Run()), rank=None)
        signs = signs_of(problem, x)
        reversal = SimpleNamespace(line=line, left=left, right=right, cost=10.0, signs=lambda _: signs)  # noqa: B023
        stiffness, length, resistance = reversal_bound._spring(reversal)  # noqa: SLF001
        assert resistance <= resistances(problem)[left, right]
        unmeasured = (problem.a != min(left, right)) | (problem.b != max(left, right))
        rest = replace(problem, weight=problem.weight * unmeasured)
        reversal_bound.with_spring(Echo, reversal)(rest, Run()).bound(node, 0.0)
        assert cutoffs[-1] >= Fraction(stiffness) * Fraction(length) ** 2
