"""The nodes that wait to be branched on."""

import heapq
import itertools
import math
from operator import attrgetter

from pointplace.search.node import Node

_value = attrgetter("_value")
_BYTES_OF_A_BARE_NODE = 1000


class OpenNodes:
    """Gives the least bound first while the nodes fit in `capacity` bytes, and goes depth first beyond it.

    Depth first, the stack holds only the siblings along one path, so it does not grow with the nodes visited.
    """

    def __init__(self, capacity: float) -> None:
        self._free = capacity
        self._heap: list[tuple[float, int, int, Node]] = []
        self._stack: list[Node] = []
        self._ticket = itertools.count()

    def push(self, siblings: list[Node]) -> None:
        if self._stack or self._free <= 0:
            if len(siblings) > 1:
                siblings.sort(key=_value, reverse=True)
            self._stack += siblings
            return
        for node in siblings:
            size = _BYTES_OF_A_BARE_NODE + node.before.nbytes
            size += sum(getattr(state, "nbytes", 0) for state in (node._states or {}).values())
            self._free -= size
            heapq.heappush(self._heap, (node._value, -next(self._ticket), size, node))

    def pop(self, cutoff: float) -> Node | None:
        """The next node under the cutoff."""
        while self._stack:
            node = self._stack.pop()
            if node._value < cutoff:
                return node
        if self._heap and self._heap[0][0] < cutoff:
            _, _, size, node = heapq.heappop(self._heap)
            self._free += size
            return node
        return None

    def under(self, cutoff: float) -> list[Node]:
        return [node for node in (*self._stack, *(entry[3] for entry in self._heap)) if node._value < cutoff]

    def least_value(self) -> float:
        return min([self._heap[0][0] if self._heap else math.inf, *map(_value, self._stack)])
