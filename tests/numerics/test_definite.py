import numpy as np
import pytest

from pointplace import Run
from pointplace.numerics import definite


@pytest.fixture(params=[1e3, 1e12], ids=["in pieces", "whole"])
def pieces(request, monkeypatch):
    monkeypatch.setattr(definite, "_FLOPS_OF_A_PIECE", request.param)
    monkeypatch.setattr(definite, "_LEAST_SIZE_FOR_THREADS", 1)


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("n", [1, 32, 77, 97])
def test_factor_and_inverse_are_numpys(pieces, n, threads):
    run = Run(threads=threads)
    rows = np.random.default_rng(n).normal(size=(n, 40))
    full = 500 * np.eye(n) - rows @ rows.T
    matrix, columns = np.triu(full), rows.copy()
    assert definite.factorise(matrix, run)
    np.testing.assert_allclose(matrix, np.linalg.cholesky(full).T, atol=1e-12)
    assert definite.divide(matrix, columns, run)
    np.testing.assert_allclose(matrix.T @ columns, rows, atol=1e-12)
    assert definite.invert(matrix, run, columns)
    np.testing.assert_allclose(full @ columns, rows, atol=1e-12)
    np.testing.assert_allclose(matrix, np.triu(np.linalg.inv(full)), atol=1e-15)


@pytest.mark.parametrize("last", [-1e-9, 0.0, np.nan])
def test_a_matrix_that_fails_only_at_its_last_pivot_is_refused(pieces, last):
    assert not definite.factorise(np.diag([1.0] * 69 + [last]), Run())


def test_a_stopped_run_proves_nothing(monkeypatch):
    monkeypatch.setattr(definite, "_FLOPS_OF_A_PIECE", 1e3)
    assert not definite.factorise(np.eye(70), Run(time_limit=0))


@pytest.mark.parametrize("n", [1, 2, 27, 48, 49])
def test_the_inverse_in_one_call_is_numpys_with_and_without_lapack(n):
    rows = np.random.default_rng(n).normal(size=(n, 40))
    full = 500 * np.eye(n) - rows @ rows.T
    matrix = np.triu(full)
    assert definite.factorise_and_invert(matrix, Run())
    np.testing.assert_allclose(matrix, np.triu(np.linalg.inv(full)), atol=1e-15)
    for last in (-1e-9, 0.0, np.nan):
        assert not definite.factorise_and_invert(np.diag([1.0] * (n - 1) + [last]), Run())
