"""The benchmarks' local Dask cluster. A test file that imports this is skipped without Dask."""

import runpy
from pathlib import Path

import pytest

pytest.importorskip("distributed")
_found = runpy.run_path(str(Path(__file__).parents[1] / "notes/benchmarks/local_dask.py"))
LocalDask, until = _found["LocalDask"], _found["until"]
