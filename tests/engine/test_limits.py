"""The time limit, Ctrl-C and threads."""

import os
import signal
import threading
import time

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from pointplace import Problem, Result, generate, solve

HARD, _ = generate(24, seed=1, cells=5, density=1, weights="unit")
TRIANGLES = Problem.from_edges([(3 * k + a, 3 * k + (a + 1) % 3, 1) for k in range(3) for a in range(3)])


def test_components_share_the_time_and_one_that_is_quick_leaves_its_share():
    class Quick:
        given = []

        def solve(self, problem, run):
            self.given.append(run.remaining)
            return Result(np.arange(3))

    solve(TRIANGLES, Quick(), time_limit=3000)
    assert Quick.given == pytest.approx([1000, 1500, 3000], rel=0.01)


@pytest.mark.parametrize("spec", ["bnb", "bnb:tree=insert,warm_start=false", "qp", "qp-active-set"])
@pytest.mark.parametrize("seconds", [0, 0.05])
def test_at_the_limit_there_is_a_placement_and_a_true_bound(spec, seconds):
    found = solve(HARD, spec, time_limit=seconds)
    assert (found.status, found.stop_reason) == ("feasible", "time_limit")
    assert found.lower_bound < solve(HARD, "linear-solve").cost
    assert found.cost < HARD.sum_of_squares


@pytest.mark.parametrize("spec", ["bnb", "qp", "subset-dp", "ortools"])
def test_ctrl_c_returns_the_best_so_far(spec):
    sent = []

    def press(progress):
        if not sent:
            sent.append(threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)))
            sent[0].start()

    found = solve(HARD, spec, time_limit=None, progress=press)
    assert (found.status, found.stop_reason) == ("feasible", "interrupted")
    assert found.lower_bound < found.cost < HARD.sum_of_squares
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_solver_that_ignores_ctrl_c_is_cut_short_and_keeps_what_it_reported():
    class Sleeper:
        woke = False

        def solve(self, problem, run):
            run.report([0, 2 / 3, 4 / 3], lower_bound=0.25)
            os.kill(os.getpid(), signal.SIGINT)
            started = time.monotonic()
            try:
                time.sleep(60)
            finally:
                Sleeper.woke = time.monotonic() - started < 60

    found = solve(Problem.from_matrix(1 - np.eye(3)), Sleeper())
    assert Sleeper.woke
    assert found.stop_reason == "interrupted"
    assert (found.cost, found.lower_bound) == pytest.approx((1 / 3, 0.25))


def test_one_thread_means_one_in_the_linear_algebra_too():
    class Counter:
        seen = set()

        def solve(self, problem, run):
            pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
            self.seen |= {run.threads, *(pool["num_threads"] for pool in pools)}
            return Result(np.arange(3))

    solve(TRIANGLES, Counter(), threads=1)
    assert Counter.seen == {1}
