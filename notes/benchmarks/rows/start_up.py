"""How long the command takes to start, and that kernels are compiled once."""

import os
import subprocess
import sys
import tempfile
from statistics import median
from time import perf_counter

from frame import Bench, Outcome, Row, figure
from other_version import environment_of

_MOST_TIMES_SLOWER = 2
_COUNT_COMPILATIONS = """
import sys
from numba.core import event
import pointplace

with event.install_recorder("numba:compile") as recorder:
    for spec in sys.argv[1:]:
        pointplace.solve(pointplace.generate(9, density=1, cells=3, weights="unit")[0], spec)
print(len(recorder.buffer) // 2)
"""
_SPECS = ("subset-dp", "bnb", "bnb:tree=insert", "qp-active-set", "auto", "stress", "lifted")


def _python(*arguments, **environment):
    started = perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], check=True, capture_output=True, env=os.environ | environment
    )
    return perf_counter() - started, done.stdout


def _help(bench: Bench) -> Outcome:
    commands = {
        "pointplace --help": ("-m", "pointplace", "--help"),
        "import numpy, scipy.linalg": ("-c", "import numpy, scipy.linalg"),
    }
    runs = [[_python(*words)[0] for words in commands.values()] for _ in range(1 if bench.quick else 11)]
    seconds = [median(column) for column in zip(*runs, strict=True)]
    table = [{"command": name, "seconds": value} for name, value in zip(commands, seconds, strict=True)]
    ratio = seconds[0] / seconds[1]
    return Outcome(f"{ratio:.2f} times", ratio <= _MOST_TIMES_SLOWER, table)


def _second_run(bench: Bench) -> Outcome:
    table = []
    with tempfile.TemporaryDirectory() as cache:
        for run in ("first", "second"):
            specs = _SPECS[:1] if bench.quick else _SPECS
            seconds, count = _python("-c", _COUNT_COMPILATIONS, *specs, NUMBA_CACHE_DIR=cache)
            table.append({"run": run, "functions compiled": int(count), "seconds, imports included": seconds})
    first, second = (line["functions compiled"] for line in table)
    return Outcome(f"{second} functions compiled, after {first}", first > second == 0, table)


def _first_demo(bench: Bench) -> Outcome:
    def seconds_of(commit: str | None) -> float:
        with tempfile.TemporaryDirectory() as cache:
            settings = environment_of(commit) | ({} if bench.quick else {"NUMBA_CACHE_DIR": cache})
            return _python("-m", "pointplace", "demo", **settings)[0]

    seconds = seconds_of(None)
    if bench.beside:
        bench.pairs.append({"problem": "demo", "seconds": [seconds, seconds_of(bench.beside)]})
    return Outcome(f"{figure(seconds)} s", None, [{"seconds": seconds}])


ROWS = [
    Row(
        "first-demo",
        "`pointplace demo`, compilation included",
        "",
        "The whole process, from an empty folder for numba's cache.",
        _first_demo,
    ),
    Row(
        "help",
        "`pointplace --help`",
        f"at most {_MOST_TIMES_SLOWER} times as long as importing numpy and scipy.linalg",
        "The two commands take turns, each in a new process. The figures are medians of 11.",
        _help,
        shown=False,
    ),
    Row(
        "second-run",
        "a second process after the first",
        "none",
        f"Two processes share a cache folder that starts empty. Each solves a small problem with "
        f"{', '.join(f'`{spec}`' for spec in _SPECS)}, and counts numba's compilation events.",
        _second_run,
        shown=False,
    ),
]
