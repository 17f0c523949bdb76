"""The low-rank iteration: an augmented Lagrangian in unit vectors, after Burer and Monteiro.

The vectors take steps of Nesterov's method on their spheres. The multipliers move a little at every step, in
place of waiting for an inner minimisation. All is in single precision, and nothing here needs to be exact.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.base.compiled import kernel
from pointplace.base.threads import Shares, Team
from pointplace.bounds.lifted.averaging import MeanMultipliers
from pointplace.bounds.lifted.cuts import Cuts, cut_forces, set_cut_penalties
from pointplace.bounds.lifted.dual import Multipliers
from pointplace.bounds.lifted.model import LiftedModel
from pointplace.bounds.lifted.objective import NodeCost, Objective, cost_forces
from pointplace.bounds.lifted.regularisation import Regularisation, stretches_of
from pointplace.bounds.lifted.star_triangles import StarTriangles, triangle_forces
from pointplace.bounds.lifted.transitivity import (
    Triples,
    contiguous_forces,
    set_triple_penalties,
    split_runs,
    triple_forces,
    triples_of_variables,
)
from pointplace.bounds.lifted.variables import PrivateParts, terms_of
from pointplace.model.run import Run
from pointplace.numerics.rows import Lanes, aligned_zeros, dot, lanes_for, load, plus, scaled, store

_MOMENTUM = np.float32(0.9)
_MULTIPLIER_RATE = np.float32(0.9) * (1 - _MOMENTUM)
"""The share of its full update that a multiplier takes. Above 1 − momentum, it would oscillate."""
_STEP_LENGTH = 0.25
"""Over the curvature in one vector. All vectors move at once, so a full step would overshoot."""
_GAIN_UP, _GAIN_DOWN, _LEAST_GAIN, _MOST_GAIN = 1.02, 0.9, 0.01, 2.5
"""A vector's own factor on its step: it grows slowly, and falls fast when the force flips, as in Rprop."""
_LONGEST_MOVE = 0.3
"""In radians, before momentum. Further away the gradient says little."""
_LEAST_SCALE = 0.05
"""As a share of the mean scale. An unmeasured pair has no other."""
_BEND_PER_PENALTY = 0.02
_LEAST_BEND = 0.03
"""A bend may grow between two settings of the penalties, and too high a penalty then diverges."""
_BALANCE_PENALTY = 0.25
"""Times a pair's scale, on the relative difference of its private parts' squared lengths."""
_LEAST_SQUARE = np.float32(1e-3)
"""Keeps that relative difference finite."""
_CONSTRAINTS_FOR_A_THREAD = 40_000
"""With fewer, handing a step to a thread takes longer than the step."""
_TRIPLES_OF_A_PIECE = 8_000_000
"""Between pieces the run can stop."""
_LAST_PIECES, _TRIPLES_FOR_LAST_PIECES = (0.5, 0.7, 0.85, 0.93), 50_000
"""A thread's triples are also cut at these shares, so that a faster thread can take over small pieces. Python
starts pieces one at a time, so that pays only if each thread has so many triples, times the threads."""
_TRIPLES_FOR_CONTIGUOUS = 30_000
"""Fewer are not worth compiling a second kernel."""
_SLACK_TO_REST, _STEPS_OF_A_REST = 0.01, 5
"""A cut with no multiplier that holds by so much is looked at only once in so many steps. Most are such."""
_ONE, _ZERO, _HALF = np.float32(1), np.float32(0), np.float32(0.5)

_SplitPiece = tuple[Triples, Ints | None]
"""As `split_runs` gives it, or a whole piece and None."""


class Estimate(NamedTuple):
    lagrangian: float
    """The value of the Lagrangian without the regularisation. It is near the relaxation's, and no bound."""
    discount: float
    """By about this much the regularisation lowers what can be proved."""

    @property
    def provable(self) -> float:
        return self.lagrangian - self.discount

    def gap_to(self, cost: float) -> float:
        """From the relaxation's own optimum, which lies between the two, up to a cost."""
        return cost - self.lagrangian + self.discount / 2


class _Motion(NamedTuple):
    """What `_move` keeps for each variable from step to step."""

    velocity: Floats
    last_force: Floats
    private_velocity: Floats
    last_private_force: Floats
    steps: Floats
    gains: Floats
    radial: Floats
    """The force along the vector, which is the multiplier of its unit length."""
    balances: Floats
    balance_penalties: Floats


class Iteration:
    """The iteration at one node. It takes over the model's multipliers, and changes them in place.

    `scale` has, for each variable, about what the cost gains if its vector turns by a right angle. `pace` is
    a factor on the length of all steps.
    """

    def __init__(self, objective: Objective, model: LiftedModel, before: Bools, run: Run) -> None:
        self.objective, self.before, self._model, self._run = objective, before, model, run
        self.pairs, self.triples, self.in_stars = model.pairs, model.triples, model.in_stars
        self.terms = terms_of(model.pairs, before)
        self.groups, self.pace, self._steps = model.groups, 1.0, 0
        self._average: MeanMultipliers | None = None
        self.replace_cuts(model.cuts)
        self._divide_triples()
        self._allocate_vectors()
        self._set_up_cost()
        m, rank = self.vectors.shape
        self._motion = _Motion(
            velocity=aligned_zeros((m, rank), np.float32),
            last_force=aligned_zeros((m, rank), np.float32),
            private_velocity=aligned_zeros(self.private.shape, np.float32),
            last_private_force=aligned_zeros(self.private.shape, np.float32),
            steps=np.ones(m, np.float32),
            gains=np.ones(m, np.float32),
            radial=np.ones(m, np.float32),
            balances=model.balances,
            balance_penalties=(_BALANCE_PENALTY * self.scale).astype(np.float32),
        )
        ties = int(self._triples_of_variable[0])
        self.regularisation = Regularisation(
            self.vectors, self.scale, model.bonuses, self._cost.stretches, ties
        )

    def advance(self, strength: float, penalty: float, steps: int) -> None:
        """Take steps. A high penalty moves the multipliers fast, and a low one lets them come to rest."""
        self.regularisation.strength = strength
        with Team(self.threads) as team:
            self._set_penalties(team, penalty)
            for _ in range(steps):
                if self._run.should_stop():
                    return
                if self._average:
                    self._average.before_a_step()
                self._step(team, _MULTIPLIER_RATE)
                if self._average:
                    self._average.radial += self._motion.radial

    def start_averaging(self) -> None:
        """`multipliers` will give the mean over the later steps. The cuts and rewards must now stay."""
        own = self.triples.multipliers, self.cuts.multipliers, self._motion.balances
        self._average = MeanMultipliers(own, len(self.pairs), _MULTIPLIER_RATE)

    def estimate(self) -> Estimate:
        """This takes a step, in which no multiplier moves."""
        u = self.vectors.astype(float)
        u /= np.sqrt(np.einsum("ij,ij->i", u, u) + self.private_squares)[:, None]
        loads = self.objective.load(self.pairs, self.before, u)
        cost = self.objective.sum_of_squares - np.sum((self.objective.factor.T @ loads) ** 2)
        discount = self.regularisation.discount(u)
        with Team(self.threads) as team:
            return Estimate(float(cost + self._step(team, _ZERO)), float(discount))

    def multipliers(self) -> Multipliers:
        """With the diagonal under which the vectors are stationary. This ends the iteration."""
        if self._average and self._average.steps:
            radial = self._average.finish()
            np.maximum(self.cuts.multipliers, 0, out=self.cuts.multipliers)
        else:
            with Team(self.threads) as team:
                self._step(team, _ONE)
            radial = self._motion.radial
        del self._triple_penalties, self._average
        diagonal = radial + self.regularisation.rewards
        balances = self._motion.balances if self.in_stars else 0.0
        by_end = np.column_stack([diagonal + balances, diagonal - balances]).ravel() / 2
        return Multipliers(self.triples, self.cuts, by_end)

    def model(self) -> LiftedModel:
        return replace(
            self._model,
            vectors=self.vectors.copy(),
            private=self.private.copy(),
            bonuses=self.regularisation.bonuses,
            cuts=self.cuts,
        )

    def replace_cuts(self, cuts: Cuts) -> None:
        self.cuts = cuts
        self.cut_penalties, self.cut_violations = np.zeros((2, len(cuts.multipliers)), np.float32)
        self._cuts_of_variable = np.bincount(cuts.terms >> 1, minlength=len(self.pairs))
        self._triangles = StarTriangles.of(cuts, self.pairs, self.terms) if self.in_stars else None

    def points(self, signs: Floats | None = None) -> Floats:
        """The least-squares positions for the vectors, or for columns of signs in their place."""
        values = self.vectors if signs is None else signs
        return self.objective.green @ self.objective.load(self.pairs, self.before, values)

    def _divide_triples(self) -> None:
        count = len(self.triples.thirds)
        useful = (count + len(self.cuts.multipliers)) // _CONSTRAINTS_FOR_A_THREAD
        self.threads = max(1, min(self._run.threads, useful))
        each = 1 + count // self.threads // _TRIPLES_OF_A_PIECE
        finely = self.threads > 1 and count >= _TRIPLES_FOR_LAST_PIECES * self.threads**2
        starts = np.union1d(np.arange(each) / each, _LAST_PIECES if finely else ())
        pieces = self.triples.cut_at(np.add.outer(range(self.threads), starts).ravel()[1:] / self.threads)
        self._pieces = [pieces[first : first + len(starts)] for first in range(0, len(pieces), len(starts))]
        many = count >= _TRIPLES_FOR_CONTIGUOUS
        self._split_pieces: list[list[_SplitPiece]] = [
            [split_runs(piece, self.terms) if many else (piece, None) for piece in own]
            for own in self._pieces
        ]
        self._triple_penalties = np.zeros(count, np.float32)
        self._triples_of_variable = triples_of_variables(self.triples, self.terms, len(self.pairs))

    def _allocate_vectors(self) -> None:
        """Each thread adds its forces to rows of its own, which follow those of the thread before."""
        m, rank = self._model.vectors.shape
        width = self._model.private.shape[1]
        self._lanes = lanes_for(rank)
        self.vectors = aligned_zeros((m, rank), np.float32)
        self.private = aligned_zeros((m, width), np.float32)
        self.vectors[:], self.private[:] = self._model.vectors, self._model.private
        self.private_squares = np.sum(self.private**2, axis=1)
        self._forces = aligned_zeros((self.threads * m, rank), np.float32)
        forces = aligned_zeros((self.threads * m, width), np.float32)
        pushes = np.zeros(self.threads * m, np.float32)
        self._private_parts = [
            PrivateParts(
                self.private, forces[row:], self.private_squares, pushes[row:], lanes_for(width // 2)
            )
            if self.in_stars
            else None
            for row in range(0, self.threads * m, m)
        ]

    def _set_up_cost(self) -> None:
        objective = self.objective
        m, rank = self.vectors.shape
        i, j = self.pairs.T
        pull = objective.pull[i, j]
        held = objective.green @ objective.decided_load(self.before)
        bias = pull * (held[j] - held[i])
        self._cost = NodeCost(
            self.pairs,
            pull.astype(np.float32),
            bias.astype(np.float32),
            objective.green.astype(np.float32),
            regulariser=np.zeros(m, np.float32),
            stretches=stretches_of(self.terms, m),
            work=aligned_zeros((2, len(self.before), rank), np.float32),
        )
        points = self.points()
        self.scale = pull * (np.linalg.norm(points[j] - points[i], axis=1) + objective.distance[i, j] / 2)
        self.scale += _LEAST_SCALE * (self.scale.mean() or objective.sum_of_squares / m)
        self.scale[0] += np.abs(bias).sum()

    def _step(self, team: Team, rate: np.float32) -> float:
        """Returns Σ λ·(1 − |v|²) over all constraints, before the step."""
        threads, self._steps = range(self.threads), self._steps + 1
        shares = Shares(self._split_pieces)
        value = sum(team.each(self._add_forces, [(thread, shares, rate) for thread in threads]))
        arrays = self.vectors, self._forces, self._private_parts[0], self._motion
        team.each(_move, [(*arrays, *self._range(len(self.pairs), k), rate, self._lanes) for k in threads])
        return value

    def _add_forces(self, thread: int, shares: Shares[_SplitPiece], rate: np.float32) -> float:
        u, lanes, penalties = self.vectors, self._lanes, self._triple_penalties
        forces = self._forces[thread * len(u) :]
        private = self._private_parts[thread]
        arrays = u, forces, private
        if thread == 0:
            cost_forces(u, forces, self._cost, lanes)
        cuts, violations = self.cuts, self.cut_violations
        first, end = self._range(len(violations), thread)
        part = first, end, self.cut_penalties, violations, rate
        if self._triangles and private:
            triangle_forces(u, forces, private, self._triangles, cuts.multipliers, *part, lanes)
        else:
            slack = np.float32(_SLACK_TO_REST if self._steps % _STEPS_OF_A_REST else np.inf)
            cut_forces(u, forces, private, self.pairs, cuts, *part, slack, lanes)
        value = float(cuts.multipliers[first:end] @ violations[first:end])
        for index, (piece, contiguous) in enumerate(shares.of(thread)):
            if index and self._run.should_stop():
                break
            if contiguous is not None:
                value += contiguous_forces(*arrays, contiguous, piece.multipliers, penalties, rate, lanes)
            value += triple_forces(*arrays, self.terms, piece, penalties, rate, lanes)
        return value

    def _range(self, count: int, thread: int) -> tuple[int, int]:
        return thread * count // self.threads, (thread + 1) * count // self.threads

    def _set_penalties(self, team: Team, penalty: float) -> None:
        """The constraints of a vector together get `penalty` times its scale as curvature, at most."""
        self._cost.regulariser[:] = self.regularisation.factors()
        constraints = self._triples_of_variable + self._cuts_of_variable
        softness = (constraints / self.scale / penalty).astype(np.float32)
        softness[0] = 0
        least_bend = np.float32(max(_LEAST_BEND, _BEND_PER_PENALTY * penalty))
        shares = Shares(self._pieces)
        calls = [(thread, shares, softness, least_bend) for thread in range(self.threads)]
        curvatures = team.each(self._set_some_penalties, calls)
        self._motion.steps[:] = self.pace * _STEP_LENGTH / (self.scale / 2 + sum(curvatures))

    def _set_some_penalties(
        self, thread: int, shares: Shares[Triples], softness: Floats, least_bend: np.float32
    ) -> Floats:
        """Returns the curvature that one thread's constraints give each vector."""
        arrays, lanes = (self.vectors, self.private_squares, least_bend), self._lanes
        curvature = np.zeros(len(softness), np.float32)
        own = self._range(len(self.cut_penalties), thread)
        set_cut_penalties(*arrays, self.cuts, *own, softness, self.cut_penalties, curvature, lanes)
        for piece in shares.of(thread):
            if not self._run.should_stop():
                set_triple_penalties(
                    *arrays, self.terms, piece, softness, self._triple_penalties, curvature, lanes
                )
        return curvature


@kernel(vector=True)
def _move(
    u: Floats,
    forces: Floats,
    private: PrivateParts | None,
    motion: _Motion,
    first: int,
    end: int,
    rate: np.float32,
    lanes: Lanes,
) -> None:
    """One step of Nesterov's method for the vectors from `first` to `end`. It clears their forces."""
    velocity, last_force, private_velocity, last_private_force, steps, gains, radial, balances, stiff = motion
    m = len(u)
    if private is not None:
        q, on_q, squares, pushes, few = private
        both = few + few
    for e in range(first, end):
        # Add up the threads' forces.
        row = load(u, e, lanes)
        force = scaled(0, row)
        for own in range(e, len(forces), m):
            force = plus(force, 1, load(forces, own, lanes))
            store(forces, own, scaled(0, row))
        along = dot(force, row)
        if private is not None:
            parts, left, right = load(q, e, both), load(q, 2 * e, few), load(q, 2 * e + 1, few)
            private_force, push = scaled(0, parts), _ZERO
            for own in range(e, len(forces), m):
                private_force = plus(private_force, 2, load(on_q, own, both))
                push += pushes[own]
                store(on_q, own, scaled(0, parts))
                pushes[own] = 0
            # Hold the two private parts equally long, with `on_q` as room to join their forces.
            update = stiff[e] * (dot(left, left) - dot(right, right)) / (squares[e] + _LEAST_SQUARE)
            balance = balances[e] + update
            balances[e] += rate * update
            store(on_q, 2 * e, scaled(push - balance, left))
            store(on_q, 2 * e + 1, scaled(push + balance, right))
            private_force = scaled(e > 0, plus(private_force, 1, load(on_q, e, both)))
            store(on_q, e, scaled(0, parts))
            along += dot(private_force, parts)

        # Keep the part that is tangent to the sphere, and choose the length of the step.
        radial[e] = along
        force = plus(force, -along, row)
        size, agreement = dot(force, force), dot(force, load(last_force, e, lanes))
        store(last_force, e, force)
        if private is not None:
            private_force = plus(private_force, -along, parts)
            size += dot(private_force, private_force)
            agreement += dot(private_force, load(last_private_force, e, both))
            store(last_private_force, e, private_force)
        flipped = agreement < -_HALF * size
        gains[e] = (
            max(gains[e] * _GAIN_DOWN, _LEAST_GAIN) if flipped else min(gains[e] * _GAIN_UP, _MOST_GAIN)
        )
        step = np.float32(steps[e] * gains[e])
        if step * step * size > _LONGEST_MOVE**2:
            step = np.float32(_LONGEST_MOVE / np.sqrt(size))

        # Move with momentum, and go back to the sphere.
        speed = plus(scaled(_MOMENTUM, load(velocity, e, lanes)), step, force)
        along = dot(speed, row)
        if private is not None:
            private_speed = plus(scaled(_MOMENTUM, load(private_velocity, e, both)), step, private_force)
            along += dot(private_speed, parts)
            private_speed = plus(private_speed, -along, parts)
            store(private_velocity, e, private_speed)
            parts = plus(plus(parts, _MOMENTUM, private_speed), step, private_force)
        speed = plus(speed, -along, row)
        store(velocity, e, speed)
        row = plus(plus(row, _MOMENTUM, speed), step, force)
        if private is None:
            store(u, e, scaled(_ONE / np.sqrt(dot(row, row)), row))
        else:
            square = dot(parts, parts)
            shrink = _ONE / np.sqrt(dot(row, row) + square)
            squares[e] = square * shrink * shrink
            store(u, e, scaled(shrink, row))
            store(q, e, scaled(shrink, parts))
