"""A solution on a terminal. The verdict comes last, where a long map does not push it out of sight."""

import textwrap
from collections import defaultdict
from dataclasses import replace

from pointplace.analysis.findings import Findings
from pointplace.base.text import counted
from pointplace.harness.columns import aligned
from pointplace.report.solution import account, rivals, sureness, tables
from pointplace.report.terminal import out, safe, show

_STYLES = {"good": "bold green", "warning": "bold yellow", "bad": "bold red"}
_MOST_POINTS, _MOST_GROUPS, _MOST_REASONS, _MOST_DOUBTFUL = 50, 25, 8, 30
"""What `map` prints of each list. Its files and its page have them whole."""
_MOST_LINES_OF_ORDER, _LETTERS_A_LINE = 25, 80


def print_findings(findings: Findings, diagnostics: bool = False, stats: bool = False) -> None:
    solution = findings.solution
    if findings.model:
        _print_list("What was done to the data", list(findings.model.steps))
        _print_map(findings)
        _print_list(f"Doubtful {account.words_for(findings).point}s", _doubts(findings))
    else:
        _print_table("", tables.map_table(findings))
    if side_by_side := tables.optima_table(findings):
        _print_table("The first of the equally good placements", side_by_side)
    if diagnostics:
        _print_table("The largest weighted residuals", tables.residual_table(findings.diagnostics))
        _print_table("The points that cost most", tables.share_table(findings.diagnostics))
    if stats and solution.bound_stats:
        _print_table("The work of each bound", tables.bound_table(solution))
    if stats and solution.cut_stats:
        _print_table("The work of each family of cuts", tables.cut_table(solution))
    if stats and solution.steps:
        show("Steps", "bold")
        for line in [*(f"{number}. {step}" for number, step in enumerate(solution.steps, 1)), ""]:
            _print_sentence(line)
    lines = account.against_others(findings) + account.optima(findings)
    lines += rivals.rules(findings) + rivals.summary(findings) + sureness.summary(findings)
    if diagnostics:
        lines.append(f"A typical distance is off by {account.percent(findings.diagnostics.misfit)}.")
    if stats and not solution.bound_stats:
        lines.append("No bound was called, so there are no figures by bound.")
    lines += account.mention_of_map(findings)
    if lines:
        lines.append("")
    if not findings.model or solution.certified:
        lines += account.certification(solution)
    if not findings.model or stats:
        lines += account.effort(solution)
    for line in lines:
        _print_sentence(line)
    sentence, tone = account.verdict(solution, modelled=findings.model is not None)
    _print_sentence(sentence, _STYLES[tone])


def _print_map(findings: Findings) -> None:
    """Few points get a row each, more only their order, and many nothing. Then each group gets a row."""
    count, words = len(findings.solution.order), account.words_for(findings)
    orders = _orders(findings)
    if count <= _MOST_POINTS:
        _print_table("", tables.map_table(findings))
    elif sum(1 + len(line) // _LETTERS_A_LINE for line in orders) <= _MOST_LINES_OF_ORDER:
        _print_list("The order" + (", with a * on the framework" if findings.framework else ""), orders)
    groups = tables.group_table(findings)
    if groups.rows:
        _print_table("", replace(groups, rows=groups.rows[:_MOST_GROUPS]))
    lines = account.unplaced(findings)
    if len(groups.rows) > _MOST_GROUPS:
        lines.append(f"The table leaves out {counted(len(groups.rows) - _MOST_GROUPS, words.group)}.")
    if count > _MOST_POINTS:
        lines.append(f"--output FILE.csv and --report FILE.html have each {words.point}'s position.")
    for line in [*lines, ""] if lines else []:
        _print_sentence(line)


def _orders(findings: Findings) -> list[str]:
    framework, groups = set(findings.framework), findings.solution.components
    names = ([label + "*" * (label in framework) for label in order] for order in groups if len(order) > 1)
    return [f"Group {number}: {', '.join(own)}" for number, own in enumerate(names, 1)]


def _doubts(findings: Findings) -> list[str]:
    """A line for each reason, with the points that it is about."""
    by_reason = defaultdict(list)
    for label, reason in findings.doubtful.items():
        by_reason[reason].append(label)
    lines = [f"{account.some(labels, _MOST_DOUBTFUL)}: {reason}" for reason, labels in by_reason.items()]
    if len(lines) <= _MOST_REASONS:
        return lines
    rest = [label for labels in list(by_reason.values())[_MOST_REASONS:] for label in labels]
    return [*lines[:_MOST_REASONS], f"{account.some(rest, _MOST_DOUBTFUL)}: --output and --report say why"]


def _print_sentence(text: str, style: str | None = None) -> None:
    """A terminal gets it wrapped between words, and a pipe as one line."""
    out.print(safe(text), style=style, soft_wrap=not out.is_terminal)


def _print_list(title: str, items: list[str]) -> None:
    if not items:
        return
    show(title, "bold")
    for item in map(safe, items):
        lines = (
            textwrap.wrap(item, max(20, out.width - 2), break_on_hyphens=False) if out.is_terminal else [item]
        )
        show("- " + "\n  ".join(lines))
    show("")


def _print_table(title: str, table: tables.ShownTable) -> None:
    if title:
        show(title, "bold")
    rows = [[safe(cell) for cell in row] for row in (table.header, *table.rows)]
    out.out(aligned(rows, table.words), end="\n\n")
