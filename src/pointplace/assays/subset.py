"""Leaving points out of an experiment's data."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from unicodedata import normalize

import numpy as np

from pointplace.base.arrays import Bools, Ints
from pointplace.base.errors import InputError
from pointplace.model.problem import Problem


def remaining(labels: tuple[str, ...], dropped: Collection[str]) -> tuple[tuple[str, ...], Bools, Ints]:
    """The labels that stay; and for each old point, whether it stays and its new number if it does."""
    gone = set(dropped)
    kept = np.array([label not in gone for label in labels])
    return tuple(label for label in labels if label not in gone), kept, np.cumsum(kept) - 1


def leave_out(problem: Problem, dropped: Collection[str]) -> tuple[Problem, Bools]:
    """The problem without these points, and which of its rows stay."""
    labels, kept, number = remaining(problem.labels, dropped)
    rows = kept[problem.a] & kept[problem.b]
    origin = replace(problem.origin, resample=None, resampled_unit="", assay=None)
    a, b = number[problem.a[rows]], number[problem.b[rows]]
    return Problem(labels, a, b, problem.distance[rows], problem.weight[rows], origin=origin), rows


def labels_named(given: Iterable[str], labels: Sequence[str], name: str) -> tuple[str, ...]:
    """The labels in these comma-separated lists. Pieces that together spell a label are that label."""
    known = {normalize("NFC", label): label for label in labels}
    most = 1 + max(label.count(",") for label in labels)
    found = []
    for text in given:
        pieces = normalize("NFC", text).split(",")
        while pieces:
            for count in range(min(most, len(pieces)), 0, -1):
                joined = ",".join(pieces[:count])
                if label := known.get(joined) or known.get(joined.strip()):
                    found.append(label)
                    break
            else:
                if pieces[0].strip():
                    raise _no_such_point(pieces[0].strip(), labels, name)
            pieces = pieces[count:]
    if len(set(found)) == len(labels):
        raise InputError(f"--drop names every point of {name}. Keep some.")
    return tuple(dict.fromkeys(found))


def _no_such_point(text: str, labels: Sequence[str], name: str) -> InputError:
    folded = {label.casefold(): label for label in labels}
    matches = [label for label in folded if label.startswith(text.casefold())][:3]
    if near := [repr(folded[match]) for match in matches or get_close_matches(text.casefold(), folded)]:
        hint = f"Did you mean {' or '.join(near)}?"
    else:
        hint = f"Give labels as the file has them, such as {labels[0]!r}."
    return InputError(f"--drop: {name} has no point {text!r}. {hint}")
