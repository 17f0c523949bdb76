"""The files of a checkpoint: named entries of plain data, which change together or not at all.

An index in JSON holds the entries, and refers to files of arrays, which are written once and never changed.
A commit writes the new arrays, then replaces the index by a rename, and only then deletes what is no longer
used. Each file has a checksum, and all but the largest have a twin. notes/checkpoints.md has the format.
"""

import errno
import json
import logging
import math
import os
import re
import secrets
import sys
import weakref
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pointplace.base.errors import InputError
from pointplace.base.version import full_version
from pointplace.model.proof import Unchanging

_FORMAT, _FORMAT_VERSION = "pointplace-checkpoint", 1
_INDICES = ("checkpoint.json", "checkpoint.twin.json")
_ARRAY_FILE = re.compile(r"arrays-[0-9a-f]{16}(\.twin)?\.npy")
_LARGE = 2**24
"""In bytes. An array over this has a file to itself and no twin. The others fill files of up to this size."""
_SMALL = 2**18
"""What a file under this size holds is written again with the next arrays, so that files stay few."""
_ALIGNMENT = 64
_DISPENSABLE = "states"
"""The items of a list under this key only save time. One whose array is lost is read as None."""

_log = logging.getLogger("pointplace")
_dumps = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode
_Use = tuple[str, int]
"""A file, and the bytes that an array takes of it."""


class _Entry(NamedTuple):
    text: str
    """Its JSON."""
    used: Mapping[str, int]
    """The bytes that it uses of each file."""


class _LostError(Exception):
    """A file of arrays is missing or damaged, and so is its twin."""


class CheckpointFolder:
    """Holds the folder's lock until it is closed. Raises InputError if the folder cannot be used."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path, self._lock = Path(path), _locked(path)
        self._entries: dict[str, _Entry] = {}
        self._changed: dict[str, Any] = {}
        self._files: dict[str, dict[str, int]] = {}
        self._texts = _Texts()
        self._commits = 0
        try:
            self._read_index()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._lock.close()

    def get(self, key: str) -> Any:
        """None if there is no such entry, or if an array that it needs is lost."""
        if key in self._changed or key not in self._entries:
            return self._changed.get(key)
        contents = {name: self._read_arrays(name) for name in self._entries[key].used}
        try:
            return self._with_arrays(json.loads(self._entries[key].text), contents)
        except _LostError:
            return None

    def set(self, key: str, plain: Any) -> None:
        """None removes the entry. Nothing is written before `commit`, and no array may change meanwhile."""
        self._changed[key] = plain

    def commit(self) -> None:
        """Raises OSError, and then the folder still holds the last commit."""
        writer, entries = _ArrayWriter(self.path), dict(self._entries)
        self._texts.reusable &= self._files.keys()  # Not those of a commit that failed.
        try:
            for key, plain in self._changed.items():
                entries.pop(key, None)
                if plain is not None:
                    entries[key] = self._texts.entry(plain, writer)
            writer.flush()
            in_use: Counter[str] = Counter()
            for entry in entries.values():
                in_use.update(entry.used)
            files = {name: own for name, own in (self._files | writer.files).items() if name in in_use}
            index = _index(self._commits + 1, files, entries)
            _sync(self.path)
            _replace(self.path / _INDICES[0], index)
        except OSError:
            writer.discard()
            self._delete_unused()  # What a killed save left may be what fills the disk.
            raise
        self._entries, self._files, self._changed = entries, files, {}
        self._commits += 1
        # The arrays of a file that is mostly unused are written anew next time, and that frees the file.
        self._texts.reusable -= {
            name for name, own in files.items() if in_use[name] < max(_SMALL, own["bytes"] / 2)
        }
        _replace(self.path / _INDICES[1], index)
        _sync(self.path)
        self._delete_unused()

    def _read_index(self) -> None:
        found = {name: _content(self.path / name) for name in _INDICES if (self.path / name).exists()}
        sound = [content for content in found.values() if content]
        if found and not sound:
            raise InputError(
                f"{self.path / _INDICES[0]} is damaged, edited or no checkpoint, and has no sound twin. "
                "Restore it, or name another folder to start again."
            )
        for name in found:
            if not found[name]:
                _log.warning("%s is damaged. Its twin is used.", self.path / name)
        if sound:
            content = max(sound, key=lambda own: own["commit"])
            self._commits, self._files = content["commit"], content["files"]
            for key, entry in content["entries"].items():
                self._entries[key] = _Entry(_dumps(entry["data"]), entry["uses"])

    def _read_arrays(self, name: str) -> NDArray[np.uint8] | None:
        """The file's bytes, unless they are lost. If a copy is damaged, the next save writes them anew."""
        paths = _copies(self.path, name, self._files[name]["bytes"])
        sound, failures = [], []
        for path in paths:
            try:
                sound += [path] * (_checksum(path) == self._files[name]["crc32"])
            except OSError as error:
                failures.append(f"{path} cannot be read: {error.strerror}")
        if failures and not sound:  # The failure may pass, and going on would overwrite what the file holds.
            raise InputError(f"{failures[0]}. Try again, or delete that file to have its work done anew.")
        for path in paths:
            if path not in sound:
                way_on = "Its twin is used." if sound else "The work that it held is done again."
                _log.warning("%s is damaged or missing. %s", path, way_on)
        if not sound:
            return None
        if sound == paths:
            self._texts.reusable.add(name)
        content = np.load(sound[0], mmap_mode="c" if len(paths) == 1 else None, allow_pickle=False)
        return np.asarray(content)

    def _with_arrays(self, data: Any, contents: Mapping[str, Any]) -> Any:
        def dispensable(item: Any) -> Any:
            try:
                return filled(item)
            except _LostError:
                return None

        def filled(data: Any) -> Any:
            if type(data) is list:
                return [filled(item) for item in data]
            if type(data) is not dict:
                return data
            if "$number" in data:
                return float(data["$number"])
            if "$array" in data:
                return self._array(data["$array"], contents[data["$array"][0]])
            return {
                key: list(map(dispensable, value)) if key == _DISPENSABLE else filled(value)
                for key, value in data.items()
            }

        return filled(data)

    def _array(self, place: list[Any], content: NDArray[np.uint8] | None) -> NDArray[Any]:
        name, start, kind, shape = place
        if content is None or np.dtype(kind).kind not in "biuf":
            raise _LostError
        array: NDArray[Any] = np.ndarray(shape, kind, content, start)
        self._texts.note(array, _dumps({"$array": place}), [(name, array.nbytes)])
        return array

    def _delete_unused(self) -> None:
        for path in self.path.glob("arrays-*"):
            if _ARRAY_FILE.fullmatch(path.name) and path.name.replace(".twin", "") not in self._files:
                with suppress(OSError):  # Windows keeps a file that is mapped. The next commit tries again.
                    path.unlink()


class _ArrayWriter:
    """Puts the new arrays of one commit end to end, in new files."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.files: dict[str, dict[str, int]] = {}
        self._written: list[Path] = []
        self._start_a_file()

    def add(self, array: NDArray[Any]) -> list[Any]:
        """Its place: the file, its first byte there, its type and its shape."""
        if self._size + array.nbytes > _LARGE:
            self.flush()
        place = [self._name, self._size, array.dtype.str, list(array.shape)]
        padding = bytes(-array.nbytes % _ALIGNMENT)
        self._waiting += [np.ascontiguousarray(array).reshape(-1).view(np.uint8).data, padding]
        self._size += array.nbytes + len(padding)
        return place

    def flush(self) -> None:
        if not self._waiting:
            return
        header, checksum = BytesIO(), 0
        np.lib.format.write_array_header_1_0(
            header, {"descr": "|u1", "fortran_order": False, "shape": (self._size,)}
        )
        chunks = [header.getvalue(), *self._waiting]
        for chunk in chunks:
            checksum = zlib.crc32(chunk, checksum)
        for path in _copies(self._folder, self._name, self._size):
            self._written.append(path)
            _write(path, chunks)
        self.files[self._name] = {"bytes": self._size, "crc32": checksum}
        self._start_a_file()

    def discard(self) -> None:
        for path in self._written:
            with suppress(OSError):
                path.unlink()

    def _start_a_file(self) -> None:
        self._name, self._size = f"arrays-{secrets.token_hex(8)}.npy", 0
        self._waiting: list[Any] = []


class _Texts:
    """The JSON of each array and each `Unchanging` that is in the folder, for as long as it is in memory.

    So a commit writes only what is new, and spends little on the rest.
    """

    def __init__(self) -> None:
        self._known: dict[int, tuple[str, Sequence[_Use], object]] = {}
        self.reusable: set[str] = set()
        """The files that new entries may refer to."""

    def note(self, thing: Any, text: str, uses: Sequence[_Use]) -> None:
        self._known[id(thing)] = text, uses, weakref.ref(thing, partial(self._known.pop, id(thing)))

    def entry(self, plain: Any, writer: _ArrayWriter) -> _Entry:
        """Its text is what `_dumps` would give, with a place for each array."""
        uses: list[_Use] = []

        def text_of(plain: Any) -> str:
            kind = type(plain)
            if kind is dict:
                return "{" + ",".join([f"{_dumps(key)}:{text_of(own)}" for key, own in plain.items()]) + "}"
            if kind is list or kind is tuple:
                return "[" + ",".join(map(text_of, plain)) + "]"
            if kind is float:
                return repr(plain) if math.isfinite(plain) else _dumps({"$number": str(plain)})
            known = self._known.get(id(plain))
            if known and all(name in self.reusable for name, _ in known[1]):
                uses.extend(known[1])
                return known[0]
            if plain is None or isinstance(plain, str | int):
                return _dumps(plain)
            return text_of(plain.item()) if isinstance(plain, np.generic) else new_text(plain)

        def new_text(thing: Any) -> str:
            first = len(uses)
            if isinstance(thing, Unchanging):
                text = text_of(dict(thing))
            else:
                place = writer.add(array := np.asarray(thing))
                text = _dumps({"$array": place})
                uses.append((place[0], array.nbytes))
                self.reusable.add(place[0])
            self.note(thing, text, uses[first:])
            return text

        text, used = text_of(plain), Counter[str]()
        for name, size in uses:
            used[name] += size
        return _Entry(text, used)


def _index(commit: int, files: Mapping[str, Any], entries: Mapping[str, _Entry]) -> list[bytes]:
    """It is put together as text, since most entries are as they were."""
    each = (f'{_dumps(key)}:{{"uses":{_dumps(own.used)},"data":{own.text}}}' for key, own in entries.items())
    content = f'{{"commit":{commit},"files":{_dumps(files)},"entries":{{{",".join(each)}}}}}'.encode()
    header = {"format": _FORMAT, "version": _FORMAT_VERSION, "written_by": f"pointplace {full_version()}"}
    opening = _dumps(header | {"crc32": zlib.crc32(content)}).removesuffix("}")
    return [opening.encode(), b',"content":', content, b"}\n"]


def _content(path: Path) -> dict[str, Any] | None:
    """That of an index, or None if it is damaged."""
    try:
        index = json.loads(path.read_bytes())
        if index["format"] != _FORMAT or type(version := index["version"]) is not int:
            return None
        if version == _FORMAT_VERSION:
            return (
                index["content"] if zlib.crc32(_dumps(index["content"]).encode()) == index["crc32"] else None
            )
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return None
    raise InputError(
        f"{path} is a checkpoint of version {version!r}, and this pointplace reads version "
        f"{_FORMAT_VERSION}. Upgrade pointplace, or name another folder."
    )


def _copies(folder: Path, name: str, size: int) -> Sequence[Path]:
    path = folder / Path(name).name
    return [path] if size > _LARGE else [path, path.with_suffix(".twin.npy")]


def _checksum(path: Path) -> int | None:
    checksum = 0
    try:
        with path.open("rb") as file:
            while chunk := file.read(2**20):
                checksum = zlib.crc32(chunk, checksum)
    except (FileNotFoundError, IsADirectoryError):
        return None
    return checksum


def _write(path: Path, chunks: Iterable[Any]) -> None:
    with path.open("wb", buffering=2**20) as file:
        file.writelines(chunks)
        file.flush()
        os.fsync(file.fileno())


def _replace(path: Path, chunks: Iterable[bytes]) -> None:
    draft = path.with_name("checkpoint.draft")
    try:
        _write(draft, chunks)
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        raise


def _sync(folder: Path) -> None:
    """So that the names of the files outlast a power cut too. Not every system can do that."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _locked(path: str | os.PathLike[str]) -> BinaryIO:
    """The system lifts the lock when the process ends, however it ends."""
    try:
        os.makedirs(path, exist_ok=True)
        file = (Path(path) / "checkpoint.lock").open("ab")
    except OSError as error:
        cause = "it is a file" if os.path.isfile(path) else error.strerror
        raise InputError(f"{str(path)!r} cannot hold a checkpoint: {cause}. Name another folder.") from None
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            file.close()
            raise InputError(
                f"The checkpoint {path} is in use by another run. Let that end, or name another folder."
            ) from None
        _log.warning("%s cannot be locked: %s. See to it that no other run uses it.", path, error.strerror)
    return file
