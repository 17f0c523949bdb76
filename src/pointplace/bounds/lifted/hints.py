"""A proof and the pairs that it fixed, as a step for the checker. notes/certificates.md has its keys."""

from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from pointplace.base.arrays import Floats, Ints
from pointplace.bounds.lifted.cuts import Cuts
from pointplace.bounds.lifted.dual import DualProof
from pointplace.bounds.lifted.fixing import Reasons
from pointplace.bounds.lifted.transitivity import Triples

_ROWS_AT_ONCE = 4096
"""Keeps a temporary array small."""
_LARGEST_WEIGHT = 2**16 - 1
"""Of an inequality, in the format."""


def hints_for(proof: DualProof, factor: Floats, reasons: Reasons) -> dict[str, Any]:
    """`factor` is the objective's F. The checker works with positions, which are F·y."""
    layout, theta = proof.layout, proof.theta
    y = solve_triangular(proof.upper, proof.centre, check_finite=False)
    rows = layout.row[2:].reshape(-1, 2)
    hints = {
        "rule": "lifted",
        "centre": factor @ y,
        "scale": theta,
        "pairs": layout.pairs[1:].astype(np.uint16),
        "diagonal": theta * proof.diagonals[rows if layout.in_stars else rows[:, 0]],
        **_of_cuts(proof.multipliers.cuts, layout.pairs, len(factor)),
        **_of_triples(proof.multipliers.triples),
        **_of_fixing(reasons),
    }
    if layout.in_stars:
        hints["transfers"] = _transfers(proof, factor, y)
    return hints


def _of_cuts(cuts: Cuts, pairs: Ints, n: int) -> dict[str, Any]:
    """The checker codes ±s(p, q) as ±(1 + p·n + q), and s(0, 0) is its constant too."""
    active = cuts.take(np.flatnonzero(cuts.multipliers > 0))
    positive = 1 + pairs[:, 0] * n + pairs[:, 1]
    codes = np.column_stack([positive, -positive]).ravel().astype(np.int32)
    return {
        "cuts": codes[active.terms],
        "cut_sizes": active.sizes.astype(np.int32),
        "kappas": active.multipliers,
    }


def _of_triples(triples: Triples) -> dict[str, Any]:
    runs, thirds, multipliers = triples
    points = np.empty((len(thirds), 3), np.uint16)
    for column in range(2):
        points[:, column] = np.repeat(runs[:, column].astype(np.uint16), runs[:, 3] - runs[:, 2])
    points[:, 2] = thirds
    return {"triples": points, "lambdas": multipliers.copy()}


def _transfers(proof: DualProof, factor: Floats, y: Floats) -> Floats:
    """The transfers as factors of the offsets from the centre, with the last point pinned, and of 1."""
    n, given = len(factor), proof.transfers
    found = np.zeros((len(proof.layout.pairs) - 1, n), np.float32)
    if given is not None:
        inverse = np.linalg.inv(factor[:-1] - factor[-1])
        change = -np.block([[inverse, y[:, None]], [np.zeros(n - 1), proof.theta]])
        for first in range(0, len(found), _ROWS_AT_ONCE):
            found[first : first + _ROWS_AT_ONCE] = given[first : first + _ROWS_AT_ONCE] @ change
    return found


def _of_fixing(reasons: Reasons) -> dict[str, Any]:
    """Each pair's weights become whole numbers, so that the checker adds them exactly."""
    rows, count = [np.empty((4, 0), np.int32)], 0
    for pairs, weights in reasons:
        times = np.rint(_LARGEST_WEIGHT * weights / weights.max(axis=(1, 2), keepdims=True))
        which, far, between = np.nonzero(times)
        rows.append(np.array([count + which, far, between, times[which, far, between]], np.int32))
        count += len(pairs)
    keys = "reason_for", "far", "between", "times"
    fixed = np.vstack([np.empty((0, 2), np.int64), *(pairs for pairs, _ in reasons)])
    return {"fixed": fixed, **dict(zip(keys, np.hstack(rows), strict=True))}
