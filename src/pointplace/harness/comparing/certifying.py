"""Runs of `auto` whose certificate is written, checked and thrown away."""

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pointplace.base.errors import InputError
from pointplace.engine.catalog import Choice
from pointplace.engine.solve import solve
from pointplace.engine.verify import Verification, verify
from pointplace.model.problem import Problem
from pointplace.model.solution import Solution
from pointplace.search.bound import is_built_in, name_of


def certifies(choice: Choice) -> bool:
    return is_built_in(type(choice.solver)) and name_of(choice.solver) == "auto"


def require_one_that_certifies(choices: Iterable[Choice]) -> None:
    if not any(map(certifies, choices)):
        raise InputError("Only auto writes certificates, so there is none to check. Add auto to the solvers.")


def solve_and_check(
    problem: Problem, choice: Choice, **settings: Any
) -> tuple[Solution, Verification | None]:
    """A certificate that is missing or refused counts as failed. After Ctrl-C nothing is checked."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.npz")
        solution = solve(problem, choice, certificate=path, **settings)
        if solution.stop_reason == "interrupted":
            return solution, None
        if not solution.certified:
            return solution, Verification(None, 0.0, "failed", "it was not written")
        try:
            return solution, verify(path, problem, gap=solution.gap_limit)
        except InputError as refusal:
            why = str(refusal).replace(str(path), "it").partition(". Give ")[0]
            return solution, Verification(None, 0.0, "failed", why)
