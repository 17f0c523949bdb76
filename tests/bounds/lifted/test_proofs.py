"""Both proofs of the lifted relaxation, and their fixing, against every order."""

from dataclasses import replace

import numpy as np
import pytest
from every_order import assert_holds, orders_under, some_node
from lifted_rounds import add_random_cuts, both_forms, iterated, layout_of, scrambled_proof, signs_of, sums_of

from pointplace import Run, solve
from pointplace.bounds.lifted.bound import Lifted, Stars
from pointplace.bounds.lifted.cuts import Cuts
from pointplace.bounds.lifted.feasibility import prove_by_stars
from pointplace.bounds.lifted.fixing import ellipsoid_of, implied_pairs
from pointplace.bounds.lifted.star_triangles import StarTriangles
from pointplace.bounds.lifted.transitivity import split_runs
from pointplace.instances.awkward import awkward_block
from pointplace.instances.uniform import uniform
from pointplace.search.pairs import PairsTree


@both_forms
def test_the_blocks_add_up_to_the_constraints_on_every_order(in_stars):
    """Triples and squares give 0 on an order, so only Σ κ·(1 − v²) over the cuts is left."""
    for seed in range(10):
        problem, rng = uniform(6, seed), np.random.default_rng(seed)
        node = some_node(problem, rng)
        iteration = iterated(problem, node, in_stars, 1, rng)
        add_random_cuts(iteration, rng)
        found, layout = iteration.multipliers(), layout_of(iteration)
        for part in (found.triples.multipliers, found.cuts.multipliers, found.diagonal):
            part[:] = rng.random(len(part))
        entries, linear = layout.expand(found, layout.every, float, Run())
        s = signs_of(orders_under(problem, node)[0], iteration.pairs)
        total = linear[0] + 2 * s @ linear[1:]
        for block, upper in enumerate(layout.split(entries, layout.every)):
            t = s[:, layout.variable[layout.rows_of(block)]]
            total += np.einsum("oi,ij,oj->o", t, upper + np.triu(upper, 1).T, t)
        expected = (1.0 - sums_of(found.cuts, s) ** 2) @ found.cuts.multipliers
        np.testing.assert_allclose(total, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("terms", "multiplier"),
    [([2, 4, 6], -1.0), ([2, 4], 1.0), ([2, 4, 28], 1.0)],
    ids=["negative", "even", "in no one star"],
)
def test_a_cut_that_would_not_hold_is_refused(terms, multiplier):
    problem = uniform(6, 0)
    iteration = iterated(problem, PairsTree(problem).root(), True, 0, np.random.default_rng(0))
    cut = Cuts.of_one_size(np.array([terms]), iteration.pairs[1, :1], 0)
    cut.multipliers[:] = multiplier
    layout = layout_of(iteration)
    with pytest.raises(ValueError, match="A cut"):
        layout.expand(iteration.multipliers()._replace(cuts=cut), layout.every, float, Run())


@both_forms
@pytest.mark.parametrize("passes", [0, 1, 4])
def test_a_proof_holds_before_anything_has_converged(in_stars, passes):
    """No order undercuts the value, moves a sign further than its cost allows, or breaks a fixed pair."""
    for seed in range(18):
        problem, rng = uniform(6, seed), np.random.default_rng(seed)
        wide = replace(problem, weight=10 ** rng.uniform(-4, 4, 15))
        problem = (problem, wide, awkward_block(seed, 6))[seed % 3]
        node = some_node(problem, rng)
        if node.signs.all():
            continue
        ranks, costs = orders_under(problem, node)
        cutoff, iteration = 1.2 * costs.min(), iterated(problem, node, in_stars, passes, rng)
        if seed % 2:
            add_random_cuts(iteration, rng)
        proof = scrambled_proof(iteration, cutoff, rng)
        copy = replace(proof, factors=proof.factors.copy(), columns=proof.columns.copy())
        ellipsoid = ellipsoid_of(copy, Run())
        moved = signs_of(ranks, iteration.pairs)[:, proof.layout.variable] - ellipsoid.centre
        assert (np.abs(moved) <= np.sqrt(costs - proof.value)[:, None] * ellipsoid.length + 1e-6).all()
        implied = implied_pairs(proof, node.before, cutoff, Run()) if proof.value < cutoff else []
        assert_holds(problem, ranks, proof.value, implied, cutoff)


@both_forms
def test_the_diagonal_is_the_costs_own_where_no_constraint_pushes(in_stars):
    """Before any step there are no penalties, so the force along each vector is the plain formula's."""
    problem, rng = uniform(8, 0), np.random.default_rng(0)
    iteration = iterated(problem, some_node(problem, rng), in_stars, 0, rng)
    left, right = np.hsplit(iteration.private, 2)
    right[:] = left  # Unequal private parts would push.
    (i, j), points = iteration.pairs[1:].T, iteration.points()
    plain = iteration.objective.pull[i, j] * np.sum((points[j] - points[i]) * iteration.vectors[1:], axis=1)
    np.testing.assert_allclose(
        iteration.multipliers().diagonal.reshape(-1, 2).sum(axis=1)[1:], plain, atol=1e-5
    )


@both_forms
def test_contiguous_runs_push_as_any_other(in_stars, monkeypatch):
    problem, moved = uniform(12, 0), []
    for many in (0, 10**9):
        monkeypatch.setattr("pointplace.bounds.lifted.iteration._TRIPLES_FOR_CONTIGUOUS", many)
        rng = np.random.default_rng(0)
        iteration = iterated(problem, some_node(problem, rng), in_stars, 0, rng)
        iteration.advance(1e-3, 1.0, 4)
        moved.append(np.hstack([iteration.vectors, iteration.private]))
    others, contiguous = split_runs(iteration.triples, iteration.terms)
    assert len(others.runs) and contiguous[:, -1].max() > 3
    np.testing.assert_allclose(*moved, atol=1e-4)


def test_triangles_from_a_stars_table_push_as_any_other_cuts(monkeypatch):
    problem, moved = uniform(14, 0), []
    monkeypatch.setattr("pointplace.bounds.lifted.iteration._SLACK_TO_REST", np.inf)
    for by_table in (True, False):
        rng = np.random.default_rng(0)
        iteration = iterated(problem, some_node(problem, rng), True, 2, rng)
        assert StarTriangles.of(iteration.cuts, iteration.pairs, iteration.terms)
        if not by_table:
            monkeypatch.setattr(StarTriangles, "of", lambda *_: None)
        iteration.replace_cuts(iteration.cuts)
        iteration.advance(1e-3, 5.0, 4)
        arrays = iteration.vectors, iteration.private, iteration.cut_violations, iteration.cuts.multipliers
        moved.append(np.concatenate([array.ravel() for array in arrays]))
    assert np.count_nonzero(iteration.cuts.multipliers) > 20
    np.testing.assert_allclose(*moved, atol=1e-4)


def test_stars_prove_nearly_the_estimate_whether_kept_or_in_batches(monkeypatch):
    """The subset programme gives the optimum. Little memory gives the same value without the factors."""
    monkeypatch.setattr("pointplace.bounds.lifted.dual.ENTRIES_OF_A_BATCH", 400)
    problem = uniform(12, 1)
    optimum, found = solve(problem, "subset-dp").cost, []
    for room in (np.inf, 0):
        iteration = iterated(problem, PairsTree(problem).root(), True, 12, np.random.default_rng(0))
        iteration.advance(1e-3, 0.2, 300)
        found.append(prove_by_stars(iteration, optimum, optimum, optimum, Run(), room).proof)
    assert 0.995 * optimum < found[0].value <= optimum
    assert found[1].value == pytest.approx(found[0].value, rel=1e-9)
    assert len(found[0].factors) > 0 == len(found[1].factors)


def test_stars_and_branching_finish_where_the_whole_matrix_never_fits(monkeypatch):
    monkeypatch.setattr("pointplace.bounds.lifted.sizes.bytes_for_whole", lambda *_: 1e30)
    for seed in range(3):
        problem = uniform(14, seed)
        found = solve(problem, "bnb:bound=stars,warm_start=false", threads=1)
        assert found.status == "optimal"
        assert found.lower_bound <= solve(problem, "subset-dp").cost == pytest.approx(found.cost, rel=1e-6)


def test_a_stopped_run_claims_nothing():
    problem = uniform(12, 0)
    assert Stars(problem, Run(time_limit=0)).bound(PairsTree(problem).root(), 1e9).value == 0


def test_the_state_of_a_node_that_has_decided_more_is_not_used():
    """Its model lacks pairs, which a proof would then take as decided."""
    problem = uniform(7, 0)
    tree, lifted = PairsTree(problem), Lifted(problem, Run())
    root = tree.root()
    cold = lifted.bound(root, np.inf).value
    root.state = lifted.bound(tree.child(root, tree.moves(root)[0]), np.inf).state
    assert lifted.bound(root, np.inf).value == cold


@pytest.mark.parametrize("bound", [Lifted, Stars])
def test_the_rounds_are_the_same_under_any_time_limit(bound, monkeypatch):
    """The clock stands still, so a limit of a millisecond never passes, and only a plan could notice it."""
    monkeypatch.setattr("pointplace.base.clock.perf_counter", lambda: 0.0)
    problem, values = uniform(14, 2), []
    for seconds in (1e-3, np.inf):
        own, node = bound(problem, Run(time_limit=seconds)), PairsTree(problem).root()
        first = own.bound(node, np.inf)
        node.state = first.state
        values.append((first.value, own.bound(node, np.inf).value))
    assert values[0] == values[1] and min(values[0]) > 0
