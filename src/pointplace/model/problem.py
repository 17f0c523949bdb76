"""Labelled points and the measurements between them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pointplace.base.arrays import Floats, Ints, frozen
from pointplace.base.errors import InputError
from pointplace.model import builders
from pointplace.model.measurements import measured_rows
from pointplace.model.units import raised

_ROUNDING_MATTERS = 1e-7
"""Rounding x_a − x_b moves √cost by up to 2⁻⁵³·√(Σ w·d²): under 1e-12 of a cost above this share of it."""


@dataclass(frozen=True)
class Origin:
    """What a reader knows of a problem beyond its rows."""

    summary: str = ""
    """One line on how the input was read."""
    inverse_variance: bool = False
    """Whether each weight is 1/variance of its distance."""
    resample: Callable[[np.random.Generator], Problem] | None = None
    """Draws the raw observations again and reduces them, where the rows are such a reduction."""
    resampled_unit: str = ""
    """What `resample` draws, such as "traces"."""
    unit: str = ""
    """The unit of the distances, such as "cM" or "nm²", where the input states one."""
    kind: str = ""
    """What was measured: "linkage", "fish", "contacts", or "" for anything else."""
    assay: Any = field(default=None, repr=False, compare=False)
    """The experiment's own data, if the rows were made from it. `assays` makes a better problem of that."""
    flags: tuple[str, ...] = ()
    """The reading flags that were given, as they are typed, such as "--weights unit"."""
    model: Mapping[str, Any] | None = field(default=None, compare=False)
    """For a problem that `map` made: the choices, as plain JSON, that make it again from the data."""


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Measurement e says that points `a[e]` and `b[e]` are `distance[e]` apart, with `weight[e]`.

    `a` and `b` index `labels`. Rows with a distance or weight of NaN, or a weight of 0, are no measurements
    and are dropped; their points stay. A pair may be measured several times.
    """

    labels: tuple[str, ...]
    a: Ints
    b: Ints
    distance: Floats
    weight: Floats
    origin: Origin = field(default=Origin(), kw_only=True)

    def __post_init__(self) -> None:
        labels = tuple(str(label) for label in self.labels)
        a, b = np.asarray(self.a, dtype=np.int64), np.asarray(self.b, dtype=np.int64)
        distance, weight = np.asarray(self.distance, dtype=float), np.asarray(self.weight, dtype=float)
        _check_shape(labels, a, b, distance, weight)
        measured = measured_rows(labels, a, b, distance, weight, lambda e: f"Measurement {e + 1}")
        every = measured.all()
        object.__setattr__(self, "labels", labels)
        for name, column in (("a", a), ("b", b), ("distance", distance), ("weight", weight)):
            object.__setattr__(self, name, frozen(column if every else column[measured], column.dtype))

    @classmethod
    def from_edges(cls, edges: Iterable[Sequence[Any]], labels: Iterable[Any] = ()) -> Problem:
        """From rows (a, b, distance) or (a, b, distance, weight), or a DataFrame with such columns.

        `labels` may add unmeasured points.
        """
        columns, inverse_variance = builders.from_edges(edges, labels)
        return Problem(*columns, origin=Origin(inverse_variance=inverse_variance))

    @classmethod
    def from_matrix(
        cls,
        distances: Any,
        weights: Any = None,
        labels: Iterable[Any] | None = None,
        *,
        symmetrize: bool = False,
    ) -> Problem:
        """From a square array or DataFrame, one triangle of it, or scipy's condensed or sparse form.

        NaN is unmeasured, and so is what a sparse matrix does not store. Halves that differ by more than
        rounding are refused, unless `symmetrize` averages them. `labels` names the rows in order.
        """
        return Problem(*builders.from_matrix(distances, weights, labels, symmetrize))

    @classmethod
    def from_networkx(cls, graph: Any, distance: str = "distance", weight: str | None = "weight") -> Problem:
        """From a graph whose edges carry the attribute `distance`, and perhaps `weight`, variance or sd.

        Each edge of a multigraph or a directed graph is a measurement of its own.
        """
        columns, inverse_variance = builders.from_networkx(graph, distance, weight)
        return Problem(*columns, origin=Origin(inverse_variance=inverse_variance))

    @property
    def n_points(self) -> int:
        return len(self.labels)

    @property
    def n_measurements(self) -> int:
        return len(self.distance)

    @cached_property
    def sum_of_squares(self) -> float:
        """Σ w·d², the cost of putting every point in one place."""
        return float(np.sum(self.weight * self.distance**2))

    def cost(self, positions: ArrayLike | Mapping[str, float]) -> float:
        """Σ w·(|x_a − x_b| − d)², for positions by label or in the order of `labels`."""
        if isinstance(positions, Mapping):
            positions = [positions[label] for label in self.labels]
        x = np.asarray(positions, dtype=float)
        terms = x[self.a]  # Worked on in place, since there may be millions.
        terms -= x[self.b]
        np.abs(terms, out=terms)
        terms -= self.distance
        terms *= terms
        terms *= self.weight
        cost = float(np.add.reduce(terms))
        if cost < _ROUNDING_MATTERS * self.sum_of_squares:
            residuals = _exact_residuals(x[self.a], x[self.b], self.distance)
            return float(np.sum(self.weight * residuals * residuals))  # A square alone could underflow.
        return cost

    def with_power(self, power: float) -> Problem:
        """Each d becomes d^power, and each w becomes w / (power·d^(power−1))², which carries its variance."""
        if isinstance(power, str) or not (np.isfinite(power) and power > 0):
            raise InputError(f"power {power!r} is not a positive number. Use 1 to leave distances as given.")
        positive = self.distance[self.distance > 0]
        if power == 1 or not len(positive):
            return self
        with np.errstate(all="ignore"):
            slope = power * np.maximum(self.distance, positive.min() / 2) ** (power - 1)
            distance, weight = self.distance**power, self.weight / slope**2
        if not (np.isfinite(distance).all() and np.isfinite(weight).all() and weight.all()):
            raise InputError(f"power {power} takes the distances out of range. Use one nearer to 1.")
        origin = replace(self.origin, resample=None, resampled_unit="", unit=raised(self.origin.unit, power))
        return replace(self, distance=distance, weight=weight, origin=origin)

    def __repr__(self) -> str:
        return f"Problem({self.n_points} points, {self.n_measurements} measurements)"

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if "_origin" in state:  # The field's name in the first release.
            self.__dict__["origin"] = self.__dict__.pop("_origin")
        for column in (self.a, self.b, self.distance, self.weight):
            column.setflags(write=False)


def rearranged(labels: tuple[str, ...], a: Ints, b: Ints, distance: Floats, weight: Floats) -> Problem:
    """Some rows of a problem, in any order and with the points numbered anew, which need no second check."""
    problem = object.__new__(Problem)
    ends = {"a": frozen(a, np.int64), "b": frozen(b, np.int64)}
    values = {"distance": frozen(distance, float), "weight": frozen(weight, float)}
    vars(problem).update(ends | values, labels=labels, origin=Origin())
    return problem


def require_problem(value: object, caller: str) -> None:
    if not isinstance(value, Problem):
        raise InputError(
            f"{caller} needs a Problem, not {type(value).__name__}. Make one with pointplace.read."
        )


def _exact_residuals(one: Floats, other: Floats, distance: Floats) -> Floats:
    """|one − other| − distance to its last bits, with what the difference lost found by Knuth's two-sum."""
    difference = one - other
    taken = difference - one
    lost = (one - (difference - taken)) - (other + taken)
    return (np.abs(difference) - distance) + np.sign(difference) * lost


def _check_shape(labels: tuple[str, ...], a: Ints, b: Ints, distance: Floats, weight: Floats) -> None:
    if not labels:
        raise InputError("The problem has no points. Give at least one measurement or label.")
    if len(set(labels)) < len(labels):
        label = Counter(labels).most_common(1)[0][0]
        raise InputError(f"The label {label!r} names two points. Give each point its own.")
    if a.ndim != 1 or not a.shape == b.shape == distance.shape == weight.shape:
        raise InputError("a, b, distance and weight must be lists of one length, an entry a measurement.")
    if len(a) and (min(a.min(), b.min()) < 0 or max(a.max(), b.max()) >= len(labels)):
        raise InputError(f"a and b must index the labels, from 0 to {len(labels) - 1}.")
