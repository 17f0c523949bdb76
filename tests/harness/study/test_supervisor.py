import signal
import subprocess

import psutil
import pytest

from pointplace.cli.main import main


def test_each_failure_is_a_row_and_the_study_goes_on(bench):
    """`compile` stands the clock for longer than limit and grace together, and is neither timed nor hung."""
    expected = {
        "raise": ("error", "ValueError: no <b>luck</b> (actor.py, line"),
        "exit": ("crash", "status 3. goodbye"),
        "segfault": ("crash", "SIGSEGV"),
        "kill": ("killed", "SIGKILL"),
        "spin": ("hang", "0.6 s past the time limit of 0.2 s"),
        "wait": ("time_limit", ""),
        "compile": ("finished", ""),
    }
    hog = 'solvers = "actor:act=hog"\nmemory_limit = 0.1\ngrace = 50'
    table = 'family = "uniform"\npoints = 4\n'
    solvers = [f"actor:act={act}" for act in expected]
    bench.write(solvers, "time_limit = 0.2\ngrace = 0.6", f"{table}{hog}\n[[instances]]\n{table}")
    before = psutil.Process().children()
    hogged, *records = bench.run_in_workers(2).records
    assert (hogged["outcome"], "limit of 0.1 GB" in hogged["reason"]) == ("memory_limit", True)
    for record, (outcome, reason) in zip(records, expected.values(), strict=True):
        assert record["outcome"] == outcome, record["reason"]
        assert reason in record["reason"]
    waited, compiled = records[-2:]
    assert waited["seconds"] >= 0.2 > compiled["seconds"]
    assert waited["cpu_seconds"] < waited["seconds"] / 2, "Sleeping takes no processor time."
    assert psutil.Process().children() == before


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_study_that_is_killed_leaves_no_worker_and_resumes(bench, monkeypatch, capsys, sent, status):
    """Seed 2 hangs with the GIL held and a child of its own, so the worker can do nothing to end itself."""
    bench.close_gate(monkeypatch)
    bench.write(["actor:act=block,on=2"], "seeds = 5")
    with subprocess.Popen([*bench.command, "--workers", "1"], stderr=subprocess.PIPE, text=True) as study:
        try:
            blocked = bench.blocked()
            started = psutil.Process(study.pid).children(recursive=True)
            with pytest.raises(SystemExit, match="2"):
                main(bench.arguments)
            assert "in use by another study" in capsys.readouterr().err
            study.send_signal(sent)
            said = study.communicate(timeout=60)[1]
        finally:
            study.kill()
    assert study.returncode == status
    assert ("2 of 5 runs are saved" in said) == (sent == signal.SIGINT)
    assert set(blocked) < set(started)
    bench.wait_until_gone(started)

    saved = bench.rows.read_bytes()
    bench.rows.write_bytes(saved + saved[:40])
    bench.gate.unlink()
    bench.run()
    assert [seed for *_, seed in bench.ran] == [2, 3, 4]
    assert [(row["seed"], row["outcome"]) for row in bench.stored()] == [(i, "finished") for i in range(5)]
    assert bench.rows.read_bytes().startswith(saved)
