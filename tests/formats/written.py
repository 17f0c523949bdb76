"""A random problem in each format and each ordinary form, written without any of the package's writers."""

import io
import itertools
import math
from functools import partial

import pytest
from openpyxl import Workbook

import pointplace

WORDS = [
    "A",
    "b",
    "d",
    "007",
    "1E5",
    "SEPT2",
    "Müller",
    "x.1",
    "3'UTR",
    "12",
    "p_3",
    "=A1",
    "@b",
    "c/d",
    "e-f",
]
PHRASES = ["New York", "a,b", 'the "B"', "x;y", "probe 7"]


def read(content, **options):
    return pointplace.read(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def refusal(content, **options):
    with pytest.raises(pointplace.InputError) as caught:
        read(content, **options)
    return str(caught.value)


def measurements(problem):
    """Sorted (label, label, distance, weight), which does not depend on how points are numbered."""
    rows = zip(problem.a, problem.b, problem.distance, problem.weight, strict=True)
    return sorted((*sorted((problem.labels[a], problem.labels[b])), d, w) for a, b, d, w in rows)


def assert_same(problem, expected, rel=1e-12):
    found, expected = measurements(problem), sorted((*sorted(row[:2]), *row[2:]) for row in expected)
    assert [row[:2] for row in found] == [row[:2] for row in expected]
    assert [x for row in found for x in row[2:]] == pytest.approx(
        [x for row in expected for x in row[2:]], rel=rel
    )


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in itertools.chain(*sheet.iter_rows()):
            if cell.value in WORDS:
                cell.data_type = "s"
    book.save(content := io.BytesIO())
    return content.getvalue()


def _labels(rng, pool=WORDS + PHRASES):
    return rng.sample(pool, rng.randint(4, 7))


def _number(rng):
    return round(rng.uniform(0.1, 30), rng.choice([1, 2, 4, 15]))


def _pairs(rng, labels):
    pairs = [rng.sample(pair, 2) for pair in itertools.combinations(labels, 2)]
    return rng.sample(pairs, len(pairs))


def edges(rng, header=True, row_names=False):
    role, weight = rng.choice([("Weight", float), ("variance", lambda v: 1 / v), ("SD", lambda s: s**-2)])
    rows = [[*pair, _number(rng), _number(rng)] for pair in _pairs(rng, _labels(rng))]
    if not header:
        return rows, [tuple(row) for row in rows]
    expected = [(a, b, d, weight(w)) for a, b, d, w in rows]
    names = [*rng.choice([("a", "b"), ("From", "To"), ("source", "TARGET"), ("probe1", "probe2")])]
    rows = [[*names, rng.choice(["distance", "Dist", "distance_nm"]), role, "remark"]] + [
        [*r, "ok"] for r in rows
    ]
    order = rng.sample(range(5), 5)
    rows = [[row[j] for j in order] for row in rows]
    return [[k or None, *row] for k, row in enumerate(rows)] if row_names else rows, expected


def matrix(rng, keep, top=True, left=True, padded=False):
    """`keep(i, j)` says which cells are written."""
    labels = (
        _labels(rng) if top and left else _labels(rng, [w for w in WORDS if not w[0].isdigit()] + PHRASES)
    )
    n = len(labels)
    labels = labels if top or left else [str(k + 1) for k in range(n)]
    d = {(i, i): 0 for i in range(n)}
    for i, j in itertools.combinations(range(n), 2):
        d[i, j] = d[j, i] = _number(rng)
    rows = [
        [labels[i]] * left + [d[i, j] if keep(i, j) else math.nan for j in range(n) if padded or keep(i, j)]
        for i in range(n)
    ]
    if top and left and all(keep(*cell) for cell in d):
        rng.shuffle(rows)
    header = [[None] * (left and rng.random() < 0.7) + labels] * top
    return header + rows, [(labels[i], labels[j], x, 1) for (i, j), x in d.items() if i < j]


def phylip(rng, keep):
    rows, expected = matrix(rng, keep, top=False)
    return [[len(rows)], *rows], expected


def linkage(rng, joinmap):
    labels = _labels(rng)
    rows = [[*pair, round(rng.uniform(0, 0.49), 4), _number(rng)] for pair in _pairs(rng, labels)]
    expected = [(a, b, -50 * math.log(1 - 2 * r), lod**2) for a, b, r, lod in rows]
    return [["name=cross"] if joinmap else [len(labels), len(rows)], *rows], expected


def spots(rng, fof):
    """Twelve traces are enough for the plain sample variance."""
    loci = [(f"chr2:{k}-{k + 99}", ["chr2", k, k + 99]) for k in rng.sample(range(100, 999), 4)]
    loci = loci if fof else [(label, [label]) for label in _labels(rng)]
    at = {(t, label): [_number(rng) for _ in "xyz"] for t in range(12) for label, _ in loci}
    rows = [[t + 1, *at[t, label], *cells] for t in range(12) for label, cells in loci]
    expected = []
    for (a, _), (b, _) in itertools.combinations(loci, 2):
        squares = [math.dist(at[t, a], at[t, b]) ** 2 for t in range(12)]
        mean = sum(squares) / 12
        expected.append((a, b, mean, 12 * 11 / sum((s - mean) ** 2 for s in squares)))
    if fof:
        columns = "##Columns=(Spot_ID, Trace_ID, X, Y, Z, Chrom, Chrom_Start, Chrom_End)"
        return [["##XYZ_Unit=micron"], [columns], *([k, *row] for k, row in enumerate(rows))], expected
    return [["trace", "x", "y", "z", "locus"], *rows], expected


SHAPES = {
    "square": lambda i, j: True,
    "lower": lambda i, j: i > j,
    "lower-diagonal": lambda i, j: i >= j,
    "upper": lambda i, j: i < j,
    "upper-diagonal": lambda i, j: i <= j,
}
FORMATS = {
    "edges": edges,
    "edges-bare": partial(edges, header=False),
    "edges-row-names": partial(edges, row_names=True),
    "mdsmap": partial(linkage, joinmap=False),
    "joinmap": partial(linkage, joinmap=True),
    "spots": partial(spots, fof=False),
    "fof-ct": partial(spots, fof=True),
    **{f"phylip-{shape}": partial(phylip, keep=keep) for shape, keep in SHAPES.items()},
    **{
        f"{shape}{'-top' * top}{'-left' * left}{'-padded' * padded}": partial(
            matrix, keep=keep, top=top, left=left, padded=padded
        )
        for shape, keep in SHAPES.items()
        for top, left, padded in itertools.product((False, True), repeat=3)
        if not (padded and shape == "square")
    },
}


def in_any_form(rng, rows):
    """The rows as bytes, in a random mixture of the ordinary forms."""
    above = [["Measurements by the lab"], []] * (rng.random() < 0.3)
    if rng.random() < 0.1 and len(rows[-1]) >= len(rows[-2]):  # On a sheet, short rows are padded ones.
        return workbook(data=above + [[None if cell != cell else cell for cell in row] for row in rows])
    delimiter, comma, quoted = (
        rng.choice([",", ";", "\t", " ", ", ", "   "]),
        rng.random() < 0.3,
        rng.random() < 0.3,
    )
    spaces = not delimiter.strip(" ")
    missing = rng.choice(["NA", "NaN"] + [""] * (not spaces))

    def text(cell):
        if cell is None or cell != cell:
            return missing if cell else '""' * spaces
        written = str(cell).replace(".", ",") if comma and isinstance(cell, float) else str(cell)
        if any(mark in written for mark in (delimiter[0], '"')) or (quoted and isinstance(cell, str)):
            return '"' + written.replace('"', '""') + '"'
        return written

    ragged = len({len(row) for row in rows[1:]}) > 1
    end = delimiter * rng.choice([0, 0, 2]) * (not ragged)
    lines = [delimiter.join(map(text, row)) + end for row in above + rows]
    for extra in ("", '# a remark, with a " and 1 number'):
        if rng.random() < 0.3:
            lines.insert(rng.randrange(len(lines) + 1), extra)
    line_end = rng.choice(["\n", "\r\n", "\r"])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    return (line_end.join(lines) + line_end * rng.randrange(2)).encode(encoding)
