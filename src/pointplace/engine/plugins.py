"""Solvers and bounds from outside the package."""

import os

from pointplace.engine.catalog import Catalog


def load_catalog(folder: str | os.PathLike[str] | None = None) -> Catalog:
    return Catalog()
