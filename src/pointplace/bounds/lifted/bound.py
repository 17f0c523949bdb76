"""The bounds `lifted` and `stars`: one round of the semidefinite relaxation at a node."""

import math
import threading
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from numbers import Integral
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.base.errors import InputError
from pointplace.base.lazy import LazyClasses
from pointplace.bounds import BUILT_IN_SEPARATORS
from pointplace.bounds.lifted import schedule, sizes
from pointplace.bounds.lifted.feasibility import prove_by_stars, prove_whole
from pointplace.bounds.lifted.fixing import Reasons, implied_pairs
from pointplace.bounds.lifted.hints import hints_for
from pointplace.bounds.lifted.iteration import Estimate, Iteration
from pointplace.bounds.lifted.model import WIDTHS_IN_WHOLE, LiftedModel
from pointplace.bounds.lifted.objective import Objective
from pointplace.bounds.lifted.pattern import band_of, is_narrow
from pointplace.bounds.lifted.schedule import History
from pointplace.bounds.lifted.separation import Separation
from pointplace.bounds.lifted.steering import GAP_FOR_GROUPS, steer
from pointplace.heuristics.quick_start import Polisher
from pointplace.heuristics.tempered import tempered
from pointplace.model.problem import Problem
from pointplace.model.proof import Step
from pointplace.model.run import Run
from pointplace.model.solution import CutStat
from pointplace.search.bound import Evaluation, room_for_bounds
from pointplace.search.node import Node, show_early
from pointplace.search.separator import families_of

_WIDEST_WEIGHTS = 1e4
"""The iteration's single precision sees no wider ratio, so heavier weights are lowered."""
_MANY_PAIRS = 1000
"""From here on, only one thread at a time holds a proof's matrices, and a vain try at fixing is dear."""
_WIDEST_GAP_TO_FIX = 0.5
"""Times a point's share of the cost."""
_TILTS_FOR_ROUNDING = np.linspace(0, 0.5, 5)
"""The noise in each coordinate of the hyperplanes that round the vectors, beside the constant's vector."""
_ANNEALINGS_IF_STALLED = 2
"""Of each rounded order. Where vectors are spread, a descent often ends some per cent above the best."""


class _Proved(NamedTuple):
    value: float
    implied: Ints
    feasible: bool
    hints: Step | None


class Lifted:
    """A semidefinite relaxation with cutting planes: a unit vector takes the place of each pair's sign.

    Valid because the signs of every order are such vectors and meet each constraint, so the constraints may
    be added to the cost with multipliers. The vectors only find good multipliers. The value is then proved
    for those, in double precision, whether or not anything has converged.

    - `cuts`: the families of cuts, joined by `+`, or `none`. From Python it may be a list, with classes too.
    - `rank`: the dimensions of the vectors. By default each round chooses, from 16 to 128. A step takes time
      in proportion, and a rank that is too low weakens the bound.
    - `steps`: those of a round. More make the bound of a round tighter, and proofs and fixing rarer.
    - `whole`: the most undecided pairs that are proved by one whole matrix at once. More are proved star by
      star for as long as that gains, which is weaker and far cheaper.
    - `group`: about the pairs of one group. A model with many times as many starts in groups, which keep only
      a part of the constraints, and are cheaper still. With 0 it never does.
    - `fixing`: whether a proof also decides the pairs that are too dear to reverse.
    """

    name = "lifted"
    trees: ClassVar[tuple[str, ...]] = ("pairs",)
    concurrent = True
    most_points = 1500
    stars_first = False

    def __init__(
        self,
        problem: Problem,
        run: Run,
        cuts: str | type | Sequence[Any] = "triangle+pentagon",
        rank: int | None = None,
        steps: int = schedule.STEPS,
        whole: int = schedule.WHOLE_UP_TO,
        fixing: bool = True,
        group: int = schedule.PAIRS_OF_A_GROUP,
    ) -> None:
        self.check_options(rank=rank, steps=steps, whole=whole, group=group)
        self._problem, self._run, self._fixing = problem, run, fixing
        self._options = schedule.Options(rank, steps, whole, group, self.stars_first)
        self._band = band_of(problem, whole)
        self._separation = Separation(families_of(cuts, LazyClasses(BUILT_IN_SEPARATORS)), problem, run)
        lowered = tempered(problem, run, _WIDEST_WEIGHTS)
        self._objective = Objective(lowered)
        self._weights_hint = {} if lowered is problem else {"weights": lowered.weight}
        self._polisher = Polisher(problem, run)
        self._polisher.quick_start()
        self._home_thread = threading.get_ident()
        self._polishing, self._proving, self._turn = (threading.Lock() for _ in range(3))

    @staticmethod
    def check_options(**options: Any) -> None:
        """Raises InputError, so that a SPEC is refused before any work."""
        for key, least, most in (
            ("rank", 1, WIDTHS_IN_WHOLE[-1]),
            ("steps", 1, math.inf),
            ("whole", 0, math.inf),
            ("group", 0, math.inf),
        ):
            value = options.get(key)
            if value is not None and not (isinstance(value, Integral) and least <= int(value) <= most):
                allowed = f"from {least} to {most}" if most < math.inf else f"of {least} or more"
                raise InputError(f"{key} is {value}. Give a whole number {allowed}.")

    @classmethod
    def memory(
        cls,
        problem: Problem,
        undecided: int | None = None,
        rank: int | None = None,
        whole: int = schedule.WHOLE_UP_TO,
        group: int = schedule.PAIRS_OF_A_GROUP,
    ) -> int:
        """The least that it needs. With more it keeps more constraints, and may fix more pairs."""
        n, m = problem.n_points, _most_variables(band_of(problem, whole), undecided)
        least = sizes.least_bytes(n, m, rank)
        if schedule.starts_in_groups(m, schedule.Options(rank, 1, whole, group, cls.stars_first)):
            return min(least, sizes.bytes_for_groups(n, m, rank))
        return least

    @staticmethod
    def outlay(problem: Problem, undecided: int) -> sizes.Outlay:
        """Of the first round at a node with so many undecided pairs, with the default options."""
        band = band_of(problem, schedule.WHOLE_UP_TO)
        return schedule.first_outlay(problem.n_points, _most_variables(band, undecided), is_narrow(band))

    @staticmethod
    def work(n_points: int, undecided: int) -> float:
        """The operations of `outlay`, where all pairs are measured."""
        return schedule.first_outlay(n_points, undecided, False).operations

    @property
    def cut_stats(self) -> tuple[CutStat, ...]:
        return self._separation.stats()

    def bound(self, node: Node, cutoff: float) -> Evaluation | float:
        before, run = node.before, self._run
        if not self._objective.pull[~(before | before.T)].any():
            return 0.0  # Every measurement has its sign, so the search settles the node itself.
        if threading.get_ident() == self._home_thread:
            return self._round(node, cutoff, run)
        # The search bounds several nodes at once. Each gets one thread, unless memory makes them take turns.
        variables = int((self._band & ~(before | before.T)).sum()) // 2
        needed = sizes.least_bytes(len(before), variables, self._options.rank)
        if 2 * needed * run.threads <= room_for_bounds(run):
            return self._round(node, cutoff, run.within(threads=1))
        with self._turn:
            return self._round(node, cutoff, run)

    def _round(self, node: Node, cutoff: float, run: Run) -> Evaluation:
        if run.should_stop():
            return Evaluation(0.0, unfinished=True)
        before, options = node.before, self._options
        inherited = _history_at(node)
        rounds = inherited.rounds if inherited else 0
        rng = np.random.default_rng([run.seed, node.depth, int(before.sum()), rounds])
        # The target only steers the round. Pruning and fixing go by the cutoff, which may be infinite.
        target, x = cutoff if cutoff < math.inf else self._polisher.cost, self._oriented_start(node)
        for chosen in (options, options._replace(group=0)):  # The second is for groups that were given up.
            earlier = schedule.prepare(before, self._band, x, inherited, chosen, rng, run)
            iteration = Iteration(self._objective, earlier.model, before, run)
            plan = schedule.plan_for(earlier, chosen, run)
            if controls := steer(iteration, self._separation, plan, earlier.controls, target, rng, run):
                break
        assert controls
        positions = self._rounded(iteration, rng, plan.stalled)
        if run.should_stop():
            return Evaluation(0.0, positions=positions, unfinished=True)
        estimate = iteration.estimate()
        room = self._room_for_fixing(earlier.model, iteration, estimate, cutoff, run)
        value, implied, feasible, hints = self._proved(
            node, iteration, estimate.provable, target, cutoff, room, plan.spread, run
        )
        if value >= cutoff:
            return Evaluation(value, positions=positions, hints=hints)
        if run.should_stop():
            return Evaluation(value, positions=positions, implied=implied, unfinished=True, hints=hints)
        controls = controls._replace(gap=estimate.gap_to(target), proved_gap=max(0.0, target - value))
        fixed = int(self._band[implied[:, 0], implied[:, 1]].sum())
        history = earlier.after(iteration.model(), controls, node.depth, fixed, feasible)
        return Evaluation(
            value,
            state=history,
            positions=positions,
            branch=self._pair_to_branch_on(iteration),
            implied=implied,
            unfinished=cutoff < math.inf and schedule.wants_another_round(earlier, history),
            hints=hints,
        )

    def _room_for_fixing(
        self, model: LiftedModel, iteration: Iteration, estimate: Estimate, cutoff: float, run: Run
    ) -> float:
        """The bytes that a proof's factors may keep. A large model with a wide gap gets none."""
        share, n, m = self._objective.share_of_a_point, len(model.before), len(model.pairs)
        wide = cutoff - estimate.provable > _WIDEST_GAP_TO_FIX * share
        if model.in_groups and schedule.others_fit(n, m, self._options, run):
            wide |= estimate.gap_to(cutoff) > GAP_FOR_GROUPS * share
        if not self._fixing or (wide and m >= _MANY_PAIRS):
            return 0.0
        if model.is_whole:
            return math.inf
        used = sizes.bytes_without_factors(model, len(iteration.cuts.multipliers), self._options.rank)
        return room_for_bounds(run) - used

    def _proved(
        self,
        node: Node,
        iteration: Iteration,
        provable: float,
        target: float,
        cutoff: float,
        room: float,
        spread: bool,
        run: Run,
    ) -> _Proved:
        implied: Ints = np.empty((0, 2), dtype=np.int64)
        with self._proving if len(iteration.pairs) >= _MANY_PAIRS else nullcontext():
            prove = prove_by_stars if iteration.in_stars else partial(prove_whole, spread=spread)
            proof, feasible = prove(iteration, provable, target, cutoff, run, room)
            if proof is None:
                return _Proved(0.0, implied, False, None)
            self._separation.count_active(proof.multipliers.cuts)
            value, hints = proof.value, None
            reasons: Reasons | None = [] if run.certify else None
            if value < cutoff < math.inf and len(proof.factors):
                show_early(node, self._problem, value)
                implied = implied_pairs(proof, iteration.before, cutoff, run, reasons)
            if reasons is not None:
                hints = hints_for(proof, self._objective.factor, reasons) | self._weights_hint
            del proof  # Before another thread builds its own.
        return _Proved(value, implied, feasible, hints)

    def _oriented_start(self, node: Node) -> Floats:
        """The best placement or its mirror image, whichever suits the node's decided pairs."""
        left, right = np.nonzero(node.before)
        x = self._polisher.positions
        return x if (x[right] - x[left]).sum() >= 0 else -x

    def _rounded(self, iteration: Iteration, rng: np.random.Generator, stalled: bool) -> Floats:
        """The best placement so far, after rounding the vectors by hyperplanes (Goemans and Williamson)."""
        u = iteration.vectors
        normals = (
            u[0][:, None] + rng.normal(size=(u.shape[1], len(_TILTS_FOR_ROUNDING))) * _TILTS_FOR_ROUNDING
        )
        with self._polishing:
            for x in iteration.points(np.sign(u @ normals)).T:
                x = self._polisher.polish(x)
                for _ in range(_ANNEALINGS_IF_STALLED * stalled):
                    x = self._polisher.anneal(x)
            return self._polisher.positions

    def _pair_to_branch_on(self, iteration: Iteration) -> tuple[int, int]:
        """The pair whose sign has the largest squared covariances with the measured pairs', and is dear."""
        u, pairs = iteration.vectors.astype(float), iteration.pairs
        is_measured = self._objective.pull[pairs[:, 0], pairs[:, 1]] > 0
        weight = np.where(is_measured, iteration.scale, 0)
        # Without its part along the constant, row 0, a vector's products with others are covariances.
        centred = u - np.outer(u @ u[0], u[0])
        spread = centred.T @ (centred * weight[:, None])
        score = np.sum((centred @ spread) * centred, axis=1)
        score *= np.sqrt(iteration.scale)
        i, j = pairs[1 + np.argmax(score[1:])]
        return int(i), int(j)


def _most_variables(band: Bools, undecided: int | None) -> int:
    in_band = int(band.sum()) // 2
    return in_band if undecided is None else min(in_band, undecided)


def _history_at(node: Node) -> History | None:
    """A model that lacks a pair would take it as decided, so that of a node further down is never used."""
    state = node.state
    return state if isinstance(state, History) and state.model.covers(node.before) else None


class Stars(Lifted):
    """`lifted`, with its first proof star by star even where the whole matrix is cheap."""

    name = "stars"
    stars_first = True
