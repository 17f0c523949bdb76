"""How far a placement is from a known map."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pointplace.base.arrays import Floats
from pointplace.base.errors import InputError
from pointplace.model.solution import Solution


@dataclass(frozen=True)
class TruthError:
    """What `error_against` returns."""

    rms_error: float
    """In the units of the truth."""
    rank_correlation: float | None
    """Spearman's, in size, averaged over components by their points. None if all positions are equal."""
    scale: float
    """The factor applied to the placement: 1 unless it was fitted."""
    points: int
    """How many were compared."""
    known: Mapping[str, float] = field(default_factory=dict, repr=False, compare=False)
    """The true positions, for a plot of one map against the other."""

    def to_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("rms_error", "rank_correlation", "scale", "points")}


def error_against(
    solution: Solution, truth: Mapping[str, float] | str | os.PathLike[str], scale: bool = False
) -> TruthError:
    """The error after the best shift and reflection of each component, and with `scale` one factor for all.

    `truth` is positions by label, or a file of them. Points that only one side has are left out, and so is a
    point alone in its component, which a shift would always put right.
    """
    if not isinstance(truth, Mapping):
        from pointplace.formats.truth import read_truth

        truth = read_truth(os.fspath(truth))
    groups, known = comparable(solution.components, truth)
    true = [_centred(known, group) for group in groups]
    placed = [_centred(solution.positions, group) for group in groups]
    x = np.concatenate([own if own @ other >= 0 else -own for own, other in zip(placed, true, strict=True)])
    y = np.concatenate(true)
    factor = float(x @ y / (x @ x)) if scale and x.any() else 1.0
    ranked = [(own, other) for own, other in zip(placed, true, strict=True) if np.ptp(own) and np.ptp(other)]
    sizes = [len(own) for own, _ in ranked]
    correlation = float(np.average([_spearman(*pair) for pair in ranked], weights=sizes)) if ranked else None
    return TruthError(math.sqrt(np.mean((factor * x - y) ** 2)), correlation, factor, len(x), known)


def comparable(
    components: Sequence[Sequence[str]], truth: Mapping[Any, float]
) -> tuple[list[list[str]], dict[str, float]]:
    """Each component's points with a finite true position, where it has two or more; and those positions."""
    known = {str(label): float(position) for label, position in truth.items() if math.isfinite(position)}
    groups = [[label for label in component if label in known] for component in components]
    if max(map(len, groups)) < 2:
        raise InputError(
            f"The truth has no two points of one component. Its labels begin {list(known)[:3]}, and the "
            f"problem's {list(components[0][:3])}. Use the same labels in both."
        )
    return [group for group in groups if len(group) > 1], known


def _centred(positions: Mapping[str, float], labels: Sequence[str]) -> Floats:
    x = np.array([positions[label] for label in labels])
    return x - x.mean()


def _spearman(x: Floats, y: Floats) -> float:
    return abs(float(np.corrcoef(_ranks(x), _ranks(y))[0, 1]))


def _ranks(x: Floats) -> Floats:
    """Ties share their mean rank. Importing scipy.stats for this would take longer than most solves."""
    ordered = np.sort(x)
    return (np.searchsorted(ordered, x, "left") + np.searchsorted(ordered, x, "right")) / 2
