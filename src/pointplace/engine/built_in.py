"""A built-in part of the search by name, for a plug-in to build on."""

from collections import Counter
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

from pointplace.backends.setup import BUILT_IN_PARTS, build
from pointplace.base.errors import InputError, unknown
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.search.bound import Bound, Evaluation
from pointplace.search.node import Node

_made: WeakKeyDictionary[Run, Counter[str]] = WeakKeyDictionary()


def built_in(name: str, problem: Problem, run: Run, **options: Any) -> Any:
    """The built-in bound, tree, queue or separator of that name, made for this problem.

    Each bound that is made here keeps its own state, so a plug-in may call any number of them on one node.
    """
    for kind, classes in BUILT_IN_PARTS.items():
        if name in classes:
            part = build(kind, classes[name], problem, run, options)
            return _WithOwnState(part, _owner(name, problem, run)) if kind == "bound" else part
    names = [known for classes in BUILT_IN_PARTS.values() for known in classes]
    raise InputError(unknown("built-in bound, tree, queue or separator", name, names))


def _owner(name: str, problem: Problem, run: Run) -> str:
    """A name for a bound's state. It is the same in any process that makes the same bounds in turn."""
    kind, made = f"{name} {problem.n_points} {problem.n_measurements}", _made.setdefault(run, Counter())
    made[kind] += 1
    return f"{kind} {made[kind]}"


class _WithOwnState:
    """A bound inside a plug-in. `node.state` is the plug-in's, and may hold another bound's state.

    So this one keeps its state in `node.states`, which the search hands down the tree. At a node that the
    plug-in made itself, it takes `node.state` if it recognises that as its own.
    """

    def __init__(self, bound: Bound, owner: str) -> None:
        self._bound, self._owner = bound, owner
        self._given: WeakValueDictionary[int, Any] = WeakValueDictionary()

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_bound"), name)

    def bound(self, node: Node, cutoff: float) -> float | Evaluation:
        outer = node.state
        if node.states and self._owner in node.states:
            node.state = node.states[self._owner]
        else:
            node.state = self._given.get(id(outer))
        try:
            answer = self._bound.bound(node, cutoff)
        finally:
            node.state = outer
        if isinstance(answer, Evaluation) and answer.state is not None:
            self._given[id(answer.state)] = answer.state
            node.states = {**(node.states or {}), self._owner: answer.state}
        return answer
