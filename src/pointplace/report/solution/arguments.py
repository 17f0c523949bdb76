"""The two ways to call `plot` and `write_report`: with what `make_map` returned, or with a solve's parts."""

import os
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from pointplace.analysis.findings import Findings
from pointplace.analysis.pieces import as_solved
from pointplace.base.errors import InputError
from pointplace.formats.output import FilePath


def findings_and_path(
    caller: str, first: Any, second: Any, path: FilePath | None, **analyses: Any
) -> tuple[Findings, FilePath | None]:
    """From (result, path) or (problem, solution, path), and any analyses that were made apart."""
    given = {name: analysis for name, analysis in analyses.items() if analysis is not None}
    if not isinstance(first, Findings):
        as_solved(first, second)
        return Findings(first, second, **given), path
    if second is not None and not (isinstance(second, str | os.PathLike) and path is None):
        raise InputError(f"What make_map returned has its solution in it. Call {caller}(result, path).")
    return replace(first, **given), path if second is None else second


def title_of(findings: Findings) -> str:
    """The name of the file that `make_map` read, without its folders."""
    file, colon, _ = findings.problem.origin.summary.partition(": ")
    return PurePath(file).name if colon and findings.model else "the points"
