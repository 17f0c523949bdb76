"""`pointplace demo`."""

from dataclasses import replace

import typer

from pointplace.cli.options import JsonOption

_POINTS, _SEED = 8, 0
_FOR_LARGER_PROBLEMS = ("qp-active-set", "stress", "lifted")
"""Bounds that `auto` does not need at this size, and that would double the first run's wait."""


def command(as_json: JsonOption = False) -> None:
    """Compare some solvers on a built-in problem; needs no file."""
    from pointplace.cli.progress import status_line
    from pointplace.cli.warm_up import helped_by_a_second_core
    from pointplace.engine.plugins import load_catalog
    from pointplace.harness.comparing.compare import compare
    from pointplace.harness.comparing.routes import suitable
    from pointplace.instances.paper import generate
    from pointplace.report import terminal
    from pointplace.report.comparison.text import comparison_document, show_comparison

    with terminal.stdout_to_stderr(), status_line() as line, helped_by_a_second_core():
        problem = generate(_POINTS, _SEED)[0]
        choices, skipped = suitable(problem, load_catalog(None), True)
        choices = [choice for choice in choices if not choice.name.endswith(_FOR_LARGER_PROBLEMS)]
        found = replace(compare(problem, choices, progress=line.solving), file="demo", skipped=skipped)
    if as_json:
        terminal.print_json(comparison_document([found], None))
    else:
        show_comparison(found)
        terminal.show(
            "\nNext, the map of this problem or of your own file, and every solver on it:\n"
            f"  pointplace generate --points {_POINTS} --seed {_SEED} --output demo.csv\n"
            "  pointplace solve demo.csv\n"
            "  pointplace compare demo.csv"
        )
    raise typer.Exit(130 if found.interrupted else 0 if found.agree else 1)
