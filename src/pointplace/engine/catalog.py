"""The solvers and bounds that a SPEC can name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pointplace.bounds import BUILT_IN
from pointplace.engine import spec
from pointplace.model.errors import InputError, unknown
from pointplace.model.lazy import LazyClasses
from pointplace.model.solver import Solver
from pointplace.search.bound import name_of

SOLVERS = {
    "auto": "pointplace.backends.auto:Auto",
    "linear-solve": "pointplace.heuristics.linear_solve:LinearSolve",
    "local-search": "pointplace.heuristics.local_search:LocalSearch",
    "bnb": "pointplace.backends.bnb:BranchAndBound",
    "exhaustive": "pointplace.backends.exhaustive:Exhaustive",
    "subset-dp": "pointplace.backends.subset_dp:SubsetDP",
    "ortools": "pointplace.backends.ortools_mip:OrTools",
}


@dataclass(frozen=True)
class Choice:
    """A solver, the name to show for it, and whether its SPEC allows splitting at cut vertices."""

    solver: Solver
    name: str
    split: bool = True


class Catalog:
    """The built-in solvers and bounds, and any others that are given."""

    def __init__(self, solvers: Mapping[str, Any] = {}, bounds: Mapping[str, Any] = {}) -> None:
        self.solvers = LazyClasses({**SOLVERS, **solvers})
        self.bounds = LazyClasses({**BUILT_IN, **bounds})

    def choose(self, solver: str | Solver | Choice) -> Choice:
        """The solver that a SPEC names. A bound's name alone means `bnb` with that bound."""
        if isinstance(solver, Choice):
            return solver
        if not isinstance(solver, str):
            if isinstance(solver, type) or not callable(getattr(solver, "solve", None)):
                raise InputError(
                    f"{solver!r} is no solver. Give a SPEC, or an instance of a class with a solve method."
                )
            return Choice(solver, name_of(solver))
        try:
            name, options = spec.parse(solver)
            split = spec.convert("split", options.pop("split", "true"), (bool,))
            if name not in self.solvers and name.split("+")[0].split("@")[0] in self.bounds:
                name, options = "bnb", {**options, "bound": name}
            if name not in self.solvers:
                raise InputError(unknown("solver", name, self.solvers))
            arguments = spec.arguments(self.solvers[name], options)
            if name == "bnb":
                arguments["_bounds"] = self.bounds
            return Choice(self.solvers[name](**arguments), solver, split)
        except ValueError as error:
            raise InputError(f"SPEC {solver!r}: {error}") from None
