"""Recombination fractions and LODs: checked, handed to the linkage assay, and told of."""

import numpy as np

from pointplace.assays.linkage.assay import Linkage
from pointplace.assays.linkage.conventions import (
    INBRED,
    LARGEST_FRACTION,
    MAP_FUNCTIONS,
    WEIGHTS,
    Conventions,
)
from pointplace.assays.linkage.pairs import TwoPoint
from pointplace.base.arrays import Floats
from pointplace.base.errors import InputError
from pointplace.base.text import counted
from pointplace.base.ways_out import Way, WayOutError
from pointplace.formats.readers.common.reading import Reading, checked_problem
from pointplace.formats.readers.common.values import Values
from pointplace.model.measurements import placeholder_way, refuse_first, without_noise

_MARKERS_NAMED = 10


def linkage_reading(
    labels: tuple[str, ...], values: Values, lod: Floats | None, kind: str, *ways: Way
) -> Reading:
    """`ways` are those out of a value that is no fraction."""
    source, options, a, b = values.source, values.source.options, values.a, values.b
    fraction = _fractions(values, ways)
    weights = options.weights or ("unit" if lod is None else "lod2")
    if lod is None and (weights != "unit" or options.min_lod is not None):
        option = "--weights" if weights != "unit" else "--min-lod"
        raise InputError(f"{source.name} has no LODs, which this {option} needs. Add them, or leave it out.")
    if lod is not None:
        lod = without_noise(np.where(np.isnan(fraction) | (a == b), np.nan, lod))
    if lod is not None and weights != "unit":
        refuse_first(
            lod < 0,
            lambda k: f"{values.place(k)}: the LOD {lod[k]:g} is negative. Use 0 to leave the pair out.",
        )
    map_function = options.map_function or "haldane"
    conventions = Conventions(
        options.cross, options.map_function, options.weights, options.min_lod, options.max_rf
    )
    given = TwoPoint(labels, a, b, fraction, lod)
    columns, pairs = conventions.columns(given), conventions.of_one_meiosis(given)
    problem = checked_problem(columns, values.place, Linkage(given, conventions).origin)
    if options.cross in INBRED:
        source.notes.append(f"fractions corrected for {INBRED[options.cross]} inbred lines")
    warning = _switched(given)
    if conventions.grouped:
        source.notes.append(_groups(pairs, conventions))
    elif not warning:
        warning = _whole_genome(pairs, source.solve_notes)
    used = ~np.isnan(columns.distance)
    if over := np.count_nonzero(used & (fraction > 0.5)):
        source.solve_notes.append(f"recombination fractions above 0.5, taken as {LARGEST_FRACTION}: {over:,}")
    if unused := np.count_nonzero(used & ~(columns.weight > 0)):
        source.solve_notes.append(f"pairs that carry no weight, with a LOD of 0 or none: {unused:,}")
    unmeasured = int(np.isnan(values.value).sum())
    format = f"{kind} ({MAP_FUNCTIONS[map_function][0]})"
    return Reading(problem, format, WEIGHTS[weights][0], unmeasured, warning)


def _fractions(values: Values, ways: tuple[Way, ...]) -> Floats:
    fraction = without_noise(values.value, values.a == values.b)
    if (bad := (fraction < 0) | (fraction > 1)).any():
        k = int(np.argmax(bad))
        raise WayOutError(
            f"{values.place(k)}: the recombination fraction {fraction[k]:g} is not from 0 to 1. Correct it.",
            *placeholder_way(fraction[bad]),
            *ways,
        )
    return fraction


def _groups(pairs: TwoPoint, conventions: Conventions) -> str:
    group = pairs.groups(conventions.min_lod, conventions.max_rf)
    sizes, between = np.bincount(group), (group[pairs.a] != group[pairs.b]) & ~np.isnan(pairs.fraction)
    return (
        f"{counted(int(np.count_nonzero(sizes)), 'linkage group')}, {np.count_nonzero(sizes == 1):,} of "
        f"them a single marker, and {counted(int(between.sum()), 'pair')} between groups left out"
    )


def _switched(pairs: TwoPoint) -> str:
    """A warning that names the markers with switched alleles, if there are any."""
    names = [repr(pairs.labels[marker]) for marker in np.flatnonzero(pairs.switched())]
    if not names:
        return ""
    more = f" and {len(names) - _MARKERS_NAMED:,} more" if len(names) > _MARKERS_NAMED else ""
    return (
        f"The alleles of {', '.join(names[:_MARKERS_NAMED])}{more} seem to be switched: their fractions with "
        "linked markers are near 1, so they are placed far from them. `pointplace map` switches them back. "
        "Or correct the genotypes, as with switchAlleles in R/qtl."
    )


def _whole_genome(pairs: TwoPoint, notes: list[str]) -> str:
    """A warning if the markers lie on several chromosomes."""
    if not (limits := pairs.limits_for_a_whole_genome()):
        return ""
    min_lod, max_rf = limits
    flags = f"--max-rf {max_rf}" if min_lod is None else f"--min-lod {min_lod} --max-rf {max_rf}"
    count = len(np.unique(pairs.groups(*limits)))
    notes.append(f"no linkage groups were formed (for {count:,}, give {flags})")
    return (
        "These markers seem to lie on several chromosomes, and one line through them all means "
        f"little. Form linkage groups with {flags}"
        + (", or give LODs too and use --min-lod." if min_lod is None else ".")
    )
