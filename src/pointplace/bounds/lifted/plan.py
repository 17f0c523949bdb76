"""What the schedule asks of one round. Its steps, its separation and its proof all go by this."""

from typing import NamedTuple


class RoundPlan(NamedTuple):
    steps: int
    new_cuts: int
    """The most that one pass adds."""
    most_cuts: int
    stalled: bool
    """Whether the last round fixed few pairs."""
    spread: bool
    """Whether it is stalled and in the form `whole`. Its vectors are then spread over many orders."""
    may_go_on: bool
    """To twice the passes, while they narrow a gap that is too wide for fixing."""
    may_give_up: bool
    """For a stronger form, if this one stays far from the target."""
    may_end_early: bool
    """Once it is plain whether the node will be pruned."""
