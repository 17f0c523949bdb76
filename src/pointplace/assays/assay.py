"""What every kind of experiment provides to `map`."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from pointplace.base.arrays import Floats, Ints
from pointplace.model.problem import Problem
from pointplace.model.run import Run

Settings = Mapping[str, Any]
"""The choices that turn an experiment's data into a problem, as plain JSON."""


@dataclass(frozen=True)
class PairValues:
    """The data as the experiment gave them, for a heat map. `a` and `b` index the problem's labels."""

    name: str
    """Such as "recombination fraction"."""
    a: Ints
    b: Ints
    value: Floats
    high_is_near: bool = False


@dataclass(frozen=True)
class Model:
    """The problem that `map` solves, and how it was made. Its labels are those of the problem as read."""

    assay: str
    """ "linkage", "fish", "contacts" or "distances"."""
    problem: Problem = field(repr=False)
    settings: Settings
    steps: tuple[str, ...]
    """What was done to the data, in a few plain sentences."""
    data: PairValues = field(repr=False)
    doubtful: Mapping[str, str] = field(default_factory=dict)
    """The points whose data look wrong, each with the reason."""
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The key `model` of `map --json`."""
        return {
            "assay": self.assay,
            "settings": dict(self.settings),
            "steps": list(self.steps),
            "doubtful": dict(self.doubtful),
            "warnings": list(self.warnings),
        }


@dataclass(frozen=True)
class Resampler:
    """Draws a copy: the problem that another run of the experiment might have given, with the same labels."""

    method: str
    description: str
    draw: Callable[[np.random.Generator], Problem]
    resolution: float = 0.0
    """A gap under this is one that the experiment cannot have seen, and counts as a tie."""


class Assay(Protocol):
    """The data of one experiment."""

    @property
    def name(self) -> str: ...

    def problem(self) -> Problem:
        """The problem as `solve` takes it. Its origin holds this assay."""

    def without(self, labels: Collection[str]) -> Assay:
        """The same experiment with these points left out."""

    def choose(self, run: Run, power: float | None) -> Settings:
        """The settings that suit these data. It may try several. `power` is the user's own choice, if any."""

    def model(self, settings: Settings) -> Model:
        """The problem for these settings. It depends on nothing else, so that `verify` can make it again.

        The settings may come from a certificate, so bad ones raise InputError.
        """

    def resampler(self, model: Model, positions: Floats) -> Resampler:
        """Copies of the model's problem, whose map is `positions`. InputError says why there can be none."""
