"""Whether a solver or a bound is right, on seeded awkward problems."""

import copy
import os
from collections import Counter
from dataclasses import dataclass, field, replace

from pointplace.backends.bnb import BranchAndBound
from pointplace.engine.catalog import Catalog, Choice, kind_of
from pointplace.engine.limits import Limits
from pointplace.engine.parts import Parts
from pointplace.engine.plugins import load_catalog
from pointplace.formats.output import FilePath, check_writable, write_whole
from pointplace.formats.tables_out import csv_text
from pointplace.harness.node_check import try_bound
from pointplace.harness.reference import MOST_POINTS
from pointplace.harness.routes import without_warm_start
from pointplace.harness.shrink import shrink
from pointplace.harness.trial import Tally, check_count, nth_problem, tally_table, try_solvers
from pointplace.model.blocks import components
from pointplace.model.clock import now
from pointplace.model.errors import InputError
from pointplace.model.least_squares import least_squares, signs_of
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.model.solver import Result, Solver
from pointplace.model.threads import limit_linear_algebra
from pointplace.search.bound import Bound, name_of

_SECONDS_PER_SOLVE = 2.0
_SECONDS_TO_SHRINK = 12.0


class CheckError(AssertionError):
    """A false claim or an exception. `counterexample` is the smallest problem found to show it."""

    def __init__(self, message: str, counterexample: Problem) -> None:
        super().__init__(message)
        self.counterexample = counterexample


@dataclass(repr=False)
class CheckReport:
    """What a check that passed has covered. Print it."""

    problems: int = 0
    nodes: Counter[str] = field(default_factory=Counter)
    """How many nodes of each tree were held against their true value."""
    _tallies: dict[str, Tally] = field(default_factory=dict)

    def __repr__(self) -> str:
        covered = [f"{self.problems:,} problem{'s' * (self.problems != 1)}"]
        covered += [f"{count:,} nodes of the {tree} tree" for tree, count in self.nodes.items()]
        return f"{tally_table(self._tallies)}\n\nPassed: no false claim in {', '.join(covered)}."


def check(
    subject: str | Solver | type[Bound],
    *,
    count: int = 500,
    seed: int = 0,
    time_limit: float | None = 25.0,
    problem: Problem | None = None,
    output: FilePath | None = None,
    plugins: str | os.PathLike[str] | None = None,
) -> CheckReport:
    """Test a SPEC, a solver or a bound's class against exhaustive search. Raises AssertionError if it fails.

    It tries `count` problems, or as many as `time_limit` seconds allow, or only the `problem` given. The
    error's `counterexample` is the smallest problem found to show the fault, and is saved to any `output`.
    """
    __tracebackhide__ = True
    check_count(count)
    limits = Limits(time_limit, seed=seed)
    if output is not None:
        check_writable(output)
    if problem is not None and max(map(len, components(problem))) > MOST_POINTS:
        raise InputError(f"check tries every order, of up to {MOST_POINTS} points. Use compare for more.")
    choices, bounds = _under_test(subject, load_catalog(plugins))

    def fault_of(problem: Problem, report: CheckReport) -> str | None:
        with limit_linear_algebra(1):
            for bound in bounds:
                if fault := try_bound(problem, bound, report.nodes, seed):
                    return fault
        faults = try_solvers(problem, choices, report._tallies, seed, _SECONDS_PER_SOLVE)
        return next(iter(faults.values()), None)

    report, deadline, reached = CheckReport(), now() + limits.seconds, False
    for case in [problem] if problem else (nth_problem(seed, index) for index in range(count)):
        report.problems += 1
        own = report._tallies.setdefault(choices[0].name, Tally())
        refused = own.ends["refused"]
        if fault := fault_of(case, report):
            if problem is None:
                case, fault = shrink(case, fault, lambda p: fault_of(p, CheckReport()), _SECONDS_TO_SHRINK)
            if output is not None:
                save_problem(case, output)
            raise CheckError(
                f"{fault}\n\nThe counterexample, of {case.n_points} points:\n\n{_edge_list(case)}", case
            )
        reached = reached or (own.ends["refused"] == refused and bool(Parts(case).smallest_first))
        if now() >= deadline and reached:
            break
    if not reached:
        raise InputError(f"Nothing was checked: {choices[0].name} refused each problem that needs a solver.")
    return report


def _under_test(
    subject: str | Solver | type[Bound], catalog: Catalog
) -> tuple[list[Choice], list[type[Bound]]]:
    """The solver from each kind of start that it has, and the bounds in it."""
    if isinstance(subject, type) and kind_of(subject) == "bound":
        choice = Choice(BranchAndBound(bound=subject), name_of(subject))
    else:
        choice = catalog.choose(subject)  # type: ignore[arg-type]
    if not isinstance(choice.solver, BranchAndBound):
        cold = without_warm_start(subject, catalog) if isinstance(subject, str) else None
        return [choice, *([catalog.choose(cold)] if cold else [])], []
    choices = [choice]
    for name, start in (("no warm start", None), ("a random start", _RandomOrder())):
        solver = copy.copy(choice.solver)
        solver._warm_start = start
        choices.append(replace(choice, solver=solver, name=f"{choice.name} from {name}"))
    return choices, list(dict.fromkeys(stage.bound for stage in choice.solver._stages))


class _RandomOrder:
    def solve(self, problem: Problem, run: Run) -> Result:
        return Result(least_squares(problem, signs_of(problem, run.rng.random(problem.n_points)))[0])


def save_problem(problem: Problem, path: FilePath) -> None:
    write_whole(path, _edge_list(problem))


def _edge_list(problem: Problem) -> str:
    columns = (problem.a, problem.b, problem.distance.tolist(), problem.weight.tolist())
    rows = [(problem.labels[a], problem.labels[b], d, w) for a, b, d, w in zip(*columns, strict=True)]
    return csv_text(["a", "b", "distance", "weight"], rows)
