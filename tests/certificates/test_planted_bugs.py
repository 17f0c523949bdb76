"""A bug in a bound or a fixing rule may fool the search, and must not fool the checker."""

from dataclasses import replace
from itertools import islice

import pytest
from proofs import BOUNDS, passes_of_decomposition, pieces_from, write

from pointplace import verify
from pointplace.bounds.decomposition.division import Division
from pointplace.bounds.lifted import bound as lifted
from pointplace.bounds.stress import unsigned
from pointplace.bounds.stress.certificate import DualBound
from pointplace.instances.uniform import uniform
from pointplace.search.incumbent import Incumbent


@pytest.fixture
def plant(monkeypatch):
    """`bug` gets the true function and then the arguments."""

    def planted(owner, name, bug):
        true = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *arguments: bug(true, *arguments))

    return planted


@pytest.fixture
def failure(tmp_path):
    return lambda problem, pieces: verify(write(tmp_path / "proof.npz", problem, pieces)).failure


@pytest.mark.parametrize("bound", BOUNDS)
def test_a_value_that_is_too_high(plant, failure, bound):
    def generous(true, own, node, cutoff):
        answer = true(own, node, cutoff)
        return replace(answer, value=min(cutoff, 1.1 * answer.value)) if answer else answer

    plant(BOUNDS[bound], "bound", generous)
    problem = uniform(7, 0)
    assert "and the part claims" in failure(problem, pieces_from(problem, bound, 1.02))


def test_a_leaf_that_is_too_high(plant, failure):
    plant(Incumbent, "settle", lambda true, own, leaf: min(own.cutoff, 1.1 * true(own, leaf)))
    problem = uniform(5, 0)
    assert "and the part claims" in failure(problem, pieces_from(problem, "stress", 1.02))


def test_stress_fixes_too_eagerly(plant, failure):
    def eager(true, own, problem, before, cutoff):
        return true(own, problem, before, own.value + (cutoff - own.value) / 4)

    plant(DualBound, "implied", eager)
    problem = uniform(7, 0)
    assert "(stress): it proves" in failure(problem, pieces_from(problem, "stress"))


@pytest.mark.parametrize("bound", ["lifted", "stars"])
def test_lifted_fixes_too_eagerly(plant, failure, bound):
    def eager(true, own, before, cutoff, *rest):
        return true(own, before, own.value + (cutoff - own.value) / 1e4, *rest)

    plant(lifted, "implied_pairs", eager)
    problems = (uniform(22, seed) for seed in range(8))
    assert any("(lifted): it proves" in failure(own, pieces_from(own, bound, steps=20)) for own in problems)


def test_the_bound_in_many_dimensions_is_too_high(plant, failure):
    plant(unsigned, "certify", lambda true, *own: (p := true(*own)) and replace(p, value=1.02 * p.value))
    problem = uniform(24, 0)
    assert "and the part claims" in failure(problem, next(passes_of_decomposition(problem))[1])


def test_subsets_that_share_a_measurement(plant, failure):
    def overlapping(true, own, index):
        own.rows[own.starts[index]] = own.rows[own.starts[index] + 1 if index == 0 else 0]
        return true(own, index)

    plant(Division, "subproblem", overlapping)
    problem = uniform(24, 0)
    assert any(
        "counted twice" in failure(problem, own) for _, own in islice(passes_of_decomposition(problem), 3)
    )
