"""A solution beside its problem, whole or cut into the pieces that can be studied apart."""

from dataclasses import dataclass, replace

import numpy as np

from pointplace.base.arrays import Floats, sealed
from pointplace.base.errors import InputError
from pointplace.engine.parts import Part
from pointplace.model.blocks import Block, split
from pointplace.model.merge import merge_pairs
from pointplace.model.problem import Problem
from pointplace.model.solution import Solution
from pointplace.numerics.rounding import negligible_cost


@dataclass(frozen=True)
class PlacedPart:
    """A block or a component, merged and rescaled as a solver gets it, with a placement in those units."""

    block: Block
    problem: Problem
    positions: Floats
    unit_of_length: float
    unit_of_cost: float


def as_solved(problem: Problem, solution: Solution) -> tuple[Problem, Floats]:
    """The problem after the solution's power, and the positions in the order of its labels."""
    if not (isinstance(problem, Problem) and isinstance(solution, Solution)):
        raise InputError("Give the Problem first, and then the Solution that solve returned for it.")
    if set(problem.labels) == set(solution.positions):
        solved = problem.with_power(solution.power)
        x = np.array([solution.positions[label] for label in problem.labels])
        excess = abs(solved.cost(x) - solution.cost) - 1e-6 * solution.cost
        if excess <= 0 or excess <= negligible_cost(solved, x):
            return solved, x
    raise InputError(
        "The solution is not one of this problem: its points or its cost differ. Give the problem that was "
        "given to solve, before any power."
    )


def in_map_order(problem: Problem, solution: Solution) -> tuple[Problem, Floats]:
    """As `as_solved`, with the points numbered from left to right."""
    solved, x = as_solved(problem, solution)
    place = {label: index for index, label in enumerate(solution.order)}
    rank = np.array([place[label] for label in solved.labels])
    a, b = sealed(rank[solved.a]), sealed(rank[solved.b])
    return replace(solved, labels=solution.order, a=a, b=b), x[rank.argsort()]


def pieces(problem: Problem, x: Floats, at_cut_vertices: bool) -> list[PlacedPart]:
    """In the order that `model.blocks.join` needs."""
    parts = [(block, Part(block)) for block in split(merge_pairs(problem)[0], at_cut_vertices)]
    return [
        PlacedPart(
            block, part.problem, x[block.points] / part.unit_of_length, part.unit_of_length, part.unit_of_cost
        )
        for block, part in parts
    ]


def joints(solution: Solution) -> list[tuple[str, str]]:
    """Each two neighbours in the order of a component."""
    return [pair for order in solution.components for pair in zip(order, order[1:], strict=False)]
