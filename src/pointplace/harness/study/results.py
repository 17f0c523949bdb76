"""A study's current rows, joined with what only the whole study knows: best costs, truths and agreement."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pointplace.analysis.truth import error_against
from pointplace.base import spec
from pointplace.base.errors import InputError
from pointplace.harness.comparing.agreement import disagreements, exceeds, is_exact
from pointplace.harness.study.design import Study
from pointplace.harness.study.plan import Planned
from pointplace.harness.study.rows import Row
from pointplace.model.solution import Solution, solution_from_dict
from pointplace.numerics.rounding import negligible_cost

_MEASURES = (
    "outcome", "stop_reason", "seconds", "cpu_seconds", "nodes", "cost", "lower_bound", "best_cost",
    "at_best", "best_proved", "agrees", "rms_error", "rank_correlation", "power",
)  # fmt: skip
_LIMITS = ("time_limit", "memory_limit", "threads")


@dataclass(frozen=True)
class Results:
    study: Study
    records: list[Row]
    """One for each planned run, in the study's order."""
    faults: list[str]
    """Each disagreement, with its instance."""
    problems: int
    proved_twice: int
    """The problems whose optimum two or more SPECs proved."""
    proved: int

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """The header and the rows of the CSV."""
        parameters = [key for group in self.study.groups for key in group.instances[0].parameters]
        counts = [key for record in self.records for key in record if key.startswith("count_")]
        left = list(dict.fromkeys(["group", "setting", *parameters, "points", "seed", "solver"]))
        right = list(dict.fromkeys([*_MEASURES, *counts, *_LIMITS, "reason", "key"]))
        right = [name for name in right if name not in left]
        swept = list(dict.fromkeys(option for group in self.study.groups for option in group.swept))
        # An option may share its name with another column, as `power` would.
        columns = [f"option_{option}" if option in left + right else option for option in swept]
        rows = []
        for record in self.records:
            given = spec.parse(record["solver"])[1]
            options = {name: spec.convert(name, text, (int, float, str)) for name, text in given.items()}
            rows.append([*map(record.get, left), *map(options.get, swept), *map(record.get, right)])
        return left + columns + right, rows


def gather(study: Study, runs: Sequence[Planned], rows: Mapping[str, Row]) -> Results:
    """Runs are held against each other when they solved the same problem, whatever their table or seed."""
    place = {
        id(instance): index for index, instance in enumerate(i for g in study.groups for i in g.instances)
    }
    runs = sorted(runs, key=lambda run: (place[id(run.instance)], run.group.solvers.index(run.solver)))
    records = [rows[run.key] | run.labels() for run in runs]
    by_problem: dict[tuple[str, float], list[tuple[Planned, Row]]] = defaultdict(list)
    for run, record in zip(runs, records, strict=True):
        if "cost" in record:
            by_problem[run.instance.fingerprint, record["power"]].append((run, record))
    faults = [fault for answered in by_problem.values() for fault in _judge(answered)]
    provers = [
        len({run.solver for run, record in answered if record["outcome"] == "proved"})
        for answered in by_problem.values()
    ]
    problems = len({run.instance.fingerprint for run in runs} - {content for content, _ in by_problem})
    return Results(
        study,
        records,
        faults,
        problems + len(provers),
        sum(n > 1 for n in provers),
        sum(n > 0 for n in provers),
    )


def _judge(answered: list[tuple[Planned, Row]]) -> list[str]:
    """Complete the records of one problem, and return its disagreements."""
    solutions = [_solution(record) for _, record in answered]
    instance = answered[0][0].instance
    problem, truth = instance.load()
    problem = problem.with_power(solutions[0].power)
    faults, negligible = disagreements(solutions, problem), negligible_cost(problem)
    best = min(solution.cost for solution in solutions)
    proved = not faults and any(solution.status == "optimal" for solution in solutions)
    for (run, record), solution in zip(answered, solutions, strict=True):
        at_best = not exceeds(solution.cost * (1 - solution.gap_limit), best, negligible)
        at_best = at_best or is_exact(solution, problem)
        record |= {"best_cost": best, "at_best": at_best, "best_proved": proved, "agrees": not faults}
        record |= {f"count_{name}": count for name, count in solution.counts.items()}
        if run.instance is not instance:
            instance, truth = run.instance, run.instance.load()[1]
        with suppress(InputError):
            if truth:
                error = error_against(solution, truth, instance.scale)
                record |= {"rms_error": error.rms_error, "rank_correlation": error.rank_correlation}
    return list(dict.fromkeys(f"{answered[0][0].instance.name}: {fault}" for fault in faults))


def _solution(record: Row) -> Solution:
    """A row has null for an infinite bound."""
    lower_bound = math.inf if record["lower_bound"] is None else record["lower_bound"]
    return solution_from_dict(record | {"order": list(record["positions"]), "lower_bound": lower_bound})
