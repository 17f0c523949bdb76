"""What is released must keep working, so each public name, argument, flag and JSON key is on record.

A new one is added to `released.txt` on purpose; none is ever taken out.
"""

import inspect
from pathlib import Path

import typer

import pointplace
from pointplace.cli.main import build_app

MADE_BY_THE_PACKAGE = ("Node", "Run", "Solver", "InputError")


def public(names):
    return [name for name in names if not name.startswith("_")]


def surface():
    for name in pointplace.__all__:
        value = getattr(pointplace, name)
        yield name
        if name not in MADE_BY_THE_PACKAGE:
            yield from (f"{name}({argument})" for argument in public(inspect.signature(value).parameters))
        if isinstance(value, type):
            yield from (f"{name}.{member}" for member in public(vars(value)))
    for name, command in typer.main.get_command(build_app()).commands.items():
        yield f"pointplace {name}"
        yield from (f"pointplace {name} {flag}" for p in command.params for flag in p.opts if flag[0] == "-")
    solution = pointplace.solve(pointplace.Problem.from_edges([("a", "b", 1)]), "exhaustive")
    yield from (f"solution[{key}]" for key in solution.to_dict())


def test_the_public_surface_is_the_one_on_record():
    assert set(surface()) == set((Path(__file__).parent / "released.txt").read_text("utf-8").splitlines())
