"""What makes a measurement valid. `place` names the source of entry k, such as a line of a file."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pointplace.base.arrays import Bools, Floats, Ints
from pointplace.base.errors import InputError
from pointplace.base.ways_out import Way

Place = Callable[[int], str]

UNMEASURED = "Leave it empty, or NaN, if the pair was not measured."
SIMILARITY = "Correlations and similarities are no distances: convert them first, for example to 1 − value."

# Within these limits no cost overflows, and none that matters underflows, in the user's units or a block's.
LARGEST_DISTANCE = 1e125
LARGEST_TERM = 1e250
"""Of a weight, and of a weight times a squared distance. The smallest of each is 1 over the largest."""
WIDEST_DISTANCES, WIDEST_WEIGHTS = 1e60, 1e100
"""The largest of a problem over its smallest above 0."""
_RANGE = "Distances may be 0 or 1e-125 to 1e125, and weights and weight·distance² 1e-250 to 1e250."


class Columns(NamedTuple):
    """The arguments of a Problem, which has yet to check them."""

    labels: tuple[str, ...]
    a: Ints
    b: Ints
    distance: Floats
    weight: Floats


def refuse_first(bad: Bools, message: Callable[[int], str]) -> None:
    if bad.any():
        raise InputError(message(int(np.argmax(bad))))


def without_noise(values: Floats, diagonal: Bools | bool = False) -> Floats:
    """0 for what arithmetic has left just under it, or on the `diagonal` just above it.

    Single precision leaves a few 1e-7. On a smaller scale of values, the allowance shrinks with it.
    """
    doubtful = (values < 0) | (diagonal & (values > 0))
    if not doubtful.any():
        return values
    rest = values[(values > 0) & ~doubtful]
    allowed = min(5e-7, 1e-5 * float(np.median(rest))) if len(rest) else 1e-12
    return np.where(doubtful & (np.abs(values) <= allowed), 0.0, values)


def placeholder_way(suspects: Floats) -> list[Way]:
    """Values that cannot be, and are all one whole number, may have been put for missing ones."""
    if not len(suspects) or (suspects != suspects[0]).any():
        return []
    if suspects[0] != np.round(suspects[0]) or 0 <= suspects[0] < 9:
        return []
    return [Way(f'{suspects[0]:.10g} means "not measured"', {"missing": float(suspects[0])})]


def measured_rows(labels: Sequence[str], a: Ints, b: Ints, d: Floats, w: Floats, place: Place) -> Bools:
    """Which rows are measurements. Refuses one whose distance d or weight w cannot be."""
    if len(d) and _plainly_in_range(d, w) and (apart := a != b).all():
        return apart
    given = ~np.isnan(d) & ~np.isnan(w) & (w != 0)
    with np.errstate(all="ignore"):
        square = w * d * d
    too_large = (d > LARGEST_DISTANCE) | (square > LARGEST_TERM)
    too_small = (d > 0) & ((d < 1 / LARGEST_DISTANCE) | (square < 1 / LARGEST_TERM))
    for bad, what, cause in (
        (d < 0, "distance", f"is negative. {UNMEASURED}"),
        (d == np.inf, "distance", f"is infinite. {UNMEASURED}"),
        (w < 0, "weight", "is negative. Use 0 to leave the measurement out."),
        (w == np.inf, "weight", "is infinite. Use a large finite one."),
        (too_large, "distance", f"is too large to compute with at this weight. Use larger units. {_RANGE}"),
        (too_small, "distance", f"is too small to compute with at this weight. Use smaller units. {_RANGE}"),
        (w > LARGEST_TERM, "weight", f"is too large to compute with. Scale all weights down. {_RANGE}"),
        (w < 1 / LARGEST_TERM, "weight", f"is too small to compute with. Scale all up, or use 0. {_RANGE}"),
        ((a == b) & (d > 0), "distance", f"is not 0, yet they are one point. Correct a label. {SIMILARITY}"),
    ):
        if (bad := bad & given).any():
            e = int(np.argmax(bad))
            value = d[e] if what == "distance" else w[e]
            raise InputError(
                f"{place(e)}: {what} {value:g} between {labels[a[e]]!r} and {labels[b[e]]!r} {cause}"
            )
    return given & (a != b)


def _plainly_in_range(d: Floats, w: Floats) -> bool:
    """A quick test that spares ordinary data all the others."""
    moderate = d.min() >= 0 and w.min() > 1e-80 and max(d.max(), w.max()) < 1e80
    return bool(moderate and d.min(where=d > 0, initial=1.0) > 1e-80)


def check_spread(labels: Sequence[str], a: Ints, b: Ints, d: Floats, w: Floats) -> None:
    """Refuse measurements, each of them in range, that are too unlike to be solved together."""
    if not d.any():
        return

    def named(values: Floats, value: float) -> str:
        e = int(np.argmax(values == value))
        return f"{value:g} between {labels[a[e]]!r} and {labels[b[e]]!r}"

    shortest, longest = float(d.min(where=d > 0, initial=np.inf)), float(d.max())
    lightest, heaviest = float(w.min()), float(w.max())
    for what, values, least, most, widest in (
        ("distance", d, shortest, longest, WIDEST_DISTANCES),
        ("weight", w, lightest, heaviest, WIDEST_WEIGHTS),
    ):
        if most > widest * least:
            raise InputError(
                f"The {what} {named(values, most)} is over {widest:g} times the {what} "
                f"{named(values, least)}, which is too wide a range to compute with. Make the smaller one 0."
            )
    for weight, distance in ((heaviest, longest), (lightest, shortest)):
        if not 1 / LARGEST_TERM <= weight * distance * distance <= LARGEST_TERM:
            raise InputError(
                f"The weight {named(w, weight)}, times the square of the distance {named(d, distance)}, is "
                "outside 1e-250 to 1e250, the range that can be computed with. Use units nearer to 1."
            )


def weights_from(role: str, values: Floats, needed: Bools, place: Place) -> Floats:
    """The weights that a column of weights, variances or standard deviations stands for."""
    if role == "weight":
        return values
    refuse_first(
        needed & (values <= 0),
        lambda k: (
            f"{place(k)}: the {role} is {values[k]:g}, and must be above 0 to give a finite weight. "
            "Give the precision of the instrument, or leave it empty to leave the measurement out."
        ),
    )
    with np.errstate(all="ignore"):
        return 1 / (values if role == "variance" else values**2)
