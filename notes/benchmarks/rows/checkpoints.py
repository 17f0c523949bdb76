"""What a checkpoint costs, and whether a proof survives kills."""

import itertools
import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from cases import FIRST_SEED, Case, known_case
from frame import Bench, Outcome, Row, WrongResultError, check_bound, figure, percent, span

import pointplace
from pointplace.cli.writing import write_edges
from pointplace.engine.checkpoint import Checkpoint, PartKeeper
from pointplace.formats.checkpoint_folder import CheckpointFolder

_MOST_SHARE, _MOST_GB = 0.05, 1.0
_KILLS, _LATEST_KILL = 50, 2.5
_COMMAND = "from pointplace.cli.main import main; main()"
_WITH_NO_PAUSE = f"from pointplace.engine import checkpoint; checkpoint._MOST_PAUSE = 0; {_COMMAND}"


def _cost_of(case: Case, solver: str, seconds: float, certify: bool, **limits: Any) -> dict[str, Any]:
    """The seconds of saving are taken within the run, since two runs differ by more than that."""
    spent, saves, sizes, depth = [0.0], [], [0], [0]

    def timed(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            start, depth[0] = time.perf_counter(), depth[0] + 1
            answer = method(*arguments, **keywords)
            depth[0] -= 1
            spent[0] += 0 if depth[0] else time.perf_counter() - start
            return answer

        return call

    def note_size(folder: CheckpointFolder) -> None:
        """The folder is at its largest just before the files of the last save are deleted."""
        sizes.append(sum(path.stat().st_size for path in folder.path.iterdir()))
        saves.append(time.perf_counter())
        delete(folder)

    delete, problem = vars(CheckpointFolder)["_delete_unused"], case.problem()
    with tempfile.TemporaryDirectory() as place, ExitStack() as patches:
        for owner, name in ((PartKeeper, "save"), (PartKeeper, "end"), (Checkpoint, "commit")):
            patches.enter_context(patch.object(owner, name, timed(getattr(owner, name))))
        patches.enter_context(patch.object(CheckpointFolder, "_delete_unused", note_size))
        files = {"checkpoint": Path(place, "kept"), "certificate": Path(place, "proof") if certify else None}
        found = pointplace.solve(problem, solver, time_limit=seconds, **files, **limits)
        left = sum(path.stat().st_size for path in Path(place, "kept").iterdir())
    line = {"problem": str(case), "solver": solver, "certificate": certify, "seconds": found.seconds}
    line |= {"gap": found.gap, "share": spent[0] / found.seconds, "saves": len(saves)}
    return line | {
        "longest wait": float(max(np.diff(saves))),
        "peak GB": max(sizes) / 1e9,
        "GB left": left / 1e9,
    }


def _cost(bench: Bench) -> Outcome:
    hic, paper = known_case("hic").subset(every=10), Case("paper", 26)
    runs = [(paper, "bnb", False), (hic, "stress", False), (hic, "auto", False), (hic, "auto", True)]
    table = [_cost_of(case, solver, bench.limit(45), certify, threads=1) for case, solver, certify in runs]
    shares = [100 * line["share"] for line in table]
    wait = max(line["longest wait"] for line in table)
    reached = f"{span(shares)}% of the time, with at most {figure(wait)} s between two saves"
    return Outcome(reached, max(shares) < 100 * _MOST_SHARE and wait <= 60, table)


def _cost_at_600(certify: bool, bench: Bench) -> Outcome:
    case = known_case("barley").subset(41) if bench.quick else known_case("barley")
    line = _cost_of(case, "auto", bench.limit(220), certify, threads=2, memory_limit=8)
    reached = f"{percent(line['share'])} of the time, and at most {figure(line['peak GB'])} GB"
    return Outcome(reached, line["share"] < _MOST_SHARE and line["peak GB"] < _MOST_GB, [line])


def _saved_bounds(folder: Path) -> dict[str, float]:
    """Of each block, as the file has them."""
    entries = json.loads((folder / "checkpoint.json").read_text())["content"]["entries"]
    attempts = (attempt for entry in entries.values() for attempt in entry["data"].get("attempts", ()))
    return {attempt["entry"]: attempt["lower_bound"] for attempt in attempts}


def _killed(command: list[str], folder: Path, seconds: float) -> bool:
    """Kill it so long after its first write. False if it ended before."""
    index = folder / "checkpoint.json"
    before = index.exists() and index.stat().st_mtime_ns
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and before == (index.exists() and index.stat().st_mtime_ns):
            time.sleep(0.01)
        try:
            if process.wait(seconds):
                raise WrongResultError(f"{' '.join(command[3:])} ended with {process.returncode}.")
        except subprocess.TimeoutExpired:
            process.kill()
            return True
    return False


def _proof_with_kills(
    cases: list[Case], solver: str, program: str, moments: Any, place: Path
) -> dict[str, Any]:
    """The cases are the components of one problem."""
    edges = [
        (f"{k} {own.labels[a]}", f"{k} {own.labels[b]}", d, w)
        for k, own in enumerate(case.problem() for case in cases)
        for a, b, d, w in zip(own.a, own.b, own.distance, own.weight, strict=True)
    ]
    write_edges(pointplace.Problem.from_edges(edges), str(place / "edges.csv"))
    problem, folder, name = pointplace.read(place / "edges.csv"), place / "kept", f"{cases[0]}, {solver}"
    proof = place / "proof" if solver.startswith("auto") else None
    optimum = pointplace.solve(problem, time_limit=None).cost
    command = [sys.executable, "-c", program, "solve", str(place / "edges.csv"), "--solver", solver]
    command += ["--checkpoint", str(folder), *(["--certificate", str(proof)] if proof else [])]

    def resumed(folder: Path, seconds: float | None) -> pointplace.Solution:
        found = pointplace.solve(problem, solver, checkpoint=folder, certificate=proof, time_limit=seconds)
        check_bound(name, found.lower_bound, optimum, tolerance=1e-6 if seconds is None else 1e-8)
        checked = pointplace.verify(proof, problem) if proof else None
        if checked and (checked.failure or (seconds is None and checked.status != "optimal")):
            raise WrongResultError(f"{name}: the certificate is {checked.status}. {checked.failure}")
        return found

    kills, saved, bound = 0, {}, 0.0
    for seconds in moments:
        if not _killed([*command, "--threads", str(1 + kills % 2)], folder, seconds):
            break
        kills, earlier, saved = kills + 1, saved, _saved_bounds(folder)
        found = resumed(shutil.copytree(folder, place / str(kills)), 0)
        if found.lower_bound < bound or any(saved[block] < earlier[block] for block in earlier):
            raise WrongResultError(f"{name}: the lower bound fell after kill {kills}.")
        bound = found.lower_bound
    found = resumed(folder, None)
    if found.status != "optimal" or abs(found.cost - optimum) > 1e-6 * optimum or found.lower_bound < bound:
        raise WrongResultError(f"{name}: it ended at {found.cost!r}, and the optimum is {optimum!r}.")
    return {"problem": name, "components": len(cases), "kills": kills, "cost": found.cost}


def _kills(bench: Bench) -> Outcome:
    rng, left, table = np.random.default_rng(FIRST_SEED), 2 if bench.quick else _KILLS, []
    kinds = [
        ("auto", "uniform", [38]),
        ("bnb", "paper", [21]),
        ("auto:lifted.steps=20,lifted.cuts=triangle", "uniform", [22, 26]),
        ("stress", "uniform", [15]),
    ]
    for seed, (solver, source, sizes) in enumerate(itertools.cycle(kinds), FIRST_SEED):
        if not left:
            break
        program = _WITH_NO_PAUSE if (seed + len(table) // len(kinds)) % 2 else _COMMAND
        cases, moments = [Case(source, n, seed) for n in sizes], rng.uniform(0, _LATEST_KILL, min(left, 7))
        with tempfile.TemporaryDirectory() as place:
            table.append(_proof_with_kills(cases, solver, program, moments, Path(place)))
        print(f"  {table[-1]}", flush=True)
        left -= table[-1]["kills"]
    kills = sum(line["kills"] for line in table)
    reached = (
        f"{kills} kills in {len(table)} proofs: the same optima, no bound fell, all certificates accepted"
    )
    return Outcome(reached, True, table)


_AT_600 = (
    "`auto` on two threads for up to 220 s, with a memory limit of 8 GB. The saves are timed within the run."
)
ROWS = [
    Row(
        "checkpoint-time",
        "saving, in searches that branch",
        "under 5% of the time, and a save every minute",
        "45 s each on one thread: the paper's search at 26 points, and every tenth Hi-C bin with `stress`, "
        "`auto`, and `auto` with a certificate. The saves are timed within the run.",
        _cost,
        ("data",),
    ),
    Row(
        "checkpoint-600",
        "barley, 593 markers",
        "under 5% and 1 GB",
        _AT_600,
        partial(_cost_at_600, False),
        ("data",),
    ),
    Row(
        "checkpoint-600-certified",
        "the same, with a certificate",
        "under 5% and 1 GB",
        _AT_600,
        partial(_cost_at_600, True),
        ("data",),
    ),
    Row(
        "kills",
        "SIGKILL at seeded moments, each followed by a resume",
        "the same optimum, a lower bound that never falls, and a certificate that verifies",
        f"Each proof is killed up to 7 times, up to {_LATEST_KILL} s after its first write, and half of them "
        "save at every step. After each kill a copy is resumed with no time, and a certificate of "
        "`auto` is checked. The optimum is that of a run with no checkpoint.",
        _kills,
    ),
]
