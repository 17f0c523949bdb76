"""The parts of a branch and bound, from their names or classes, each with its options."""

import inspect
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from pointplace.base import spec
from pointplace.base.arrays import Floats
from pointplace.base.errors import InputError, unknown
from pointplace.base.lazy import LazyClasses
from pointplace.bounds import BUILT_IN, BUILT_IN_SEPARATORS
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.search.bound import Stage, is_built_in, name_of
from pointplace.search.separator import Family, families_of, options_of_separator

PartClasses = Mapping[str, Mapping[str, Any]]
"""For each kind of part, its classes by name."""

ADDRESSES: dict[str, dict[str, str]] = {
    "bound": BUILT_IN,
    "tree": {
        "append": "pointplace.search.append:AppendTree",
        "insert": "pointplace.search.insert:InsertTree",
        "pairs": "pointplace.search.pairs:PairsTree",
    },
    "branching": {},
    "queue": {
        "best-first": "pointplace.search.queues:BestFirst",
        "depth-first": "pointplace.search.queues:DepthFirst",
    },
    "separator": BUILT_IN_SEPARATORS,
}
BUILT_IN_PARTS: PartClasses = {kind: LazyClasses(addresses) for kind, addresses in ADDRESSES.items()}
DEFAULT_BOUNDS = {"append": "frontier", "insert": "ordered", "pairs": "stress"}
_OWN_OPTIONS = ("tree", "bound", "warm_start", "branching", "queue", "split")


class Setup:
    """`classes` has the tree, and the branching rule and the queue if there are any, by kind."""

    def __init__(
        self,
        tree: Any,
        bound: Any,
        branching: Any,
        queue: Any,
        options: Mapping[str, Any],
        known: PartClasses,
    ) -> None:
        given = {"tree": tree, "branching": branching, "queue": queue}
        self.classes = {kind: _class(kind, part, known) for kind, part in given.items() if part is not None}
        if tree is None and branching is not None:
            self.classes["tree"] = known["tree"]["pairs"]
        if not (bound := bound or DEFAULT_BOUNDS.get(self.family if "tree" in self.classes else "append")):
            raise InputError(f'the tree {self.family} needs a bound. Name one, or give it like = "pairs".')
        parts = bound.split("+") if isinstance(bound, str) else [bound] if isinstance(bound, type) else bound
        self._bound_names = [part.strip() if isinstance(part, str) else name_of(part) for part in parts]
        stages = [_stage(part, known) for part in parts]
        self.classes["tree"] = _fitting_tree(self.classes.get("tree"), stages, known)
        if branching is not None and not hasattr(self.classes["tree"], "moves_on"):
            raise InputError(
                f"the tree {name_of(self.classes['tree'])} cannot branch on a pair, so it takes no branching "
                "rule. Use tree=pairs."
            )
        named = {name.partition("@")[0]: s.bound for name, s in zip(self._bound_names, stages, strict=True)}
        alone = next(iter(named)) if len(named) == 1 else None
        named |= {part if isinstance(part, str) else name_of(self.classes[kind]): self.classes[kind]
                  for kind, part in given.items() if kind in self.classes}  # fmt: skip
        self._given, self._options = options, _options_by_part(options, named, alone, known["separator"])
        self.stages = tuple(replace(stage, options=self._options[stage.bound]) for stage in stages)

    @property
    def family(self) -> str:
        """The name of the built-in tree that this one is like, or else its own."""
        return getattr(self.classes["tree"], "like", None) or name_of(self.classes["tree"])

    @property
    def trusts(self) -> tuple[str, ...]:
        """The plug-ins that could make a proof false. A branching rule or a queue cannot."""
        names = [name.partition("@")[0] for name in self._bound_names] + [name_of(self.classes["tree"])]
        classes = [stage.bound for stage in self.stages] + [self.classes["tree"]]
        return tuple({name: 0 for name, part in zip(names, classes, strict=True) if not is_built_in(part)})

    def build(self, problem: Problem, run: Run, placement: Floats | None = None) -> tuple[Any, Any, Any]:
        """The tree, the branching rule or None, and the queue or None. A pairs tree takes the placement."""
        options, tree = dict(self._options), self.classes["tree"]
        if placement is not None and "_placement" in inspect.signature(tree).parameters:
            options[tree] = {**options[tree], "_placement": placement}
        built = {kind: build(kind, part, problem, run, options[part]) for kind, part in self.classes.items()}
        return built["tree"], built.get("branching"), built.get("queue")

    def __str__(self) -> str:
        words = {"tree": "", "bound": "+".join(self._bound_names)}
        words |= {kind: name_of(part) for kind, part in self.classes.items()}
        return ",".join(f"{key}={value}" for key, value in {**words, **self._given}.items())


def stage_inside(name: str, options: Mapping[str, Any], known: PartClasses) -> Stage:
    """The bound of that name in a solver such as `auto`. Its options are spelt `name.option`."""
    bound = known["bound"][name]
    return Stage(bound, options=_options_by_part(options, {name: bound}, None, known["separator"], ())[bound])


def build(kind: str, part: type, problem: Problem, run: Run, options: Mapping[str, Any]) -> Any:
    """A tree is given the run only if it asks for it, and a separator even the problem."""
    if kind == "separator":
        return Family(name_of(part), part, options).build(problem, run)
    if kind == "tree" and "run" not in inspect.signature(part).parameters:
        return part(problem, **options)
    return part(problem, run, **options)


@lru_cache(maxsize=256)
def options_of_part(part: type) -> Mapping[str, inspect.Parameter]:
    """The named arguments of its constructor after the problem and the run."""
    if hasattr(part, "separate") and not hasattr(part, "bound"):
        return options_of_separator(part)
    names = list(inspect.signature(part).parameters)
    given = {"run", *names[: 1 if callable(getattr(part, "root", None)) else 2]}
    return {name: option for name, option in spec.options_of(part).items() if name not in given}


def _options_by_part(
    options: Mapping[str, Any],
    named: Mapping[str, type],
    alone: str | None,
    separators: Mapping[str, Any],
    others: Sequence[str] = _OWN_OPTIONS,
) -> dict[type, Any]:
    """A bound that takes cuts gets them as families, each with its own options, such as `mine.keep`."""
    of_separators = {name.replace("-", "_") for name in separators if name not in named}
    for_cuts = {key: options[key] for key in options if _owner(key) in of_separators}
    rest = {key: options[key] for key in options if key not in for_cuts}
    by_part, unused = _shared_out(rest, named, alone, others), set(for_cuts)
    for part, own in by_part.items():
        if not (is_built_in(part) and hasattr(part, "check_options")):
            continue
        part.check_options(**own)
        families = []
        for family in families_of(own.get("cuts", options_of_part(part)["cuts"].default), separators):
            given = {key: for_cuts[key] for key in for_cuts if _owner(key) == family.name.replace("-", "_")}
            unused -= set(given)
            if isinstance(family.source, type):
                values = _shared_out(given, {family.name: family.source}, None, ())[family.source]
                family = replace(family, options=values)
            families.append(family)
        own["cuts"] = tuple(families)
    for key in sorted(unused):
        raise InputError(f"{key} is an option of cuts that are not in use. Name {_owner(key)} in cuts=.")
    return by_part


def _owner(key: str) -> str:
    return key.replace("-", "_").rpartition(".")[0]


def _shared_out(
    options: Mapping[str, Any], named: Mapping[str, type], alone: str | None, others: Sequence[str]
) -> dict[type, Any]:
    spelt = {name.replace("-", "_"): name for name in named}
    own: dict[str, dict[str, Any]] = {name: {} for name in named}
    for key, value in options.items():
        owner, _, option = key.replace("-", "_").rpartition(".")
        name = spelt.get(owner) if owner else alone
        if name is None or option not in options_of_part(named[name]):
            offered = [f"{name}.{option}" for name, part in named.items() for option in options_of_part(part)]
            plain = options_of_part(named[alone]) if alone else ()
            if not (choices := [*others, *plain, *offered]):
                raise InputError(f"there is no option {key!r}, since {name} takes none. Leave it out.")
            raise InputError(unknown("option", key, choices))
        if option in own[name]:
            raise InputError(f"the option {name}.{option} is given twice. Keep one.")
        own[name][option] = value
    return {part: spec.values(options_of_part(part), own[name]) for name, part in named.items()}


def _class(kind: str, part: Any, known: PartClasses) -> type:
    if isinstance(part, type):
        return part
    if not known[kind]:
        raise InputError(f"there is no {kind} rule {part!r}. Name the folder that holds it with --plugins.")
    if part not in known[kind]:
        raise InputError(unknown(kind, str(part), known[kind]))
    return known[kind][part]


def _stage(part: Any, known: PartClasses) -> Stage:
    if not isinstance(part, str):
        return Stage(part)
    name, at, depths = part.strip().partition("@")
    bound = _class("bound", name, known)
    if not at:
        return Stage(bound)
    match = re.fullmatch(r"(\d+)(-(\d*))?", depths)
    if match:
        last = int(match[3] or 1 << 30) if match[2] else int(match[1])
        if int(match[1]) <= last:
            return Stage(bound, range(int(match[1]), last + 1))
    raise InputError(f"{depths!r} is no range of depths. Write {name}@5, {name}@3-8 or {name}@3-.")


def _fitting_tree(tree: type | None, stages: Sequence[Stage], known: PartClasses) -> type:
    trees = known["tree"]
    for candidate in [tree] if tree else [trees[name] for name in stages[0].bound.trees if name in trees]:
        if all(stage.suits(candidate) for stage in stages):
            return candidate
    needs = "; ".join(f"{name_of(s.bound)} is valid only in {' or '.join(s.bound.trees)}" for s in stages)
    if tree:
        raise InputError(
            f"the tree {name_of(tree)} does not fit: {needs}. Leave the tree out, or change the bound."
        )
    raise InputError(f"no tree fits: {needs}. Choose bounds that share one of {', '.join(trees)}.")
