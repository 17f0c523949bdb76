"""Several solvers on one problem."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Literal

from pointplace.base.errors import RefusedError
from pointplace.engine.catalog import Choice
from pointplace.engine.limits import Limits
from pointplace.engine.plugins import describe_error, load_catalog
from pointplace.engine.solve import solve
from pointplace.harness.comparing.certifying import certifies, require_one_that_certifies, solve_and_check
from pointplace.harness.comparing.comparison import Comparison, Outcome
from pointplace.harness.comparing.routes import choose, suitable
from pointplace.model.problem import Problem, require_problem
from pointplace.model.run import DEFAULT_GAP, DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT
from pointplace.model.solution import Progress
from pointplace.model.solver import Solver


def compare(
    problem: Problem,
    solvers: Iterable[str | Solver | Choice] | None = None,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    power: float | Literal["auto"] = 1.0,
    split: bool = True,
    plugins: str | os.PathLike[str] | None = None,
    require_proof: bool = False,
    progress: Callable[[Progress, str], None] | None = None,
    certify: bool = False,
) -> Comparison:
    """Run each solver, a SPEC or an object, and hold the answers against each other.

    With no solvers it runs all that suit the problem. The settings are those of `solve`, for each run.
    `require_proof` counts an exact solver that ends without a proof as a disagreement. `progress` is called
    with a solver's state and name. `certify` has the checker confirm each run of `auto`. Ctrl-C returns the
    runs so far, with `interrupted` set.
    """
    require_problem(problem, "compare")
    settings: dict[str, Any] = asdict(Limits(time_limit, gap, seed, threads, memory_limit)) | {"split": split}
    catalog = load_catalog(plugins)
    given = [solvers] if isinstance(solvers, str) or hasattr(solvers, "solve") else solvers
    choices = [choose(solver, catalog) for solver in given or ()]  # type: ignore[arg-type]
    if certify and choices:
        require_one_that_certifies(choices)
    runs: list[Outcome] = []
    skipped: dict[str, str] = {}
    interrupted = False
    try:
        if power == "auto":
            trial = solve(problem, "linear-solve:starts=1", power="auto", **settings)
            power, interrupted = trial.power, trial.stop_reason == "interrupted"
        problem = problem.with_power(power)
        if not choices:
            choices, skipped = suitable(problem, catalog, split)
        for choice in _told_apart(choices):
            if interrupted:
                break
            tell = partial(_tell, progress, choice.name) if progress else None
            if tell:
                tell(Progress(0.0, problem.sum_of_squares, 0.0, 0))
            run = attempt(problem, choice, certify, progress=tell, **settings)
            runs.append(replace(run, solution=run.solution and replace(run.solution, power=float(power))))
            interrupted = run.stop_reason == "interrupted"
    except KeyboardInterrupt:
        interrupted = True
    return Comparison(problem, tuple(runs), skipped, require_proof=require_proof, interrupted=interrupted)


def attempt(problem: Problem, choice: Choice, certify: bool = False, **settings: Any) -> Outcome:
    """`solve`, with whatever the solver raises kept as the outcome."""
    exact = getattr(choice.solver, "exact", None)
    try:
        if certify and certifies(choice):
            solution, verified = solve_and_check(problem, choice, **settings)
        else:
            solution, verified = solve(problem, choice, **settings), None
    except RefusedError as refusal:
        return Outcome(choice.name, "refused", error=str(refusal), exact=bool(exact))
    except (Exception, SystemExit) as error:
        return Outcome(choice.name, "failed", error=describe_error(error), exact=bool(exact))
    exact = solution.lower_bound > 0 if exact is None else exact
    return Outcome(choice.name, solution.status, solution, exact=bool(exact), verified=verified)


def _tell(progress: Callable[[Progress, str], None], solver: str, moment: Progress) -> None:
    progress(moment, solver)


def _told_apart(choices: Iterable[Choice]) -> Iterator[Choice]:
    """Two objects of one class have one name, so the second is numbered."""
    seen: Counter[str] = Counter()
    for choice in choices:
        seen[choice.name] += 1
        yield (
            choice if seen[choice.name] == 1 else replace(choice, name=f"{choice.name} #{seen[choice.name]}")
        )
