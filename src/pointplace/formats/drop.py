"""--drop: a problem without some of its points."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from unicodedata import normalize

import numpy as np

from pointplace.base.errors import InputError
from pointplace.model.problem import Problem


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
    if near := [repr(folded[match]) for match in get_close_matches(text.casefold(), folded)]:
        hint = f"Did you mean {' or '.join(near)}?"
    else:
        hint = f"Give labels as the file has them, such as {labels[0]!r}."
    return InputError(f"--drop: {name} has no point {text!r}. {hint}")


def without(problem: Problem, labels: tuple[str, ...]) -> Problem:
    """Where the rows were made from an experiment's data, they are made again from what is left of it."""
    origin = problem.origin
    if origin.assay is not None:
        return origin.assay.without(labels).problem()
    gone = set(labels)
    stays = np.array([label not in gone for label in problem.labels])
    rows, index = stays[problem.a] & stays[problem.b], np.cumsum(stays) - 1
    return Problem(
        tuple(label for label in problem.labels if label not in gone),
        index[problem.a[rows]],
        index[problem.b[rows]],
        problem.distance[rows],
        problem.weight[rows],
        origin=replace(origin, resample=_ResampleWithout(origin.resample, labels))
        if origin.resample
        else origin,
    )


@dataclass(frozen=True)
class _ResampleWithout:
    """A class, since a problem is pickled on its way to a worker."""

    resample: Callable[[np.random.Generator], Problem]
    labels: tuple[str, ...]

    def __call__(self, rng: np.random.Generator) -> Problem:
        return without(self.resample(rng), self.labels)
