"""Solvers that are wrong in one way each, and a way to run the command line in this process."""

import numpy as np

from pointplace import Problem, Result, least_squares, solve
from pointplace.cli.main import main

# Sides 1, 1 and 3 are 1 too long to close, so each of three residuals is 1/3, and the optimum is 1/3.
TRIANGLE = Problem.from_edges([("A", "B", 1), ("B", "C", 1), ("A", "C", 3)])
TRIANGLE_CSV = "a,b,distance\nA,B,1\nB,C,1\nA,C,3\n"


def run_cli(capfd, *arguments):
    """The exit status, standard output and standard error."""
    try:
        main([str(argument) for argument in arguments])
    except SystemExit as stop:
        return stop.code, *capfd.readouterr()
    raise AssertionError("main always exits")


def best(problem):
    found = solve(problem, "exhaustive")
    return np.array([found.positions[label] for label in problem.labels])


def poor(problem):
    """The least squares of the order 1, 0, 2, ..., whatever the data."""
    rank = np.array([1, 0, *range(2, problem.n_points)])
    return least_squares(problem, np.sign(rank[problem.a] - rank[problem.b]))[0]


class Poor:
    """Honest: it claims nothing."""

    def solve(self, problem, run):
        return Result(poor(problem))


class TimesOut:
    """Honest: its bound is 0."""

    exact = True

    def solve(self, problem, run):
        return Result(poor(problem), 0.0, stop_reason="time_limit")


class FalseProof:
    def solve(self, problem, run):
        return Result(poor(problem), problem.cost(poor(problem)))


class HighBound:
    """Its bound is under its own poor cost, and a hair above the optimum."""

    def solve(self, problem, run):
        return Result(poor(problem), problem.cost(best(problem)) * (1 + 1e-7))


class WrongCost:
    def __init__(self, factor=1 - 1e-5):
        self.factor = factor

    def solve(self, problem, run):
        return Result(best(problem), cost=self.factor * problem.cost(best(problem)))


class Raises:
    def __init__(self, error=None):
        self.error = error or ZeroDivisionError("no luck")

    def solve(self, problem, run):
        raise self.error


class NoPlacement:
    def solve(self, problem, run):
        return Result([np.nan] * problem.n_points)
