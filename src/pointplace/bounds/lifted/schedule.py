"""The schedule: the form, rank and steps of each round, and when a node branches.

A model has one of three forms. In *groups* it is cheapest, and has only a part of the constraints. In *stars*
it has them all, and *whole* it is tightest. It goes from the first to the last as its pairs get fixed.

Nothing here reads the clock or the time limit. So on one thread a run with a longer limit goes through the
same rounds, and has at each moment the bound that a run limited to that moment would have. More threads round
their sums in varying order, so there the rounds are only alike.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pointplace.base.arrays import Bools, Floats
from pointplace.bounds.lifted import sizes
from pointplace.bounds.lifted.model import LiftedModel
from pointplace.bounds.lifted.pattern import in_groups, is_narrow, one_group
from pointplace.bounds.lifted.plan import RoundPlan
from pointplace.bounds.lifted.steering import Controls
from pointplace.model.run import Run
from pointplace.search.bound import room_for_bounds

STEPS, WHOLE_UP_TO, PAIRS_OF_A_GROUP = 240, 3000, 1200
"""The defaults of the options `steps`, `whole` and `group`. Up to 3,000 pairs a whole proof is faster than a
round. Groups of 500 pairs are too weak on linkage data, and past 1,200 their proof outlasts their round."""
_LEAST_GROUPS = 6
"""A model starts in groups if it has the pairs to fill so many. With fewer, stars cost hardly more."""
_GROUPS_TO_KEEP = 40
"""With so many groups, even a wide gap is worth its proof, since a first bound from stars would take long."""
_PAIRS_LEFT_IN_GROUPS = 0.8
"""Groups get another round if the last left under this share of their pairs."""
_PROOF_LAGS = 0.25
"""They also get one if the relaxation's own gap is under this share of the proof's."""
_LATER_STEPS_IN_GROUPS = 0.4
"""Such a round gains by the pairs that were fixed, more than by its steps."""
_MORE_STEPS_IN_WHOLE = 1.5
"""A whole matrix must be definite as it is, where each star gets a shift of its own."""
_MOST_DOUBLINGS = 3
"""Of the steps of stalled stars. A proof is then under a tenth of a round, and more would delay the bound."""
_NEW_CUTS_IN_STARS, _NEW_CUTS_IN_WHOLE, _NEW_CUTS_IF_STALLED = 2, 1, 4
"""In one pass, for each pair. A pair lies in two stars, and a stalled whole model needs all it can get."""
_SPARE_NEW_CUTS, _SPARE_CUTS = 100, 1000
"""In a pass and in all, beyond those for each pair. They matter in the smallest models."""
_FALL_IF_FEASIBLE, _RISE_IF_SHIFTED = 3, 2
"""Of the floor under the regularisation after a round, by whether the proof had to shift the diagonal."""
_LOWEST_FLOOR, _HIGHEST_FLOOR = 1e-7, 1e-2
"""The first is what single precision resolves, and more than the second would distort the vectors."""
_SHARE_TO_FIX, _GAP_LEFT = 0.06, 0.7
"""A round gains if it fixes over that share of the pairs, or leaves under this share of the gap."""
_FRUITLESS_ROUNDS_IN_STARS = 3
"""Stars branch only after so many rounds without a gain, since it is mostly their proof that lags."""
_GAP_LEFT_OF_A_LARGE = 0.99
"""Two children of a large model cost as much as its next round, which is longer and gains far more."""
_LOW_RANK, _HIGH_RANK = 32, 128
"""The ranks of a whole model beside the usual one."""
_PAIRS_FOR_LOW_RANK, _PAIRS_FOR_HIGH_RANK = range(128), range(900, 4000)
"""So few pairs need no more than the low rank. Outside its range, the high rank costs more than it gains."""
_SPARE_RANK = 1.5
"""A whole model gets this many times the dimensions that it uses, and more after each shifted proof."""


class Options(NamedTuple):
    """As those of `Lifted`."""

    rank: int | None = None
    steps: int = STEPS
    whole: int = WHOLE_UP_TO
    group: int = PAIRS_OF_A_GROUP
    stars_first: bool = False


@dataclass(frozen=True)
class History:
    """What the rounds so far leave to the next, at the same node or below it. It is plain data."""

    model: LiftedModel
    controls: Controls
    rounds: int = 0
    depth: int = -1
    """Of the node of the last round, or −1 if there was none in this form."""
    shifted: int = 0
    """Rounds in a row whose proof needed a large shift of the diagonal. Each raises the rank."""
    stalled: int = 0
    """Rounds in a row at this node that fixed few pairs. They bring more cuts, and in stars more steps."""
    fruitless: int = 0
    """Rounds in a row at this node that did not narrow the gap either. They end the stars, or the node."""

    @property
    def nbytes(self) -> int:
        return self.model.nbytes

    def after(
        self, model: LiftedModel, controls: Controls, depth: int, fixed: int, feasible: bool
    ) -> History:
        same_node, first = self.depth == depth, self.depth < 0
        shrinks = fixed > _SHARE_TO_FIX * len(model.pairs)
        # Below a node that had stalled, it is the branching that narrows the gap, and a repeat adds little.
        narrows = 0 < controls.gap < _GAP_LEFT * self.controls.gap and (same_node or not self.stalled)
        floor = controls.floor / _FALL_IF_FEASIBLE if feasible else controls.strength * _RISE_IF_SHIFTED
        return History(
            model,
            controls._replace(floor=min(max(_LOWEST_FLOOR, floor), _HIGHEST_FLOOR)),
            self.rounds + 1,
            depth,
            shifted=0 if feasible else self.shifted + 1,
            stalled=0 if shrinks else 1 + (self.stalled if same_node else 0),
            fruitless=0 if first or shrinks or narrows else 1 + (self.fruitless if same_node else 0),
        )


def prepare(
    before: Bools,
    band: Bools,
    x: Floats,
    history: History | None,
    options: Options,
    rng: np.random.Generator,
    run: Run,
) -> History:
    """With the model for the next round. A new pattern starts from the placement x."""
    variables = band & ~(before | before.T)
    n, m = len(before), int(variables.sum()) // 2
    if history and history.model.in_groups and _stays_in_groups(n, m, history, options, run):
        rank = options.rank or sizes.RANK_IN_GROUPS
        return replace(history, model=history.model.restricted(before).with_rank(rank, False, rng))
    if (
        history is None
        and starts_in_groups(m, options)
        and not (is_narrow(band) and others_fit(n, m, options, run))
    ):
        pattern, rank = (
            in_groups(variables, np.argsort(x), options.group),
            options.rank or sizes.RANK_IN_GROUPS,
        )
        return History(LiftedModel.start(before, pattern, x, rank, False, rng), Controls())
    if history is None or history.model.in_groups:
        in_stars = _in_stars(n, m, None, options, run)
        rank = options.rank or (sizes.RANK_IN_STARS if in_stars else _rank_in_whole(sizes.RANK_IN_WHOLE, m))
        model = LiftedModel.start(before, one_group(variables), x, rank, in_stars, rng)
        if history is None:
            return History(model, Controls())
        return History(model, Controls(proved_gap=history.controls.proved_gap), history.rounds)
    return _gone_on(history, before, _in_stars(n, m, history, options, run), options, rng)


def plan_for(history: History, options: Options, run: Run) -> RoundPlan:
    model, stalled = history.model, history.stalled > 0
    n, m = len(model.before), len(model.pairs)
    if model.in_stars:
        steps, new_cuts = options.steps * 2 ** min(history.stalled, _MOST_DOUBLINGS), _NEW_CUTS_IN_STARS
    else:
        steps, new_cuts = options.steps, _NEW_CUTS_IF_STALLED if stalled else _NEW_CUTS_IN_WHOLE
        later = _LATER_STEPS_IN_GROUPS if history.rounds and not stalled else 1
        steps = math.ceil(steps * (later if model.in_groups else _MORE_STEPS_IN_WHOLE))
    on_trial = model.in_groups and not history.rounds and m < _GROUPS_TO_KEEP * options.group
    return RoundPlan(
        steps,
        new_cuts=new_cuts * m + _SPARE_NEW_CUTS,
        most_cuts=_most_cuts(model, options, run),
        stalled=stalled,
        spread=stalled and model.is_whole,
        may_go_on=model.in_groups,
        may_give_up=on_trial and others_fit(n, m, options, run),
        may_end_early=history.depth >= 0 and model.is_whole,
    )


def wants_another_round(earlier: History, history: History) -> bool:
    """In place of branching."""
    model, gap = history.model, history.controls.gap
    if model.is_whole:
        # Where the relaxation itself reaches the cutoff, only the proof lags, and gets a second try.
        return history.fruitless < (2 if gap < 0 else 1)
    if len(model.pairs) > WHOLE_UP_TO and 0 < gap < _GAP_LEFT_OF_A_LARGE * earlier.controls.gap:
        return True
    return history.fruitless < _FRUITLESS_ROUNDS_IN_STARS


def first_outlay(n: int, m: int, in_a_band: bool) -> sizes.Outlay:
    """With the default options, and memory enough."""
    if starts_in_groups(m, Options()) and not in_a_band:
        return sizes.outlay_in_groups(n, m, STEPS, PAIRS_OF_A_GROUP)
    if m > WHOLE_UP_TO:
        return sizes.outlay_in_stars(n, m, STEPS)
    return sizes.outlay_in_whole(n, m, round(STEPS * _MORE_STEPS_IN_WHOLE))


def starts_in_groups(m: int, options: Options) -> bool:
    return not options.stars_first and m > options.whole and 0 < _LEAST_GROUPS * options.group < m


def _stays_in_groups(n: int, m: int, history: History, options: Options, run: Run) -> bool:
    controls = history.controls
    proof_lags = controls.gap < _PROOF_LAGS * controls.proved_gap and not history.fruitless
    gains = (proof_lags or m < _PAIRS_LEFT_IN_GROUPS * len(history.model.pairs)) and starts_in_groups(
        m, options
    )
    return gains or (m > options.group and not others_fit(n, m, options, run))


def others_fit(n: int, m: int, options: Options, run: Run) -> bool:
    return sizes.least_bytes(n, m, options.rank) <= room_for_bounds(run)


def _in_stars(n: int, m: int, history: History | None, options: Options, run: Run) -> bool:
    """Stars serve while many pairs are undecided and their rounds gain. Once whole, a model stays so."""
    if history and not history.model.in_stars:
        return False
    whole = sizes.bytes_for_whole(n, m, options.rank)
    if whole > room_for_bounds(run):
        return sizes.bytes_for_stars(n, m, options.rank) < whole
    if history is None:
        return options.stars_first or m > options.whole
    return m > options.whole and not (history.fruitless or history.stalled > 1)


def _gone_on(
    history: History, before: Bools, in_stars: bool, options: Options, rng: np.random.Generator
) -> History:
    """With the vectors and multipliers of the last round. From stars to whole, the counts start anew."""
    model = history.model.restricted(before)
    if in_stars:
        rank = max(model.vectors.shape[1], 2 * sizes.RANK_IN_STARS if history.stalled else 0)
    elif model.in_stars:
        rank = _rank_in_whole(sizes.RANK_IN_WHOLE, len(model.pairs))
    else:
        rank = _rank_in_whole(_SPARE_RANK * (1 + history.shifted) * model.rank_in_use(), len(model.pairs))
    model = model.with_rank(options.rank or rank, in_stars, rng)
    if in_stars == history.model.in_stars:
        return replace(history, model=model)
    return History(
        model, Controls(gap=history.controls.gap, proved_gap=history.controls.proved_gap), history.rounds
    )


def _rank_in_whole(wanted: float, pairs: int) -> int:
    if wanted <= _LOW_RANK or pairs in _PAIRS_FOR_LOW_RANK:
        return _LOW_RANK
    if wanted > sizes.RANK_IN_WHOLE and pairs in _PAIRS_FOR_HIGH_RANK:
        return _HIGH_RANK
    return sizes.RANK_IN_WHOLE


def _most_cuts(model: LiftedModel, options: Options, run: Run) -> int:
    """Stars and groups give their cuts half of the memory that is to spare, and keep the rest for fixing."""
    n, m = len(model.before), len(model.pairs)
    most = sizes.CUTS_OF_A_PAIR * m + _SPARE_CUTS
    if model.is_whole:
        return most
    least = sizes.bytes_for_stars if model.in_stars else sizes.bytes_for_groups
    spare = max(0, room_for_bounds(run) - least(n, m, options.rank))
    return min(most, int(sizes.LEAST_CUTS_OF_A_PAIR * m + spare / 2 / sizes.BYTES_OF_A_CUT))
