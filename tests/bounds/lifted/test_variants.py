"""Variants of active cuts, against trying every one."""

import numpy as np
import pytest
from every_order import some_node
from lifted_rounds import iterated
from scipy.spatial.distance import cdist

from pointplace import Run
from pointplace.bounds.lifted.separation import LEAST_VIOLATION, LiftedRelaxation
from pointplace.bounds.lifted.variants import violated_variants
from pointplace.instances.uniform import uniform


def deepest_variant(view, cut):
    """A decided pair stands for the constant, and stays."""
    is_open, variants = view.groups[cut[:, 0], cut[:, 1]] >= 0, []
    for point in np.unique(cut[is_open]):
        for other in set(range(view.n_points)) - {point}:
            variant = np.where((cut == point) & is_open[:, None], other, cut)
            variants += [variant] * bool((variant[:, 0] != variant[:, 1]).all())
    return view.violations(np.array(variants)).max()


@pytest.mark.parametrize("seed", range(3))
def test_each_active_cut_gives_its_most_violated_variant(seed):
    problem, rng = uniform(15, seed), np.random.default_rng(seed)
    iteration = iterated(problem, some_node(problem, rng), False, 1, rng)
    view = LiftedRelaxation(iteration, 1, True, rng, Run())
    expected = np.sort([deepest_variant(view, cut) for cut in view.active[5][0]])
    found = np.sort(view.violations(violated_variants(view, 5, cdist(view.positions, view.positions))))
    assert len(found) > 10
    np.testing.assert_allclose(found, expected[expected > LEAST_VIOLATION], atol=1e-4)
