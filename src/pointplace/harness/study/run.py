"""Does the runs that have no row yet."""

import queue
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import cache
from itertools import islice
from typing import Protocol

from pointplace.base.threads import all_cores
from pointplace.harness.study.cluster import ClusterPool
from pointplace.harness.study.design import Study
from pointplace.harness.study.plan import Plan, Planned
from pointplace.harness.study.rows import Row, RowFile
from pointplace.harness.study.supervisor import Supervisor
from pointplace.harness.study.task import Answer, Task, unanswered

Listener = Callable[[Planned, Row, bool], None]
"""Told of each run once: its row, and whether that was stored already."""


class Pool(Protocol):
    def answers(self, tasks: Iterable[Task]) -> Iterator[tuple[str, Answer]]: ...

    def close(self) -> None: ...


class LocalPool:
    """Runs on this machine's processes."""

    def __init__(self, workers: int) -> None:
        self._supervisors = [Supervisor() for _ in range(workers)]
        self._threads = ThreadPoolExecutor(workers)
        # The worker used last is used first, since it is warm.
        self._idle: queue.LifoQueue[Supervisor] = queue.LifoQueue()
        for supervisor in self._supervisors:
            self._idle.put(supervisor)

    def answers(self, tasks: Iterable[Task]) -> Iterator[tuple[str, Answer]]:
        """Each task's key and answer, as it finishes. A task is drawn only when a worker is free."""
        waiting = iter(tasks)
        running: set[Future[tuple[str, Answer]]] = set()
        while True:
            free = len(self._supervisors) - len(running)
            running |= {self._threads.submit(self._run, task) for task in islice(waiting, free)}
            if not running:
                return
            done, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)

    def close(self) -> None:
        for supervisor in self._supervisors:
            supervisor.close()
        self._threads.shutdown()

    def _run(self, task: Task) -> tuple[str, Answer]:
        supervisor = self._idle.get()
        try:
            return task.key, supervisor.run(task)
        finally:
            self._idle.put(supervisor)


def open_pool(study: Study, workers: int | None, scheduler: str | None) -> Pool:
    if scheduler is not None:
        return ClusterPool(scheduler, workers)
    threads = max(group.limits.cores for group in study.groups)
    return LocalPool(workers or all_cores() // threads)


def run_plan(plan: Plan, file: RowFile, opener: Callable[[], Pool], listener: Listener) -> list[Planned]:
    """All of the plan's runs, each of which then has a row. No pool is opened if nothing is left to do."""
    with ExitStack() as stack:

        @cache
        def pool() -> Pool:
            opened = opener()
            stack.callback(opened.close)
            return opened

        _run_missing(plan.independent, plan, file, pool, listener)
        dependent = plan.dependent(file.rows)
        _run_missing(dependent, plan, file, pool, listener)
    return plan.independent + dependent


def _run_missing(
    runs: list[Planned], plan: Plan, file: RowFile, pool: Callable[[], Pool], listener: Listener
) -> None:
    missing: dict[str, list[Planned]] = defaultdict(list)
    for run in runs:
        if run.key in file.rows:
            listener(run, file.rows[run.key], True)
        else:
            missing[run.key].append(run)

    def store(key: str, answer: Answer) -> None:
        """Two tables may ask for the same run, which is then done once."""
        file.append(missing[key][0].labels() | answer)
        for repeat, run in enumerate(missing[key]):
            listener(run, file.rows[key], repeat > 0)

    for key, (run, *_) in missing.items():
        if run.spec is None:
            store(key, unanswered("skipped", "Its SPEC needs the optimum, which no other run proved."))
    if waiting := [run for run, *_ in missing.values() if run.spec]:
        for key, answer in pool().answers(map(plan.task, waiting)):
            store(key, answer)
