"""The runs that a study asks for, and the key that says whether a stored row answers one."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass, replace
from functools import cache
from typing import Any

from pointplace.base import spec
from pointplace.base.version import full_version
from pointplace.harness.study.design import InstanceTable, Study
from pointplace.harness.study.instance import Instance
from pointplace.harness.study.plugin_code import PluginCode
from pointplace.harness.study.rows import Row
from pointplace.harness.study.sweep import OPTIMUM
from pointplace.harness.study.task import Task

VERSION = full_version()
"""With the fingerprint of the source, so that no row of other code is taken for an answer."""


@dataclass(frozen=True)
class Planned:
    """One solver on one instance. `spec` is `solver` with the optimum filled in; None if none is proved."""

    key: str
    group: InstanceTable
    instance: Instance
    solver: str
    spec: str | None

    def labels(self) -> dict[str, Any]:
        """The columns of its row that are known before it runs."""
        instance, limits = self.instance, self.group.limits
        return (
            {"key": self.key, "group": self.group.name, "setting": instance.setting}
            | dict(instance.parameters)
            | {"points": instance.points, "seed": instance.seed, "solver": self.solver}
            | {
                "time_limit": limits.time_limit,
                "memory_limit": limits.memory_limit,
                "threads": limits.threads,
            }
        )


class Plan:
    def __init__(self, study: Study, code: PluginCode) -> None:
        self._study, self._code, self._digests = study, code, cache(code.digests)
        self.independent = [
            self._planned(group, instance, solver, solver)
            for group, instance, solver in self._all()
            if OPTIMUM not in solver
        ]

    @property
    def size(self) -> int:
        return sum(len(group.instances) * len(group.solvers) for group in self._study.groups)

    def dependent(self, rows: Mapping[str, Row]) -> list[Planned]:
        """The runs whose SPEC needs the optimum, given a row for each independent run."""
        optima: dict[tuple[str, Any], float] = {}
        for run in self.independent:
            if (row := rows[run.key])["outcome"] == "proved":
                problem = run.instance.fingerprint, run.instance.power
                optima[problem] = min(row["cost"], optima.get(problem, math.inf))
        runs = []
        for group, instance, solver in self._all():
            if OPTIMUM in solver:
                optimum = optima.get((instance.fingerprint, instance.power))
                # Ten digits are well inside the gap, and hide the rounding by which two proofs differ.
                filled = None if optimum is None else solver.replace(OPTIMUM, f"{optimum:.10g}")
                runs.append(self._planned(group, instance, solver, filled))
        return runs

    def task(self, run: Planned) -> Task:
        assert run.spec
        instance, sources = run.instance, self._code.sources(run.solver)
        limits = replace(run.group.limits, seed=instance.seed)
        problem = instance.load()[0]
        return Task(
            run.key, problem, run.spec, limits, run.group.grace, instance.power, sources, self._code.folder
        )

    def _all(self) -> Iterator[tuple[InstanceTable, Instance, str]]:
        for group in self._study.groups:
            yield from ((group, instance, solver) for instance in group.instances for solver in group.solvers)

    def _planned(self, group: InstanceTable, instance: Instance, solver: str, filled: str | None) -> Planned:
        """The key covers all that decides a run, and no name or place."""
        limits = astuple(replace(group.limits, seed=instance.seed))
        decisive = [instance.fingerprint, instance.power, spec.parse(filled or solver), limits, group.grace]
        text = json.dumps([*decisive, self._digests(solver), VERSION], sort_keys=True)
        return Planned(hashlib.sha256(text.encode()).hexdigest()[:20], group, instance, solver, filled)
