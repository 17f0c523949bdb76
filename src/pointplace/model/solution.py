"""A placement, and what is known about it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from types import MappingProxyType
from typing import Any, Literal

Status = Literal["optimal", "feasible"]
StopReason = Literal[
    "proved", "finished", "target_reached", "time_limit", "memory_limit", "interrupted", "precision",
    "invalid_bound",
]  # fmt: skip


@dataclass(frozen=True)
class BoundStat:
    """The work of one bound at one depth of the tree."""

    bound: str
    depth: int
    calls: int
    prunes: int
    seconds: float


@dataclass(frozen=True)
class CutStat:
    """The work of one family of cuts."""

    family: str
    found: int
    """The cuts that its separator gave, repeats included."""
    active: int
    """The most of them that had a positive multiplier in any one proof."""
    set_aside: int
    """Those found that no star could hold."""
    seconds: float


@dataclass(frozen=True)
class Progress:
    """The state of a solve at one moment."""

    seconds: float
    cost: float
    lower_bound: float
    nodes: int

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.lower_bound)


@dataclass(frozen=True)
class ClusterProgress(Progress):
    """What `progress` is given in a solve with a scheduler."""

    workers: int
    open_nodes: int


@dataclass(frozen=True)
class Start:
    """The order or map that a solve was given to start from."""

    cost: float
    """The least cost of its order, with the points that it leaves out put where they fit."""
    map_cost: float | None
    """The cost of its own positions, if it gave one for every point."""
    points: int
    """How many of the problem's points it names."""
    unknown: int
    """How many of its labels the problem lacks."""


@dataclass(frozen=True)
class Solution:
    """What `solve` returns. Each component starts at 0, and has no position relative to another."""

    cost: float
    lower_bound: float
    status: Status
    stop_reason: StopReason
    order: tuple[str, ...]
    positions: Mapping[str, float]
    components: tuple[tuple[str, ...], ...]
    nodes: int
    seconds: float
    solver: str
    route: str = ""
    """The method that a solver such as `auto` chose."""
    power: float = 1.0
    """The cost and the positions are those of `problem.with_power(power)`."""
    gap_limit: float = 1e-6
    """The relative gap that counted as a proof."""
    claimed_cost: float | None = None
    """The cost that the solver itself stated, if it stated one. `cost` never relies on it."""
    counts: Mapping[str, int] = field(default_factory=dict)
    """What else the solver counted, such as `starts`."""
    bound_stats: tuple[BoundStat, ...] = field(default=(), repr=False)
    history: tuple[Progress, ...] = field(default=(), repr=False)
    trusts: tuple[str, ...] = ()
    """The plug-ins that the lower bound rests on, by name."""
    steps: tuple[str, ...] = field(default=(), repr=False)
    """What the solver did with the largest block, and why."""
    outlook: str = field(default="", repr=False)
    """What would bring a proof, if time or memory ran out."""
    certified: bool = False
    """Whether a certificate of the lower bound was written, for `verify` to check."""
    unit: str = ""
    """That of the positions, such as "cM", where the input named one."""
    start: Start | None = field(default=None, repr=False)
    cut_stats: tuple[CutStat, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "positions", MappingProxyType(dict(self.positions)))
        object.__setattr__(self, "counts", MappingProxyType(dict(self.counts)))

    @property
    def gap(self) -> float:
        """(cost − lower_bound) / cost: the most by which the cost may be above the optimum."""
        return relative_gap(self.cost, self.lower_bound)

    def to_dict(self) -> dict[str, Any]:
        """The document that `solve --json` prints."""
        return {item.name: getattr(self, item.name) for item in fields(self)} | {
            "order": list(self.order),
            "positions": dict(self.positions),
            "components": [list(component) for component in self.components],
            "counts": dict(self.counts),
            "bound_stats": [asdict(stat) for stat in self.bound_stats],
            "cut_stats": [asdict(stat) for stat in self.cut_stats],
            "history": [asdict(moment) for moment in self.history],
            "trusts": list(self.trusts),
            "steps": list(self.steps),
            "start": self.start and asdict(self.start),
            "gap": self.gap,
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return solution_from_dict, (self.to_dict(),)


def solution_from_dict(document: Mapping[str, Any]) -> Solution:
    """The inverse of `Solution.to_dict`. Keys that are no field of a Solution are passed over."""
    values = {item.name: document[item.name] for item in fields(Solution) if item.name in document}
    values["order"] = tuple(document["order"])
    values["components"] = tuple(tuple(component) for component in document["components"])
    values["bound_stats"] = tuple(BoundStat(**stat) for stat in document.get("bound_stats", ()))
    values["cut_stats"] = tuple(CutStat(**stat) for stat in document.get("cut_stats", ()))
    values["history"] = tuple(Progress(**moment) for moment in document.get("history", ()))
    values |= {key: tuple(map(str, document.get(key, ()))) for key in ("trusts", "steps")}
    values["start"] = Start(**document["start"]) if document.get("start") else None
    return Solution(**values)


def relative_gap(cost: float, lower_bound: float) -> float:
    if math.isinf(cost):
        return 1.0
    return max(0.0, (cost - lower_bound) / cost) if cost > 0 else 0.0
