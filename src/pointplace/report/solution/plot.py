"""One picture of a result. That of `map` shows its data too, and that of `solve` the fit and the proof."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from matplotlib.figure import Figure, FigureBase

from pointplace.analysis.findings import Findings
from pointplace.formats.output import FilePath, write_whole
from pointplace.model.problem import Problem
from pointplace.model.solution import Solution
from pointplace.report.figures import RED, label, new_figure, render, styled
from pointplace.report.file_names import picture_format
from pointplace.report.history import draw_history
from pointplace.report.solution import account, panels, rivals, sureness
from pointplace.report.solution.arguments import findings_and_path, title_of
from pointplace.report.solution.map_figure import MapFigure

if TYPE_CHECKING:
    from pointplace.analysis.bootstrap import Bootstrap
    from pointplace.analysis.order.support import Support
    from pointplace.analysis.truth import TruthError

_WIDTH, _LINE = 10.5, 0.16
"""In inches."""


def plot(
    problem: Problem | Findings,
    solution: Solution | FilePath | None = None,
    path: FilePath | None = None,
    *,
    support: Support | None = None,
    bootstrap: Bootstrap | None = None,
    truth: TruthError | None = None,
    title: str | None = None,
) -> Figure:
    """Draw a map, save it if a .png, .svg or .pdf `path` is given, and return the matplotlib figure.

    Call it as `plot(result, path)` with what `make_map` returned, or as `plot(problem, solution, path)`.
    `title` names the data in the picture of a `make_map`.
    """
    findings, path = findings_and_path(
        "plot", problem, solution, path, support=support, bootstrap=bootstrap, truth=truth
    )
    figure = picture_of(findings.sketched(), title or title_of(findings))
    if path is not None:
        write_whole(path, render(figure, picture_format(path)))
    return figure


@styled()
def picture_of(findings: Findings, title: str) -> Figure:
    return _of_a_map(findings, title) if findings.model else _of_a_solve(findings)


def _of_a_map(findings: Findings, title: str) -> Figure:
    drawing, solution = MapFigure(findings, compact=True), findings.solution
    unproved = f"Not proved optimal: the gap is {account.percent(solution.gap)}."
    sentences = (
        account.extent(findings),
        "Proved optimal for the modelled distances." if solution.status == "optimal" else unproved,
        sureness.headline(findings),
        drawing.caption,
    )
    heading, warnings = _wrapped(" ".join(filter(None, sentences))), _warnings(findings)
    heights = [drawing.height + _height(heading) + 0.2, 4.2 + _height(warnings)]
    figure = new_figure(_WIDTH, sum(heights) + 0.5)
    figure.set_layout_engine("constrained", h_pad=0.07, w_pad=0.07)
    figure.suptitle(label(f"Map of {title}", 90), x=0.01, ha="left", fontsize=13, weight="bold")
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=heights)[:, 0]
    top.suptitle(heading, x=0.01, ha="left", fontsize=9)
    drawing.draw(top)
    left, right = bottom.subfigures(1, 2, squeeze=False)[0]
    panels.draw_data(left.subplots(), findings, most_names=30)
    if findings.comparisons:
        panels.draw_against(right, findings, *findings.comparisons[-1])
    elif findings.bootstrap and findings.bootstrap.intervals:
        panels.draw_positions(right.subplots(), findings, most_names=30)
    else:
        panels.draw_fit(right.subplots(), findings)
    _draw_warnings(bottom, warnings)
    return figure


def _of_a_solve(findings: Findings) -> Figure:
    solution, bins, drawing = findings.solution, findings.bins, MapFigure(findings)
    shown = (
        (panels.draw_ranges, bins and len(bins.groups) < len(solution.order)),
        (panels.draw_support, findings.support),
        (panels.draw_intervals, findings.bootstrap),
    )
    against = findings.comparisons[-1:]
    middle = [draw for draw, wanted in shown if wanted]
    sentences = account.verdict(solution)[0], sureness.headline(findings), " ".join(rivals.summary(findings))
    heading, warnings = _wrapped(*sentences, drawing.caption), _warnings(findings)
    heights = [
        drawing.height + _height(heading) + 0.15,
        *[2.6] * len(middle),
        *[4.5] * len(against),
        3.1 + _height(warnings),
    ]
    figure = new_figure(_WIDTH, sum(heights))
    top, *rows, bottom = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    top.suptitle(heading, x=0.01, ha="left", fontsize=9)
    drawing.draw(top)
    for draw, row in zip(middle, rows, strict=False):
        draw(row.subplots(), findings)
    for other, moved in against:
        panels.draw_against(rows[-1], findings, other, moved)
    fit, residuals, history = bottom.subplots(1, 3)
    panels.draw_fit(fit, findings)
    panels.draw_residuals(residuals, findings, most_names=14)
    draw_history(history, solution)
    _draw_warnings(bottom, warnings)
    return figure


def _warnings(findings: Findings) -> str:
    return _wrapped(*(f"Warning: {warning}" for warning in findings.warnings))


def _draw_warnings(figure: FigureBase, warnings: str) -> None:
    if warnings:
        figure.supxlabel(warnings, x=0.01, ha="left", fontsize=9, color=RED)


def _wrapped(*sentences: str) -> str:
    lines = (line for sentence in sentences for line in textwrap.wrap(sentence, 150, break_on_hyphens=False))
    return "\n".join(label(line, 1000) for line in lines)


def _height(text: str) -> float:
    return _LINE * len(text.splitlines())
