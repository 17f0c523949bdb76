"""Refusals that an option of `read` would settle. The option is kept as data, so that it can be tried."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pointplace.base.errors import InputError


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


@dataclass(frozen=True)
class Way:
    when: str
    """What must be true of the file, such as "they are percentages"."""
    options: Mapping[str, Any]
    overrules: bool = False
    """Whether it sets the user's word against the judge of readings, who then cannot pass it."""

    @property
    def flags(self) -> str:
        return " ".join(typed(option, value) for option, value in self.options.items())

    def __str__(self) -> str:
        switches = [f" ({option}=True in Python)" for option, value in self.options.items() if value is True]
        return f"If {self.when}, give {self.flags}{''.join(switches)}."


class WayOutError(InputError):
    """`cause` says what is wrong, and what to do about it without an option."""

    def __init__(self, cause: str, *ways: Way) -> None:
        super().__init__(cause, *ways)
        self.cause, self.ways = cause, ways

    def __str__(self) -> str:
        return " ".join([self.cause, *map(str, self.ways)])


def typed(option: str, value: Any) -> str:
    if value is True:
        return flag(option)
    if isinstance(value, Mapping):
        value = ",".join(f"{role}={column}" for role, column in value.items())
    text = repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)
    return f"{flag(option)} {shlex.quote(text)}"
