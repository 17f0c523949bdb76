"""An exact solver that shares none of our search: a mixed-integer model, in OR-Tools' MathOpt with SCIP."""

import math
from dataclasses import replace

import numpy as np

from pointplace.backends.mip.process import ModelName, Question, ask
from pointplace.base.arrays import Floats
from pointplace.heuristics.spanning import rough_placement
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.model.solution import StopReason
from pointplace.model.solver import Result
from pointplace.numerics.least_squares import least_squares, signs_of
from pointplace.numerics.rounding import needs_no_proof

_MOST_MEASUREMENTS = 1000
_MOST_ROUNDS = 100
_STARTS = 10
_ALLOWANCE = 1e-7
"""The share of the ceiling that is taken off SCIP's dual bound, for its tolerances."""
_HEADROOM = 1.05


class OrTools:
    """A mixed-integer model, solved by SCIP. An independent check for blocks of up to about 20 points."""

    name = "ortools"
    exact = True

    def refusal(self, problem: Problem) -> str | None:
        if problem.n_measurements <= _MOST_MEASUREMENTS:
            return None
        return (
            f"SCIP finds no useful bound beyond {_MOST_MEASUREMENTS} measurements, and a block here has "
            f"{problem.n_measurements}. Use auto."
        )

    def solve(self, problem: Problem, run: Run) -> Result:
        proof = _Proof(problem, run)
        for _ in range(_MOST_ROUNDS):
            if proof.done() or run.should_stop() or not proof.one_round():
                break
        reason: StopReason | None = None
        if not proof.done():
            out_of_time = run.should_stop() or proof.out_of_time
            reason = "memory_limit" if proof.out_of_memory else "time_limit" if out_of_time else "precision"
        return Result(
            proof.positions,
            proof.lower_bound,
            nodes=proof.nodes,
            stop_reason=reason,
            route=proof.route,
        )


class _Proof:
    """The best placement and bound so far. One round is enough unless SCIP's tolerances hide the gap.

    Then the signs that it found are solved exactly and ruled out, and the next round bounds all the others.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self.positions: Floats = np.zeros(problem.n_points)
        self._cost = problem.sum_of_squares
        self.lower_bound, self.nodes, self.route = 0.0, 0, ""
        self.out_of_memory = self.out_of_time = False
        self._ruled_out: list[Floats] = []
        self._least_ruled_out = math.inf
        # With equal weights the descent is far less often stuck.
        unweighted = replace(problem, weight=np.ones(problem.n_measurements))
        for start in range(min(problem.n_points, _STARTS)):
            rough = signs_of(problem, rough_placement(problem, start))
            self._offer(rough)
            self._offer(signs_of(problem, _descend(unweighted, rough)))
            if run.should_stop():
                break

    def done(self) -> bool:
        exact_fit = needs_no_proof(self._problem, self._run, self.positions, self._cost)
        return exact_fit or self.lower_bound >= self._cost * (1 - 0.98 * self._run.gap)

    def one_round(self) -> bool:
        """Say whether another round could raise the bound."""
        problem, run, ceiling = self._problem, self._run, _HEADROOM * self._cost
        self.route = model = _model_for(problem, self._cost)
        limits = run.gap / 4, run.remaining, run.memory_limit, run.seed
        answer = ask(Question(problem, model, ceiling, self._ruled_out, *limits), run)
        self.nodes += answer.nodes
        self.out_of_memory, self.out_of_time = answer.ending == "memory", answer.ending == "stopped"
        others = answer.dual_bound - _ALLOWANCE * ceiling
        more = answer.ending == "solved" and others < self._least_ruled_out
        lower_bound = min(others, self._least_ruled_out)
        if answer.signs is not None:
            self._ruled_out.append(answer.signs)
            self._least_ruled_out = min(self._least_ruled_out, least_squares(problem, answer.signs)[1])
            self._offer(answer.signs)
        if lower_bound > self._cost:
            # SCIP has lost a placement that we hold, so nothing that it said of this problem is trusted.
            self.lower_bound = 0.0
            return False
        self.lower_bound = max(self.lower_bound, lower_bound)
        run.report(nodes=self.nodes)
        return more and answer.signs is not None

    def _offer(self, signs: Floats) -> None:
        x = _descend(self._problem, signs)
        if (cost := self._problem.cost(x)) < self._cost:
            self.positions, self._cost = x, cost
            self._run.report(x)


def _descend(problem: Problem, signs: Floats) -> Floats:
    """Solve for the signs, take the signs of the result, and repeat while the cost falls."""
    x = least_squares(problem, signs)[0]
    while problem.cost(better := least_squares(problem, signs_of(problem, x))[0]) < problem.cost(x):
        x = better
    return x


def _model_for(problem: Problem, cost: float) -> ModelName:
    """The sign form cancels near an exact fit and with wide weights, and grows with the pairs of signs."""
    noisy = cost > 0.01 * problem.sum_of_squares and problem.weight.max() < 1e4 * problem.weight.min()
    return "sign products" if noisy and problem.n_points <= 16 else "bounded positions"
