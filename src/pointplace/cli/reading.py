"""The flags of every command that reads measurements."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from pointplace.model.problem import Problem
from pointplace.report.terminal import safe

# Each keyword of `read`, with the name of its value (None for a switch) and its help.
_FLAGS = {
    "format": ("NAME", "Such as edges, matrix, linkage or spots, if the content leaves it open."),
    "columns": ("ROLE=NAME,...", "Columns by name or number, such as a=from,b=to,distance=4 or a=1+2,b=4+5."),
    "sheet": ("NAME", "The sheet of a workbook, by name or number."),
    "decimal": ("MARK", "The decimal mark, point or comma, if the numbers leave it open."),
    "encoding": ("NAME", "The encoding of text that is not Unicode, such as cp1250."),
    "weights": ("KIND", "unit to weigh all measurements alike; for linkage also lod or lod2 (the default)."),
    "weight_matrix": ("FILE", "A second matrix, which holds the weights or the LODs of the first."),
    "symmetrize": (None, "Average the two halves of a matrix where they differ."),
    "half": ("HALF", "Read only the lower or the upper half of a matrix."),
    "second_spots": (
        "WHAT",
        "Where a trace has several spots of one locus: drop them all, or take their mean.",
    ),
    "fish": (None, "Rows are distances in single cells: place each pair's mean squared distance."),
    "map_function": ("NAME", "For linkage: haldane (the default), kosambi or none."),
    "missing": ("VALUE", 'What stands for "not measured", such as 0 or -1; none if nothing does.'),
    "similarity": (
        "KIND",
        "Convert similarities s: percent (100 - s), fraction (1 - s), counts (s^(-1/3)), counts:P (s^-P) or "
        "none.",
    ),
    "min_lod": ("LOD", "Form linkage groups from the pairs whose LOD is above this."),
    "max_rf": ("R", "Form linkage groups from the pairs whose recombination fraction is at most this."),
    "cross": ("TYPE", "For linkage: riself or risib corrects the fractions of inbred lines; or bc, dh, f2."),
    "drop": ("LABEL,...", "Leave these points out. May be given several times."),
}
_NUMBERS = ("min_lod", "max_rf")


class ReadFile:
    """Reads a file as the flags say, and tells on standard error how it was read."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options
        self.other_inputs: list[str] = [path for path in [options["weight_matrix"]] if path]
        """The files that the flags name, which an output must not replace either."""

    def __call__(self, file: str, memory_limit: float | None = None, *, for_map: bool = False) -> Problem:
        from pointplace.cli.large_files import sized_up
        from pointplace.formats.read import read, read_for_map

        with sized_up(file, memory_limit) as loaded:
            problem = (read_for_map if for_map else read)(loaded, **self._options)
        typer.echo(safe(problem.origin.summary), err=True)
        return problem

    def truth(self, file: str) -> dict[str, float]:
        """Known positions, with the same --decimal and --encoding."""
        from pointplace.formats.truth import read_truth

        return read_truth(file, self._options["decimal"], self._options["encoding"])

    def start(self, file: str) -> dict[str, float] | list[str]:
        """A map or an order, likewise."""
        from pointplace.formats.start import read_start

        return read_start(file, self._options["decimal"], self._options["encoding"])


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading flags in place of its parameter `read_file`, which gets a ReadFile."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        options = {name: arguments.pop(name) for name in _FLAGS}
        command(**arguments, read_file=ReadFile(options))

    own = inspect.signature(command, eval_str=True).parameters
    parameters = [
        own[name].replace(kind=inspect.Parameter.KEYWORD_ONLY) for name in own if name != "read_file"
    ]
    parameters += [_parameter(name, *flag) for name, flag in _FLAGS.items()]
    wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _parameter(name: str, value: str | None, text: str) -> inspect.Parameter:
    option = typer.Option("--" + name.replace("_", "-"), metavar=value, help=text, show_default=False)
    annotation: Any = Annotated[str | None, option] if value else Annotated[bool, option]
    if name in _NUMBERS:
        annotation = Annotated[float | None, option]
    if name == "drop":
        annotation = Annotated[list[str] | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None if value else False, annotation=annotation
    )
