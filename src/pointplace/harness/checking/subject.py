"""What `check` runs for a SPEC, a solver, or the class of a part of the search."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from pointplace.backends.bnb import BranchAndBound
from pointplace.backends.setup import Setup, build
from pointplace.base.errors import InputError, unknown
from pointplace.engine.catalog import Catalog, Choice, kind_of
from pointplace.harness.checking.node_check import Walker
from pointplace.harness.comparing.routes import without_warm_start
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.model.solver import Result
from pointplace.numerics.least_squares import least_squares, signs_of
from pointplace.search.bound import name_of
from pointplace.search.tree import Tree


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
    """A tree, a branching rule or a queue stands for the search that has it, as a bound does."""
    if isinstance(subject, type) and (kind := kind_of(subject)) in catalog.parts:
        part: dict[str, Any] = {kind: subject}
        return Choice(BranchAndBound(**part, _classes=catalog.parts), name_of(subject))
    for kind, classes in catalog.parts.items():
        if kind != "bound" and isinstance(subject, str) and subject in classes:
            return catalog.choose(f"bnb:{kind}={subject}")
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
