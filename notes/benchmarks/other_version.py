"""Solves in a process of their own, with this checkout or another version, so that the two can take turns."""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import asdict
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any

from cases import Case

from pointplace import InputError

RELEASE = "053323e"
HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]


def git(*words: str) -> bytes:
    done = subprocess.run(["git", *words], cwd=ROOT, capture_output=True)
    if done.returncode:
        raise InputError(f"git {' '.join(words)} failed: {done.stderr.decode().strip()}")
    return done.stdout


def commit_of(revision: str) -> str:
    return git("rev-parse", "--verify", f"{revision}^{{commit}}").decode()[:7]


def this_commit() -> str:
    try:
        return commit_of("HEAD") + " with changes" * bool(git("status", "--porcelain", "src"))
    except (InputError, OSError):
        return "unknown"


@cache
def source_of(revision: str | None) -> Path:
    """Its `src`, from git, or this checkout's for None. It is kept between runs, for its compiled kernels."""
    if revision is None:
        return ROOT / "src"
    folder = ROOT / "build/versions" / commit_of(revision)
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        unpacked = Path(tempfile.mkdtemp(dir=folder.parent))
        with tarfile.open(fileobj=BytesIO(git("archive", revision, "src"))) as files:
            files.extractall(unpacked, filter="data")
        unpacked.rename(folder)
    return folder / "src"


def environment_of(revision: str | None) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(source_of(revision))}


class Version:
    """`GB` in an answer is the most memory that the process has held so far."""

    def __init__(self, revision: str | None = None) -> None:
        self._process = subprocess.Popen(
            [sys.executable, HERE / "worker.py"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=environment_of(revision),
        )

    def solve(self, case: Case, solver: str = "auto", **settings: Any) -> dict[str, Any]:
        print(json.dumps([asdict(case), solver, settings]), file=self._process.stdin, flush=True)
        if not (line := self._process.stdout.readline()):
            raise RuntimeError(f"{case}, {solver}: the process ended without an answer.")
        return json.loads(line)

    def __enter__(self) -> "Version":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()
