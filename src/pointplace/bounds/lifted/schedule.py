"""The schedule: the form, rank, steps and penalties of each round, and when a node branches.

A round is a few hundred steps of the iteration and one proof. Its first half separates cuts under a high
penalty. In its second half the penalty falls, and the multipliers come to rest.

Nothing here reads the clock or the time limit. So a run with a longer limit goes through the same rounds, and
has at each moment the bound that a run limited to that moment would have.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pointplace.base.arrays import Bools, Floats
from pointplace.bounds.lifted import sizes
from pointplace.bounds.lifted.iteration import Estimate, Iteration
from pointplace.bounds.lifted.model import LiftedModel
from pointplace.bounds.lifted.separation import Separation
from pointplace.model.run import Run
from pointplace.search.bound import room_for_bounds
from pointplace.search.pairs import count_undecided

STEPS, WHOLE_UP_TO = 320, 3000
"""The defaults of the options `steps` and `whole`. Up to 3,000 pairs a whole proof is faster than a round."""
_HIGH_PENALTY, _LOW_PENALTY = 5.0, 0.12
"""As multiples of each vector's scale. The first moves the multipliers, and the second settles them."""
_DISCOUNT = 0.25
"""The share of the gap that the regularisation may take from the bound."""
_MOST_REGULARISATION, _HIGHEST_FLOOR = 2e-3, 1e-2
"""More would distort the vectors. Only proofs that needed a shift raise it past the first."""
_NEW_CUTS_IN_STARS, _NEW_CUTS_IN_WHOLE, _NEW_CUTS_IF_STALLED = 2, 1, 3
"""In one pass, for each pair. A pair lies in two stars, and a stalled whole model needs all it can get."""
_SPARE_NEW_CUTS, _SPARE_CUTS = 100, 1000
"""In a pass and in all, beyond those for each pair. They matter in the smallest models."""
_MORE_STEPS_IN_WHOLE = 1.5
"""A whole matrix must be definite as it is, where each star gets a shift of its own."""
_STEPS_OF_A_PASS = 40
"""Between two passes of separation, which then takes about as long as the steps."""
_PENALTY_LEVELS = 6
"""From the high penalty down to the low one."""
_LINE_SHARE = 0.5
"""How far the regularisation's line follows the vectors in a pass. All the way, it would zigzag."""
_FIRST_REGULARISATION, _FIRST_FLOOR, _LEAST_REGULARISATION = 1e-3, 7e-4, 1e-7
"""A first round is far from converged, and needs about that much. The least is what float32 resolves."""
_MOST_FALL, _MOST_RISE = 0.6, 1.3
"""Of the regularisation in one pass."""
_FALL_IF_FEASIBLE, _RISE_IF_SHIFTED = 3, 2
"""Of the floor under the regularisation after a round, by whether the proof had to shift the diagonal."""
_SHARE_TO_FIX, _GAP_LEFT = 0.06, 0.7
"""A round gains if it fixes over that share of the pairs, or leaves under this share of the gap."""
_FRUITLESS_ROUNDS_IN_STARS = 3
"""Stars branch only after so many rounds without a gain, since it is mostly their proof that lags."""
_GAP_LEFT_OF_A_LARGE = 0.99
"""Two children of a large model cost as much as its next round, which is longer and gains far more."""
_MOST_DOUBLINGS = 3
"""Of the steps of stalled stars. A proof is then under a tenth of a round, and more would delay the bound."""
_TRIPLES_FOR_A_SHORT_START = 8_000_000
"""From about 360 points the first round has half of the steps, so that there is a bound sooner."""
_LOW_RANK, _HIGH_RANK = 32, 128
"""The ranks of a whole model beside the usual one."""
_PAIRS_FOR_LOW_RANK, _PAIRS_FOR_HIGH_RANK = range(128), range(500, 2000)
"""So few pairs need no more than the low rank. Outside its range, the high rank costs more than it gains."""
_SPARE_RANK = 1.5
"""A whole model gets this many times the dimensions that it uses, and more after each shifted proof."""


class Options(NamedTuple):
    """As those of `Lifted`."""

    rank: int | None = None
    steps: int = STEPS
    whole: int = WHOLE_UP_TO
    stars_first: bool = False


@dataclass(frozen=True)
class History:
    """What the rounds so far leave to the next, at the same node or below it. It is plain data."""

    model: LiftedModel
    rounds: int = 0
    depth: int = -1
    """Of the node of the last round, or −1 if there was none in this form."""
    gap: float = math.inf
    """From the relaxation's estimate up to the cutoff."""
    regularisation: float = _FIRST_REGULARISATION
    least_regularisation: float = _FIRST_FLOOR
    shifted: int = 0
    """Rounds in a row whose proof needed a large shift of the diagonal. Each raises the rank."""
    stalled: int = 0
    """Rounds in a row at this node that fixed few pairs. They bring more cuts, and in stars more steps."""
    fruitless: int = 0
    """Rounds in a row at this node that did not narrow the gap either. They end the stars, or the node."""

    @property
    def nbytes(self) -> int:
        return self.model.nbytes

    def after(self, iteration: Iteration, depth: int, gap: float, fixed: int, feasible: bool) -> History:
        same_node = self.depth == depth
        shrinks = fixed > _SHARE_TO_FIX * len(iteration.pairs)
        # Below a node that had stalled, it is the branching that narrows the gap, and a repeat adds little.
        narrows = 0 < gap < _GAP_LEFT * self.gap and (same_node or not self.stalled)
        if feasible:
            floor = self.least_regularisation / _FALL_IF_FEASIBLE
        else:
            floor = iteration.regularisation * _RISE_IF_SHIFTED
        return History(
            iteration.model(),
            self.rounds + 1,
            depth,
            gap,
            iteration.regularisation,
            least_regularisation=min(max(_LEAST_REGULARISATION, floor), _HIGHEST_FLOOR),
            shifted=0 if feasible else self.shifted + 1,
            stalled=0 if shrinks else 1 + (self.stalled if same_node else 0),
            fruitless=0 if shrinks or narrows else 1 + (self.fruitless if same_node else 0),
        )


def first_round(before: Bools, x: Floats, options: Options, rng: np.random.Generator, run: Run) -> History:
    """Start from the placement x."""
    in_stars = _in_stars(before, None, options, run)
    rank = sizes.RANK_IN_STARS if in_stars else _rank_in_whole(sizes.RANK_IN_WHOLE, count_undecided(before))
    return History(LiftedModel.start(before, x, options.rank or rank, in_stars, rng))


def next_round(
    before: Bools, history: History, options: Options, rng: np.random.Generator, run: Run
) -> tuple[History, LiftedModel]:
    """The history to go by, and the model to iterate on. A change of form starts a new history."""
    in_stars, model = _in_stars(before, history, options, run), history.model.restricted(before)
    if in_stars:
        rank = max(model.vectors.shape[1], 2 * sizes.RANK_IN_STARS if history.stalled else 0)
    elif model.in_stars:
        rank = _rank_in_whole(sizes.RANK_IN_WHOLE, len(model.pairs))
    else:
        rank = _rank_in_whole(_SPARE_RANK * (1 + history.shifted) * model.rank_in_use(), len(model.pairs))
    model = model.with_rank(options.rank or rank, in_stars, rng)
    return history if in_stars == history.model.in_stars else History(model, history.rounds), model


def iterate(
    iteration: Iteration,
    separation: Separation,
    history: History,
    options: Options,
    target: float,
    rng: np.random.Generator,
    run: Run,
) -> None:
    """The steps of one round. `target` is the cost that the bound is to reach."""
    n, m = len(iteration.before), len(iteration.pairs)
    steps = steps_of_a_round(n, m, iteration.in_stars, options, history)
    stalled = history.stalled > 0
    in_whole = _NEW_CUTS_IF_STALLED if stalled else _NEW_CUTS_IN_WHOLE
    new_cuts = m * (_NEW_CUTS_IN_STARS if iteration.in_stars else in_whole) + _SPARE_NEW_CUTS
    most_cuts = _most_cuts(iteration, options, run)
    regularisation = history.regularisation

    iteration.advance(regularisation, _HIGH_PENALTY, _STEPS_OF_A_PASS // 2)
    iteration.move_line(1.0)
    for _ in range(max(1, round(steps / 2 / _STEPS_OF_A_PASS))):
        if run.should_stop():
            return
        separation.renew(iteration, new_cuts, most_cuts, stalled, rng, run)
        iteration.move_line(_LINE_SHARE)
        iteration.advance(regularisation, _HIGH_PENALTY, _STEPS_OF_A_PASS)
        if run.should_stop():
            return
        regularisation *= _change_of_regularisation(iteration.estimate(), target)
        regularisation = max(history.least_regularisation, min(_MOST_REGULARISATION, regularisation))
    for penalty in np.geomspace(_HIGH_PENALTY, _LOW_PENALTY, _PENALTY_LEVELS + 1)[1:]:
        if not run.should_stop():
            iteration.advance(regularisation, penalty, math.ceil(steps / 2 / _PENALTY_LEVELS))


def wants_another_round(earlier: History, history: History) -> bool:
    """In place of branching."""
    if not history.model.in_stars:
        return not history.fruitless
    if len(history.model.pairs) > WHOLE_UP_TO and history.gap < _GAP_LEFT_OF_A_LARGE * earlier.gap:
        return True
    return history.fruitless < _FRUITLESS_ROUNDS_IN_STARS


def steps_of_a_round(n: int, m: int, in_stars: bool, options: Options, history: History | None = None) -> int:
    if not in_stars:
        return round(options.steps * _MORE_STEPS_IN_WHOLE)
    if history and history.rounds:
        return options.steps * 2 ** min(history.stalled, _MOST_DOUBLINGS)
    return options.steps // 2 if sizes.most_triples(n, m) > _TRIPLES_FOR_A_SHORT_START else options.steps


def _in_stars(before: Bools, history: History | None, options: Options, run: Run) -> bool:
    """Stars serve while many pairs are undecided and their rounds gain. Once whole, a model stays so."""
    if history and not history.model.in_stars:
        return False
    n, m = len(before), count_undecided(before)
    whole = sizes.bytes_for_whole(n, m, options.rank)
    if whole > room_for_bounds(run):
        return sizes.bytes_for_stars(n, m, options.rank) < whole
    if history is None:
        return options.stars_first or m > options.whole
    return m > options.whole and not (history.fruitless or history.stalled > 1)


def _rank_in_whole(wanted: float, pairs: int) -> int:
    if wanted <= _LOW_RANK or pairs in _PAIRS_FOR_LOW_RANK:
        return _LOW_RANK
    if wanted > sizes.RANK_IN_WHOLE and pairs in _PAIRS_FOR_HIGH_RANK:
        return _HIGH_RANK
    return sizes.RANK_IN_WHOLE


def _most_cuts(iteration: Iteration, options: Options, run: Run) -> int:
    """Stars give their cuts half of the memory that is to spare, and keep the rest for fixing."""
    n, m = len(iteration.before), len(iteration.pairs)
    most = sizes.CUTS_OF_A_PAIR * m + _SPARE_CUTS
    if not iteration.in_stars:
        return most
    spare = max(0, room_for_bounds(run) - sizes.bytes_for_stars(n, m, options.rank))
    return min(most, int(sizes.CUTS_OF_A_PAIR_IN_STARS * m + spare / 2 / sizes.BYTES_OF_A_CUT))


def _change_of_regularisation(estimate: Estimate, target: float) -> float:
    """The factor that takes the discount halfway, in its logarithm, to its share of the gap."""
    if estimate.discount <= 0:
        return _MOST_RISE
    change = math.sqrt(_DISCOUNT * abs(estimate.gap_to(target)) / estimate.discount)
    return min(_MOST_RISE, max(_MOST_FALL, change))
