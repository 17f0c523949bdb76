"""--drop, --cross, the flags that a problem remembers, and the reading that `map` uses."""

import io
import pickle

import numpy as np
import pytest

from pointplace import InputError, read
from pointplace.formats.read import read_for_map

EDGES = 'a,b,distance\nA,B,1\nB,C,2\nA,C,3\nC,"A,B",4\nprobe7,A,5\n'
CONTACTS = "a,b,count\nA,B,8\nB,C,27\nA,C,1\n"


def edges(**options):
    return read(io.StringIO(EDGES), **options)


@pytest.mark.parametrize(
    ("drop", "left"),
    [
        ("C", ("A", "B", "A,B", "probe7")),
        ("B, probe7,", ("A", "C", "A,B")),
        ("A,B", ("A", "B", "C", "probe7")),
        ("C,A,B", ("A", "B", "probe7")),
        (["A", "B"], ("C", "A,B", "probe7")),
    ],
)
def test_pieces_that_spell_a_label_are_that_label(drop, left):
    assert edges(drop=drop).labels == left


def test_the_other_measurements_stay_and_the_summary_counts_them():
    problem = edges(drop="B")
    assert problem.distance.tolist() == [3, 4, 5]
    assert problem.cost({"A": 0, "C": 3, "A,B": 7, "probe7": -5}) == 0
    assert "4 points, 3 measurements" in problem.origin.summary
    assert read(edges(), drop="B").labels == problem.labels


def test_an_unknown_label_is_refused_with_the_near_ones():
    with pytest.raises(InputError, match="no point 'Probe 7'. Did you mean 'probe7'"):
        edges(drop="A,Probe 7")


def test_a_copy_of_the_experiment_lacks_the_points_too():
    rows = "".join(f"{t},L{k},{k + t * k % 3},{t % 2}\n" for t in range(9) for k in range(4))
    problem = pickle.loads(pickle.dumps(read(io.StringIO("trace,locus,x,y\n" + rows), drop="L1")))
    assert problem.origin.resample(np.random.default_rng(0)).labels == problem.labels == ("L0", "L2", "L3")


def test_the_flags_are_kept_as_typed():
    problem = edges(weights="unit", missing=0.0, columns={"distance": 3}, drop=["probe7", " B"])
    flags = "--columns distance=3", "--weights unit", "--missing 0", "--drop probe7", "--drop ' B'"
    assert problem.origin.flags == flags


def test_a_cross_is_for_linkage():
    with pytest.raises(InputError, match="this --cross is for linkage"):
        edges(cross="riself")
    with pytest.raises(InputError, match="this --cross is for linkage"):
        read(io.StringIO(",A,B\nA,0,12\nB,12,0\n"), cross="riself")


def test_map_reads_contacts_with_no_flag():
    """8^(−1/3) is 1/2."""
    problem = read_for_map(io.StringIO(CONTACTS))
    assert problem.distance == pytest.approx([1 / 2, 1 / 3, 1])
    assert (problem.origin.kind, problem.origin.flags) == ("contacts", ())
    assert "taken as contacts" in problem.origin.summary


def test_map_does_not_take_distances_within_groups_for_contacts():
    with pytest.raises(InputError, match="the diagonal has 0.1") as caught:
        read_for_map(io.StringIO(",A,B,C\nA,0.1,1,3\nB,1,0.2,2\nC,3,2,0.1\n"))
    assert "--similarity" not in str(caught.value)


def test_map_leaves_second_spots_out_and_says_so():
    problem = read_for_map(io.StringIO("trace,locus,x,y\n1,A,0,1\n1,B,5,1\n2,A,0,1\n2,B,1,1\n2,B,5,1\n"))
    assert problem.distance.tolist() == [25] and "left out: 2" in problem.origin.summary
