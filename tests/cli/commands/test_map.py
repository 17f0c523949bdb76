import csv
import itertools
import json
import os
import re
import signal
from pathlib import Path

import numpy as np
import pytest
from liars import run_cli

import pointplace
from pointplace.cli import progress

# C and D are a fiftieth of an sd apart, so the copies have them either way. Other joints are ten sd wide.
TRUE = {"A": 0, "B": 1, "C": 2, "D": 2.002, "E": 3, "F": 4}
SURE_WORDS = re.compile(r"\b(sure|firm|framework)\b", re.IGNORECASE)


def fractions(groups, size, step=8.0):
    """Haldane's fractions of evenly spaced markers, with the LODs of 200 backcross individuals."""
    rows = ["a,b,rf,lod"]
    for group, (i, j) in itertools.product(range(groups), itertools.combinations(range(size), 2)):
        r = (1 - np.exp(-2 * step * (j - i) / 100)) / 2
        lod = 200 * (r * np.log10(2 * r) + (1 - r) * np.log10(2 - 2 * r))
        rows.append(f"g{group}m{i},g{group}m{j},{r:.4f},{lod:.3f}")
    return "\n".join(rows) + "\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    pairs = [f"{a},{b},{TRUE[b] - TRUE[a]:.3f}" for a, b in itertools.combinations(TRUE, 2)]
    Path("sd.csv").write_text("a,b,distance,sd\n" + "".join(f"{pair},0.1\n" for pair in pairs))
    Path("once.csv").write_text("a,b,distance\n" + "".join(f"{pair}\n" for pair in pairs))
    Path("cross.csv").write_text(fractions(2, 6))

    def run(words):
        threads = [] if words.startswith("verify") else ["--threads", 1]
        return run_cli(capfd, *words.split(), *threads)

    return run


def test_the_json_has_the_keys_of_solve_and_opens_again(run):
    of_solve = json.loads(run("solve sd.csv --json")[1])
    status, out, _ = run("map sd.csv --json --output map.json")
    found = json.loads(out)
    assert (status, found["status"]) == (0, "optimal")
    assert set(found) - set(of_solve) == {"model", "framework", "no_copies", "bootstrap"}
    assert set(of_solve) <= set(found)
    assert found["framework"] in (list("ABCEF"), list("ABDEF"))
    assert pointplace.load_solution("map.json").positions == found["positions"]
    assert json.loads(Path("map.json").read_text())["framework"] == found["framework"]


@pytest.mark.parametrize("edges", ["edges.csv", "edges.xlsx"])
def test_the_edge_list_is_the_problem_that_was_proved(run, edges):
    Path("cross.csv").write_text(fractions(1, 6).replace("0.0739", "0.09", 2))
    found = json.loads(run(f"map cross.csv --bootstrap 0 --json --edges {edges} --certificate proof")[1])
    assert found["cost"] > 0
    assert json.loads(run(f"solve {edges} --json")[1])["cost"] == pytest.approx(found["cost"], rel=1e-9)
    assert json.loads(run(f"verify proof {edges} --json")[1])["status"] == "optimal"


def test_the_terminal_says_what_was_done_what_is_sure_and_what_is_proved(run):
    steps = json.loads(run("map sd.csv --bootstrap 0 --json")[1])["model"]["steps"]
    out = run("map sd.csv")[1]
    assert steps
    assert all(f"- {step}\n" in out for step in steps)
    assert "A framework of 5 of the 6 points is in a sure order, and 4 of the 5 joints" in out
    assert "holds in 95% of 100 copies" in out
    assert out.splitlines()[-1].startswith("Proved optimal: no map fits the modelled distances better")


@pytest.mark.parametrize(
    ("words", "why"), [("once.csv", "cannot be drawn again"), ("sd.csv --bootstrap 0", "was not drawn again")]
)
def test_without_copies_nothing_is_sure(run, words, why):
    out = run(f"map {words} --support --output map.csv")[1]
    assert f"{why}, so nothing is called sure" in out
    assert SURE_WORDS.findall(out) == ["sure"]
    assert {row["framework"] for row in csv.DictReader(Path("map.csv").read_text().splitlines())} == {"no"}
    assert json.loads(run(f"map {words} --json")[1])["framework"] == []


def test_a_few_copies_show_nothing_to_be_sure(run):
    """Every wide joint holds in all five, as it would by luck one time in three if it held in only 80%."""
    out = run("map sd.csv --bootstrap 5")[1]
    assert "With 5 copies of the experiment, nothing is called sure: that takes 20." in out
    assert (out.count("100%") >= 4, re.findall(r"\b(sure|yes)\b", out)) == (True, ["sure"])


def test_rivals_call_nothing_sure_and_keep_their_released_names(run):
    out = run("solve sd.csv --support --output map.json --report map.html --plot map.svg")[1]
    assert "unrivalled" in out
    page = re.sub(r'src="[^"]*"', "", Path("map.html").read_text("utf-8"))
    assert SURE_WORDS.findall(out + page + Path("map.svg").read_text("utf-8")) == []
    found = json.loads(Path("map.json").read_text())
    assert [joint["verdict"] for joint in found["support"]] == ["firm", "firm", "weak", "firm", "firm"]
    assert len(found["bins"]["framework"]) == 5


@pytest.mark.parametrize("command", ["map", "solve --support"])
def test_every_file_marks_the_framework_of_the_copies(run, command):
    words = f"{command} sd.csv --bootstrap 40 --output"
    framework = json.loads(run(f"{words} map.csv --json")[1])["bootstrap"]["framework"]
    rows = csv.DictReader(Path("map.csv").read_text().splitlines())
    assert [row["label"] for row in rows if row["framework"] == "yes"] == framework
    run(f"{words} map.mct")
    lines = [line.split("\t") for line in Path("map.mct").read_text().splitlines()]
    assert [line[0] for line in lines if line[2:] == ["B"]] == framework
    again = json.loads(run("map sd.csv --bootstrap 0 --start map.mct --truth map.mct --json")[1])
    assert (again["start"]["points"], again["truth"]["points"]) == (6, 6)


def test_a_start_and_a_truth_say_what_moved(run):
    Path("start.txt").write_text("A\nF\nB\nC\nD\nE\n")
    Path("truth.csv").write_text("".join(f"{label},{-x}\n" for label, x in TRUE.items()))
    words = "map once.csv --start start.txt --truth truth.csv"
    moved = json.loads(run(f"{words} --json")[1])["moved"]
    assert ([(move["label"], move["passes"]) for move in moved["start"]], moved["truth"]) == ([("F", 4)], [])
    out = run(words)[1]
    assert "start's order, 1 point moved" in out
    assert "agrees with the truth's" in out


def test_a_large_map_prints_a_line_for_each_group(run):
    """The order of 120 markers would fit too, but not with names as long as these."""
    Path("cross.csv").write_text(
        fractions(20, 6).replace("\ng", "\ngenotyped_in_g").replace(",g", ",genotyped_in_g")
    )
    out = run("map cross.csv --bootstrap 0")[1]
    groups = re.findall(r"^(\d+) +6 +([\d.]+) +([\d.]+) +\w+m\d$", out, re.MULTILINE)
    assert [int(number) for number, _, _ in groups] == list(range(1, 21))
    assert np.allclose(np.array(groups, dtype=float)[:, 1:], [40, 8], rtol=0.05), "five gaps of 8 cM"
    assert len(out.splitlines()) < 40
    assert "--output" in out


def test_a_map_of_middling_size_prints_its_order(run):
    Path("cross.csv").write_text(fractions(9, 6))
    assert "- Group 9: g8m0, g8m1, g8m2, g8m3, g8m4, g8m5\n" in run("map cross.csv --bootstrap 0")[1]


def test_the_page_names_a_switched_marker_and_records_what_was_dropped(run):
    rows = [row.split(",") for row in fractions(2, 6).splitlines()]
    switched = [[a, b, f"{1 - float(r):.4f}" if "g0m2" in (a, b) else r, lod] for a, b, r, lod in rows]
    Path("cross.csv").write_text("".join(",".join(row) + "\n" for row in switched))
    out = run("map cross.csv --bootstrap 0 --drop g1m0 --drop g1m5 --report map.html --output map.csv")[1]
    page = Path("map.html").read_text("utf-8")
    assert re.search(r"Doubtful markers\n- g0m2: .*switched", out)
    assert re.search(r"Doubtful markers</h2>.*?<td>g0m2</td>[^\n]*switched", page, re.DOTALL)
    assert "--output map.csv --report map.html --drop g1m0 --drop g1m5</td>" in page
    rows = csv.DictReader(Path("map.csv").read_text("utf-8").splitlines())
    assert [row["label"] for row in rows if row["doubtful"]] == ["g0m2"]


def test_solve_mentions_map_only_for_data_that_map_models(run):
    assert "pointplace map" in run("solve cross.csv")[1]
    _, out, err = run("solve cross.csv --json")
    assert ("pointplace map" in out, "pointplace map" in err) == (False, True)
    assert "pointplace map" not in "".join(run("solve sd.csv")[1:])


def test_progress_goes_through_each_step(run, monkeypatch):
    said = []
    monkeypatch.setattr(progress.StatusLine, "say", lambda self, text: said.append(text))
    run("map sd.csv --bootstrap 20")
    assert "cost" in said[0]
    assert said[-1] == "Drawing the experiment again: 20 of 20 copies"


def test_ctrl_c_among_the_copies_keeps_the_map(run, monkeypatch):
    def copying(self, finished, count):
        if finished == 1:
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(progress.StatusLine, "copying", copying)
    status, out, _ = run("map sd.csv --bootstrap 5000 --output map.json --edges edges.csv")
    assert (status, "interrupted" in out) == (130, True)
    assert pointplace.read("edges.csv").labels == pointplace.load_solution("map.json").order


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--edges sd.csv", "also an input"),
        ("--edges e.json", "End the name in .csv"),
        ("--edges e.csv --output ./e.csv", "--output and --edges name one file"),
        ("--bootstrap -1", "-1"),
        ("--power much", "--power"),
    ],
)
def test_refusals(run, options, cause):
    status, out, err = run(f"map sd.csv {options}")
    assert (status, out) == (2, "")
    assert cause in err


def test_python_writes_what_the_command_writes(run):
    run("map sd.csv --bootstrap 20 --output command.csv --plot command.svg")
    result = pointplace.make_map("sd.csv", bootstrap=20, threads=1)
    pointplace.save_solution(result, "python.csv")
    pointplace.plot(result, "python.svg")
    for suffix in ("csv", "svg"):
        assert Path(f"python.{suffix}").read_bytes() == Path(f"command.{suffix}").read_bytes()
    assert repr(result) == "<Map of 6 points in 1 group; proved optimal; 5 in the framework>"
    with pytest.raises(pointplace.InputError, match=r"Call plot\(result, path\)"):
        pointplace.plot(result, result.solution, "python.svg")
    with pytest.raises(pointplace.InputError, match="no file to write"):
        pointplace.write_report(result)
