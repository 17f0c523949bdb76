"""The instances of an [[instances]] table that names files."""

import glob
import os
import re
from dataclasses import fields, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from pointplace.analysis.truth import comparable
from pointplace.base.errors import InputError
from pointplace.formats.options import KINDS, ReadOptions
from pointplace.formats.read import read
from pointplace.formats.truth import read_truth
from pointplace.harness.fingerprint import fingerprint
from pointplace.harness.study.instance import Instance, Truth
from pointplace.harness.study.section import Section
from pointplace.model.problem import Origin, Problem

FILE_KEYS = ("points", "read", "power", "truth", "truth_scale")

_VARIABLE = re.compile(r"\$(\w+)|\$\{(\w+)\}")


def file_instances(section: Section, seeds: list[int], folder: Path, inputs: list[Path]) -> list[Instance]:
    """One for each file and seed. Paths start at `folder`, and each file read is added to `inputs`."""
    patterns = section.many("files", str)
    with section.blaming("files"):
        paths = list(dict.fromkeys(path for pattern in patterns for path in _matches(pattern, folder)))
    options = _read_options(section.table("read"), folder, inputs)
    shared = Path(os.path.commonpath([os.path.abspath(path.parent) for path in paths]))
    instances = []
    for path in paths:
        inputs.append(path)
        name = Path(os.path.relpath(path, shared)).as_posix()
        whole = _instance(section, path, name, options, folder, inputs)
        if "points" not in section:
            instances += [replace(whole, seed=seed) for seed in seeds]
            continue
        for points, seed in product(sorted(section.many("points", int)), seeds):
            if not 2 <= points <= whole.points:
                raise section.error("points", f"it is {points}. Give from 2 to the {whole.points} of {name}.")
            load = partial(_subset, whole, points, seed)
            instances.append(
                replace(whole, points=points, seed=seed, fingerprint=fingerprint(load()[0]), load=load)
            )
    return instances


def _subset(whole: Instance, points: int, seed: int) -> tuple[Problem, Truth]:
    """Points drawn at random by their labels, with the measurements among them."""
    problem, truth = whole.load()
    chosen = np.random.default_rng(seed).permutation(np.argsort(problem.labels))[:points]
    index = np.full(problem.n_points, -1)
    index[chosen] = np.arange(points)
    a, b = index[problem.a], index[problem.b]
    kept = (a >= 0) & (b >= 0)
    labels = tuple(problem.labels[i] for i in chosen)
    return Problem(labels, a[kept], b[kept], problem.distance[kept], problem.weight[kept]), truth


def _instance(
    section: Section, path: Path, name: str, options: dict[str, Any], folder: Path, inputs: list[Path]
) -> Instance:
    power, scale = (
        section.one("power", float, str, default=1.0),
        section.one("truth_scale", bool, default=False),
    )
    with section.blaming("files"):
        # The raw observations behind a problem are of no use to a solver, and would travel with each task.
        problem = replace(read(path, **options), origin=Origin())
    if power != "auto":
        with section.blaming("power"):
            problem.with_power(power)
    truth: Truth = None
    if pattern := section.one("truth", str):
        with section.blaming("truth"):
            inputs.append(folder / _expanded(pattern).replace("{stem}", path.stem))
            truth = comparable([problem.labels], read_truth(inputs[-1]))[1]
    elif scale:
        raise section.error(
            "truth_scale", "there is no truth to scale the placement to. Give the key truth too."
        )
    setting = name if power == 1 else f"{name}, power={power}"
    return Instance(
        setting,
        {"file": name},
        problem.n_points,
        0,
        fingerprint(problem),
        lambda: (problem, truth),
        power,
        scale,
    )


def _read_options(table: Section, folder: Path, inputs: list[Path]) -> dict[str, Any]:
    table.allow(field.name for field in fields(ReadOptions))
    options = {key: table.one(key, *KINDS.get(key, (str,))) for key in table.values}
    for key, value in options.items():
        with table.blaming(key):
            ReadOptions(**{key: value})
            if key == "weight_matrix":
                options[key] = folder / _expanded(value)
                inputs.append(options[key])
    return options


def _matches(pattern: str, folder: Path) -> list[Path]:
    text = _expanded(pattern)
    if (folder / text).exists() or not glob.has_magic(pattern):
        return [folder / text]
    if found := sorted(glob.glob(text, root_dir=folder, recursive=True)):
        return [folder / name for name in found]
    raise InputError(f"no file matches {folder / text}. Paths start at the study file's folder.")


def _expanded(text: str) -> str:
    def value(match: re.Match[str]) -> str:
        if found := os.environ.get(name := match[1] or match[2]):
            return found
        raise InputError(f"the environment variable {name} is not set. Set it, or write the path in full.")

    return os.path.expanduser(_VARIABLE.sub(value, text))
