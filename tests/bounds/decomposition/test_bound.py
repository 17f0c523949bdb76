import json
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from liars import run_cli

from pointplace import Problem, Run, generate, solve, verify
from pointplace.bounds.decomposition import workers
from pointplace.bounds.decomposition.bound import Decomposition, Pass
from pointplace.bounds.decomposition.division import Subproblem, divide
from pointplace.bounds.decomposition.subproblems import BY_SMACOF, BY_STRESS, Method, bound_of
from pointplace.bounds.stress.bound import Stress
from pointplace.bounds.stress.unsigned import Proved
from pointplace.engine.cluster import cluster_at
from pointplace.heuristics.quick_start import quick_start
from pointplace.instances.awkward import sized_block, with_extreme_weights, with_huge_distances
from pointplace.instances.paper import measure
from pointplace.instances.sparse import sparse
from pointplace.instances.uniform import uniform
from pointplace.model.cluster import Cluster
from pointplace.model.merge import merge_pairs


def bounds_of(problem, run, passes=99, positions=None, only=None):
    """After each of the first passes, or after each of those that are given."""
    positions = quick_start(problem, Run()) if positions is None else positions
    bound, found = Decomposition(problem, run), []
    if only:
        bound.passes.clear()
        bound.passes += only
    while bound.passes and len(found) < passes:
        bound.make_pass(positions)
        found.append(bound.lower_bound)
    return found


def optimum_of(block, run):
    return Proved(solve(block.problem, "exhaustive").lower_bound)


def measured_on(graph, in_order=False):
    rng = np.random.default_rng(0)
    a, b = np.array(nx.convert_node_labels_to_integers(graph).edges).T
    truth = rng.uniform(0, len(graph), len(graph))
    return measure(np.sort(truth) if in_order else truth, a, b, 10, "inverse-variance", rng)[0]


@pytest.mark.parametrize("seed", range(18))
def test_no_pass_is_above_the_optimum_even_from_a_poor_placement(seed):
    """Each pass is made by itself, so that none is given up for the sake of an earlier one."""
    rng, problem = np.random.default_rng(seed), sized_block(seed, 8)
    problem = (lambda same, _: same, with_extreme_weights, with_huge_distances)[seed % 3](problem, rng)
    optimum = solve(problem, "exhaustive").cost
    for positions in (None, rng.normal(size=8)):
        for each in [*Decomposition(problem, Run()).passes, Pass(BY_SMACOF, 5), Pass(BY_SMACOF, 8)]:
            assert bounds_of(problem, Run(), 1, positions, [each])[0] <= optimum * (1 + 1e-9)


def test_a_subproblem_is_bounded_in_its_own_units_block_by_block():
    """The method sees each block near unit scale, and the sum is the optimum that `solve` finds."""
    graph = nx.disjoint_union(nx.barbell_graph(4, 1), nx.cycle_graph(5))
    problem = measured_on(graph)
    problem = replace(problem, distance=1e6 * problem.distance, weight=1e-3 * problem.weight)
    seen = []

    def watched(block, run):
        seen.append((block.problem.n_points, block.problem.distance.mean(), block.problem.weight.mean()))
        return optimum_of(block, run)

    found = bound_of(Subproblem(problem, np.zeros(14), np.arange(14)), Method("", watched, None), Run())
    assert found.value == pytest.approx(solve(problem).cost)
    assert len(seen) == 2 and all(n == 4 and 0.7 < d < 1.5 and 0.7 < w < 1.5 for n, d, w in seen)


@pytest.mark.parametrize(
    "problem",
    [
        measured_on(nx.grid_2d_graph(20, 20)),
        measured_on(nx.random_regular_graph(3, 400, 0)),
        measured_on(nx.circulant_graph(400, [1, 2]), in_order=True),
        measured_on(nx.circular_ladder_graph(200)),
    ],
    ids=["grid", "cubic", "band", "ring"],
)
def test_thin_graphs_with_noise_have_a_bound_after_the_first_pass(problem):
    assert bounds_of(problem, Run(), 1)[0] > 0


def test_one_wrong_measurement_among_exact_ones_gives_a_bound():
    graph = nx.random_regular_graph(4, 200, 0)
    problem, x = measured_on(graph), np.random.default_rng(0).uniform(0, 200, 200)
    distance = np.abs(x[problem.a] - x[problem.b]) + 5 * (np.arange(problem.n_measurements) == 77)
    problem = replace(problem, distance=distance)
    assert 0 < bounds_of(problem, Run(), 1, x)[0] <= problem.cost(x)


@pytest.mark.parametrize(("memory_limit", "gap"), [(0.01, 0.1), (0.003, 0.4)])
def test_smacof_is_close_on_sparse_noisy_data(memory_limit, gap):
    """Neither limit has room for `stress`. The lower has none for the whole, and its parts lose more."""
    problem = merge_pairs(sparse(400, cells=10)[0])[0]
    reports, cost = [], problem.cost(quick_start(problem, Run()))
    run = Run(memory_limit=memory_limit, _listener=lambda _, bound, __: reports.append(bound))
    assert (1 - gap) * cost < bounds_of(problem, run, 2)[-1] == reports[-1] < cost
    assert reports == sorted(reports)


def test_subproblems_beat_cycles_where_no_line_is_behind_the_distances():
    problem = uniform(16)
    cycles, by_stress, *_, by_lifted = bounds_of(problem, Run())
    assert 0 < cycles < by_stress <= by_lifted < solve(problem).cost


def test_a_pass_that_cannot_beat_a_known_bound_bounds_no_subproblem():
    problem = uniform(16)
    bound, found = Decomposition(problem, Run()), solve(problem)
    bound.passes.appendleft(Pass(Method("", lambda *_: 1 / 0, None), 8))
    assert not bound.make_pass(quick_start(problem, Run()), known=found.cost)


def test_a_stopped_run_has_a_true_bound():
    problem = generate(30)[0]
    assert max(bounds_of(problem, Run(time_limit=0))) <= solve(problem).cost


def test_the_bound_is_the_same_on_any_number_of_threads():
    assert bounds_of(uniform(30), Run(threads=2), 2) == bounds_of(uniform(30), Run(), 2)


def test_it_is_a_bound_like_the_others():
    """A ring of 13 ones cannot close, which the first pass proves at the root. Else the tree must."""
    ring = solve(Problem.from_edges([(k, (k + 1) % 13, 1) for k in range(13)]), "decomposition")
    assert (ring.status, ring.nodes, ring.trusts) == ("optimal", 1, ())
    problem = uniform(6)
    assert solve(problem, "decomposition").cost == pytest.approx(solve(problem, "exhaustive").cost)


def worked(executor=None, method=BY_STRESS):
    """The bounds of 30 subproblems of 5 points."""
    run = Run(executor=executor, threads=2)
    division = divide(uniform(25), np.arange(25.0), 5, run)
    workers.Workers(run).bound(division, range(30), method, lambda: None)
    return division.bounds.tolist()


def failed():
    future = Future()
    future.set_exception(TimeoutError())
    return future


class Lossy(Cluster):
    """Hands its first two tasks to `lose`, and does the others at once."""

    def __init__(self, lose):
        self.lose, self.count = lose, 0

    @property
    def free(self):
        return self.count < 6

    def submit(self, function, *arguments):
        self.count += 1
        with ThreadPoolExecutor(1) as thread:
            return self.lose() if self.count <= 2 else thread.submit(function, *arguments)

    pack = ask_to_stop = give_up = account = say_idle = None


@pytest.mark.parametrize("lose", [failed, Future])
def test_this_machine_does_what_the_cluster_fails_or_never_answers(lose, monkeypatch):
    monkeypatch.setattr(workers, "_MEASUREMENTS_OF_A_BATCH", 30)
    assert worked(cluster := Lossy(lose)) == worked()
    assert cluster.count == 6


def test_a_fault_of_the_method_is_not_hidden():
    with pytest.raises(ZeroDivisionError):
        worked(Lossy(failed), Method("", lambda *_: 1 / 0, None))


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False, "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as started:
        yield started


def test_a_dask_cluster_proves_what_this_machine_does(cluster):
    problem = uniform(30)
    with cluster_at(cluster.scheduler_address) as executor:
        there = bounds_of(problem, Run(executor=executor), 2)
    assert executor.threads == 2 and "bound_subproblems" in cluster.scheduler.task_prefixes
    assert there == bounds_of(problem, Run(), 2)


def test_solve_with_a_scheduler_certifies_a_bound_that_the_workers_helped_to_prove(
    cluster, tmp_path, capfd, monkeypatch
):
    """No search fits, and SMACOF leaves more than the gap. The cluster is the first to be given a batch."""
    monkeypatch.setattr(Stress, "most_points", 20)
    monkeypatch.setattr(workers, "_MEASUREMENTS_OF_A_BATCH", 30)
    problem, file, certificate = uniform(24), tmp_path / "uniform.csv", tmp_path / "proof.npz"
    rows = zip(problem.a, problem.b, problem.distance, strict=True)
    file.write_text("a,b,distance\n" + "".join(f"P{a},P{b},{d}\n" for a, b, d in rows))
    options = "--scheduler", cluster.scheduler_address, "--gap", "0.55", "--certificate", certificate
    found = json.loads(run_cli(capfd, "solve", file, *options, "--time-limit", "40", "--json")[1])
    assert (
        bounds_of(problem, Run(certify=True), 1)[-1]
        < 0.45 * found["cost"]
        <= found["lower_bound"]
        < found["cost"]
    )
    assert 0.99 * found["lower_bound"] < verify(certificate).lower_bound < found["cost"]
