"""What a bound is, and what it returns."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from numpy.typing import ArrayLike

from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.search.node import Node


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


class Bound(Protocol):
    """A number that no placement of a node undercuts. One instance serves one problem.

    A bound may also have a `name`, for SPECs and tables, and a static `memory(problem)`: the bytes that it
    needs, so that it is not built beyond the memory limit.
    """

    trees: ClassVar[tuple[str, ...]]
    """The trees at whose nodes it is valid, the default first."""

    def __init__(self, problem: Problem, run: Run) -> None: ...

    def bound(self, node: Node, cutoff: float) -> float | Evaluation:
        """A value of `cutoff` or more prunes the node, so work may stop there. The cutoff may be infinite."""
        ...


def name_of(part: Any) -> str:
    """The name of a solver or a bound, or of its class."""
    return str(getattr(part, "name", None) or getattr(part, "__name__", None) or type(part).__name__)


def room_for_bounds(run: Run) -> float:
    """The bytes that a bound's model may take. Open nodes and the interpreter have the rest."""
    return 0.6e9 * run.memory_limit
