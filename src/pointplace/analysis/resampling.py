"""What `bootstrap` draws again, for a problem as it was given to `solve`."""

from numbers import Integral

from pointplace.assays.assay import Resampler
from pointplace.assays.choice import assay_of
from pointplace.assays.fish import Fish
from pointplace.assays.noise import measurement_resampler
from pointplace.base.errors import InputError
from pointplace.model.problem import Problem

_MOST_REPLICATES = 100_000


def check_replicates(replicates: int) -> None:
    if not (isinstance(replicates, Integral) and 1 <= replicates <= _MOST_REPLICATES):
        raise InputError(
            f"The bootstrap has {replicates!r} replicates. Give from 1 to {_MOST_REPLICATES:,}; 200 is usual."
        )


def resampler_for(problem: Problem) -> Resampler:
    """The way nearest to the raw observations that the problem allows. Refuses one that allows none."""
    origin = problem.origin
    rows_changed = isinstance(origin.resample, Fish) and assay_of(problem).name != Fish.name
    if origin.resample and not rows_changed:
        unit = origin.resampled_unit
        method = "traces" if unit == "traces" else "measurements"
        return Resampler(method, f"{unit} were drawn with replacement, and reduced again", origin.resample)
    try:
        return measurement_resampler(problem)
    except InputError as error:
        if origin.kind in ("linkage", "contacts"):
            raise InputError(
                "There is nothing to bootstrap in these distances. Use `pointplace map`, which draws the "
                "experiment behind them again."
            ) from None
        raise InputError(
            f"There is nothing to bootstrap. {error} Or use --support, which needs neither."
        ) from None
