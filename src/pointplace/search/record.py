"""What the search knows of a node."""

from dataclasses import dataclass
from typing import Any

from pointplace.search.node import Node
from pointplace.search.trace import Trace


@dataclass(slots=True, eq=False)
class Record:
    node: Node
    value: float = 0.0
    """The largest that any bound gave for the node or an ancestor."""
    states: dict[Any, Any] | None = None
    """By the bound's place in the cascade, or by a name if the bound is inside a plug-in.

    Relatives share it, so it is replaced and never changed.
    """
    watched: bool = False
    """Whether the node holds the best placement known."""
    branch: tuple[int, int] | None = None
    unfinished: bool = False
    """Whether it is to be bounded again, in place of branching."""
    trace: Trace | None = None
    """Where a certificate is wanted."""
