"""Stored results, and the page that shows them."""

import json
import math
from pathlib import Path
from typing import Any

from frame import Chart, Row

from pointplace import InputError
from pointplace.formats.output import write_whole

VERSION = 1
COMMAND = "python notes/benchmarks/run.py"

_INTRODUCTION = f"""# Benchmarks

`{COMMAND}` measures every row and rewrites this page. Name rows to measure only those.
Run it on an idle machine.

| Option | Effect |
|---|---|
| `--list` | Lists the rows |
| `--quick` | Tries rows at a small size, and writes nothing |
| `--time-limit S` | Cuts every solve's limit to at most S seconds; the row's result says so |
| `--page` | Rewrites this page from the stored results |

Rows on real data need `POINTPLACE_DATA`, a folder with `known_costs.csv` and the files that it names.
Solves use one thread unless stated. Seconds leave out imports and compilation. Seeds start at 1000, and
tuning used lower ones. A lower bound above a known cost fails the run.
To add a row, see [frame.py](benchmarks/frame.py).
"""


def store(folder: Path, name: str, result: dict[str, Any], chart: Chart | None) -> None:
    folder.mkdir(exist_ok=True)
    document = {"version": VERSION, **result, "chart": chart is not None}
    write_whole(folder / f"{name}.json", json.dumps(document, default=lambda value: value.item()) + "\n")
    if chart:
        write_whole(folder / f"{name}.svg", draw(chart))


def stored(folder: Path) -> dict[str, dict[str, Any]]:
    results = {path.stem: json.loads(path.read_bytes()) for path in sorted(folder.glob("*.json"))}
    for name, result in results.items():
        if result["version"] > VERSION:
            raise InputError(f"{folder / name}.json is from a newer version. Update, or delete the file.")
    return results


def page(rows: list[Row], results: dict[str, dict[str, Any]]) -> str:
    machines: list[dict[str, str]] = []
    summary, sections = [], []
    for row in rows:
        line = {"Row": f"`{row.name}`", "Work": row.work, "Target": row.target, "Reached": "not measured"}
        if result := results.get(row.name):
            if result["machine"] not in machines:
                machines.append(result["machine"])
            line |= {"Row": f"[{row.name}](#{row.name})", "Reached": reached(result), "Met": result["met"]}
            sections.append(_section(row, result, machines.index(result["machine"]) + 1))
        summary.append(line)
    hardware = [{"machine": number, **machine} for number, machine in enumerate(machines, 1)]
    parts = [_INTRODUCTION, "## Summary\n", table(summary), *sections]
    return "\n".join(parts + ["## Hardware\n", table(hardware)] * bool(hardware))


def reached(result: dict[str, Any]) -> str:
    limit = result["time_limit"]
    return result["reached"] + (f" (time limit cut to {limit:g} s)" if limit else "")


def table(lines: list[dict[str, Any]]) -> str:
    if not lines:
        return ""
    columns = list(dict.fromkeys(column for line in lines for column in line))
    cells = [columns, ["---"] * len(columns), *([line.get(column) for column in columns] for line in lines)]
    return "".join(f"| {' | '.join(map(_cell, line))} |\n" for line in cells)


def draw(chart: Chart) -> bytes:
    from pointplace.report import figures

    names = list(dict.fromkeys(x for line in chart.series.values() for x, _ in line if isinstance(x, str)))
    with figures.styled():
        figure = figures.new_figure(8, 1.2 + 0.22 * len(names) if names else 3)
        axes = figure.subplots()
        for index, (name, line) in enumerate(chart.series.items()):
            x, y = [x for x, _ in line], [y for _, y in line]
            if names:
                axes.plot(y, [names.index(v) for v in x], "osD^vx+"[index % 7], label=name, fillstyle="none")
            else:
                axes.plot(x, y, ".-", label=name)
        if names:
            axes.set(xscale="log", xlabel=chart.y_label, ylim=(len(names) - 0.5, -0.5))
            low, high = axes.get_xlim()
            axes.set_xlim(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high)))
            axes.tick_params(which="minor", labelbottom=False)
            axes.set_yticks(range(len(names)), names)
        else:
            axes.set(yscale="log", xlabel=chart.x_label, ylabel=chart.y_label)
        axes.grid()
        if len(chart.series) > 1:
            figure.legend(loc="outside upper center", ncols=5)
    return figures.render(figure, "svg")


def _section(row: Row, result: dict[str, Any], machine: int) -> str:
    option = f" --time-limit {result['time_limit']:g}" if result["time_limit"] else ""
    parts = [
        f"## {row.name}\n",
        f"{row.method}\n",
        f"`{COMMAND} {row.name}{option}`, on [machine {machine}](#hardware).\n",
        table(result["table"]),
    ]
    return "\n".join(parts + [f"![{row.work}](benchmarks/results/{row.name}.svg)\n"] * result["chart"])


def _cell(value: Any) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return str(value).replace("|", r"\|")
