"""Certificates from a chosen search, and their contents in a form that a test can change."""

import io
import json
import tempfile
import zipfile
from pathlib import Path

import numpy as np

from pointplace import Run, checker, solve
from pointplace.bounds.decomposition.bound import Decomposition, Pass
from pointplace.bounds.decomposition.subproblems import BY_SMACOF
from pointplace.bounds.lifted.bound import Lifted, Stars
from pointplace.bounds.stress.bound import Stress
from pointplace.engine.certificate import write_certificate
from pointplace.heuristics.quick_start import quick_start
from pointplace.search.bound import Stage
from pointplace.search.incumbent import Incumbent
from pointplace.search.loop import Search
from pointplace.search.pairs import PairsTree

BOUNDS = {"stress": Stress, "lifted": Lifted, "stars": Stars}
POOLS = {"f8": np.float64, "f4": np.float32, "i4": np.int32, "u2": np.uint16}


class Stubborn(Incumbent):
    """Keeps its first placement, whatever it is shown."""

    def offer(self, positions):
        if self.cost == np.inf:
            super().offer(positions)


def pieces_from(problem, bound, excess=1.0, steps=400, **options):
    """The proof of a search that knows only of a placement at this many times the least cost."""
    best, run = solve(problem, threads=1), Run(certify=True, threads=1, gap=5e-7)
    x = np.array([best.positions[label] for label in problem.labels])
    incumbent = Stubborn(problem, run)
    incumbent.offer(x * (1 + np.sqrt((excess - 1) * best.cost / (problem.sum_of_squares - best.cost))))
    search = Search(PairsTree(problem), [Stage(BOUNDS[bound], options=options)], incumbent, run)
    search.advance(steps)
    return search.proof()


def passes_of_decomposition(problem):
    """The bound and its proof from each pass by itself: by SMACOF on the whole, and then by each search."""
    run = Run(certify=True, threads=1, gap=5e-7)
    positions = quick_start(problem, run)
    for each in (Pass(BY_SMACOF, problem.n_points), *Decomposition(problem, run).passes):
        bound = Decomposition(problem, run)
        bound.passes.appendleft(each)
        bound.make_pass(positions)
        yield bound.lower_bound, bound.proof()


def write(path, problem, pieces):
    found = solve(problem, "auto" if problem.n_points < 10 else "linear-solve", threads=1)
    claim = sum(piece.value for piece in pieces) * (1 - 2e-8)
    write_certificate(path, problem, found, pieces, claim, claim >= found.cost * (1 - 1e-6))
    return path


def opened(path):
    """The header, with the problem's lists in it and each hint in place of its address."""
    with np.load(path) as file:
        arrays = dict(file)

    def filled(value):
        if isinstance(value, dict):
            return {key: filled(own) for key, own in value.items()}
        if isinstance(value, list) and len(value) == 3 and str(value[0]) in POOLS:
            return arrays[value[0]][value[1] : value[1] + value[2]].copy()
        return [filled(own) for own in value] if isinstance(value, list) else value

    own = {name: arrays[name] for name in ("a", "b", "distance", "weight", "positions")}
    return filled(json.loads(arrays["header"].tobytes())) | own


def packed(contents):
    """The arrays of the file that has these contents."""
    pools = {kind: np.empty(0, dtype) for kind, dtype in POOLS.items()}

    def address(array):
        kind = "f8" if array.dtype.kind == "f" else "i4"
        pools[kind] = np.append(pools[kind], array.astype(POOLS[kind]))
        return [kind, len(pools[kind]) - array.size, array.size]

    own = {name: contents[name].astype(checker.TYPES[name]) for name in checker.TYPES if name in contents}
    header = json.dumps({key: value for key, value in contents.items() if key not in own}, default=address)
    return {"header": np.frombuffer(header.encode(), np.uint8), **own, **pools}


def steps_of(contents):
    return [step for part in contents["parts"] for tree in part["trees"] for step in tree["steps"]]


def archive(arrays, method=zipfile.ZIP_STORED, shapes=()):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as file:
        for name, array in arrays.items():
            with file.open(f"{name}.npy", "w") as member:
                shape = dict(shapes).get(name, array.shape)
                about = {"descr": array.dtype.str, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(member, about)
                member.write(array.tobytes())
    return content.getvalue()


def saved(path, contents, method=zipfile.ZIP_STORED):
    path.write_bytes(archive(packed(contents), method))
    return path


def without_claims(contents):
    return contents | {"parts": [part | {"bound": -1.0} for part in contents["parts"]]}


def established(contents):
    """What the checker derives when no claim stops it early, or 0 if it rejects a step."""
    try:
        with tempfile.TemporaryDirectory() as folder, checker.refusing_nonsense():
            file = checker.Certificate(saved(Path(folder, "proof.npz"), without_claims(contents)))
            return checker.lower_bound(file, checker.read_problem(file))
    except (checker.Failed, checker.Refused):
        return 0.0
