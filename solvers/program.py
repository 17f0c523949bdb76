"""A solver in any language: pointplace compare FILE --plugins solvers --solver 'program:command=./mine'"""

import os
import shlex
import shutil
import signal
from contextlib import suppress
from subprocess import Popen, TimeoutExpired
from tempfile import TemporaryFile
from typing import IO

import numpy as np
import psutil

from pointplace import InputError, Problem, Result, Run, least_squares


class Program:
    """Runs a command on each block, and stops it at the time limit.

    Its standard input is a CSV with the header a,b,distance,weight, and points numbered from 0.
    Distances and weights are rescaled to be near 1, and its answer is in those units. Its environment has
    POINTPLACE_SEED, _GAP, _THREADS and _SECONDS. It prints a line `positions x0 x1 ...` or `order i j ...`,
    and perhaps `lower_bound v` and `nodes n`. The last of each counts, so it can print each improvement and
    be stopped at any time. Other lines are passed over.
    """

    name = "program"

    def __init__(self, command: str) -> None:
        self.words = shlex.split(command, posix=os.name == "posix")
        if not (program := shutil.which(self.words[0])):
            raise InputError(f"{self.words[0]} is no program. Give its path, and make it executable.")
        # A study runs it again when one of these files changes.
        self.depends_on = [program, *filter(os.path.isfile, self.words[1:])]

    def solve(self, problem: Problem, run: Run) -> Result:
        # Files in place of pipes, so that neither side can block the other.
        with TemporaryFile() as given, TemporaryFile() as printed, TemporaryFile() as errors:
            rows = np.column_stack([problem.a, problem.b, problem.distance, problem.weight])
            np.savetxt(given, rows, "%.17g", ",", header="a,b,distance,weight", comments="")
            given.seek(0)
            status = _status(self.words, run, given, printed, errors)
            if status:
                raise RuntimeError(f"{self.words[0]} ended with status {status}. {_text(errors)[-300:]}")
            lines = _text(printed).split("\n")
        # A program that was stopped may have been in the middle of a line.
        return _result(problem, lines[:-1] if status is None else lines, stopped=status is None)


def _status(words: list[str], run: Run, stdin: IO[bytes], stdout: IO[bytes], stderr: IO[bytes]) -> int | None:
    """The exit status, or None if it had to be stopped. What it started ends with it."""
    limits = {"SEED": run.seed, "GAP": run.gap, "THREADS": run.threads, "SECONDS": run.remaining}
    env = os.environ | {f"POINTPLACE_{key}": str(value) for key, value in limits.items()}
    process = Popen(words, stdin=stdin, stdout=stdout, stderr=stderr, env=env, start_new_session=True)
    try:
        while not run.should_stop():
            with suppress(TimeoutExpired):
                return process.wait(0.02)
        return process.poll()
    finally:
        # The children that it still has, wherever they went; then its group, which holds its orphans too.
        with suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(True) if process.returncode is None else ():
                with suppress(psutil.Error):
                    child.kill()
        with suppress(OSError, AttributeError):  # Windows has no groups.
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.wait()


def _result(problem: Problem, lines: list[str], stopped: bool) -> Result:
    said = {}
    for key, *values in filter(None, map(str.split, lines)):
        said["placement" if key in ("positions", "order") else key] = key, values
    if "placement" not in said and not stopped:
        raise RuntimeError("The program printed no line that starts with `positions` or `order`.")
    kind, values = said.get("placement", ("positions", ["0"] * problem.n_points))
    x = np.array(values, dtype=float)
    if kind == "order":
        if sorted(x) != list(range(problem.n_points)):
            raise RuntimeError(f"An order must have each point from 0 to {problem.n_points - 1} once.")
        rank = np.argsort(x)
        x = least_squares(problem, np.sign(rank[problem.a] - rank[problem.b]))[0]
    bound, nodes = (float(said[key][1][0]) if key in said else None for key in ("lower_bound", "nodes"))
    return Result(x, bound, nodes=int(nodes or 0), stop_reason="time_limit" if stopped else None)


def _text(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace")
