"""The nodes that wait to be branched on."""

import heapq
import itertools
import math
from collections.abc import Iterator
from operator import attrgetter
from typing import Any

from pointplace.search.queues import BestFirst
from pointplace.search.record import Record
from pointplace.search.tree import Queue

_value = attrgetter("value")
_BYTES_OF_A_BARE_NODE = 1000


class OpenNodes:
    """Follows the queue while the nodes fit in `capacity` bytes. Beyond that, or with none, goes depth first.

    Depth first, the stack holds only the siblings along one path, so it does not grow with the nodes visited.
    """

    def __init__(self, queue: Queue | None, capacity: float, n_points: int) -> None:
        self._queue, self._free = queue, capacity
        self._bare = _BYTES_OF_A_BARE_NODE + n_points**2
        self._heap: list[tuple[Any, int, int, Record]] = []
        self._stack: list[Record] = []
        self._ticket = itertools.count()
        self.away: dict[Any, list[Record]] = {}
        """Those that workers have, by task. They are open until it answers, but `pop` passes them over."""

    def push(self, siblings: list[Record]) -> None:
        if self._queue is None or self._stack or self._free <= 0:
            if len(siblings) > 1:
                siblings.sort(key=_value, reverse=True)
            self._stack += siblings
            return
        for record in siblings:
            distinct = {id(state): state for state in (record.states or {}).values()}
            size = self._bare + sum(getattr(state, "nbytes", 0) for state in distinct.values())
            self._free -= size
            priority = self._queue.priority(record.node, record.value)
            heapq.heappush(self._heap, (priority, -next(self._ticket), size, record))

    def pop(self, cutoff: float) -> Record | None:
        """The next node under the cutoff."""
        while self._stack:
            record = self._stack.pop()
            if record.value < cutoff:
                return record
        while self._heap:
            _, _, size, record = heapq.heappop(self._heap)
            self._free += size
            if record.value < cutoff:
                return record
        return None

    def clear(self) -> None:
        self._free += sum(size for _, _, size, _ in self._heap)
        self._heap, self._stack = [], []

    def __iter__(self) -> Iterator[Record]:
        return itertools.chain(self._stack, (entry[3] for entry in self._heap), *self.away.values())

    def __len__(self) -> int:
        return len(self._stack) + len(self._heap) + sum(map(len, self.away.values()))

    def least_value(self) -> float:
        heap = self._heap[:1] if type(self._queue) is BestFirst else self._heap
        others = itertools.chain(self._stack, *self.away.values())
        return min([math.inf, *(entry[3].value for entry in heap), *map(_value, others)])
