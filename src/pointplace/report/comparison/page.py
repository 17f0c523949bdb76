"""The report on a comparison of solvers."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from pointplace.formats.output import FilePath, write_whole
from pointplace.harness.comparing.comparison import Comparison
from pointplace.report import page
from pointplace.report.figures import COLOURS, label, new_figure, styled
from pointplace.report.file_names import check_page_name
from pointplace.report.history import draw_history, frame_history

_SHORTEST_TIME = 1e-4


def write_comparison_report(comparisons: Sequence[Comparison], path: FilePath) -> None:
    """Write one .html page that needs no network, with a section for each problem."""
    check_page_name(path)
    summary = [
        (each.file, each.problem.n_points, "yes" if each.agree else "NO", "yes" if each.proved else "no")
        for each in comparisons
    ]
    overview = page.table(["file", "points", "checks pass", "proved"], summary) if len(summary) > 1 else ""
    write_whole(path, page.page("Comparison of solvers", overview, *map(_section, comparisons)))


def _section(comparison: Comparison) -> page.Html:
    problem, (header, *rows) = comparison.problem, comparison.rows()
    tone: page.Tone = "bad" if not comparison.agree else "good" if comparison.proved else "warning"
    notes = [str(run.error) for run in comparison.runs if run.status == "refused"]
    notes += [f"Skipped {solver}: {reason}" for solver, reason in comparison.skipped.items()]
    notes += ["Interrupted: any later solvers were not run."] * comparison.interrupted
    caption = (
        "Each solver has one colour. Left: its seconds, in a filled bar if it claims a proof. Right: its "
        "cost (solid) and lower bound (dashed) over time."
    )
    return page.section(
        comparison.file or "The problem",
        *(page.paragraph(line, tone) for line in comparison.verdict.split("\n")),
        page.paragraph(f"{problem.n_points:,} points and {problem.n_measurements:,} measurements."),
        page.table(
            header, rows, numeric=[i for i, name in enumerate(header) if name not in ("solver", "status")]
        ),
        page.bullets(notes),
        page.picture(_figure(comparison), caption) if any(run.solution for run in comparison.runs) else "",
    )


@styled()
def _figure(comparison: Comparison) -> Figure:
    solutions = [run.solution for run in comparison.runs if run.solution]
    names = [label(solution.solver, 40) for solution in solutions]
    figure = new_figure(10, 3.2 + 0.2 * len(solutions))
    times, history = figure.subplots(1, 2, width_ratios=(2, 3))
    seconds = [max(solution.seconds, _SHORTEST_TIME) for solution in solutions]
    colours = [_colour(index) for index in range(len(solutions))]
    fills = [
        own if each.status == "optimal" else "white" for own, each in zip(colours, solutions, strict=True)
    ]
    times.barh(range(len(names)), seconds, 0.6, color=fills, edgecolor=colours, linewidth=1.5, log=True)
    times.set_yticks(range(len(names)), names)
    span = min(seconds) / 10, max(seconds) * 3
    times.set(title="Time", xlabel="seconds", xlim=span, ylim=(len(names) - 0.4, -0.6))
    for index, (solution, name) in enumerate(zip(solutions, names, strict=True)):
        draw_history(history, solution, _colour(index), name)
    history.set(xscale="log", xlim=span)
    frame_history(history, solutions)
    figure.legend(loc="outside lower center", ncols=3, fontsize=8)
    return figure


def _colour(index: int) -> str:
    return (*COLOURS, "#882255", "#999933", "#332288", "#8c564b")[index % (len(COLOURS) + 4)]
