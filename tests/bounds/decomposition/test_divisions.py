"""Each measurement goes to at most one subset, and the subsets have the promised shape."""

import networkx as nx
import numpy as np
import pytest

from pointplace import Problem, Run, generate
from pointplace.bounds.decomposition.division import Division
from pointplace.bounds.decomposition.growth import grown
from pointplace.numerics.affine_plane import lines, prime_near


def on(graph):
    a, b = np.array(nx.convert_node_labels_to_integers(graph).edges).T
    return Problem(tuple(range(len(graph))), a, b, np.ones(len(a)), np.ones(len(a)))


def graphs_of(problem, owner):
    ends = np.column_stack([problem.a, problem.b])
    return [nx.Graph(ends[owner == k].tolist()) for k in np.unique(owner[owner >= 0])]


def grow(problem, size):
    """The measurements start a subproblem in the order of their rows."""
    return grown(problem, -np.arange(float(problem.n_measurements)), size, Run())


def test_the_nearest_prime_is_by_ratio():
    assert [prime_near(value) for value in (0.3, 2.4, 2.5, 8.7, 8.9, 100)] == [2, 2, 3, 7, 11, 101]


def test_25_points_make_the_30_lines_of_the_plane_of_order_5():
    problem = on(nx.complete_graph(25))
    subsets = graphs_of(problem, lines(problem.a, problem.b, np.arange(25), 5))
    assert [(len(line), line.number_of_edges()) for line in subsets] == [(5, 10)] * 30


@pytest.mark.parametrize(("points", "size"), [(9, 6), (60, 6), (150, 6), (101, 35), (97, 13)])
def test_lines_take_every_measurement_and_stay_near_their_size(points, size):
    problem = on(nx.complete_graph(points))
    owner = lines(problem.a, problem.b, np.random.default_rng(0).permutation(points), size)
    assert owner.min() >= 0
    assert max(map(len, graphs_of(problem, owner))) <= min(1.5 * size, points - 1)


def test_a_line_takes_points_from_all_along_the_order():
    """With q = 5, the 100 points are dealt five at a time, so each line has some of each quarter."""
    problem = on(nx.complete_graph(100))
    for line in graphs_of(problem, lines(problem.a, problem.b, np.arange(100), 20)):
        assert {point // 25 for point in line} == {0, 1, 2, 3}


@pytest.mark.parametrize("size", [3, 8, 30])
@pytest.mark.parametrize(
    "graph", [nx.complete_graph(20), nx.grid_2d_graph(9, 9), nx.random_regular_graph(3, 200, 0)], ids=str
)
def test_grown_subsets_have_no_cut_vertex_and_leave_no_cycle(graph, size):
    problem = on(graph)
    owner = grow(problem, size)
    for subset in graphs_of(problem, owner):
        assert nx.is_biconnected(subset) and len(subset) > 2
        assert len(subset) <= size or len(subset) == subset.number_of_edges()
    assert all(nx.is_forest(left) for left in graphs_of(problem, np.where(owner < 0, 0, -1)))


def test_the_first_seed_gets_its_shortest_cycle():
    graph = nx.random_regular_graph(3, 300, 1)
    problem = on(graph)
    owner, rest = grow(problem, 3), nx.Graph(zip(problem.a[1:], problem.b[1:], strict=True))
    assert (owner == owner[0]).sum() == 1 + nx.shortest_path_length(rest, problem.a[0], problem.b[0])


def test_subsets_hold_their_own_measurements_and_cost():
    problem = generate(12)[0]
    rng = np.random.default_rng(0)
    x, owner = rng.uniform(0, 12, 12), rng.choice([-2, 0, 3, 7], problem.n_measurements)
    terms = problem.weight * (np.abs(x[problem.a] - x[problem.b]) - problem.distance) ** 2
    division = Division(problem, x, terms, owner)
    for index, number in enumerate([0, 3, 7]):
        subset, positions, _ = division.subproblem(index)
        assert subset.weight.tolist() == problem.weight[owner == number].tolist()
        assert subset.cost(positions) == pytest.approx(terms[owner == number].sum()) == division.costs[index]
