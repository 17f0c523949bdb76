"""`pointplace compare`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from pointplace.base.errors import InputError
from pointplace.cli import options
from pointplace.cli.reading import ReadFile, with_read_options
from pointplace.model.run import DEFAULT_GAP, DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT


def _file(help: str) -> Any:
    return typer.Option(metavar="FILE", help=help)


@with_read_options
def command(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Measurements; - is standard input.")],
    read_file: ReadFile,
    solvers: options.SolversOption = None,
    time_limit: options.TimeLimitOption = DEFAULT_TIME_LIMIT,
    gap: options.GapOption = DEFAULT_GAP,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    memory_limit: options.MemoryLimitOption = DEFAULT_MEMORY_LIMIT,
    power: options.PowerOption = "1",
    no_split: options.NoSplitOption = False,
    plugins: options.PluginsOption = None,
    require_proof: Annotated[
        bool, typer.Option("--require-proof", help="Fail if an exact solver ends without a proof.")
    ] = False,
    certify: Annotated[
        bool, typer.Option("--certify", help="Write and check a certificate of each run of auto.")
    ] = False,
    baseline: Annotated[Path | None, _file("Fail if an optimum has changed or a proof is lost.")] = None,
    save_baseline: Annotated[Path | None, _file("Store the results, if the comparison passes.")] = None,
    node_growth: Annotated[
        float, typer.Option(metavar="F", help="Report nodes past this many times the baseline's.")
    ] = 1.5,
    fail_on_growth: Annotated[
        bool, typer.Option("--fail-on-growth", help="Fail on such growth too.")
    ] = False,
    fail_on_unmatched: Annotated[
        bool, typer.Option("--fail-on-unmatched", help="Fail if any run has no entry in the baseline.")
    ] = False,
    output: Annotated[
        Path | None, _file("Where to save a disagreement, shrunk.  [default: counterexample.csv]")
    ] = None,
    junit: Annotated[Path | None, _file("Write JUnit XML, for a CI system.")] = None,
    report: Annotated[Path | None, _file("Write one HTML page.")] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Run several solvers side by side, and check that they agree.

    With no --solver it runs all that suit each file. Exits with 1 if they disagree or a baseline has drifted.
    """
    from pointplace.cli.progress import status_line
    from pointplace.formats.output.tables import check_table_path
    from pointplace.harness.comparing import baseline as baselines
    from pointplace.harness.comparing.compare import compare
    from pointplace.report import terminal
    from pointplace.report.comparison.junit import write_junit
    from pointplace.report.comparison.text import comparison_document, show_comparison
    from pointplace.report.file_names import check_page_name

    if not node_growth >= 1:
        raise InputError(f"--node-growth is {node_growth:g}. Give a factor of 1 or more.")
    if (fail_on_growth or fail_on_unmatched) and not baseline:
        flag = "--fail-on-growth" if fail_on_growth else "--fail-on-unmatched"
        raise InputError(f"{flag} needs runs to compare with. Add --baseline FILE.")
    if output:
        check_table_path(output)
    if report:
        check_page_name(report)
    _check_outputs([*files, *read_file.other_inputs], baseline, save_baseline, junit, report, output)
    stored = baselines.load_baseline(baseline) if baseline else {}
    settings: dict[str, Any] = {"time_limit": time_limit, "gap": gap, "seed": seed, "threads": threads}
    settings |= {"memory_limit": memory_limit, "split": not no_split, "certify": certify}
    exponent, comparisons, drifts = options.parse_power(power), [], []
    for file, problem in [(file, read_file(file, memory_limit)) for file in files]:
        with terminal.stdout_to_stderr(), status_line() as line:
            found = compare(
                problem,
                solvers,
                power=exponent,
                plugins=plugins,
                require_proof=require_proof,
                progress=line.solving,
                **settings,
            )
        comparisons.append(found := replace(found, file=file))
        rules = node_growth, fail_on_growth, not no_split, fail_on_unmatched
        drift = baselines.drift(found, stored, *rules) if baseline else None
        drifts.append(drift or baselines.Drift())
        if not as_json:
            if len(comparisons) > 1:
                terminal.show("")
            show_comparison(found, drift)
        if found.interrupted:
            break
    if baseline and not found.interrupted and (fault := baselines.fail_if_unmatched(comparisons, drifts)):
        terminal.show(f"\nFAILED: {fault}", "bold red", terminal.err if as_json else terminal.out)
    saved = []
    if not found.interrupted and any(c.disputes for c in comparisons):
        from pointplace.cli.counterexamples import save_disputes

        saved = save_disputes(comparisons, output, plugins, settings, as_json)
    failed = [c.file for c, drift in zip(comparisons, drifts, strict=True) if c.faults or drift.faults]
    if as_json:
        document = comparison_document(comparisons, drifts if baseline else None)
        terminal.print_json(document | {"counterexamples": saved})
    if failed and (as_json or len(files) > 1):
        terminal.show(f"\nFailed on {', '.join(failed)}.", "bold red", terminal.err)
    if junit:
        write_junit(comparisons, drifts, junit)
    if report:
        from pointplace.report.comparison.page import write_comparison_report

        write_comparison_report(comparisons, report)
    status = 130 if found.interrupted else 1 if failed else 0
    if save_baseline and status:
        terminal.show(f"{save_baseline} is not saved, since the comparison did not pass.", None, terminal.err)
    elif save_baseline:
        baselines.save_baseline(comparisons, save_baseline, not no_split)
    raise typer.Exit(status)


def _check_outputs(
    inputs: list[Any], baseline: Path | None, saved: Path | None, *others: Path | None
) -> None:
    """Only a baseline may be replaced by a baseline, and no two outputs may be one file."""
    from pointplace.formats.output import check_writable
    from pointplace.harness.comparing.baseline import load_baseline

    if saved:
        check_writable(saved, inputs)
        if os.path.isfile(saved) and os.path.getsize(saved):
            try:
                load_baseline(saved)
            except InputError as error:
                raise InputError(
                    f"--save-baseline replaces only a baseline that it can read. {error}"
                ) from None
    for index, path in enumerate(others):
        if path:
            check_writable(path, [*inputs, baseline, saved, *others[:index]])
