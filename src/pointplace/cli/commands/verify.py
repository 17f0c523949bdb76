"""`pointplace verify`."""

from typing import Annotated

import typer

from pointplace.cli import options
from pointplace.cli.reading import ReadFile, with_read_options


@with_read_options
def command(
    read_file: ReadFile,
    certificate: Annotated[
        str, typer.Argument(metavar="PROOF", help="What --certificate wrote, in map or solve.")
    ],
    file: Annotated[
        str | None, typer.Argument(metavar="[FILE]", help="The measurements that it should be about.")
    ] = None,
    gap: options.GapOption = 1e-6,
    power: Annotated[
        str | None, typer.Option(metavar="P", help="The power that it should use.  [default: any]")
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Check a certificate without trusting the solver."""
    from pointplace.engine.verify import verify_against
    from pointplace.report import terminal

    exponent = None if power in (None, "auto") else float(options.parse_power(str(power)))
    data = None if file is None else lambda for_map: read_file(file, for_map=for_map)
    found = verify_against(certificate, data, gap, exponent)
    if as_json:
        terminal.print_json(found.to_dict())
    elif found.status != "failed":
        size = f"{found.points:,} points, {found.measurements:,} measurements, digest {found.digest}"
        if file is None:
            terminal.show(f"The certificate is about its own copy of the problem: {size}.")
            terminal.show("Give the data's FILE to compare them.")
        else:
            terminal.show(f"The certificate is about this data: {size}.")
    if found.failure:
        terminal.show(found.sentence(gap), "bold red", terminal.err if as_json else terminal.out)
        raise typer.Exit(1)
    if not as_json:
        terminal.show(found.sentence(gap), "bold yellow" if found.status == "feasible" else "bold green")
