"""The bonuses of the regularisation, and the mean of the multipliers."""

import numpy as np

from pointplace import Run, generate, solve
from pointplace.bounds.lifted import steering
from pointplace.bounds.lifted.averaging import MeanMultipliers
from pointplace.bounds.lifted.bound import Lifted
from pointplace.instances.uniform import uniform
from pointplace.search.pairs import PairsTree


def test_the_mean_is_that_of_the_multipliers_that_acted():
    stored, rate, acted = np.ones(4, np.float32), np.float32(0.1), []
    mean = MeanMultipliers((stored,), 1, rate)
    for step in range(60):
        mean.before_a_step()
        update = np.sin(step / 4 + np.arange(4), dtype=np.float32) + np.float32(0.2)
        acted.append(stored + update)
        stored += rate * update
        mean.radial += step
    assert mean.finish() == [29.5]
    np.testing.assert_allclose(stored, np.mean(acted, axis=0), atol=2e-3)


def test_bonuses_fix_more_pairs(monkeypatch):
    problem, fixed = generate(60, 0, cells=10, density=1)[0], []
    best = solve(problem, "local-search:effort=0.1", threads=1)
    root = PairsTree(problem, _placement=np.array([best.positions[label] for label in problem.labels])).root()
    for most in (0.0, 1e-3):
        monkeypatch.setattr(steering, "_MOST_FOR_BONUSES", most)
        fixed.append(
            len(Lifted(problem, Run(threads=1), whole=0).bound(root, best.cost * (1 + 1e-3)).implied)
        )
    assert fixed[1] > fixed[0]


def test_groups_that_stay_far_from_the_cutoff_give_way_within_the_round():
    problem = uniform(24, 0)
    cutoff = solve(problem, "local-search:effort=0.1", threads=1).cost
    found = Lifted(problem, Run(threads=1), whole=0, group=20).bound(PairsTree(problem).root(), 1.1 * cutoff)
    assert found.state.model.in_stars and 0.8 * cutoff < found.value <= cutoff
