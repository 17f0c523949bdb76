"""The process in which a study's solvers run: `python -m ...worker DIAL`.

It reads pickled tasks from standard input, and writes a pickled answer for each to standard output.
Whatever a solver prints goes to standard error.
"""

import faulthandler
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace

import psutil

from pointplace.base import clock
from pointplace.base.child import serve, take_pipes
from pointplace.base.errors import RefusedError
from pointplace.engine.plugins import catalog_from_sources, describe_error
from pointplace.engine.solve import solve
from pointplace.harness.study.dial import Dial
from pointplace.harness.study.guard import family
from pointplace.harness.study.task import Answer, Outcome, Task, unanswered
from pointplace.model.solution import Solution

_SECONDS_OF_WARM_UP = 0.05


class Worker:
    """`on_start` is called as each solve begins."""

    def __init__(self, on_start: Callable[[], None]) -> None:
        self._on_start = on_start
        self._warm: set[tuple[str, ...]] = set()

    def answer(self, task: Task) -> Answer:
        """A SPEC's first run follows a short untimed one, which pays for lazy imports and cold caches."""
        code = (task.solver, *task.plugins.values())
        try:
            if code not in self._warm:
                seconds = min(_SECONDS_OF_WARM_UP, task.limits.seconds)
                self._solve(replace(task, limits=replace(task.limits, time_limit=seconds)))
                self._warm.add(code)
            solution, cpu_seconds = self._solve(task)
        except RefusedError as error:
            return unanswered("refused", str(error))
        except MemoryError:
            return unanswered("memory_limit", "The solver asked for more memory than the machine would give.")
        except (Exception, SystemExit) as error:
            folder = task.plugin_folder and task.plugin_folder + os.sep
            return unanswered("error", describe_error(error).replace(folder, ""))
        fields = solution.to_dict()
        for left_out in ("history", "solver", "order"):
            del fields[left_out]
        return {"outcome": _outcome(solution), "reason": "", "cpu_seconds": cpu_seconds} | fields

    def _solve(self, task: Task) -> tuple[Solution, float]:
        """The solution, and the processor's time for the part of the call that `seconds` covers."""
        self._on_start()
        with clock.untimed():
            choice = catalog_from_sources(task.plugins, task.plugin_folder).choose(task.solver)
        children = _cpu_seconds_of_children()
        wall, cpu = time.perf_counter(), time.process_time()
        solution = solve(task.problem, choice, power=task.power, **asdict(task.limits))
        untimed = time.perf_counter() - wall - solution.seconds
        cpu = time.process_time() - cpu + _cpu_seconds_of_children() - children
        return solution, max(0.0, cpu - untimed)


class ShownClock:
    """Keeps a dial in step with this process's clock, by wrapping the two calls that stop and start it."""

    def __init__(self, dial: Dial) -> None:
        self._dial, self._lock = dial, threading.Lock()
        self._pauses = 0
        self._started: float | None = None
        clock.pause, clock.resume = self._shown(clock.pause, 1), self._shown(clock.resume, -1)

    def start(self) -> None:
        self._started = clock.now()
        self._show(0)

    def stop(self) -> None:
        self._started = None
        self._show(0)

    def _shown(self, change: Callable[[], None], pauses: int) -> Callable[[], None]:
        def changed() -> None:
            change()
            self._show(pauses)

        return changed

    def _show(self, pauses: int) -> None:
        with self._lock:
            self._pauses += pauses
            if self._started is None:
                self._dial.show(0.0, True)
            else:
                self._dial.show(clock.now() - self._started, self._pauses > 0)


def _cpu_seconds_of_children() -> float:
    """Ended or alive, since a solver may do its work in another process."""
    worker, *children = family(psutil.Process())
    total = sum(worker.cpu_times()[2:4])
    for child in children:
        with suppress(psutil.Error):
            total += sum(child.cpu_times()[:4])
    return total


def _outcome(solution: Solution) -> Outcome:
    if solution.status == "optimal":
        return "proved"
    if solution.stop_reason == "time_limit":
        return "time_limit"
    return "memory_limit" if solution.stop_reason == "memory_limit" else "finished"


def main(dial: str) -> None:
    tasks, answers = take_pipes()
    faulthandler.enable(all_threads=False)
    shown = ShownClock(Dial(dial))
    with suppress(OSError):
        os.unlink(dial)
    # This import makes the clock stand during any numba compilation, a plug-in's own too.
    import pointplace.base.compiled  # noqa: F401

    worker = Worker(shown.start)

    def answer(task: Task) -> Answer:
        try:
            return worker.answer(task)
        finally:
            shown.stop()

    serve(answer, lambda: pickle.load(tasks), answers)


if __name__ == "__main__":
    main(sys.argv[1])
