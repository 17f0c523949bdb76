"""The checker, with the package's errors, and a test that a certificate is about given data."""

import os
from collections.abc import Callable, Mapping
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
    """What `verify` returns. The certificate's claim holds if `failure` is empty.

    `status` is "optimal", "exact_fit", "feasible" or "failed". A certificate that claims an optimum only
    within a wider gap than was asked for is "feasible", as its bound holds, and has a `failure` too.
    """

    cost: float | None
    lower_bound: float
    status: str
    failure: str = ""
    power: float = 1.0
    """The proof is of the distances raised to this power."""
    model: Mapping[str, Any] | None = None
    """If the proof is of the problem that `map` made of the data: the choices that made it."""
    points: int = 0
    measurements: int = 0
    digest: str = ""
    """Of the problem in the certificate, as the checker prints it."""

    def to_dict(self) -> dict[str, Any]:
        found = {"cost": self.cost, "lower_bound": self.lower_bound, "status": self.status}
        return found | {"power": self.power} | ({"model": self.model} if self.model else {})

    def sentence(self, gap: float) -> str:
        """The verdict. It names whatever stands between the data and the problem that was proved."""
        if self.status == "failed":
            return f"The claim does not hold: {self.failure}."
        changes = ["the problem that `map` made of the data"] if self.model else []
        if self.power != 1:
            changes.append(f"distances raised to the power {_exactly(self.power)}")
        subject = f" for {', with '.join(changes)}" if changes else ""
        figures = f"cost {self.cost:.10g}, lower bound {self.lower_bound:.10g}"
        if self.status == "optimal":
            return f"Proved optimal{subject}: {figures} (within a gap of {gap:g})."
        if self.status == "exact_fit":
            return f"An exact fit{subject}: {figures} (no distance is missed by over 1e-8 of itself)."
        figures += f", gap {100 * relative_gap(self.cost or 0.0, self.lower_bound):.3g}%"
        if self.failure:
            return f"The claim does not hold: {self.failure}; see --gap. The bound holds{subject}: {figures}."
        return f"The bound holds{subject}, but is no proof of an optimum: {figures}."


def verify(
    certificate: str | os.PathLike[str],
    problem: Problem | None = None,
    *,
    gap: float = DEFAULT_GAP,
    power: float | None = None,
) -> Verification:
    """Check a certificate, and with `problem` also that it is about those measurements, before any power.

    For a certificate of `make_map`, `problem` may be the data as read, or the problem that was made of it.
    `gap` is the relative gap that you accept as a proof, and `power` the one that it must use, if any.
    Raises InputError for a file that is no certificate.
    """
    if problem is None:
        return verify_against(certificate, None, gap, power)
    require_problem(problem, "verify")
    return verify_against(certificate, lambda _: problem, gap, power)


def verify_against(
    certificate: str | os.PathLike[str],
    data: Callable[[bool], Problem] | None,
    gap: float,
    power: float | None,
) -> Verification:
    """As `verify`. `data` reads the measurements, and is told whether to read them as `map` does."""
    Limits(gap=gap)
    if not os.path.isfile(certificate):
        raise InputError(f"There is no file {certificate}. Give the one that --certificate wrote.")
    subject: dict[str, Any] = {}

    def about(header: Any, proved: checker.Problem) -> None:
        subject["power"] = float(header["power"])
        model = header.get("model")
        if data is not None:
            model = _how_it_was_made(data(model is not None), header, proved)
        subject.update(model=model, points=len(proved.labels), measurements=len(proved.d))
        subject["digest"] = checker.digest(proved)
        if power not in (None, used := subject["power"] * _power_of(model)):
            raise checker.Failed(f"it uses the power {_exactly(used)}, not {_exactly(power)}")

    try:
        return Verification(*checker.verify(certificate, gap, about), **subject)
    except checker.Failed as fault:
        return Verification(None, 0.0, "failed", str(fault), **subject)
    except checker.Refused as fault:
        way_out = "Give the file that --certificate wrote; one from a later version needs that version."
        raise InputError(f"{certificate} is no certificate: {fault}. {way_out}") from None


def _how_it_was_made(data: Problem, header: Any, proved: checker.Problem) -> Mapping[str, Any] | None:
    """None if the proved problem is the data; else the model that makes it of the data; else it fails."""
    power, model = header["power"], header.get("model")
    try:
        difference = _difference(data.with_power(power), proved, _ROUNDING_OF_A_POWER if power != 1 else 0.0)
        if not difference:
            return None
        if model is not None:
            difference = _difference(_remade(data, model).with_power(power), proved, _ROUNDING_OF_A_POWER)
        if not difference:
            return model
    except InputError as error:
        difference = f"its problem cannot be made of this data ({str(error).rstrip('.')})"
    raise checker.Failed(f"{difference}. {_flags_used(header)}")


def _remade(data: Problem, model: Any) -> Problem:
    from pointplace.assays.choice import remake

    return remake(data, model)


def _power_of(model: Mapping[str, Any] | None) -> float:
    """That to which `map` raised the distances."""
    settings = (model or {}).get("settings")
    power = settings.get("power") if isinstance(settings, Mapping) else None
    return float(power) if isinstance(power, int | float) else 1.0


def _flags_used(header: Any) -> str:
    if "flags" not in header:
        flags = "It does not say which reading flags it was made with; use the same"
    elif header["flags"]:
        flags = f"It was made with the reading flags {' '.join(header['flags']):.500}"
    else:
        flags = "It was made with no reading flags"
    return flags if header["power"] == 1 else f"{flags}. Its --power is {_exactly(header['power'])}"


def _exactly(power: float) -> str:
    """With every digit, so that a power just off 1 does not look like 1."""
    return repr(float(power)).removesuffix(".0")


def _difference(problem: Problem, proved: checker.Problem, tolerance: float) -> str:
    """Empty if they are the same. The order of the rows, and of the two points of a row, does not matter."""
    labels = proved.labels
    if sorted(labels) != sorted(problem.labels):
        return "it is about other points than the data has"
    place = {label: index for index, label in enumerate(labels)}
    index = np.array([place[label] for label in problem.labels])
    ours = checker.sorted_rows(index[problem.a], index[problem.b], problem.distance, problem.weight)
    theirs = checker.sorted_rows(proved.a, proved.b, proved.d, proved.w)
    if ours.shape != theirs.shape:
        return f"it has {len(theirs):,} measurements, and the data has {len(ours):,}"
    differs = ~np.all(np.isclose(ours, theirs, tolerance, 0), axis=1)
    if not differs.any():
        return ""
    a, b = (labels[int(point)] for point in ours[np.argmax(differs), :2])
    return f"it differs from the data, first between {a!r} and {b!r}"
