"""The numbers among an assay's settings, and those of the problem that it makes."""

from numbers import Real
from typing import Any

import numpy as np

from pointplace.assays.assay import Settings
from pointplace.base.arrays import Floats
from pointplace.base.errors import InputError


def is_finite(value: Any) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and bool(abs(value) < 2.0**1023)


def positive(settings: Settings, name: str) -> float:
    value = settings.get(name)
    if not (is_finite(value) and settings[name] > 0):
        raise InputError(f"The {name} of the map, {value!r}, is not a positive number.")
    return float(settings[name])


def checked_power(power: float) -> float:
    if not (is_finite(power) and power > 0):
        raise InputError(f"power {power!r} is not a positive number. Leave it out to have it chosen.")
    return float(power)


def short(value: float) -> float:
    """To three digits, so that the setting which is printed is the one which is used."""
    return float(f"{value:.3g}")


def repeatable(values: Floats) -> Floats:
    """To 24 bits, or seven digits. Machines differ in the last bits of a power, and must make one problem."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2**24), exponent - 24)
