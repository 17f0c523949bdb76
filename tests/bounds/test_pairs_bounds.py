"""`stress`, `lifted` and `stars` against every order, and at larger sizes against the subset programme."""

import numpy as np
import pytest
from every_order import assert_holds, orders_under, some_node

import pointplace
from pointplace import Problem, Run, built_in, solve
from pointplace.bounds.lifted.bound import Lifted, Stars
from pointplace.bounds.stress.bound import Stress
from pointplace.bounds.stress.certificate import certify
from pointplace.bounds.stress.smacof import Smacof
from pointplace.heuristics.quick_start import quick_start
from pointplace.instances.awkward import awkward_block
from pointplace.instances.uniform import uniform
from pointplace.numerics.green import green_factor, green_regardless


@pytest.mark.parametrize(("name", "count", "seed"), [("stress", 25, 0), ("lifted", 13, 0), ("stars", 13, 1)])
def test_passes_the_check_from_every_kind_of_start(name, count, seed):
    """`stars` differs from `lifted` only in its first round, so the two get different problems."""
    report = pointplace.check(name, count=count, seed=seed, time_limit=None)
    assert report.nodes["pairs"] > 25


@pytest.mark.parametrize("bound", [Stress, Lifted, Stars])
def test_fixed_pairs_hold_in_every_order_under_a_cutoff_above_the_optimum(bound):
    """A generous cutoff lets in many orders, so a pair that is fixed too eagerly shows."""
    fixed = 0
    for seed in range(60):
        problem, rng = awkward_block(seed, 6), np.random.default_rng(seed)
        node = some_node(problem, rng)
        ranks, costs = orders_under(problem, node)
        cutoff = np.sort(costs)[rng.integers(min(len(costs), 12))] * (1 + 1e-6)
        answer = bound(problem, Run()).bound(node, cutoff)
        if isinstance(answer, pointplace.Evaluation):
            implied = [] if answer.implied is None else answer.implied
            assert_holds(problem, ranks, answer.value, implied, cutoff)
            fixed += len(implied)
    assert fixed > 30


@pytest.mark.parametrize("seed", [1, 2])
def test_one_sign_among_many_measurements_turns_the_points_onto_the_line_at_once(seed):
    """The steps alone take hundreds for that, and a root that has not settled proves little."""
    problem = pointplace.generate(120, cells=100, density=1, seed=seed)[0]
    rng, signs = np.random.default_rng(seed), built_in("pairs", problem, Run()).root().signs
    relaxation = Smacof(problem, green_regardless(problem), signs, rng.normal(size=(120, 8)), True)
    relaxation.iterate(30)
    spread = np.var(relaxation.points, axis=0)
    assert np.count_nonzero(signs) == 1 and spread[0] > 0.95 * spread.sum()


@pytest.mark.parametrize("seed", range(3))
def test_stress_has_a_close_bound_at_the_root_of_a_large_dense_problem(seed):
    problem = pointplace.generate(350, cells=100, density=1, seed=seed)[0]
    cost = problem.cost(quick_start(problem, Run()))
    answer = Stress(problem, Run()).bound(built_in("pairs", problem, Run()).root(), cost)
    assert 0.9 * cost < answer.value < cost


def test_stress_certificate_holds_for_any_lengths():
    certified = 0
    for seed in range(80):
        problem, rng = awkward_block(seed, 6), np.random.default_rng(seed)
        node = some_node(problem, rng)
        lengths = np.where(node.signs == 0, problem.distance * rng.uniform(0.9, 2, problem.n_measurements), 0)
        found = certify(problem, node.signs, lengths, rng.normal(size=problem.n_points), Run())
        if found:
            ranks, costs = orders_under(problem, node)
            cutoff = 1.5 * costs.min()
            implied = found.implied(problem, node.before, cutoff)
            assert_holds(problem, ranks, found.value, implied, cutoff)
            certified += 1
    assert certified > 40


def test_green_factor_inverts_the_pinned_laplacian():
    problem = pointplace.generate(9, 1)[0]
    incidence = np.eye(9)[problem.a] - np.eye(9)[problem.b]
    laplacian = incidence.T @ (problem.weight[:, None] * incidence)
    factor = green_factor(problem)
    np.testing.assert_allclose((factor @ factor.T)[:-1, :-1], np.linalg.inv(laplacian[:-1, :-1]), rtol=1e-9)
    assert not factor[-1].any()


@pytest.mark.parametrize(("name", "points"), [("stress", 11), ("lifted", 18), ("stars", 16)])
@pytest.mark.parametrize("threads", [1, 2])
def test_proves_the_subset_programmes_cost_with_no_warm_start(name, points, threads):
    for seed in range(2):
        problem = uniform(points, seed)
        found = solve(problem, f"bnb:bound={name},warm_start=false", threads=threads)
        reference = solve(problem, "subset-dp")
        assert found.status == "optimal"
        assert found.lower_bound <= reference.cost <= found.cost * (1 + 1e-12) <= reference.cost * (1 + 2e-6)


@pytest.mark.parametrize("name", ["lifted", "stars"])
def test_a_team_of_threads_within_one_node_proves_the_same_cost(name, monkeypatch):
    monkeypatch.setattr("pointplace.bounds.lifted.dual._ROWS_FOR_THREADS", 10)
    monkeypatch.setattr("pointplace.bounds.lifted.iteration._TRIPLES_OF_A_PIECE", 100)
    monkeypatch.setattr("pointplace.bounds.lifted.iteration._CONSTRAINTS_FOR_A_THREAD", 100)
    monkeypatch.setattr("pointplace.bounds.lifted.fixing._PAIRS_OF_A_CALL", 4)
    monkeypatch.setattr("pointplace.numerics.definite._LEAST_SIZE_FOR_THREADS", 10)
    found = solve(uniform(15, 3), name, threads=2)
    assert found.status == "optimal"
    assert found.cost == pytest.approx(solve(uniform(15, 3), "subset-dp").cost, rel=1e-6)


def test_a_model_beyond_the_memory_limit_is_not_built():
    found = solve(uniform(40, 0), "lifted", memory_limit=0.005)
    assert (found.status, found.stop_reason, found.lower_bound) == ("feasible", "memory_limit", 0)
    assert found.cost < uniform(40, 0).sum_of_squares / 2


def test_stress_refuses_a_size_at_which_it_could_not_stop_in_time():
    ring = Problem.from_edges([(i, (i + 1) % 1600, 1 + i % 3) for i in range(1600)])
    with pytest.raises(pointplace.InputError, match="up to 1,500 points.*Use auto"):
        solve(ring, "stress")
