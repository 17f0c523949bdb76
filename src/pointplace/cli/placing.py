"""What `solve` and `map` have in common: their options, and the checks that come before the work."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pointplace.base.errors import InputError
from pointplace.cli import options
from pointplace.cli.reading import ReadFile

if TYPE_CHECKING:
    from pointplace.analysis.findings import Questions
    from pointplace.cli.delivery import Delivery


def _switch(flag: str, text: str) -> Any:
    return typer.Option(flag, help=text)


def file_option(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="FILE", help=text)


@dataclass(frozen=True)
class Request:
    """The values of the shared options. Each field is one option of both commands."""

    file: Annotated[str, typer.Argument(metavar="FILE", help="The measurements; - is standard input.")]
    solver: options.SolverOption = "auto"
    time_limit: Annotated[
        float, typer.Option(metavar="S", help="Seconds for the solve, and for each other step; inf lifts it.")
    ] = 60.0
    gap: options.GapOption = 1e-6
    seed: options.SeedOption = 0
    threads: options.ThreadsOption = None
    memory_limit: options.MemoryLimitOption = 2.0
    no_split: options.NoSplitOption = False
    plugins: options.PluginsOption = None
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask cluster, whose workers share the work.")
    ] = None
    output: Annotated[
        str | None, file_option("--output", "Write the map: .csv, .tsv, .xlsx, .mct or .json.")
    ] = None
    plot: Annotated[str | None, file_option("--plot", "Draw the map: .png, .svg or .pdf.")] = None
    report: Annotated[str | None, file_option("--report", "Write everything as one .html page.")] = None
    certificate: Annotated[
        str | None, file_option("--certificate", "Write the proof, for `pointplace verify` to check.")
    ] = None
    checkpoint: Annotated[
        str | None, typer.Option(metavar="DIR", help="Keep the solve here; the same command goes on from it.")
    ] = None
    as_json: options.JsonOption = False
    start: Annotated[
        str | None, file_option("--start", "Your own order or map, to start from and to compare with.")
    ] = None
    truth: Annotated[
        str | None, file_option("--truth", "Known positions (label,position) to compare with.")
    ] = None
    truth_scale: Annotated[bool, _switch("--truth-scale", "Fit a scale to the truth as well.")] = False
    diagnostics: Annotated[bool, _switch("--diagnostics", "Show what fits worst.")] = False
    support: Annotated[bool, _switch("--support", "Find what it costs to reverse two neighbours.")] = False
    all_optima: Annotated[bool, _switch("--all-optima", "Find every equally good placement.")] = False
    stats: Annotated[bool, _switch("--stats", "Show the solver's steps, and each bound's work.")] = False

    @property
    def limits(self) -> dict[str, Any]:
        """The keywords that the solve and each analysis take."""
        return {name: getattr(self, name) for name in ("time_limit", "seed", "threads", "memory_limit")}

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords that only the solve takes."""
        names = "gap", "plugins", "scheduler", "certificate", "checkpoint"
        return {name: getattr(self, name) for name in names} | {"split": not self.no_split}

    def delivery(self, read_file: ReadFile, edges: str | None = None) -> "Delivery":
        """Where the results will go. Refuses bad limits and outputs, before anything is read."""
        from pointplace.cli.delivery import Delivery
        from pointplace.engine.limits import Limits
        from pointplace.engine.memory import MemoryWatch
        from pointplace.report.solution.outputs import Outputs

        watch = MemoryWatch(self.memory_limit)
        if self.truth_scale and self.truth is None:
            raise InputError("--truth-scale has no truth to fit. Add --truth FILE.")
        outputs = Outputs(self.output, self.plot, self.report, self.certificate, edges)
        outputs.check([self.file, self.truth, self.start, *read_file.other_inputs])
        Limits(gap=self.gap, **self.limits)
        return Delivery(outputs, self.as_json, self.diagnostics, self.stats, watch)

    def questions(self, read_file: ReadFile, replicates: int | None = None) -> "Questions":
        from pointplace.analysis.findings import Questions

        truth = None if self.truth is None else read_file.truth(self.truth)
        start = None if self.start is None else read_file.start(self.start)
        return Questions(self.all_optima, self.support, replicates, truth, self.truth_scale, start)


def with_request(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the shared options in place of its parameter `request`, which gets a Request."""
    shared = inspect.signature(Request).parameters

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        request = Request(**{name: arguments.pop(name) for name in shared})
        command(**arguments, request=request)

    own = inspect.signature(command, eval_str=True).parameters
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name in own
        for parameter in (shared.values() if name == "request" else [own[name]])
    ]
    wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
    return wrapper
