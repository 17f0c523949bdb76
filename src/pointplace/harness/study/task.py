"""One run, with all that a worker on another machine needs for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pointplace.engine.limits import Limits
from pointplace.model.problem import Problem

Outcome = Literal[
    "proved", "finished", "time_limit", "memory_limit", "refused", "skipped", "error", "crash", "hang",
    "killed",
]  # fmt: skip
Answer = dict[str, Any]
"""The part of a row that running decides: the outcome, its reason, the machine and the Solution's fields."""


@dataclass(frozen=True)
class Task:
    key: str
    problem: Problem
    solver: str
    limits: Limits
    grace: float
    """Seconds past the time limit after which the run counts as hung."""
    power: Any
    plugins: Mapping[str, str]
    """The text of each plug-in file that the SPEC needs, by its name."""
    plugin_folder: str
    """Where those files were read. A worker need not have it."""


def unanswered(outcome: Outcome, reason: str) -> Answer:
    """The answer for a run that gave no placement."""
    return {"outcome": outcome, "reason": reason}
