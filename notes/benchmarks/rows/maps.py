"""How sure a map is: the proofs of support on real data, and the coverage of the bootstrap's intervals."""

import time
from dataclasses import replace

import numpy as np
from frame import Bench, Outcome, Row, chart_of

import pointplace

_POINTS = 12
_REPEATS = 10


def _support(bench: Bench) -> Outcome:
    table = []
    for number in (4,) if bench.quick else range(1, 6):
        problem = pointplace.read(bench.data / f"linkage/arabidopsis_chr{number}.pwd")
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
    return Outcome(reached, proved == joints, table, chart_of(table, "chromosome", ["seconds"]))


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
        "`--support` on the five Arabidopsis chromosomes",
        "Every joint proved in 60 s a chromosome",
        "Each `.pwd` file is solved, and then `support` is timed on one thread.",
        _support,
        needs=("data",),
    ),
    Row(
        "bootstrap-coverage",
        "How often the 95% interval of `--bootstrap` holds the true position",
        "None; 95% is ideal",
        f"Each kind of data has 100 problems of {_POINTS} points, each with 100 replicates. The truth is "
        "shifted and reflected onto the map. *Variance known*: normal errors of 10%, weighted by their true "
        "variance. *Variance estimated*: the paper's family, whose variances come from the measurements. "
        f"*Repeated pairs*: {_REPEATS} measurements a pair, each the mean of 10 exponential draws, with unit "
        "weights. The standard error is over problems.",
        _coverage,
    ),
]
