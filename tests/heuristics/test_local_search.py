import csv
import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from pointplace import InputError, Problem, Run, generate, least_squares, read, solve
from pointplace.heuristics.linear_solve import LinearSolve
from pointplace.heuristics.local_search import LocalSearch, _cull
from pointplace.heuristics.quick_start import Polisher, polish, quick_start
from pointplace.instances import cross
from pointplace.instances.awkward import awkward_block, awkward_problem
from pointplace.instances.sparse import sparse
from pointplace.instances.uniform import uniform
from pointplace.numerics.least_squares import signs_of

both_heuristics = pytest.mark.parametrize("solver", [LinearSolve(5), LocalSearch(0.01)], ids=lambda s: s.name)


def true_order_cost(problem, truth):
    return problem.cost(least_squares(problem, signs_of(problem, [truth[p] for p in problem.labels]))[0])


@pytest.mark.parametrize("seed", range(2))
def test_the_quick_start_leaves_no_fold_in_a_long_chain(seed):
    """700 markers, linked only to their neighbours, with steep weights. A fold costs some 5% more."""
    rng = np.random.default_rng(seed)
    truth = rng.uniform(0, 150, 700)
    fraction = cross.two_point(cross.called(cross.gametes(truth, 300, rng), 0.005, 0, rng))[0]
    a, b = np.nonzero(np.triu(fraction < 0.1, 1))
    distance = np.maximum(cross.haldane(fraction[a, b]) - 1, 0)
    problem = Problem(tuple(map(str, range(700))), a, b, distance, np.exp(-1.2 * distance))
    assert problem.cost(quick_start(problem, Run())) <= 1.001 * problem.cost(polish(problem, truth))


def test_small_awkward_problems_reach_the_optimum():
    for seed in range(150):
        problem = awkward_problem(seed)
        optimum = solve(problem, "exhaustive").cost
        assert solve(problem, "local-search").cost <= optimum * (1 + 1e-6) + 1e-12 * problem.sum_of_squares, (
            seed
        )


def test_quick_start_mostly_finds_the_optimum_of_the_papers_family():
    """It does so 93 times in 100."""
    problems = [generate(12, seed)[0] for seed in range(40)]
    ratios = [problem.cost(quick_start(problem, Run())) / solve(problem, "bnb").cost for problem in problems]
    assert sum(ratio <= 1 + 1e-6 for ratio in ratios) >= 34


@pytest.mark.parametrize("seed", range(3))
def test_distances_with_no_line_behind_them_reach_the_optimum(seed):
    problem = uniform(15, seed)
    assert solve(problem, "local-search").cost == pytest.approx(solve(problem, "subset-dp").cost)


def test_polishing_and_annealing_never_raise_the_cost():
    for seed in range(100):
        problem = awkward_block(seed)
        start = np.random.default_rng(seed).normal(size=problem.n_points) * problem.distance.max()
        polished = polish(problem, start)
        annealed = Polisher(problem, Run()).anneal(polished, sweeps=1, heat=100)
        slack = 1 + 1e-12
        assert problem.cost(annealed) <= problem.cost(polished) * slack <= problem.cost(start) * slack**2


def test_an_exact_fit_is_found_with_weights_over_sixteen_orders_of_magnitude():
    problem, truth = generate(40)
    x = np.array(list(truth.values()))
    weight = 10.0 ** np.random.default_rng(0).uniform(-8, 8, problem.n_measurements)
    problem = replace(problem, distance=np.abs(x[problem.a] - x[problem.b]), weight=weight)
    assert solve(problem, "local-search").cost <= 1e-12 * problem.sum_of_squares


def test_hundreds_of_points_cost_no_more_than_the_true_order():
    problem, truth = sparse(300)
    assert solve(problem, "local-search:effort=0.2", threads=1).cost <= true_order_cost(problem, truth)


def test_without_room_for_the_inverse_memory_stays_low_and_the_placement_good():
    """G would take 5 MB."""
    problem, truth = sparse(800, per_point=20)
    LocalSearch(0.01).solve(generate(5)[0], Run())
    tracemalloc.start()
    result = LocalSearch(0.1).solve(problem, Run(memory_limit=0.004))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4e6
    assert result.cost < 1.01 * true_order_cost(problem, truth)


@both_heuristics
@pytest.mark.parametrize("points", [10, 700])
def test_an_expired_run_still_gets_a_reported_placement(solver, points):
    problem, reports = sparse(points, per_point=5)[0], []
    result = solver.solve(problem, Run(time_limit=0, _listener=lambda x, *_: reports.append(x)))
    assert len(reports) == 1 and np.array_equal(reports[0], result.positions)
    assert result.cost == pytest.approx(problem.cost(result.positions))
    assert result.cost < problem.sum_of_squares


@both_heuristics
def test_the_seed_decides_the_result(solver):
    problem = uniform(60)
    first, again, other = (solve(problem, solver, seed=seed, threads=1).positions for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("effort", [0, -1, math.inf, math.nan, "much"])
def test_a_bad_effort_is_refused(effort):
    with pytest.raises(InputError, match="effort"):
        LocalSearch(effort)


def test_real_sets_of_up_to_forty_points_reach_their_known_costs(data):
    """Shortest paths alone fold Arabidopsis's first chromosome, at 2.7 times the optimum."""
    for line in csv.DictReader((data / "known_costs.csv").read_text().splitlines()):
        if int(line["points"]) <= 40:
            solution = solve(read(data / line["file"]), "local-search", power=float(line["power"]))
            assert solution.cost <= float(line["cost"]) * (1 + 1e-8), line["file"]


@pytest.mark.parametrize("weight", [1e12, 1e16])
def test_one_huge_weight_hides_no_optimum(weight):
    """With 1e7 in its place the measurement is as good as rigid, and the optimum within 1e-6 of this one."""
    quick = 0
    for seed in range(10):
        problem = uniform(7, seed)
        stiff, rigid = (replace(problem, weight=np.append(w, problem.weight[1:])) for w in (1e7, weight))
        optimum = solve(stiff, "exhaustive").cost
        assert LocalSearch().solve(rigid, Run()).cost == pytest.approx(optimum, rel=1e-5)
        quick += rigid.cost(quick_start(rigid, Run())) == pytest.approx(optimum, rel=1e-5)
    assert quick >= 9


@pytest.mark.parametrize("seed", range(5))
def test_one_far_point_hides_no_optimum(seed):
    """A point 100 away is already beyond all the others, so moving it on to 1e9 changes no residual."""
    problem = uniform(7, seed)
    near, far = (replace(problem, distance=problem.distance + by * (problem.b == 6)) for by in (100, 1e9))
    assert LocalSearch().solve(far, Run()).cost == pytest.approx(solve(near, "exhaustive").cost, rel=1e-5)


@pytest.mark.parametrize("solver", [LinearSolve(1), LocalSearch(1e-9)], ids=lambda s: s.name)
def test_the_users_start_is_the_first_to_be_improved(solver):
    problem, reports = uniform(40), []
    best = LocalSearch().solve(problem, Run())
    solver.solve(problem, Run(start=best.positions, _listener=lambda x, *_: reports.append(x)))
    assert problem.cost(reports[0]) <= best.cost * (1 + 1e-12)


def test_two_threads_give_the_same_result_each_time():
    problem = uniform(100)
    first, again = (LocalSearch(0.05).solve(problem, Run(threads=2)) for _ in range(2))
    assert np.array_equal(first.positions, again.positions)
    assert first.cost < problem.cost(quick_start(problem, Run()))


@pytest.mark.parametrize("name", ["swap_diatoms.csv", "usca312.csv"])
def test_large_real_sets_reach_their_known_costs(data, name):
    lines = csv.DictReader((data / "large/known_costs.csv").read_text().splitlines())
    known = next(float(line["cost"]) for line in lines if line["file"].endswith(name))
    assert solve(read(data / "large" / name), "local-search:effort=0.2", threads=1).cost <= known * (1 + 1e-9)


def test_a_placement_that_is_not_catching_up_gives_up_its_place():
    """The best stays, and so do one that is close to it, one that gained 5 of its 15, and a newcomer."""
    population = [(None, cost) for cost in (100, 100.01, 110, 110, 150)]
    earlier = [100, 100.01, 115, 111, math.inf]
    _cull(population, earlier, 100)
    assert [member and member[1] for member in population] == [100, 100.01, 110, None, 150]
    assert earlier == [100, 100.01, 110, math.inf, 150]
