"""The package's version, and a fingerprint of its source."""

import hashlib
from functools import cache
from pathlib import Path

VERSION = "0.2.0"


@cache
def fingerprint() -> str:
    """It differs between any two states of the source, also between two commits of one version."""
    return fingerprint_of(Path(__file__).parents[1])


def fingerprint_of(package: Path) -> str:
    """The same wherever the folder is, and whichever line endings a checkout gave its files."""
    sources = {path.relative_to(package).as_posix(): path for path in package.rglob("[!.]*.py")}
    digest = hashlib.sha256()
    for name in sorted(sources):
        text = sources[name].read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{name} {len(text)}\n".encode() + text)
    return digest.hexdigest()[:12]


def full_version() -> str:
    """Such as 0.2.0+3f9c0a1b27de. Two installs that agree in this run the same code."""
    return f"{VERSION}+{fingerprint()}"
