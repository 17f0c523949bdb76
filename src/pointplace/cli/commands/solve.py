"""`pointplace solve`."""

from typing import Annotated

import typer

from pointplace.cli import options
from pointplace.cli.placing import Request, with_request
from pointplace.cli.reading import ReadFile, with_read_options


@with_read_options
@with_request
def command(
    read_file: ReadFile,
    context: typer.Context,
    bootstrap: Annotated[
        int | None, typer.Option(metavar="N", help="Draw the experiment again N times, to find what is sure.")
    ] = None,
    power: options.PowerOption = "1",
    *,
    request: Request,
) -> None:
    """Place the points of FILE as given, and prove it optimal."""
    from pointplace.analysis.findings import Findings
    from pointplace.cli.progress import status_line
    from pointplace.engine.limits import OUT_OF_MEMORY
    from pointplace.engine.solve import solve
    from pointplace.report import terminal

    exponent, delivery = options.parse_power(power), request.delivery(read_file)
    problem = read_file(request.file, request.memory_limit)
    questions = request.questions(read_file, bootstrap)
    questions.check(problem)
    with terminal.stdout_to_stderr(), status_line() as line:
        solution = solve(
            problem,
            request.solver,
            power=exponent,
            start=questions.start,
            progress=line.solving,
            **request.settings,
            **request.limits,
        )
        findings = Findings(problem, solution, out_of_memory=solution.outlook == OUT_OF_MEMORY)
        findings = questions.answer(delivery.secure(findings), line.analysing, **request.limits)
    delivery.deliver(findings, context, request.limits)
