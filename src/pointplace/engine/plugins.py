"""Plug-ins from outside the package: a folder that the user names, and installed entry points."""

import logging
import os
import re
import traceback
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from types import ModuleType
from typing import Any

from pointplace.backends.setup import ADDRESSES
from pointplace.base.clock import untimed
from pointplace.base.errors import InputError, SolverError
from pointplace.engine.catalog import KINDS, SOLVERS, Catalog, Plugin, kind_of
from pointplace.engine.plugin_files import MODULE_PREFIX, load_module, read_sources
from pointplace.search.bound import name_of
from pointplace.search.separator import NO_CUTS

_log = logging.getLogger("pointplace")


def load_catalog(folder: str | os.PathLike[str] | None = None) -> Catalog:
    """The built-in solvers and bounds, the installed ones, and those of the folder."""
    return catalog_from_sources({} if folder is None else read_sources(folder), folder or "")


def catalog_from_sources(sources: Mapping[str, str], folder: str | os.PathLike[str] = "") -> Catalog:
    """A catalog from the files' text alone, so that a worker needs no disk. Each text runs once a process."""
    plugins, errors = dict(installed_plugins()), []
    for file in (file for file in sources if not file.startswith("_")):
        path = os.path.join(folder, file)
        try:
            _warn_if_empty(module := load_module(file, sources, folder), path)
            for name, plugin in _plugins_in(module, path):
                if objection := _objection(name, plugin, plugins):
                    errors.append(objection)
                plugins.setdefault(name, plugin)
        except (Exception, SystemExit) as error:
            errors.append(f"The plug-in {path} failed to load: {describe_error(error)}")
    if errors:
        raise InputError("\n".join(errors))
    return Catalog(plugins)


def describe_error(error: BaseException) -> str:
    """An exception in one line, with the line of the plug-in that it came through, or else where it arose."""
    if isinstance(error, InputError | SolverError):
        return str(error)
    places = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    where = (
        "" if isinstance(error, SyntaxError) else " ({}, line {})".format(*plugin_place(error) or places[-1])
    )
    return f"{type(error).__name__}: {' '.join(str(error).split())}".removesuffix(": ") + where


def plugin_place(error: BaseException) -> tuple[str, int] | None:
    """The file and line at which an exception last passed through a plug-in, if it did."""
    installed = {plugin.source.module for plugin in installed_plugins().values()}
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        module = frame.f_globals.get("__name__", "")
        if module.startswith(MODULE_PREFIX) or module in installed:
            return frame.f_code.co_filename, line
    return None


@cache
def installed_plugins() -> dict[str, Plugin]:
    """Each is imported on first use, and a clash only warns: one bad package must not stop all work."""
    plugins: dict[str, Plugin] = {}
    with untimed():
        found = entry_points()
    for kind in KINDS:
        for point in found.select(group=f"pointplace.{kind}s"):
            plugin = Plugin(kind, point, _origin(point))
            if objection := _objection(point.name, plugin, plugins):
                _log.warning("%s It is left out.", objection)
            else:
                plugins[point.name] = plugin
    return plugins


def _origin(point: EntryPoint) -> str:
    return f"{point.value} of the package {point.dist.name}" if point.dist else point.value


def _objection(name: str, plugin: Plugin, others: Mapping[str, Plugin]) -> str | None:
    subject = f"The {plugin.kind} {name!r} in {plugin.origin}"
    if name in others:
        return f"{subject} clashes with the one in {others[name].origin}. Give it another name."
    if name in SOLVERS or name in ADDRESSES["bound"] or name in ADDRESSES.get(plugin.kind, ()):
        return f"{subject} clashes with the built-in one. Give it another name."
    if plugin.kind == "separator" and name == NO_CUTS:
        return f"{subject} clashes with cuts={NO_CUTS}. Give it another name."
    if not re.fullmatch(r"[\w.-]+", name):
        return f"{subject} cannot be named in a SPEC. Use only letters, digits, '-', '_' and '.'."
    return None


@cache
def _warn_if_empty(module: ModuleType, path: str) -> None:
    if not any(_plugins_in(module, path)):
        _log.warning("The plug-in %s has no solver, bound, tree, branching rule, queue or separator.", path)


def _plugins_in(module: ModuleType, path: str) -> Iterator[tuple[str, Plugin]]:
    """The public classes that the file itself defines, and that are solvers or parts of a search."""
    classes: list[Any] = [item for item in vars(module).values() if isinstance(item, type)]
    for item in dict.fromkeys(classes):
        if item.__module__ == module.__name__ and item.__name__[0] != "_" and (kind := kind_of(item)):
            yield name_of(item), Plugin(kind, item, path)
