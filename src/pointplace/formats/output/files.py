"""The one way to write a file: whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pointplace.base.errors import InputError

FilePath = str | os.PathLike[str]


def check_writable(path: FilePath, inputs: Iterable[FilePath | None] = ()) -> None:
    """Refuse a path that cannot be written, or that is an input under any name. "-" is standard input."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir() or str(path).endswith(("/", os.sep)):
            raise InputError(f"{path} is a folder. Name a file in it.")
        if _is_stream(path):
            return
        if any(source is not None and same_file(path, source) for source in inputs):
            raise InputError(f"{path} is also an input, and would be lost. Write to another name.")
        if not target.parent.is_dir():
            raise InputError(
                f"{path} cannot be written: there is no folder {target.parent}. Create it first."
            )
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path} cannot be written: it is read-only. Write to another name.")
        probe = _beside(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _cannot_write(path, error) from None


def write_whole(path: FilePath, data: bytes | str) -> None:
    """Text is UTF-8."""
    with whole_file(path) as file:
        file.write(data.encode(errors="backslashreplace") if isinstance(data, str) else data)


@contextmanager
def whole_file(path: FilePath) -> Iterator[IO[bytes]]:
    """A file to write in pieces. It is made beside the path and renamed, so a failure changes nothing."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = _beside(target)
    try:
        if _is_stream(path):
            with open(path, "wb") as stream:
                yield stream
            return
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def _is_stream(path: FilePath) -> bool:
    """A pipe or a device such as /dev/null, which a rename would replace."""
    return os.path.exists(path) and not os.path.isfile(path)


def same_file(target: FilePath, source: FilePath) -> bool:
    try:
        return os.path.samestat(os.stat(target), os.fstat(0) if source == "-" else os.stat(source))
    except OSError:
        return os.path.realpath(target) == os.path.realpath(source)


def _beside(target: Path) -> Path:
    return target.with_name(f".pointplace-{secrets.token_hex(6)}.tmp")


def _cannot_write(path: FilePath, error: OSError) -> InputError:
    return InputError(f"{path} cannot be written: {error.strerror}. Choose another place.")
