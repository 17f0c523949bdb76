"""The solvers, and the parts of a search, that a SPEC can name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pointplace.backends.setup import ADDRESSES, options_of_part, stage_inside
from pointplace.base import spec
from pointplace.base.clock import untimed
from pointplace.base.errors import InputError, unknown
from pointplace.base.lazy import LazyClasses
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
_METHODS = {
    "solver": ["solve"],
    "bound": ["bound"],
    "tree": ["root", "moves", "child"],
    "branching": ["branch"],
    "queue": ["priority"],
    "separator": ["separate"],
}
KINDS = tuple(_METHODS)


@dataclass(frozen=True)
class Choice:
    """A solver, the name to show for it, and whether its SPEC allows splitting at cut vertices."""

    solver: Solver
    name: str
    split: bool = True


@dataclass(frozen=True)
class Plugin:
    """A class from outside the package, or its entry point, with its kind and where it is from."""

    kind: str
    source: Any
    origin: str


def kind_of(candidate: type) -> str | None:
    """The first of the KINDS whose methods a class has, or None."""
    kinds = (
        kind for kind, own in _METHODS.items() if all(callable(getattr(candidate, m, None)) for m in own)
    )
    if (kind := next(kinds, None)) != "bound":
        return kind
    trees = getattr(candidate, "trees", None)
    if not (isinstance(trees, tuple | list) and trees):
        raise InputError(
            f'the bound {name_of(candidate)} must list the trees in which it is valid: trees = ("append",).'
        )
    return "bound"


class Classes(LazyClasses):
    """The built-in classes and the plug-ins of one kind, by name."""

    def plugin(self, name: str) -> Plugin | None:
        """None for a built-in class."""
        return entry if isinstance(entry := self._entries[name], Plugin) else None

    def __getitem__(self, name: str) -> Any:
        entry = super().__getitem__(name)
        if not isinstance(entry, Plugin):
            return entry
        if isinstance(entry.source, type):
            return entry.source
        try:
            with untimed():
                loaded = entry.source.load()
            if kind_of(loaded) != entry.kind:
                raise TypeError(f"it is no {entry.kind}")
        except Exception as error:
            raise InputError(f"{entry.origin} failed to load: {error}. Mend or uninstall it.") from None
        return loaded


class Catalog:
    """What is built in, and the plug-ins that are given. `parts` has the classes of a search, by kind."""

    def __init__(self, plugins: Mapping[str, Plugin] = {}) -> None:
        def classes(kind: str, built_in: Mapping[str, str]) -> Classes:
            return Classes({**built_in, **{name: p for name, p in plugins.items() if p.kind == kind}})

        self.solvers = classes("solver", SOLVERS)
        self.parts = {kind: classes(kind, addresses) for kind, addresses in ADDRESSES.items()}
        self.bounds, self.trees = self.parts["bound"], self.parts["tree"]
        self.plugins = plugins
        self.origins = {name: p.origin for name, p in plugins.items() if p.kind in ("solver", "bound")}
        """Where each plug-in that is a SPEC by itself comes from."""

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
            if name not in self.solvers and name in self.parts["separator"]:
                raise InputError(f"{name} is a family of cuts, and no solver. Write lifted:cuts={name}.")
            if name not in self.solvers:
                raise InputError(unknown("solver", name, [*self.solvers, *self.bounds]))
            solver_class = self.solvers[name]
            if name == "bnb":
                own = spec.options_of(solver_class)
                if "_classes" in options:
                    raise InputError(unknown("option", "_classes", own))
                arguments = options | spec.values(own, {key: options[key] for key in own if key in options})
                return Choice(solver_class(**arguments, _classes=self.parts), solver, split)
            if name == "auto" and options:
                return Choice(self._auto(options), solver, split)
            return Choice(solver_class(**spec.arguments(solver_class, options)), solver, split)
        except ValueError as error:
            raise InputError(f"SPEC {solver!r}: {error}") from None

    def _auto(self, options: Mapping[str, str]) -> Solver:
        """An option with a dot, such as `lifted.cuts`, is for `lifted` or for one of its separators."""
        auto, dotted = self.solvers["auto"], {key: options[key] for key in options if "." in key}
        own = {key: options[key] for key in options if key not in dotted}
        for key in own.keys() & options_of_part(self.bounds["lifted"]).keys() - spec.options_of(auto).keys():
            raise InputError(f"{key} is an option of lifted. Write auto:lifted.{key}={own[key]}.")
        passed_on = {"_lifted": stage_inside("lifted", dotted, self.parts)} if dotted else {}
        return auto(**spec.arguments(auto, own), **passed_on)
