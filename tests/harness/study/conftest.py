"""A folder with plug-ins that behave and misbehave, and two ways to run a study in it."""

import json
import sys
import time
from contextlib import closing
from functools import partial

import psutil
import pytest

from pointplace.harness.study.design import load_study
from pointplace.harness.study.plan import Plan
from pointplace.harness.study.plugin_code import PluginCode
from pointplace.harness.study.results import gather
from pointplace.harness.study.rows import RowFile
from pointplace.harness.study.run import LocalPool, run_plan
from pointplace.harness.study.worker import Worker

ACTOR = '''
import ctypes, os, pathlib, re, signal, subprocess, sys, time
import numpy as np
import pointplace

class Actor:
    """Does as `act` says, but only on seed `on` if that is given, and then puts the points 1 apart."""

    name = "actor"

    def __init__(self, act: str = "nothing", on: int = -1):
        self.act, self.on = act, on

    def refusal(self, problem):
        """Unlike `solve`, this is called even if the time is up."""
        if self.act == "spin":
            re.match("(a*)*b", "a" * 99)  # Holds the GIL for ever.

    def solve(self, problem, run):
        act = self.act if self.on in (-1, run.seed) else "nothing"
        print("What a solver prints must not reach the study's pipe.", flush=True)
        if act == "raise":
            raise ValueError("no <b>luck</b>")
        if act == "exit":
            print("goodbye", flush=True)
            os._exit(3)
        if act == "segfault":
            ctypes.string_at(0)
        if act == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        if act == "hog":
            self.held = np.ones(40_000_000)
            time.sleep(600)
        if act == "nap":
            time.sleep(0.3)
        if act == "time_out":
            return pointplace.Result(np.arange(float(problem.n_points)), stop_reason="time_limit")
        if act == "block" and (gate := pathlib.Path(os.environ["GATE"])).exists():
            child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(120)"])
            gate.write_text(f"{os.getpid()} {child.pid}\\n")
            re.match("(a*)*b", "a" * 99)
        positions = np.arange(float(problem.n_points))
        return pointplace.Result(positions, problem.cost(positions) if act == "lie" else None)
'''


class _InThisProcess:
    """A pool for tests of what is run, which need no process to run it in."""

    def answers(self, tasks):
        worker = Worker(lambda: None)
        return ((task.key, worker.answer(task)) for task in tasks)

    def close(self):
        pass


class Bench:
    def __init__(self, folder):
        self.folder, self.toml, self.plugins = folder, folder / "study.toml", folder / "plugins"
        self.output = folder / "out"
        self.rows = self.output / "rows.jsonl"
        self.plugins.mkdir()
        self.output.mkdir()
        (self.plugins / "actor.py").write_text(ACTOR)
        self.arguments = [
            "study",
            str(self.toml),
            "--plugins",
            str(self.plugins),
            "--output",
            str(self.output),
        ]
        self.command = [sys.executable, "-m", "pointplace", *self.arguments]

    def write(self, solvers, top="", table='family = "uniform"\npoints = 4'):
        self.toml.write_text(f"solvers = {json.dumps(solvers)}\n{top}\n[[instances]]\n{table}\n")

    def load(self, quick=False):
        return load_study(self.toml, PluginCode(self.plugins).catalog, quick)

    def run(self, pool=_InThisProcess):
        """The results. `ran` then lists the SPEC, size and seed of each run that was not stored already."""
        self.ran = []
        study = self.load()

        def listen(run, row, stored):
            if not stored:
                self.ran.append((run.solver, run.instance.points, run.instance.seed))

        with closing(RowFile(self.rows)) as file:
            runs = run_plan(Plan(study, PluginCode(self.plugins)), file, pool, listen)
            return gather(study, runs, file.rows)

    def run_in_workers(self, count=1):
        return self.run(partial(LocalPool, count))

    def stored(self):
        return [json.loads(line) for line in self.rows.read_text().splitlines()]

    def close_gate(self, monkeypatch):
        """While the gate is there, `act=block` writes into it its pid and that of a child, and hangs."""
        self.gate = self.folder / "gate"
        self.gate.touch()
        monkeypatch.setenv("GATE", str(self.gate))

    def blocked(self):
        self.until(lambda: self.gate.read_text().endswith("\n"))
        return [psutil.Process(int(pid)) for pid in self.gate.read_text().split()]

    def wait_until_gone(self, processes):
        def gone(process):
            try:
                return process.status() == psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return True

        self.until(lambda: all(map(gone, processes)))

    @staticmethod
    def until(condition):
        deadline = time.monotonic() + 120
        while not (found := condition()):
            assert time.monotonic() < deadline, "It never happened."
            time.sleep(0.02)
        return found


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)
