"""Runs that stop and go on. A copy of the folder, taken in mid-run, is what a kill would have left."""

import errno
import itertools
import json
import os
import shutil
import signal
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from pointplace import (
    BranchAndBound,
    Evaluation,
    InputError,
    Problem,
    Result,
    Run,
    built_in,
    make_map,
    read,
    solve,
    verify,
)
from pointplace.bounds.decomposition.bound import Decomposition, Pass
from pointplace.bounds.decomposition.subproblems import BY_STRESS
from pointplace.bounds.lifted import bound as lifted
from pointplace.engine import checkpoint
from pointplace.heuristics.quick_start import quick_start
from pointplace.instances.uniform import uniform

SAMPLE = Path(__file__).parent / "samples/checkpoint-1"
SMALL, BRANCHING = uniform(8, 1), uniform(16, 3)
SLOW_LIFTED = "auto:patience=0,lifted.steps=8,lifted.cuts=none"
"""Its `lifted` is so weak that it branches."""


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    """Save at each step, and do not wait for the disk."""
    monkeypatch.setattr(checkpoint, "_MOST_PAUSE", 0.0)
    monkeypatch.setattr("pointplace.search.loop._SECONDS_BETWEEN_REPORTS", 0.0)
    monkeypatch.setattr(os, "fsync", lambda _: None)


def kills(problem, solver, folder, count=3, **options):
    """The whole run, and some copies of its folder that are evenly spread over it."""
    copies = []

    def copy(_):
        copies.append(shutil.copytree(folder / "whole", folder / str(len(copies)), copy_function=os.link))

    whole = solve(problem, solver, checkpoint=folder / "whole", progress=copy, threads=1, **options)
    return whole, [copies[len(copies) * k // (count + 1)] for k in range(1, count + 1)]


def saved(problem, solver, folder, **options):
    """What a folder holds, by a run that has no time to add to it."""
    return solve(problem, solver, checkpoint=folder, time_limit=0, **options)


def joined(*problems):
    """Each hangs on the last point of the one before it, except the last, which stands apart."""
    edges, first = [], 0
    for own in problems:
        first += own is problems[-1]
        edges += zip(own.a + first, own.b + first, own.distance, strict=True)
        first += own.n_points - 1
    return Problem.from_edges(edges)


@pytest.mark.parametrize("tree", ["append", "insert", "pairs"])
def test_bnb_goes_on_to_the_optimum_and_does_only_the_rest(tree, tmp_path):
    spec, optimum = f"bnb:tree={tree},warm_start=false", solve(SMALL, "exhaustive").cost
    whole, copies = kills(SMALL, spec, tmp_path)
    for folder in copies:
        before, after = saved(SMALL, spec, folder), solve(SMALL, spec, checkpoint=folder)
        assert after.status == "optimal" and after.cost == pytest.approx(optimum)
        assert before.lower_bound <= after.lower_bound <= optimum
    assert 1 < before.nodes <= after.nodes
    assert calls(after) < calls(whole)


def calls(solution):
    return sum(stat.calls for stat in solution.bound_stats)


@pytest.mark.parametrize("problem", [BRANCHING, joined(uniform(12, 1), uniform(13, 2), uniform(12, 3))])
def test_the_certificate_of_a_resumed_run_is_accepted(problem, tmp_path):
    optimum, proof = solve(problem, "subset-dp").cost, tmp_path / "proof.npz"
    whole, copies = kills(problem, SLOW_LIFTED, tmp_path, certificate=proof)
    assert "lifted" in whole.route
    for folder in [*copies, tmp_path / "whole"]:
        before = saved(problem, SLOW_LIFTED, folder, certificate=proof)
        after = solve(problem, SLOW_LIFTED, checkpoint=folder, certificate=proof, seed=5, threads=2)
        assert before.lower_bound <= after.lower_bound
        assert after.cost == pytest.approx(optimum) and verify(proof, problem).status == "optimal"


def test_a_kill_during_fixing_leaves_no_bound_that_the_certificate_lacks(tmp_path, monkeypatch):
    """The value of the round has been reported by then, and its proof is not yet in any state."""
    problem, fix, values = uniform(32, 0), lifted.implied_pairs, []

    def fixing(proof, *others):
        if not values:
            shutil.copytree(tmp_path / "whole", tmp_path / "killed")
        values.append(proof.value)
        return fix(proof, *others)

    monkeypatch.setattr(lifted, "implied_pairs", fixing)
    monkeypatch.setattr(checkpoint.Checkpoint, "news_is_due", lambda _: True)
    proof, solver = tmp_path / "proof.npz", "auto:patience=0,decomposition=0"
    solve(problem, solver, checkpoint=tmp_path / "whole", certificate=proof, threads=1)
    resumed = saved(problem, solver, tmp_path / "killed", certificate=proof)
    assert resumed.lower_bound == pytest.approx(verify(proof).lower_bound, rel=1e-5)


def test_a_resumed_run_takes_the_steps_that_the_whole_one_took(tmp_path):
    """A round of `lifted` depends only on its node and its multipliers, so those have come back."""
    spec = "bnb:bound=lifted,steps=8,cuts=none"
    whole, copies = kills(BRANCHING, spec, tmp_path, count=1)
    after = solve(BRANCHING, spec, checkpoint=copies[0], threads=1)
    assert 0 < calls(after) < calls(whole) and after.nodes == whole.nodes


def test_a_pass_of_the_decomposition_goes_on_with_the_subproblems_that_are_left():
    problem, run = uniform(40, 0), Run()
    x, states = quick_start(problem, run), []

    def one_pass(state):
        bound = Decomposition(problem, run)
        bound.between_steps = lambda: states.append(bound.saved())
        if state:
            bound.restore(state)
        bound.passes.appendleft(Pass(BY_STRESS, 8))
        bound.make_pass(x)
        return bound.lower_bound

    whole, steps = one_pass(None), len(states)
    assert 0 < states[0]["lower_bound"] < whole == one_pass(states[0])
    assert len(states) == 2 * steps - 1


class Counted:
    """`frontier`, with a state that is no plain data. It counts its calls, and may lie."""

    trees, calls, extra = ("append",), 0, 0.0

    def __init__(self, problem, run):
        self._frontier = built_in("frontier", problem, run)

    def bound(self, node, cutoff):
        Counted.calls += 1
        return Evaluation(self._frontier.bound(node, cutoff) + self.extra, state=lambda: None)


def test_a_plug_in_loses_only_its_state_and_a_finished_run_calls_nothing(tmp_path):
    solver = BranchAndBound(bound=Counted)
    whole, (folder,) = kills(SMALL, solver, tmp_path, count=1)
    after = solve(SMALL, solver, checkpoint=folder)
    assert after.status == "optimal" and calls(after) < calls(whole)
    Counted.calls = 0
    again = solve(SMALL, solver, checkpoint=folder, time_limit=0)
    assert Counted.calls == 0
    assert replace(again, seconds=after.seconds, history=after.history).to_dict() == after.to_dict()


def test_a_bound_that_proved_false_leaves_nothing_to_believe(tmp_path, monkeypatch):
    solver = BranchAndBound(bound=Counted)
    _, (folder,) = kills(SMALL, solver, tmp_path, count=1)
    monkeypatch.setattr(Counted, "extra", 100.0)
    assert solve(SMALL, solver, checkpoint=folder).stop_reason == "invalid_bound"
    monkeypatch.setattr(Counted, "extra", 0.0)
    assert saved(SMALL, solver, folder).nodes == 1
    assert solve(SMALL, solver, checkpoint=folder).status == "optimal"


class Hasty:
    """A solver that calls a poor placement optimal."""

    name, exact = "hasty", True

    def solve(self, problem, run):
        positions = np.arange(problem.n_points, dtype=float)
        return Result(positions, problem.cost(positions))


def test_a_start_that_refutes_a_finished_answer_removes_it(tmp_path):
    best = solve(SMALL, "exhaustive")
    assert solve(SMALL, Hasty(), checkpoint=tmp_path).cost > best.cost
    assert solve(SMALL, Hasty(), checkpoint=tmp_path, start=best.positions).stop_reason == "invalid_bound"
    after = solve(SMALL, Hasty(), checkpoint=tmp_path)
    assert after.status != "optimal" and after.cost == pytest.approx(best.cost)


def test_a_passing_failure_to_read_loses_nothing(tmp_path, monkeypatch):
    _, (folder,) = kills(SMALL, "bnb", tmp_path, count=1)
    arrays = {path.name for path in folder.glob("arrays-*")}

    def failing(path):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr("pointplace.formats.checkpoint_folder._checksum", failing)
    with pytest.raises(InputError, match="cannot be read: Input/output error. Try again"):
        solve(SMALL, "bnb", checkpoint=folder)
    assert arrays and arrays <= {path.name for path in folder.glob("arrays-*")}


def test_a_search_for_a_wide_gap_does_not_pass_for_a_tight_one(tmp_path, caplog):
    """With a gap of 90%, the optimum is pruned."""
    spec, optimum = "bnb:warm_start=false", solve(SMALL, "exhaustive").cost
    assert solve(SMALL, spec, gap=0.9, checkpoint=tmp_path).cost > 1.001 * optimum
    tight = solve(SMALL, spec, checkpoint=tmp_path)
    assert tight.status == "optimal" and tight.cost == pytest.approx(optimum)
    assert "starts anew" in caplog.text


def test_another_aim_overwrites_nothing_and_takes_what_serves_it(tmp_path):
    proof = tmp_path / "proof.npz"
    whole, (*_, folder) = kills(BRANCHING, SLOW_LIFTED, tmp_path, certificate=proof)
    first = saved(BRANCHING, SLOW_LIFTED, folder, certificate=proof)
    other = saved(BRANCHING, "bnb", folder)
    assert other.lower_bound == 0 and other.cost == pytest.approx(first.cost)
    uncertified = solve(BRANCHING, SLOW_LIFTED, checkpoint=folder)
    assert uncertified.status == "optimal" and calls(uncertified) < calls(whole)
    assert saved(BRANCHING, SLOW_LIFTED, folder, certificate=proof).lower_bound == first.lower_bound


def test_a_certificate_that_is_asked_for_late_is_proved_from_the_start(tmp_path):
    solve(BRANCHING, checkpoint=tmp_path)
    assert saved(BRANCHING, "auto", tmp_path, certificate=tmp_path / "proof.npz").status == "feasible"
    solve(BRANCHING, checkpoint=tmp_path, certificate=tmp_path / "proof.npz")
    assert verify(tmp_path / "proof.npz", BRANCHING).status == "optimal"


def test_other_data_is_refused_and_the_same_in_another_order_is_not(tmp_path):
    solve(SMALL, checkpoint=tmp_path)
    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    nudged = np.append(np.nextafter(SMALL.distance[0], 9), SMALL.distance[1:])
    for other in (
        replace(SMALL, distance=nudged),
        replace(SMALL, weight=2 * SMALL.weight),
        SMALL.with_power(2),
    ):
        with pytest.raises(InputError, match="other data, with 8 points"):
            solve(other, checkpoint=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == files
    rows = zip(SMALL.b, SMALL.a, SMALL.distance, strict=True)
    turned = Problem.from_edges([(SMALL.labels[a], SMALL.labels[b], d) for a, b, d in rows][::-1])
    assert saved(turned, "auto", tmp_path).status == "optimal"


def test_the_power_and_the_model_are_chosen_once(tmp_path, monkeypatch):
    """Their choice depends on the time limit, and another choice would be another problem."""
    runs = [
        lambda: solve(SMALL, power="auto", checkpoint=tmp_path / "solve").cost,
        lambda: make_map(SMALL, bootstrap=0, checkpoint=tmp_path / "map").solution.cost,
    ]
    costs = [run() for run in runs]
    monkeypatch.setattr("pointplace.engine.solve._chosen_power", None)
    monkeypatch.setattr("pointplace.analysis.mapping.best_model", None)
    assert [run() for run in runs] == costs


def test_any_one_damaged_file_loses_nothing(tmp_path, caplog):
    options = {"certificate": tmp_path / "proof.npz"}
    _, (folder,) = kills(BRANCHING, SLOW_LIFTED, tmp_path, count=1, **options)
    sound = saved(BRANCHING, SLOW_LIFTED, shutil.copytree(folder, tmp_path / "sound"), **options)
    claim = verify(options["certificate"], BRANCHING).lower_bound
    files = [path for path in sorted(folder.iterdir()) if path.stat().st_size]
    assert len(files) >= 4
    for path, harm in zip(files, itertools.cycle([flipped, lambda data: data[:-40], lambda _: b""])):
        copy = shutil.copytree(folder, tmp_path / path.name)
        (copy / path.name).write_bytes(harm(path.read_bytes()))
        assert saved(BRANCHING, SLOW_LIFTED, copy, **options).lower_bound == sound.lower_bound
        assert verify(options["certificate"], BRANCHING).lower_bound == claim > 0
        assert f"{path.name} is damaged" in caplog.text


def flipped(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


def test_with_all_arrays_lost_the_search_is_done_again(tmp_path):
    options = {"certificate": tmp_path / "proof.npz"}
    _, copies = kills(BRANCHING, SLOW_LIFTED, tmp_path, count=1, **options)
    for folder in (*copies, tmp_path / "whole"):
        for path in folder.glob("*.npy"):
            path.unlink()
        solve(BRANCHING, SLOW_LIFTED, checkpoint=folder, **options)
        assert verify(options["certificate"], BRANCHING).status == "optimal"


def test_a_full_disk_costs_neither_the_solve_nor_the_last_state(tmp_path, monkeypatch, caplog):
    """No file can grow past 100 bytes: not the checkpoint's, nor the spool's, nor the certificate."""
    resource, options = pytest.importorskip("resource"), {"certificate": tmp_path / "proof"}
    monkeypatch.setattr("pointplace.search.trace._BYTES_KEPT_IN_MEMORY", 200)
    _, (*_, folder) = kills(BRANCHING, SLOW_LIFTED, tmp_path, **options)
    before, limits = (
        saved(BRANCHING, SLOW_LIFTED, folder, **options),
        resource.getrlimit(resource.RLIMIT_FSIZE),
    )
    files = sorted(folder.iterdir())
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        found = solve(BRANCHING, SLOW_LIFTED, checkpoint=folder, **options)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert found.status == "optimal" and sorted(folder.iterdir()) == files
    assert caplog.text.count("It keeps its last state") == 1
    assert saved(BRANCHING, SLOW_LIFTED, folder, **options).lower_bound == before.lower_bound > 0


def test_large_arrays_are_mapped_and_lost_multipliers_cost_no_bound(tmp_path, monkeypatch, caplog):
    """Here nearly every array counts as large, and as huge in the spool."""
    monkeypatch.setattr("pointplace.formats.checkpoint_folder._LARGE", 2000)
    monkeypatch.setattr("pointplace.search.trace._BYTES_KEPT_IN_MEMORY", 200)
    monkeypatch.setattr("pointplace.search.trace._BYTES_LOADED_FOR_A_PROOF", 1000)
    options = {"certificate": tmp_path / "proof"}
    _, (*_, folder) = kills(BRANCHING, SLOW_LIFTED, tmp_path, **options)
    before = saved(BRANCHING, SLOW_LIFTED, shutil.copytree(folder, tmp_path / "sound"), **options)
    max(folder.glob("*.npy"), key=lambda path: path.stat().st_size).unlink()
    assert saved(BRANCHING, SLOW_LIFTED, folder, **options).lower_bound == before.lower_bound
    assert verify(options["certificate"], BRANCHING).lower_bound > 0.99 * before.lower_bound
    assert "is done again" in caplog.text
    for own in (folder, tmp_path / "sound", tmp_path / "whole"):
        solve(BRANCHING, SLOW_LIFTED, checkpoint=own, **options)
        assert verify(options["certificate"], BRANCHING).status == "optimal"


def test_ctrl_c_waits_for_a_slow_step_and_so_keeps_the_certificate(tmp_path, monkeypatch):
    monkeypatch.setattr("pointplace.engine.interrupt._SECONDS_OF_GRACE", 0.01)
    sent = []

    def slow_step(moment):
        if moment.lower_bound > 0 and not sent:
            sent.append(signal.raise_signal(signal.SIGINT))
            time.sleep(0.1)

    found = solve(BRANCHING, certificate=tmp_path / "proof", progress=slow_step)
    assert found.stop_reason == "interrupted" and verify(tmp_path / "proof", BRANCHING).lower_bound > 0


@pytest.mark.parametrize(("step", "steps_between"), [(1, 40), (25, 2), (30, 1), (90, 1)])
def test_a_save_of_one_second_comes_after_forty_or_before_a_minute_would_be_lost(
    step, steps_between, monkeypatch
):
    clock = SimpleNamespace(now=1.0, commit=lambda: setattr(clock, "now", clock.now + 1))
    monkeypatch.setattr(checkpoint, "_MOST_PAUSE", 45.0)
    monkeypatch.setattr(checkpoint, "perf_counter", lambda: clock.now)
    kept, steps = checkpoint.Checkpoint(clock), 0
    kept.commit(state_since=clock.now)
    while not kept.state_is_due():
        clock.now, steps = clock.now + step, steps + 1
    assert steps == steps_between


def test_the_sample_of_version_1_goes_on_to_a_proof(tmp_path, caplog):
    """It was left in mid-search, with both searches open. The problem's rows are in the sample's folder."""
    problem, proof = read(SAMPLE / "edges.csv"), tmp_path / "proof.npz"
    folder, expected = (
        shutil.copytree(SAMPLE, tmp_path / "copy"),
        json.loads((SAMPLE / "left.json").read_text()),
    )
    before = saved(problem, SLOW_LIFTED, folder, certificate=proof)
    assert (before.nodes, before.lower_bound) == (expected["nodes"], pytest.approx(expected["lower_bound"]))
    assert verify(proof, problem).lower_bound == pytest.approx(before.lower_bound, rel=1e-3)
    after = solve(problem, SLOW_LIFTED, checkpoint=folder, certificate=proof)
    assert after.cost == pytest.approx(solve(problem, "subset-dp").cost)
    assert verify(proof, problem).status == "optimal" and "starts anew" not in caplog.text
