from dataclasses import replace
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pytest

from pointplace import Problem, Run, all_optima, built_in, generate, solve, support
from pointplace.backends.bnb import BranchAndBound
from pointplace.bounds.stress.bound import Stress
from pointplace.instances.uniform import uniform
from pointplace.search.bound import Stage
from pointplace.search.incumbent import Incumbent
from pointplace.search.loop import Search
from pointplace.search.pairs import PairsTree, anchor_for, close


@pytest.mark.parametrize("seed", range(20))
def test_closure_is_that_of_networkx(seed):
    rng = np.random.default_rng(seed)
    pairs = np.array([rng.choice(9, 2, replace=False) for _ in range(8)])
    graph, before = nx.DiGraph(pairs.tolist()), np.zeros((9, 9), dtype=bool)
    assert close(before, pairs) == nx.is_directed_acyclic_graph(graph)
    if nx.is_directed_acyclic_graph(graph):
        assert set(map(tuple, np.argwhere(before))) == set(nx.transitive_closure(graph).edges)


def test_the_leaves_are_each_order_or_its_mirror_image_once():
    tree = PairsTree(uniform(5, 0))
    nodes, orders = [tree.root()], []
    while nodes:
        node = nodes.pop()
        nodes += [tree.child(node, move) for move in tree.moves(node)]
        if not tree.moves(node):
            orders.append(tuple(np.argsort(node.before.sum(axis=0)).tolist()))
    assert sorted(orders + [order[::-1] for order in orders]) == list(permutations(range(5)))


def test_a_full_store_goes_on_depth_first_to_the_same_proof():
    """With room for about ten nodes, the open ones stay few, and the bound is true at every step."""
    problem = uniform(11, 2)
    optimum, most_open = solve(problem, "subset-dp").cost, {}
    for memory_limit in (1.0, 6e-5):
        run = Run(memory_limit=memory_limit)
        incumbent = Incumbent(problem, run)
        search, most_open[memory_limit] = Search(PairsTree(problem), [Stage(Stress)], incumbent, run), 0
        while not search.advance(1):
            assert search.lower_bound() <= optimum
            most_open[memory_limit] = max(most_open[memory_limit], len(search.open_nodes()))
        assert incumbent.cost == pytest.approx(optimum, rel=1e-6)
    assert most_open[6e-5] < 30 < most_open[1.0]


def test_the_anchor_of_contact_counts_is_far_apart():
    """With d = count^(-1/3) and w = count, the distances and weights alone rank all pairs alike."""
    x = np.arange(30.0)
    counts = [(i, j, 100 / (j - i)) for i, j in combinations(range(30), 2)]
    problem = Problem.from_edges([(i, j, count ** (-1 / 3), count) for i, j, count in counts])
    [(a, b)] = anchor_for(problem, x)
    assert abs(x[a] - x[b]) == 29


def with_a_wrong_measurement(seed):
    """The two nearest points are said to be very far apart, at a low weight."""
    problem, truth = generate(30, seed, weights="unit")
    x = np.array([truth[label] for label in problem.labels])
    wrong = np.argmin(np.abs(x[problem.a] - x[problem.b]))
    distance, weight = problem.distance.copy(), problem.weight.copy()
    distance[wrong], weight[wrong] = 5 * distance.max(), 0.01
    return replace(problem, distance=distance, weight=weight)


def test_the_anchor_from_a_placement_lets_the_root_fix_what_the_longest_measurement_cannot():
    """The longest one is wrong, and cheap to reverse, so the relaxation holds both mirror images."""

    class AtTheLongest(PairsTree):
        like = "pairs"

        def __init__(self, problem):
            e = np.argmax(problem.distance)
            super().__init__(problem, [(problem.a[e], problem.b[e])])

    calls = {PairsTree: 0, AtTheLongest: 0}
    for seed, tree in product(range(8), calls):
        found = solve(with_a_wrong_measurement(seed), BranchAndBound(tree, "stress"), threads=1)
        assert found.status == "optimal"
        calls[tree] += sum(stat.calls for stat in found.bound_stats)
    assert calls[PairsTree] < 0.8 * calls[AtTheLongest]


def test_a_tree_that_is_given_no_placement_follows_the_same_rule():
    problem = with_a_wrong_measurement(0)
    positions = solve(problem).positions
    anchor = anchor_for(problem, np.array([positions[label] for label in problem.labels]))
    assert np.argwhere(built_in("pairs", problem, Run()).root().before).tolist() == [list(*anchor)]


@pytest.mark.filterwarnings("error")
def test_any_problem_has_a_root():
    problem = Problem.from_edges([(0, 1, 1), (1, 0, 2), (1, 2, 0), (3, 4, 5)], labels=["unmeasured"])
    [pair] = np.argwhere(built_in("pairs", problem, Run()).root().before)
    assert [problem.labels[point] for point in pair] == ["3", "4"]


def test_the_solvers_and_the_analyses_give_the_tree_their_own_placement(monkeypatch):
    monkeypatch.setattr("pointplace.search.pairs._some_placement", None)
    problem = generate(12, 1)[0]
    for solver in ("bnb:tree=pairs", "bnb:tree=pairs,warm_start=false", "auto"):
        assert (found := solve(problem, solver)).status == "optimal"
    support(problem, found)
    all_optima(problem, found)
