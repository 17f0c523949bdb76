"""The main kernel of `stars` beside this machine's own matrix multiplication."""

from time import thread_time
from unittest.mock import patch

import numpy as np
from cases import Case
from frame import Bench, Outcome, Row, figure, percent

import pointplace
from pointplace.base.threads import limit_linear_algebra
from pointplace.bounds.lifted import iteration

_POINTS, _SIDE = 200, 2048


def _multiplication(side: int) -> float:
    matrix, times = np.ones((side, side), np.float32), []
    with limit_linear_algebra(1):
        for _ in range(5):
            started = thread_time()
            matrix @ matrix
            times.append(thread_time() - started)
    return 2e-9 * side**3 / min(times)


def _measure(bench: Bench) -> Outcome:
    kernel, rates = iteration.contiguous_forces, []

    def timed(u, force, private, runs, *rest):
        # A triple takes 10 operations an entry of its shared rows, and 9 multiply-adds of its private ones.
        each = 10 * u.shape[1] + (0 if private is None else 18 * len(private.lanes))
        started = thread_time()
        value = kernel(u, force, private, runs, *rest)
        seconds = thread_time() - started
        rates.append(1e-9 * each * int(runs[:, 4].sum()) / seconds)
        return value

    problem = Case("uniform", 40 if bench.quick else _POINTS).problem()
    with patch.object(iteration, "contiguous_forces", timed):
        pointplace.solve(problem, "stars:warm_start=false", time_limit=bench.limit(4), threads=1)
    ours, peak = float(np.median(rates)), _multiplication(512 if bench.quick else _SIDE)
    table = [{"calls": len(rates), "kernel GFLOP/s": ours, "multiplication GFLOP/s": peak}]
    return Outcome(f"{figure(ours)} GFLOP/s, {percent(ours / peak)} of matrix multiplication", None, table)


ROWS = [
    Row(
        "kernel",
        "the pass over triples, one thread",
        "",
        f"The median call in a solve of {_POINTS} uniform points by `stars`, counting only the arithmetic on "
        f"vectors. Beside it is numpy's best of five products of {_SIDE} × {_SIDE}, also in float32.",
        _measure,
    )
]
