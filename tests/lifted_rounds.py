"""The lifted relaxation after a few passes, and proofs from it, for tests of its parts."""

import numpy as np
import pytest

from pointplace import Run
from pointplace.bounds.lifted.cuts import Cuts
from pointplace.bounds.lifted.dual import BlockLayout, prove
from pointplace.bounds.lifted.families import Pentagon, Triangle
from pointplace.bounds.lifted.iteration import Iteration
from pointplace.bounds.lifted.model import LiftedModel
from pointplace.bounds.lifted.objective import Objective
from pointplace.bounds.lifted.pattern import one_group
from pointplace.bounds.lifted.plan import RoundPlan
from pointplace.bounds.lifted.separation import Separation
from pointplace.search.separator import families_of

both_forms = pytest.mark.parametrize("in_stars", [True, False], ids=["stars", "whole"])


def iterated(problem, node, in_stars, passes, rng, cuts=(Triangle, Pentagon), pattern=None):
    n, before = problem.n_points, node.before
    if pattern is None:
        pattern = one_group(~(before | before.T | np.eye(n, dtype=bool)))
    model = LiftedModel.start(before, pattern, rng.random(n), 16 if in_stars else 32, in_stars, rng)
    iteration = Iteration(Objective(problem), model, node.before, Run())
    separation = Separation(families_of(cuts, {}), problem, Run())
    plan = RoundPlan(0, 300, 10_000, True, not in_stars, False, False, False)
    for _ in range(passes):
        separation.renew(iteration, plan, rng, Run())
        iteration.advance(1e-3, 1.0, 50)
    return iteration


def layout_of(iteration):
    return BlockLayout(iteration.pairs, iteration.terms, iteration.in_stars)


def scrambled_proof(iteration, cutoff, rng):
    """With scrambled multipliers and transfers, and a diagonal that makes the blocks definite."""
    found, layout = iteration.multipliers(), layout_of(iteration)
    for group in found[:2]:
        group.multipliers[:] *= rng.uniform(0.8, 1.2, len(group.multipliers))
    rows = iteration.objective.rows(iteration.pairs[1:], np.zeros(len(iteration.pairs) - 1))
    transfers = 0.05 * np.abs(rows).mean() * rng.normal(size=rows.shape)
    for shift in 2.0 ** np.arange(-8, 20):
        shifted = found._replace(diagonal=found.diagonal + shift * np.repeat(iteration.scale, 2))
        if proof := prove(
            iteration.objective, iteration.before, layout, shifted, transfers, cutoff, True, Run()
        ):
            return proof
    raise AssertionError("No shift made the blocks definite.")


def signs_of(ranks, pairs):
    """A row for each order, and a column for each variable but the constant."""
    return np.sign(ranks[:, pairs[1:, 1]] - ranks[:, pairs[1:, 0]])


def sums_of(cuts, signs):
    """A row for each order, with the sum of each cut."""
    terms = np.column_stack([np.ones(len(signs), int), signs])[:, cuts.terms >> 1] * (
        1 - 2 * (cuts.terms & 1)
    )
    totals = np.column_stack([np.zeros(len(signs), int), np.cumsum(terms, axis=1)])
    return np.diff(totals[:, cuts.starts], axis=1)


def add_random_cuts(iteration, rng):
    """Long cuts of one star, in which terms repeat, cancel, and are decided."""
    n, parts = len(iteration.before), [iteration.cuts]
    for size in (3, 7, 11):
        centres = rng.integers(n, size=4)
        terms = iteration.terms[centres[:, None], rng.integers(n, size=(4, size))] ^ rng.integers(
            2, size=(4, size)
        )
        parts.append(Cuts.of_one_size(terms, centres, 0))
        parts[-1].multipliers[:] = 0.01 * iteration.scale.mean() * rng.random(4)
    iteration.replace_cuts(Cuts.joined(parts))
