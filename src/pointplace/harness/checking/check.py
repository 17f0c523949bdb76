"""Whether a solver or a part of the search is right, on seeded awkward problems of many sizes."""

import copy
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from typing import Any

from pointplace.backends.bnb import BranchAndBound
from pointplace.backends.setup import Setup, build
from pointplace.base.clock import now
from pointplace.base.errors import InputError, unknown
from pointplace.base.text import counted
from pointplace.engine.catalog import Catalog, Choice, kind_of
from pointplace.engine.limits import Limits
from pointplace.engine.parts import Parts
from pointplace.engine.plugins import load_catalog
from pointplace.formats.output import FilePath
from pointplace.formats.output.tables import check_table_path
from pointplace.harness.checking.counterexample import described, save_problem
from pointplace.harness.checking.node_check import CUTOFFS, Coverage, Walker
from pointplace.harness.checking.reference import within_reach
from pointplace.harness.checking.shrink import SECONDS_FOR_LARGE_PROBLEMS, shrink
from pointplace.harness.checking.trial import Tally, check_count, nth_of_any_size, tally_table, try_solvers
from pointplace.harness.comparing.routes import without_warm_start
from pointplace.model.problem import Problem, require_problem
from pointplace.model.run import Run
from pointplace.model.solver import Result, Solver
from pointplace.numerics.least_squares import least_squares, signs_of
from pointplace.search.bound import name_of
from pointplace.search.tree import Tree

_SECONDS_PER_WALK, _SECONDS_PER_REPEATED_WALK = 0.1, 2.0
_SECONDS_PER_SOLVE, _SECONDS_PER_LARGE_SEARCH = 1.0, 0.1


class CheckError(AssertionError):
    """A false claim or an exception. `counterexample` is the smallest problem found to show it."""

    def __init__(self, message: str, counterexample: Problem) -> None:
        super().__init__(message)
        self.counterexample = counterexample


@dataclass(repr=False)
class CheckReport(Coverage):
    """What a check that passed has covered. Print it."""

    problems: int = 0
    sizes: set[int] = field(default_factory=set)
    """The points of each problem that the solver accepted."""
    tallies: dict[str, Tally] = field(default_factory=dict)

    def __repr__(self) -> str:
        runs = [
            [n for _, n in run] for _, run in groupby(enumerate(sorted(self.sizes)), lambda x: x[1] - x[0])
        ]
        sizes = ", ".join(f"{run[0]} to {run[-1]}" if run[2:] else ", ".join(map(str, run)) for run in runs)
        covered = [f"{counted(self.problems, 'problem')} of {' and '.join(sizes.rsplit(', ', 1))} points"]
        covered += [
            f"{count:,} nodes of the {tree} tree, down to depth {self.deepest[tree]}"
            for tree, count in self.nodes.items()
        ]
        return f"{tally_table(self.tallies)}\n\nPassed: no false claim in {'; '.join(covered)}."


def check(
    subject: str | Solver | type,
    *,
    count: int = 500,
    seed: int = 0,
    time_limit: float | None = 25.0,
    problem: Problem | None = None,
    output: FilePath | None = None,
    plugins: str | os.PathLike[str] | None = None,
) -> CheckReport:
    """Test a SPEC, a solver, or the class of a bound or a tree. Raises AssertionError if it fails.

    It tries `count` problems, or as many as `time_limit` seconds allow, or only the `problem` given. The
    error's `counterexample` is the smallest problem found to show the fault, and is saved to any `output`.
    A given problem is shrunk only if there is an `output`.
    """
    __tracebackhide__ = True
    check_count(count)
    seconds = Limits(time_limit, seed=seed).seconds
    if output is not None:
        check_table_path(output)
    if problem is not None:
        require_problem(problem, "check")
    choices, walkers = under_test(subject, load_catalog(plugins), seed)
    trial = _Attempt(choices, walkers, seed, math.inf if time_limit is None else SECONDS_FOR_LARGE_PROBLEMS)
    report, deadline, reached = CheckReport(), now() + seconds, False
    own = report.tallies.setdefault(choices[0].name, Tally())
    for case in [problem] if problem else (nth_of_any_size(seed, index) for index in range(count)):
        report.problems += 1
        refused = own.ends["refused"]
        if fault := trial.first_fault(case, report, seconds if problem else None):
            if problem is None or output is not None:
                case, fault = trial.shrunk(case, fault)
            if output is not None:
                save_problem(case, output)
            raise CheckError(described(fault.message, case), case)
        if own.ends["refused"] == refused:
            report.sizes.add(case.n_points)
            reached = reached or bool(Parts(case).smallest_first)
        if now() >= deadline and reached:
            break
    if own.ends["refused"] and not reached:
        raise InputError(f"Nothing was checked: {choices[0].name} refused each problem that needs a solver.")
    return report


@dataclass(frozen=True)
class _Fault:
    message: str
    multiple: float | None = None
    walker: Walker | None = None
    """None for a fault of a whole solve."""


@dataclass(frozen=True)
class _Attempt:
    choices: Sequence[Choice]
    walkers: Sequence[Walker]
    seed: int
    seconds_to_shrink: float

    def first_fault(self, problem: Problem, report: CheckReport, seconds: float | None) -> _Fault | None:
        """Walks and solves share `seconds`. None gives each only a moment, so that many problems are met."""
        walk, solve = _SECONDS_PER_WALK, self._moment(problem)
        if seconds is not None:
            share = seconds / 2 if self.walkers else seconds
            walk = max(_SECONDS_PER_WALK, share / len(CUTOFFS) / max(1, len(self.walkers)))
            solve = max(solve, share / len(self.choices))
        for walker in self.walkers:
            if found := walker.fault(problem, report, walk):
                return _Fault(*found, walker)
        return self._of_solvers(problem, report, solve)

    def shrunk(self, problem: Problem, fault: _Fault) -> tuple[Problem, _Fault]:
        """Only what failed is tried on the way. The last word is what a check of that one problem says."""

        def again(other: Problem) -> _Fault | None:
            if fault.walker is None:
                return self._of_solvers(other, CheckReport(), self._moment(other))
            found = fault.walker.fault(other, Coverage(), _SECONDS_PER_REPEATED_WALK, fault.multiple)
            return found and _Fault(*found, fault.walker)

        small, last = shrink(problem, fault, again, self.seconds_to_shrink)
        return small, self.first_fault(small, CheckReport(), SECONDS_FOR_LARGE_PROBLEMS) or last

    def _of_solvers(self, problem: Problem, report: CheckReport, seconds: float) -> _Fault | None:
        faults = try_solvers(problem, self.choices, report.tallies, self.seed, seconds)
        return next(map(_Fault, faults.values()), None)

    def _moment(self, problem: Problem) -> float:
        return _SECONDS_PER_LARGE_SEARCH if self.walkers and not within_reach(problem) else _SECONDS_PER_SOLVE


def under_test(subject: Any, catalog: Catalog, seed: int) -> tuple[list[Choice], list[Walker]]:
    """The solver from each kind of start that it has, and each of its bounds in each tree that it claims."""
    choice = _chosen(subject, catalog)
    if not isinstance(choice.solver, BranchAndBound):
        cold = without_warm_start(subject, catalog) if isinstance(subject, str) else None
        return [choice, *([catalog.choose(cold)] if cold else [])], []
    choices = [choice]
    for name, start in (("no warm start", None), ("a random start", _RandomOrder())):
        solver = copy.copy(choice.solver)
        solver.warm_start = start
        choices.append(replace(choice, solver=solver, name=f"{choice.name} from {name}"))
    return choices, list(_walkers(choice.solver.setup, catalog, seed))


def _chosen(subject: Any, catalog: Catalog) -> Choice:
    """A tree, a branching rule or a queue stands for the search that has it, as a bound does.

    A separator stands for `lifted` with its cuts alone.
    """
    if isinstance(subject, type) and kind_of(subject) == "separator":
        return Choice(BranchAndBound(bound="lifted", cuts=subject), name_of(subject))
    if isinstance(subject, type) and (kind := kind_of(subject)) in catalog.parts:
        part: dict[str, Any] = {kind: subject}
        return Choice(BranchAndBound(**part, _classes=catalog.parts), name_of(subject))
    for kind, classes in catalog.parts.items():
        if kind != "bound" and isinstance(subject, str) and subject in classes:
            if kind != "separator":
                return catalog.choose(f"bnb:{kind}={subject}")
            if subject not in catalog.origins:
                return catalog.choose(f"lifted:cuts={subject}")
    return catalog.choose(subject)


def _walkers(setup: Setup, catalog: Catalog, seed: int) -> Iterator[Walker]:
    own = name_of(setup.classes["tree"])
    for stage in {stage.bound: stage for stage in setup.stages}.values():
        yield Walker(stage, own, partial(_own_tree, setup), seed)
        for tree in (tree for tree in stage.bound.trees if tree != own):
            if tree not in catalog.trees:
                raise InputError(f"The bound {name_of(stage.bound)}: {unknown('tree', tree, catalog.trees)}")
            yield Walker(stage, tree, partial(build, "tree", catalog.trees[tree], options={}), seed)


def _own_tree(setup: Setup, problem: Problem, run: Run) -> Tree:
    return setup.build(problem, run)[0]


class _RandomOrder:
    def solve(self, problem: Problem, run: Run) -> Result:
        return Result(least_squares(problem, signs_of(problem, run.rng.random(problem.n_points)))[0])
