"""`pointplace.make_map`: model the data, solve and prove that problem, and find what is sure."""

import os
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from pointplace.analysis.findings import Findings
from pointplace.analysis.moves import OtherMap
from pointplace.analysis.resampling import check_replicates
from pointplace.analysis.sharing import Allowance, Tally
from pointplace.assays.assay import Model
from pointplace.assays.choice import RULES, assay_of, best_model, model_with
from pointplace.base.errors import InputError
from pointplace.engine.checkpoint import Checkpoint, opened
from pointplace.engine.cluster import cluster_at
from pointplace.engine.limits import OUT_OF_MEMORY, Limits
from pointplace.engine.solve import solve
from pointplace.engine.start import Given
from pointplace.model.cluster import Cluster
from pointplace.model.problem import Problem
from pointplace.model.run import DEFAULT_GAP, DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT
from pointplace.model.solution import Progress

DEFAULT_COPIES = 100


def make_map(
    source: Any,
    solver: Any = "auto",
    *,
    bootstrap: int = DEFAULT_COPIES,
    power: float | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    split: bool = True,
    plugins: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
    copies_done: Tally | None = None,
    start: Given | None = None,
    scheduler: str | None = None,
    certificate: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    _solved: Callable[[Findings], Findings] | None = None,
    **reading: Any,
) -> Findings:
    """The best map of an experiment's data, and which parts of it are sure.

    `source` is a Problem from `read`, or whatever `read` takes, with `read`'s keywords. `bootstrap` is how
    often the experiment is drawn again, and 0 leaves that out. `power` is chosen from the data unless given.
    `copies_done` is told how many copies are finished, and of how many. The rest is as in `solve`; the
    modelling, the solve and the copies each get the time limit afresh. A `checkpoint` keeps the
    model and the solve, and not the copies.

    The result has `solution`, `framework`, `model`, `bootstrap`, and `problem`, which is the one solved.
    """
    if bootstrap != 0:
        check_replicates(bootstrap)
    given = _as_problem(source, reading)
    limits: dict[str, Any] = {"time_limit": time_limit, "seed": seed, "threads": threads}
    limits["memory_limit"] = memory_limit
    settings: dict[str, Any] = {"gap": gap, "split": split, "plugins": plugins, "progress": progress}
    with opened(checkpoint) as kept, cluster_at(scheduler) as cluster:
        model = _modelled(given, power, Limits(gap=gap, **limits), kept)
        settings |= {"start": start, "scheduler": cluster, "certificate": certificate, "checkpoint": kept}
        solution = solve(model.problem, solver, **settings, **limits)
        findings = Findings(
            model.problem, solution, model=model, out_of_memory=solution.outlook == OUT_OF_MEMORY
        )
        if start is not None:
            findings = replace(findings, start=OtherMap.of_start(start))
        findings = _solved(findings) if _solved else findings
        if bootstrap == 0 or findings.interrupted or findings.out_of_memory:
            return findings
        try:
            return _with_copies(findings, given, model, bootstrap, copies_done, limits, cluster)
        except KeyboardInterrupt:
            return replace(findings, cut_off=True)
        except MemoryError:
            return replace(findings, out_of_memory=True)


def _as_problem(source: Any, reading: dict[str, Any]) -> Problem:
    from pointplace.formats.read import read_for_map

    if not isinstance(source, Problem):
        return read_for_map(source, **reading)
    if reading:
        raise InputError(f"make_map got a Problem, so it cannot apply {min(reading)}=. Give that to read.")
    return source


def _modelled(given: Problem, power: float | None, limits: Limits, kept: Checkpoint | None) -> Model:
    question = f"model by rules {RULES} with power {float(power) if isinstance(power, Real) else power}"
    if kept and (settings := kept.choice(question, given)) is not None:
        return model_with(given, settings)
    allowance = Allowance(given, limits)
    with allowance.spent():
        model = best_model(given, allowance.run(alone=True), power)
    if allowance.cut_short == "interrupted":
        raise KeyboardInterrupt
    if kept:
        kept.keep_choice(question, given, dict(model.settings))
    return model


def _with_copies(
    findings: Findings,
    given: Problem,
    model: Model,
    count: int,
    done: Tally | None,
    limits: dict[str, Any],
    cluster: Cluster | None,
) -> Findings:
    from pointplace.analysis.bootstrap import over_copies

    solution = findings.solution
    positions = np.array([solution.positions[label] for label in model.problem.labels])
    try:
        resampler = assay_of(given).resampler(model, positions)
    except InputError as error:
        return replace(findings, no_copies=str(error))
    copies = over_copies(model.problem, solution, resampler, count, Limits(**limits), done, cluster)
    return replace(findings, bootstrap=copies)
