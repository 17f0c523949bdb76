"""A problem and a seed, as a study names them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pointplace.model.problem import Problem

Truth = Mapping[str, float] | None


@dataclass(frozen=True, eq=False)
class Instance:
    setting: str
    """What it shares with instances that differ only in size and seed."""
    parameters: Mapping[str, Any]
    """A family and its options, or a file."""
    points: int
    seed: int
    """Of the solver, and also of the problem where that is drawn at random."""
    fingerprint: str
    load: Callable[[], tuple[Problem, Truth]]
    """A family's problems are made again when needed, so that a large study holds few at a time."""
    power: Any = 1.0
    scale: bool = False
    """Whether the error against the truth is taken after the best scale too."""

    @property
    def name(self) -> str:
        return f"{self.setting}, {self.points} points, seed {self.seed}"
