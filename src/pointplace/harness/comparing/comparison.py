"""What several solvers made of one problem, and whether they agree."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pointplace.harness.columns import aligned
from pointplace.harness.comparing.agreement import Fault, disagreements, exceeds, is_exact
from pointplace.model.problem import Problem
from pointplace.model.solution import Solution
from pointplace.numerics.rounding import negligible_cost

if TYPE_CHECKING:
    from pointplace.engine.verify import Verification

_OF_A_SOLUTION = (*(item.name for item in fields(Solution)), "gap")


@dataclass(frozen=True)
class Outcome:
    """One solver's run. It has the attributes of its Solution, which are None where it has no solution."""

    solver: str
    status: str
    """optimal, feasible, refused or failed."""
    solution: Solution | None = None
    error: str | None = None
    """Why it refused, or what it raised."""
    exact: bool = False
    """Whether the solver sets out to prove optima."""
    verified: "Verification | None" = None
    """What the checker made of its certificate, if one was asked for."""

    def __getattr__(self, name: str) -> Any:
        if name not in _OF_A_SOLUTION:
            raise AttributeError(f"A run has no attribute {name!r}.")
        return getattr(self.solution, name, None)

    def to_dict(self) -> dict[str, Any]:
        document = self.solution.to_dict() if self.solution else dict.fromkeys(_OF_A_SOLUTION)
        own = {"solver": self.solver, "status": self.status, "error": self.error}
        return document | own | {"verified": self.verified and self.verified.to_dict()}

    @property
    def certificate_fault(self) -> str | None:
        """Why its certificate does not bear it out."""
        if self.verified and self.verified.status == "failed":
            return f"The certificate of {self.solver} fails: {self.verified.failure}."
        if self.verified and self.status == "optimal" and self.verified.status == "feasible":
            return (
                f"{self.solver} proved the cost {self.cost:.12g}, but its certificate "
                f"shows only the lower bound {self.verified.lower_bound:.12g}."
            )
        return None


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` returns. Print it for the table and the verdict."""

    problem: Problem
    """As the solvers had it, after any power."""
    runs: tuple[Outcome, ...]
    skipped: Mapping[str, str] = field(default_factory=dict)
    """The solvers that do not suit the problem, each with the reason."""
    file: str = ""
    require_proof: bool = False
    interrupted: bool = False

    @property
    def agree(self) -> bool:
        """No solver contradicts another or itself, none failed, and each proof that was required is there."""
        return not self.faults

    @property
    def proved(self) -> bool:
        """Whether a solver proved the optimum, and no answer is in dispute."""
        return any(run.status == "optimal" for run in self.runs) and not self._disagreements

    @cached_property
    def disputes(self) -> tuple[Fault, ...]:
        """The faults that show a solver to be wrong: false claims, and then exceptions."""
        failed = [run for run in self.runs if run.status == "failed"]
        return (*self._disagreements, *(Fault((r.solver,), f"{r.solver} failed: {r.error}") for r in failed))

    @cached_property
    def faults(self) -> tuple[Fault, ...]:
        """Why `agree` is false."""
        faults = list(self.disputes)
        for run in self.runs:
            if self.require_proof and run.exact and run.status not in ("optimal", "failed"):
                why = (
                    run.error
                    or f"{run.stop_reason}, cost {run.cost:.12g}, lower bound {run.lower_bound:.12g}"
                )
                faults.append(Fault((run.solver,), f"{run.solver} gave no proof: {why}"))
        names = tuple(run.solver for run in self.runs)
        if not faults and not self._solutions and not self.interrupted:
            faults.append(Fault(names, "No solver accepted the problem."))
        if not faults and self.require_proof and not self.proved:
            faults.append(Fault(names, "A proof is required, and no solver gave one."))
        return tuple(faults)

    def excess(self, run: Outcome) -> float | None:
        """How far a run's cost is above the least that any found, as a share of that."""
        if run.solution is None:
            return None
        least, negligible = min(solution.cost for solution in self._solutions), negligible_cost(self.problem)
        if not exceeds(run.cost, least, negligible) or is_exact(run.solution, self.problem):
            return 0.0
        return (run.cost - least) / max(least, negligible) if least or negligible else math.inf

    @property
    def verdict(self) -> str:
        """The conclusion, in a sentence or one for each fault."""
        if self.faults:
            return "\n".join(f"FAILED{self.file and ' on '}{self.file}: {fault}" for fault in self.faults)
        if not self._solutions:
            return "Nothing was solved."
        least = min(solution.cost for solution in self._solutions)
        provers = [run.solver for run in self.runs if run.status == "optimal"]
        if len(provers) > 1:
            return f"{len(provers)} solvers agree on the optimum, {least:.10g}."
        if provers:
            return f"Only {provers[0]} proved the optimum, {least:.10g}. Nothing contradicts it."
        bound = max(solution.lower_bound for solution in self._solutions)
        return f"Nothing was proved. The least cost is {least:.10g}, and the best lower bound {bound:.10g}."

    def rows(self) -> list[list[str]]:
        """The table as text, the header first."""
        rows = [["solver", "cost", "lower bound", "status", "nodes", "seconds", "excess"]]
        for run in self.runs:
            if run.solution is None:
                rows.append([run.solver, "", "", run.status, "", "", ""])
                continue
            plain = run.stop_reason in ("proved", "finished")
            status = run.status if plain else f"{run.status} ({run.stop_reason.replace('_', ' ')})"
            figures = [f"{run.cost:.10g}", f"{run.lower_bound:.10g}", status, f"{run.nodes:,}"]
            excess = self.excess(run)
            above = "" if not excess else f"+{excess:.3g}x" if excess >= 10 else f"+{100 * excess:.3g}%"
            rows.append([run.solver, *figures, f"{run.seconds:.3f}", above])
        return rows

    def body(self) -> str:
        """All that is printed before the verdict."""
        size = f"{self.problem.n_points:,} points, {self.problem.n_measurements:,} measurements"
        size += "".join(f", power {s.power:g}" for s in self._solutions[:1] if s.power != 1)
        lines = [f"{self.file}{self.file and ': '}{size}", "", aligned(self.rows(), left=(0, 3)), ""]
        lines += [str(run.error) for run in self.runs if run.status == "refused"]
        lines += [
            f"The certificate of {run.solver} is accepted: lower bound {run.verified.lower_bound:.10g}."
            for run in self.runs
            if run.verified and not run.certificate_fault
        ]
        lines += [f"Skipped {solver}: {reason}" for solver, reason in self.skipped.items()]
        return "\n".join(lines + ["Interrupted: any later solvers were not run."] * self.interrupted)

    def __repr__(self) -> str:
        return f"{self.body()}\n{self.verdict}"

    @property
    def _solutions(self) -> list[Solution]:
        return [run.solution for run in self.runs if run.solution]

    @cached_property
    def _disagreements(self) -> list[Fault]:
        unchecked = [Fault((run.solver,), fault) for run in self.runs if (fault := run.certificate_fault)]
        return disagreements(self._solutions, self.problem) + unchecked
