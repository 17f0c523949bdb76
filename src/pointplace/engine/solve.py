"""The one wrapper around every solver."""

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

from pointplace.base.clock import now, untimed
from pointplace.base.errors import InputError, RefusedError
from pointplace.base.threads import limit_linear_algebra
from pointplace.engine.catalog import Choice
from pointplace.engine.checkpoint import Checkpoint, Place, opened
from pointplace.engine.cluster import cluster_at
from pointplace.engine.execution import Execution
from pointplace.engine.interrupt import Interrupt
from pointplace.engine.limits import OUT_OF_MEMORY, Limits
from pointplace.engine.memory import held, room_beside
from pointplace.engine.outlook import outlook
from pointplace.engine.parts import Parts
from pointplace.engine.plugins import load_catalog
from pointplace.engine.start import Given, place_start
from pointplace.engine.verdict import verdict
from pointplace.model.cluster import Cluster
from pointplace.model.problem import Problem, require_problem
from pointplace.model.run import DEFAULT_GAP, DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Run
from pointplace.model.solution import Progress, Solution, StopReason
from pointplace.model.solver import Solver
from pointplace.search.bound import is_built_in, name_of

_SHARE_OF_TIME_FOR_THE_POWER = 0.5
_SHARE_OF_GAP_TO_CERTIFY = 0.5
"""The rest is left for the checker's own allowances."""


def solve(
    problem: Problem,
    solver: str | Solver | Choice = "auto",
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    power: float | Literal["auto"] = 1.0,
    split: bool = True,
    plugins: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
    start: Given | None = None,
    scheduler: str | Cluster | None = None,
    certificate: str | os.PathLike[str] | None = None,
    checkpoint: Place | None = None,
) -> Solution:
    """Place the points with a solver, given as a SPEC or an object.

    `time_limit` is in seconds for the whole problem, and None lifts it. `gap` is the relative gap that counts
    as a proof. `threads` is all cores unless given, and `memory_limit` is in GB. `power` is as in
    `Problem.with_power`. `split=False` keeps components whole at their cut vertices. `plugins` is a folder of
    solvers and bounds. `progress` is called with the cost and bound so far. Ctrl-C returns the best placement
    so far, with the stop reason "interrupted". `start` is an order of labels, positions by label, a Solution
    or a file, to begin from and to compare with. `scheduler` is the address of a Dask cluster, whose workers
    share the proof. `certificate` is a file for the proof, which `verify` checks.
    `checkpoint` is a folder in which the solve is kept as it goes, and from which the same call goes on.
    """
    require_problem(problem, "solve")
    limits, interrupt = Limits(time_limit, gap, seed, threads, memory_limit), Interrupt()
    limits = replace(limits, memory_limit=room_beside(problem, memory_limit))
    with (
        interrupt.caught(),
        opened(checkpoint) as kept,
        limit_linear_algebra(limits.cores),
        cluster_at(scheduler) as cluster,
    ):
        choice = load_catalog(plugins).choose(solver)
        if certify := certificate is not None:
            _check_certifiable(choice, certificate)
            limits = replace(limits, gap=_SHARE_OF_GAP_TO_CERTIFY * gap)
        with untimed():
            import scipy.sparse.csgraph  # noqa: F401
        started = now()
        if power == "auto":
            power, kept = _settled_power(problem, limits, interrupt, kept)
        problem = problem.with_power(power)
        parts = parts_for(problem, choice, split)
        given = None
        if start is not None:
            positions, given = place_start(problem, start)
            parts.start_from(positions)
        if kept:
            kept.claim(problem)
        execution = Execution(
            choice.solver, parts, limits, started, interrupt, progress, cluster, certify, kept, choice.name
        )
        execution.run()
        cut_short: StopReason | None = "time_limit" if execution.out_of_time else None
        found = verdict(
            problem, parts, choice.solver, gap, "interrupted" if interrupt.event.is_set() else cut_short
        )
        found["steps"] += (cluster.account(),) if cluster else ()
        end = Progress(now() - started, found["cost"], found["lower_bound"], found["nodes"])
        history = (*execution.history, end)
        solution = Solution(
            **found,
            seconds=end.seconds,
            solver=choice.name,
            power=float(power),
            gap_limit=float(gap),
            history=history,
            outlook=OUT_OF_MEMORY if execution.out_of_memory else _outlook(problem, parts, history, found),
            unit=problem.origin.unit,
            start=given,
        )
        return solution if certificate is None else _certified(solution, problem, parts, certificate)


def _check_certifiable(choice: Choice, path: Any) -> None:
    from pointplace.formats.output import check_writable

    if not (is_built_in(type(choice.solver)) and name_of(choice.solver) == "auto"):
        raise InputError(
            f"{choice.name} writes no certificate: only auto keeps to bounds that the checker has a rule "
            "for, and records how it used them. Use auto, or leave the certificate out."
        )
    check_writable(path)


def _certified(solution: Solution, problem: Problem, parts: Parts, path: Any) -> Solution:
    """A failure to write must not lose the solve, so it only warns."""
    from pointplace.engine.certificate import write_certificate

    pieces, claim = parts.proof()
    closed = solution.cost - claim <= solution.gap_limit * solution.cost
    try:
        write_certificate(path, problem, solution, pieces, claim, solution.status == "optimal" and closed)
    except (InputError, OSError) as error:
        logging.getLogger("pointplace").warning("There is no certificate: %s", error)
        return solution
    return replace(solution, certified=True)


def _outlook(problem: Problem, parts: Parts, history: Sequence[Progress], found: dict[str, Any]) -> str:
    """Nothing is said for a solver that has tried no proof."""
    last = [part.results[-1] for part in parts.smallest_first if part.results]
    if found["stop_reason"] not in ("time_limit", "memory_limit") or all(r.lower_bound is None for r in last):
        return ""
    memory = max(result.memory_needed or 0 for result in last)
    memory += held(problem.n_measurements) if memory else 0
    return outlook(history, memory, sum(result.seconds_needed or 0 for result in last))


def parts_for(problem: Problem, choice: Choice, split: bool = True) -> Parts:
    """The parts that this solver would be given. Raises RefusedError if it does not accept one of them.

    A built-in solver with `_whole` gets everything at once, since it compares its cost with the user's own.
    """
    parts = Parts(problem, split and choice.split, getattr(choice.solver, "_whole", False))
    if refusal := getattr(choice.solver, "refusal", None):
        for part in reversed(parts.smallest_first):
            if reason := refusal(part.problem):
                raise RefusedError(f"{choice.name} refuses this problem: {reason}")
    return parts


def _settled_power(
    problem: Problem, limits: Limits, interrupt: Interrupt, kept: Checkpoint | None
) -> tuple[float, Checkpoint | None]:
    """The checkpoint's, or else the best. One that Ctrl-C cut short is not what a later run should solve."""
    if kept and (power := kept.choice("power", problem)):
        return power, kept
    power = _chosen_power(problem, limits, interrupt)
    if not kept or interrupt.event.is_set():
        return power, None
    kept.keep_choice("power", problem, power)
    return power, kept


def _chosen_power(problem: Problem, limits: Limits, interrupt: Interrupt) -> float:
    seconds = _SHARE_OF_TIME_FOR_THE_POWER * limits.seconds
    run = Run(
        seed=limits.seed, time_limit=seconds, memory_limit=limits.memory_limit, _interrupt=interrupt.event
    )
    with interrupt.forcible():
        with untimed():
            from pointplace.assays.power import FURTHEST, choose_power, furthest_warning
        power = choose_power(problem, run)
        if power in FURTHEST:
            logging.getLogger("pointplace").warning(furthest_warning("--power auto", power))
        return power
    return 1.0
