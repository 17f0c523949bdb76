"""The versions and the hardware behind a measured figure."""

import platform
from importlib import metadata
from pathlib import Path

import psutil

from pointplace.base.version import full_version

_LIBRARIES = ("numpy", "scipy", "numba", "networkx", "cvxpy", "ortools")


def describe() -> dict[str, str]:
    """Names and values to show beside results. None of them names the host, the user or a path."""
    return {
        "processor": _processor(),
        "cores": str(psutil.cpu_count() or 1),
        "memory": f"{psutil.virtual_memory().total / 1e9:.0f} GB",
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "pointplace": full_version(),
    } | {library: _version(library) for library in _LIBRARIES}


def _processor() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines()
    except OSError:
        lines = []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, "") or platform.processor() or platform.machine()


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "not installed"
