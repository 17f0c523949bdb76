"""The built-in routes to a placement, and which of them suit a problem."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pointplace.base.errors import InputError, RefusedError
from pointplace.base.spec import options_of, parse
from pointplace.base.threads import limit_linear_algebra
from pointplace.bounds.stress.bound import Stress
from pointplace.engine.catalog import Catalog, Choice
from pointplace.engine.parts import Parts
from pointplace.engine.solve import parts_for
from pointplace.heuristics.local_search import LocalSearch
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.model.solver import Result, Solver
from pointplace.numerics.rounding import fits_but_for_rounding
from pointplace.search.pairs import PairsTree

_STRESS = "bnb:tree=pairs,bound=stress"
_POINTS_THAT_NEED_NO_GOOD_BOUND = 12
_USEFUL_ROOT_SHARE = 0.2

HEURISTICS = ("linear-solve", "local-search")
EXACT_ROUTES = {
    "exhaustive": math.inf,
    "subset-dp": math.inf,
    "ortools": 13,
    "bnb:tree=append,bound=ordered": 11,
    "bnb:tree=append,bound=frontier": 18,
    "bnb:tree=append,bound=qp": 12,
    "bnb:tree=append,bound=qp-active-set": 20,
    "bnb:tree=insert,bound=ordered": 16,
    _STRESS: 150,
    "bnb:tree=pairs,bound=lifted": 100,
    "auto": math.inf,
}
"""Each with the largest block, in points, that it may well prove within the default time limit."""


def suitable(problem: Problem, catalog: Catalog, split: bool) -> tuple[list[Choice], dict[str, str]]:
    """The solvers worth running, plug-ins included, and the reason for leaving out each of the others."""
    blocks = [part.problem for part in Parts(problem, split).smallest_first]
    chosen, skipped = [], {}
    for spec in _every_spec(catalog):
        if blocks and (reason := _hopeless(spec, blocks[-1])):
            skipped[spec] = reason
            continue
        try:
            choice = choose(spec, catalog)
            parts_for(problem, choice, split)
        except RefusedError as refusal:
            skipped[spec] = str(refusal).removeprefix(f"{spec} refuses this problem: ")
        except InputError as error:
            skipped[spec] = str(error)
        except Exception as error:
            chosen.append(Choice(_Broken(error), spec))
        else:
            chosen.append(choice)
    return chosen, skipped


def choose(solver: str | Solver | Choice, catalog: Catalog) -> Choice:
    """A solver that cannot be built fails only when it is run, so that the others still run."""
    try:
        return catalog.choose(solver)
    except InputError:
        raise
    except Exception as error:
        return Choice(_Broken(error), str(solver))


@dataclass
class _Broken:
    error: Exception

    def solve(self, problem: Problem, run: Run) -> Result:
        raise self.error


def without_warm_start(spec: str, catalog: Catalog) -> str | None:
    """The same SPEC from no incumbent, if its solver has a warm start that the SPEC leaves open."""
    options = parse(spec)[1]
    if "warm_start" in options or "warm_start" not in options_of(type(catalog.choose(spec).solver)):
        return None
    return f"{spec.rstrip(': ')}{',' if options else ':'}warm_start=false"


def _hopeless(spec: str, block: Problem) -> str | None:
    """Why a route would only use up the time limit on this block."""
    size, most = block.n_points, EXACT_ROUTES.get(spec, math.inf)
    if size > most:
        return f"it seldom proves more than {most} points in good time, and a block here has {size}."
    if spec == _STRESS and size > _POINTS_THAT_NEED_NO_GOOD_BOUND:
        with limit_linear_algebra(1):
            x = np.asarray(LocalSearch(effort=0.1).solve(block, Run()).positions, dtype=float)
            cost = block.cost(x)
            root = Stress(block, Run()).bound(PairsTree(block, _placement=x).root(), cost)
        if not fits_but_for_rounding(block, x) and root.value < _USEFUL_ROOT_SHARE * cost:
            return "its bound is near 0 here, since the distances fit far better in several dimensions."
    return None


def _every_spec(catalog: Catalog) -> Iterator[str]:
    yield from HEURISTICS
    yield from EXACT_ROUTES
    yield from catalog.origins
