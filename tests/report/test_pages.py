"""The pages as a real browser shows them."""

import base64
import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import pointplace
from pointplace.model.problem import Origin
from pointplace.report.comparison.page import write_comparison_report

LABELS = ("<i>a</i>", "$x^2$", "[red]", "基因 Müller", "\x1b<script>")
SHOWN = (*LABELS[:-1], r"\x1b<script>")
# A second page opens the report in a frame, acts as its reader, and says what the browser made of it.
PROBE = """<meta charset="utf-8"><pre id="found"></pre>
<script>function searched(frame, page) {
  frame.width = 1280;
  const input = page.querySelector('input'), table = input.parentNode.nextElementSibling;
  const shown = text => {
    input.value = text;
    input.dispatchEvent(new Event('input'));
    const rows = [...table.querySelectorAll('tbody tr')];
    return rows.filter(row => row.offsetHeight).map(row => row.cells[0].innerText);
  };
  const rows = {one: shown(' <I>A'), none: shown('no such label'), all: shown('')};
  frame.contentWindow.scrollTo(0, 1e6);
  const verdict = page.querySelector('.good').getBoundingClientRect();
  const seen = {...rows, scrolled: frame.contentWindow.scrollY, verdict: [verdict.top, verdict.bottom],
    overflow: table.scrollWidth - table.clientWidth};
  frame.width = 400;
  return seen;
}</script>
<iframe src="report.html" width="400" height="800" onload="const page = this.contentDocument;
found.textContent = JSON.stringify({
  ...(page.querySelector('input') && {wide: searched(this, page)}),
  text: page.body.innerText,
  tags: [...new Set([...page.querySelectorAll('*')].map(element => element.localName))],
  widths: [...page.images].map(image => image.naturalWidth),
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth})"></iframe>"""


@pytest.fixture(scope="module")
def problem():
    return replace(pointplace.generate(5, 1, density=1)[0], labels=LABELS, origin=Origin("", True))


def opened(folder):
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not browser:
        pytest.skip("Chromium is not on PATH")
    (folder / "probe.html").write_text(PROBE)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={folder / 'profile'}"]
    dom = subprocess.run(
        [*command, (folder / "probe.html").as_uri()], capture_output=True, timeout=120, check=True
    ).stdout.decode()
    seen = json.loads(html.unescape(re.search(r'<pre id="found">(.*?)</pre>', dom, re.S)[1]))
    assert not {"i", "link", *([] if "wide" in seen else ["script", "a"])} & set(seen["tags"])
    assert all(seen["widths"]), "a picture did not decode"
    assert seen["overflow"] == 0, "the page is wider than a phone"
    return seen


def test_the_solution_page(problem, tmp_path):
    solution = pointplace.solve(problem, threads=1)
    pointplace.write_report(
        problem,
        solution,
        tmp_path / "report.html",
        optima=pointplace.all_optima(problem, solution, threads=1),
        support=pointplace.support(problem, solution, threads=1),
        bootstrap=pointplace.bootstrap(problem, solution, 20, threads=1),
        title="<i>file",
    )
    source = (tmp_path / "report.html").read_text(encoding="utf-8")
    pictures = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', source)
    assert len(pictures) == source.count("src=") == 7
    assert set(SHOWN) <= set(ElementTree.fromstring(base64.b64decode(pictures[0])).itertext())
    text = opened(tmp_path)["text"]
    assert all(words in text for words in (*SHOWN, "Map of <i>file", "Proved optimal", "4 of 4 joints"))


def test_the_page_of_a_map(problem, tmp_path):
    """With every analysis, so that the table of points is at its widest."""
    result = pointplace.make_map(problem, bootstrap=20, start=LABELS, threads=1)
    model = replace(result.model, doubtful={LABELS[1]: "<i>odd"}, warnings=("<i>beware",), steps=("<i>step",))
    order = result.solution.order
    pointplace.write_report(
        replace(result, model=model),
        tmp_path / "report.html",
        support=pointplace.support(result.problem, result.solution, threads=1),
        truth=pointplace.error_against(result.solution, dict(zip(order, [3.5, 0, 1, 2, 4], strict=True))),
    )
    assert (tmp_path / "report.html").read_text("utf-8").count("<script") == 1
    seen = opened(tmp_path)
    sections = "largest gap", "Doubtful points", "Against the start", "truth's order, 1 point moved"
    assert all(words in seen["text"] for words in (*sections, *SHOWN, "<i>odd", "<i>beware", "<i>step"))
    wide, names = seen["wide"], [SHOWN[LABELS.index(label)] for label in order]
    place = order.index(LABELS[0])
    assert (wide["one"], wide["none"], wide["all"]) == (names[max(0, place - 2) : place + 3], [], names)
    assert wide["scrolled"] > 1000
    assert 0 <= wide["verdict"][0] < wide["verdict"][1] < 100
    assert wide["overflow"] == 0, "a column is out of sight at 1280 px"


def test_the_comparison_page(problem, tmp_path):
    class Raises:
        name = "<i>raises"

        def solve(self, problem, run):
            raise KeyError("<script>")

    comparisons = [
        replace(pointplace.compare(problem, solvers, threads=1), file=file)
        for file, solvers in (("<i>good", ["exhaustive", "bnb", "linear-solve"]), ("bad", [Raises()]))
    ]
    write_comparison_report(comparisons, tmp_path / "report.html")
    seen = opened(tmp_path)
    assert len(seen["widths"]) == 1
    assert all(words in seen["text"] for words in ("<i>good", "2 solvers agree", "FAILED on bad", "<script>"))
