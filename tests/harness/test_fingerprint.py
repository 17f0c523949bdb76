import pytest

from pointplace import Problem
from pointplace.harness.fingerprint import fingerprint

ROWS = [("A", "B", 1.0, 2.0), ("B", "C", 0.0, 1.0), ("A", "C", 0.3, 1.0), ("A", "B", 1.5, 1.0)]


def test_row_order_sides_and_last_bits_change_nothing():
    other = [("B", "A", 1.5, 1.0), ("C", "A", 0.1 + 0.2, 1.0), ("C", "B", -0.0, 1.0), ("B", "A", 1.0, 2.0)]
    assert fingerprint(Problem.from_edges(other)) == fingerprint(Problem.from_edges(ROWS))


@pytest.mark.parametrize(
    "last", [("A", "B", 1.5 + 1e-9, 1.0), ("A", "B", 1.5, 1.1), ("A", "C", 1.5, 1.0), ("A", "B", 1.0, 1.5)]
)
def test_any_change_of_content_shows(last):
    assert fingerprint(Problem.from_edges([*ROWS[:3], last])) != fingerprint(Problem.from_edges(ROWS))


def test_an_unmeasured_point_is_content():
    assert fingerprint(Problem.from_edges(ROWS, ["D"])) != fingerprint(Problem.from_edges(ROWS))
