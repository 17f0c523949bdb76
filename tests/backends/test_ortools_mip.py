import signal
import subprocess
import sys

import numpy as np
import pytest

from pointplace import InputError, Problem, generate, solve
from pointplace.backends import ortools_mip
from pointplace.backends.mip import process
from pointplace.backends.mip.process import Answer


def uniform(n):
    distances = np.triu(np.random.default_rng(n).random((n, n)), 1)
    return Problem.from_matrix(distances + distances.T)


@pytest.mark.parametrize(
    "problem, model", [(uniform(6), "sign products"), (generate(8, cells=1000)[0], "bounded positions")]
)
@pytest.mark.parametrize("poor_start", [False, True])
def test_the_data_chooses_the_model_and_nothing_is_printed(problem, model, poor_start, capfd, monkeypatch):
    if poor_start:
        monkeypatch.setattr(ortools_mip, "_STARTS", 0)
    found = solve(problem, "ortools")
    assert (found.status, found.cost) == ("optimal", pytest.approx(solve(problem, "exhaustive").cost))
    assert poor_start or found.route == model
    assert capfd.readouterr() == ("", "")


def test_a_gap_under_scip_s_tolerance_is_proved_by_ruling_out_the_best_signs():
    found = solve(uniform(5), "ortools", gap=1e-10)
    assert found.status == "optimal"
    assert found.gap <= 1e-10


def test_a_dual_bound_above_a_known_placement_proves_nothing(monkeypatch):
    monkeypatch.setattr(ortools_mip, "ask", lambda question, run: Answer(question.ceiling, ending="solved"))
    found = solve(uniform(6), "ortools")
    assert (found.status, found.stop_reason, found.lower_bound) == ("feasible", "precision", 0)


def test_at_the_time_limit_the_bound_is_true():
    problem, _ = generate(22, seed=1)
    found = solve(problem, "ortools", time_limit=0.3)
    assert found.stop_reason == "time_limit"
    assert found.lower_bound <= solve(problem, "linear-solve").cost


def test_ctrl_c_while_scip_s_process_starts_is_no_error():
    process.close_all()
    moments = []

    def press(progress):
        # The clock stands still while the process starts.
        if moments and moments[-1] == progress.seconds:
            signal.raise_signal(signal.SIGINT)
        moments.append(progress.seconds)

    assert solve(uniform(12), "ortools", progress=press).stop_reason == "interrupted"


def test_it_refuses_a_size_at_which_it_is_of_no_use():
    with pytest.raises(InputError, match="Use auto"):
        solve(uniform(50), "ortools")


@pytest.mark.parametrize(
    "modules", ["highspy, ortools.math_opt.python.mathopt", "ortools.math_opt.python.mathopt, highspy"]
)
def test_ortools_and_cvxpy_s_highs_load_in_either_order(modules):
    """Each brings its own copy of HiGHS, and with some versions the second import fails."""
    assert subprocess.run([sys.executable, "-c", f"import {modules}"], check=False).returncode == 0
