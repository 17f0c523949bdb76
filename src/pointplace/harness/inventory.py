"""The solvers and the parts of a search in a catalog, each described by its own class."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from pointplace.backends.setup import DEFAULT_BOUNDS, options_of_part
from pointplace.base.errors import InputError
from pointplace.base.spec import options_of
from pointplace.engine.catalog import Catalog, Classes
from pointplace.search.bound import name_of


def inventory(catalog: Catalog) -> dict[str, list[dict[str, Any]]]:
    """The document of `list --json`. An installed plug-in that fails to load has the error as its summary."""
    bounds = _described(catalog.bounds, lambda bound: {"trees": list(bound.trees)} | _of_a_part(bound))

    def of_a_tree(tree: Any) -> dict[str, Any]:
        family = getattr(tree, "like", None) or name_of(tree)
        names = [bound["name"] for bound in bounds if {name_of(tree), family} & set(bound.get("trees", ()))]
        return {"bounds": sorted(names, key=lambda name: name != DEFAULT_BOUNDS.get(family))} | _of_a_part(
            tree
        )

    return {
        "solvers": _described(catalog.solvers, _of_a_solver),
        "trees": _described(catalog.trees, of_a_tree),
        "bounds": bounds,
        "branching": _described(catalog.parts["branching"], _of_a_part),
        "queues": _described(catalog.parts["queue"], _of_a_part),
        "separators": _described(catalog.parts["separator"], _of_a_part),
    }


def _described(classes: Classes, more: Callable[[Any], dict[str, Any]]) -> list[dict[str, Any]]:
    rows = []
    for name in classes:
        try:
            summary = " ".join(inspect.cleandoc(classes[name].__doc__ or "").split("\n\n")[0].split())
            details = {"summary": summary, **more(classes[name])}
        except InputError as error:
            details = {"summary": str(error)}
        plugin = classes.plugin(name)
        rows.append({"name": name, **details, "origin": plugin and plugin.origin})
    return rows


def _of_a_solver(solver: type) -> dict[str, Any]:
    return {"exact": getattr(solver, "exact", None), "options": _spelt(options_of(solver))}


def _of_a_part(part: type) -> dict[str, Any]:
    return {"options": _spelt(options_of_part(part))}


def _spelt(options: Mapping[str, inspect.Parameter]) -> dict[str, str | None]:
    """An option's default is text, as a SPEC would give it, or None if it has none to show."""

    def text(default: Any) -> str | None:
        if default is None or default is inspect.Parameter.empty:
            return None
        return str(default).lower() if isinstance(default, bool) else str(default)

    return {name: text(parameter.default) for name, parameter in options.items()}
