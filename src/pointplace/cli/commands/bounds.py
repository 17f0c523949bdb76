"""`pointplace bounds`."""

from dataclasses import asdict
from typing import Annotated

import typer

from pointplace.cli import options
from pointplace.cli.reading import ReadFile, with_read_options
from pointplace.model.run import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT


@with_read_options
def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="Measurements; - is standard input.")],
    read_file: ReadFile,
    specs: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SPEC]...", help="Bounds, such as tri:keep=1. By default all of the tree."),
    ] = None,
    more_specs: Annotated[
        list[str] | None, typer.Option("--bound", "--solver", metavar="SPEC", help="The same, as an option.")
    ] = None,
    tree: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="append, insert, pairs or yours. By default the SPECs', or append."
        ),
    ] = None,
    paths: Annotated[int, typer.Option(metavar="N", help="Paths from the root to sample.")] = 30,
    time_limit: Annotated[
        float, typer.Option(metavar="S", help="Stop sampling after this.")
    ] = DEFAULT_TIME_LIMIT,
    seed: options.SeedOption = 0,
    memory_limit: options.MemoryLimitOption = DEFAULT_MEMORY_LIMIT,
    power: Annotated[float, typer.Option(metavar="P", help="Raise the distances to this power.")] = 1.0,
    plugins: options.PluginsOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Show bounds' tightness and time by depth, on the same nodes.

    Exits with 1 if a bound passes the cost of a placement in its node.
    """
    from pointplace.cli.progress import status_line
    from pointplace.engine.limits import Limits
    from pointplace.engine.plugins import load_catalog
    from pointplace.harness.checking.tightness import measure_bounds
    from pointplace.report import tables, terminal

    limits = Limits(time_limit, seed=seed, memory_limit=memory_limit)
    problem = read_file(file).with_power(power)
    with terminal.stdout_to_stderr(), status_line() as line:
        line.say("Sampling nodes")
        found = measure_bounds(
            problem, tree, load_catalog(plugins), paths, limits, [*(specs or ()), *(more_specs or ())]
        )
    if as_json:
        terminal.print_json(asdict(found))
    else:
        tables.show_tightness(found)
    raise typer.Exit(130 if found.interrupted else 1 if found.faults else 0)
