"""A solution with whatever else was learnt about it, and the order in which that is learnt."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from pointplace.analysis.diagnostics import Diagnostics, diagnose
from pointplace.analysis.moves import Move, OtherMap, moves
from pointplace.analysis.pieces import as_solved
from pointplace.analysis.resampling import check_replicates, resampler_for
from pointplace.analysis.truth import TruthError, comparable, error_against
from pointplace.base.arrays import Floats
from pointplace.base.text import counted
from pointplace.model.blocks import components
from pointplace.model.problem import Problem
from pointplace.model.solution import Solution

if TYPE_CHECKING:
    from pointplace.analysis.bootstrap import Bootstrap
    from pointplace.analysis.optima import Optima
    from pointplace.analysis.order.bins import Bins
    from pointplace.analysis.order.support import Support
    from pointplace.analysis.sharing import Tally
    from pointplace.assays.assay import Model

_SECONDS_FOR_A_SKETCH = 10.0


@dataclass(frozen=True, repr=False)
class Findings:
    """What `make_map` returns, and what every output of `solve` and `map` is made from."""

    problem: Problem
    solution: Solution
    optima: Optima | None = None
    support: Support | None = None
    bootstrap: Bootstrap | None = None
    truth: TruthError | None = None
    cut_off: bool = False
    """Whether Ctrl-C came between two analyses."""
    sketch: Support | None = None
    """For the pictures of a bare `solve`: the rivals that a brief look finds, with no proof."""
    out_of_memory: bool = False
    """Whether the machine's memory gave out, in the solve or in an analysis."""
    model: Model | None = None
    """How `map` made `problem` from the data. None after `solve`."""
    no_copies: str = ""
    """Why `map` could not draw the experiment again, if it could not."""
    start: OtherMap | None = None

    def __repr__(self) -> str:
        solution = self.solution
        parts = [f"{counted(len(solution.order), 'point')} in {counted(len(solution.components), 'group')}"]
        parts.append("proved optimal" if solution.status == "optimal" else "not proved")
        parts.append(f"{len(self.framework):,} in the framework" if self.bootstrap else "no copies drawn")
        if self.doubtful:
            parts.append(f"{len(self.doubtful):,} doubtful")
        if self.warnings:
            parts.append(counted(len(self.warnings), "warning"))
        return f"<Map of {'; '.join(parts)}>"

    @property
    def framework(self) -> list[str]:
        """The points whose order is sure, in that order. Empty where no copies were drawn."""
        return [] if self.bootstrap is None else list(self.bootstrap.framework)

    @property
    def doubtful(self) -> Mapping[str, str]:
        """The points whose data look wrong, each with the reason."""
        return {} if self.model is None else self.model.doubtful

    @property
    def warnings(self) -> list[str]:
        """The model's, and that of the diagnostics, which an interrupted solve need not wait for."""
        misfit = None if self.solution.stop_reason == "interrupted" else self.diagnostics.warning
        return list(dict.fromkeys(filter(None, [*(self.model.warnings if self.model else ()), misfit])))

    @cached_property
    def comparisons(self) -> list[tuple[OtherMap, list[Move]]]:
        """The start and the truth, where they were given, each with the points that moved."""
        others = [self.start, self.truth and OtherMap("truth", self.truth.known)]
        given = [other for other in others if other and other.positions]
        return [(other, moves(self.solution, other, self.framework)) for other in given]

    @cached_property
    def solved(self) -> tuple[Problem, Floats]:
        return as_solved(self.problem, self.solution)

    @property
    def rivals(self) -> Support | None:
        """What is known of the maps that cost little more than this one."""
        return self.sketch if self.support is None else self.support

    @property
    def bins(self) -> Bins | None:
        return None if self.rivals is None else self.rivals.bins

    def sketched(self, time_limit: float = math.inf, **limits: Any) -> Findings:
        """With a sketch, unless the pictures have something better to show."""
        from pointplace.analysis.order.support import support

        if self.model or self.bootstrap or self.rivals is not None or self.interrupted or self.out_of_memory:
            return self
        seconds = min(time_limit, _SECONDS_FOR_A_SKETCH)
        sketch = support(self.problem, self.solution, time_limit=seconds, prove=False, **limits)
        sketched = replace(self, sketch=sketch)
        vars(sketched)["diagnostics"] = self.diagnostics
        return sketched

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self.problem, self.solution)

    @property
    def interrupted(self) -> bool:
        parts = self.solution, self.optima, self.rivals, self.bootstrap
        return self.cut_off or any(part is not None and part.stop_reason == "interrupted" for part in parts)

    def to_dict(self) -> dict[str, Any]:
        """The document that `solve --json` and `map --json` print."""
        document = self.solution.to_dict() | {"diagnostics": self.diagnostics.to_dict()}
        parts: dict[str, Any] = {"optima": self.optima, "bootstrap": self.bootstrap, "truth": self.truth}
        parts["bins"] = None if self.support is None else self.support.bins
        document |= {key: part.to_dict() for key, part in parts.items() if part is not None}
        if self.comparisons:
            document["moved"] = {
                other.name: [move.to_dict() for move in moved] for other, moved in self.comparisons
            }
        if self.model is not None:
            document |= {
                "model": self.model.to_dict(),
                "framework": self.framework,
                "no_copies": self.no_copies,
            }
        return document if self.support is None else document | {"support": self.support.to_list()}


@dataclass(frozen=True)
class Questions:
    """Which analyses are wanted."""

    all_optima: bool = False
    support: bool = False
    replicates: int | None = None
    truth: Mapping[str, float] | None = None
    scale: bool = False
    start: Mapping[str, float] | Sequence[str] | None = None

    def check(self, problem: Problem) -> None:
        """Refuse before the solve what would be refused after it."""
        if self.replicates is not None:
            check_replicates(self.replicates)
            resampler_for(problem)
        if self.truth is not None:
            comparable([[problem.labels[i] for i in points] for points in components(problem)], self.truth)

    def answer(self, findings: Findings, progress: Callable[[str], Tally], **limits: Any) -> Findings:
        """Each analysis gets the limits afresh. Ctrl-C ends the one at work, and skips those after it."""
        problem, solution = findings.problem, findings.solution
        if self.start is not None:
            findings = replace(findings, start=OtherMap.of_start(self.start))
        wanted = (
            ("optima", "optima:all_optima", self.all_optima, ()),
            ("support", "order.support:support", self.support, ()),
            ("bootstrap", "bootstrap:bootstrap", self.replicates, (self.replicates,)),
        )
        try:
            if self.truth is not None:
                findings = replace(findings, truth=error_against(solution, self.truth, self.scale))
            for key, name, asked, arguments in wanted:
                if asked and not (findings.interrupted or findings.out_of_memory):
                    analysis = resolve_name(f"pointplace.analysis.{name}")
                    answer = analysis(problem, solution, *arguments, progress=progress(key), **limits)
                    findings = replace(findings, **{key: answer})
        except KeyboardInterrupt:
            return replace(findings, cut_off=True)
        except MemoryError:
            return replace(findings, out_of_memory=True)
        return findings
