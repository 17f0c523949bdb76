"""The jobs of `support` on one component, and what they have found."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Literal

import numpy as np

from pointplace.analysis.order.reversal import Line, Reversal
from pointplace.analysis.order.reversal_cases import CaseProof, Crossed, Tied
from pointplace.analysis.order.rival_moves import Explorer
from pointplace.analysis.order.rival_search import RivalSearch
from pointplace.analysis.order.rivals import BYTES_A_PAIR, Rivals
from pointplace.analysis.pieces import PlacedPart
from pointplace.analysis.sharing import Allowance, Job
from pointplace.backends.auto import bound_for
from pointplace.base.arrays import Bools
from pointplace.base.clock import now
from pointplace.bounds.stress.bound import Stress
from pointplace.model.run import DEFAULT_GAP, Run
from pointplace.model.solution import Solution

Verdict = Literal["weak", "firm", "open"]

# The map's own ellipsoid may pass the time limit by this much, since nothing is known without it.
_SECONDS_OF_OVERTIME = 0.5
_SECONDS_A_JOINT_AND_TRIPLE = 1e-5
"""What an exact price takes where `stress` is not enough, as a multiple of the number of points cubed."""


@dataclass(frozen=True)
class Joint:
    """The extra cost of reversing or tying two neighbours is from `lower` to `upper`; equal, if proved."""

    left: str
    right: str
    lower: float
    upper: float
    found: float = field(default=0.0, repr=False, compare=False)
    """How much more than the solution the best reversal that was found costs."""
    verdict: Verdict = "open"
    """"weak" if a rival reverses or ties it, "firm" if it is proved that none does, and else "open"."""


class Component:
    """Its points are numbered in the map's order. `alone` says that no other wants the threads."""

    def __init__(
        self, piece: PlacedPart, solution: Solution, threshold: float, allowance: Allowance, alone: bool
    ):
        self.piece, self._allowance, problem = piece, allowance, piece.problem
        run, early = allowance.run(alone=alone), allowance.run(overtime=_SECONDS_OF_OVERTIME, alone=True)
        self._line = line = Line(piece, solution, early)
        self._cutoff = line.cost + threshold / piece.unit_of_cost
        self._reversals = [Reversal(line, joint) for joint in range(problem.n_points - 1)]
        self._bound = cache(lambda: bound_for(problem, run))
        self._proofs_of: dict[Reversal, list[CaseProof]] = {}
        self.rivals = self.search = None
        if line.inverse is not None and BYTES_A_PAIR * problem.n_points**2 <= 1e9 * early.memory_limit:
            self.rivals = Rivals(problem, piece.positions, line.inverse, threshold / piece.unit_of_cost)
            self.search = RivalSearch(self.rivals, self._bound, run)
            line.reversal_costs = self.rivals.joint_costs

    def explore(self, until: float) -> bool:
        run = self._allowance.run().within(until - now())
        if self.rivals:
            Explorer(self.rivals, run).explore()
        for reversal in () if self.rivals else self._reversals:
            if not run.should_stop():
                reversal.swap()
        return True

    def can_be_priced(self) -> bool:
        """Whether the exact price of every joint has a chance within the time limit."""
        limits, n = self._allowance.limits, self.piece.problem.n_points
        return _SECONDS_A_JOINT_AND_TRIPLE * n**4 <= limits.seconds * limits.cores or self._bound() is Stress

    def pricing(self) -> tuple[list[Job], list[CaseProof]]:
        """The jobs that look for each joint's cheapest reversal, and those that prove it the cheapest."""
        line, run = self._line, self._allowance.run
        ends = partial(Tied, (line.first, line.last), self._reversals)
        proofs = [CaseProof(ends, self._reversals, self._bound, run())]
        for reversal in self._reversals:
            cases = partial(Tied, (reversal.left, reversal.right), [reversal]), partial(Crossed, reversal)
            own = [CaseProof(case, [reversal], self._bound, run()) for case in cases if len(line.order) > 2]
            self._proofs_of[reversal] = [proofs[0], *own]
            proofs += own
        return [partial(_explore, reversal, run()) for reversal in self._reversals], proofs

    def kept(self) -> tuple[Bools, Bools]:
        """The pairs that no rival found reverses, and those that none can."""
        assert self.rivals and self.search
        weak = np.flatnonzero(self._line.reversal_costs <= self._cutoff)
        self.rivals.reversed[weak, weak + 1] = True
        return ~self.rivals.reversed, self.search.unrivalled()

    def joints(self, solution: Solution, rounding: float) -> Iterator[Joint]:
        """The optimum is somewhere in the solution's gap, which widens each interval by as much."""
        line, unit, labels = self._line, self.piece.unit_of_cost, self.piece.problem.labels
        best = min(line.cost, float(line.reversal_costs.min()))
        doubt = solution.cost - (0.0 if solution.stop_reason == "invalid_bound" else solution.lower_bound)
        least = min(best, max(0.0, line.cost - doubt / unit))
        unrivalled = self.kept()[1].diagonal(1) if self.rivals else np.zeros(len(labels) - 1, dtype=bool)
        for reversal, firm in zip(self._reversals, unrivalled, strict=True):
            bound = min((proof.lower_bound for proof in self._proofs_of.get(reversal, ())), default=0.0)
            verdict: Verdict = "firm" if firm or bound > self._cutoff else "open"
            verdict = "weak" if reversal.cost <= self._cutoff else verdict
            bound = max(bound, self._cutoff * firm)
            found = 0.0 if reversal.free else (reversal.cost - best) * unit
            lower, upper = min(found, max(0.0, bound - best) * unit), (reversal.cost - least) * unit
            searched = reversal.free or bound >= reversal.cost * (1 - DEFAULT_GAP)
            if searched and (best - least) * unit <= DEFAULT_GAP * solution.cost + rounding:
                lower = upper = found
            ends = float(lower), float(upper), float(found)
            yield Joint(labels[reversal.left], labels[reversal.right], *ends, verdict)


def _explore(reversal: Reversal, run: Run, until: float) -> bool:
    reversal.swap()
    reversal.explore(run.within(until - now()))
    return True
