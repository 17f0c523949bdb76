"""One proof on a Dask cluster, whose scheduler and workers are processes on this machine."""

import os
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import mean
from time import process_time, sleep

import numpy as np
import psutil
from cases import Case, known_case
from frame import Bench, Outcome, Row, WrongResultError, check_bound, figure, percent
from local_dask import LocalDask
from other_version import Version

import pointplace
from pointplace.bounds.lifted.bound import Lifted
from pointplace.model.solution import ClusterProgress

HI_C_POINTS = range(28, 61, 2)
"""Of random subsets. A row takes the first that keeps one worker busy for long enough."""
PAPER_SEEDS = range(1000, 1020)
"""Likewise, at 24 points."""
LOST_WORKER_POINTS = 30
LEAST_SECONDS, MOST_SECONDS = 60, 240
SIMULATED_WORKERS, SIMULATED_POINTS = 64, 16
"""On so many uniform points, `stress` is called some 150 times for each worker."""
_WORKERS_OF_A_PROCESS = 16
_TIMES_FASTER, _SHARE_OF_SEPARATE_RUNS, _EFFICIENCY = 1.8, 0.9, 0.7


@contextmanager
def _cluster(workers: int) -> Iterator[tuple[LocalDask, Path]]:
    with tempfile.TemporaryDirectory() as folder, LocalDask(Path(folder), workers) as dask:
        yield dask, Path(folder)


def _warm_up(
    dask: LocalDask, solvers: tuple[str, ...] = ("bnb", "stress+lifted"), seconds: float = 1
) -> None:
    """Each worker loads its kernels, as on a cluster that has solved anything before."""
    solve = partial(pointplace.solve, Case("uniform", 20).problem(), threads=1, time_limit=seconds)
    with dask.client() as client:
        for solver in solvers:
            client.gather(
                [client.submit(solve, solver, workers=[own], pure=False) for own in client.nthreads()]
            )


def _cpu_seconds(processes: list) -> float:
    return sum(sum(psutil.Process(process.pid).cpu_times()[:2]) for process in processes)


def _solved(dask: LocalDask, case: Case, solver: str, seconds: float) -> dict:
    problem, before = case.problem(), _cpu_seconds(dask.workers)
    found = pointplace.solve(problem, solver, scheduler=dask.address, threads=1, time_limit=seconds)
    busy = (_cpu_seconds(dask.workers) - before) / len(dask.workers) / found.seconds
    line = {"problem": str(case), "workers": len(dask.workers), "status": found.status, "busy": busy}
    line |= {key: getattr(found, key) for key in ("seconds", "nodes", "cost", "lower_bound")}
    print(f"  {line}", flush=True)
    return line


def _gain_of_separate_runs(case: Case, solver: str, seconds: float) -> float:
    """With no Dask: the same solve in one process, and then in two at once."""
    with Version() as first, Version() as second, ThreadPoolExecutor(2) as threads:
        solve = partial(Version.solve, case=case, solver=solver, threads=1, time_limit=seconds)
        alone = solve(first)["seconds"]
        return 2 * alone / mean(answer["seconds"] for answer in threads.map(solve, (first, second)))


def _two_workers(solver: str, bench: Bench) -> Outcome:
    if solver == "auto":
        cases = [known_case("hic").subset(points) for points in ((26,) if bench.quick else HI_C_POINTS)]
    else:
        cases = [Case("paper", 19 if bench.quick else 24, seed) for seed in PAPER_SEEDS]
    most = bench.time_limit or MOST_SECONDS
    with _cluster(1) as (dask, _):
        _warm_up(dask)
        for case in cases:
            one = _solved(dask, case, solver, most)
            if one["status"] == "optimal" and (bench.quick or one["seconds"] > LEAST_SECONDS):
                break
        else:
            return Outcome(f"no case took one worker {LEAST_SECONDS} to {most:g} s", None, [one])
        dask.add_worker()
        dask.wait_for_workers(2)
        _warm_up(dask)
        two = _solved(dask, case, solver, most)
    check_bound(str(case), max(one["lower_bound"], two["lower_bound"]), min(one["cost"], two["cost"]))
    gain = one["seconds"] / two["seconds"]
    reached = f"{gain:.2f} times faster: {figure(two['seconds'])} s for {figure(one['seconds'])} s on {case}"
    # A worker may meet a better placement sooner, and then the two searches are not of one size.
    reached += f", with {gain * two['nodes'] / one['nodes']:.2f} times the nodes a second"
    if gain >= _TIMES_FASTER or bench.quick:
        return Outcome(reached, two["status"] == "optimal" and gain >= _TIMES_FASTER, [one, two])
    separate = _gain_of_separate_runs(case, solver, 2 * most)
    reached += f". Two separate runs gain {separate:.2f}"
    return Outcome(reached, gain >= _SHARE_OF_SEPARATE_RUNS * separate, [one, two])


def _lost_worker(bench: Bench) -> Outcome:
    case, events = known_case("hic").subset(28 if bench.quick else LOST_WORKER_POINTS), []

    def progress(moment: ClusterProgress) -> None:
        if not events and len(dask.workers) == 2 and _cpu_seconds(dask.workers[:1]) > idle + 2:
            dask.workers[0].kill()
            dask.add_worker()
            events.append({"killed at": moment.seconds, "open nodes": moment.open_nodes, "gap": moment.gap})

    with _cluster(2) as (dask, folder):
        _warm_up(dask)
        idle, file = _cpu_seconds(dask.workers[:1]), folder / "proof.npz"
        settings = {"threads": 1, "time_limit": 600, "certificate": file, "progress": progress}
        found = pointplace.solve(case.problem(), scheduler=dask.address, **settings)
        checked = pointplace.verify(file)
        with dask.client() as client:
            done = client.run(lambda dask_worker: (os.getpid(), dask_worker.state.executed_count))
        tasks = dict(done.values()).get(dask.workers[-1].pid, 0)
    if checked.failure:
        raise WrongResultError(f"{case}: the certificate fails: {checked.failure}")
    if not events:
        return Outcome("the proof was over before a worker was killed", None, [])
    line = {"problem": str(case), **events[0], "seconds": found.seconds, "tasks of the new worker": tasks}
    met = found.status == checked.status == "optimal" and tasks > 0
    ending = "proved and certified" if checked.status == "optimal" else "not proved"
    return Outcome(
        f"{ending} in {figure(found.seconds)} s, with a kill at {figure(line['killed at'])} s", met, [line]
    )


def _measured_round(bench: Bench) -> tuple[float, int]:
    """The mean seconds of a call of `lifted` below the root, and the mean bytes of its state."""
    seconds, sizes = [], []

    class Measured(Lifted):
        def bound(self, node, cutoff):
            started, answer = process_time(), super().bound(node, cutoff)
            if node.depth and (state := getattr(answer, "state", None)):
                seconds.append(process_time() - started)
                sizes.append(state.nbytes)
            return answer

    solver = pointplace.BranchAndBound(bound=["stress", Measured])
    pointplace.solve(known_case("hic").subset(40).problem(), solver, threads=1, time_limit=25)
    return mean(seconds), round(mean(sizes))


def _sleeper(seconds: float, size: int) -> pointplace.BranchAndBound:
    class Sleeper:
        """`stress`, with the time and the size of state of a dearer bound."""

        trees = ("pairs",)

        def __init__(self, problem, run):
            self.run, self.stress = run, pointplace.built_in("stress", problem, run)

        def bound(self, node, cutoff):
            answer = self.stress.bound(node, cutoff)
            sleep(min(seconds, self.run.remaining))
            state = np.random.default_rng().random(size // 8) if answer.value < cutoff else None
            return pointplace.Evaluation(**vars(answer) | {"state": state})

    return pointplace.BranchAndBound(bound=Sleeper)


def _simulation(bench: Bench) -> Outcome:
    workers = 4 if bench.quick else SIMULATED_WORKERS
    seconds, size = (0.05, 100_000) if bench.quick else _measured_round(bench)
    problem = Case("uniform", 10 if bench.quick else SIMULATED_POINTS).problem()
    alone = pointplace.solve(problem, _sleeper(0, 0), threads=1, time_limit=None)
    calls = sum(stat.calls for stat in alone.bound_stats)
    with _cluster(0) as (dask, _):
        for first in range(0, workers, _WORKERS_OF_A_PROCESS):
            dask.add_workers_in_one_process(min(_WORKERS_OF_A_PROCESS, workers - first))
        dask.wait_for_workers(workers)
        _warm_up(dask, ("stress",), 0.05)
        scheduler, client = _cpu_seconds([dask.scheduler]), process_time()
        settings = {"scheduler": dask.address, "threads": 1, "time_limit": None}
        found = pointplace.solve(problem, _sleeper(seconds, size), **settings)
        scheduler, client = _cpu_seconds([dask.scheduler]) - scheduler, process_time() - client
    check_bound("the simulation", found.lower_bound, alone.cost)
    efficiency = calls * seconds / (workers * found.seconds)
    line = {
        "workers": workers,
        "seconds of a call": seconds,
        "MB of a state": size / 1e6,
        "calls alone": calls,
    }
    line |= {"calls": sum(stat.calls for stat in found.bound_stats), "seconds": found.seconds}
    line |= {"scheduler's CPU": scheduler / found.seconds, "client's CPU": client / found.seconds}
    scheduler, client = percent(scheduler / found.seconds), percent(client / found.seconds)
    reached = f"{percent(efficiency)} efficiency, simulated. Of a core, the scheduler used {scheduler}"
    reached += f" and the solve's own process {client}"
    return Outcome(reached, found.status == "optimal" and efficiency >= _EFFICIENCY, [line])


_TWO_WORKERS = (
    f"{_TIMES_FASTER} times faster than one, or {_SHARE_OF_SEPARATE_RUNS} of what two separate runs gain"
)
_METHOD = (
    f"The first that takes one worker of one thread from {LEAST_SECONDS} to {MOST_SECONDS} s is solved again "
    "with two. The workers have loaded their kernels. `busy` is their CPU time over the solve's."
)
ROWS = [
    Row(
        "two-workers-hic",
        "two workers beside one, `auto` on Hi-C bins",
        _TWO_WORKERS,
        f"Random subsets of the bins, from {HI_C_POINTS[0]} points up. {_METHOD}",
        partial(_two_workers, "auto"),
        needs=("data", "distributed"),
    ),
    Row(
        "two-workers-paper",
        "the same, the paper's search at 24 points",
        _TWO_WORKERS,
        f"Seeds of the paper's family. {_METHOD}",
        partial(_two_workers, "bnb"),
        needs=("distributed",),
    ),
    Row(
        "lost-worker",
        "one of two workers killed, and one added",
        "proved and certified",
        f"`auto` on {LOST_WORKER_POINTS} Hi-C bins. A worker gets SIGKILL when it has computed for 2 s, and "
        "a new one is started. That must do tasks too.",
        _lost_worker,
        needs=("data", "distributed"),
    ),
    Row(
        "simulated-workers",
        f"{SIMULATED_WORKERS} workers whose bound sleeps",
        f"{percent(_EFFICIENCY)} efficiency",
        f"A simulation. The scheduler, the workers ({_WORKERS_OF_A_PROCESS} to a process) and all messages "
        f"are real. The tree is that of `stress` on {SIMULATED_POINTS} uniform points. Each call also sleeps "
        "for the mean time of `lifted` on 40 Hi-C bins, and leaves a state of its mean size; the row first "
        "measures both. Efficiency is the sleep of the same search with no cluster, over the number of "
        "workers times the seconds.",
        _simulation,
        needs=("data", "distributed"),
    ),
]
