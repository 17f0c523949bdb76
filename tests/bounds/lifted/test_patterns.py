"""Models that leave constraints or pairs out: groups and bands."""

from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from every_order import assert_holds, orders_under, some_node
from lifted_rounds import both_forms, iterated, scrambled_proof
from proofs import opened, pieces_from, write

from pointplace import Problem, Run, checker, solve
from pointplace.bounds.lifted import dual, pattern
from pointplace.bounds.lifted.bound import Lifted
from pointplace.bounds.lifted.dual import BlockLayout, prove
from pointplace.bounds.lifted.fixing import implied_pairs
from pointplace.bounds.lifted.separation import LiftedRelaxation
from pointplace.instances.uniform import uniform
from pointplace.search.pairs import PairsTree


def chain(points, reach, seed, noise=0.6):
    """Shuffled points, each measured against the next few."""
    rng = np.random.default_rng(seed)
    names = rng.permutation(points)
    near = [(i, j) for i, j in combinations(range(points), 2) if j - i <= reach]
    return Problem.from_edges(
        [(names[i], names[j], abs(j - i + noise * rng.normal()), rng.uniform(0.5, 2)) for i, j in near]
    )


def undecided(node):
    return ~(node.before | node.before.T | np.eye(len(node.before), dtype=bool))


@pytest.fixture
def any_band(monkeypatch):
    monkeypatch.setattr(pattern, "_WIDEST_BAND", 1.0)


def test_a_band_is_chordal_has_every_measurement_and_is_narrow():
    problem = chain(60, 4, 0)
    band = pattern.band_of(problem, 0)
    assert band[problem.a, problem.b].all() and (band == band.T).all()
    assert nx.is_chordal(nx.from_numpy_array(band))
    assert band.sum() // 2 < 1.5 * problem.n_measurements


def test_dense_and_small_problems_keep_every_pair():
    assert pattern.band_of(uniform(12, 0), 0).sum() == 12 * 11
    assert pattern.band_of(chain(60, 4, 0), 3000).sum() == 60 * 59


def test_a_model_has_just_the_triples_within_its_groups():
    problem, rng = uniform(14, 0), np.random.default_rng(3)
    node = some_node(problem, rng)
    groups = pattern.in_groups(undecided(node), rng.permutation(14), 20)
    runs, thirds, _ = iterated(problem, node, False, 0, rng, pattern=groups).triples
    listed = [tuple(sorted((i, j, k))) for i, j, first, end in runs for k in thirds[first:end]]
    own = {three: [groups[two] for two in combinations(three, 2)] for three in combinations(range(14), 3)}
    wanted = [three for three, its in own.items() if its.count(max(its)) > 1 and set(its) <= {max(its), -1}]
    assert groups.max() > 2 and len(wanted) > 20
    assert sorted(listed) == [three for three in wanted if max(own[three]) >= 0]


def test_a_proof_in_independent_blocks_equals_that_of_the_whole_matrix(monkeypatch):
    monkeypatch.setattr(pattern, "_LEAST_BLOCK", 4)
    problem, rng = uniform(14, 1), np.random.default_rng(0)
    node = PairsTree(problem).root()
    groups = pattern.in_groups(undecided(node), rng.permutation(14), 20)
    iteration = iterated(problem, node, False, 4, rng, pattern=groups)
    blocks = pattern.independent_blocks(
        iteration.terms, iteration.triples, iteration.cuts, len(iteration.pairs)
    )
    whole = scrambled_proof(iteration, np.inf, rng)
    arguments = iteration.objective, node.before, BlockLayout(iteration.pairs, iteration.terms, False, blocks)
    in_blocks = prove(*arguments, whole.multipliers, None, np.inf, True, Run())
    assert len(in_blocks.layout.sizes) > 3 and len(iteration.cuts.multipliers)
    assert in_blocks.value == pytest.approx(whole.value, rel=1e-7)
    cutoff = whole.value + 0.02
    fixed = [implied_pairs(proof, node.before, cutoff, Run()).tolist() for proof in (whole, in_blocks)]
    assert fixed[0] == fixed[1] != []


def test_blocks_that_cut_through_a_triple_are_refused():
    problem = uniform(6, 0)
    iteration = iterated(problem, PairsTree(problem).root(), False, 0, np.random.default_rng(0))
    layout = BlockLayout(iteration.pairs, iteration.terms, False, np.arange(len(iteration.pairs) - 1) % 2)
    with pytest.raises(ValueError, match="A triple"):
        layout.expand(iteration.multipliers(), layout.every, float, Run())


def test_a_model_that_lacks_a_measured_pair_proves_nothing():
    problem, rng = uniform(6, 0), np.random.default_rng(0)
    node = PairsTree(problem).root()
    variables = undecided(node)
    i, j = np.argwhere(variables)[0]
    variables[i, j] = variables[j, i] = False
    iteration = iterated(problem, node, False, 1, rng, pattern=pattern.one_group(variables))
    with pytest.raises(ValueError, match="neither decided nor a variable"):
        scrambled_proof(iteration, np.inf, rng)


@both_forms
def test_a_proof_in_a_band_holds_before_anything_has_converged(in_stars, any_band):
    fixed = 0
    for seed in range(12):
        problem, rng = chain(6, 2, seed, noise=0.3), np.random.default_rng(seed)
        node = some_node(problem, rng)
        band = pattern.one_group(pattern.band_of(problem, 0) & undecided(node))
        iteration = iterated(problem, node, in_stars, seed % 4, rng, pattern=band)
        ranks, costs = orders_under(problem, node)
        cutoff, proof = 1.2 * costs.min(), scrambled_proof(iteration, 1.2 * costs.min(), rng)
        implied = implied_pairs(proof, node.before, cutoff, Run()) if proof.value < cutoff else []
        assert_holds(problem, ranks, proof.value, implied, cutoff)
        fixed += len(implied)
    assert fixed


def test_a_separator_sees_a_unit_vector_for_a_pair_outside_the_band_and_its_cut_is_set_aside():
    problem, rng = chain(20, 2, 0), np.random.default_rng(0)
    node = PairsTree(problem).root()
    band = pattern.one_group(pattern.band_of(problem, 0) & undecided(node))
    view = LiftedRelaxation(iterated(problem, node, False, 1, rng, pattern=band), 0, False, rng, Run())
    far = tuple(np.argwhere(undecided(node) & (band < 0))[0])
    assert far not in view.pairs and view.groups[far] == -1
    assert np.linalg.norm(view.vector(*far)) == pytest.approx(1)
    np.testing.assert_allclose(view.vector(*far), -view.vector(*far[::-1]))
    assert np.isnan(view.violations([[far, *view.pairs[:2]]])).all()


@pytest.mark.parametrize("seed", [1, 2])
def test_groups_and_bands_find_the_optimum_from_no_placement(seed):
    weighted = replace(uniform(11, seed), weight=np.random.default_rng(seed).uniform(0.2, 3, 55))
    for problem in (weighted, chain(14, 3, seed)):
        found = solve(problem, "bnb:bound=lifted,whole=0,group=8,warm_start=false", threads=1)
        optimum = solve(problem, "bnb:bound=frontier", threads=1).cost
        assert found.status == "optimal"
        assert found.lower_bound <= optimum == pytest.approx(found.cost, rel=1e-6)


@pytest.mark.parametrize("excess", [1.0, 1.02])
@pytest.mark.parametrize("problem", [chain(16, 15, 0), chain(16, 3, 0)], ids=["groups", "band"])
def test_the_checker_confirms_groups_and_bands(problem, excess, tmp_path, monkeypatch):
    monkeypatch.setattr("pointplace.bounds.lifted.schedule._GROUPS_TO_KEEP", 0)
    pieces = pieces_from(problem, "lifted", excess, whole=0, group=18)
    path = write(tmp_path / "proof.npz", problem, pieces)
    first = next(step for step in opened(path)["parts"][0]["trees"][0]["steps"] if step["rule"] == "lifted")
    assert len(first["triples"]) // 3 < 16 * 15 * 14 // 6 // 2
    optimum = solve(problem, "bnb:bound=stress", threads=1).cost
    kept_back = 1e-3 * (excess - 1) + 2e-6  # As of any certificate with a gap.
    assert optimum * (1 - kept_back) < checker.verify(path).lower_bound <= optimum


def test_a_pair_is_fixed_only_if_the_checkers_allowance_leaves_its_reduced_cost(tmp_path, monkeypatch):
    """Both sides' allowances are made as large, beside the curvature, as those of a thousand markers are."""
    taken, minimum = vars(dual)["_taken_by_a_checker"], checker.Minimum

    def stricter(part, quadratic, terms):
        moving = np.arange(part.n - 1)
        kappa = 3e7 * checker.allowance(part.n, terms)
        quadratic.matrix[moving, moving] -= kappa * quadratic.mass[:-1]
        return minimum(part, quadratic, terms)

    monkeypatch.setattr(dual, "_taken_by_a_checker", lambda *given: 3e7 * taken(*given))
    monkeypatch.setattr(checker, "Minimum", stricter)
    fixed = 0
    for seed in range(6):
        problem = chain(20, 4, seed, noise=0.3)
        if pieces := pieces_from(problem, "lifted", steps=2, whole=0, group=0):
            path = write(tmp_path / "proof.npz", problem, pieces)
            fixed += sum(len(step.get("fixed", ())) for step in opened(path)["parts"][0]["trees"][0]["steps"])
            assert checker.verify(path).lower_bound >= pieces[0].value * (1 - 1e-7)
    assert fixed


def test_a_long_band_needs_little_memory():
    assert Lifted.memory(chain(1000, 60, 0)) < 1.2e9
