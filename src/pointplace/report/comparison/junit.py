"""Comparisons as JUnit XML: a suite for each file, and a case for each solver."""

from collections.abc import Sequence
from xml.etree import ElementTree

from pointplace.formats.output import FilePath, write_whole
from pointplace.harness.comparing.baseline import Drift
from pointplace.harness.comparing.comparison import Comparison, Outcome
from pointplace.report.visible import visible


def write_junit(comparisons: Sequence[Comparison], drifts: Sequence[Drift], path: FilePath) -> None:
    root = ElementTree.Element("testsuites", name="pointplace compare")
    for comparison, drift in zip(comparisons, drifts, strict=True):
        suite = ElementTree.SubElement(root, "testsuite", name=visible(comparison.file))
        skipped = [Outcome(solver, "refused", error=reason) for solver, reason in comparison.skipped.items()]
        for run in (*comparison.runs, *skipped):
            faults = [
                f.message for f in (*comparison.faults, *drift.faults) if f.solvers[:1] == (run.solver,)
            ]
            _add_case(suite, run, faults)
        if drift.notes:
            ElementTree.SubElement(suite, "system-out").text = "\n".join(map(visible, drift.notes))
        _add_totals(suite)
    _add_totals(root)
    ElementTree.indent(root)
    write_whole(path, ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n")


def _add_case(suite: ElementTree.Element, run: Outcome, faults: Sequence[str]) -> None:
    names = {"classname": suite.attrib["name"], "name": visible(run.solver)}
    case = ElementTree.SubElement(suite, "testcase", names, time=f"{run.seconds or 0:.3f}")
    if faults:
        tag = "error" if run.status == "failed" else "failure"
        ElementTree.SubElement(case, tag, message=visible(faults[0])).text = "\n".join(map(visible, faults))
    elif run.solution is None or run.stop_reason == "interrupted":
        ElementTree.SubElement(case, "skipped", message=visible(run.error or "interrupted"))
    if run.solution:
        figures = f"{run.status}: cost {run.cost:.12g}, lower bound {run.lower_bound:.12g}, {run.nodes} nodes"
        ElementTree.SubElement(case, "system-out").text = figures


def _add_totals(element: ElementTree.Element) -> None:
    for total, tag in (
        ("tests", "testcase"),
        ("failures", "failure"),
        ("errors", "error"),
        ("skipped", "skipped"),
    ):
        element.set(total, str(len(list(element.iter(tag)))))
    element.set("time", f"{sum(float(case.attrib['time']) for case in element.iter('testcase')):.3f}")
