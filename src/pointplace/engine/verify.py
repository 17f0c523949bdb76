"""The checker, with the package's errors, and a test that a certificate is about a given problem."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

import pointplace.checker as checker
from pointplace.base.errors import InputError
from pointplace.engine.limits import Limits
from pointplace.model.problem import Problem, require_problem
from pointplace.model.run import DEFAULT_GAP
from pointplace.model.solution import relative_gap

_ROUNDING_OF_A_POWER = 1e-14
"""Another machine's library may round a power or a logarithm otherwise."""


@dataclass(frozen=True)
class Verification:
    """What `verify` returns. `status` is "optimal", "feasible", or "failed" with the step in `failure`."""

    cost: float | None
    lower_bound: float
    status: str
    failure: str = ""
    power: float = 1.0
    """That to which the certificate says that its distances were raised."""

    def to_dict(self) -> dict[str, Any]:
        return {"cost": self.cost, "lower_bound": self.lower_bound, "status": self.status}

    def sentence(self, gap: float) -> str:
        figures = f"cost {self.cost:.10g}, lower bound {self.lower_bound:.10g}"
        short = relative_gap(self.cost or 0.0, self.lower_bound)
        if self.status == "optimal":
            return f"Proved optimal: {figures} (within a gap of {gap:g})."
        if self.status == "exact_fit":
            return f"An exact fit: no distance is missed by more than 1e-8 of itself; {figures}."
        return f"The bound holds, but is no proof of an optimum: {figures}, gap {100 * short:.3g}%."


def verify(
    certificate: str | os.PathLike[str],
    problem: Problem | None = None,
    *,
    gap: float = DEFAULT_GAP,
    power: float | None = None,
) -> Verification:
    """Check a certificate, and with `problem` also that it is about those measurements, before any power.

    `gap` is the relative gap that you accept as a proof, and `power` the one that it must use, if any.
    Raises InputError for a file that is no certificate.
    """
    Limits(gap=gap)
    if problem is not None:
        require_problem(problem, "verify")
    if not os.path.isfile(certificate):
        raise InputError(f"There is no file {certificate}. Give the one that solve --certificate wrote.")
    used = []

    def about(header: Any, arrays: dict[str, Any]) -> None:
        used.append(checker.number(header["power"]))
        if power not in (None, *used):
            raise checker.Failed(f"it uses the power {used[0]:g}, not {power:g}")
        if problem is not None:
            _compare(problem.with_power(used[0]), header["labels"], arrays)

    try:
        return Verification(*checker.verify(certificate, gap, about), power=used[0])
    except checker.Failed as fault:
        return Verification(None, 0.0, "failed", str(fault))
    except checker.Refused as fault:
        way_out = "Give the file that solve --certificate wrote; one from a later version needs that version."
        raise InputError(f"{certificate} is no certificate: {fault}. {way_out}") from None


def _compare(problem: Problem, labels: list[str], arrays: dict[str, Any]) -> None:
    """The order of the rows, and of the two points of a row, does not matter."""
    if sorted(labels) != sorted(problem.labels):
        raise checker.Failed("it is about other points than the data has")
    place = {label: index for index, label in enumerate(labels)}
    index = np.array([place[label] for label in problem.labels])
    ours = _sorted_rows(index[problem.a], index[problem.b], problem.distance, problem.weight)
    theirs = _sorted_rows(*(arrays[name] for name in ("a", "b", "distance", "weight")))
    if ours.shape != theirs.shape:
        raise checker.Failed(f"it has {len(theirs):,} measurements, and the data has {len(ours):,}")
    if (differs := ~np.isclose(ours, theirs, _ROUNDING_OF_A_POWER, 0).all(axis=1)).any():
        a, b = (labels[int(point)] for point in ours[np.argmax(differs), :2])
        raise checker.Failed(f"it differs from the data, first between {a!r} and {b!r}. Use the same flags")


def _sorted_rows(a: Any, b: Any, distance: Any, weight: Any) -> Any:
    rows = np.column_stack([np.minimum(a, b), np.maximum(a, b), distance, weight])
    return rows[np.lexsort(rows.T[::-1])]
