import math

import pytest

from pointplace import InputError, Problem, error_against, solve

LINE = [("A", "B", 1), ("B", "C", 2), ("A", "C", 3)]


def solved(edges):
    return solve(Problem.from_edges(edges), "exhaustive")


def test_shift_and_reflection_cost_nothing():
    error = error_against(solved(LINE), {"A": 10, "B": 9, "C": 7, "unmeasured": 0})
    assert (error.rms_error, error.rank_correlation, error.points) == pytest.approx((0, 1, 3))


def test_scale_is_fitted_only_on_request():
    """The truth is twice 0, 1, 3, so the error is the spread of those three: √(14/9)."""
    truth = {"A": 0, "B": 2, "C": 6}
    assert error_against(solved(LINE), truth).rms_error == pytest.approx(math.sqrt(14 / 9))
    scaled = error_against(solved(LINE), truth, scale=True)
    assert (scaled.rms_error, scaled.scale) == pytest.approx((0, 2))


def test_rank_correlation_of_one_swap():
    """Spearman's 1 − 6·Σd²/(n³ − n), with Σd² = 2 and n = 3."""
    assert error_against(solved(LINE), {"A": 1, "B": 0, "C": 3}).rank_correlation == pytest.approx(0.5)


def test_each_component_is_aligned_alone():
    truth = {"A": 0, "B": 1, "C": 3, "X": 100, "Y": 95}
    assert error_against(solved([*LINE, ("X", "Y", 5)]), truth).rms_error == pytest.approx(0)


def test_equal_positions_have_no_rank_correlation():
    assert error_against(solved(LINE), dict.fromkeys("ABC", 1)).rank_correlation is None


def test_reads_a_file(tmp_path):
    (tmp_path / "truth.csv").write_text("label,position\nA,0\nB,1\nC,3\n")
    assert error_against(solved(LINE), tmp_path / "truth.csv").rms_error == pytest.approx(0)


def test_refuses_other_labels():
    with pytest.raises(InputError, match="Use the same labels"):
        error_against(solved(LINE), {"a": 0, "b": 1, "C": 2})
