"""Two mixed-integer models with one binary for each measurement: 1 if its point a is right of its point b.

Both are built from a `ceiling` above the cost of a known placement, and count cost in thousandths of it, so
that SCIP's absolute tolerances are small beside the optimum. Neither overstates the cost of any signs.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from ortools.math_opt.python import mathopt
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pointplace.backends.mip.process import Question
from pointplace.model.problem import Problem

CEILING = 1000.0
"""The ceiling, in the units of a model's objective."""
_FINEST_LENGTH = 1e-3


def build(question: Question) -> tuple[mathopt.Model, list[mathopt.Variable]]:
    """The model that was asked for, and its binaries."""
    problem, model = question.problem, mathopt.Model()
    right = [model.add_binary_variable() for _ in problem.a]
    _orders_only(model, problem, right)
    add_cost = _sign_products if question.model == "sign products" else _bounded_positions
    add_cost(model, problem, right, question.ceiling)
    # The sign of a distance of 0 changes nothing, so it makes no new solution.
    signed = np.flatnonzero(problem.distance)
    for signs in question.ruled_out:
        changes = mathopt.fast_sum(1 - right[e] if signs[e] > 0 else right[e] for e in signed)
        model.add_linear_constraint(changes >= 1)
    return model, right


def _orders_only(model: mathopt.Model, problem: Problem, right: Sequence[mathopt.Variable]) -> None:
    """Rule out mirror images, and cycles on each triangle of measurements."""
    right[int(np.argmax(problem.weight * problem.distance**2))].lower_bound = 1
    beyond: list[dict[int, mathopt.LinearBase]] = [{} for _ in problem.labels]
    for a, b, binary in zip(problem.a.tolist(), problem.b.tolist(), right, strict=True):
        beyond[min(a, b)][max(a, b)] = binary if a < b else 1 - binary
    for first in beyond:
        for j in first:
            for k in sorted(first.keys() & beyond[j].keys()):
                model.add_linear_constraint(lb=0, ub=1, expr=first[j] + beyond[j][k] - first[k])


def _sign_products(
    model: mathopt.Model, problem: Problem, right: Sequence[mathopt.Variable], ceiling: float
) -> None:
    """For small, noisy data: the cost as a quadratic form in the signs, with each product linearised."""
    root, points = np.sqrt(problem.weight), np.eye(problem.n_points)
    basis = np.linalg.qr(root[:, None] * (points[problem.a] - points[problem.b])[:, 1:])[0]
    target = root * problem.distance
    form = (np.eye(len(root)) - basis @ basis.T) * np.outer(target, target) * (CEILING / ceiling)
    model.objective.offset = float(np.trace(form))
    for e, f in combinations(range(len(right)), 2):
        coefficient = 2 * float(form[e, f])
        model.objective.offset -= abs(coefficient)
        if abs(coefficient) > 1e-8:
            # The product is at its cheaper value unless `dear` is 1.
            dear = model.add_variable(lb=0, ub=1)
            difference = right[e] - right[f] if coefficient < 0 else right[e] + right[f] - 1
            model.add_linear_constraint(dear >= difference)
            model.add_linear_constraint(dear >= -difference)
            model.objective.set_linear_coefficient(dear, 2 * abs(coefficient))


def _bounded_positions(
    model: mathopt.Model, problem: Problem, right: Sequence[mathopt.Variable], ceiling: float
) -> None:
    """For data that nearly fits a line: positions, and each squared residual in a constraint of its own.

    Under the ceiling no residual passes √(ceiling / w), which bounds the positions too. Where that is finer
    than SCIP can resolve, the weight is lowered, which only lowers the cost.
    """
    unit = float(problem.distance.max())
    distance = problem.distance / unit
    leeway = np.maximum(np.sqrt(ceiling / problem.weight) / unit, _FINEST_LENGTH)
    longest = csr_array((distance + leeway, (problem.a, problem.b)), (problem.n_points,) * 2)
    # No least-squares placement is wider than the sum of the distances.
    reach = np.minimum(dijkstra(longest, directed=False, indices=0), distance.sum())
    x = [model.add_variable(lb=-far, ub=far) for far in reach.tolist()]
    most = CEILING**0.5
    for e, (a, b) in enumerate(zip(problem.a, problem.b, strict=True)):
        residual, square = model.add_variable(lb=-most, ub=most), model.add_variable(lb=0, ub=CEILING)
        stretch = x[a] - x[b] - float(distance[e]) * (2 * right[e] - 1)
        model.add_linear_constraint(residual == float(most / leeway[e]) * stretch)
        model.add_quadratic_constraint(residual * residual - square <= 0)
        model.objective.set_linear_coefficient(square, 1)
    model.add_linear_constraint(model.objective.as_linear_expression() <= CEILING)
