"""`pointplace soak`."""

from pathlib import Path
from typing import Annotated

import typer

from pointplace.cli.options import PluginsOption, SeedOption, SolversOption

_MOST_FAULTS_SHOWN = 20


def command(
    count: Annotated[int, typer.Option(metavar="N", help="Problems to try.")] = 10_000,
    seed: SeedOption = 0,
    solvers: SolversOption = None,
    workers: Annotated[int, typer.Option(metavar="W", help="Processes to use.")] = 1,
    thin: Annotated[
        int, typer.Option(metavar="N", help="Give qp, lifted, stars and ortools only one problem in N.")
    ] = 1,
    plugins: PluginsOption = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the first problem that shows a fault.")
    ] = None,
    certify: Annotated[
        bool, typer.Option("--certify", help="Write and check a certificate of each run of auto.")
    ] = False,
) -> None:
    """Test every exact route against exhaustive search in rationals, at length.

    Each runs with and without its warm start. Exits with 1 on a false claim or an exception.
    """
    from pointplace.cli.progress import status_line
    from pointplace.formats.output.tables import check_table_path
    from pointplace.harness.checking.counterexample import save_problem
    from pointplace.harness.checking.soak import soak, soak_problem
    from pointplace.harness.checking.trial import tally_table
    from pointplace.report.terminal import show

    if output:
        check_table_path(output)
    with status_line() as line:
        found = soak(
            solvers,
            count=count,
            seed=seed,
            workers=workers,
            thin=thin,
            plugins=plugins,
            certify=certify,
            progress=lambda part: line.say(
                f"{part.problems:,} of {count:,} problems, {len(part.faults):,} faults"
            ),
        )
    show(f"{tally_table(found.tallies)}\n")
    for name, tally in found.tallies.items():
        if checked := tally.verified:
            show(
                f"Certificates of {name}: {checked['optimal']:,} accepted as proofs, "
                f"{checked['exact_fit']:,} as exact fits, "
                f"{checked['feasible']:,} as lower bounds only, and {checked['failed']:,} failed."
            )
    for index, _, message in found.faults[:_MOST_FAULTS_SHOWN]:
        show(f"FAILED on problem {index}: {message}", "red")
    if found.faults and output:
        save_problem(soak_problem(seed, found.faults[0][0]), output)
    unproved = sum(sum(tally.unproved.values()) for tally in found.tallies.values())
    extremes = " and ".join(f"{n:,} with {name}" for name, n in found.extremes.items()) or "none extreme"
    extremes += f"; {found.two_scales:,} mix two scales" if found.two_scales else ""
    show(
        f"{'Interrupted after ' * found.interrupted}{found.problems:,} problems of seed {seed}, {extremes}: "
        f"{len(found.faults):,} false claims or exceptions, and {unproved:,} honest runs without a proof.",
        "bold",
    )
    raise typer.Exit(130 if found.interrupted else 1 if found.faults else 0)
