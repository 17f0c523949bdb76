import networkx as nx
import numpy as np
import pytest

from pointplace import Problem
from pointplace.instances.awkward import awkward_problem
from pointplace.model.blocks import join, split
from pointplace.model.merge import merge_pairs


@pytest.mark.parametrize("points, edges", [(12, 13), (60, 70), (1800, 2100), (900, 2500)])
def test_blocks_are_networkx_s_and_their_costs_add(points, edges):
    """Past 2000 measurements the blocks come from a thinned graph, which must have the same ones."""
    graph, rng = nx.gnm_random_graph(points, edges, seed=1), np.random.default_rng(1)
    problem, _ = merge_pairs(
        Problem.from_edges([(a, b, rng.random()) for a, b in graph.edges], range(points))
    )
    blocks = split(problem)
    assert sorted(b.points.tolist() for b in blocks) == sorted(map(sorted, nx.biconnected_components(graph)))
    placements = [rng.normal(size=len(block.points)) for block in blocks]
    apart = sum(block.problem.cost(x) for block, x in zip(blocks, placements, strict=True))
    assert problem.cost(join(points, blocks, placements)) == pytest.approx(apart)


def test_the_quick_test_for_one_block_misses_no_cut_vertex():
    """Small graphs of every density, and dense ones that share just one point."""
    graphs = [nx.gnp_random_graph(7, seed / 200, seed) for seed in range(200)]
    graphs += [nx.windmill_graph(2, 6), nx.barbell_graph(5, 0), nx.lollipop_graph(8, 1)]
    for graph in graphs:
        problem, _ = merge_pairs(Problem.from_edges([(a, b, 1) for a, b in graph.edges], range(len(graph))))
        found = sorted(block.points.tolist() for block in split(problem))
        assert found == sorted(map(sorted, nx.biconnected_components(graph)))


def test_merging_changes_every_cost_by_the_constant():
    constants = []
    for problem in map(awkward_problem, range(40)):
        merged, constant = merge_pairs(problem)
        x = np.random.default_rng(0).normal(size=problem.n_points) * problem.distance.max(initial=1e-9)
        assert merged.cost(x) + constant == pytest.approx(problem.cost(x), rel=1e-12, abs=0)
        constants.append(constant)
    assert any(constants)
