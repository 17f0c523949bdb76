"""What a bound is, and what it returns."""

import inspect
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

from numpy.typing import ArrayLike

from pointplace.model.problem import Problem
from pointplace.model.proof import Step
from pointplace.model.run import Run
from pointplace.search.node import Node

_BYTES_OF_A_GB_FOR_BOUNDS = 0.6e9


@dataclass(frozen=True)
class Evaluation:
    """A bound's value, with whatever else it learnt at the node."""

    value: float
    state: Any = None
    """Comes back as `node.state` at the node's descendants. Its `nbytes` counts against the memory limit."""
    positions: ArrayLike | None = None
    """A placement worth trying as the incumbent."""
    branch: tuple[int, int] | None = None
    """In the `pairs` tree, the pair to branch on."""
    implied: ArrayLike | None = None
    """In the `pairs` tree, rows (left, right) that hold in each placement of the node under the cutoff."""
    unfinished: bool = False
    """Ask to be called again on this node, in place of branching."""
    hints: Step | None = None
    """If `run.certify`, the step from which the checker derives the value and the implied pairs."""


class Bound(Protocol):
    """A number that no placement of a node undercuts. One instance serves one problem.

    Arguments of its constructor after `problem` and `run` are its options. It may also have:

    - `name`, for SPECs and tables;
    - a static `memory(problem)`, the bytes that it needs, and `most_points`, the largest block that it takes;
    - `bound_children(parent, moves, cutoff)`, the move and value of each child that stays under the cutoff,
      from one call. It is used where the bound comes first in its cascade;
    - `concurrent = True`, if several threads may call it at once.
    """

    trees: ClassVar[tuple[str, ...]]
    """The trees at whose nodes it is valid, the default first."""

    def __init__(self, problem: Problem, run: Run) -> None: ...

    def bound(self, node: Node, cutoff: float) -> float | Evaluation:
        """A value of `cutoff` or more prunes the node, so work may stop there. The cutoff may be infinite."""
        ...


@dataclass(frozen=True)
class Stage:
    """A bound of a cascade, with the depths at which it is called and its options."""

    bound: type[Bound]
    depths: range = range(1 << 30)
    options: Mapping[str, Any] = field(default_factory=dict)

    def build(self, problem: Problem, run: Run) -> Bound:
        return self.bound(problem, run, **self.options)

    def suits(self, tree: Any) -> bool:
        return name_of(tree) in self.bound.trees or getattr(tree, "like", None) in self.bound.trees

    @property
    def most_points(self) -> float:
        return getattr(self.bound, "most_points", math.inf)

    def too_large(self, problem: Problem, run: Run) -> bool:
        return self.memory_needed(problem) > run.memory_limit or problem.n_points > self.most_points

    def memory_needed(self, problem: Problem, **facts: Any) -> float:
        """The least memory limit, in GB, for the bound's model and the search's own square matrices.

        The bound's `memory` is given those of its options, and of the further `facts`, that it names.
        """
        needed = 40 * problem.n_points**2
        if memory := getattr(self.bound, "memory", None):
            offered = {**self.options, **facts}
            named = inspect.signature(memory).parameters if offered else ()
            needed += memory(problem, **{key: offered[key] for key in offered if key in named})
        return limit_for(needed)


def is_built_in(part: type) -> bool:
    return part.__module__.startswith("pointplace.")


def name_of(part: Any) -> str:
    """The name of a solver or a part of a search, or of its class."""
    return str(getattr(part, "name", None) or getattr(part, "__name__", None) or type(part).__name__)


def room_for_bounds(run: Run) -> float:
    """The bytes that a bound's model may take. Open nodes and the interpreter have the rest."""
    return _BYTES_OF_A_GB_FOR_BOUNDS * run.memory_limit


def limit_for(needed: float) -> float:
    """The memory limit that leaves a bound's model so many bytes."""
    return needed / _BYTES_OF_A_GB_FOR_BOUNDS
