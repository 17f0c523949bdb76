"""Saves the counterexamples of `check` and `compare`, and says how to see each fault again."""

import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pointplace.base.errors import InputError
from pointplace.cli.progress import status_line
from pointplace.engine.plugins import load_catalog
from pointplace.harness.checking.counterexample import described, save_problem, smallest_dispute, unused_name
from pointplace.harness.comparing.comparison import Comparison
from pointplace.model.run import DEFAULT_GAP, DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT
from pointplace.report import terminal

_DEFAULTS = {"gap": DEFAULT_GAP, "time_limit": DEFAULT_TIME_LIMIT, "memory_limit": DEFAULT_MEMORY_LIMIT}


def how_to_repeat(path: Path, words: Sequence[str], settings: Mapping[str, Any]) -> str:
    """The command has a flag for each setting that is not at its default."""
    changed = {key: value for key, value in settings.items() if value != _DEFAULTS.get(key, 0)}
    flags = [
        (f"--{key.replace('_', '-')}", str(value)) for key, value in changed.items() if value is not None
    ]
    return f"Saved as {path}. To see the fault again:\n  {shlex.join(sum(flags, ('pointplace', *words)))}"


def save_disputes(
    comparisons: Sequence[Comparison],
    output: Path | None,
    plugins: Path | None,
    settings: Mapping[str, Any],
    as_json: bool,
) -> list[dict[str, Any]]:
    """Shrink and save one problem for each solver at fault. Returns what JSON says of them."""
    saved: list[dict[str, Any]] = []
    console = terminal.err if as_json else terminal.out
    firsts = {c.disputes[0].solvers[0]: c for c in reversed(comparisons) if c.disputes}
    for found in (c for c in comparisons if any(c is first for first in firsts.values())):
        with terminal.stdout_to_stderr(), status_line() as line:
            line.say(f"Shrinking {found.file}; Ctrl-C keeps the smallest so far")
            small = smallest_dispute(found, load_catalog(plugins), **settings)
        terminal.show(
            f"\nShrunk from {found.file}: {described(small.disputes[0], small.problem)}", None, console
        )
        path = unused_name() if output is None else unused_name(output) if saved else output
        try:
            save_problem(small.problem, path)
        except InputError as error:
            terminal.show(f"The counterexample is not saved. {error}", None, terminal.err)
            continue
        words = ["compare", str(path), *(f"--solver={run.solver.partition(' #')[0]}" for run in small.runs)]
        words += ["--no-split"] * (not settings["split"]) + ["--certify"] * any(
            bool(r.verified) for r in small.runs
        )
        flags = {key: value for key, value in settings.items() if key not in ("split", "certify")}
        terminal.show(how_to_repeat(path, words, flags | {"plugins": plugins}), None, console)
        saved.append({"file": found.file, "saved_as": str(path), **vars(small.disputes[0])})
    return saved
