"""Small jobs that between them call every kernel, with the types that real runs use."""

import io
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import numpy as np

from pointplace.analysis.order.support import support
from pointplace.backends.setup import BUILT_IN_PARTS
from pointplace.base.compiled import at_first_compilation
from pointplace.base.threads import all_cores
from pointplace.bounds.decomposition.bound import Decomposition
from pointplace.bounds.lifted.bound import Lifted, Stars
from pointplace.engine.solve import solve
from pointplace.formats.read import read
from pointplace.formats.tables.grid import LARGE
from pointplace.heuristics.spanning import rough_placement
from pointplace.instances.paper import generate
from pointplace.instances.uniform import uniform
from pointplace.model.merge import merge_pairs
from pointplace.model.problem import Problem
from pointplace.model.run import Run
from pointplace.numerics.least_squares import fitted_residuals
from pointplace.search.pairs import PairsTree


def jobs() -> dict[str, Callable[[], object]]:
    """By what each compiles."""
    return {
        "reading": _read_a_large_table,
        "heuristics": _heuristics,
        **{
            name: partial(_bound, name)
            for name in BUILT_IN_PARTS["bound"]
            if name not in ("qp", "decomposition")
        },
        "lifted, for large problems": _every_rank,
        "least squares": lambda: fitted_residuals(problem := _noisy(8), np.ones(problem.n_measurements)),
        "subset-dp": lambda: solve(generate(10, density=1, weights="unit")[0], "subset-dp"),
        "decomposition": _decomposition,
        "support": lambda: support(problem := _noisy(6), solve(problem)),
    }


@contextmanager
def helped_by_a_second_core() -> Iterator[None]:
    """If the block starts to compile, another process compiles the paper's bounds meanwhile."""
    with ExitStack() as stack:

        def start() -> None:
            if all_cores() > 1:
                command, nothing = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
                with suppress(OSError):
                    helper = subprocess.Popen(command, stdin=nothing, stdout=nothing, stderr=nothing)
                    stack.callback(helper.wait)
                    stack.callback(helper.terminate)

        with at_first_compilation(start):
            yield


def _noisy(points: int, density: float = 0.8) -> Problem:
    return merge_pairs(generate(points, cells=2, density=density, weights="unit")[0])[0]


def _read_a_large_table() -> None:
    rows = b"".join(b"p%d,q%d,1.5\n" % (row % 300, row // 300) for row in range(LARGE // 10))
    read(io.BytesIO(b"a,b,distance\n" + rows))


def _heuristics() -> None:
    """The last has no room for the inverse."""
    solve(_noisy(8), "linear-solve:starts=2")
    solve(_noisy(40, 1), "local-search:effort=0.3")
    solve(_noisy(40, 0.2), "local-search:effort=0.01", memory_limit=1e-5)


def _bound(name: str) -> None:
    for tree in BUILT_IN_PARTS["bound"][name].trees:
        solve(_noisy(22 if tree == "pairs" else 8), f"bnb:tree={tree},bound={name}")


def _every_rank() -> None:
    """The iteration is compiled for each length of its vectors, and has a further kernel for many triples."""
    problem = _noisy(60, 1)
    for bound, rank in ((Stars, 16), (Stars, 32), (Lifted, 32), (Lifted, 64), (Lifted, 128)):
        bound(problem, Run(), rank=rank, steps=1).bound(PairsTree(problem).root(), np.inf)
    Lifted(problem, Run(), steps=1, whole=0, group=100).bound(PairsTree(problem).root(), np.inf)
    # With no cutoff a second round counts as stalled, and tries variants of the cuts.
    problem = uniform(12, 0)
    lifted, node = Lifted(problem, Run()), PairsTree(problem).root()
    for _ in range(2):
        node.state = getattr(lifted.bound(node, np.inf), "state", None)


def _decomposition() -> None:
    """With so little memory, `stress` gives way to the pass by SMACOF."""
    for problem in (_noisy(40, 0.12), _noisy(25, 1)):
        bound = Decomposition(problem, Run(memory_limit=1e-4))
        while bound.passes:
            bound.make_pass(rough_placement(problem))


if __name__ == "__main__":
    for bound in ("ordered", "frontier"):
        solve(generate(8)[0], f"bnb:tree=append,bound={bound},warm_start=false", threads=1)
