"""The lifted bound: dearer than the stress bound, and strong on real data."""

import math
import threading
from contextlib import nullcontext
from typing import ClassVar

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.bounds.lifted import needs
from pointplace.bounds.lifted.cycle import converge
from pointplace.bounds.lifted.fixing import Reasons, implied_pairs
from pointplace.bounds.lifted.hints import hints_for
from pointplace.bounds.lifted.model import Model
from pointplace.bounds.lifted.objective import Objective
from pointplace.bounds.lifted.proving import prove_by_stars, prove_whole
from pointplace.bounds.lifted.relaxation import Relaxation
from pointplace.bounds.lifted.state import State
from pointplace.heuristics.quick_start import Polisher
from pointplace.heuristics.tempered import tempered
from pointplace.model.problem import Problem
from pointplace.model.proof import Step
from pointplace.model.run import Run
from pointplace.search.bound import Evaluation, room_for_bounds
from pointplace.search.node import Node
from pointplace.search.pairs import count_undecided

_MOST_IDLE_CYCLES = 3
_GAP_LEFT_OF_A_LARGE = 0.99
_LARGE = 1000
"""Variables from which only one proof's matrix is held in memory at a time."""
FEW_PAIRS = 3000
"""Up to here the whole matrix takes less time than the iteration."""
_WIDEST_WEIGHTS = 1e4
"""The iteration's single precision sees no wider ratio."""


class Lifted:
    """The cost with a unit vector in place of each pair's sign, held by transitivity and cuts.

    Valid because the signs of every order are such vectors and meet each constraint, so those may be
    added to the cost with multipliers. The vectors only find good multipliers; the value is then proved for
    them, in double precision, whether or not anything has converged. Many pairs are proved star by star
    for as long as that gains, and then by one whole matrix.
    """

    name = "lifted"
    trees: ClassVar[tuple[str, ...]] = ("pairs",)
    concurrent = True
    most_points = 1000
    stars_first = False

    def __init__(self, problem: Problem, run: Run) -> None:
        self._run = run
        lowered = tempered(problem, run, _WIDEST_WEIGHTS)
        self._objective = Objective(lowered)
        self._weights = {} if lowered is problem else {"weights": lowered.weight}
        self._polisher = Polisher(problem, run)
        self._start = self._polisher.quick_start()
        self._home = threading.get_ident()
        self._polishing, self._proving, self._turn = (threading.Lock() for _ in range(3))

    @staticmethod
    def memory(problem: Problem, undecided: int | None = None) -> int:
        """The least that it needs. With more it keeps more cuts, and may fix more pairs."""
        n = problem.n_points
        return needs.least_bytes(n, n * (n - 1) // 2 if undecided is None else undecided)

    @staticmethod
    def work(n_points: int, undecided: int) -> float:
        """The arithmetic operations of the first round and its proof."""
        return 2e10 * needs.seconds_for_a_value(n_points, undecided, 1)

    def bound(self, node: Node, cutoff: float) -> Evaluation | float:
        before, run = node.before, self._run
        if not self._objective.pull[~(before | before.T)].any():
            return 0.0
        if threading.get_ident() == self._home:
            return self._cycle(node, cutoff, run)
        # The search bounds several nodes at once. Each gets one thread, unless memory makes them take turns.
        room = room_for_bounds(run) / run.threads
        if needs.least_bytes(len(before), count_undecided(before)) <= room / 2:
            return self._cycle(node, cutoff, run.within(threads=1))
        with self._turn:
            return self._cycle(node, cutoff, run)

    def _cycle(self, node: Node, cutoff: float, run: Run) -> Evaluation:
        if run.should_stop():
            return Evaluation(0.0, unfinished=True)
        before = node.before
        cycles = node.state.cycles if node.state else 0
        rng = np.random.default_rng([run.seed, node.depth, int(before.sum()), cycles])
        in_stars = self._in_stars(node, run)
        if state := node.state:
            room, wide = 1.5 * (1 + state.failures), state.waits > 0
            model = state.model.restricted(before).woken(room, in_stars, wide, rng)
            state = state if in_stars == state.model.in_stars else State(model, cycles=cycles)
        else:
            model = Model.start(before, self._oriented_start(node), in_stars, rng)
            state = State(model)
        relaxation = Relaxation(self._objective, model, before, run)
        target = cutoff if cutoff < math.inf else self._polisher.cost
        hurried = converge(relaxation, state, target, rng, run)
        positions = self._rounded(relaxation, rng)
        if run.should_stop():
            return Evaluation(0.0, positions=positions, unfinished=True)
        estimate, price = relaxation.estimate()
        value, implied, feasible, hints = self._proved(
            relaxation, estimate - price, target, cutoff, hurried, run
        )
        if value >= cutoff or run.should_stop():
            return Evaluation(value, positions=positions, implied=implied, unfinished=True, hints=hints)
        gap = target - estimate + price / 2
        lag = (estimate - price - value) / max(price, 1e-300)
        after = state.after(relaxation, node.depth, gap, len(implied), feasible, lag)
        # Branching helps when the relaxation is too low, and not when only its proof lags behind.
        lagging = (in_stars or target - value > 4 * max(gap, price)) and after.idle < _MOST_IDLE_CYCLES
        # Two children of a large model cost as much as the next cycle, and gain far less.
        lagging |= in_stars and len(model.pairs) > FEW_PAIRS and after.gap < _GAP_LEFT_OF_A_LARGE * state.gap
        return Evaluation(
            value,
            state=after,
            positions=positions,
            branch=self._most_telling(relaxation),
            implied=implied,
            unfinished=cutoff < math.inf and (not after.idle or lagging),
            hints=hints,
        )

    def _in_stars(self, node: Node, run: Run) -> bool:
        """Once whole, a model stays so."""
        state, n, m = node.state, len(node.before), count_undecided(node.before)
        if state and not state.model.in_stars:
            return False
        whole = needs.bytes_for_whole(n, m)
        if whole > room_for_bounds(run):
            return needs.bytes_for_stars(n, m) < whole
        if m <= FEW_PAIRS:
            return self.stars_first and not state
        stalled = state and (state.idle or state.waits > 1)
        return not (stalled and 3 * needs.seconds_for_whole(m, run.threads) < run.remaining)

    def _proved(
        self, relaxation: Relaxation, estimate: float, target: float, cutoff: float, hurried: bool, run: Run
    ) -> tuple[float, Ints, bool, Step | None]:
        """The value, the pairs that it fixes, whether the margin sufficed, and any hints for a checker."""
        implied: Ints = np.empty((0, 2), dtype=np.int64)
        with self._proving if len(relaxation.pairs) >= _LARGE else nullcontext():
            if relaxation.in_stars:
                certificate, feasible = prove_by_stars(relaxation, estimate, target, cutoff, run)
            else:
                certificate, feasible = prove_whole(relaxation, estimate, target, cutoff, hurried, run)
            if certificate is None:
                return 0.0, implied, False, None
            value, hints = certificate.value, None
            reasons: Reasons | None = [] if run.certify else None
            if value < cutoff < math.inf and len(certificate.factors):
                implied = implied_pairs(certificate, relaxation.before, cutoff, run, reasons)
            if reasons is not None:
                hints = hints_for(certificate, self._objective.factor, reasons) | self._weights
            del certificate
        return value, implied, feasible, hints

    def _oriented_start(self, node: Node) -> Floats:
        left, right = np.nonzero(node.before)
        return self._start if (self._start[right] - self._start[left]).sum() >= 0 else -self._start

    def _rounded(self, relaxation: Relaxation, rng: np.random.Generator) -> Floats:
        """The best placement so far, after trying the vectors' signs along directions near the anchor."""
        u = relaxation.vectors
        directions = u[0][:, None] + rng.normal(size=(u.shape[1], 5)) * np.linspace(0, 0.5, 5)
        with self._polishing:
            for x in relaxation.points(np.sign(u @ directions)).T:
                self._polisher.polish(x)
            return self._polisher.positions

    def _most_telling(self, relaxation: Relaxation) -> tuple[int, int]:
        """The pair whose sign says most about those of the measured pairs."""
        u, pairs = relaxation.vectors.astype(float), relaxation.pairs
        weight = relaxation.scale * (self._objective.pull[pairs[:, 0], pairs[:, 1]] > 0)
        off = u - np.outer(u @ u[0], u[0])
        score = np.einsum("ij,ij->i", off @ (off.T @ (off * weight[:, None])), off)
        i, j = pairs[1 + np.argmax(score[1:])]
        return int(i), int(j)


class Stars(Lifted):
    """`lifted`, with its first proof star by star even where the whole matrix is cheap."""

    name = "stars"
    stars_first = True
