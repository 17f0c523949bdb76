"""`pointplace check`."""

from pathlib import Path
from typing import Annotated

import typer

from pointplace.cli.options import PluginsOption, SeedOption
from pointplace.cli.reading import ReadFile, with_read_options


@with_read_options
def command(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="A solver, or the name of a bound or tree.")],
    read_file: ReadFile,
    plugins: PluginsOption = None,
    count: Annotated[int, typer.Option(metavar="N", help="Problems to try.")] = 500,
    seed: SeedOption = 0,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Start no problem after this.")] = 25.0,
    problem: Annotated[
        str | None, typer.Option(metavar="FILE", help="Try only this one, of any size; --output shrinks it.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to save a counterexample.  [default: counterexample.csv]"),
    ] = None,
) -> None:
    """Test a solver, a bound or a tree on awkward problems of up to 50 points.

    On a false claim it saves the smallest counterexample that it can find, and exits with 1.
    """
    from pointplace.cli.counterexamples import how_to_repeat
    from pointplace.cli.progress import status_line
    from pointplace.formats.output.tables import check_table_path
    from pointplace.harness.checking.check import CheckError, check
    from pointplace.harness.checking.counterexample import save_problem, unused_name
    from pointplace.report.terminal import show

    if output:
        check_table_path(output, [problem])
    given = read_file(problem) if problem else None
    try:
        with status_line() as line:
            line.say(f"Checking {spec}")
            report = check(
                spec,
                count=count,
                seed=seed,
                time_limit=time_limit,
                problem=given,
                output=output,
                plugins=plugins,
            )
    except CheckError as failure:
        show(f"FAILED: {failure}")
        if output or not problem:
            if not output:
                save_problem(failure.counterexample, output := unused_name())
            show(
                how_to_repeat(
                    output, ["check", spec, "--problem", str(output)], {"plugins": plugins, "seed": seed}
                )
            )
        raise typer.Exit(1) from None
    show(report)
