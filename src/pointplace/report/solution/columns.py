"""The map as a table for a spreadsheet, with a column for each thing that was learnt."""

from collections.abc import Collection, Mapping
from typing import Any

from pointplace.analysis.findings import Findings
from pointplace.report.solution.rivals import ranks


def further_columns(findings: Findings) -> dict[str, Mapping[str, Any]]:
    """Each one's cells by label. What a row says of a joint is about its point and the next."""
    solution, support, bootstrap = findings.solution, findings.support, findings.bootstrap

    def marked(labels: Collection[str]) -> dict[str, str]:
        return dict.fromkeys(solution.order, "no") | dict.fromkeys(labels, "yes")

    columns: dict[str, Mapping[str, Any]] = {}
    if solution.unit:
        columns["unit"] = dict.fromkeys(solution.order, solution.unit)
    if support is not None and (bins := support.bins):
        columns["rank"] = ranks(solution)
        for end, name in enumerate(("rank_low", "rank_high")):
            columns[name] = {label: ends[end] for label, ends in bins.ranks.items()}
        columns["ranks_proved"] = marked(
            [p for p, ends in bins.ranks.items() if ends == bins.proved_ranks[p]]
        )
        columns["bin"] = {label: number for number, own in enumerate(bins.groups, 1) for label in own}
        # Programs read this column of `solve --support`, so it stays. Where there are copies, they fill it.
        columns["framework"] = marked(bins.framework)
    if bootstrap or findings.model:
        columns["framework"] = marked(findings.framework)
    if support is not None:
        for key in ("lower", "upper", "found"):
            columns[f"support_{key}"] = {joint.left: getattr(joint, key) for joint in support}
        columns["verdict"] = {joint.left: joint.verdict for joint in support}
    if bootstrap:
        for end, name in enumerate(("interval_low", "interval_high")):
            columns[name] = {label: ends[end] for label, ends in bootstrap.intervals.items()}
        columns["joint_holds"] = {joint.left: joint.holds for joint in bootstrap.joints}
    if bootstrap and support is None:
        columns["framework"] = columns.pop("framework")  # Last, so that no earlier column moves.
    if findings.model:
        columns["doubtful"] = findings.doubtful
    return columns
