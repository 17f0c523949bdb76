"""Stored results, and the page that shows them."""

import json
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from frame import Row
from other_version import RELEASE

from pointplace import InputError
from pointplace.formats.output import write_whole

VERSION = 1
COMMAND = "python notes/benchmarks/run.py"

Result = dict[str, Any]

_INTRODUCTION = """# Benchmarks

Seconds leave out imports and compilation, and GB is the peak of the whole process. Real data is shuffled
first, and tuning used other seeds. A solve under 0.2 s counts by the best of three. Proofs of up to 150
synthetic or 83 real points use one thread, and the large problems two, unless a row says otherwise.
"""
_COMMANDS = f"""## Measuring

On an idle machine, `{COMMAND} ROW...` measures rows, stores
[their raw results](benchmarks/results) and rewrites this page. A lower bound above a known cost fails the
row. Real data needs `POINTPLACE_DATA`, a folder with `known_costs.csv`, `large/known_costs.csv` and the files
that they name.

| Option | Effect |
|---|---|
| `--show` | Prints each row's method, target, command, commit and raw results |
| `--beside COMMIT` | Repeats each solve with that version, in turns |
| `--certify` | Writes and checks a certificate of each large problem |
| `--time-limit S`, `--seeds N` | Cut a row short; its result says so |
| `--quick` | Tries a small size, and stores nothing |
"""


def store(folder: Path, name: str, result: Result) -> None:
    folder.mkdir(exist_ok=True)
    document = {"version": VERSION, **result}
    write_whole(folder / f"{name}.json", json.dumps(document, default=lambda value: value.item()) + "\n")


def stored(folder: Path) -> dict[str, Result]:
    results = {path.stem: json.loads(path.read_bytes()) for path in sorted(folder.glob("*.json"))}
    for name, result in results.items():
        if result["version"] > VERSION:
            raise InputError(f"{folder / name}.json is from a newer version. Update, or delete the file.")
    return results


def page(sections: dict[str, list[Row]], results: dict[str, Result]) -> str:
    parts, names = [_INTRODUCTION], [row.name for rows in sections.values() for row in rows]
    for heading, rows in sections.items():
        lines = [
            {"Row": f"`{row.name}`: {row.work}", "Result": reached(result)}
            for row in rows
            if (result := results.get(row.name)) and (row.shown or result["met"] is False)
        ]
        absent = ", ".join(f"`{row.name}`" for row in rows if row.name not in results)
        parts += filter(None, [f"## {heading}\n", table(lines), absent and f"Not measured: {absent}.\n"])
    machines = dict.fromkeys(_machine(results[name]) for name in names if name in results)
    hardware = f"## Hardware\n\n{'; or '.join(machines)}.\n"
    return "\n".join([*parts, *_beside(names, results), _COMMANDS, hardware])


def reached(result: Result) -> str:
    cuts = {"time-limit": "limit cut to {:g} s", "seeds": "seeds cut to {:g}"}
    notes = [cuts[option].format(value) for option, value in _cuts(result).items()]
    return result["reached"][:1].upper() + result["reached"][1:] + f" ({', '.join(notes)})" * bool(notes)


def details(row: Row, result: Result | None) -> str:
    head = f"{row.name}: {row.work}\nTarget: {row.target or 'none'}\nMethod: {row.method}\n"
    if not result:
        return f"{head}Not measured.\n"
    words = [COMMAND, row.name, *(f"--{option} {value:g}" for option, value in _cuts(result).items())]
    words += [f"--beside {result.get('beside')}"] * bool(result.get("pairs"))
    words += ["--certify"] * ("Certificate:" in result["reached"])
    lines = [
        f"Command: {' '.join(words)}",
        f"Commit: {result.get('commit', 'unknown')}, {result.get('date', 'undated')}",
        f"Target met: {_cell(result['met'])}",
        table(result["table"]),
    ]
    return head + "\n".join([*lines, table(result.get("pairs", [])) + reached(result), ""])


def table(lines: list[dict[str, Any]]) -> str:
    if not lines:
        return ""
    columns = list(dict.fromkeys(column for line in lines for column in line if column != "progress"))
    head, *body = (
        f"| {' | '.join(map(_cell, cells))} |\n"
        for cells in [columns, *([line.get(column) for column in columns] for line in lines)]
    )
    return "".join([head, "|---" * len(columns) + "|\n", *body])


def _beside(names: list[str], results: dict[str, Result]) -> list[str]:
    """The rows that were measured in turns with the last release."""
    speeds = []
    for name in names:
        if (result := results.get(name, {})).get("beside") == RELEASE:
            speed = geometric_mean(
                theirs / ours for ours, theirs in (pair["seconds"] for pair in result["pairs"])
            )
            speeds.append(f"`{name}` {speed:.2f}")
    if not speeds:
        return []
    return [
        f"## Beside the last release\n\nIts seconds over ours, as a geometric mean: {', '.join(speeds)}.\n"
    ]


def _cuts(result: Result) -> dict[str, float]:
    limit = result.get("time_limit")
    return result.get("cuts", {"time-limit": limit} if limit else {})


def _machine(result: Result) -> str:
    machine = result["machine"]
    words = [
        machine["processor"],
        machine.get("cores") and f"{machine['cores']} cores",
        machine.get("memory"),
    ]
    words += [f"{name} {machine[name]}" for name in ("python", "numpy", "scipy", "numba") if name in machine]
    return ", ".join(filter(None, words))


def _cell(value: Any) -> str:
    if value is None:
        return "–"
    if isinstance(value, list):
        return " / ".join(map(_cell, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return str(value).replace("|", r"\|")
