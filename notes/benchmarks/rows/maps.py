"""The proofs of `--support` on real data, and the coverage of the bootstrap's intervals."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
from cases import data_folder, known_case, known_cases
from frame import Bench, Outcome, Row, figure

import pointplace
from pointplace.base.clock import now

_POINTS = 12
_REPEATS = 10


def _support(bench: Bench) -> Outcome:
    table = []
    for number in (4,) if bench.quick else range(1, 6):
        problem = pointplace.read(data_folder() / f"linkage/arabidopsis_chr{number}.pwd")
        solution = pointplace.solve(problem, threads=1)
        pointplace.support(problem, solution, time_limit=0.2, threads=1)  # Loads the kernels.
        started = time.perf_counter()
        joints = pointplace.support(problem, solution, time_limit=bench.limit(60), threads=1)
        table.append(
            {
                "chromosome": str(number),
                "joints": len(joints),
                "proved": sum(joint.lower == joint.upper for joint in joints),
                "seconds": time.perf_counter() - started,
            }
        )
    proved, joints = (sum(line[key] for line in table) for key in ("proved", "joints"))
    slowest = max(line["seconds"] for line in table)
    reached = f"{proved} of {joints} joints, the slowest chromosome in {slowest:.2g} s"
    return Outcome(reached, proved == joints, table)


def _supported(bench: Bench, problem: pointplace.Problem, seconds_to_solve: float) -> dict[str, Any]:
    solution = pointplace.solve(problem, threads=2, time_limit=bench.limit(seconds_to_solve))
    started = now()
    found = pointplace.support(problem, solution, time_limit=bench.limit(60), threads=2)
    line = {"points": problem.n_points, "seconds": now() - started, "joints": len(found)}
    line |= {kind: sum(joint.verdict == kind for joint in found) for kind in ("weak", "firm", "open")}
    return line | {"bins": len(found.bins.groups), "framework": len(found.bins.framework)}


def _fish(bench: Bench) -> Outcome:
    cases = [case for case in known_cases() if "fish" in case.source and case.power != 1]
    table = [
        {"problem": str(case)} | _supported(bench, case.problem(), 60)
        for case in cases[: bench.quick or None]
    ]
    joints, undecided = (sum(line[key] for line in table) for key in ("joints", "open"))
    slowest = max(line["seconds"] for line in table)
    reached = (
        f"{joints - undecided} of {joints} joints proved weak or unrivalled, within {figure(slowest)} s a set"
    )
    return Outcome(reached, not undecided, table)


def _large_maps(bench: Bench) -> Outcome:
    cases = [known_case(word).subset(40 * bench.quick) for word in ("potato_lgV", "barley")]
    table = [{"problem": str(case)} | _supported(bench, case.problem(), 30) for case in cases]
    phrases = (
        f"{line['points']} markers: {line['bins']} bins, {line['framework']} in the framework, "
        f"{figure(line['seconds'])} s"
        for line in table
    )
    return Outcome("; ".join(phrases), all(line["seconds"] <= 61 for line in table), table)


def _measured(kind: str, seed: int) -> tuple[pointplace.Problem, dict[str, float]]:
    """The paper's family, or its points and pairs measured in another way."""
    problem, truth = pointplace.generate(_POINTS, seed)
    x, rng = np.array([truth[label] for label in problem.labels]), np.random.default_rng(seed)
    true = np.abs(x[problem.a] - x[problem.b])
    if kind == "variance known":
        return replace(problem, distance=true * rng.normal(1, 0.1, len(true)), weight=100 / true**2), truth
    if kind == "repeated pairs":
        a, b, true = (np.repeat(column, _REPEATS) for column in (problem.a, problem.b, true))
        return pointplace.Problem(problem.labels, a, b, rng.gamma(10, true / 10), np.ones(len(a))), truth
    return problem, truth


def _coverage(bench: Bench) -> Outcome:
    table = []
    for kind in ("variance known", "variance estimated", "repeated pairs"):
        shares = []
        for seed in bench.seeds(100):
            problem, truth = _measured(kind, seed)
            solution = pointplace.solve(problem, threads=1)
            result = pointplace.bootstrap(problem, solution, 20 if bench.quick else 100, seed=seed, threads=1)
            x, true = (
                np.array([own[label] for label in solution.order]) for own in (solution.positions, truth)
            )
            true = (true - true.mean()) * np.sign(np.corrcoef(x, true)[0, 1]) + x.mean()
            low, high = np.array([result.intervals[label] for label in solution.order]).T
            shares.append(np.mean((low <= true) & (true <= high)))
        table.append(
            {
                "data": kind,
                "resampled": result.method,
                "coverage": f"{np.mean(shares):.1%}",
                "standard error": f"{np.std(shares, ddof=1) / np.sqrt(len(shares)):.1%}",
            }
        )
    return Outcome("; ".join(f"{line['coverage']} with {line['data']}" for line in table), None, table)


ROWS = [
    Row(
        "support",
        "`--support` proves Arabidopsis",
        "every joint in 60 s",
        "Each `.pwd` file is solved, and then `support` is timed on one thread.",
        _support,
        needs=("data",),
    ),
    Row(
        "support-fish",
        "five FISH sets",
        "every joint in 60 s",
        "Each set is solved at its best power, and then `support` is timed on two threads.",
        _fish,
        needs=("data",),
    ),
    Row(
        "support-large",
        "potato and barley, as found",
        "60 s",
        "Each set is solved for 30 s, and then `support` is timed on two threads. Its bins are not proved.",
        _large_maps,
        needs=("data",),
    ),
    Row(
        "bootstrap-coverage",
        "95% intervals hold the truth",
        "",
        f"Each kind of data has 100 problems of {_POINTS} points, each with 100 replicates. The truth is "
        "shifted and reflected onto the map. *Variance known*: normal errors of 10%, weighted by their true "
        "variance. *Variance estimated*: the paper's family, whose variances come from the measurements. "
        f"*Repeated pairs*: {_REPEATS} measurements a pair, each the mean of 10 exponential draws, with unit "
        "weights. The standard error is over problems.",
        _coverage,
    ),
]
