"""One proof on a real Dask cluster. Whoever does the work, the optimum is that of an independent method."""

import json
import os
import shutil
import signal
from collections import defaultdict

import numpy as np
import pytest
from clusters import LocalDask, until
from crosses import backcross, table_of_calls
from liars import run_cli

from pointplace import Problem, generate, make_map, solve, verify
from pointplace.analysis import bootstrap
from pointplace.backends import auto
from pointplace.cli.progress import StatusLine
from pointplace.engine import cluster, components
from pointplace.instances.uniform import uniform
from pointplace.model.solution import ClusterProgress
from pointplace.search import spread

SMALL, BRANCHING = uniform(8, 1), uniform(12, 1)
HELPER = """
import os

def note(*words):
    with open({log!r}, "a") as log:
        print(os.getpid(), *words, file=log)

def away():
    return os.getpid() != {home}
"""
PLUG_INS = """
import threading
import time
import numpy as np
from pointplace import Evaluation, Result, built_in, least_squares
from _notes import away, note


class Memo:
    def __init__(self, lock):
        self.lock = lock


class Noted:
    name = "noted"
    trees = ("append", "insert", "pairs")

    def __init__(self, problem, run, fault="", locks: bool = False):
        self.locks = locks
        self.problem, self.fault = problem, fault if away() else ""

    def bound(self, node, cutoff):
        note(cutoff)
        if self.fault == "raise":
            raise OSError("no licence here")
        assert self.locks or not node.depth or isinstance(node.state, Memo)
        value = least_squares(self.problem, node.signs)[1] + 1e3 * (self.fault == "lie")
        return Evaluation(value, state=Memo(threading.Lock() if self.locks else None))


class Backwards:
    name = "backwards"
    like = "append"

    def __init__(self, problem, run):
        self.problem, self.run, self.inner = problem, run, built_in("append", problem, run)

    def child(self, node, move):
        return self.inner.child(node, move)

    def root(self):
        return self.inner.root()

    def moves(self, node):
        return self.inner.moves(node)[::-1]


class Strong:
    name = "strong"

    def __init__(self, problem, run):
        self.stress = built_in("stress", problem, run)

    def branch(self, node, asked):
        return self.stress.bound(node, np.inf).branch


class NoCuts:
    name = "no-cuts"

    def separate(self, relaxation):
        note()
        return []


class Patient:
    name = "patient"

    def solve(self, problem, run):
        positions = least_squares(problem, np.sign(problem.a - problem.b))[0]
        run.report(positions)
        note()
        while not run.should_stop():
            time.sleep(0.01)
        return Result(positions)
"""


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with LocalDask(tmp_path_factory.mktemp("dask"), workers=2) as started:
        yield started


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    """Even a small search is spread at once, in many tasks."""
    monkeypatch.setattr(spread, "_SECONDS_BEFORE_SPREADING", 0)
    monkeypatch.setattr(spread, "_SECONDS_OF_A_TASK", 0.05)
    monkeypatch.setattr(spread, "_SECONDS_OF_A_SHORT_TASK", 0.01)
    monkeypatch.setattr(spread.SpreadSearch, "_workers_are_ready", lambda _: True)
    monkeypatch.setattr(cluster, "_SECONDS_OF_PATIENCE", 60)  # A test may share its core with a compiler.


@pytest.fixture
def plugins(tmp_path):
    folder = tmp_path / "plugins"
    folder.mkdir()
    (folder / "_notes.py").write_text(HELPER.format(log=str(tmp_path / "notes"), home=os.getpid()))
    (folder / "mine.py").write_text(PLUG_INS)
    (tmp_path / "notes").touch()
    return folder


@pytest.fixture
def stress_only(monkeypatch):
    """`auto` leaves `lifted` out, and so takes many short steps."""
    monkeypatch.setattr(auto, "NEARLY_EXACT", 1e9)


def noted_away(plugins):
    """What the plug-ins have noted in each other process."""
    notes = defaultdict(list)
    for process, *words in map(str.split, (plugins.parent / "notes").read_text().splitlines()):
        if int(process) != os.getpid():
            notes[int(process)] += map(float, words)
    return notes


def optimum(problem):
    return solve(problem, "subset-dp").cost


def genome(*chromosomes):
    return Problem.from_edges(
        (f"{number}:{a}", f"{number}:{b}", distance)
        for number, own in enumerate(chromosomes)
        for a, b, distance in zip(own.a, own.b, own.distance, strict=True)
    )


def tasks_of(solution):
    return int(solution.steps[-1].split(" did ")[1].split()[0])


def ctrl_c_when(condition):
    """A `progress` that sends the signal once."""
    sent = []

    def progress(moment):
        if not sent and condition(moment):
            sent.append(signal.raise_signal(signal.SIGINT))

    return progress


@pytest.mark.parametrize(
    "parts",
    [
        "tree=append",
        "tree=insert,locks=true",
        "tree=backwards,queue=best-first",
        "tree=pairs,branching=strong",
    ],
)
def test_workers_search_any_tree_with_plug_ins_whose_files_are_gone(dask, plugins, parts, monkeypatch):
    """From no placement at all, so the workers find the optimum, and each has to hear of better ones.

    The bound's state is of a class of its own. With a lock in it, it cannot travel.
    """
    problem, moments = (uniform(6, 1) if "pairs" in parts else SMALL), []

    def progress(moment):
        shutil.rmtree(plugins, ignore_errors=True)
        moments.append(moment)

    def noting(search, *what):
        cutoff, task = vars(search)["_incumbent"].cutoff, send(search, *what)
        sent.append((cutoff, task))
        return task

    sent, send = [], vars(spread.SpreadSearch)["_send"]
    monkeypatch.setattr(spread.SpreadSearch, "_send", noting)
    spec = f"bnb:bound=noted,warm_start=false,{parts}"
    found = solve(problem, spec, plugins=plugins, scheduler=dask.address, progress=progress)
    best, cutoffs = optimum(problem), noted_away(plugins)
    assert found.status == "optimal" and found.cost == pytest.approx(best)
    assert all(moment.lower_bound <= best and moment.workers == 2 for moment in moments)
    assert max(moment.open_nodes for moment in moments) > 2
    assert set(cutoffs) == {worker.pid for worker in dask.workers}
    # Which worker gets the later tasks depends on timing, so each is held to what was known at its start.
    ended = [(cutoff, task) for cutoff, task in sent if task.done() and not task.cancelled()]
    heard = [(cutoff, task.result().cutoff) for cutoff, task in ended if not task.exception()]
    assert all(theirs <= ours for ours, theirs in heard)
    # The tree of six points is so small that all its tasks may be sent before any placement is known.
    assert "pairs" in parts or min(heard)[0] < heard[0][0]
    assert all(own == sorted(own, reverse=True) for own in cutoffs.values())
    assert sum(stat.calls for stat in found.bound_stats) >= sum(map(len, cutoffs.values())) > found.nodes / 2


def test_no_node_is_lost_or_done_twice(dask):
    """From the optimum the cutoff never moves, so the tree is the same in whatever order it is searched."""
    problem = generate(14, seed=1, cells=10)[0]
    start = solve(problem)
    here = solve(problem, "bnb", start=start)
    there = solve(problem, "bnb", start=start, scheduler=dask.address)
    assert (there.status, there.nodes) == ("optimal", here.nodes) and tasks_of(there) > 2


def test_auto_certifies_what_workers_proved_with_a_separator(dask, plugins, tmp_path):
    """With no cuts and so few steps, `lifted` has to branch."""
    spec, file = "auto:patience=0,lifted.cuts=no-cuts,lifted.steps=2,lifted.rank=2", tmp_path / "proof.npz"
    found = solve(BRANCHING, spec, plugins=plugins, scheduler=dask.address, certificate=file, time_limit=None)
    assert found.cost == pytest.approx(optimum(BRANCHING)) and verify(file).status == "optimal"
    assert noted_away(plugins)


def test_a_false_bound_on_a_worker_is_caught(dask, plugins):
    found = solve(SMALL, "noted:fault=lie", plugins=plugins, scheduler=dask.address)
    assert (found.status, found.stop_reason, found.lower_bound) == ("feasible", "invalid_bound", 0)


def test_this_machine_does_what_a_worker_cannot(dask, plugins):
    found = solve(uniform(6, 1), "noted:fault=raise", plugins=plugins, scheduler=dask.address)
    assert found.status == "optimal" and found.cost == pytest.approx(optimum(uniform(6, 1)))
    assert found.steps[-1].endswith("(OSError: no licence here). This machine does the rest.")


def test_a_checkpoint_goes_from_here_to_the_cluster_and_back(dask, tmp_path, stress_only):
    settings = {"checkpoint": tmp_path / "kept", "certificate": tmp_path / "proof.npz", "time_limit": None}
    stop = ctrl_c_when(lambda moment: moment.nodes > 20)
    first = solve(BRANCHING, progress=stop, **settings)
    stop = ctrl_c_when(lambda moment: moment.nodes > first.nodes + 60)
    second = solve(BRANCHING, progress=stop, scheduler=dask.address, **settings)
    assert (second.status, second.stop_reason) == ("feasible", "interrupted") and tasks_of(second) > 0
    assert verify(settings["certificate"]).lower_bound == pytest.approx(second.lower_bound, rel=1e-3)
    third = solve(BRANCHING, **settings)
    assert 0 < first.lower_bound <= second.lower_bound < third.lower_bound
    assert third.cost == pytest.approx(optimum(BRANCHING))
    assert verify(settings["certificate"]).status == "optimal"


@pytest.mark.parametrize("kept", [False, True])
def test_chromosomes_go_to_workers_come_back_and_go_on(dask, tmp_path, monkeypatch, kept):
    monkeypatch.setattr(components, "_FIRST_VISIT", 0.01)
    chromosomes = uniform(10, 1), uniform(10, 2), uniform(9, 3), uniform(3, 4)
    settings = {"certificate": tmp_path / "proof.npz", "checkpoint": tmp_path / "kept" if kept else None}
    found = solve(genome(*chromosomes), scheduler=dask.address, **settings)
    assert found.cost == pytest.approx(sum(map(optimum, chromosomes))) and tasks_of(found) > 3
    assert verify(settings["certificate"]).status == "optimal"
    assert sum(step.startswith("quick-start") for step in found.steps) == 1


def test_a_visit_that_is_overdue_from_the_start_still_takes_a_step(dask, monkeypatch):
    monkeypatch.setattr(components, "_FIRST_VISIT", 0)
    found = solve(genome(SMALL, SMALL), "bnb", scheduler=dask.address)
    assert found.status == "optimal" and found.cost == pytest.approx(2 * optimum(SMALL))


def test_workers_that_join_late_get_the_other_chromosomes_at_once(dask, monkeypatch):
    """Neither block could be proved in a day, and the first is begun here."""
    joined, free = [], cluster.DaskCluster.free.fget
    monkeypatch.setattr(cluster.DaskCluster, "free", property(lambda own: free(own) if joined else 0))
    problem, stop = genome(uniform(30, 1), uniform(30, 2)), ctrl_c_when(lambda moment: moment.open_nodes == 2)

    def progress(moment):
        if joined:
            stop(moment)
        elif moment.nodes > 1000:
            joined.append(True)

    found = solve(problem, "bnb", scheduler=dask.address, progress=progress)
    assert found.stop_reason == "interrupted" and tasks_of(found) >= 1


def test_ctrl_c_keeps_what_workers_have_of_their_chromosomes(dask, plugins):
    problem = genome(SMALL, SMALL)
    stop = ctrl_c_when(lambda moment: len(noted_away(plugins)) == 2)
    found = solve(problem, "patient", plugins=plugins, scheduler=dask.address, progress=stop, time_limit=None)
    own = solve(SMALL, "patient", plugins=plugins, time_limit=0)
    assert found.stop_reason == "interrupted" and found.cost == pytest.approx(2 * own.cost)
    assert tasks_of(found) == 2


def test_copies_are_the_same_whoever_places_them(dask, monkeypatch):
    source = table_of_calls(backcross(1, markers=8)[1])
    here = make_map(source, bootstrap=6, threads=1)
    placed_here, place = [], vars(bootstrap)["_place_copy"]

    def after_the_workers(*arguments):
        until(lambda: len(done) >= 3)
        placed_here.append(1)
        return place(*arguments)

    done = []
    monkeypatch.setattr(bootstrap, "_place_copy", after_the_workers)
    there = make_map(
        source, bootstrap=6, threads=1, scheduler=dask.address, copies_done=lambda *_: done.append(1)
    )
    assert there.bootstrap == here.bootstrap and len(placed_here) < 6


def test_a_proof_of_one_node_says_that_it_cannot_be_spread(dask, tmp_path, capfd):
    problem, file = generate(60, seed=1000)[0], tmp_path / "easy.csv"
    rows = zip(problem.a, problem.b, problem.distance, strict=True)
    file.write_text("a,b,distance\n" + "".join(f"P{a},P{b},{d}\n" for a, b, d in rows))
    status, out, err = run_cli(capfd, "solve", file, "--scheduler", dask.address, "--json")
    assert (status, json.loads(out)["nodes"]) == (0, 1)
    assert "one root node, which cannot be spread" in " ".join(err.split())


def test_the_progress_line_shows_workers_and_open_nodes():
    line = StatusLine()
    line.solving(ClusterProgress(3.0, 2.0, 1.0, 5000, workers=64, open_nodes=1200))
    assert "3 s  workers 64  open nodes 1,200  nodes 5,000" in line.__rich__().text.plain


def test_a_proof_outlives_its_workers_and_its_scheduler(tmp_path, monkeypatch, stress_only):
    """Each blow falls when workers have answered since the last one, and while they hold nodes."""
    problem, file, moments = BRANCHING, tmp_path / "proof.npz", []
    collect, answered = vars(spread.SpreadSearch)["_collect"], []

    def counted(search, task):
        if not task.exception():
            answered.append(task.result().worker)
        return collect(search, task)

    def blows():
        yield from iter(lambda: len(answered) >= 3, True)
        dask.workers[0].kill()
        dask.add_worker()
        until(lambda: dask_cluster.workers == 0)
        yield
        until(lambda: dask_cluster.workers == 1)
        yield from iter(lambda: len(set(answered)) == 2, True)
        monkeypatch.setattr(dask_cluster, "_patience", 1.0)
        dask.workers[1].send_signal(signal.SIGSTOP)
        yield from iter(lambda: "gave no sign of life" in dask_cluster.account(), True)
        dask.scheduler.kill()
        until(lambda: "is lost" in dask_cluster.account())

    def progress(moment):
        moments.append(moment)
        next(script, None)

    monkeypatch.setattr(spread.SpreadSearch, "_collect", counted)
    with LocalDask(tmp_path, workers=1) as dask, cluster.cluster_at(dask.address) as dask_cluster:
        script = blows()
        settings = {"certificate": file, "progress": progress, "time_limit": None, "threads": 1}
        found = solve(problem, scheduler=dask_cluster, **settings)
    assert "is lost. This machine does the rest." in found.steps[-1]
    assert found.cost == pytest.approx(optimum(problem)) and verify(file).status == "optimal"
    bounds = [moment.lower_bound for moment in moments]
    assert np.all(np.diff(bounds) >= 0) and bounds[-1] <= found.cost
    assert {moment.workers for moment in moments} == {0, 1}
