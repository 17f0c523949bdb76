"""The least of a search's trace that proves a given bound, as the steps of a certificate."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pointplace.base.arrays import Bools, Ints
from pointplace.model.problem import Problem
from pointplace.model.proof import ProofTree, Step
from pointplace.numerics.forces import balanced_forces
from pointplace.search.pairs import close
from pointplace.search.trace import Lemma, Spool, Trace

_NO_PAIRS = np.empty((0, 2), dtype=np.int64)
_END: Step = {"rule": "end"}
_OF_A_REASON = ("reason_for", "between", "far", "times")


def proof_tree(
    problem: Problem, root: Bools, trace: Trace, spool: Spool, claim: float, earlier: Sequence[ProofTree]
) -> ProofTree | None:
    """None if the trace falls short of the claim. A node inside the root of an earlier tree rests on that."""
    steps: list[Step] = []
    waiting = [(trace, root.copy())]
    while waiting:
        trace, before = waiting.pop()
        if _closes(problem, trace, before, spool, claim, earlier, steps):
            steps.append(_END)
        elif trace.pair:
            steps.append({"rule": "split", "pair": np.array([trace.pair])})
            for child, pair in zip(trace.children[::-1], (trace.pair[::-1], trace.pair), strict=True):
                waiting.append((child, before.copy()))
                close(waiting[-1][1], np.array([pair]))
        else:
            return None
    return ProofTree(np.argwhere(_direct(root)), steps)


def _closes(
    problem: Problem,
    trace: Trace,
    before: Bools,
    spool: Spool,
    claim: float,
    earlier: Sequence[ProofTree],
    steps: list[Step],
) -> bool:
    """Add the node's steps, narrow `before` by them, and say whether they finish the node."""
    for lemma in [*trace.lemmas, None]:
        for index, tree in enumerate(earlier):
            if before[tree.given[:, 0], tree.given[:, 1]].all():
                steps.append({"rule": "see", "tree": index})
                return True
        if lemma and lemma.value >= claim:
            hints = _hints(problem, lemma, before, spool)
            steps.append(_fixing_only(hints, np.zeros(len(hints["fixed"]), dtype=bool)))
            return True
        if lemma and lemma.fixes:
            hints = _hints(problem, lemma, before, spool)
            fixed: Ints = hints["fixed"].astype(np.int64)
            if not close(before, fixed):
                steps.append(hints)
                return True
            steps.append(_fixing_only(hints, _direct(before)[fixed[:, 0], fixed[:, 1]]))
    return False


def _hints(problem: Problem, lemma: Lemma, before: Bools, spool: Spool) -> dict[str, Any]:
    if lemma.hints is not None:
        hints = {"fixed": _NO_PAIRS, **spool.load(lemma.hints)}
        return hints | {key: np.asarray(hints[key]) for key in ("fixed", *_OF_A_REASON) if key in hints}
    signs = np.where(before[problem.a, problem.b], -1.0, 1.0)
    centre, forces = balanced_forces(problem, signs)
    return {"rule": "forces", "fixed": _NO_PAIRS, "centre": centre, "forces": forces}


def _fixing_only(hints: dict[str, Any], kept: Bools) -> Step:
    hints["fixed"] = hints["fixed"][kept]
    if _OF_A_REASON[0] in hints:
        rows = kept[hints[_OF_A_REASON[0]]]
        hints |= {key: hints[key][rows] for key in _OF_A_REASON}
        hints[_OF_A_REASON[0]] = (np.cumsum(kept) - 1)[hints[_OF_A_REASON[0]]]
    return hints


def _direct(before: Bools) -> Bools:
    """The pairs that do not follow from others."""
    steps = before.astype(np.float32)
    return before & (steps @ steps == 0)
