"""A study's TOML file, checked in full before any run."""

import math
import tomllib
from dataclasses import dataclass
from pathlib import Path

from pointplace.base.errors import InputError
from pointplace.engine.catalog import Catalog
from pointplace.engine.limits import Limits
from pointplace.harness.study.families import family_instances, family_keys
from pointplace.harness.study.files import FILE_KEYS, file_instances
from pointplace.harness.study.instance import Instance
from pointplace.harness.study.section import Section
from pointplace.harness.study.sweep import OPTIMUM, swept, swept_options, with_any_optimum

VERSION = 1

_LIMITS = {"time_limit": float, "memory_limit": float, "gap": float, "threads": int}
_SHARED = ("solvers", "seeds", *_LIMITS, "grace")
_DEFAULT_GRACE = 5.0
_MOST_SEEDS = 100_000
_QUICK_COUNT = 2


@dataclass(frozen=True)
class InstanceTable:
    """One [[instances]] table: each of its solvers runs on each of its instances."""

    name: str
    solvers: tuple[str, ...]
    limits: Limits
    grace: float
    instances: tuple[Instance, ...]
    swept: tuple[str, ...] = ()
    """The options that its SPECs sweep."""


@dataclass(frozen=True)
class Study:
    title: str
    groups: tuple[InstanceTable, ...]
    inputs: tuple[Path, ...]
    """The files that it read, which no output may replace."""


def load_study(path: Path, catalog: Catalog, quick: bool = False) -> Study:
    top = Section(str(path), "", _document(path))
    if (version := top.one("version", int, default=VERSION)) != VERSION:
        advice = "Upgrade pointplace." if version > VERSION else f"Write version = {VERSION}."
        raise top.error("version", f"it is {version}, and this pointplace reads version {VERSION}. {advice}")
    top.allow(["version", "title", *_SHARED, "quick", "instances"])
    top.table("quick").allow([*_SHARED, "points"])
    tables = top.values.get("instances")
    if not (tables and type(tables) is list and all(type(table) is dict for table in tables)):
        raise top.error("instances", "give at least one [[instances]] table, with a family or with files.")
    groups: dict[str, InstanceTable] = {}
    inputs = [path]
    for number, table in enumerate(tables, 1):
        section = Section(top.file, f"instances[{number}]", table).inheriting(top, _SHARED)
        small = _quick_size(section, top.table("quick"))
        if chosen := small if quick else section:
            name = chosen.one("name", str, default=f"{number}. {chosen.one('family', str, default='files')}")
            if name in groups:
                raise chosen.error("name", f"another table is named {name!r} too. Give each its own name.")
            groups[name] = _group(name, chosen, catalog, path.parent, inputs)
    if not groups:
        raise top.error("instances", "every table has quick = false, so --quick leaves nothing to run.")
    if all(OPTIMUM in solver for group in groups.values() for solver in group.solvers):
        raise section.error("solvers", f"{OPTIMUM} needs another solver to prove it. Add one, such as auto.")
    title = top.one("title", str, default=path.stem)
    return Study(f"{title} (quick size)" if quick else title, tuple(groups.values()), tuple(inputs))


def _document(path: Path) -> dict:
    try:
        content = path.read_bytes()
        return tomllib.loads(
            content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Give a study's TOML file.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save the study's TOML file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None


def _quick_size(section: Section, for_all: Section) -> Section | None:
    """The table as --quick runs it, or None if it is left out. Checks the names of its keys at both sizes."""
    if "family" in section and "files" in section:
        raise section.error(
            "files", "the table has a family too. Put each in an [[instances]] table of its own."
        )
    own = family_keys(section) if "family" in section else FILE_KEYS
    section.allow(
        ["name", *(["family"] if "family" in section else ["files", "family"]), *own, *_SHARED, "quick"]
    )
    if "family" not in section and "files" not in section:
        raise section.error("family", 'it is missing. Give a family, such as "paper", or else files.')
    if (choice := section.one("quick", dict, bool, default=True)) is False:
        return None
    small = section.overridden(section, ())
    small.values["seeds"] = _seeds(section)[:_QUICK_COUNT]
    if "points" in section:
        small.values["points"] = sorted(section.many("points", int))[:_QUICK_COUNT]
    keys = [*own, *_SHARED, *(["files"] if "files" in section else [])]
    small = small.overridden(for_all, [key for key in keys if key != "points" or key in section])
    if choice is not True:
        section.table("quick").allow(keys)
        small = small.overridden(section.table("quick"), keys)
    return small


def _group(name: str, section: Section, catalog: Catalog, folder: Path, inputs: list[Path]) -> InstanceTable:
    solvers = dict.fromkeys(solver for given in section.many("solvers", str) for solver in swept(given))
    with section.blaming("solvers"):
        for solver in solvers:
            catalog.choose(with_any_optimum(solver))
    given = {key: section.one(key, kind) for key, kind in _LIMITS.items() if key in section}
    for key, value in given.items():
        with section.blaming(key):
            Limits(**{key: value})
    grace = section.one("grace", float, default=_DEFAULT_GRACE)
    for key, seconds in (("time_limit", given.get("time_limit", 1)), ("grace", grace)):
        if not 0 < seconds < math.inf:
            raise section.error(key, f"it is {seconds:g}. Give a finite number of seconds above 0.")
    seeds = _seeds(section)
    if "family" in section:
        instances = family_instances(section, seeds)
    else:
        instances = file_instances(section, seeds, folder, inputs)
    options = tuple(option for solver in section.many("solvers", str) for option in swept_options(solver))
    return InstanceTable(
        name, tuple(solvers), Limits(**({"threads": 1} | given)), grace, tuple(instances), options
    )


def _seeds(section: Section) -> list[int]:
    given = section.values.get("seeds", 1)
    if type(given) is list:
        if min(seeds := section.many("seeds", int)) < 0:
            raise section.error("seeds", f"{min(seeds)} is negative. Give seeds of 0 or more.")
        return seeds
    if not 1 <= (count := section.one("seeds", int, default=1)) <= _MOST_SEEDS:
        advice = f"Give a count from 1 to {_MOST_SEEDS:,}, or a list of seeds such as [{abs(count)}]."
        raise section.error("seeds", f"it is {count}. {advice}")
    return list(range(count))
