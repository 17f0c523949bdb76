import numpy as np
import pytest

from pointplace import InputError, Problem, generate, solve


def matrix(seed, n, noise):
    """Points at whole numbers, so that some are tied."""
    rng = np.random.default_rng(seed)
    x, errors = rng.integers(0, n, n), np.triu(rng.normal(size=(n, n)), 1) * noise
    return Problem.from_matrix(np.abs(np.abs(x[:, None] - x) + errors + errors.T), np.full((n, n), 0.3))


@pytest.mark.parametrize("noise", [0, 1e-7, 1e-5, 1e-3, 0.3, 10])
@pytest.mark.parametrize("n", [3, 4, 7, 8])
def test_equal_to_exhaustive_search(n, noise):
    """With little noise the table's own bound cancels, and the proof comes from the residuals."""
    problem = matrix(n, n, noise)
    found, truth = solve(problem, "subset-dp"), solve(problem, "exhaustive", threads=1)
    assert found.status == "optimal"
    assert found.cost == pytest.approx(truth.cost, rel=1e-6, abs=1e-12 * problem.sum_of_squares)
    assert found.lower_bound <= truth.cost


def test_equal_distances_make_every_order_optimal():
    """With all d = 1, t runs over ±1, ±3, …, so the cost is N(N − 1)/2 − (N² − 1)/3."""
    found = solve(Problem.from_matrix(1 - np.eye(20)), "subset-dp")
    assert (found.status, found.cost) == ("optimal", pytest.approx(190 - 133))


@pytest.mark.parametrize(
    "limit, reason", [({"time_limit": 0}, "time_limit"), ({"memory_limit": 0.01}, "memory_limit")]
)
def test_at_a_limit_it_gives_a_placement_and_no_bound(limit, reason):
    problem = matrix(0, 24, 0.3)
    found = solve(problem, "subset-dp", **limit)
    assert (found.status, found.stop_reason, found.lower_bound) == ("feasible", reason, 0)
    assert found.cost < 0.1 * problem.sum_of_squares


@pytest.mark.parametrize(
    "problem, reason",
    [
        (generate(12, weights="unit")[0], "every pair measured"),
        (generate(6, density=1)[0], "same total weight"),
        (matrix(0, 31, 1), "up to 30 points"),
    ],
)
def test_it_refuses_with_the_reason(problem, reason):
    with pytest.raises(InputError, match=f"{reason}.*Use auto"):
        solve(problem, "subset-dp")
