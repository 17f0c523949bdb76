"""A long-lived child process that answers pickled questions: both ends of its pipes.

SCIP runs in one, since it cannot be interrupted, and so do a study's solvers, since they may crash or hang.
"""

import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, BinaryIO

_BYTES_OF_LAST_WORDS = 10_000


class GoneError(Exception):
    """The child has ended, and will not answer."""


class Child:
    """Runs `python -m module`, in a session of its own, so that a Ctrl-C meant for us does not reach it.

    The module calls `serve`, whose first answer is an empty one that says that its imports are done.
    """

    def __init__(self, module: str, *arguments: object, environment: Mapping[str, str] = {}) -> None:
        self._parent = os.getpid()
        self._log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115  (closed with the process)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**os.environ, **environment},
            start_new_session=True,
        )
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        """Never in a fork of the process that started it, which must leave the pipes alone."""
        return self._parent == os.getpid() and self.process.poll() is None

    def send(self, question: object) -> None:
        """A child that is gone shows at the next `receive`."""
        assert self.process.stdin
        with suppress(OSError, ValueError):
            self._log.truncate(0)
            self.process.stdin.write(pickle.dumps(question))
            self.process.stdin.flush()

    def receive(self, seconds: float | None = None) -> Any:
        """The next answer, or None if there is none within so many seconds. Raises GoneError."""
        try:
            answer = self._answers.get(timeout=seconds)
        except queue.Empty:
            if self.process.poll() is None:
                return None
            answer = GoneError  # A process that it forked can keep its pipe open.
        if answer is GoneError:
            raise GoneError
        return answer

    def last_words(self) -> str:
        """The innermost frame of a fatal error, or else the last line that it printed."""
        said = ""
        with suppress(OSError, ValueError):
            self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - _BYTES_OF_LAST_WORDS))
            said = self._log.read().decode(errors="replace")
        _, fatal, frames = said.rpartition("(most recent call first):")
        lines = frames.strip().splitlines() or [""]
        return lines[0 if fatal else -1].strip()[:300]

    def close(self) -> None:
        if self._parent == os.getpid():
            assert self.process.stdin
            self.process.kill()
            with suppress(OSError):
                self.process.stdin.close()
            self.process.wait()
            self._log.close()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as answers, suppress(Exception):
            while True:
                self._answers.put(pickle.load(answers))
        self._answers.put(GoneError)


def take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """In the child: the questions and the answers. From here on, whatever it prints goes to the log."""
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return questions, answers


def serve(answer: Callable[[Any], object], next_question: Callable[[], Any], answers: BinaryIO) -> None:
    """In the child: answer each question in turn, until the parent has gone."""
    reply: object = {}
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):
        while True:
            answers.write(pickle.dumps(reply))
            answers.flush()
            reply = answer(next_question())
