"""Independent batches of work, shared between this machine's threads and a cluster."""

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from pointplace.model.cluster import cluster_of
from pointplace.model.run import Run

_SECONDS_BETWEEN_LOOKS = 0.1

Batch = TypeVar("Batch", bound=Hashable)
Answer = TypeVar("Answer")


def answers(
    batches: Iterable[Batch], run: Run, start: Callable[[Executor, Batch], Future[Answer]]
) -> Iterator[tuple[Batch, Answer]]:
    """Each batch with its answer, as they finish. Both sides take batches from one queue, in its order.

    Once that is empty, this machine also does the batches that the cluster still has. So a worker that is
    slow or lost holds nothing up. If the run stops, this machine's unfinished batches give what they have.
    """
    waiting, cluster = deque(batches), cluster_of(run)
    here: dict[Future[Answer], Batch] = {}
    there: dict[Future[Answer], Batch] = {}
    with ThreadPoolExecutor(run.threads) as threads:
        try:
            while (waiting or here or there) and not run.should_stop():
                while waiting and cluster and cluster.free:
                    batch = waiting.popleft()
                    there[start(cluster, batch)] = batch
                while len(here) < run.threads:
                    spare = waiting or deque(batch for batch in there.values() if batch not in here.values())
                    if not spare:
                        break
                    batch = spare.popleft()
                    here[start(threads, batch)] = batch
                wait([*here, *there], _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED)
                for future in [future for future in there if future.done()]:
                    batch = there.pop(future)
                    if batch in here.values():
                        continue
                    if future.exception():
                        waiting.appendleft(batch)
                    else:
                        yield batch, future.result()
                for future in [future for future in here if future.done()]:
                    batch = here.pop(future)
                    for copy in [copy for copy in there if there[copy] == batch]:
                        del there[copy]
                        copy.cancel()
                    yield batch, future.result()
        finally:
            for future in there:
                future.cancel()
    for future, batch in here.items():
        yield batch, future.result()
