"""Each answer of a bound, held against the placements of its node."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pointplace.base.arrays import Bools, Ints
from pointplace.base.errors import SolverError
from pointplace.harness.checking import reference
from pointplace.harness.checking.witnesses import Placed, cost_under, inside
from pointplace.harness.comparing.agreement import refuted_under
from pointplace.model.run import Run
from pointplace.search.bound import Evaluation, Stage, name_of
from pointplace.search.branches import Branches
from pointplace.search.node import Node
from pointplace.search.record import Record

_MOST_CALLS_PER_NODE = 4
_PAIRS_TRIED_PER_NODE = 4
_MOST_PAIRS_SHOWN = 12


class InvalidError(Exception):
    """A bound or a tree has claimed what a placement refutes."""


class Audit:
    """Calls one bound as the search does, at one cutoff, and raises InvalidError at a false claim.

    With no `known` placement it has each node's true value. With one, it seeks placements like that one.
    `unit` turns a cost into the user's, and a value under `negligible` is never false.
    """

    def __init__(
        self,
        stage: Stage,
        tree: Any,
        run: Run,
        cutoff: float,
        known: Placed | None,
        unit: float,
        negligible: float,
    ) -> None:
        self.tree, self.branches, self.nodes, self.deepest = tree, Branches(tree, None), 0, 0
        self._block, self._cutoff, self._known, self._unit = tree.problem, cutoff, known, unit
        self._bound: Any = stage.build(tree.problem, run)
        self._name, self._negligible, self._rng = (
            name_of(stage.bound),
            negligible,
            np.random.default_rng(run.seed),
        )
        self._batched = hasattr(self._bound, "bound_children") and name_of(tree) in stage.bound.trees

    def survives(self, record: Record) -> bool:
        """Bound the node, as often as the bound asks. The record takes its state, branch and pairs."""
        for _ in range(_MOST_CALLS_PER_NODE):
            node = record.node
            node.state, node.states = (record.states or {}).get(0), record.states
            answer = self._bound.bound(node, self._cutoff)
            record.states, node.states = node.states, None
            answer, node.state = answer if isinstance(answer, Evaluation) else Evaluation(answer), None
            self._check_value(node, answer.value)
            if answer.positions is not None and np.shape(answer.positions) != (self._block.n_points,):
                raise SolverError("Evaluation.positions must have one position for each point.")
            if answer.state is not None:
                record.states = {**(record.states or {}), 0: answer.state}
            if answer.branch is not None:
                self.branches.ask(record, answer.branch, self._name)
            if answer.implied is not None and hasattr(self.tree, "narrow"):
                narrower = self.tree.narrow(node, answer.implied)
                self._check_implied(node, np.asarray(answer.implied, dtype=np.int64).reshape(-1, 2))
                if narrower is None:
                    self._check_value(node, math.inf, "implied pairs that no order keeps, so in effect gave")
                    return False
                record.node = narrower
            if answer.value >= self._cutoff or not answer.unfinished:
                break
        return bool(answer.value < self._cutoff)

    def check_batch(self, parent: Node, moves: Sequence[Any], tested: Sequence[Any]) -> None:
        """Test what `bound_children` says of some of the moves. One that it leaves out is pruned."""
        if self._batched:
            kept = list(self._bound.bound_children(parent, moves, self._cutoff))
            for move in tested:
                value = next((value for other, value in kept if other == move), self._cutoff)
                self._check_value(self.tree.child(parent, move), value, "gave, in bound_children,")

    def _check_value(self, node: Node, value: Any, gave: str = "gave") -> None:
        """All values from the cutoff up say the same, that nothing under the node is below the cutoff."""
        self.nodes, self.deepest = self.nodes + 1, max(self.deepest, node.depth)
        if value is None or math.isnan(value):
            raise self._invalid(node, f"{gave} {value}, which is no number,")
        if (cost := self._refuting(node.before, min(value, self._cutoff))) < math.inf:
            true = "a placement that costs" if self._known else "the true value"
            raise self._invalid(
                node, f"{gave} {value * self._unit:.12g}, above {true} {cost * self._unit:.12g},"
            )

    def _check_implied(self, node: Node, pairs: Ints) -> None:
        """Of many pairs, those are tried whose reverse the known placement has, or comes nearest to."""
        before, labels = node.before, self._block.labels
        pairs = pairs[~before[pairs[:, 0], pairs[:, 1]] & (pairs[:, 0] != pairs[:, 1])]
        if self._known and len(pairs) > _PAIRS_TRIED_PER_NODE:
            x = self._known.positions
            nearest = np.argsort(x[pairs[:, 1]] - x[pairs[:, 0]])[: _PAIRS_TRIED_PER_NODE - 1]
            pairs = pairs[[*nearest, self._rng.integers(len(pairs))]]
        up_to = before | np.eye(len(before), dtype=bool)
        for left, right in pairs:
            reverse = before | np.outer(up_to[:, right], up_to[left])
            if (cost := self._refuting(reverse, self._cutoff)) < math.inf:
                claim = f"implied that {labels[left]} is left of {labels[right]}"
                raise self._invalid(node, f"{claim}, though the reverse costs {cost * self._unit:.12g},")

    def _refuting(self, before: Bools, claim: float) -> float:
        """The cost of a placement in this order that the claim passes by more than rounding, or infinity."""
        if (under := refuted_under(claim, self._negligible)) <= 0:
            return math.inf
        if self._known is None:
            return reference.least_cost(self._block, before, under)
        return cost_under(self._block, inside(self._block, self._known, before), under)

    def _invalid(self, node: Node, what: str) -> InvalidError:
        labels, before = self._block.labels, node.before.astype(np.float32)
        direct = [
            f"{labels[left]} <= {labels[right]}" for left, right in np.argwhere(before > before @ before)
        ]
        shown = direct[:_MOST_PAIRS_SHOWN] + ["..."] * (len(direct) > _MOST_PAIRS_SHOWN)
        return InvalidError(
            f"{self._name} {what} at depth {node.depth} of the {name_of(self.tree)} tree "
            f"({', '.join(shown) or 'nothing decided'}), with the cutoff {self._cutoff * self._unit:.6g}."
        )
