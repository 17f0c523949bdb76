"""Separation: what a separator sees of the relaxation, and which of its cuts enter the model.

A separator gives only pairs of points, and sees only copies. Whatever it gives is an odd sum of signs, or is
refused, so it can make a bound weak or slow but never false.

Inside, pairs are terms, as `variables` codes them: `term >> 1` is the variable, `term & 1` says that it is
negated, and `term > 1` that it is undecided.
"""

import operator
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.base.clock import now
from pointplace.base.compiled import kernel
from pointplace.base.errors import InputError
from pointplace.base.threads import Team
from pointplace.bounds.lifted.cuts import Cuts
from pointplace.bounds.lifted.iteration import Iteration
from pointplace.bounds.lifted.model import PRIVATE_RANK
from pointplace.bounds.lifted.pattern import NO_VARIABLE
from pointplace.bounds.lifted.plan import RoundPlan
from pointplace.bounds.lifted.variables import LEFT_OUT, SIGN
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.model.solution import CutStat
from pointplace.search.separator import Family, Separator

LEAST_VIOLATION = 1e-3
"""A cut that is violated by less is within the noise of the iteration."""
_IDLE_MULTIPLIER, _IDLE_IF_SPREAD = 3e-3, 0.05
"""A cut that holds is dropped once its multiplier is under this many times its penalty. A spread model
finds so many that they would take most of a step."""
_TERMS_OF_A_CUT = 5
"""Memory allows for so many on average, so longer cuts take the room of several."""
_CUTS_FOR_A_THREAD = 10_000
"""Fewer are examined sooner than a thread starts."""
_TERMS_OF_A_BATCH = 300_000
"""A separator's cuts are read and sifted about so many terms at a time."""


class LiftedRelaxation:
    """The semidefinite relaxation at one moment, as `separate` sees it. Points are indices from 0."""

    def __init__(
        self, iteration: Iteration, family: int, stalled: bool, rng: np.random.Generator, run: Run
    ) -> None:
        self._iteration, self._family = iteration, family
        self.n_points = len(iteration.before)
        self.in_stars = iteration.in_stars
        """If true, a cut is set aside unless all its undecided pairs have one point in common."""
        self.stalled = stalled
        """Whether the last round fixed few pairs, so that a longer search may pay."""
        self.rng = rng
        self.threads = iteration.threads
        self.should_stop: Callable[[], bool] = run.should_stop

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """The undecided pairs (i, j), each once, with i < j. A model of a band has only the near ones."""
        return [(i, j) for i, j in np.argwhere(np.triu(self._iteration.terms > 1)).tolist()]

    @cached_property
    def groups(self) -> Ints:
        """`groups[i, j]` is the group of a pair in `pairs`, and −1 for any other.

        A cut is set aside unless all its undecided pairs are of one group. Only a large model has several.
        """
        terms = self._iteration.terms
        return np.where(terms > 1, self._iteration.groups[terms >> 1], NO_VARIABLE)

    @cached_property
    def before(self) -> Bools:
        """`before[i, j]` says that i is known to be left of j."""
        return self._iteration.before.copy()

    @cached_property
    def constant(self) -> tuple[int, int] | None:
        """A decided pair whose sign is 1, to stand for that number in a cut. None if no pair is decided."""
        i, j = divmod(int(self.before.argmax()), self.n_points)
        return (i, j) if self.before[i, j] else None

    @cached_property
    def positions(self) -> Floats:
        """A row for each point: where the vectors place it, in as many dimensions as they have."""
        return self._iteration.points()

    @cached_property
    def active(self) -> dict[int, tuple[Ints, Floats]]:
        """This family's cuts that have a positive multiplier, and those multipliers, by number of terms."""
        cuts, found = self._iteration.cuts, {}
        own = np.flatnonzero((cuts.families == self._family) & (cuts.multipliers > 0))
        sizes = cuts.sizes[own]
        for size in np.unique(sizes).tolist():
            same = cuts.take(own[sizes == size])
            found[size] = self._pair_of_term[same.terms].reshape(-1, size, 2), same.multipliers
        return found

    def vector(self, i: int, j: int) -> Floats:
        """The unit vector for the sign of (i, j), decided or not. That of (j, i) is its negative."""
        if i == j or not (0 <= i < self.n_points and 0 <= j < self.n_points):
            raise InputError(
                f"vector({i}, {j}) names no pair. Give two of the points 0 to {self.n_points - 1}."
            )
        if (term := self._iteration.terms[i, j]) == LEFT_OUT:
            return self.vectors([(i, j)])[0]
        return self._unit_vectors[term >> 1] * (-1.0 if term & 1 else 1.0)

    def vectors(self, pairs: ArrayLike) -> Floats:
        """`vector` for each pair of an array of shape (..., 2), in single precision."""
        terms = self._terms(pairs := np.asarray(pairs))
        found = self._unit_vectors.take(terms >> 1, axis=0)
        found *= SIGN[terms & 1][..., None]
        if (left_out := terms == LEFT_OUT).any():  # The direction from one point to the other stands in.
            i, j = pairs[left_out].T
            offsets = np.zeros((len(i), found.shape[-1]))
            offsets[:, : self.positions.shape[1]] = self.positions[j] - self.positions[i]
            offsets[:, 0] += np.sign(j - i) * ~offsets.any(axis=1)
            found[left_out] = offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
        return found

    def star(self, point: int | Ints) -> tuple[Ints, Floats]:
        """The undecided pairs (point, k) and then `constant`; and their vectors as that star sees them.

        For an array of points, the pairs of their stars follow each other.
        """
        iteration = self._iteration
        ends = iteration.terms[point]
        ends = ends[ends > 1]
        if self.constant:
            ends = np.append(ends, 0)
        u = iteration.vectors.take(ends >> 1, axis=0)
        if self.in_stars:  # PrivateParts explains the √2.
            u = np.hstack([u, 2**0.5 * iteration.private.reshape(-1, PRIVATE_RANK).take(ends, axis=0)])
            u /= np.sqrt(np.einsum("ij,ij->i", u, u))[:, None]
        return self._pair_of_term.take(ends, axis=0), u * SIGN[ends & 1, None]

    def violations(self, cuts: ArrayLike) -> Floats:
        """1 − |Σ vectors|² for each cut of an array of shape (cuts, terms, 2). NaN if it is set aside."""
        return _examined(self._iteration, self._terms(np.asarray(cuts)))[1]

    def _terms(self, pairs: Ints) -> Ints:
        return _terms_of_pairs(self._iteration, pairs)

    @cached_property
    def _unit_vectors(self) -> Floats:
        return np.hstack([self._iteration.vectors, self._iteration.private])

    @cached_property
    def _pair_of_term(self) -> Ints:
        """Any decided pair stands for the constant."""
        pairs = np.vstack([self.constant or (0, 0), self._iteration.pairs[1:]])
        return np.hstack([pairs, pairs[:, ::-1]]).reshape(-1, 2)


@dataclass
class _Tally:
    found: int = 0
    active: int = 0
    set_aside: int = 0
    seconds: float = 0.0


@dataclass
class _Member:
    name: str
    separator: Separator
    turn: AbstractContextManager[Any]
    tally: _Tally = field(default_factory=_Tally)


class Separation:
    """The separators of one bound, with a tally of the work of each."""

    def __init__(self, families: Sequence[Family], problem: Problem, run: Run) -> None:
        self._members, self._tallying = [], threading.Lock()
        for family in families:
            separator = family.build(problem, run)
            concurrent = getattr(separator, "concurrent", False) is True
            self._members.append(
                _Member(family.name, separator, nullcontext() if concurrent else threading.Lock())
            )

    def stats(self) -> tuple[CutStat, ...]:
        return tuple(CutStat(member.name, **vars(member.tally)) for member in self._members)

    def count_active(self, cuts: Cuts) -> None:
        """Call it with the cuts of each proof."""
        counts = np.bincount(cuts.families[cuts.multipliers > 0], minlength=len(self._members))
        with self._tallying:
            for member, count in zip(self._members, counts.tolist(), strict=True):
                member.tally.active = max(member.tally.active, count)

    def renew(self, iteration: Iteration, plan: RoundPlan, rng: np.random.Generator, run: Run) -> None:
        """Drop the idle cuts, and add the deepest that are found, as many as the plan allows."""
        found: list[tuple[Cuts, Floats]] = []
        for family in range(len(self._members)):
            view = LiftedRelaxation(iteration, family, plan.stalled, rng, run)
            found += self._violated(family, iteration, view)
        if run.should_stop():
            return
        old, most = iteration.cuts, plan.most_cuts
        idle = _IDLE_IF_SPREAD if plan.spread else _IDLE_MULTIPLIER
        in_use = (old.multipliers > idle * iteration.cut_penalties) | (iteration.cut_violations > 0)
        cuts = old.take(np.flatnonzero(in_use))
        if found:
            candidates = Cuts.joined([own for own, _ in found])
            depths = np.concatenate([own for _, own in found])
            new = _not_among(candidates, cuts)
            new = new[np.argsort(-depths[new])[: max(0, min(plan.new_cuts, most - len(cuts.multipliers)))]]
            fits = np.cumsum(candidates.sizes[new]) <= _TERMS_OF_A_CUT * most - len(cuts.terms)
            cuts = Cuts.joined([cuts, candidates.take(new[fits])])
        # Cuts of one star or group find their vectors in the cache, and loops of one length are predicted.
        homes = cuts.centres
        if iteration.groups.any():
            homes = np.maximum.reduceat(iteration.groups[cuts.terms >> 1], cuts.starts[:-1].astype(np.intp))
        order = np.argsort((2 * homes + (cuts.sizes > 3)).astype(np.int16), kind="stable")
        if not run.should_stop():
            iteration.replace_cuts(cuts.take(order))

    def _violated(
        self, family: int, iteration: Iteration, view: LiftedRelaxation
    ) -> list[tuple[Cuts, Floats]]:
        """A family's violated cuts, each with its depth: its violation over the root of its length."""
        member, kept = self._members[family], []
        found = set_aside = 0
        with member.turn:
            started = now()
            for batch in _batches(member.name, member.separator.separate(view), view):
                terms = _terms_of_pairs(iteration, batch, member.name)
                centres, violations = _examined(iteration, terms)
                found += len(terms)
                set_aside += int(np.isnan(violations).sum())
                violated = np.flatnonzero(violations > LEAST_VIOLATION)
                depths = violations[violated] / terms.shape[1] ** 0.5
                kept.append((Cuts.of_one_size(terms[violated], centres[violated], family), depths))
            seconds = now() - started
        with self._tallying:
            member.tally.found += found
            member.tally.set_aside += set_aside
            member.tally.seconds += seconds
        return kept


def _not_among(candidates: Cuts, known: Cuts) -> Ints:
    """The places of the candidates that repeat no known cut, and no earlier candidate."""
    keys = candidates.keys()
    order = np.argsort(keys)  # Several times faster than the stable sort of np.unique.
    first = np.minimum.reduceat(order, np.flatnonzero(np.diff(keys[order], prepend=-1)))
    keys = keys[first]
    known_keys = np.sort(np.append(known.keys(), np.iinfo(np.int64).max))
    return first[known_keys[np.searchsorted(known_keys, keys)] != keys]


def _batches(name: str, given: Any, view: LiftedRelaxation) -> Iterator[Ints]:
    """What a separator gave, as arrays of shape (cuts, terms, 2) with an odd number of terms."""
    if given is None:
        return
    if not hasattr(given, "__iter__"):
        raise InputError(
            f"The separator {name} returned {given!r:.60}. Yield cuts, or return a list of them."
        )
    waiting: dict[int, list[Ints]] = defaultdict(list)
    terms = 0
    for item in [given] if isinstance(given, np.ndarray) and given.ndim == 3 else given:
        cuts = _as_cuts(name, item)
        waiting[cuts.shape[1]].append(cuts)
        terms += cuts.size // 2
        if terms > _TERMS_OF_A_BATCH:
            yield from map(np.concatenate, waiting.values())
            waiting, terms = defaultdict(list), 0
        if view.should_stop():
            return
    yield from map(np.concatenate, waiting.values())


def _as_cuts(name: str, item: Any) -> Ints:
    """One cut or an array of cuts, copied, since the separator may use its array again."""
    if (
        isinstance(item, np.ndarray)
        and item.ndim in (2, 3)
        and item.shape[-1] == 2
        and item.dtype.kind in "iu"
    ):
        cuts = np.array(item, np.int64, ndmin=3)
    else:
        try:
            pairs = [(operator.index(i), operator.index(j)) for i, j in item]
            cuts = np.array(pairs, np.int64).reshape(1, -1, 2)
        except (TypeError, ValueError, OverflowError):
            shown = " ".join(repr(item).split())
            raise InputError(
                f"The separator {name} gave {shown:.80}, which is no cut. A cut is a list of pairs of "
                "points, by their numbers, such as [(0, 1), (0, 2), (3, 0)]."
            ) from None
    if len(cuts) and cuts.shape[1] % 2 == 0:
        raise InputError(
            f"The separator {name} gave the cut {_spelt(cuts[0])}, with {cuts.shape[1]} pairs. A cut needs "
            "an odd number, since an even number of signs can sum to 0."
        )
    return cuts


def _terms_of_pairs(iteration: Iteration, pairs: Ints, separator: str = "") -> Ints:
    """The term for each pair of an array of shape (..., 2), which holds cuts if a `separator` is named."""
    n = len(iteration.before)
    if pairs.shape[-1:] != (2,) or (pairs.size and pairs.dtype.kind not in "iu"):
        raise InputError(f"These are no pairs: the shape is {pairs.shape}. Give two whole numbers a row.")
    i, j = pairs[..., 0], pairs[..., 1]
    if pairs.size and (pairs.min() < 0 or pairs.max() >= n or (i == j).any()):
        place = tuple(np.argwhere((i == j) | (np.minimum(i, j) < 0) | (np.maximum(i, j) >= n))[0])
        fault = f"({i[place]}, {j[place]}) is no pair. Name two different points, from 0 to {n - 1}."
        if separator:
            fault = f"The separator {separator} gave the cut {_spelt(pairs[place[0]])}, in which {fault}"
        raise InputError(fault)
    return iteration.terms.take(i.astype(np.intp, copy=False) * n + j.astype(np.intp, copy=False))


def _spelt(cut: Ints) -> str:
    return f"{[tuple(pair) for pair in cut.tolist()]!s:.120}"


def _examined(iteration: Iteration, terms: Ints) -> tuple[Ints, Floats]:
    """The centre and the violation of each row of terms."""
    if terms.ndim != 2:
        raise InputError("violations takes many cuts of one length. Give an array of shape (cuts, terms, 2).")
    private = iteration.private.reshape(-1, PRIVATE_RANK)
    arrays = iteration.pairs, iteration.groups, iteration.vectors, private, iteration.private_squares
    terms = np.ascontiguousarray(terms)
    if (threads := min(iteration.threads, len(terms) // _CUTS_FOR_A_THREAD)) < 2:
        return _examine(terms, *arrays)
    with Team(threads) as team:
        found = team.each(_examine, [(own, *arrays) for own in np.array_split(terms, threads)])
    centres, violations = map(np.concatenate, zip(*found, strict=True))
    return centres, violations


@kernel(vector=True)
def _examine(
    terms: Ints, pairs: Ints, groups: Ints, u: Floats, private: Floats, squares: Floats
) -> tuple[Ints, Floats]:
    """`private` and `squares` are as in PrivateParts, and a whole model has no such rows.

    In a star, |v|² is that of the shared parts, plus each term's private squares, plus 2·√2·√2 = 4 times the
    product of each two private parts at the centre. A cut that no star or group holds gets NaN.
    """
    centres, violations = np.zeros(len(terms), np.int16), np.empty(len(terms), np.float32)
    v, w = np.empty(u.shape[1], np.float32), np.empty(private.shape[1], np.float32)
    for c in range(len(terms)):
        one = other = -1  # The points of the first undecided pair, which are the candidates for the centre.
        one_is_common = other_is_common = in_one_group = True
        group = 0
        v[:] = 0
        for k in range(terms.shape[1]):
            term = terms[c, k]
            for x in range(len(v)):
                v[x] += SIGN[term & 1] * u[term >> 1, x]
            in_one_group &= term != LEFT_OUT
            if term > 1:
                i, j = pairs[term >> 1, 0], pairs[term >> 1, 1]
                if one < 0:
                    one, other, group = i, j, groups[term >> 1]
                in_one_group &= group == groups[term >> 1]
                one_is_common &= (one == i) | (one == j)
                other_is_common &= (other == i) | (other == j)
        centre = one if one_is_common else other
        length = np.float32(0)
        for x in range(len(v)):
            length += v[x] * v[x]
        if len(private):
            w[:] = 0  # The sum of the private parts so far.
            for k in range(terms.shape[1]):
                term = terms[c, k]
                end_at_centre = 2 * (term >> 1) + (pairs[term >> 1, 1] == centre)
                length += squares[term >> 1]
                for x in range(len(w)):
                    part = SIGN[term & 1] * private[end_at_centre, x]
                    length += np.float32(4) * part * w[x]
                    w[x] += part
        held = in_one_group and (one_is_common or other_is_common or not len(private))
        centres[c], violations[c] = max(centre, 0), 1 - length if held else np.nan
    return centres, violations
