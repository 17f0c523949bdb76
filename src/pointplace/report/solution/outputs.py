"""The files that one `solve` or `map` writes."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from pointplace.analysis.findings import Findings
from pointplace.base.errors import InputError
from pointplace.formats.output import FilePath, check_writable, write_whole
from pointplace.formats.output.edges import edge_table
from pointplace.formats.output.tables import check_table_path, write_table
from pointplace.formats.solution_file import check_solution_path, write_solution
from pointplace.model.solution import Solution
from pointplace.report.file_names import check_page_name, picture_format
from pointplace.report.solution.columns import further_columns


def save_solution(
    solution: Solution | Findings,
    path: FilePath,
    extra: Mapping[str, Any] | None = None,
    *,
    columns: Mapping[str, Mapping[str, Any]] | None = None,
) -> None:
    """Write the map as .csv, .tsv, .xlsx or MapChart's .mct, or everything and `extra`'s keys as .json.

    `solution` is what `solve` or `make_map` returned. The latter gives the file that `map --output` writes.
    `columns` are further ones for a table: for each header, the cell of each label that has one.
    """
    extra, columns, framework = dict(extra or {}), dict(columns or {}), []
    if isinstance(solution, Findings):
        if os.fspath(path).lower().endswith(".json"):
            extra |= solution.to_dict()
        columns, framework = further_columns(solution) | columns, solution.framework
        solution = solution.solution
    write_solution(solution, path, extra, columns, framework)


@dataclass(frozen=True)
class Outputs:
    """Where each file goes, by the name of its flag. None is not wanted."""

    output: str | None
    plot: str | None
    report: str | None
    certificate: str | None = None
    edges: str | None = None

    def check(self, inputs: Sequence[str | None]) -> None:
        """Refuse before the solve what would be refused after it."""
        paths = {flag: path for flag, path in vars(self).items() if path is not None}
        for one, other in combinations(paths, 2):
            if os.path.realpath(paths[one]) == os.path.realpath(paths[other]):
                raise InputError(f"--{one} and --{other} name one file. Give each its own.")
        for path in paths.values():
            check_writable(path, inputs)
        if self.output:
            check_solution_path(self.output)
        if self.plot:
            picture_format(self.plot)
        if self.report:
            check_page_name(self.report)
        if self.edges:
            check_table_path(self.edges)

    def write_solve(self, findings: Findings) -> None:
        """What is known before any analysis. A pipe cannot be written twice, so it waits for `write_map`."""
        if self.output and (os.path.isfile(self.output) or not os.path.exists(self.output)):
            save_solution(
                findings.solution, self.output, {"model": findings.model.to_dict()} if findings.model else {}
            )

    def write_map(self, findings: Findings) -> None:
        if self.output:
            save_solution(findings, self.output)

    def write_edges(self, findings: Findings) -> None:
        if self.edges:
            write_table(self.edges, *edge_table(findings.problem))

    def write_pictures(self, findings: Findings, title: str, record: Sequence[tuple[str, str]]) -> None:
        if self.plot:
            from pointplace.report.figures import render
            from pointplace.report.solution.plot import picture_of

            write_whole(self.plot, render(picture_of(findings, title), picture_format(self.plot)))
        if self.report:
            from pointplace.report.solution.page import solution_page

            write_whole(self.report, solution_page(findings, title, record))
