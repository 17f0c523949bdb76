import csv
import threading
import time
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from pointplace import Evaluation, InputError, Run, generate, read, solve, verify
from pointplace.backends.auto import Auto
from pointplace.bounds.lifted.bound import Lifted
from pointplace.bounds.stress.bound import Stress
from pointplace.instances.paper import measure
from pointplace.instances.uniform import uniform


def weighted_uniform(points, seed, orders=1):
    problem, rng = uniform(points, seed), np.random.default_rng(seed)
    return replace(problem, weight=10 ** rng.uniform(0, orders, problem.n_measurements))


@pytest.mark.parametrize(
    ("problem", "route"),
    [
        (generate(8, 0)[0], "bnb:tree=append,bound=frontier"),
        (uniform(14, 0), "subset-dp"),
        (generate(60, 0)[0], "bnb:tree=pairs,bound=stress"),
        (uniform(23, 0), "bnb:tree=pairs,bound=stress+lifted"),
    ],
)
def test_says_which_route_it_took(problem, route):
    solution = solve(problem)
    assert (solution.route, solution.status) == (route, "optimal")


def test_a_good_fit_is_not_handed_to_lifted_for_want_of_a_bound_at_the_root(monkeypatch):
    bound = Stress.bound
    monkeypatch.setattr(
        Stress, "bound", lambda self, node, cutoff: bound(self, node, cutoff) if node.depth else 0.0
    )
    found = solve(generate(40, cells=1000, density=1)[0], threads=1)
    assert found.status == "optimal" and found.route == "bnb:tree=pairs,bound=stress"


def test_the_handover_to_the_lifted_bound_loses_no_order(monkeypatch):
    """Every heuristic is made useless, so only the search can find the optimum."""
    monkeypatch.setattr("pointplace.backends.auto.quick_start", lambda p, run: run.rng.random(p.n_points))
    monkeypatch.setattr("pointplace.heuristics.quick_start.Polisher.polish", useless_polish)
    routes = set()
    for seed in range(6):
        problem = weighted_uniform(10, seed, orders=8 if seed % 2 else 1)
        found, reference = (
            solve(problem, "auto:patience=0", threads=1),
            solve(problem, "bnb:bound=qp-active-set"),
        )
        assert found.status == reference.status == "optimal"
        assert found.lower_bound <= reference.cost and reference.lower_bound <= found.cost
        routes.add(found.route)
    assert "bnb:tree=pairs,bound=stress+lifted" in routes


def useless_polish(self, positions, *_):
    self.positions = np.arange(len(positions), dtype=float)
    self.cost = self._problem.cost(self.positions)
    return self.positions


def test_it_says_why_it_took_each_step_and_why_it_left_a_stage_out():
    steps = solve(uniform(23, 0), threads=1).steps
    names = [step.split(": ")[0] for step in steps]
    assert names[:2] == ["quick-start", "stress"] and names[-1] == "lifted"
    assert "it stalled at step" in steps[1]
    assert solve(generate(30, 0)[0], memory_limit=1e-4).steps[-1].startswith("stress was left out: ")


def test_a_seed_gives_the_same_result_on_one_thread():
    first, second = (solve(weighted_uniform(16, 1), threads=1, seed=5) for _ in range(2))
    assert (first.positions, first.nodes, first.lower_bound) == (
        second.positions,
        second.nodes,
        second.lower_bound,
    )


def test_the_route_does_not_depend_on_the_time_limit_or_the_machines_speed(monkeypatch):
    """A clock that runs a thousand times too fast is a slow machine."""
    problem = uniform(23, 0)
    plain = solve(problem, threads=1, time_limit=None)
    monkeypatch.setattr("pointplace.base.clock.perf_counter", lambda: 1000 * time.perf_counter())
    slow = solve(problem, threads=1, time_limit=1e6)
    assert (slow.steps, slow.nodes, slow.lower_bound) == (plain.steps, plain.nodes, plain.lower_bound)


def steps_of(spec, problem, **limits):
    return [step.split(": ")[0] for step in solve(problem, spec, threads=1, **limits).steps]


def test_cheap_gains_come_before_lifted_and_each_has_its_option():
    problem, brief, thorough = uniform(23, 0), "local-search:effort=0.1", "local-search:effort=1"
    assert steps_of("auto:local_search=0,decomposition=0", problem) == ["quick-start", "stress", "lifted"]
    names = steps_of("auto:local_search=100,decomposition=0", problem)
    assert set(names[:-1]) == {"quick-start", "stress", brief, thorough} and names[-1] == "lifted"
    names = steps_of("auto:local_search=0,decomposition=100", problem)
    assert names == ["quick-start", "stress", *["decomposition"] * 4, "lifted"]


def test_with_patience_stress_proves_what_lifted_would():
    problem = weighted_uniform(11, 0)
    routes = [solve(problem, f"auto:patience={patience}", threads=1).route for patience in (0, 1000)]
    assert routes == ["bnb:tree=pairs,bound=stress+lifted", "bnb:tree=pairs,bound=stress"]


@pytest.mark.parametrize("spec", ["auto:patience=-1", "auto:decomposition=much", "auto:local_search=inf"])
def test_a_bad_option_is_refused(spec):
    with pytest.raises(InputError, match="Give a number"):
        solve(uniform(4), spec)


def test_stress_goes_on_beside_a_lifted_bound_that_gains_nothing(monkeypatch, tmp_path):
    """On a thin graph `stress` starts at 0 and so stalls at once, though its tree is small."""
    monkeypatch.setattr(Lifted, "bound", lambda *_: Evaluation(0.0, unfinished=True))
    rng, (a, b) = np.random.default_rng(0), np.array(nx.random_regular_graph(3, 20, 0).edges).T
    problem = measure(rng.uniform(0, 20, 20), a, b, 10, "inverse-variance", rng)[0]
    found = solve(problem, "auto:patience=0", threads=1, certificate=tmp_path / "proof.npz")
    assert "lifted" in {stat.bound for stat in found.bound_stats}
    assert found.status == verify(tmp_path / "proof.npz").status == "optimal"


def test_a_stopped_run_has_a_true_bound_at_every_moment():
    problem = uniform(22, 4)
    optimum, stopped = solve(problem, "subset-dp").cost, solve(problem, time_limit=0.08)
    assert all(moment.lower_bound <= optimum <= moment.cost * (1 + 1e-12) for moment in stopped.history)


def test_with_no_room_for_the_lifted_model_it_searches_with_stress_alone():
    solution = solve(uniform(30, 0), memory_limit=0.002, time_limit=0.7)
    assert ({stat.bound for stat in solution.bound_stats}, solution.status) == ({"stress"}, "feasible")


def test_the_memory_that_it_asks_for_lets_lifted_start():
    problem = uniform(23, 0)
    stop = threading.Event()
    run = Run(
        memory_limit=0.0006, _interrupt=stop, _listener=lambda _, __, nodes: (nodes or 0) > 40 and stop.set()
    )
    short = Auto().solve(problem, run)
    limit = 1.01 * short.memory_needed
    assert short.seconds_needed > 0
    assert short.steps[-1].startswith("lifted was left out: its model of")
    assert solve(problem, memory_limit=limit, gap=0.05).route == "bnb:tree=pairs,bound=stress+lifted"


def test_with_no_room_for_a_search_it_returns_the_heuristics_placement_and_a_decomposition():
    problem = generate(30, 0)[0]
    solution = solve(problem, memory_limit=1e-4)
    assert (solution.route, solution.stop_reason) == ("decomposition", "memory_limit")
    assert 0 < solution.lower_bound < solution.cost
    assert solution.cost == pytest.approx(solve(problem).cost, rel=1e-6)


def test_proves_the_known_costs_of_real_data_up_to_40_points(data):
    with open(data / "known_costs.csv") as table:
        rows = [row for row in csv.DictReader(table) if int(row["points"]) <= 40]
    assert rows
    for row in rows:
        solution = solve(read(data / row["file"]), power=float(row["power"]), threads=1)
        assert solution.status == "optimal", row
        assert solution.lower_bound <= float(row["cost"]) * (1 + 1e-9), row
        assert solution.cost <= float(row["cost"]) * (1 + 1e-6), row
