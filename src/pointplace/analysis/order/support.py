"""The maps that cost little more than a given one: its bins, and what it costs to reverse each joint."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pointplace.analysis.diagnostics import noise_threshold
from pointplace.analysis.order.bins import Bins, bins_of
from pointplace.analysis.order.component import Component, Joint
from pointplace.analysis.pieces import in_map_order, pieces
from pointplace.analysis.sharing import Allowance, Job, Tally
from pointplace.base.ctrl_c import handled_by
from pointplace.base.threads import limit_linear_algebra
from pointplace.engine.limits import Limits
from pointplace.model.problem import Problem
from pointplace.model.run import DEFAULT_GAP, DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT
from pointplace.model.solution import Solution, StopReason
from pointplace.numerics.rounding import negligible_cost

_SHARE_OF_TIME_FOR_EXPLORING = 0.4
_SHARE_OF_TIME_FOR_THE_BINS = 0.5
_HOPELESS = 10
"""No proof is tried where the solver gave up with a gap of more than this many thresholds."""


@dataclass(frozen=True)
class Support(Sequence[Joint]):
    """What `support` returns: the joints from left to right, component by component, and the bins."""

    joints: tuple[Joint, ...]
    stop_reason: StopReason
    """It is "proved" if the two ends of every joint meet."""
    threshold: float = 0.0
    """The rise in cost that noise can explain."""
    bins: Bins | None = None
    """None if there was no memory or no time for them."""

    def __getitem__(self, index: Any) -> Any:
        return self.joints[index]

    def __len__(self) -> int:
        return len(self.joints)

    def to_list(self) -> list[dict[str, Any]]:
        keys = "left", "right", "lower", "upper", "verdict"
        return [{key: getattr(joint, key) for key in keys} for joint in self]


def support(
    problem: Problem,
    solution: Solution,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    progress: Tally | None = None,
    prove: bool = True,
) -> Support:
    """The bins; and for each two neighbours, the least cost with them reversed or tied, less the optimum.

    The two end points of their component keep their order, or the mirror image would reverse every pair for
    nothing. At the time limit, on Ctrl-C, or where the solution itself is not proved, each value is known
    only to lie in an interval. `prove=False` only looks for reversals, which takes seconds.
    """
    allowance = Allowance(
        problem, Limits(time_limit, solution.gap_limit, seed, threads, memory_limit), progress
    )
    solved, x = in_map_order(problem, solution)
    threshold = noise_threshold(solved, x, solution)
    gave_up = solution.stop_reason in ("time_limit", "memory_limit")
    prove = prove and not (gave_up and solution.cost - solution.lower_bound > _HOPELESS * threshold)
    # This takes seconds on millions of measurements, and has nothing to keep: Ctrl-C just ends it.
    with handled_by(), limit_linear_algebra(1):
        own = sorted(pieces(solved, x, at_cut_vertices=False), key=lambda piece: piece.block.points[0])
        parts = [Component(piece, solution, threshold, allowance, len(own) == 1) for piece in own]
        rounding = negligible_cost(solved, x)
    with allowance.spent():
        allowance.share([part.explore for part in parts], _SHARE_OF_TIME_FOR_EXPLORING if prove else 1, False)
        unpriced = prove and _prove(parts, allowance)
    joints = tuple(joint for part in parts for joint in part.joints(solution, rounding))
    stopped = allowance.cut_short or ("time_limit" if unpriced else "finished")
    proved = stopped != "interrupted" and all(joint.lower == joint.upper for joint in joints)
    return Support(joints, "proved" if proved else stopped, threshold, _bins(parts, solution, threshold))


def _prove(parts: list[Component], allowance: Allowance) -> bool:
    """The bins come first, and then the prices. Says whether some prices were out of the time's reach."""
    searches: list[Job] = [part.search for part in parts if part.search]
    allowance.share(searches, _SHARE_OF_TIME_FOR_THE_BINS)
    pricings = [part.pricing() for part in parts if not allowance.cut_short and part.can_be_priced()]
    allowance.share([job for jobs, _ in pricings for job in jobs], _SHARE_OF_TIME_FOR_EXPLORING, told=False)
    proofs = [proof for _, own in pricings for proof in own]
    for proof in proofs:
        proof.room = 1e9 * allowance.limits.memory_limit / (4 * len(proofs))
    allowance.share([*searches, *proofs])
    return len(pricings) < len(parts)


def _bins(parts: list[Component], solution: Solution, threshold: float) -> Bins | None:
    if not all(part.rivals for part in parts):
        return None
    kept, lone = {part.piece.problem.labels[0]: part.kept() for part in parts}, np.zeros((1, 1), dtype=bool)
    saving = sum((p.rivals.cost - p.rivals.least) * p.piece.unit_of_cost for p in parts if p.rivals)
    return bins_of(
        [(labels, *kept.get(labels[0], (lone, lone))) for labels in solution.components],
        threshold,
        float(saving) if saving > DEFAULT_GAP * solution.cost + 0.01 * threshold else 0.0,
    )
