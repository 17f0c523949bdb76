"""The page about one map, from `solve` or from `map`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from pointplace.analysis.findings import Findings
from pointplace.analysis.moves import Move, OtherMap
from pointplace.analysis.truth import TruthError
from pointplace.base.errors import InputError
from pointplace.formats.output import FilePath, write_whole
from pointplace.model.problem import Problem
from pointplace.model.solution import Solution
from pointplace.report import page
from pointplace.report.figures import new_figure, styled
from pointplace.report.file_names import check_page_name
from pointplace.report.history import draw_history
from pointplace.report.solution import account, panels, rivals, sureness, tables
from pointplace.report.solution.arguments import findings_and_path, title_of
from pointplace.report.solution.map_figure import MapFigure, drawn_groups

if TYPE_CHECKING:
    from pointplace.analysis.bootstrap import Bootstrap
    from pointplace.analysis.optima import Optima
    from pointplace.analysis.order.support import Support

_WIDTH = 10.0
_ROWS_IN_SIGHT, _ROWS_WITHOUT_A_BOX = 40, 24
_WHAT_A_PROOF_MEANS = (
    "A proof says that no map has a lower least-squares cost, and not that this is the true order."
)
_FOR_GENETICISTS = (
    " Another order may need fewer crossovers, so finish with a local check, such as R/qtl's ripple."
)


def write_report(
    problem: Problem | Findings,
    solution: Solution | FilePath | None = None,
    path: FilePath | None = None,
    *,
    optima: Optima | None = None,
    support: Support | None = None,
    bootstrap: Bootstrap | None = None,
    truth: TruthError | None = None,
    title: str | None = None,
) -> None:
    """Write one .html page that needs no network, with the results of any analyses that are given.

    Call it as `write_report(result, path)` with what `make_map` returned, or as
    `write_report(problem, solution, path)`.
    """
    analyses = {"optima": optima, "support": support, "bootstrap": bootstrap, "truth": truth}
    findings, path = findings_and_path("write_report", problem, solution, path, **analyses)
    if path is None:
        raise InputError("write_report has no file to write. Give it a path that ends in .html.")
    check_page_name(path)
    write_whole(path, solution_page(findings.sketched(), title or title_of(findings)))


@styled()
def solution_page(findings: Findings, title: str, record: Sequence[tuple[str, str]] = ()) -> str:
    """`record` has the command and its settings, by name."""
    point = account.words_for(findings).point
    sections = {
        "The map": _map(findings),
        f"Doubtful {point}s": _doubtful(findings),
        f"Find a {point}": _points(findings),
        "The data": _data(findings),
        **{
            f"Against the {other.name}": _against(findings, other, moved)
            for other, moved in findings.comparisons
        },
        "How sure it is": _sureness(findings),
        "Maps of nearly the same cost": _rivals(findings),
        "How well it fits": _fit(findings),
        "The proof": _proof(findings),
        "How it was made": _making(findings, record),
    }
    sections = {name: blocks for name, blocks in sections.items() if blocks}
    return page.page(
        f"Map of {title}",
        page.pinned(
            page.paragraph(*account.verdict(findings.solution, modelled=findings.model is not None)),
            page.contents(sections) if _is_searched(findings) else "",
        ),
        *(page.paragraph(warning, "warning") for warning in findings.warnings),
        *(page.section(name, *blocks) for name, blocks in sections.items()),
    )


def _is_searched(findings: Findings) -> bool:
    """The page of a small `solve` is short enough to need neither a search box nor a list of contents."""
    return findings.model is not None or len(findings.solution.order) > _ROWS_IN_SIGHT


def _map(findings: Findings) -> list[str]:
    drawing, groups = MapFigure(findings), tables.group_table(findings)
    figure = new_figure(_WIDTH, drawing.height)
    drawing.draw(figure)
    lines = [account.extent(findings), *sureness.summary(findings)[:1], *account.unplaced(findings)]
    return [
        page.paragraph(" ".join(lines)),
        page.picture(figure, drawing.caption),
        _rows(groups) if groups.rows else "",
        *map(page.paragraph, account.mention_of_map(findings)),
    ]


def _doubtful(findings: Findings) -> list[str]:
    if not findings.doubtful:
        return []
    advice = "Their data look wrong. Check them, or make the map again without them: --drop leaves them out."
    return [page.paragraph(advice), _rows(tables.doubtful_table(findings))]


def _points(findings: Findings) -> list[str]:
    point = account.words_for(findings).point
    has_joints = findings.bootstrap or findings.rivals
    return [
        page.search_box(f"Name of a {point}") if _is_searched(findings) else "",
        _rows(tables.map_table(findings)),
        page.paragraph(f"The joint on a row is between its {point} and the next.") if has_joints else "",
    ]


def _data(findings: Findings) -> list[str]:
    if not findings.model:
        return []
    caption = (
        "A cell for each pair, with its measured value; a pale grey one has no data. In a good order the "
        "colour fades evenly away from the diagonal. A stripe is a point that disagrees with its neighbours, "
        "and a dark patch far from the diagonal is a stretch that may belong elsewhere."
    )
    blocks: list[str] = [
        page.paragraph("What was done to the data:"),
        page.bullets(findings.model.steps),
        _panel(caption, (9.0, 7.6), panels.draw_data, findings),
    ]
    if (count := len(drawn_groups(findings))) > 1:
        figure = new_figure(*panels.size_of_panels(count))
        panels.draw_data_by_group(figure, findings)
        blocks.append(page.picture(figure, "Each group by itself, in the same colours."))
    return blocks


def _against(findings: Findings, other: OtherMap, moved: list[Move]) -> list[str]:
    figure = new_figure(*panels.size_of_panels(len(panels.compared(findings, other))))
    panels.draw_against(figure, findings, other, moved)
    caption = "Where the orders agree, the dots rise. A group that faces the other way has its axis turned."
    return [
        page.paragraph(" ".join(account.against(findings, other, moved))),
        page.picture(figure, caption),
        _rows(tables.moved_table(findings, other, moved)) if moved else "",
    ]


def _sureness(findings: Findings) -> list[str]:
    if not (findings.bootstrap and findings.bootstrap.intervals):
        return []
    caption = "The middle 95% of each point's positions in the copies, less its position on the map."
    return [
        *map(page.paragraph, sureness.summary(findings)),
        _panel(caption, (_WIDTH, 3.4), panels.draw_intervals, findings),
    ]


def _rivals(findings: Findings) -> list[str]:
    lines = [*rivals.rules(findings), *rivals.summary(findings), *account.optima(findings)]
    blocks: list[str] = [page.paragraph(line.strip()) for line in lines]
    if findings.bins and len(findings.bins.groups) < len(findings.solution.order):
        text = "A bar covers the ranks that a point can take in a rival."
        blocks.append(_panel(text, (_WIDTH, 3.4), panels.draw_ranges, findings))
        blocks.append(_folded("The points that rivals move furthest", tables.loosest_table(findings)))
    if findings.support:
        text = "A joint is weak if its dot is under the dotted line, the most that a rival may cost more."
        if any(joint.verdict == "firm" and joint.lower < joint.found for joint in findings.support):
            text += " A pale line runs down to what is proved."
        blocks.append(_panel(text, (_WIDTH, 3.4), panels.draw_support, findings))
    if side_by_side := tables.optima_table(findings):
        blocks.append(_folded("The first of the equally good placements", side_by_side))
    return blocks


def _fit(findings: Findings) -> list[str]:
    diagnostics, of_a_solve = findings.diagnostics, findings.model is None
    dots = "Each dot is a measurement, the darker the heavier."
    if of_a_solve:
        dots += " A bend away from the diagonal calls for another power."
    cells = (
        "Red pairs are further apart on the map than measured, blue ones nearer, and grey ones unmeasured. "
        "A stripe is a point that fits badly; a patch is a region that is not a line."
    )
    in_sight = _ROWS_IN_SIGHT if of_a_solve else 0
    return [
        page.paragraph(f"A typical distance is off by {account.percent(diagnostics.misfit)}."),
        _panel(dots, (6.5, 4.5), panels.draw_fit, findings),
        _panel(cells, (7.5, 6.2), panels.draw_residuals, findings),
        _folded("The largest weighted residuals", tables.residual_table(diagnostics), in_sight),
        _folded("The points that cost most", tables.share_table(diagnostics), in_sight),
    ]


def _proof(findings: Findings) -> list[str]:
    solution = findings.solution
    caption = "No placement costs less than the lower bound. The map is proved when the two lines meet."
    return [
        page.paragraph(_WHAT_A_PROOF_MEANS + _FOR_GENETICISTS * (findings.problem.origin.kind == "linkage")),
        *map(page.paragraph, account.certification(solution)),
        _panel(caption, (_WIDTH, 3.0), draw_history, solution),
        _folded("The work of each bound", tables.bound_table(solution), 0),
    ]


def _making(findings: Findings, record: Sequence[tuple[str, str]]) -> list[str]:
    problem = findings.problem
    size = f"{problem.n_points:,} points and {problem.n_measurements:,} measurements."
    file, colon, read_as = problem.origin.summary.partition(": ")
    return [
        page.bullets([PurePath(file).name + colon + read_as or size, *account.effort(findings.solution)]),
        page.table([], record) if record else "",
    ]


def _panel(caption: str, size: tuple[float, float], draw: Callable[..., None], *arguments: Any) -> page.Html:
    figure = new_figure(*size)
    draw(figure.subplots(), *arguments)
    return page.picture(figure, caption)


def _rows(table: tables.ShownTable) -> page.Html:
    """A long table scrolls in a box."""
    return page.table(table.header, table.rows, table.numeric, scrolls=len(table.rows) > _ROWS_WITHOUT_A_BOX)


def _folded(title: str, table: tables.ShownTable, in_sight: int = _ROWS_IN_SIGHT) -> str:
    """A long table starts folded."""
    body = page.table(table.header, table.rows, table.numeric)
    return page.folded(title, body, start_open=len(table.rows) <= in_sight) if table.rows else ""
