"""The mean of the multipliers over some steps. They oscillate, and their mean is nearer to dual feasible."""

import numpy as np

from pointplace.base.arrays import Floats
from pointplace.base.compiled import kernel

_STEPS_OF_A_SAMPLE = 3


class MeanMultipliers:
    """What acts in a step is the stored multiplier plus its full update, of which it then takes `rate`.

    The stored one moves slowly, so a sample gives its mean. The updates add up to its change, over the rate.
    `radial` is the sum of the multipliers of the unit lengths, to which the iteration adds after each step.
    """

    def __init__(self, multipliers: tuple[Floats, ...], variables: int, rate: np.float32) -> None:
        self._multipliers, self._rate = multipliers, rate
        self.steps, self._samples, self.radial = 0, 0, np.zeros(variables)
        self._firsts = [own.copy() for own in multipliers]
        self._changes = [np.zeros_like(own) for own in multipliers]

    def before_a_step(self) -> None:
        if self.steps % _STEPS_OF_A_SAMPLE == _STEPS_OF_A_SAMPLE // 2:
            self._samples += 1
            for total, first, own in zip(self._changes, self._firsts, self._multipliers, strict=True):
                _add_change(total, own, first)
        self.steps += 1

    def finish(self) -> Floats:
        """Put the means in place of the multipliers, and return that of `radial`."""
        for total, first, own in zip(self._changes, self._firsts, self._multipliers, strict=True):
            own -= first
            own /= self._rate * self.steps
            total /= max(1, self._samples)
            own += total
            own += first
        return self.radial / self.steps


@kernel(vector=True)
def _add_change(total: Floats, now: Floats, first: Floats) -> None:
    for k in range(len(total)):
        total[k] += now[k] - first[k]
