import itertools

import numpy as np
import pytest

from pointplace import Solution
from pointplace.analysis.moves import OtherMap, moves


def placed(*groups):
    """Each group is positions by label, from left to right."""
    positions = {label: x for group in groups for label, x in group.items()}
    return Solution(0, 0, "optimal", "proved", (*positions,), positions, (*map(tuple, groups),), 0, 0, "")


def in_a_row(labels):
    return {label: float(place) for place, label in enumerate(labels)}


def test_one_point_that_jumps_is_the_only_one_that_moved():
    """E is second in the start, so it has passed B, C and D, whose ranks all changed too."""
    (move,) = moves(placed(in_a_row("ABCDEF")), OtherMap.of_start(list("AEBCDF")))
    assert (move.label, move.position, move.other_position, move.passes) == ("E", 4, 2, 3)


@pytest.mark.parametrize(("framework", "moved"), [("ABE", "C"), ("ACE", "B")])
def test_of_two_that_changed_places_the_frameworks_point_stays(framework, moved):
    (move,) = moves(placed(in_a_row("ABCDE")), OtherMap.of_start(list("ACBDE")), framework)
    assert move.label == moved


def test_each_group_may_face_either_way_and_unshared_points_do_not_count():
    solution = placed(in_a_row("ABCD"), in_a_row("WXYZ"))
    assert moves(solution, OtherMap.of_start(list("ZYXQWACD"))) == []


def test_points_in_one_place_are_in_no_order():
    solution = placed({"A": 0, "B": 1, "C": 1 + 1e-14, "D": 2, "E": 3, "F": 4})
    assert moves(solution, OtherMap("truth", {"A": 0, "C": 1, "B": 2, "E": 3, "D": 3, "F": 4})) == []


@pytest.mark.parametrize("seed", range(30))
def test_no_fewer_points_would_do(seed):
    """Against every subset of seven points, with ties on both sides."""
    rng = np.random.default_rng(seed)
    here, there = np.sort(rng.integers(6, size=7)), rng.integers(6, size=7)

    def agree(points):
        signs = {np.sign((here[i] - here[j]) * (there[i] - there[j])) for i in points for j in points}
        return not {-1, 1} <= signs

    labels = list("0123456")
    other = OtherMap("truth", dict(zip(labels, there.tolist(), strict=True)))
    moved = {int(m.label) for m in moves(placed(dict(zip(labels, here.tolist(), strict=True))), other)}
    most = max(k for k in range(8) if any(map(agree, itertools.combinations(range(7), k))))
    assert agree(set(range(7)) - moved)
    assert len(moved) == 7 - most
