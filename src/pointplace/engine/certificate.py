"""A solve's proof as a file. notes/certificates.md has the format."""

import json
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np

from pointplace.base.version import full_version
from pointplace.formats.output import FilePath, whole_file
from pointplace.model.problem import Problem
from pointplace.model.proof import Piece
from pointplace.model.solution import Solution
from pointplace.search.trace import Spooled

_FORMAT, _FORMAT_VERSION = "pointplace-certificate", 2
_MOST_BYTES_TO_DEFLATE = 10_000_000
"""A checker unpacks this much whatever the file's size. Of more, only the indices are worth deflating."""


def write_certificate(
    path: FilePath, problem: Problem, solution: Solution, pieces: Sequence[Piece], claim: float, optimal: bool
) -> None:
    """`problem` is the one that was solved, after any power."""
    pools = _Pools()
    header = {
        "format": _FORMAT,
        "version": _FORMAT_VERSION,
        "written_by": f"pointplace {full_version()}",
        "labels": problem.labels,
        "power": solution.power,
        "flags": list(problem.origin.flags),
        "model": problem.origin.model,
        "cost": solution.cost,
        "lower_bound": claim,
        "gap": solution.gap_limit,
        "status": "optimal" if optimal else "feasible",
        "parts": [_part(piece, pools) for piece in pieces],
    }
    members: dict[str, tuple[str, list[Any]]] = {
        "header": ("u1", [np.frombuffer(json.dumps(header, separators=(",", ":")).encode(), np.uint8)]),
        "a": ("i4", [problem.a]),
        "b": ("i4", [problem.b]),
        "distance": ("f8", [problem.distance]),
        "weight": ("f8", [problem.weight]),
        "positions": ("f8", [np.array([solution.positions[label] for label in problem.labels])]),
        **{kind: (kind, arrays) for kind, arrays in pools.arrays.items()},
    }
    size = sum(array.nbytes for _, arrays in members.values() for array in arrays)
    with whole_file(path) as file, zipfile.ZipFile(file, "w", compresslevel=1) as archive:
        for name, (kind, arrays) in members.items():
            deflated = size < _MOST_BYTES_TO_DEFLATE or name in ("i4", "u2")
            archive.compression = zipfile.ZIP_DEFLATED if deflated else zipfile.ZIP_STORED
            with archive.open(f"{name}.npy", "w", force_zip64=size > 1e9) as member:
                shape = (sum(array.size for array in arrays),)
                np.lib.format.write_array_header_1_0(
                    member, {"descr": f"<{kind}", "fortran_order": False, "shape": shape}
                )
                for array in arrays:
                    member.write(np.asarray(array).astype(f"<{kind}", copy=False).ravel().data)


class _Pools:
    """All hints of one type, end to end. One that several steps share is stored once."""

    def __init__(self) -> None:
        self.arrays: dict[str, list[Any]] = {kind: [] for kind in ("f8", "f4", "i4", "u2")}
        self._sizes = dict.fromkeys(self.arrays, 0)
        self._places: dict[int, list[Any]] = {}

    def put(self, value: Any) -> Any:
        if not isinstance(value, np.ndarray | Spooled):
            return value
        if id(value) not in self._places:
            if value.dtype.kind == "f":
                kind = f"f{value.dtype.itemsize}"
            else:
                whole = np.asarray(value)
                kind = "u2" if 0 <= whole.min(initial=0) <= whole.max(initial=0) < 2**16 else "i4"
            self._places[id(value)] = [kind, self._sizes[kind], value.size]
            self.arrays[kind].append(value)
            self._sizes[kind] += value.size
        return self._places[id(value)]


def _part(piece: Piece, pools: _Pools) -> dict[str, Any]:
    trees = [
        {
            "given": pools.put(tree.given),
            "steps": [{k: pools.put(v) for k, v in s.items()} for s in tree.steps],
        }
        for tree in piece.trees
    ]
    own = {"points": pools.put(piece.points), "pairs": pools.put(piece.pairs)}
    return own | {"units": [piece.length, piece.weight], "bound": piece.bound, "trees": trees}
