"""What a solve sees of a cluster, and what a task on a worker sees of the solve."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from typing import Any

from pointplace.model.run import Run


class Errand(Future[Any]):
    """The future of a task on a cluster. Cancelling it also ends a task that has started."""

    news: Any = None
    """The latest `Link.news` that has come from the task."""


class Cluster(Executor, ABC):
    """Workers that may come and go. No call waits for them. The sender does a failed task again."""

    workers: int = 0
    threads: int = 0
    """Of all workers. Both counts are 0 once the cluster is lost."""
    open_nodes: int = 0
    """Those of the search that last used it, for the progress line."""

    @property
    @abstractmethod
    def free(self) -> int:
        """How many more tasks would start at once."""

    @abstractmethod
    def pack(self, content: Any) -> bytes:
        """The pickle in which a task travels, for what many tasks have in common.

        A Run arrives with one thread and no time limit, and stops when the task is told to.
        """

    @abstractmethod
    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Errand: ...

    @abstractmethod
    def ask_to_stop(self) -> None:
        """Set `Link.stop` for each task that has started. It may still answer."""

    @abstractmethod
    def give_up(self, cause: str) -> None:
        """Warn the user, and take no more tasks."""

    @abstractmethod
    def account(self) -> str:
        """What it has done so far, for `--stats`."""

    @abstractmethod
    def say_idle(self, why: str) -> None:
        """Tell the user why the workers have nothing to do. Only the first reason is told."""


@dataclass(frozen=True)
class IfPicklable:
    """In a task or its result, it arrives as its content, or as None if that cannot be pickled."""

    content: Any


def cluster_of(run: Run) -> Cluster | None:
    return run.executor if isinstance(run.executor, Cluster) else None


@dataclass
class Link:
    """A worker thread's link to the solve whose task it is running."""

    stop: threading.Event = field(default_factory=threading.Event)
    news: Any = None
    """Numbers, text and lists of them. What stands here is sent about once a second."""
    kept: dict[str, Any] = field(default_factory=dict)
    """What a task leaves for later ones on this thread."""


_thread = threading.local()


def own_link() -> Link:
    return vars(_thread).setdefault("link", Link())
