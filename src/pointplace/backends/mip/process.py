"""SCIP in a process of its own, kept from one solve to the next: what it is asked, and how.

MathOpt cannot interrupt the SCIP of OR-Tools 9.15, and SCIP's own Ctrl-C handler prints to standard output.
Apart, it can be sent that signal, and killed if it is slow to stop. Nor can it clash with highspy.
"""

import atexit
import os
import signal
import sys
from dataclasses import dataclass
from typing import Any, Literal

from pointplace.base.arrays import Floats
from pointplace.base.child import Child, GoneError
from pointplace.base.errors import SolverError
from pointplace.model.problem import Problem
from pointplace.model.run import Run

_SECONDS_BETWEEN_LOOKS = 0.05
_SECONDS_OF_GRACE = 0.35
_idle: list[Child] = []

ModelName = Literal["sign products", "bounded positions"]


@dataclass(frozen=True)
class Question:
    """Which signs cost least, of those that cost under `ceiling` and are not ruled out?"""

    problem: Problem
    model: ModelName
    ceiling: float
    ruled_out: list[Floats]
    gap: float
    seconds: float
    memory_limit: float
    seed: int


@dataclass(frozen=True)
class Answer:
    """`dual_bound` is SCIP's own, in the problem's units, with no allowance for its tolerances."""

    dual_bound: float = 0.0
    signs: Floats | None = None
    nodes: int = 0
    ending: Literal["solved", "stopped", "memory", "failed"] = "stopped"


def ask(question: Question, run: Run) -> Answer:
    if not (child := _ready(run)):
        return Answer()
    child.send(question)
    if answer := _awaited(child, run):
        _idle.append(child)
        return answer
    child.close()
    return Answer() if run.should_stop() else Answer(ending="failed")


@atexit.register
def close_all() -> None:
    while _idle:
        _idle.pop().close()


def _ready(run: Run) -> Child | None:
    """An idle process or a new one; None if the run stops while that starts."""
    try:
        if (child := _idle.pop()).alive:
            return child
        child.close()
    except IndexError:
        pass
    environment = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    with run.untimed():
        child = Child("pointplace.backends.mip.worker", environment=environment)
        if _awaited(child, run) is not None:
            return child
    last_words = child.last_words()
    child.close()
    if not run.should_stop():
        raise SolverError(f"OR-Tools did not start: {last_words}")
    return None


def _awaited(child: Child, run: Run) -> Any:
    """Its answer; or None if it dies, or is still silent a moment after the run has stopped."""
    try:
        while not run.should_stop():
            if (answer := child.receive(_SECONDS_BETWEEN_LOOKS)) is not None:
                return answer
            run.report()
        if os.name == "posix":
            child.process.send_signal(signal.SIGINT)
        return child.receive(_SECONDS_OF_GRACE)
    except GoneError:
        return None
    except BaseException:
        child.close()
        raise
