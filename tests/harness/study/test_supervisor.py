import signal
import subprocess
import time

import psutil
import pytest

from pointplace.base import clock
from pointplace.cli.main import main
from pointplace.harness.study.dial import Dial
from pointplace.harness.study.worker import ShownClock


def test_each_failure_is_a_row_and_the_study_goes_on(bench):
    """Only the run that never ends has a short limit."""
    expected = {
        "raise": ("error", "ValueError: no <b>luck</b> (actor.py, line"),
        "exit": ("crash", "status 3. goodbye"),
        "segfault": ("crash", "SIGSEGV"),
        "kill": ("killed", "SIGKILL"),
        "time_out": ("time_limit", ""),
        "nap": ("finished", ""),
        "hog": ("memory_limit", "limit of 0.1 GB"),
        "spin": ("hang", "0.3 s past the time limit of 0.2 s"),
    }
    table = 'family = "uniform"\npoints = 4\n'
    own = ['"actor:act=hog"\nmemory_limit = 0.1', '"actor:act=spin"\ntime_limit = 0.2\ngrace = 0.3']
    tables = "".join([table, *(f"[[instances]]\n{table}solvers = {keys}\n" for keys in own)])
    bench.write([f"actor:act={act}" for act in list(expected)[:-2]], "time_limit = 500", tables)
    before = psutil.Process().children()
    records = dict(zip(expected, bench.run_in_workers(2).records, strict=True))
    for act, (outcome, reason) in expected.items():
        assert records[act]["outcome"] == outcome, records[act]["reason"]
        assert reason in records[act]["reason"]
    assert records["nap"]["seconds"] - records["nap"]["cpu_seconds"] > 0.2, (
        "Sleeping takes no processor time."
    )
    assert psutil.Process().children() == before


def test_the_dial_stands_while_a_solver_compiles(tmp_path, monkeypatch):
    """The supervisor judges a hang by this dial alone."""
    for name in ("pause", "resume"):
        monkeypatch.setattr(clock, name, getattr(clock, name))
    dial = Dial.blank(tmp_path / "dial")
    ShownClock(dial).start()
    with clock.untimed():
        first = dial.read()
        time.sleep(0.02)
        second = dial.read()
    time.sleep(0.02)
    assert first.seconds == second.seconds < dial.read().seconds and first.untimed < second.untimed


@pytest.mark.parametrize(
    ("sent", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGTERM, 143)]
)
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
    assert ("2 of 5 runs are saved" in said) == (sent != signal.SIGKILL)
    assert set(blocked) < set(started)
    bench.wait_until_gone(started)

    saved = bench.rows.read_bytes()
    bench.rows.write_bytes(saved + saved[:40])
    bench.gate.unlink()
    bench.run()
    assert [seed for *_, seed in bench.ran] == [2, 3, 4]
    assert [(row["seed"], row["outcome"]) for row in bench.stored()] == [(i, "finished") for i in range(5)]
    assert bench.rows.read_bytes().startswith(saved)
