"""The steps of one round, and how its penalty and regularisation follow the iteration's estimate.

A round first goes in *passes*, each of which separates cuts and takes some steps under a high penalty. Then
it *settles*: the penalty falls, the multipliers come to rest, and their mean goes to the proof.
"""

import math
from typing import NamedTuple

import numpy as np

from pointplace.bounds.lifted.iteration import Estimate, Iteration
from pointplace.bounds.lifted.plan import RoundPlan
from pointplace.bounds.lifted.separation import Separation
from pointplace.model.run import Run

_SHARE_OF_PASSES = 0.6
"""Of a round's steps."""
_STEPS_OF_HALF_A_PASS, _PAIRS_OF_A_TINY_MODEL = 12, 200
"""Separation then takes about a fifth of a pass. In a tiny model it would take most, so those get twice."""
_LINE_SHARE = 0.3
"""How far the regularisation's line follows the vectors in half a pass. All the way, it would zigzag."""
_LEAST_PENALTY, _MOST_PENALTY, _LAST_PENALTY = 2.0, 12.0, 0.2
"""As multiples of each vector's scale. The first two bound those of the passes."""
_PENALTY_UP, _PENALTY_DOWN = 1.3, 0.5
"""In a pass. A high one moves the multipliers fast, but a Lagrangian over the target shows an overshoot."""
_PENALTY_LEVELS, _FIRST_LEVEL_AVERAGED = 6, 3
_SETTLING_IF_WIDE, _LAST_PENALTY_IF_WIDE = 2, 0.03
"""For stars with a wide gap. Vectors so far from a line are slower to come to rest."""
_MOST_STRENGTH = 2e-3
"""More would distort the vectors. Only proofs that needed a shift raise the floor past it."""
_MOST_STRENGTH_IF_SPREAD, _PACE_IF_SPREAD = 4e-4, 2.4
"""A spread model fixes few pairs, and for the value alone a shift in the proof takes less than more strength
would. Its vectors use many dimensions, in each of which a penalty curves little, so longer steps are stable;
and they halve that shift. Near a line they would diverge."""
_STRENGTH_DOWN, _STRENGTH_UP = 0.6, 1.3
"""The most, in one pass."""
_SHARE_FOR_STRENGTH, _SHARE_FOR_BONUSES = 0.25, 0.5
"""The shares of the gap that the two parts of the regularisation may take from the bound."""
_MOST_FOR_BONUSES = 1e-3
"""Of the target. A gap that is much wider fixes few pairs, whatever the bonuses."""
_SHARE_OF_PROVED_GAP, _PAIRS_TO_FIX = 0.075, 1500
"""Over so many pairs, bonuses get that share of the last proof's gap even where the relaxation leaves none,
since a round is then more likely to shrink the model than to close the gap."""
_HARMLESS_GAP = 0.003
"""Times a point's share of the cost. More than this, given in that way, would hinder the fixing."""
_WIDE_GAP, GAP_FOR_GROUPS = 0.8, 0.03
"""Times a point's share of the cost. The first is too wide to fix any pair: groups that have it after two
passes are given up, and stars settle for longer. Groups that end with the second fix pairs more slowly than
stars do."""
_GAP_LEFT_BY_A_PASS = 0.85
"""Groups with too wide a gap get more passes while each leaves under this share of it."""
_PASSES_AT_THE_TARGET = 2
"""Once so many in a row end with the estimate at the target, more cuts cannot help, and the round settles."""
_SURPLUS_TO_END = 0.5
"""Times the discount. With so much to spare, a proof will prune the node."""
_PASSES_OUT_OF_REACH, _SETTLING_OUT_OF_REACH = 10, 0.3
"""A node that would need so many more passes will branch, so it gets only this share of its settling."""


class Controls(NamedTuple):
    """As one round leaves them to the next. A first round is far from converged, and needs about these."""

    penalty: float = 5.0
    strength: float = 1e-3
    """Of the regularisation."""
    floor: float = 7e-4
    """Under the strength."""
    gap: float = math.inf
    """From the relaxation's estimate up to the target."""
    proved_gap: float = math.inf
    """From the last proof's value up to the target."""


def steer(
    iteration: Iteration,
    separation: Separation,
    plan: RoundPlan,
    controls: Controls,
    target: float,
    rng: np.random.Generator,
    run: Run,
) -> Controls | None:
    """Take the steps of a round, or give up and return None. The bound is to reach the cost `target`."""
    regularisation, settling = iteration.regularisation, (1 - _SHARE_OF_PASSES) * plan.steps
    half = _STEPS_OF_HALF_A_PASS * (2 if len(iteration.pairs) <= _PAIRS_OF_A_TINY_MODEL else 1)
    most_strength = max(_MOST_STRENGTH, controls.floor)
    if plan.spread:
        most_strength, iteration.pace = _MOST_STRENGTH_IF_SPREAD, _PACE_IF_SPREAD
        controls = controls._replace(strength=min(controls.strength, most_strength))
    iteration.advance(controls.strength, controls.penalty, half)
    regularisation.move_line(1.0)
    share = iteration.objective.share_of_a_point
    at_target, planned = 0, max(1, round(_SHARE_OF_PASSES * plan.steps / 2 / half))
    for passes in range(1, 1 + 2 * planned):
        if not run.should_stop():
            separation.renew(iteration, plan, rng, run)
        for _ in range(2):
            if run.should_stop():
                return controls
            regularisation.move_line(_LINE_SHARE)
            regularisation.spend_on_bonuses(_for_bonuses(controls, iteration, target))
            iteration.advance(controls.strength, controls.penalty, half)
        if run.should_stop():
            return controls
        earlier_gap, estimate = controls.gap, iteration.estimate()
        controls = _adjusted(controls, estimate, regularisation.discount_of_strength(), target, most_strength)
        if plan.may_give_up and passes == 2 and controls.gap > _WIDE_GAP * share:
            return None
        at_target = at_target + 1 if estimate.provable >= target else 0
        if at_target >= _PASSES_AT_THE_TARGET:
            break
        if plan.may_end_early:
            if estimate.provable - target > _SURPLUS_TO_END * estimate.discount:
                break
            within_reach = max(estimate.discount, _PASSES_OUT_OF_REACH * (earlier_gap - controls.gap))
            if passes > 2 and controls.gap > within_reach:
                settling *= _SETTLING_OUT_OF_REACH
                break
        falling = GAP_FOR_GROUPS * share < controls.gap < _GAP_LEFT_BY_A_PASS * earlier_gap
        if passes >= planned and not (plan.may_go_on and falling):
            break
    if plan.may_give_up and controls.gap > GAP_FOR_GROUPS * share:
        return None
    last = _LAST_PENALTY
    if iteration.in_stars and controls.gap > _WIDE_GAP * share:
        settling, last = _SETTLING_IF_WIDE * settling, _LAST_PENALTY_IF_WIDE
    for level, penalty in enumerate(np.geomspace(controls.penalty, last, _PENALTY_LEVELS + 1)[1:]):
        if run.should_stop():
            break
        if level == _FIRST_LEVEL_AVERAGED:
            iteration.start_averaging()
        iteration.advance(controls.strength, penalty, math.ceil(settling / _PENALTY_LEVELS))
    return controls


def _for_bonuses(controls: Controls, iteration: Iteration, target: float) -> float:
    """The discount that they may cause."""
    wanted = _SHARE_FOR_BONUSES * max(0.0, controls.gap)
    if len(iteration.pairs) > _PAIRS_TO_FIX:
        harmless = _HARMLESS_GAP * iteration.objective.share_of_a_point
        wanted = max(wanted, min(_SHARE_OF_PROVED_GAP * controls.proved_gap, harmless))
    elif controls.gap == math.inf:
        return 0.0
    return min(wanted, _MOST_FOR_BONUSES * max(0.0, target))


def _adjusted(
    controls: Controls, estimate: Estimate, discount: float, target: float, most: float
) -> Controls:
    """The strength takes its `discount` halfway, in the logarithm, to its share of the gap or the surplus."""
    gap = estimate.gap_to(target)
    room = max(0.0, gap, estimate.provable - target)
    change = math.sqrt(_SHARE_FOR_STRENGTH * room / discount) if discount > 0 else math.inf
    strength = controls.strength * min(_STRENGTH_UP, max(_STRENGTH_DOWN, change))
    penalty = controls.penalty * (_PENALTY_DOWN if estimate.lagrangian > target else _PENALTY_UP)
    return controls._replace(
        penalty=min(_MOST_PENALTY, max(_LEAST_PENALTY, penalty)),
        strength=min(most, max(controls.floor, strength)),
        gap=gap,
    )
