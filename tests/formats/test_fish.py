import pickle

import numpy as np
import pytest
from formats.written import measurements, read

from pointplace.assays.fish import variance_of_mean

FOF = """##FOF-CT_Version=v1.0
##XYZ_Unit=micron
#Software_Authors: Mateo, LJ; Boettiger, AN
##Columns=(Spot_ID, Trace_ID, X, Y, Z, Chrom, Chrom_Start, Chrom_End, Cell_ID)
1, 1, 0, 0, 0, chr1, 0001, 1000, 1
2, 1, 1, 2, 2, chr1, 1001, 2000, 1
3, 1, 5, 5, 5, chr2, 1, 1000, 1
4, 1, 5, 5, 7, chr2, 1001, 2000, 1
5, 2, 0, 0, 0, chr1, 1, 1000, 1
6, 2, 0, 0, 1, chr1, 1001, 2000, 1
7, 3, 0, NA, 0, chr1, 1, 1000, 1
8, 3, 9, 9, 9, chr1, 1001, 2000, 1
"""
CELLS = "a,b,distance,cell\nA,B,1,x\nB,A,3,y\nB,C,2,x\nB,C,6,y\n"


def _padded(line):
    return f'"{line}",,,,,,,,' if line.startswith("#") else line


@pytest.mark.parametrize("content", [FOF, "\n".join(map(_padded, FOF.splitlines())), FOF.replace(", ", "\t")])
def test_chromosomes_are_apart_and_missing_spots_left_out(content):
    """On chr1 the squares are 9 and 1, and trace 3 lacks a spot. On chr2 the one square is 4."""
    assert [row[:3] for row in measurements(read(content))] == [
        ("chr1:1-1000", "chr1:1001-2000", 5),
        ("chr2:1-1000", "chr2:1001-2000", 4),
    ]


def test_spots_reduce_as_their_distances_do():
    """The spots lie on the x axis at the distances of CELLS, and their trace numbers may start again."""
    spots = "1,A,0,0\n1,B,1,0\n2,A,0,0\n2,B,3,0\n"
    rows = "a,b,distance\nA,B,1\nA,B,3\n"
    for times in (1, 2):
        expected = measurements(read(rows + "A,B,1\nA,B,3\n" * (times - 1), fish=True))
        assert measurements(read("trace,locus,x,y\n" + spots * times)) == expected


def test_enough_cells_give_the_sample_variance():
    distances = np.random.default_rng(0).rayleigh(size=10)
    problem = read("a,b,distance\n" + "".join(f"A,B,{d}\n" for d in distances), fish=True)
    assert problem.distance == pytest.approx([np.mean(distances**2)])
    assert problem.weight == pytest.approx([10 / np.var(distances**2, ddof=1)])


@pytest.mark.parametrize("cells", [1, 2, 3, 5])
def test_few_cells_never_earn_a_wild_weight(cells):
    """Exponential squares of mean 1 have a mean of variance 1/n. The sample's can be 100 times less."""
    squares = np.random.default_rng(cells).exponential(size=(2000, cells))
    mean = squares.mean(axis=1)
    ratio = cells * variance_of_mean(np.full(2000, cells), mean, ((squares.T - mean) ** 2).sum(axis=0))
    assert ratio.min() > 1 / 50 and 0.5 < np.median(ratio) < 1.5


def test_equal_cells_and_zeros_have_a_finite_weight():
    problem = read("a,b,distance\n" + "A,B,0.1\n" * 12 + "B,C,0\n", fish=True)
    assert problem.n_measurements == 2 and problem.weight.max() < 1e6


@pytest.mark.parametrize(
    ("content", "unit", "possible"),
    [
        (CELLS, "traces", {(1, 4), (5, 20), (9, 36)}),
        (
            CELLS.replace("cell", "note"),
            "cells within each pair",
            {(x, y) for x in (1, 5, 9) for y in (4, 20, 36)},
        ),
        (
            "trace,locus,x,y\n1,A,0,0\n1,B,1,0\n1,C,3,0\n2,A,0,0\n2,B,3,0\n2,C,9,0\n",
            "traces",
            {(1, 4), (5, 20), (9, 36)},
        ),
    ],
)
def test_resampling_keeps_traces_whole(content, unit, possible):
    """The squares are 1 and 9 for AB, and 4 and 36 for BC. Whole traces move the two means together."""
    problem = pickle.loads(pickle.dumps(read(content, fish=True)))
    rng = np.random.default_rng(0)
    drawn = [problem.origin.resample(rng) for _ in range(150)]
    assert problem.origin.resampled_unit == unit
    assert {again.labels for again in drawn} == {problem.labels}
    assert {(again.distance[0], again.distance[-1]) for again in drawn} == possible
