"""Stored results, and how a comparison has drifted from them."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from pointplace.base import spec
from pointplace.base.errors import InputError
from pointplace.formats.output import FilePath, write_whole
from pointplace.harness.comparing.agreement import Fault, disagreements, exceeds, is_exact
from pointplace.harness.comparing.comparison import Comparison, Outcome
from pointplace.harness.fingerprint import fingerprint
from pointplace.model.problem import Problem
from pointplace.numerics.rounding import negligible_cost

_FORMAT, _VERSION = "pointplace-baseline", 1


@dataclass(frozen=True)
class Entry:
    """One run. `problem` and `solver` are the key; `file` and `seconds` are only for the reader."""

    problem: str
    solver: str
    file: str
    status: str
    stop_reason: str
    cost: float
    lower_bound: float
    gap_limit: float
    nodes: int
    seconds: float

    @property
    def claimed_cost(self) -> None:
        return None


Baseline = dict[tuple[str, str], Entry]


@dataclass
class Drift:
    """How one comparison differs from the baseline: in ways that fail it, and in ways only to be told."""

    matched: int = 0
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def save_baseline(comparisons: Sequence[Comparison], path: FilePath, split: bool = True) -> None:
    entries = {}
    for comparison in comparisons:
        problem = fingerprint(comparison.problem)
        for run in comparison.runs:
            if run.solution:
                key = problem, _canonical(run.solver, split)
                figures = (getattr(run, item.name) for item in fields(Entry)[3:])
                entries[key] = asdict(Entry(*key, Path(comparison.file).name, *figures))
    document = {"format": _FORMAT, "version": _VERSION, "entries": [entries[key] for key in sorted(entries)]}
    write_whole(path, json.dumps(document, indent=2) + "\n")


def load_baseline(path: FilePath) -> Baseline:
    advice = "Name a file that compare --save-baseline wrote."
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"The baseline {path} cannot be read: {error.strerror}. {advice}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is no baseline: it is not JSON ({error}). {advice}") from None
    known = isinstance(document, dict) and document.get("format") == _FORMAT
    if known and isinstance(version := document.get("version"), int) and version > _VERSION:
        raise InputError(
            f"The baseline {path} has version {version}, and this reads {_VERSION}. Upgrade pointplace."
        )
    if not (known and document.get("version") == _VERSION and isinstance(document.get("entries"), list)):
        raise InputError(f"{path} is no baseline: it lacks the format, the version or the entries. {advice}")
    entries = [_entry(row, f"{path}, entry {n}") for n, row in enumerate(document["entries"], 1)]
    return {(entry.problem, entry.solver): entry for entry in entries}


def drift(
    comparison: Comparison,
    baseline: Baseline,
    growth: float,
    fail_on_growth: bool,
    split: bool = True,
    require_match: bool = False,
) -> Drift:
    """A changed optimum and a lost proof fail. Growth in nodes and a missing entry fail on request."""
    problem, found = fingerprint(comparison.problem), Drift()
    skipped = [Outcome(solver, "refused", error=reason) for solver, reason in comparison.skipped.items()]
    for run in (*comparison.runs, *skipped):
        entry = baseline.get((problem, _canonical(run.solver, split)))
        changes: Iterable[tuple[bool, str]] = ()
        if entry is not None:
            found.matched += run.solution is not None
            changes = _changes(entry, run, comparison.problem, growth, fail_on_growth)
        elif run.solution is not None:
            changes = [(require_match, f"{run.solver} has no entry in the baseline.")]
        for fails, message in changes:
            if fails:
                found.faults.append(Fault((run.solver,), message))
            else:
                found.notes.append(message)
    return found


def fail_if_unmatched(comparisons: Sequence[Comparison], drifts: Sequence[Drift]) -> Fault | None:
    """A baseline that matches no run of any file has checked nothing. That becomes each file's fault."""
    if any(found.matched or found.faults for found in drifts):
        return None
    message = (
        "The baseline matches none of the runs, so it checked nothing. Give the files, SPECs, --power and "
        "--no-split with which it was saved, or save it again."
    )
    for comparison, found in zip(comparisons, drifts, strict=True):
        found.faults.append(Fault(tuple(run.solver for run in comparison.runs), message))
    return drifts[-1].faults[-1]


def _changes(
    entry: Entry, run: Outcome, problem: Problem, growth: float, fail_on_growth: bool
) -> Iterator[tuple[bool, str]]:
    name, was_proved = run.solver, entry.status == "optimal"
    if was_proved and run.status != "optimal" and run.stop_reason != "interrupted":
        yield True, f"{name} lost its proof of {entry.cost:.12g}: {run.error or run.stop_reason}"
    if run.solution is None or run.stop_reason == "interrupted":
        return
    dearer = exceeds(run.cost * (1 - run.gap_limit), entry.cost, negligible_cost(problem))
    claims: list[Any] = [replace(entry, solver="the baseline"), run.solution]
    if faults := [fault for fault in disagreements(claims, problem) if "the baseline" in fault.solvers]:
        yield True, f"{name} has the cost {run.cost:.12g}, and had {entry.cost:.12g}: {faults[0]}"
    elif not was_proved and dearer and not is_exact(run.solution, problem):
        yield False, f"{name} has the cost {run.cost:.12g}, and had {entry.cost:.12g} without a proof."
    if was_proved and run.nodes > growth * max(entry.nodes, 1):
        yield (
            fail_on_growth,
            f"{name} took {run.nodes:,} nodes, over {growth:g} times the baseline's {entry.nodes:,}.",
        )


def _canonical(solver: str, split: bool) -> str:
    """A SPEC with its options in one order and spelling."""
    solver, mark, number = solver.partition(" #")
    name, options = spec.parse(solver)
    options |= {} if split else {"split": "false"}
    listed = ",".join(f"{key}={options[key]}" for key in sorted(options))
    return f"{name}{listed and ':'}{listed}{mark}{number}"


def _entry(row: Any, place: str) -> Entry:
    for item in fields(Entry):
        value = row.get(item.name) if isinstance(row, dict) else None
        number = isinstance(value, int | float) and 0 <= value < math.inf
        if not (isinstance(value, str) if item.type is str else number):
            raise InputError(f"{place}: {item.name} is {value!r}. Save the baseline again.")
    return Entry(*(row[item.name] for item in fields(Entry)))
