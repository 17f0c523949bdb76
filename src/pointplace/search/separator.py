"""What a separator is, and how the option `cuts` names some."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from numpy.typing import ArrayLike

from pointplace.base import spec
from pointplace.base.errors import InputError, unknown
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.search.bound import name_of

NO_CUTS = "none"


class Separator(Protocol):
    """Finds cuts of one family for the semidefinite relaxation of `lifted`. One instance serves one problem.

    A cut is a list of an odd number of ordered pairs (i, j). The sign of a pair is 1 if i is left of j, and
    else −1. An odd number of signs never sums to 0, so every cut is valid, and no separator is trusted.

    Its constructor may take `problem` and `run`. Further arguments are its options. It may also have:

    - `name`, for SPECs and tables;
    - `concurrent = True`, if several threads may call it at once.
    """

    def separate(self, relaxation: Any) -> Iterable[ArrayLike]:
        """Cuts that the relaxation may violate: singly, or many as one array of shape (cuts, terms, 2)."""
        ...


@dataclass(frozen=True)
class Family:
    """A separator's class with its options, or a separator that is made already."""

    name: str
    source: Any
    options: Mapping[str, Any] = field(default_factory=dict)

    def build(self, problem: Problem, run: Run) -> Separator:
        if not isinstance(self.source, type):
            return self.source
        return self.source(*(problem, run)[: len(_leading_arguments(self.source))], **self.options)


def families_of(cuts: Any, known: Mapping[str, Any]) -> tuple[Family, ...]:
    """`cuts` is "none", names joined by "+", a separator or its class, or a list of names and separators."""
    if isinstance(cuts, str):
        cuts = [] if cuts.strip() == NO_CUTS else [name.strip() for name in cuts.split("+")]
    families = [_family(item, known) for item in (cuts if isinstance(cuts, list | tuple) else [cuts])]
    names = [family.name for family in families]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"the family of cuts {name} is named twice. Keep one.")
    return tuple(families)


def options_of_separator(separator: type) -> Mapping[str, inspect.Parameter]:
    """The named arguments of its constructor, but for the problem and the run."""
    leading = _leading_arguments(separator)
    return {name: option for name, option in spec.options_of(separator).items() if name not in leading}


def _family(item: Any, known: Mapping[str, Any]) -> Family:
    if isinstance(item, Family):
        return item
    if not isinstance(item, str):
        if not callable(getattr(item, "separate", None)):
            raise InputError(f"{item!r} is no separator. Give a name, or a class with a method separate.")
        return Family(name_of(item), item)
    if item == NO_CUTS:
        raise InputError("cuts=none cannot be joined with a family. Leave none out, or give it alone.")
    if item not in known:
        raise InputError(f"{unknown('family of cuts', item, [*known, NO_CUTS])} Your own need --plugins.")
    return Family(item, known[item])


def _leading_arguments(separator: type) -> list[str]:
    """The names of the arguments that take the problem and the run. A separator may have neither."""
    names: list[str] = []
    parameters = inspect.signature(separator).parameters.values()
    for usual, parameter in zip(("problem", "run"), parameters, strict=False):
        if parameter.kind is parameter.VAR_POSITIONAL:
            return [*names, "problem", "run"][:2]
        positional = parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
        if not (positional and (parameter.name == usual or parameter.default is parameter.empty)):
            break
        names.append(parameter.name)
    return names
