"""A solution with whatever else was learnt about it, and the order in which that is learnt."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from pointplace.analysis.diagnostics import Diagnostics, diagnose
from pointplace.analysis.pieces import as_solved
from pointplace.analysis.resampling import check_replicates, resampler_for
from pointplace.analysis.truth import TruthError, comparable, error_against
from pointplace.base.arrays import Floats
from pointplace.engine.limits import OUT_OF_MEMORY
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


@dataclass(frozen=True)
class Findings:
    problem: Problem
    solution: Solution
    optima: Optima | None = None
    support: Support | None = None
    bootstrap: Bootstrap | None = None
    truth: TruthError | None = None
    cut_off: bool = False
    """Whether Ctrl-C came between two analyses."""
    sketch: Support | None = None
    """For pictures that have no `support`: what a brief look finds, with no proof."""
    out_of_memory: bool = False
    """Whether the machine's memory gave out, in the solve or in an analysis."""
    model: Model | None = None
    """How `map` made `problem` from the data. None after `solve`."""
    no_copies: str = ""
    """Why `map` could not draw the experiment again, if it could not."""

    @property
    def framework(self) -> list[str]:
        """The points whose order is sure, in that order. Empty where no copies were drawn."""
        return [] if self.bootstrap is None else list(self.bootstrap.framework)

    @cached_property
    def solved(self) -> tuple[Problem, Floats]:
        return as_solved(self.problem, self.solution)

    @property
    def order(self) -> Support | None:
        """What is known of which parts of the order are sure."""
        return self.sketch if self.support is None else self.support

    @property
    def bins(self) -> Bins | None:
        return None if self.order is None else self.order.bins

    def sketched(self, time_limit: float = math.inf, **limits: Any) -> Findings:
        from pointplace.analysis.order.support import support

        if self.order is not None or self.interrupted or self.out_of_memory:
            return self
        seconds = min(time_limit, _SECONDS_FOR_A_SKETCH)
        sketch = support(self.problem, self.solution, time_limit=seconds, prove=False, **limits)
        sketched = replace(self, sketch=sketch)
        vars(sketched)["diagnostics"] = self.diagnostics
        return sketched

    @property
    def warning(self) -> str | None:
        """That of the diagnostics, which an interrupted solve need not wait for."""
        return None if self.solution.stop_reason == "interrupted" else self.diagnostics.warning

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self.problem, self.solution)

    @property
    def interrupted(self) -> bool:
        parts = self.solution, self.optima, self.order, self.bootstrap
        return self.cut_off or any(part is not None and part.stop_reason == "interrupted" for part in parts)

    def to_dict(self) -> dict[str, Any]:
        """The document that `solve --json` prints."""
        document = self.solution.to_dict() | {"diagnostics": self.diagnostics.to_dict()}
        parts: dict[str, Any] = {"optima": self.optima, "bootstrap": self.bootstrap, "truth": self.truth}
        parts["bins"] = None if self.support is None else self.support.bins
        document |= {key: part.to_dict() for key, part in parts.items() if part is not None}
        if self.model is not None:
            document |= {"model": self.model.to_dict(), "framework": self.framework}
        return document if self.support is None else document | {"support": self.support.to_list()}


@dataclass(frozen=True)
class Questions:
    """Which analyses are wanted."""

    all_optima: bool = False
    support: bool = False
    replicates: int | None = None
    truth: Mapping[str, float] | None = None
    scale: bool = False

    def check(self, problem: Problem) -> None:
        """Refuse before the solve what would be refused after it."""
        if self.replicates is not None:
            check_replicates(self.replicates)
            resampler_for(problem)
        if self.truth is not None:
            comparable([[problem.labels[i] for i in points] for points in components(problem)], self.truth)

    def answer(
        self, problem: Problem, solution: Solution, progress: Callable[[str], Tally], **limits: Any
    ) -> Findings:
        """Each analysis gets the limits afresh. Ctrl-C ends the one at work, and skips those after it."""
        findings = Findings(problem, solution, out_of_memory=solution.outlook == OUT_OF_MEMORY)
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
