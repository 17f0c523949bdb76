"""A built-in part of the search by name, for a plug-in to build on."""

from typing import Any
from weakref import WeakValueDictionary

from pointplace.backends.setup import BUILT_IN_PARTS, build
from pointplace.base.errors import InputError, unknown
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.search.bound import Bound, Evaluation
from pointplace.search.node import Node


def built_in(name: str, problem: Problem, run: Run, **options: Any) -> Any:
    """The built-in bound, tree, queue or separator of that name, made for this problem.

    Each bound that is made here keeps its own state, so a plug-in may call any number of them on one node.
    """
    for kind, classes in BUILT_IN_PARTS.items():
        if name in classes:
            part = build(kind, classes[name], problem, run, options)
            return _WithOwnState(part) if kind == "bound" else part
    names = [known for classes in BUILT_IN_PARTS.values() for known in classes]
    raise InputError(unknown("built-in bound, tree, queue or separator", name, names))


class _WithOwnState:
    """A bound inside a plug-in. `node.state` is the plug-in's, and may hold another bound's state.

    So this one keeps its state in `node.states`, which the search hands down the tree. At a node that the
    plug-in made itself, it takes `node.state` if it recognises that as its own.
    """

    def __init__(self, bound: Bound) -> None:
        self._bound = bound
        self._given: WeakValueDictionary[int, Any] = WeakValueDictionary()

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_bound"), name)

    def bound(self, node: Node, cutoff: float) -> float | Evaluation:
        outer = node.state
        if node.states and self in node.states:
            node.state = node.states[self]
        else:
            node.state = self._given.get(id(outer))
        try:
            answer = self._bound.bound(node, cutoff)
        finally:
            node.state = outer
        if isinstance(answer, Evaluation) and answer.state is not None:
            self._given[id(answer.state)] = answer.state
            node.states = {**(node.states or {}), self: answer.state}
        return answer
