"""Runs on this machine's processes."""

import queue
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice

from pointplace.harness.study.supervisor import Supervisor
from pointplace.harness.study.task import Answer, Task


class LocalPool:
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
