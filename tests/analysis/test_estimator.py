import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.validation import check_is_fitted

from pointplace import InputError, LinePlacement

TRIANGLE = np.array([[0, 1, 3], [1, 0, 1], [3, 1, 0.0]])


def distances(x):
    return np.abs(np.subtract.outer(np.ravel(x), np.ravel(x)))


def test_the_embedding_follows_the_rows_and_fills_in_missing_cells():
    """Twelve points, so that the labels "10" and "11" sort before "2"."""
    whole = distances(np.random.default_rng(0).random(12))
    given = whole.copy()
    given[0, 5] = given[5, 0] = np.nan
    embedding = LinePlacement().fit_transform(given)
    assert embedding.shape == (12, 1)
    np.testing.assert_allclose(distances(embedding), whole, atol=1e-9)


def test_weights_count():
    """The sides are 1 too long to close, which costs 1 / Σ(1/w)."""
    weights = np.array([[0, 1, 4], [1, 0, 2], [4, 2, 0]])
    fitted = LinePlacement().fit(TRIANGLE, weights=weights)
    assert (fitted.stress_, fitted.solution_.status) == (pytest.approx(1 / 1.75), "optimal")


def test_a_data_frame_keeps_its_labels_and_its_rows_order():
    frame = pd.DataFrame(distances([0, 5, 1]), index=list("zay"), columns=list("zay"))
    fitted = LinePlacement().fit(frame[list("ayz")])
    np.testing.assert_allclose(distances(fitted.embedding_), frame, atol=1e-9)
    assert fitted.solution_.order[1] == "y"


def test_clone_keeps_the_parameters_and_drops_the_fit():
    fitted = LinePlacement("exhaustive", random_state=3).set_params(time_limit=5).fit(TRIANGLE)
    check_is_fitted(pickle.loads(pickle.dumps(fitted)))
    copy = clone(fitted)
    assert repr(copy) == "LinePlacement(solver='exhaustive', time_limit=5, random_state=3)"
    with pytest.raises(NotFittedError):
        check_is_fitted(copy)


def test_it_ends_a_pipeline():
    """Doubling the sides gives four times the cost of 1/3, and weights of 3 triple that."""
    pipeline = make_pipeline(FunctionTransformer(lambda matrix: 2 * matrix), LinePlacement())
    pipeline.set_params(
        lineplacement__solver="exhaustive", lineplacement__random_state=np.random.RandomState(0)
    )
    pipeline.fit_transform(TRIANGLE, lineplacement__weights=np.full((3, 3), 3))
    assert (pipeline[-1].stress_, pipeline[-1].solution_.solver) == (pytest.approx(4), "exhaustive")
    assert "LinePlacement" in pipeline._repr_html_()


def test_mistakes_are_named():
    with pytest.raises(InputError, match="Did you mean solver"):
        LinePlacement().set_params(solvr="auto")
    with pytest.raises(InputError, match="square"):
        LinePlacement().fit(np.ones((5, 3)))


def test_it_needs_no_scikit_learn():
    script = (
        "import sys; sys.modules['sklearn'] = None; import pointplace;"
        "print(pointplace.LinePlacement('linear-solve').fit([[0, 2], [2, 0]]).embedding_.max())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "2.0\n"
