"""`pointplace map`."""

from typing import Annotated

import typer

from pointplace.cli import options
from pointplace.cli.placing import Request, file_option, with_request
from pointplace.cli.reading import ReadFile, with_read_options

_COPIES = "Copies of the experiment to draw, to find what is sure; 0 leaves that out.  [default: 100]"


@with_read_options
@with_request
def command(
    read_file: ReadFile,
    context: typer.Context,
    bootstrap: Annotated[int | None, typer.Option(metavar="N", help=_COPIES)] = None,
    power: options.PowerOption = "auto",
    edges: Annotated[
        str | None, file_option("--edges", "Write the modelled problem as an edge list: .csv, .tsv or .xlsx.")
    ] = None,
    *,
    request: Request,
) -> None:
    """Map an experiment's data, and say what is sure.

    FILE holds recombination fractions, FISH spots, contacts or plain distances. The command makes the
    least-squares problem that suits those data, solves and proves it, and then draws the experiment again.
    "Sure" is what holds in 95% of those copies. No option is needed.
    """
    from pointplace.analysis.mapping import DEFAULT_COPIES, make_map
    from pointplace.cli.progress import status_line
    from pointplace.report import terminal

    exponent, delivery = options.parse_power(power), request.delivery(read_file, edges)
    problem = read_file(request.file, request.memory_limit, for_map=True)
    questions = request.questions(read_file)
    questions.check(problem)
    with terminal.stdout_to_stderr(), status_line("Modelling the data") as line:
        findings = make_map(
            problem,
            request.solver,
            bootstrap=DEFAULT_COPIES if bootstrap is None else bootstrap,
            power=None if exponent == "auto" else exponent,
            start=questions.start,
            progress=line.solving,
            copies_done=line.copying,
            _solved=delivery.secure,
            **request.settings,
            **request.limits,
        )
        findings = questions.answer(findings, line.analysing, **request.limits)
    delivery.deliver(findings, context, request.limits)
