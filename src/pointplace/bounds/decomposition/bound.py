"""The decomposition bound: which passes it makes, and when it gives one up."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from pointplace.base.arrays import Floats
from pointplace.bounds.decomposition.cycles import cycle_bounds
from pointplace.bounds.decomposition.division import Division, divide
from pointplace.bounds.decomposition.subproblems import (
    BY_LIFTED,
    BY_SHORT_ROUND,
    BY_SMACOF,
    BY_STRESS,
    Method,
    placed_cost,
)
from pointplace.bounds.decomposition.workers import Workers
from pointplace.bounds.stress import unsigned
from pointplace.bounds.stress.bound import Stress
from pointplace.heuristics.quick_start import quick_start
from pointplace.model.problem import Problem
from pointplace.model.proof import Piece
from pointplace.model.run import Run
from pointplace.search.bound import Evaluation, Stage
from pointplace.search.node import Node
from pointplace.search.plain import Plain, pack_proof, unpack_proof

_SEARCHES = ((BY_STRESS, 20), (BY_SHORT_ROUND, 90), (BY_LIFTED, 200), (BY_LIFTED, 400))
"""The method of each later pass, and the points of its subproblems. Larger subproblems give a higher bound.
`stress` is several times cheaper than `lifted`, but its search closes only small ones."""
_LARGEST_PART_FOR_SMACOF = 3000
"""SMACOF inverts a matrix in N³ operations. So a problem of twice this size gets a pass over parts first."""
_SAMPLE = 8
"""The subproblems that a heuristic places, to see whether a pass can gain."""
_PART_TO_TRY = 1 / 20
"""Of a pass. So many of the sample, and at least two, then get its method, to see whether it does gain."""
_BYTES_OF_A_MEASUREMENT = 60
"""Beside the problem itself, for its graph and its division."""
_OPERATIONS_OF_A_CYCLE = 3e4
_CYCLES_BETWEEN_LOOKS_AT_THE_CLOCK = 1000


@dataclass(frozen=True)
class Pass:
    """One division into subproblems of about `size` points, each bounded by `method`.

    With no method, the subproblems are single cycles, whose optimum has a formula.
    """

    method: Method | None
    size: int

    def work(self, problem: Problem) -> float:
        """Its arithmetic operations, roughly."""
        n, m = problem.n_points, problem.n_measurements
        if not self.method:
            return _OPERATIONS_OF_A_CYCLE * m / 3
        # The subproblems of a complete matrix are as dense as it is. Those of a sparse graph are denser.
        each = min(m, max(m * (self.size / n) ** 2, 3 * self.size))
        return m / each * self.method.work(self.size, each)

    def __str__(self) -> str:
        return f"{self.method.name} on {self.size:,} points at a time" if self.method else "short cycles"


class Decomposition:
    """The sum of the bounds of subproblems that share no measurement. It takes any size, but seldom proves.

    Valid because each measurement is in at most one subproblem and no term is negative: any placement costs
    at least the sum of its costs on the subproblems, and each of those is at least that subproblem's bound.

    Each call makes one more pass, from the cheapest to the strongest. It makes no use of a node's decided
    pairs, so every node has the root's value.
    """

    name = "decomposition"
    trees: ClassVar[tuple[str, ...]] = ("pairs",)

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self._workers = Workers(run)
        self._positions: Floats | None = None
        self.passes = deque(_passes_for(problem, run, self._workers))
        """Those still to make."""
        self.lower_bound = 0.0
        self.proof: Callable[[], tuple[Piece, ...]] = tuple
        self.between_steps: Callable[[], None] = lambda: None
        """Called within a pass, whenever some subproblems have been bounded."""
        self._made: list[str] = []
        self._begun: dict[str, Callable[[], Plain]] = {}
        """What there is of a pass that is not finished, by its name."""

    def saved(self) -> Plain:
        return {
            "made": list(self._made),
            "begun": {name: division() for name, division in self._begun.items()},
            "lower_bound": float(self.lower_bound),
            "proof": pack_proof(self.proof()),
        }

    def restore(self, saved: Plain) -> None:
        self._made = list(saved["made"])
        self.passes = deque(each for each in self.passes if str(each) not in self._made)
        self._begun = {name: division.copy for name, division in saved["begun"].items()}
        self._offer(saved["lower_bound"], partial(unpack_proof, saved["proof"]))

    def bound(self, node: Node, cutoff: float) -> Evaluation:
        if self._positions is None:
            self._positions = quick_start(self._problem, self._run.aside())
        if self.passes and self.lower_bound < cutoff:
            self.make_pass(self._positions)
        return Evaluation(self.lower_bound, positions=self._positions, unfinished=bool(self.passes))

    def make_pass(self, positions: Floats, known: float = 0.0) -> bool:
        """Make the next pass, or return False if a sample says that it would not beat a `known` bound.

        `positions` are a good placement. They shape the subproblems, and so only the bound's strength.
        """
        made = self._make(self.passes[0], positions, known)
        if not self._run.should_stop():
            self._made.append(str(self.passes.popleft()))
            self._begun.clear()
        return made

    def _make(self, this: Pass, positions: Floats, known: float) -> bool:
        problem, run = self._problem, self._run
        if this.method is BY_SMACOF and this.size == problem.n_points:
            unsigned.bound(problem, positions, run.aside(), self._offer_proved)
            return True
        if begun := self._begun.get(str(this)):
            division = Division.restored(problem, positions, begun())
        else:
            division = divide(problem, positions, this.size, run)
        if not this.method:
            self._add_up_cycles(division)
            return True
        known, sample = max(known, self.lower_bound), division.sample(_SAMPLE)
        # No method can prove more than the cost of a placement, and a heuristic finds one far sooner.
        costs = {index: placed_cost(division.subproblem(index), run) for index in set(sample)}
        if division.scaled_up(sample, [costs[index] for index in sample]) <= known:
            return False

        def on_progress() -> None:
            self._offer(division.lower_bound, division.proof)
            self._begun = {str(this): division.saved}
            self.between_steps()

        def bound_each(indices: Iterable[int]) -> None:
            assert this.method
            left = [index for index in indices if not division.bounds[index]]
            self._workers.bound(division, left, this.method, on_progress)

        sample = sample[: max(2, int(_PART_TO_TRY * len(division)))]
        bound_each(dict.fromkeys(sample))
        if division.scaled_up(sample, division.bounds[sample]) <= known:
            return False
        bound_each(index for index in division.richest_first() if index not in sample)
        return True

    def _add_up_cycles(self, division: Division) -> None:
        problem = self._problem
        for first in range(0, len(division), _CYCLES_BETWEEN_LOOKS_AT_THE_CLOCK):
            starts = division.starts[first : first + _CYCLES_BETWEEN_LOOKS_AT_THE_CLOCK + 1]
            bounds = cycle_bounds(problem.distance, problem.weight, division.rows, starts)
            division.bounds[first : first + len(bounds)] = bounds
            if self._run.should_stop():
                break
        self._offer(division.lower_bound, tuple)

    def _offer_proved(self, proved: unsigned.Proved) -> None:
        self._offer(proved.value, lambda: proved.proof)

    def _offer(self, bound: float, proof: Callable[[], tuple[Piece, ...]]) -> None:
        if bound > self.lower_bound:
            self.lower_bound, self.proof = bound, proof
            self._run.report(lower_bound=bound)


def _passes_for(problem: Problem, run: Run, workers: Workers) -> list[Pass]:
    n, passes = problem.n_points, []
    room = run.memory_limit - 1e-9 * _BYTES_OF_A_MEASUREMENT * problem.n_measurements
    # The bound of a cycle tries every sign, which is no short proof for a certificate.
    if room > 0 and not run.certify:
        passes.append(Pass(None, 3))
    # Where `stress` fits, its root proves as much as SMACOF does here.
    if Stage(Stress).too_large(problem, run):
        # A subproblem may come out half as large again as was asked for.
        size = min(_LARGEST_PART_FOR_SMACOF, int(unsigned.most_points(workers.memory_limit) / 1.5))
        whole_fits = n <= unsigned.most_points(max(room, 0.0))
        if not whole_fits or n >= 2 * _LARGEST_PART_FOR_SMACOF:
            passes.append(Pass(BY_SMACOF, min(size, n // 2)))
        if whole_fits:
            passes.append(Pass(BY_SMACOF, n))
    passes += [Pass(method, min(size, n // 2)) for method, size in _SEARCHES]
    return [each for each in dict.fromkeys(passes) if each.size >= 3]
