"""The roles that the names of a table's columns stand for."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from unicodedata import normalize

from pointplace.base.ways_out import Way, WayOutError

_AXIS = "{0} | {0}pos pos{0} {0}position position{0} {0}coord coord{0} {0}coordinate {0}c {0}hat center{0} "
_AXIS += "centre{0} {0}center centroid{0} {0}centroid spot{0} {0}nm {0}um"
# For each role, its names. Those after a bar count only where none before it is there. A # stands for
# nothing, or for an ending such as "id" or "number".
_NAMES = {
    "a": "a from source src | i u first origin start left row | query qseqid queryid queryfile qry",
    "b": "b to target dst tgt | j v second destination dest end right col column | reference ref subject "
    "sseqid referenceid reffile",
    "distance": "distance dist distances dissimilarity | d dij length separation | value measurement mean",
    "weight": "weight weights wt | w wij",
    "variance": "variance var",
    "sd": "sd stdev stddev std sigma standarddeviation | se sem stderr standarderror",
    "rf": "rf recombinationfraction recombinationfrequency recfrac recfreq | r rec recombination theta",
    "lod": "lod lodscore",
    "trace": "trace# chromosomeindex | cell# nucleus# | chromosomecopy# chromcopy# chrcopy# copy# haploid# "
    "homolog# homologue# allele# haplotype# fiber# fibre# walk# polymer# molecule# | nuc# track# chain# "
    "conformation#",
    "locus": "locus# segment# | probe probeid tad tadid barcode barcodeid readout hyb region regionid | "
    "probe# tad# barcode# readout# region# genomiccoordinate genomiccoordinates genomicposition bin# | "
    "hyb# hybe# hybridization# hybridisation# round# step# pos position loci bead# monomer# | "
    "genomiclocus hybround imaginground readoutround cycle# probeset# oligo# domain# | gene# target# marker#",
    "x": _AXIS.format("x"),
    "y": _AXIS.format("y"),
    "z": _AXIS.format("z"),
    "chrom": "chrom chr chromosome",
    "chrom_start": "chromstart",
    "chrom_end": "chromend",
    "label": "label | name marker locus probe point id",
    "position": "position pos | x cm coordinate location truth",
    # Traces and cells are often numbered afresh in each of these.
    "scope": "fov# field# fieldofview# view# roi# tile# well# slide# coverslip# image# movie# sample# "
    "replicate# rep# experiment# exp# dataset# batch# embryo# mask# series# scene# site# plate# stack# "
    "file# regionofinterest# pos# position# stageposition# condition# animal# mouse#",
}
WEIGHT_ROLES = ("weight", "variance", "sd")
GROUPS = ("chrom", "chr", "chromosome", "seqnames", "fid", "fam", "family", "familyid", "pop", "population")
"""Stems of columns that may name only a group of points, as chrom1 and chrom2 do."""
MEMBERS = (
    *(
        "start",
        "chromstart",
        "pos",
        "position",
        "bp",
        "mid",
        "midpoint",
        "fragmentmid",
        "coord",
        "bin",
        "end",
    ),
    *(
        "iid",
        "id",
        "member",
        "individual",
        "ind",
        "sample",
        "name",
        "label",
        "snp",
        "marker",
        "locus",
        "probe",
    ),
)
"""Stems of columns that name a point within its group."""

_ENDINGS = ("", "id", "index", "idx", "number", "num", "no", "nr", "name")
_UNIT = re.compile(
    r"\s*[(\[{].*[)\]}]$|[\s_./-]+(in[\s_])?(nm|[uµμ]m|mm|cm|m|km|kb|mb|bp|px|pixels?|voxels?|microns?|"
    r"slices?|planes?|angstroms?|(nano|micro|milli)met(er|re)s?)[2²]?\.?$"
)
_ENDS = (("1", "2"), ("a", "b"), ("i", "j"), ("from", "to"), ("x", "y"))
_FIRSTS = tuple(one for one, _ in _ENDS)


def plain_name(name: str) -> str:
    """A name without its case, unit, spaces and punctuation."""
    if name.isascii() and name.isalnum():
        return name[:100].lower()
    return re.sub(r"[\W_]", "", _UNIT.sub("", normalize("NFKC", name[:100]).strip().casefold()))


def rank(role: str, name: str) -> int | None:
    """0 for the surest names of the role, more for looser ones, and None for any other name."""
    return _ranks().get(plain_name(name), {}).get(role)


def find_roles(header: Sequence[str]) -> dict[str, list[int]]:
    """For each role that the header names, the columns that name it best."""
    names = [plain_name(name) for name in header]
    if "|a|b|c|d|" in f"|{'|'.join(names)}|":  # Where columns are simply lettered, d is no distance.
        names[names.index("d")] = ""
    ranked: dict[str, dict[int, list[int]]] = {}
    for j, name in enumerate(names):
        for role, place in _ranks().get(name, {}).items():
            ranked.setdefault(role, {}).setdefault(place, []).append(j)
    found = {role: columns[min(columns)] for role, columns in ranked.items()}
    if "trace" in found and "x" not in found:
        found |= _axes(names)
    if {"trace", "x", "chrom"} <= set(found) and "start" in names and not {"locus", "chrom_start"} & {*found}:
        found |= {f"chrom_{end}": [names.index(end)] for end in ("start", "end") if end in names}
    if not {"a", "b"} <= set(found):
        taken = {j for role in ("distance", *WEIGHT_ROLES) for j in found.get(role, ())}
        for _, j, k in paired_columns(names, taken)[:1]:
            found |= {"a": [j], "b": [k]}
    return found


def one_column_each(
    place: str, header: Sequence[str], found: dict[str, list[int]], roles: Sequence[str]
) -> dict[str, int]:
    """The column of each of these roles that is there. Refuses two that claim the same job."""
    claims = {role: found[role] for role in roles if role in found}
    weights = [(role, j) for role in WEIGHT_ROLES for j in claims.get(role, ())]
    for role, columns in claims.items():
        if len(rivals := weights if role in WEIGHT_ROLES else [(role, j) for j in columns]) > 1:
            raise WayOutError(
                f"{place}: the columns {header[rivals[0][1]]!r} and {header[rivals[1][1]]!r} could both give "
                f"the {role}. Remove one.",
                *(Way(f"{header[j]!r} is meant", {"columns": {own: j + 1}}) for own, j in rivals[:2]),
            )
    return {role: columns[0] for role, columns in claims.items()}


@lru_cache
def _ranks() -> dict[str, dict[str, int]]:
    """For each name, its rank in each role that it may have."""
    ranks: dict[str, dict[str, int]] = {}
    for role, names in _NAMES.items():
        for place, group in enumerate(names.split("|")):
            for name in group.split():
                for ending in _ENDINGS if "#" in name else ("",):
                    ranks.setdefault(name.replace("#", ending), {}).setdefault(role, place)
    return ranks


def _axes(names: list[str]) -> dict[str, list[int]]:
    """Each three names such as x_fit, y_fit and z_fit."""
    where = {name: j for j, name in enumerate(names)}
    triples = [[axis + name[1:] for axis in "xyz"] for name in where if name.startswith("x")]
    triples += [[name[:-1] + axis for axis in "xyz"] for name in where if name.endswith("x")]
    triples = [triple for triple in triples if all(name in where for name in triple)]
    return {axis: [where[triple[k]] for triple in triples] for k, axis in enumerate("xyz") if triples}


def paired_columns(header: Sequence[str], taken: Collection[int] = ()) -> list[tuple[str, int, int]]:
    """The stem and the two columns of names such as marker1 and marker2, or probe_a and probe_b."""
    where = {plain_name(name): j for j, name in enumerate(header) if j not in taken}
    pairs, later = [], []
    for name, j in where.items():
        if name.endswith(_FIRSTS) or name.startswith(_FIRSTS):
            for one, other in _ENDS if name not in _FIRSTS else ():
                if name.endswith(one) and (stem := name.removesuffix(one)) + other in where:
                    pairs.append((stem, j, where[stem + other]))
                elif name.startswith(one) and other + (stem := name.removeprefix(one)) in where:
                    pairs.append((stem, j, where[other + stem]))
        start, _, stem = name.rpartition("1")  # As in bin1_start.
        if start and stem in GROUPS + MEMBERS and f"{start}2{stem}" in where:
            later.append((stem, j, where[f"{start}2{stem}"]))
    return pairs + later
