"""What a study may write in braces in a SPEC."""

import re
from itertools import product

from pointplace.base import spec

OPTIMUM = "{optimum}"
"""Stands for the least cost that another run proved on the same instance."""

_VALUES = re.compile(r"\{([^{}=]*,[^{}=]*)\}")


def swept(solver: str) -> list[str]:
    """A SPEC for each combination of the lists in it: `tri:keep={1,3}` is `tri:keep=1` and `tri:keep=3`."""
    pieces = [
        [value.strip() for value in piece.split(",")] if index % 2 else [piece]
        for index, piece in enumerate(_VALUES.split(solver))
    ]
    return ["".join(choice) for choice in product(*pieces)]


def swept_options(solver: str) -> list[str]:
    """The options of a SPEC whose values hold a list: `keep`, for `tri:keep={1,3},depth=2`."""
    options = [spec.parse(each)[1] for each in swept(solver)]
    names = dict.fromkeys(name for own in options for name in own)
    return [name for name in names if len({own.get(name) for own in options}) > 1]


def with_any_optimum(solver: str) -> str:
    """A SPEC that can be built before the optimum is known."""
    return solver.replace(OPTIMUM, "1.5")
