"""The best placement known, as a witness: no bound may pass its cost at a node that holds it."""

import math
from collections.abc import Iterable

from pointplace.base.errors import InvalidBoundError
from pointplace.numerics.rounding import highest_honest_bound
from pointplace.search.incumbent import Incumbent
from pointplace.search.node import Node
from pointplace.search.record import Record


class Witness:
    """The incumbent as it stands when this is made, and its mirror image."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.cost, self.cutoff = incumbent.cost, incumbent.cutoff
        self.ceiling = highest_honest_bound(incumbent.problem, incumbent.positions, self.cost)
        """A value above this is above the cost by more than rounding."""
        self._facing, self._mirrored = incumbent.positions.tolist(), (-incumbent.positions).tolist()

    def is_in(self, node: Node) -> bool:
        return self.cost < math.inf and (node.keeps(self._facing) or node.keeps(self._mirrored))

    def watch(self, records: Iterable[Record], bounds: str) -> bool:
        """Mark the nodes that hold it, test their values, and say whether there is any."""
        found = False
        for record in records:
            record.watched = self.is_in(record.node)
            if record.watched and record.value > self.ceiling:
                raise self.against(f"{bounds} gave too much at depth {record.node.depth}")
            found |= record.watched
        return found

    def against(self, what: str) -> InvalidBoundError:
        return InvalidBoundError(f"{what}, at a node that holds a placement which costs less.")
