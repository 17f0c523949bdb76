"""From a problem as it was read to the problem that `map` solves, and the record that makes it again."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pointplace.assays.assay import Assay, Model, Settings
from pointplace.assays.distances import Distances
from pointplace.assays.fish import Fish
from pointplace.base.errors import InputError
from pointplace.model.problem import Problem
from pointplace.model.run import Run

RULES = 1
"""The version of the assays' rules. A certificate names it, so a changed rule needs a new one."""


def assay_of(problem: Problem) -> Assay:
    """The experiment behind the problem's rows.

    An origin outlives a change of the rows, as by `with_power` or `dataclasses.replace`. Rows that are no
    longer the experiment's own are plain distances.
    """
    assay: Assay | None = problem.origin.assay
    if assay is None and isinstance(problem.origin.resample, Fish):  # Pickled by an earlier release.
        assay = problem.origin.resample
    return assay if assay and _same_rows(assay.problem(), problem) else Distances(problem)


def _same_rows(one: Problem, other: Problem) -> bool:
    """Up to rounding, since a pickled problem may have been worked out on another machine."""
    return (
        one.labels == other.labels
        and np.array_equal(one.a, other.a)
        and np.array_equal(one.b, other.b)
        and np.allclose(one.distance, other.distance, rtol=1e-12, atol=0)
        and np.allclose(one.weight, other.weight, rtol=1e-12, atol=0)
    )


def best_model(problem: Problem, run: Run, power: float | None = None) -> Model:
    return model_with(problem, assay_of(problem).choose(run, power))


def remake(problem: Problem, record: Any) -> Problem:
    """The problem that `map` made of this one, given the `origin.model` of what it made."""
    if not (isinstance(record, Mapping) and isinstance(record.get("settings"), Mapping)):
        raise InputError("The record of how `map` modelled the data is damaged.")
    if record.get("rules") != RULES:
        raise InputError(
            f"The data were modelled by version {record.get('rules')!r} of `map`'s rules, and this is "
            f"version {RULES}. Verify against the edge list that `map` wrote, or upgrade pointplace."
        )
    if record.get("assay") != (name := assay_of(problem).name):
        raise InputError(
            f"`map` modelled the data as {record.get('assay')!r}, but this file reads as {name!r}. Give the "
            "reading flags that `map` had."
        )
    return model_with(problem, record["settings"]).problem


def model_with(problem: Problem, settings: Settings) -> Model:
    """The model's problem keeps how the file was read, and no longer stands for the raw data."""
    model = assay_of(problem).model(settings)
    origin = replace(
        model.problem.origin,
        summary=problem.origin.summary,
        flags=problem.origin.flags,
        assay=None,
        model={"rules": RULES, "assay": model.assay, "settings": dict(settings)},
    )
    return replace(model, problem=replace(model.problem, origin=origin))
