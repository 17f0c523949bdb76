"""Whole chromosomes and other sets of 150 points and more. One run gives the gap at 60 s and at its end."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from cases import Case, known_case
from frame import Answer, Bench, Outcome, Row, ending, figure, line_of, percent, proved

_MINUTE = 60
_PROOF = 0.0
_USUAL_MEMORY = 2
_QUICK_POINTS = 40


def _gap_at(answer: Answer, seconds: float) -> float:
    """The progress is kept in steps of 1%, so this errs upward. A run may end a second after its limit."""
    if answer["seconds"] <= seconds + 1:
        return 0.0 if proved(answer) else answer["gap"]
    return min((gap for moment, gap in answer["progress"] if moment <= seconds), default=1.0)


def _measure(case_of: Callable[[], Case], goals: dict[int, float], memory: float, bench: Bench) -> Outcome:
    case = case_of()
    if bench.quick:
        case = case.subset(_QUICK_POINTS + 1, **case.options)
    found = bench.alone(case, seconds=max(goals), memory_limit=memory, watch=True, certify=bench.certify)
    early = f"gap {percent(_gap_at(found, _MINUTE))} at {_MINUTE} s; " * (found["seconds"] > 1.2 * _MINUTE)
    reached = f"{early}{ending(found)}, {figure(found['GB'])} GB"
    if bench.certify:
        verdict = "accepted" if found["accepted"] else f"gap {percent(found['checked gap'])} checked"
        reached += f". Certificate: {figure(found['MB'])} MB, {verdict} in {figure(found['check seconds'])} s"
        reached += f" and {figure(found['GB of the check'])} GB" * (memory > _USUAL_MEMORY)
    # A goal that was not reached in less than its time is left undecided.
    missed = [seconds for seconds, gap in goals.items() if _gap_at(found, seconds) > gap]
    failed = found["GB"] > memory or any(seconds <= bench.limit(max(goals)) for seconds in missed)
    return Outcome(reached, False if failed else None if missed else True, [line_of(case, found)])


def large_row(
    name: str,
    work: str,
    source: str | Case,
    goals: dict[int, float],
    memory: int = _USUAL_MEMORY,
    weight_power: int = 1,
    **part: int,
) -> Row:
    """`goals` has the gap to reach by each number of seconds."""

    def case_of() -> Case:
        if isinstance(source, Case):
            return source
        if weight_power != 1:
            return replace(known_case(source), weight_power=weight_power, known=None)
        return known_case(source).subset(**part) if part else known_case(source)

    target = " and ".join(f"{percent(gap) if gap else 'a proof'} in {s:,} s" for s, gap in goals.items())
    method = (
        f"`auto` on two threads for up to {max(goals):,} s, with a memory limit of {memory} GB. "
        "An earlier gap is read from that run's progress."
    )
    needs = () if isinstance(source, Case) else ("data",)
    return Row(
        name, work, f"{target} within {memory} GB", method, partial(_measure, case_of, goals, memory), needs
    )


_DENSE, _SPARSE = {"cells": 10, "density": 1}, {"cells": 10, "per_point": 40}
_CROSS = Case("cross", 1000)
ROWS = [
    large_row("iris", "150 flowers", "iris", {60: 0.02, 600: _PROOF}),
    large_row("diatoms", "167 lakes", "diatoms", {60: 0.02, 600: _PROOF}),
    large_row("potato-238", "linkage group V", "potato_lgV", {600: _PROOF}),
    large_row("usca312", "312 cities", "usca312", {600: _PROOF}),
    large_row("barley", "593 markers", "barley", {60: 0.1}),
    large_row("barley-long", "the same, in 8 GB", "barley", {1800: _PROOF}, memory=8),
    large_row("barley-steep", "the same, with each weight squared", "barley", {60: _PROOF}, weight_power=2),
    large_row(
        "cross-1000", "simulated markers, as `map` models them", _CROSS, {60: 0.02, 600: 0.001}, memory=4
    ),
    large_row("hic", "499 Hi-C bins", "hic", {60: 0.4}),
    large_row("hic-long", "the same, in 4 GB", "hic", {1800: 0.1}, memory=4),
    large_row("hic-first", "its first 60 bins", "hic", {600: _PROOF}, first=60),
    large_row("hic-tenth", "every tenth bin", "hic", {600: _PROOF}, every=10),
    large_row("dense-3000", "the paper's family, `cells` 10", Case("paper", 3000, options=_DENSE), {60: 0.2}),
    large_row("sparse-3000", "40 measurements a point", Case("sparse", 3000, options=_SPARSE), {60: 0.2}),
]
