"""Each allowance for rounding in `dual` and `fixing`, against exact arithmetic and with no tolerance.

Real errors are far below their worst case, so any one allowance hides the lack of another from a test of the
bound alone. Each test therefore computes, in fractions, the error that one allowance stands for.
"""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import permutations

import numpy as np
import pytest
from lifted_rounds import add_random_cuts, both_forms, iterated, scrambled_proof, signs_of, sums_of

from pointplace import Run
from pointplace.bounds.lifted.fixing import Inequalities, ellipsoid_of, weights_prove
from pointplace.instances.uniform import uniform
from pointplace.search.pairs import PairsTree

exact = np.vectorize(lambda number: Fraction(float(number)), otypes=[object])
SEEDS = range(4)


def solved(matrix, columns):
    """By Gauss and Jordan, for a matrix that is positive definite or triangular."""
    rows = np.column_stack([matrix, columns])
    for k in range(len(rows)):
        rows[k] = rows[k] / rows[k, k]
        for other in set(range(len(rows))) - {k}:
            rows[other] = rows[other] - rows[other, k] * rows[k]
    return rows[:, len(rows) :]


class Case:
    """A proof for four points, and every order of its node."""

    def __init__(self, seed, in_stars, with_cuts):
        rng = np.random.default_rng(seed)
        self.problem = problem = replace(uniform(4, seed), weight=10 ** rng.uniform(-2, 2, 6))
        node = PairsTree(problem).root()
        self.iteration = iterated(problem, node, in_stars, 2, rng, cuts=())
        if with_cuts:
            add_random_cuts(self.iteration, rng)
        self.proof = scrambled_proof(self.iteration, np.inf, rng)
        self.layout, self.theta = self.proof.layout, Fraction(self.proof.theta)
        ranks = np.array(list(permutations(range(4))))
        self.ranks = ranks[(ranks[:, :, None] < ranks[:, None, :])[:, node.before].all(axis=1)]
        self.signs = signs_of(self.ranks, self.iteration.pairs)
        self.incidence = np.eye(4, dtype=int)[problem.b] - np.eye(4, dtype=int)[problem.a]
        self.weight, self.distance = exact(problem.weight), exact(problem.distance)
        self.sum_of_squares = self.weight @ self.distance**2

    def load(self, rank):
        return (self.weight * self.distance * np.sign(self.incidence @ rank)) @ self.incidence

    def y(self, rank):
        return self.load(rank) @ exact(self.iteration.objective.factor)

    def cost(self, rank):
        """The least squares of the order's signs, with the last point pinned."""
        free, load = self.incidence[:, :-1], self.load(rank)[:-1]
        return self.sum_of_squares - load @ solved(free.T @ (self.weight[:, None] * free), load)[:, 0]

    def quadratic(self, signs):
        """Σ tᵀSt + 2·lᵀs + l₀, for the blocks as they were rounded."""
        layout = self.layout
        entries, linear = layout.expand(self.proof.multipliers, layout.every, float, Run())
        total = Fraction(linear[0]) + 2 * exact(linear[1:]) @ signs
        for block, upper in enumerate(layout.split(entries, layout.every)):
            t = signs[layout.variable[layout.rows_of(block)]]
            total += t @ exact(upper + np.triu(upper, 1).T) @ t
        return total

    def blocks(self):
        for block, factor in enumerate(self.layout.split(self.proof.factors, self.layout.every)):
            rows = self.layout.rows_of(block)
            yield rows, exact(np.triu(factor)), exact(self.proof.columns[rows])

    def squares(self, rank, signs):
        """θ·Σ |R·t − C·z|² + |U·y − centre|²."""
        y = self.y(rank)
        z = np.append(y / self.theta, 1)
        total = np.sum((exact(np.triu(self.proof.upper)) @ y - exact(self.proof.centre)) ** 2)
        for rows, factor, columns in self.blocks():
            total += self.theta * np.sum((factor @ signs[self.layout.variable[rows]] - columns @ z) ** 2)
        return total


case_of = cache(Case)


@both_forms
@pytest.mark.parametrize("seed", SEEDS)
def test_each_order_costs_at_least_the_value_and_its_squares(seed, in_stars):
    """Without cuts the two sides are equal but for rounding, which errs upward about half of the time."""
    case = case_of(seed, in_stars, False)
    for rank, signs in zip(case.ranks, case.signs, strict=True):
        assert case.cost(rank) >= Fraction(case.proof.value) + case.squares(rank, signs)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_allowance_for_the_factor_covers_its_error(seed):
    case = case_of(seed, False, False)
    errors = [abs(case.cost(rank) - case.sum_of_squares + np.sum(case.y(rank) ** 2)) for rank in case.ranks]
    assert 0 < max(errors) <= case.proof.allowance.factor


@both_forms
@pytest.mark.parametrize("seed", SEEDS)
def test_the_allowance_for_the_sums_covers_their_error(seed, in_stars):
    """On an order the triples and the diagonal give exactly 0, and the cuts Σ κ·(1 − v²)."""
    case = case_of(seed, in_stars, True)
    cuts = case.proof.multipliers.cuts
    true = (1 - sums_of(cuts, case.signs) ** 2) @ exact(cuts.multipliers)
    in_blocks = max(abs(case.quadratic(signs) - own) for signs, own in zip(case.signs, true, strict=True))
    in_constant = abs(Fraction(case.iteration.objective.sum_of_squares) - case.sum_of_squares)
    assert 0 < case.theta * in_blocks + in_constant <= case.proof.allowance.sums


@both_forms
@pytest.mark.parametrize("seed", SEEDS)
def test_the_allowance_for_completing_the_squares_covers_its_error(seed, in_stars):
    case, errors = case_of(seed, in_stars, True), []
    before_allowance = Fraction(case.proof.value) + Fraction(sum(case.proof.allowance))
    for rank, signs in zip(case.ranks, case.signs, strict=True):
        cost = Fraction(case.iteration.objective.sum_of_squares) - np.sum(case.y(rank) ** 2)
        errors.append(
            abs(cost + case.theta * case.quadratic(signs) - before_allowance - case.squares(rank, signs))
        )
    assert 0 < max(errors) <= case.proof.allowance.squares


@both_forms
@pytest.mark.parametrize("seed", SEEDS)
def test_the_ellipsoid_is_right_to_its_stated_rounding(seed, in_stars):
    """At ξ = 0, U·y = centre and R·t = C·z. Each g is a row of (R⁻¹/√θ, R⁻¹·C·U⁻¹/θ)."""
    case = case_of(seed, in_stars, True)
    proof, theta = case.proof, case.theta
    found = ellipsoid_of(replace(proof, factors=proof.factors.copy(), columns=proof.columns.copy()), Run())
    inverse_of_upper = solved(exact(np.triu(proof.upper)), exact(np.eye(3)))
    z = np.append(inverse_of_upper @ exact(proof.centre) / theta, 1)
    in_centre, in_length = [], []
    for rows, factor, columns in case.blocks():
        inverse = solved(factor, exact(np.eye(len(factor))))
        links = inverse @ columns[:, :-1] @ inverse_of_upper / theta
        squared_length = np.sum(inverse**2, axis=1) / theta + np.sum(links**2, axis=1)
        length = exact(found.length[rows])
        in_centre += list(abs(exact(found.centre[rows]) - inverse @ columns @ z) / length)
        in_length += list(abs(squared_length / length**2 - 1))
    assert 0 < max(in_centre) <= found.rounding * found.size
    assert 0 < max(in_length) <= found.rounding


@pytest.mark.parametrize(
    ("length", "spread", "size"),
    [(2**-10, 2**-10, 0), (2**-10, 2**10, 0), (2**10, 2**10, 0), (1, 1, 2**10)],
    ids=["of the excess", "of the products", "of the gap and the root", "of the centre"],
)
def test_a_pair_is_fixed_only_if_the_worst_rounding_leaves_it_proved(length, spread, size):
    """One inequality and a gap of 1. Each case makes one error matter, by a rounding as coarse as 2⁻²⁰."""
    rounding = Fraction(1, 2**20)

    def certain(excess):
        least = Fraction(excess) - 2 * rounding - rounding * size * Fraction(spread)
        longest = (Fraction(length) ** 2 + rounding * Fraction(spread) ** 2) * (1 + rounding) ** 2
        return least > 0 and least**2 > longest

    def fixed(excess):
        arrays = np.array([excess]), np.array([float(spread)]), np.array([[float(length)]]), np.zeros((1, 1))
        return weights_prove(
            Inequalities(np.zeros(1, int), *arrays), 1, np.ones(1), 1.0, float(rounding), float(size)
        )

    excesses = length * (1 + np.geomspace(1e-9, 1e4, 200))
    assert [fixed(excess) for excess in excesses] == [certain(excess) for excess in excesses]
    assert not fixed(excesses[0]) and fixed(excesses[-1])
