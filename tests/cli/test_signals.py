"""Real processes that are ended from outside, as by a queue or a closed terminal."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from pointplace import read, solve, verify
from pointplace.cli.writing import write_edges
from pointplace.instances.uniform import uniform

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")

COMMAND = [sys.executable, "-m", "pointplace"]
PLUGIN = """
import pathlib, time
import numpy as np
from pointplace import Result

class Waits:
    name = "waits"

    def __init__(self, deaf=False):
        self.deaf = deaf

    def solve(self, problem, run):
        run.report(positions := np.arange(problem.n_points))
        pathlib.Path("started").touch()
        while self.deaf or not run.should_stop():
            time.sleep(0.01)
        return Result(positions)
"""
SLOWED = """
import time
from pointplace.cli import main, progress
progress.StatusLine.solving = lambda *_: time.sleep(0.1)
main.main()
"""
WAITING = ["edges.csv", "--plugins", "plugins", "--solver"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plugins").mkdir()
    Path("plugins/waits.py").write_text(PLUGIN)
    Path("edges.csv").write_text("a,b,distance\nA,B,1\nB,C,1\nA,C,3\nC,D,1\nA,D,3\n")


@pytest.fixture
def start():
    """As a script's job with `&`, which ignores SIGINT."""
    started = []

    def launch(command, ready, **options):
        streams = dict.fromkeys(["stdout", "stderr"], subprocess.PIPE)
        ignoring = ["sh", "-c", 'trap "" INT; exec "$@"', "sh"]
        started.append(process := subprocess.Popen([*ignoring, *command], text=True, **streams | options))
        deadline = time.monotonic() + 300
        while not ready():
            assert process.poll() is None and time.monotonic() < deadline, process.stderr.read()
            time.sleep(0.01)
        return process

    yield launch
    for process in started:
        process.kill()
        process.communicate()


def written(name="map.json"):
    return json.loads(Path(name).read_text())


@pytest.mark.parametrize(
    ("command", "solver", "number"),
    [(["solve"], "waits:deaf=true", "SIGHUP"), (["map", "--power", "1"], "waits", "SIGTERM")],
)
def test_the_outputs_are_written_and_the_status_names_the_signal(start, command, solver, number):
    """It is sent several times, as by `timeout`, or by a shell and its terminal."""
    number, outputs = getattr(signal, number), ["--output", "map.json", "--json"]
    process = start([*COMMAND, *command, *WAITING, solver, *outputs], Path("started").exists)
    for _ in range(3):
        process.send_signal(number)
    printed, _ = process.communicate()
    assert process.returncode == 128 + number
    assert json.loads(printed)["stop_reason"] == written()["stop_reason"] == "interrupted"


def test_another_command_reports_what_it_has(start):
    process = start([*COMMAND, "compare", *WAITING, "waits", "--json"], Path("started").exists)
    process.terminate()
    printed, _ = process.communicate()
    assert process.returncode == 143 and "interrupted" in printed and json.loads(printed)


def test_a_closed_terminal_loses_no_file(start):
    """The terminal goes first, with the status line on it, and the shell passes the signal on later."""
    ours, theirs = os.openpty()
    command = [*COMMAND, "solve", *WAITING, "waits", "--output", "map.json"]
    options = {"stdout": theirs, "stderr": theirs, "env": os.environ | {"TERM": "xterm"}}
    process = start(command, Path("started").exists, **options)
    os.close(theirs)
    os.close(ours)
    time.sleep(0.3)
    process.send_signal(signal.SIGHUP)
    assert process.wait() == 129 and "diagnostics" in written()


def test_under_nohup_a_hang_up_changes_nothing(start):
    command = ["nohup", *COMMAND, "solve", *WAITING, "waits", "--time-limit", "0.5", "--output", "map.json"]
    process = start(command, Path("started").exists)
    process.send_signal(signal.SIGHUP)
    assert process.wait() == 0 and written()["stop_reason"] == "time_limit"


@pytest.mark.parametrize("command", [["solve", "--support"], ["map", "--power", "1"]])
def test_a_kill_during_an_analysis_leaves_the_solve_in_the_output(command):
    program = f"""
import os
from pointplace.analysis import findings, mapping
from pointplace.cli.main import main
findings.resolve_name = mapping._with_copies = lambda *_: os.kill(os.getpid(), 9)
main({[*command, "edges.csv", "--solver", "exhaustive", "--output", "map.json"]})
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).returncode == -9
    assert written()["status"] == "optimal"


def test_a_proof_goes_on_after_a_kill_and_after_sigterm(start):
    """The folder is refused while its run lives, and is free as soon as that is killed."""
    write_edges(uniform(16, 3), "edges.csv")
    problem, index = read("edges.csv"), Path("kept/checkpoint.json")
    spec, kept = (
        "auto:patience=0,lifted.steps=8,lifted.cuts=none",
        {"checkpoint": "kept", "certificate": "proof"},
    )
    options = ["--checkpoint", "kept", "--certificate", "proof", "--output", "map.json", "--solver", spec]
    command = [sys.executable, "-c", SLOWED, "solve", "edges.csv", *options]

    process = start(command, lambda: index.exists() and '"lifted":' in index.read_text())
    process.send_signal(signal.SIGSTOP)
    refused = subprocess.run(command, capture_output=True, text=True)
    assert refused.returncode == 2 and "in use by another run" in refused.stderr
    process.kill()
    process.wait()
    killed = solve(problem, spec, time_limit=0, **kept)
    assert killed.status == "feasible" and verify("proof", problem).lower_bound > 0

    commit = written(index)["content"]["commit"]
    process = start(command, lambda: written(index)["content"]["commit"] > commit + 1)
    process.terminate()
    assert process.wait() == 143 and written()["lower_bound"] >= killed.lower_bound
    assert solve(problem, spec, time_limit=0, **kept).lower_bound == written()["lower_bound"]

    assert solve(problem, spec, **kept).cost == pytest.approx(solve(problem, "subset-dp").cost)
    assert verify("proof", problem).status == "optimal"
