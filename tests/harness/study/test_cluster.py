import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest
from clusters import LocalDask

from pointplace import InputError
from pointplace.harness.study.cluster import ClusterPool


def test_a_study_outlives_one_of_two_dask_workers(bench, monkeypatch, tmp_path_factory):
    """The files are deleted before any run, so the workers have only what tasks carry, a helper too."""
    pytest.importorskip("distributed")
    bench.close_gate(monkeypatch)
    (bench.plugins / "actor.py").rename(bench.plugins / "_stage.py")
    (bench.plugins / "actor.py").write_text("import _stage\nclass Actor(_stage.Actor): pass")
    (bench.folder / "t.csv").write_text("a,b,distance\nA,B,1\nB,C,1\nA,C,3\n")
    bench.write(["actor:act=block,on=3", "actor:act=raise,on=5"], "seeds = 6", 'files = "t.csv"')
    with ThreadPoolExecutor() as thread, LocalDask(tmp_path_factory.mktemp("dask"), workers=2) as dask:

        def pool(address):
            shutil.rmtree(bench.plugins)
            (bench.folder / "t.csv").unlink()
            return ClusterPool(address, None)

        study = thread.submit(bench.run, partial(pool, dask.address))

        bench.until(lambda: study.done() or bench.rows.exists() and bench.rows.read_text().count("\n") == 11)
        assert not study.done(), study.result()
        blocked = bench.blocked()
        bench.gate.unlink()
        (victim,) = [worker for worker in dask.workers if worker.pid == blocked[0].ppid()]
        started = [
            child for worker in dask.workers for child in psutil.Process(worker.pid).children(recursive=True)
        ]
        victim.kill()
        records = study.result(timeout=120).records

    assert [record["outcome"] for record in records] == ["finished"] * 11 + ["error"]
    assert sorted(row["key"] for row in bench.stored()) == sorted(record["key"] for record in records)
    assert bench.stored()[-1]["seed"] == 3, "The lost worker's run was done again by the other."
    bench.wait_until_gone(started)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pointplace\[cluster\]"):
        ClusterPool("unused", None)


def test_a_client_that_has_given_up_on_its_scheduler_is_a_lost_connection():
    """Dask closes a client that fails to reconnect, and that takes its `scheduler` away."""
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **local) as cluster:
        pool = ClusterPool(cluster.scheduler_address, None)
        distributed.default_client().close()
        with pytest.raises(InputError, match="the connection was lost. The rows so far are kept"):
            next(pool.answers([]))
        pool.close()
