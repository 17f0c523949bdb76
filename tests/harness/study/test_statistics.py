import numpy as np
import pytest

from pointplace.harness.study.statistics import growth, profile, shifted_geometric_mean, value


def run(seconds, outcome="proved", **fields):
    return {"seconds": seconds, "outcome": outcome, "time_limit": 100.0} | fields


def test_shifted_geometric_mean():
    """With a shift of 1, the values 0 and 8 become 1 and 9, whose geometric mean is 3."""
    assert shifted_geometric_mean([0, 8], 1) == pytest.approx(2)


def test_a_run_that_failed_early_counts_as_its_limit():
    assert value(run(None, "crash"), "seconds") == value(run(0.1, "memory_limit"), "seconds") == 100


def test_time_outs_do_not_flatten_a_growth_rate():
    """Times double with each point. Dropping the time-outs, or fitting them at the limit, would give less."""
    times = [(points, spread * 2.0**points) for points in range(1, 10) for spread in (0.5, 1, 3)]
    records = [run(min(t, 100), "proved" if t < 100 else "time_limit", points=points) for points, t in times]
    fit = growth(records, "seconds")
    assert fit.rate == pytest.approx(2)
    assert fit.sizes == [1, 2, 3, 4, 5, 6]
    assert fit.low < 2 < fit.high
    assert growth(records[:3], "seconds") is None


def test_a_profile_counts_every_instance():
    """The third instance is proved by no one, and the heuristic's speed does not set the scale."""
    records = [run(t, solver="a") for t in (1, 6)] + [run(100, "time_limit", solver="a")]
    records += [run(2, solver="b"), run(3, solver="b"), run(None, "crash", solver="b")]
    records += [run(0.1, "finished", solver="heuristic")] * 3
    assert {solver: list(own) for solver, own in profile(records).items()} == {
        "a": [1, 2, np.inf],
        "b": [1, 2, np.inf],
    }
