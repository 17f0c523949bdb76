"""The reading of FISH observations.

Problems that were pickled by earlier releases look for `Reduction` and `CellDistances` in this module.
"""

from pointplace.assays.fish import Fish
from pointplace.assays.traces import CellDistances, Traces
from pointplace.base.errors import InputError
from pointplace.formats.readers.common.reading import UNIT, Reading
from pointplace.formats.tables.grid import Source

Reduction = Fish


def reduced(
    observations: Traces | CellDistances, source: Source, format: str, unmeasured: int, unit: str
) -> Reading:
    """`unit` is that of the observations, whose squares are the distances."""
    fish = Fish(observations, weighted=source.options.weights != "unit", unit=unit)
    try:
        problem = fish.problem()
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    weights = "weights 1/variance" if fish.weighted else UNIT
    return Reading(problem, f"{format} (as mean squares)", weights, unmeasured)
