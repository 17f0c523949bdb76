"""The program of the SCIP process: it answers each pickled question on its standard input."""

import os
import pickle
import queue
import signal
import threading
import time
from datetime import timedelta
from typing import BinaryIO

import numpy as np
from ortools.math_opt.python import mathopt

from pointplace.backends.mip.models import CEILING, build
from pointplace.backends.mip.process import Answer, Question
from pointplace.base.child import serve, take_pipes
from pointplace.base.ctrl_c import ENDING


def answer(question: Question) -> Answer:
    deadline = time.monotonic() + min(question.seconds, 1e8)
    model, right = build(question)
    parameters = mathopt.SolveParameters(
        time_limit=timedelta(seconds=max(0.0, deadline - time.monotonic())),
        relative_gap_tolerance=question.gap,
        absolute_gap_tolerance=0,
        random_seed=question.seed % 2**30,
        heuristics=mathopt.Emphasis.OFF,
        cuts=mathopt.Emphasis.LOW,
    )
    parameters.gscip.real_params["numerics/feastol"] = 1e-9
    parameters.gscip.real_params["limits/memory"] = min(800 * question.memory_limit, 1e9)
    parameters.gscip.bool_params["misc/catchctrlc"] = True
    # On models this small, plain branching is quicker than looking ahead.
    parameters.gscip.int_params["propagating/obbt/freq"] = -1
    parameters.gscip.int_params["branching/pscost/priority"] = 100_000
    try:
        result = mathopt.solve(model, mathopt.SolverType.GSCIP, params=parameters)
    except Exception:  # MathOpt has no one type for SCIP's numerical failures.
        return Answer(ending="failed")
    end, nodes = result.termination, result.solve_stats.node_count
    if end.reason == mathopt.TerminationReason.INFEASIBLE:
        return Answer(question.ceiling, None, nodes, "solved")
    if end.limit is None and end.reason != mathopt.TerminationReason.OPTIMAL:
        return Answer(nodes=nodes, ending="failed")
    found = result.has_primal_feasible_solution()
    return Answer(
        question.ceiling * min(1.0, end.objective_bounds.dual_bound / CEILING),
        np.where(np.array(result.variable_values(right)) > 0.5, 1.0, -1.0) if found else None,
        nodes,
        "solved" if end.limit is None else "memory" if end.limit == mathopt.Limit.MEMORY else "stopped",
    )


def _listen(pipe: BinaryIO, questions: "queue.Queue[Question]") -> None:
    """Ends the process as soon as its parent has gone, even in the middle of a solve."""
    try:
        while True:
            questions.put(pickle.load(pipe))
    finally:
        os._exit(0)


def main() -> None:
    for number in (signal.SIGINT, *ENDING):  # A queue signals every process, and the parent needs our answer.
        signal.signal(number, signal.SIG_IGN)
    pipe, answers = take_pipes()
    questions: queue.Queue[Question] = queue.Queue()
    threading.Thread(target=_listen, args=(pipe, questions), daemon=True).start()
    serve(answer, questions.get, answers)


if __name__ == "__main__":
    main()
