"""`pointplace check`."""

import shlex
from itertools import count as numbers
from pathlib import Path
from typing import Annotated

import typer

from pointplace.cli.options import PluginsOption, SeedOption
from pointplace.cli.reading import ReadFile, with_read_options


@with_read_options
def command(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="A solver, or a bound's name.")],
    read_file: ReadFile,
    plugins: PluginsOption = None,
    count: Annotated[int, typer.Option(metavar="N", help="Problems to try.")] = 500,
    seed: SeedOption = 0,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Start no problem after this.")] = 25.0,
    problem: Annotated[
        str | None, typer.Option(metavar="FILE", help="Try only this one, such as a counterexample.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to save a counterexample.  [default: counterexample.csv]"),
    ] = None,
) -> None:
    """Test a solver or a bound against exhaustive search.

    On a false claim it saves the smallest counterexample that it can find, and exits with 1.
    """
    from pointplace.cli.progress import status_line
    from pointplace.formats.tables_out import check_table_path
    from pointplace.harness.check import CheckError, check, save_problem
    from pointplace.report.terminal import show

    if output:
        check_table_path(output, [problem])
    given = read_file(problem) if problem else None
    try:
        with status_line() as line:
            line.say(f"Checking {spec}")
            report = check(
                spec, count=count, seed=seed, time_limit=time_limit, problem=given, plugins=plugins
            )
    except CheckError as failure:
        show(f"FAILED: {failure}")
        if output or not problem:
            output = output or _unused_name()
            save_problem(failure.counterexample, output)
            again = ["pointplace", "check", spec, "--problem", str(output)]
            again += ["--plugins", str(plugins)] * bool(plugins) + ["--seed", str(seed)] * bool(seed)
            show(f"Saved as {output}. To see the fault again:\n  {shlex.join(again)}")
        raise typer.Exit(1) from None
    show(report)


def _unused_name() -> Path:
    names = (Path(f"counterexample{f'-{n}' * (n > 1)}.csv") for n in numbers(1))
    return next(name for name in names if not name.exists())
