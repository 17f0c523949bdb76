"""How the multipliers are found: threads, the bonuses, their mean, and a second try at a proof."""

import numpy as np
import pytest
from lifted_rounds import both_forms, iterated

from pointplace import Run, generate, solve
from pointplace.bounds.lifted import feasibility, steering
from pointplace.bounds.lifted.averaging import MeanMultipliers
from pointplace.bounds.lifted.bound import Lifted
from pointplace.bounds.lifted.iteration import Iteration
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


@both_forms
def test_threads_take_the_steps_that_one_thread_takes(in_stars, monkeypatch):
    for least in ("_CONSTRAINTS_FOR_A_THREAD", "_TRIPLES_FOR_LAST_PIECES", "_TRIPLES_OF_A_PIECE"):
        monkeypatch.setattr(f"pointplace.bounds.lifted.iteration.{least}", 100)
    problem = uniform(20, 0)
    root = PairsTree(problem).root()
    start, ends = iterated(problem, root, in_stars, 2, np.random.default_rng(0)), []
    for threads in (1, 3):
        model = start.model().restricted(root.before)
        iteration = Iteration(start.objective, model, root.before, Run(threads=threads))
        iteration.advance(1e-3, 1.0, 3)
        assert iteration.threads == threads and len(iteration.cuts.multipliers)
        ends.append((iteration.vectors, iteration.triples.multipliers, iteration.cuts.multipliers))
    for one, several in zip(*ends, strict=True):
        np.testing.assert_allclose(several, one, atol=1e-3 * np.abs(one).max())


@pytest.mark.parametrize("second_fails", [False, True])
def test_a_proof_by_stars_that_loses_much_is_made_again_and_kept_if_that_fails(second_fails, monkeypatch):
    problem, values, prove = uniform(12, 0), {}, vars(feasibility)["_by_stars"]
    optimum = solve(problem).cost

    def noted(iteration, multipliers, floor, *rest):
        proof = None if values and second_fails else prove(iteration, multipliers, floor, *rest)
        values[floor] = proof.value if proof else -np.inf
        return proof

    monkeypatch.setattr(feasibility, "_by_stars", noted)
    iteration = iterated(problem, PairsTree(problem).root(), True, 0, np.random.default_rng(0))
    attempt = feasibility.prove_by_stars(iteration, optimum, optimum, optimum, Run())
    assert len(values) == 2 and not attempt.feasible
    assert attempt.proof.value == list(values.values())[0 if second_fails else 1] < optimum
