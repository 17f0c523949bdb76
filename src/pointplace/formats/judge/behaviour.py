"""Checks that values read as distances are not similarities, and the reverse.

It also checks that the two halves of a matrix hold the same kind of number.
"""

import os
import re

import numpy as np

from pointplace.base.ways_out import Way, WayOutError
from pointplace.formats.readers.common.values import ROUNDING, TOPS, Values, are_whole
from pointplace.formats.tables.ends import SAMPLE, Parts, points_of
from pointplace.formats.tables.grid import Grid
from pointplace.formats.tables.numerals import parse
from pointplace.formats.tables.wording import names_counts, names_distance, names_lods, names_similarity
from pointplace.numerics.leaning import leaning, neighbourhood, ranks

WAYS = {
    "counts": Way("they are contact counts, to be read as s^(−1/3)", {"similarity": "counts"}),
    "fraction": Way("they are similarities up to 1, to be read as 1 − s", {"similarity": "fraction"}),
    "percent": Way("they are percent identities, to be read as 100 − s", {"similarity": "percent"}),
    "none": Way("they are distances after all", {"similarity": "none"}, overrules=True),
}
_FILE_NAME = re.compile(r"similarit|identit|(?<![a-z])(fast)?ani(?![a-z])")
_LEANING_NEEDED = ((0.85, 0.0), (0.6, 0.28), (0.19, 0.47), (0, 1.0))
"""Pairs of `_least_share` and the leaning that is then needed to call the values similarities. The first pair
whose share is reached applies. A few points cannot give a strong leaning, so less is asked the closer all
values are to 1 or 100."""


def judge_behaviour(values: Values) -> list[tuple[str, str]]:
    options, name = values.source.options, os.path.basename(values.source.name).lower()
    if options.similarity == "none" or not len(values.others):
        return []
    if options.converts:
        doubt = "the values behave like distances already, so check the column and this --similarity"
        return [("similarity", doubt), ("columns", doubt)] * (_leaning(values, thorough=False) <= -1)
    _note_contacts_passed_over(values)
    called = bool(values.kind) or names_distance(values.heading)
    lean = _leaning(values, thorough=not called)
    if called or (names_distance(values.titles) and not _heading_tells(values, lean)):
        return [("columns", "the values are called distances, but behave like similarities")] * (lean >= 1)
    if not (sign := _sign_of_similarity(values, lean, name)):
        if lean > 0.7 or (lean > -1 and _scale(values) == "percent" and _least_share(values) > 0.7):
            values.source.notes.append("the values could be similarities (see --similarity)")
        return []
    said = f"{values.first_place(values.others[0])}: {sign} that these are"
    if names_lods(f"{values.heading} {values.titles}") or names_lods(name):
        way_out = "Read the matrix of recombination fractions, with this file as its weight matrix."
        raise WayOutError(f"{said} LODs, not distances. {way_out}", WAYS["none"])
    kinds = _likely_kinds(values) + ["none"] * (not values.selves.any())
    what = "contacts or other similarities" if kinds[0] == "counts" else "similarities"
    raise WayOutError(f"{said} {what}, not distances.", *(WAYS[kind] for kind in kinds))


def _leaning(values: Values, thorough: bool = True) -> float:
    """The leaning of the first 64 points: 1 or more for similarities, and −1 or less for distances.

    If `thorough`, the slower test by a line is allowed. And if those points have too few pairs to settle it
    and the file has more points, a well-connected `neighbourhood` is tested instead.
    """
    lean = leaning(values.corner, by_line=thorough)
    settled = not thorough or abs(lean) >= 1 or np.count_nonzero(values.corner > 0) >= 2000
    if settled or max(values.a.max(), values.b.max()) < len(values.corner):
        return lean
    return leaning(neighbourhood(values.a, values.b, values.value))


def column_leaning(body: Grid, ends: Parts, j: int) -> float:
    """The leaning of column j, which was not read as the values, from a sample of the rows."""
    rows = body.spread(SAMPLE)
    numbers = np.array([parse(text)[0] for text in rows.texts(rows.column(j))])
    return _leaning(Values(rows.source, *points_of(rows, ends), numbers, rows.row_place))


def _note_contacts_passed_over(values: Values) -> None:
    """Adds a note if an unused column seems to hold contact counts.

    In a table of contacts, a column called distance holds the separation along the genome. The user probably
    meant the counts.
    """
    if (table := values.table) and table.header and are_whole(values.others[:100]):
        for j in table.passed_over()[:20]:
            named = names_counts(table.header[j]) and j < table.body.width.min()
            if named and column_leaning(table.body, table.point_columns, j) >= 1:
                values.source.notes.append(f"{table.title(j)} seems to hold contacts (see --similarity)")


def _heading_tells(values: Values, lean: float) -> bool:
    """Whether the heading shows that the values are similarities.

    A name of a similarity always does. A vaguer name, such as count, does not if the user chose the column as
    the distance, if the values behave like distances, or if the diagonal is 0 and the heading does not say
    "contact".
    """
    heading, zeros = values.heading, len(values.selves) > 0 and not values.selves.any()
    believed = "distance" in values.source.options.asked_columns() or lean <= -1
    loose = believed or (zeros and "contact" not in heading.lower())
    return names_similarity(heading) or (names_counts(heading) and not loose)


def _sign_of_similarity(values: Values, lean: float, name: str) -> str:
    if _heading_tells(values, lean):
        return f"the heading {values.heading!r} says"
    if values.selves.any() or lean <= -1:  # A diagonal that is not 0 is refused later, with its place.
        return ""
    if lean >= 1:
        return "the pattern of the values shows"
    zeros, scale = len(values.selves) > 0, _scale(values)
    if not zeros and (names_similarity(values.titles) or "contact" in values.titles.lower()):
        return "the title says"
    if not zeros and scale in TOPS and _FILE_NAME.search(name) and not names_distance(name):
        return "the file's name says"
    if not (low := _least_share(values)):
        return ""
    levels = len(np.unique(values.others[:1000]))
    needed = next(needed for share, needed in _LEANING_NEEDED if low >= share)
    if low < 0.6 and levels > 10:  # Over 10 values take six points, enough to show a clear leaning.
        needed = max(needed, 0.7)
    if zeros:  # A diagonal of 0 suggests distances, though some tools write it for similarities too.
        needed = 0.7 if low >= 0.7 else 1
    varied = levels >= 6 and 1 - low > 3 * (1 - values.largest / TOPS[scale])
    crowded = low >= 0.85 and (len(values.a) > 3 or not are_whole(values.others))
    crowded |= low >= 0.7 and varied and values.largest >= 97 and lean > 0.1
    identities = scale == "percent" and not zeros and crowded and values.largest >= 90 and lean > -0.1
    span = f"values from {low * TOPS[scale]:g} to {values.largest:g} suggest"
    return span if identities or (varied and lean > needed) else ""


def _scale(values: Values) -> str:
    return next((kind for kind, top in TOPS.items() if values.largest <= top * ROUNDING), "counts")


def _least_share(values: Values) -> float:
    """The least value above 0, as a fraction of the top of the scale, which is 1 or 100.

    It is 0 unless the largest value is from 80% to 100% of that top, and three or more values are above 0 and
    not all equal.
    """
    top = TOPS.get(_scale(values), np.inf)
    given = values.others[values.others > 0] if values.largest >= 0.8 * top else values.others[:0]
    return given.min() / top if len(given) >= 3 and given.min() < values.largest else 0


def _likely_kinds(values: Values) -> list[str]:
    """The values of --similarity to suggest, the likelier first.

    Most contact counts are far below the largest value, and most identities are near it.
    """
    scale, words, others = _scale(values), values.heading or values.titles, values.others
    bounded = names_similarity(words) or others.min() < 0 or _least_share(values) >= 0.6
    if scale == "counts" or bounded or not others.any():
        return [scale]
    if names_counts(words) and "score" not in words.lower():
        return ["counts"]
    if values.largest < 0.5 * TOPS[scale]:
        return ["counts", scale] if scale == "fraction" else ["counts"]
    return ["counts", scale] if np.median(others[others > 0]) < 0.5 * values.largest else [scale, "counts"]


def similarity_ways(values: Values) -> list[Way]:
    """The --similarity to suggest, if any, for values refused because of their diagonal or a negative one."""
    selves, scale = values.selves, _scale(values)
    if not selves.any():
        return [WAYS[scale]] * (scale == "fraction" and not are_whole(values.others[values.others < 0]))
    for kind, top in TOPS.items():
        if np.allclose(selves, top, rtol=1e-3) and values.largest <= top * ROUNDING:
            return [WAYS[kind]]
    # A diagonal may also hold distances within groups. Those are smaller than the other values, and a bin's
    # contacts with itself are larger.
    varied = np.ptp(selves) > 0 and np.median(selves) > np.median(np.append(values.others, 0))
    return [WAYS["counts"]] * bool(selves.min() >= 0 and (varied or _leaning(values) >= 1))


def judge_halves(values: Values) -> list[tuple[str, str]]:
    """Refuses a matrix whose halves hold different things, such as distances and their standard errors.

    Such halves must not be averaged. If the user asked to symmetrize, a doubt is returned instead. Only the
    first 64 points are compared.
    """
    square = values.corner
    if not (square < square.T).any():
        return []
    both = np.tril(np.isfinite(square) & np.isfinite(square.T))
    halves = {"lower": square[both], "upper": square.T[both]}
    names = sorted(halves, key=lambda name: -np.abs(halves[name]).mean() if both.any() else 0)
    large, small = (halves[name] for name in names)
    if len(small) < 3 or not small.any():
        return []
    with np.errstate(all="ignore"):
        ratio = np.abs(small).sum() / np.abs(large).sum()
        agreement = np.corrcoef(ranks(large), ranks(small))[0, 1]
    if np.mean(small > large) <= 0.1 and ratio < (0.75 if len(small) >= 10 else 0.5):
        cause = f"the {names[1]} half is much smaller than the {names[0]}"
        if ratio > 0.01 and not agreement < 0:
            cause, names = f"{cause}, as standard errors are", names[:1]
    elif agreement < -0.3 and len(small) >= 15:
        cause = "one half falls where the other rises"
    else:
        return []
    if values.source.options.symmetrize:
        return [("symmetrize", f"{cause}, so their average may mean nothing (see --half)")]
    raise WayOutError(
        f"{values.source.name}: the matrix is not symmetric, and its halves hold different things: {cause}.",
        *(Way(f"the {name} half is the one to place", {"half": name}) for name in names),
    )
