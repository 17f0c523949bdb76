"""A plug-in folder's files as modules, from their text alone, so that a worker needs no disk."""

import ast
import builtins
import hashlib
import linecache
import os
import re
import sys
import tokenize
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from pointplace.base.clock import untimed
from pointplace.base.errors import InputError
from pointplace.base.version import fingerprint

MODULE_PREFIX = "pointplace_plugin_"


def read_sources(folder: str | os.PathLike[str]) -> dict[str, str]:
    """The text of each plug-in file, and of each helper that they import, by its name.

    Hidden files, private ones and tests are no plug-ins.
    """
    if not Path(folder).is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds your plug-ins' .py files.")
    paths = {path.name: path for path in sorted(Path(folder).glob("*.py"))}
    waiting = [file for file in paths if not file.startswith((".", "_", "test_", "conftest."))]
    sources = {}
    for file in waiting:
        try:
            with tokenize.open(paths[file]) as stream:
                sources[file] = stream.read()
        except (OSError, SyntaxError, UnicodeError) as error:
            raise InputError(f"The plug-in {paths[file]} cannot be read: {error}. Mend or move it.") from None
        waiting += [name for name in _private_imports(sources[file]) if name in paths and name not in waiting]
    return sources


def with_helpers(files: Iterable[str], sources: Mapping[str, str]) -> dict[str, str]:
    """The text of these files and of the helpers that they import, directly or not."""
    found = list(files)
    for file in found:
        found += [name for name in _private_imports(sources[file]) if name in sources and name not in found]
    return {file: sources[file] for file in found}


def load_module(file: str, sources: Mapping[str, str], folder: str | os.PathLike[str]) -> ModuleType:
    """Run a file, once a process for each text of it and its helpers. No other folder sees those helpers."""
    path, needed = os.path.join(folder, file), with_helpers([file], sources)
    name = MODULE_PREFIX + hashlib.sha256(ascii((path, needed)).encode()).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__, text = path, sources[file]
        vars(module)["__plug_in__"] = file, needed, os.fspath(folder)  # What loads it in another process.
        if len(needed) > 1:
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": partial(_import, needed, folder)}
        linecache.cache[path] = (len(text), None, text.splitlines(keepends=True), path)
        try:
            with untimed():
                exec(compile(text, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        _keep_compiled_code_apart(module)
    return sys.modules[name]


def _import(
    sources: Mapping[str, str],
    folder: str | os.PathLike[str],
    name: str,
    globals: Any = None,
    locals: Any = None,
    fromlist: Any = (),
    level: int = 0,
) -> Any:
    """The `import` of a file that has helpers."""
    if level <= 1 and name.startswith("_") and f"{name}.py" in sources:
        return load_module(f"{name}.py", sources, folder)
    if level == 1 and not name and all(f"{item}.py" in sources for item in fromlist):
        return SimpleNamespace(**{item: load_module(f"{item}.py", sources, folder) for item in fromlist})
    return builtins.__import__(name, globals, locals, fromlist, level)


@lru_cache(maxsize=256)
def _private_imports(text: str) -> tuple[str, ...]:
    """The file `_name.py` for each `_name` that a text imports, inside functions too."""
    try:
        names = [name for node in ast.walk(ast.parse(text)) for name in _imported(node)]
    except (SyntaxError, ValueError):  # Running the text reports it.
        return ()
    return tuple(dict.fromkeys(f"{name}.py" for name in names if re.fullmatch(r"_(?!_\w+__$)\w+", name)))


def _imported(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.ImportFrom) and node.module:
        yield node.module
    elif isinstance(node, ast.Import | ast.ImportFrom):
        yield from (alias.name for alias in node.names)


def _keep_compiled_code_apart(module: ModuleType) -> None:
    """Give each cached kernel a cache under this module's name, which covers its helpers.

    Numba notices a change only in a kernel's own file, so it would run the old code of an edited helper. A
    kernel may call ours too, so the name also has the fingerprint of pointplace.
    """
    dispatchers = sys.modules.get("numba.core.dispatcher")
    for item in list(vars(module).values()) if dispatchers else ():
        cached = isinstance(item, dispatchers.Dispatcher) and item.stats.cache_path  # type: ignore[union-attr]
        if cached and (function := item.py_func).__module__ == module.__name__:
            plain = function.__qualname__
            function.__qualname__ += f"{module.__name__.removeprefix('pointplace')}.{fingerprint()}"
            item.enable_caching()
            function.__qualname__ = plain
