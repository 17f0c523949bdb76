"""Which format a page has. Every format is asked, and the strongest evidence wins."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from pointplace.base.errors import InputError
from pointplace.base.ways_out import Way, WayOutError
from pointplace.formats.readers import blocks, columns, keywords, matrix, phylip
from pointplace.formats.readers.common.reading import Claim, Fit, Grade, Reading
from pointplace.formats.tables.page import Page
from pointplace.formats.tables.sources import UnrecognisedError

Result = TypeVar("Result")

_MATRICES = (blocks.claim, matrix.by_moved_labels, matrix.by_labels, matrix.by_count, phylip.claim)
"""The order only decides whose fault is told where several fail."""
_WEAKER = (
    (Grade.SHAPE, matrix.by_shape),
    (Grade.ROWS, columns.unannounced),
    (Grade.ROWS, columns.like_spots),
)
_NOUNS = {"edges": "an edge list", "matrix": "a matrix", "phylip": "PHYLIP"}
_NOUNS |= {"linkage": "pairs of markers", "spots": "a table of spots"}


def claims(page: Page) -> list[Claim]:
    """The strongest first."""
    made = [*filter(None, [*keywords.claims(page), *(ask(page) for ask in _MATRICES), *columns.claims(page)])]
    # These can have no stronger evidence than the grade beside them, so they are asked only if that may win.
    for grade, ask in _WEAKER:
        if all(claim.grade <= grade for claim in made) and (weaker := ask(page)):
            made.append(weaker)
    return sorted(made, key=lambda claim: claim.strength, reverse=True)


def settle(page: Page, read: Callable[[Claim], Result]) -> tuple[Claim, Result]:
    """The claim that holds, and what `read` makes of it."""
    made = claims(page)
    rivals = [claim for claim in made if claim.strength == made[0].strength]
    notes, before = page.source.notes, list(page.source.notes)
    results: list[tuple[Claim, Result, list[str]]] = []
    faults: list[tuple[Claim, InputError]] = []
    for claim in rivals:
        try:
            results.append((claim, read(claim), list(notes)))
        except InputError as error:
            faults.append((claim, error))
        notes[:] = before
    if not results:
        # These two ask so little of a file that they come only after all others have failed.
        if last := matrix.condensed(page) or matrix.by_label_columns(page):
            return last, read(last)
        cause = f"{page.source.name} is not in the format {page.options.format}. Leave out this --format."
        raise _fault(*faults[0], made) if faults else UnrecognisedError(cause)
    claim, result, notes[:] = results[0]
    # A fault rules a doubtful claim out. With a better one, the file could be either, and have a slip in it.
    others = [other for other, differently, _ in results[1:] if not _same(result, differently)]
    if others := others + [other for other, _ in faults if other.fit > Fit.DOUBTFUL]:
        raise WayOutError(
            f"{page.source.name} could be {_noun(claim)}, for {claim.evidence}; or {_noun(others[0])}, for "
            f"{others[0].evidence}.",
            *(Way(f"it is {_noun(one)}", {"format": one.format}) for one in (claim, others[0])),
        )
    return claim, result


def _fault(claim: Claim, error: InputError, made: list[Claim]) -> InputError:
    """Where no format has the file, the fault is that of the one which it is most like."""
    if not isinstance(error, UnrecognisedError) or claim.grade > Grade.ROWS:
        return error
    if claim is not made[-1] and made[-1].grade == Grade.LIKENESS:
        try:
            (claim := made[-1]).read()
        except UnrecognisedError as nearer:
            error = nearer
    like = f" The file looks most like {_noun(claim)}, for its {claim.evidence}." if claim.evidence else ""
    return UnrecognisedError(error.cause + like, *error.ways)


def _noun(claim: Claim) -> str:
    return _NOUNS.get(claim.format, claim.format)


def _same(one: object, other: object) -> bool:
    if not (isinstance(one, Reading) and isinstance(other, Reading)):
        return False
    columns = ("labels", "a", "b", "distance", "weight")
    return all(np.array_equal(getattr(one.problem, name), getattr(other.problem, name)) for name in columns)
