"""No kernel outlives the source that it was compiled from."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pointplace

KERNEL = """
from pointplace.base.compiled import kernel
from pointplace.helper import ALLOWANCE

@kernel()
def bound():
    return ALLOWANCE
"""
SCRIPT = "from pointplace.probe import bound; print(bound(), sum(bound.stats.cache_hits.values()))"


def test_a_change_in_another_file_compiles_a_kernel_again_and_leaves_no_old_files(tmp_path):
    """The package here is `base`, a kernel, and a file with that kernel's constant."""
    package = tmp_path / "pointplace"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(pointplace.__file__).parent / "base", package / "base", ignore=ignored)
    (package / "__init__.py").touch()
    (package / "probe.py").write_text(KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}

    def value_and_cache_hits(allowance):
        (package / "helper.py").write_text(f"ALLOWANCE = {allowance}")
        return subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True).split()

    assert value_and_cache_hits(1) == ["1", "0"]
    assert value_and_cache_hits(1) == ["1", "1"]
    assert value_and_cache_hits(22) == ["22", "0"]
    assert len(list((tmp_path / "cache").rglob("*.nb[ic]"))) == 2
