"""The end of `solve` and `map`: print and write everything, so that one failure loses nothing else."""

import errno
import os
import shlex
import tempfile
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import typer

from pointplace.analysis.findings import Findings
from pointplace.base.ctrl_c import first_signal, undisturbed
from pointplace.base.errors import InputError
from pointplace.base.version import VERSION
from pointplace.cli.failures import CLOSED_PIPE, failure_of
from pointplace.cli.progress import status_line
from pointplace.engine.memory import MemoryWatch
from pointplace.report import terminal
from pointplace.report.solution.account import mention_of_map
from pointplace.report.solution.outputs import Outputs, save_solution
from pointplace.report.solution.text import print_findings


@dataclass(frozen=True)
class Delivery:
    outputs: Outputs
    as_json: bool
    diagnostics: bool
    stats: bool
    memory: MemoryWatch

    def secure(self, findings: Findings) -> Findings:
        """Write the solve's map before any analysis. A signal meanwhile skips those, and a failure waits."""
        with undisturbed(), suppress(OSError, InputError, MemoryError):
            self.outputs.write_solve(findings)
        return replace(findings, cut_off=True) if first_signal() else findings

    def deliver(self, findings: Findings, context: typer.Context, limits: dict[str, Any]) -> None:
        """Raises the first failure, once every other step has had its turn."""
        outputs, failed = self.outputs, {}
        steps = {
            "map": undisturbed()(lambda: outputs.write_map(findings)),
            "edges": undisturbed()(lambda: outputs.write_edges(findings)),
            "text": lambda: self._print(findings),
            "pictures": lambda: self._draw(findings, context, limits),
            "certificate": lambda: self._require_certificate(findings),
            "warning": lambda: _warn(self.memory.warning(), *findings.warnings),
        }
        for name, step in steps.items():
            try:
                step()
            except (OSError, InputError, MemoryError, SystemExit) as error:
                failed[name] = error
        # A reader that has gone, as `head` does, matters least.
        errors = sorted(failed.values(), key=_is_closed_pipe) + [MemoryError()] * findings.out_of_memory
        if errors:
            if outputs.output and "map" not in failed:
                errors[0].add_note(f"The map is in {outputs.output}.")
            elif failed.keys() & {"map", "text"} and not _is_closed_pipe(errors[0]):
                _rescue(findings, errors[0])
            raise errors[0]
        if findings.interrupted:
            raise typer.Exit(130)
        if findings.solution.stop_reason == "invalid_bound":
            raise typer.Exit(1)

    def _require_certificate(self, findings: Findings) -> None:
        """The solve has already said why it wrote none."""
        if self.outputs.certificate and not findings.solution.certified:
            raise OSError(errno.EIO, "see above", self.outputs.certificate)

    def _print(self, findings: Findings) -> None:
        if self.as_json:
            terminal.print_json(findings.to_dict())
            for line in mention_of_map(findings):
                terminal.show(line, console=terminal.err)
        else:
            print_findings(findings, self.diagnostics, self.stats)
        terminal.out.file.flush()

    def _draw(self, findings: Findings, context: typer.Context, limits: dict[str, Any]) -> None:
        if self.outputs.plot or self.outputs.report:
            file = context.params["file"]
            with status_line("Plotting"):
                sketched = findings if first_signal() else findings.sketched(**limits)
                title = "standard input" if file == "-" else PurePath(file).name
                with undisturbed():
                    self.outputs.write_pictures(sketched, title, _record(context))
            if sketched.interrupted and not findings.interrupted:
                raise typer.Exit(130)


def _warn(*warnings: str | None) -> None:
    for warning in filter(None, warnings):
        terminal.show(f"Warning: {warning}", "yellow", terminal.err)


def _is_closed_pipe(error: BaseException) -> bool:
    return (failure_of(error) or ("", 0))[1] == CLOSED_PIPE


def _rescue(findings: Findings, error: BaseException) -> None:
    with suppress(OSError, InputError, MemoryError):
        handle, path = tempfile.mkstemp(".json", "pointplace-")
        os.close(handle)
        try:
            save_solution(findings, path)
        except BaseException:
            os.unlink(path)
            raise
        error.add_note(f"The result is saved in {path}.")


def _record(context: typer.Context) -> list[tuple[str, str]]:
    """The command and its settings. A page is passed on, so it names no folder and no host."""
    values, words = context.params, ["pointplace", str(context.info_name)]
    for option in context.command.params:
        given = values[str(option.name)]
        for value in given if isinstance(given, tuple | list) else [given]:
            if value in (None, option.default):
                continue
            shown = PurePath(value).name if option.metavar in ("FILE", "DIR") else str(value)
            words += [flag for flag in option.opts if flag.startswith("--")]
            words += [] if value is True else ["ADDRESS" if option.metavar == "ADDRESS" else shown]
    limits = f"{values['time_limit']:g} s, {values['memory_limit']:g} GB, a gap of {values['gap']:g}"
    return [
        ("Command", shlex.join(words)),
        ("Seed", str(values["seed"])),
        ("Limits", f"{limits}; threads: {values['threads'] or 'all cores'}"),
        ("Version", VERSION),
    ]
