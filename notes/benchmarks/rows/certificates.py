"""What a certificate costs to write and to check. `--certify` adds the same figures to the large rows."""

from statistics import fmean
from typing import Any

from cases import known_case, known_cases
from frame import Bench, Outcome, Row, figure, line_of, span
from rows.scaling import long_proofs

_LONG = 5
"""Seconds from which the targets for time hold."""
_SECONDS = ("seconds", "without", "check seconds")


def _in_time(line: dict[str, Any]) -> bool:
    solving = line["seconds"] <= 1.3 * line["without"] and line["check seconds"] <= line["seconds"] / 2
    return line["without"] <= _LONG or solving


def _small(bench: Bench) -> Outcome:
    cases = [*known_cases(most_points=100), known_case("zoo")][: 6 if bench.quick else None]
    table = [
        line_of(case, bench.solve(case, certify=True)) | {"without": bench.solve(case)["seconds"]}
        for case in cases
    ]
    solving, without, checking = (sum(x[key] for x in table) for key in _SECONDS)
    accepted, morse = (
        sum(x["accepted"] for x in table),
        next(x["MB"] for x in table if x["problem"] == "morse"),
    )
    reached = (
        f"{accepted} of {len(table)} accepted. Solving takes {figure(solving / without)} times as long, and "
        f"checking {figure(checking / solving)} of that. Morse is {figure(morse)} MB"
    )
    return Outcome(reached, accepted == len(table) and morse < 2 and all(map(_in_time, table)), table)


def _long(bench: Bench) -> Outcome:
    table = [
        line_of(case, certified) | {"seed": seed, "without": plain["seconds"]}
        for seed in bench.seeds(4)
        for (case, plain), (_, certified) in zip(
            long_proofs(bench, seed=seed), long_proofs(bench, seed=seed, certify=True), strict=True
        )
    ]
    means = [
        {key: fmean(line[key] for line in table if line["problem"] == name) for key in _SECONDS}
        for name in dict.fromkeys(line["problem"] for line in table)
    ]
    reached = (
        f"{sum(line['accepted'] for line in table)} of {len(table)} accepted. "
        f"Solving takes {span([line['seconds'] / line['without'] for line in means])} times as long, and "
        f"checking {span([line['check seconds'] / line['seconds'] for line in means])} of that; "
        f"{span([line['MB'] for line in table])} MB"
    )
    sound = all(line["accepted"] and max(line["GB"], line["GB of the check"]) <= 2 for line in table)
    return Outcome(reached, sound and all(map(_in_time, means)), table)


_TARGET = f"all accepted, with 1.3 and 0.5 past {_LONG} s"
ROWS = [
    Row(
        "certificates",
        "real sets of up to 101 points",
        f"{_TARGET}, and 2 MB",
        "`auto` on one thread, with and without a certificate. The ratios are of the summed seconds.",
        _small,
        ("data",),
    ),
    Row(
        "certificates-long",
        "potato (143) and wood (136)",
        f"{_TARGET}, in 2 GB",
        "`auto` on two threads, with and without a certificate, each in a new process that then checks it. "
        "The ratios are of means over four seeds, since one cycle more or less moves a run by a third.",
        _long,
        ("data",),
    ),
]
