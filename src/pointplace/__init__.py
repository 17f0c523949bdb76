"""Place points on a line from noisy distances, and prove that no placement fits better.

The names in `__all__` are the whole public API; every sub-package is private. Each name is imported on
first use, so that the command line starts without numba, cvxpy or matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pointplace.base.version import VERSION

if TYPE_CHECKING:
    from pointplace.analysis.bootstrap import bootstrap as bootstrap
    from pointplace.analysis.diagnostics import diagnose as diagnose
    from pointplace.analysis.estimator import LinePlacement as LinePlacement
    from pointplace.analysis.mapping import make_map as make_map
    from pointplace.analysis.optima import all_optima as all_optima
    from pointplace.analysis.order.support import support as support
    from pointplace.analysis.truth import error_against as error_against
    from pointplace.backends.bnb import BranchAndBound as BranchAndBound
    from pointplace.base.errors import InputError as InputError
    from pointplace.engine.built_in import built_in as built_in
    from pointplace.engine.solve import solve as solve
    from pointplace.engine.verify import verify as verify
    from pointplace.formats.read import read as read
    from pointplace.formats.solution_file import load_solution as load_solution
    from pointplace.harness.checking.check import check as check
    from pointplace.harness.comparing.compare import compare as compare
    from pointplace.instances.paper import generate as generate
    from pointplace.model.problem import Problem as Problem
    from pointplace.model.run import Run as Run
    from pointplace.model.solution import Solution as Solution
    from pointplace.model.solver import Result as Result
    from pointplace.model.solver import Solver as Solver
    from pointplace.numerics.least_squares import least_squares as least_squares
    from pointplace.report.solution.outputs import save_solution as save_solution
    from pointplace.report.solution.page import write_report as write_report
    from pointplace.report.solution.plot import plot as plot
    from pointplace.search.bound import Bound as Bound
    from pointplace.search.bound import Evaluation as Evaluation
    from pointplace.search.node import Node as Node

_HOMES = {
    "Bound": "search.bound",
    "BranchAndBound": "backends.bnb",
    "Evaluation": "search.bound",
    "InputError": "base.errors",
    "LinePlacement": "analysis.estimator",
    "Node": "search.node",
    "Problem": "model.problem",
    "Result": "model.solver",
    "Run": "model.run",
    "Solution": "model.solution",
    "Solver": "model.solver",
    "all_optima": "analysis.optima",
    "bootstrap": "analysis.bootstrap",
    "built_in": "engine.built_in",
    "check": "harness.checking.check",
    "compare": "harness.comparing.compare",
    "diagnose": "analysis.diagnostics",
    "error_against": "analysis.truth",
    "generate": "instances.paper",
    "least_squares": "numerics.least_squares",
    "load_solution": "formats.solution_file",
    "make_map": "analysis.mapping",
    "plot": "report.solution.plot",
    "read": "formats.read",
    "save_solution": "report.solution.outputs",
    "solve": "engine.solve",
    "support": "analysis.order.support",
    "verify": "engine.verify",
    "write_report": "report.solution.page",
}

__all__ = sorted(_HOMES)
__version__ = VERSION


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pointplace' has no attribute {name!r}")
    return getattr(import_module(f"pointplace.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
