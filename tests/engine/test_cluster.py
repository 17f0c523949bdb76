"""Other code must not pass for this code."""

import shutil
import tomllib
from pathlib import Path

import pytest
from liars import TRIANGLE

import pointplace
from pointplace import InputError, solve
from pointplace.base import version
from pointplace.engine import cluster

PACKAGE = Path(pointplace.__file__).parent


def test_the_fingerprint_follows_the_source_and_nothing_else(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    helper = copy / "numerics/rounding.py"
    helper.write_bytes(helper.read_bytes().replace(b"\n", b"\r\n"))
    (copy / ".#editor-lock.py").symlink_to("nowhere")
    assert version.fingerprint_of(copy) == version.fingerprint()
    helper.write_bytes(helper.read_bytes().replace(b"-52", b"-53"))
    assert version.fingerprint_of(copy) != version.fingerprint()


def test_the_version_is_the_project_s():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    assert project["version"] == pointplace.__version__ != "0.1.0"


def test_a_worker_with_other_source_is_refused_at_the_start_and_in_each_task(monkeypatch):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as workers:
        address = workers.scheduler_address
        with cluster.cluster_at(address) as executor:
            assert executor.submit(abs, -1).result() == 1
            monkeypatch.setattr(version, "fingerprint", lambda: "edited")
            with pytest.raises(InputError, match="this machine has .*edited"):
                executor.submit(abs, -1).result()
        with pytest.raises(InputError, match="A Dask worker has pointplace .* restart the workers"):
            solve(TRIANGLE, scheduler=address)
